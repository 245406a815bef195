"""The streaming recorder, against model-based answers and the batch interval."""

import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dissipa as dp
import oracles
from checks import assert_close, case_loop

pytestmark = pytest.mark.filterwarnings("ignore:The system is internally unstable")

FIRST = oracles.CASES["paper-siso"]
U, Y = oracles.case_record(FIRST, samples=4000)


def streamed(u, y, depth, block=100, **options):
    recorder = dp.Recorder(u.shape[1], y.shape[1], depth, **options)
    for start in range(0, len(u), block):
        recorder.push(u[start : start + block], y[start : start + block])
    return recorder


def assert_first_example(recorder):
    assert_close(dp.l2_gain(case_loop(FIRST, recorder.plant()), 37).value, 1.0384974864, 1e-9)


@pytest.mark.parametrize("name", oracles.CASES)
def test_exact_cases(name):
    case = oracles.CASES[name]
    depth = {"static": 4, "delay-40": 60, "oversampled": 400}.get(name, 20)
    plant = streamed(*oracles.case_record(case), depth).plant()
    assert plant.exact
    assert_close(dp.l2_gain(case_loop(case, plant), 300).value, case["gain"]["300"], 1e-9)


@pytest.mark.parametrize("block", [1, 7, 32, 4000])
def test_the_block_size_does_not_matter(block):
    recorder = streamed(U, Y, 20, block)
    assert recorder.samples == 4000
    assert_first_example(recorder)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("fourth-order", "white"),
        ("fourth-order", "closed-loop"),
        ("paper-siso", "coloured"),
        ("mimo-loop", "white"),
        ("unstable-plant", "closed-loop"),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_noisy_records_fall_inside_the_batch_interval(name, kind, seed):
    case = oracles.CASES[name]
    u, y = oracles.noisy_record(case, kind, seed)
    low, high = dp.l2_gain(case_loop(case, dp.DataPlant(u, y)), 100).interval
    result = dp.l2_gain(case_loop(case, streamed(u, y, 30).plant()), 100)
    assert low <= result.value <= high
    assert 0.5 < (result.interval[1] - result.interval[0]) / (high - low) < 2


@pytest.mark.parametrize(
    ("name", "noise"), [("oversampled", 0), ("delay-40", 0), ("flexible-2x2", 1)]
)
def test_too_shallow_a_window_is_not_trusted(name, noise):
    u, y = oracles.case_record(oracles.CASES[name])
    y = y + noise * np.random.default_rng(1).standard_normal(y.shape)
    with pytest.warns(dp.DataWarning, match="depth|no response"):
        streamed(u, y, 12).plant()


def noisy_summary(num, den, noise, depth):
    rng = np.random.default_rng(0)
    u = rng.choice([-1.0, 1.0], 20_000)
    y = dp.tf(num, den).simulate(u).ravel() + noise * rng.standard_normal(len(u))
    recorder = dp.Recorder(1, 1, depth)
    recorder.push(u, y)
    return recorder


def test_a_noisy_summary_says_what_its_depth_hides():
    plant = noisy_summary([0.3], [1, -0.7], 0.1, 20).plant()
    assert any("depth of 20 samples" in line for line in dp.l2_gain(plant).assumptions)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
@pytest.mark.parametrize(("num", "den"), [([0.01], [1, -0.99]), ([0.3], [1, -0.7] + [0] * 22)])
def test_a_response_that_lies_beyond_the_window_gets_no_verdict(num, den):
    try:
        result = dp.l2_gain(noisy_summary(num, den, 0.02, 20).plant())
    except dp.DataError as error:
        assert "no response" in str(error)  # noqa: PT017 - chance decides between the two
    else:
        assert result.stable is None
        assert result.interval == (0, np.inf)


def test_experiments_with_their_own_offsets():
    recorder = dp.Recorder(1, 1, 10)
    for seed in range(12):
        u, y = oracles.case_record(FIRST, seed, samples=25)
        recorder.push(u + seed, y - 100 * seed)
        recorder.new_experiment()
    assert recorder.samples == 300
    assert_first_example(recorder)


def test_a_nan_leaves_the_summary_intact():
    recorder = streamed(U[:1000], Y[:1000], 20)
    with pytest.raises(dp.DataError, match="Row 2.*NaN"):
        recorder.push([1, 2, 3], [1, 2, math.nan])
    recorder.push(U[1000:], Y[1000:])
    assert recorder.samples == 4000
    assert_first_example(recorder)


@pytest.mark.parametrize("window", [None, 1000])
def test_a_changed_plant_is_followed_after_a_reset_or_a_window(window):
    recorder = streamed(U, -3 * Y, 10, window=window)
    if window is None:
        recorder.reset()
    recorder.push(U[:1010], Y[:1010])
    assert 750 <= recorder.samples <= (window or 1010)
    assert_first_example(recorder)


def test_a_window_holds_many_experiments_and_forgets_the_old_ones():
    recorder = dp.Recorder(1, 1, 10, window=10_000)
    for run in range(150):
        start = 100 * (run % 40)
        gain = -3 if run < 50 else 1
        recorder.push(U[start : start + 100] + run, gain * Y[start : start + 100] - run)
        recorder.new_experiment()
        if run == 49:
            assert recorder.samples == 5000
    assert recorder.samples == 10_000
    assert_first_example(recorder)


@pytest.mark.parametrize("window", [64, 65, 66, 67, 1003])
@pytest.mark.parametrize("longest", [3, 40, 2000])
def test_a_window_keeps_its_promise_after_every_frame(window, longest):
    rng = np.random.default_rng(longest)
    recorder, left = dp.Recorder(1, 1, 4, window=window), 0
    for pushed in range(1, 3 * window):
        recorder.push(U[pushed], Y[pushed])
        if (left := left - 1) <= 0:
            recorder.new_experiment()
            left = rng.integers(1, longest)
        if pushed <= window:
            assert recorder.samples == pushed
        assert min(pushed, 0.75 * window) <= recorder.samples <= window


def test_a_window_sums_exactly_the_latest_frames():
    # With noise, a piece that is lost, counted twice or kept too long changes the estimate.
    u, y = oracles.noisy_record(FIRST, "white", 0, samples=4000)
    ends = {90, 700, 2050, 2130, 2500, 3300, 3420, 3777}
    cuts = sorted(ends | set(range(0, 4000, 500)) | {3900})
    windowed, plain = dp.Recorder(1, 1, 10, window=2000), dp.Recorder(1, 1, 10)
    for start, stop in itertools.pairwise(cuts):
        windowed.push(u[start:stop], y[start:stop])
        if stop in ends:
            windowed.new_experiment()
        if start >= 2000:
            plain.push(u[start:stop], y[start:stop])
            plain.new_experiment()
    assert windowed.samples == plain.samples == 1900
    found, expected = (dp.l2_gain(recorder.plant(), 50) for recorder in (windowed, plain))
    np.testing.assert_allclose(found.interval, expected.interval, rtol=1e-9)


@pytest.mark.parametrize("window", [None, 15_000])
def test_plants_can_be_taken_while_another_thread_pushes(window):
    recorder = streamed(U[:300], Y[:300], 10, window=window)

    def feed():
        for _ in range(200):
            recorder.new_experiment()
            recorder.push(U, Y)

    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(feed)
        for _ in range(30):
            assert_first_example(recorder)
        feeding.result()


def test_single_frames_and_pickles():
    u, y = oracles.case_record(oracles.CASES["wide"])
    recorder = dp.Recorder(2, 1, 5, dt=0.1)
    for frame in range(100):
        recorder.push(u[frame], y[frame, 0])
    plant = pickle.loads(pickle.dumps(recorder.plant()))
    assert (plant.dt, plant.samples) == (0.1, 100)
    assert_close(dp.l2_gain(plant, math.inf).value, math.sqrt(20))


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: dp.Recorder(0, 1, 10), "inputs"),
        (lambda: dp.Recorder(20, 20, 10), "32"),
        (lambda: dp.Recorder(1, 1, 10**6), "512"),
        (lambda: dp.Recorder(1, 1, 10, window=20), "window"),
        (lambda: dp.Recorder(2, 1, 10).push(np.ones((2, 9)), np.ones(9)), "transposed"),
        (lambda: dp.Recorder(1, 1, 10).push([1, 2], [1]), "lengths"),
        (lambda: dp.Recorder(1, 1, 10).plant(), "at least 31"),
        (lambda: streamed(U, Y, 10).plant(order=30), "shallow"),
        (lambda: streamed(0 * U, Y, 10).plant(), "constant"),
        (lambda: dp.constraints(streamed(U, Y, 10).plant(), 5, "hankel"), "raw record"),
    ],
)
def test_bad_input(action, words):
    with pytest.raises(dp.DataError, match=words):
        action()
