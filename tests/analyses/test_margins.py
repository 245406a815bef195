"""Classical margins and step responses, against python-control."""

import math
import pickle

import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dissipa as dp
import margin_oracle
import rigs
from checks import assert_covers, covers, doctored

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

HEATER = dp.parse_model("0.7 exp(-8s)/((140s + 1)(20s + 1))").discretize(1, "zoh")
PI = dp.pid(4, ti=120)
STEP = {"overshoot": "Overshoot", "rise_time": "RiseTime", "settling_time": "SettlingTime"}


def figures(found):
    return {name: getattr(found, name) for name in found.intervals if name != "values"}


def step_info(system, samples):
    info = ct.step_info(system, np.arange(samples))
    return {ours: info[theirs] for ours, theirs in STEP.items()}


def noisy_heater(seed):
    rig = rigs.one_step(np.random.default_rng(seed))
    return dp.DataPlant(rig.u, rig.y, 1.0)


@pytest.fixture(scope="module")
def noisy():
    return noisy_heater(0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", margin_oracle.KINDS)
def test_random_loops(kind, seed):
    G, K = margin_oracle.random_loop(kind, np.random.default_rng(seed))
    assert figures(dp.margins(G, K)) == pytest.approx(margin_oracle.margins(G * K), rel=1e-5)
    closed = ct.feedback(G * K)
    step = dp.step_response(dp.mixed_sensitivity(G, K, wt=1))
    if len(step.time) < 20000:
        expected = step_info(closed, 4 * len(step.time))
        assert {name: getattr(step, name) for name in STEP} == pytest.approx(expected, abs=1e-2)


def test_the_heater():
    found = dp.margins(HEATER, PI)
    gain, phase, at_gain, at_phase = ct.margin(
        ct.frd(HEATER.to_control() * PI.discretize(1).to_control(), np.geomspace(1e-3, 0.2, 3000))
    )
    assert_allclose([found.gain_margin, found.phase_margin], [gain, phase], rtol=1e-5)
    assert_allclose(
        [found.phase_crossover, found.crossover], np.r_[at_gain, at_phase] / math.tau, 1e-5
    )
    assert found.frequency_hz == found.frequency / math.tau
    assert set(found.intervals.values()) == {None}
    for text in ("1.474, 3.37 dB", "6.093", "56.73 deg", "Hz", "Tustin"):
        assert text in repr(pickle.loads(pickle.dumps(found)))
    step = dp.step_response(dp.mixed_sensitivity(HEATER, PI, wt=1), 30)
    assert (round(step.overshoot, 2), step.values.shape) == (11.28, (30, 1))


@pytest.mark.parametrize("dt", [1e-2, 1e-4])
def test_margins_tend_to_the_continuous_ones_in_any_units(dt):
    G = dp.parse_model("1e-9/(s(s + 1)(s + 2))").discretize(dt, "zoh")
    gain, phase, _, _ = ct.margin(ct.tf([1], [1, 3, 2, 0]))
    found = dp.margins(G, 1e9)
    assert_allclose([found.gain_margin, found.phase_margin], [gain, phase], rtol=2 * dt)
    assert found.lower_gain_margin == 0


def test_two_crossovers_that_nearly_touch():
    G = rigs.held(rigs.mode(1, 0.01), 0.01)
    peak = max(abs(margin_oracle.response_of(G)(np.linspace(0.0625, 0.0631, 20001))))
    assert dp.margins(G, 0.99999 / peak).crossover is None
    assert 85 < dp.margins(G, 1.00001 / peak).phase_margin < 91


def test_an_unstable_loop_has_no_margin_to_spare():
    found = dp.margins(HEATER, 10 * PI)
    assert (found.stable, found.peak_sensitivity, found.delay_margin) == (False, math.inf, 0)
    assert found.gain_margin == pytest.approx(0.6093, rel=1e-4)
    assert found.phase_margin < 0
    weak = dp.margins(dp.tf([1], [1, -1.5]), 0.25)
    assert (weak.gain_margin, weak.lower_gain_margin) == (0, pytest.approx(2))
    assert "above 2" in repr(weak)


def test_a_wrong_sign_is_named():
    assert "sign of the controller" in dp.margins(HEATER, -PI).warnings[-1]
    assert "sign of the controller" in dp.l2_gain(dp.mixed_sensitivity(HEATER, -PI)).warnings[-1]
    assert "sign of output 2" in dp.disk_margin(np.eye(2) * HEATER, [PI, -PI]).warnings[-1]
    assert not any("sign" in text for text in dp.margins(HEATER, 10 * PI).warnings)


@pytest.mark.parametrize("loop", [0, 1])
def test_one_loop_with_the_other_closed(loop):
    G = ct.ss(np.diag([0.9, 0.8]), [[0.1, 0.03], [-0.05, 0.2]], np.eye(2), 0, 1)
    K = ct.ss(np.eye(2), np.eye(2), np.diag([0.4, 0.2]), [[2, 0.3], [0, 1]], 1)
    closed = np.diag(1 - np.eye(2)[loop])
    opened = ct.feedback(G * K, closed)[loop, loop]
    assert figures(dp.margins(G, K, loop)) == pytest.approx(
        margin_oracle.margins(opened, 1), rel=1e-5
    )
    with pytest.raises(dp.ModelError, match="loop=0"):
        dp.margins(G, K)
    step = dp.step_response(dp.mixed_sensitivity(G, K, wt=1), 40)
    expected = ct.step_response(ct.feedback(G * K, np.eye(2)), np.arange(40)).outputs
    assert_allclose(step.values, expected.transpose(2, 0, 1), atol=1e-12)
    assert step.overshoot[loop][1 - loop] is None
    info = step_info(ct.feedback(G * K, np.eye(2))[loop, loop], 500)
    assert step.overshoot[loop][loop] == pytest.approx(info["overshoot"])


def margins_and_step(plant):
    return dp.margins(plant, PI), dp.step_response(dp.mixed_sensitivity(plant, PI, wt=1))


def test_the_intervals_of_each_figure_cover():
    # The figures of one record err together, so each has its own pool.
    runs = [margins_and_step(noisy_heater(seed)) for seed in range(40)]
    for true, *results in zip(margins_and_step(HEATER), *runs, strict=True):
        for name, value in figures(true).items():
            assert_covers(covers(found.intervals[name], value) for found in results)


def test_intervals_are_narrow_and_near_the_truth(noisy):
    for found, true in zip(margins_and_step(noisy), margins_and_step(HEATER), strict=True):
        for name, value in figures(true).items():
            low, high = found.intervals[name]
            assert low <= getattr(found, name) <= high
            assert abs(getattr(found, name) - value) <= high - low + 1e-9
            assert high - low <= 0.3 * value


def test_a_crossing_that_the_record_does_not_excite_is_an_extrapolation(noisy):
    bands = np.array([[0.06, math.pi]])
    diagnostics = doctored(noisy.diagnostics, unexcited_bands=bands)
    found = dp.margins(doctored(noisy, diagnostics=diagnostics), PI)
    peak = found.intervals["peak_sensitivity"][1]
    assert found.intervals["gain_margin"] == (pytest.approx(peak / (peak - 1)), math.inf)
    assert any("unexcited" in text and "gain margin" in text for text in found.warnings)


def test_a_misleading_record_vouches_for_no_margin(noisy):
    plant = doctored(noisy, _misleading=True)
    found = dp.margins(plant, PI)
    assert (found.stable, found.intervals["gain_margin"]) == (None, (0, math.inf))
    step = dp.step_response(dp.mixed_sensitivity(plant, PI, wt=1))
    assert step.intervals["overshoot"] == (0, math.inf)


def test_a_late_overshoot_is_waited_for():
    slow = dp.tf([0.5], [1, -0.5]) + dp.zpk([1], [0.9999, 0.9998], 4e-6)
    values = ct.step_response(slow.to_control(), np.arange(10000)).outputs
    assert dp.step_response(slow).overshoot == pytest.approx(100 * (values.max() - 1), rel=1e-6)


@pytest.mark.parametrize("pole", [1, 1.01, 1 - 1e-9])
def test_a_response_that_does_not_settle_has_no_figures(pole):
    step = dp.step_response(dp.tf([1], [1, -pole]), 50)
    assert_allclose(step.values[:, 0], np.r_[0, np.cumsum(pole ** np.arange(49))])
    assert (step.overshoot, step.settling_time) == (None, None)
    assert "no overshoot" in step.warnings[-1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dp.step_response(HEATER, 0), "samples"),
        (lambda: dp.step_response(HEATER, 10**9), "limit"),
        (lambda: dp.step_response(dp.tf([1], [1, -3]), 5000), "range of a double"),
        (lambda: dp.margins(HEATER, PI, 1), "loop is 1"),
        (lambda: dp.margins(HEATER, PI).plot(kind="nichols"), "bode"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(dp.ModelError, match=message):
        call()
