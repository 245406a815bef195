"""Simulated noisy records: accuracy, intervals, verdicts, diagnostics and gaps."""

import json
import math
import pickle
import re
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import dissipa as dp
import monte_carlo
import oracles
from checks import assert_close, assert_covers, case_loop
from dissipa._cli import main

# A warning that no test asks for is a false alarm.
pytestmark = pytest.mark.filterwarnings("error::dissipa.DataWarning")
tolerant = pytest.mark.usefixtures("_without_warnings")

FOURTH = oracles.CASES["fourth-order"]
FIRST = oracles.CASES["paper-siso"]


@pytest.fixture
def _without_warnings():
    warnings.simplefilter("ignore", dp.DataWarning)


def first_order(u):
    return scipy.signal.lfilter([1, 0.5], [1, -0.5], u)


def noise(size, seed=1, samples=2000):
    return size * np.random.default_rng(seed).standard_normal(samples)


U = noise(1, seed=0)
Y = first_order(U) + noise(0.1)


@pytest.fixture(scope="module")
def plant():
    return dp.DataPlant(U, Y)


@pytest.mark.parametrize("name", ["fir", "mimo-loop", "paper-two-mass"])
def test_the_fast_simulation_is_the_plain_one(name):
    system = oracles.case_truth(oracles.CASES[name])
    u = np.random.default_rng(0).standard_normal((50, system[3].shape[1]))
    np.testing.assert_allclose(oracles.filtered(system, u), oracles.simulate(system, u), atol=1e-6)


@pytest.mark.parametrize(("decibels", "bound"), monte_carlo.CRAMER_RAO.items())
def test_the_error_is_near_the_cramer_rao_bound(decibels, bound):
    assert monte_carlo.study("fourth-order", "white", 20, decibels).rms <= 1.5 * bound


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("paper-siso", "coloured"),
        ("paper-two-mass", "white"),
        ("fourth-order", "closed-loop"),
        ("unstable-plant", "closed-loop"),
        ("wide", "process"),
    ],
)
def test_intervals_cover_and_are_tight(name, kind):
    found = monte_carlo.study(name, kind, 40)
    assert_covers(found.hits)
    assert found.width <= 2.5


@pytest.mark.parametrize("name", ["paper-siso", "fourth-order", "paper-two-mass", "mimo-loop"])
def test_six_significant_digits(name):
    case = oracles.CASES[name]
    u, y = (np.char.mod("%.6g", x).astype(float) for x in oracles.case_record(case))
    gain = dp.l2_gain(case_loop(case, dp.DataPlant(u, y)), 100)
    assert_close(gain.value, monte_carlo.true_gain(name), rtol=1e-4)


@pytest.mark.parametrize("name", ["paper-siso", "fourth-order", "paper-two-mass", "mimo-loop"])
def test_a_twelve_bit_converter(name):
    def converted(signal):
        step = 2.2 * np.abs(signal).max(axis=0) / 2**12
        return step * np.round(signal / step)

    case = oracles.CASES[name]
    gain = dp.l2_gain(
        case_loop(case, dp.DataPlant(*map(converted, oracles.case_record(case)))), 100
    )
    assert_close(gain.value, monte_carlo.true_gain(name), rtol=0.01)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", oracles.noise_kinds(FOURTH))
def test_a_clean_record_gets_no_warning(kind, seed):
    plant = dp.DataPlant(*oracles.noisy_record(FOURTH, kind, seed))
    found = plant.diagnostics
    assert dp.l2_gain(case_loop(FOURTH, plant), math.inf).warnings == ()
    assert not any([plant.exact, found.outliers, found.drift, found.clipped, found.nonlinear])
    assert found.unexcited_bands.shape == (0, 2)
    assert min(found.whiteness, found.independence) > 1e-4


def test_noise_level_and_fit(plant):
    found = plant.diagnostics
    assert_close(found.noise_level[0], 0.1, rtol=0.05)
    assert_close(found.fit[0], 0.1 / Y.std(), rtol=0.05)
    assert_close(found.held_out_fit[0], 0.1 / Y.std(), rtol=0.15)
    assert not found.feedback
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_exact_data_pass_every_check(paper_plant):
    found = paper_plant.diagnostics
    assert (found.whiteness, found.independence) == (1, 1)
    np.testing.assert_array_equal(found.held_out_fit, found.fit)
    assert dp.l2_gain(paper_plant, 10).interval is None


def test_feedback_gives_no_false_feedthrough():
    case = oracles.CASES["unstable-plant"]
    plant = dp.DataPlant(*oracles.noisy_record(case, "closed-loop", 0, decibels=10))
    assert plant.diagnostics.feedback
    assert not plant.model.D.any()


@tolerant
def test_the_user_can_settle_the_feedthrough():
    assert not dp.DataPlant(U, Y, feedthrough=False).model.D.any()
    record = oracles.noisy_record(FIRST, "closed-loop", 0, decibels=40)
    assert_close(dp.DataPlant(*record, feedthrough=True).model.D.item(), 1, rtol=0.02)


def doubted(match, u, y, **options):
    with pytest.warns(dp.DataWarning):
        plant = dp.DataPlant(u, y, **options)
    assert re.search(match, " ".join(plant.warnings), re.IGNORECASE), plant.warnings
    return plant.diagnostics


def changed(signal, rows, value):
    signal = signal.copy()
    signal[rows] = value
    return signal


def test_outliers():
    found = doubted("outlier", U, changed(Y, [300, 1200], 15))
    assert found.outliers == ((0, 300), (0, 1200))
    assert "2 outliers" in repr(found)


def test_drift():
    assert doubted("drift", U, Y + np.linspace(0, 3, len(Y))).drift


def test_a_clipped_output():
    found = doubted("clip", U, np.clip(Y, -2.5, 2.5))
    assert found.clipped == (1,)
    assert "y[0] clipped" in repr(found)


def test_nonlinearity():
    assert doubted("linear", U, first_order(U + 0.2 * U**2) + noise(0.1)).nonlinear


def test_missing_dynamics_show_in_the_residuals():
    y = Y + 0.5 * np.roll(U, 12)
    assert doubted("order|residual", U, y, order=1).independence < 1e-6


def test_a_plant_that_changes_fits_worse_where_held_out():
    with pytest.warns(dp.DataWarning):
        found = dp.DataPlant(U, Y * np.where(np.arange(len(Y)) < 1500, 1, 1.5)).diagnostics
    assert found.held_out_fit[0] > 1.3 * found.fit[0]


@tolerant
def test_a_worst_case_in_an_unexcited_band_is_named():
    u = scipy.signal.sosfilt(scipy.signal.cheby2(14, 80, 0.6, output="sos"), U)
    plant = dp.DataPlant(u, first_order(u) + noise(0.02), dt=0.01)
    ((low, high),) = plant.diagnostics.unexcited_bands
    assert 0.45 * math.pi < low < 0.7 * math.pi
    assert_close(high, math.pi)
    assert "to 50 Hz" in repr(plant.diagnostics)
    # The plant peaks at frequency 0, and the sensitivity under a constant gain at pi.
    at_zero, at_pi = (dp.l2_gain(s, math.inf) for s in (plant, dp.mixed_sensitivity(plant, 0.5)))
    assert at_zero.warnings == plant.warnings
    assert any("excite" in text for text in set(at_pi.warnings) - set(plant.warnings))


ANALYSES = {
    "gain": lambda system, **level: dp.l2_gain(system, 100, **level),
    "curve": lambda system, **level: dp.gain_curve(system, [100], **level),
    "margin": lambda system, **level: dp.check_dissipativity(
        system, dp.Supply.gain(4), 100, **level
    ),
    "index": lambda system, **level: dp.passivity_index(system, 100, **level),
    "tradeoff": lambda system, **level: dp.passivity_tradeoff(system, 100, [0.1], **level),
}


def interval_of(result):
    return result.intervals[0] if hasattr(result, "intervals") else result.interval


@pytest.mark.parametrize("name", ANALYSES)
def test_more_confidence_takes_a_wider_interval(plant, name):
    results = [ANALYSES[name](plant, confidence=level) for level in (0.8, 0.95, 0.999)]
    assert [result.confidence for result in results] == [0.8, 0.95, 0.999]
    lows, highs = np.transpose([interval_of(result) for result in results])
    assert (np.diff([*lows[::-1], *highs]) > 0).all()
    assert interval_of(ANALYSES[name](plant)) == interval_of(results[1])


@pytest.mark.parametrize("level", [0, 0.49, 1, 95, math.nan, "0.95", None, True])
def test_bad_confidence(level):
    for analysis in ANALYSES.values():
        with pytest.raises(dp.ModelError, match="confidence.*0.5 to 0.9999"):
            analysis(1.0, confidence=level)


def test_intervals_repeat(plant):
    twins = (plant, dp.DataPlant(U, Y), pickle.loads(pickle.dumps(plant)))
    assert len({dp.l2_gain(case_loop(FIRST, twin), math.inf).interval for twin in twins}) == 1


@tolerant
def test_a_specification_inside_the_interval_is_open(plant):
    limits = (2.8, dp.l2_gain(plant, 100).value, 3.2)
    verdicts = [dp.check_dissipativity(plant, dp.Supply.gain(limit), 100) for limit in limits]
    assert [verdict.holds for verdict in verdicts] == [False, None, True]
    assert not verdicts[1]


@tolerant
def test_stability_at_its_edge_is_open(plant):
    # A constant controller of -1 / G(1) puts a pole of the loop at 1.
    A, B, C, D = oracles.matrices(plant.model)
    edge = -1 / (D + C @ np.linalg.solve(np.eye(len(A)) - A, B)).item()
    loops = [dp.mixed_sensitivity(plant, factor * edge) for factor in (0.8, 0.9999, 1.2)]
    assert [dp.l2_gain(loop, 20).stable for loop in loops] == [True, None, False]


def test_gaps_split_a_record():
    u, y = changed(U, [0, 700], np.nan), changed(Y, [703, 1400, 1401, 1999], np.nan)
    stretches = [slice(1, 700), slice(704, 1400), slice(1402, 1999)]
    by_hand = dp.DataPlant([U[rows] for rows in stretches], [Y[rows] for rows in stretches])
    plant = dp.DataPlant(u, y, gaps=True)
    assert plant.samples == 699 + 696 + 597
    assert dp.l2_gain(plant, 100).interval == dp.l2_gain(by_hand, 100).interval
    with pytest.raises(dp.DataError, match="NaN.*gaps=True"):
        dp.DataPlant(u, y)


def test_gaps_keep_an_exact_record_exact():
    plant = dp.DataPlant(U, changed(first_order(U), slice(None, None, 50), np.nan), gaps=True)
    assert plant.exact
    assert_close(dp.l2_gain(plant, math.inf).value, 3)


def test_outliers_keep_their_rows_across_gaps():
    y = changed(Y, [500, 1200], [np.nan, 15])
    assert doubted("row 1200", U, y, gaps=True).outliers == ((0, 1200),)


@pytest.mark.parametrize(
    ("y", "options", "match"),
    [
        (np.nan * Y, {"gaps": True}, "Every row"),
        (changed(Y, 5, np.inf), {"gaps": True}, "infinite"),
        (changed(Y, slice(None, None, 2), np.nan), {"gaps": True}, "short"),
        (Y, {"gaps": "yes"}, "True or False"),
        (Y, {"feedthrough": 0.5}, "True or False"),
    ],
)
def test_bad_options(y, options, match):
    with pytest.raises(dp.DataError, match=match):
        dp.DataPlant(U, y, **options)


@tolerant
def test_from_a_file_to_the_exit_status(tmp_path, capsys):
    path = tmp_path / "run.csv"
    table = np.column_stack([U, changed(Y, 900, np.nan)])
    np.savetxt(path, table, delimiter=",", header="u,y", comments="")

    def analyze(*options):
        words = ["analyze", path, "--inputs", "u", "--outputs", "y", *options]
        return main([str(word) for word in words]), *capsys.readouterr()

    status, _, err = analyze()
    assert status == 2
    assert "--gaps" in err
    gain = dp.l2_gain(dp.DataPlant.from_file(path, "u", "y", gaps=True), math.inf, confidence=0.99)
    status, out, _ = analyze("--gaps", "--confidence", 0.99, "--max-gain", gain.value, "--json")
    answer = json.loads(out)
    assert (status, answer["verdict"], answer["confidence"]) == (3, "open", 0.99)
    assert answer["interval"] == list(gain.interval)
    status, out, _ = analyze("--gaps", "--feedthrough", "--max-gain", 3.2)
    assert status == 0
    assert "95 % interval" in out
    assert analyze("--gaps", "--max-gain", 2.8)[0] == 1
    assert analyze("--gaps", "--confidence", 95)[0] == 2


@pytest.mark.parametrize(
    ("y", "options", "words"), [(noise(1), {}, "no response"), (Y, {"depth": 1}, "greater depth")]
)
def test_a_record_that_shows_no_plant_is_refused(y, options, words):
    with pytest.raises(dp.DataError, match=words):
        dp.DataPlant(U, y, **options)


@tolerant
@pytest.mark.parametrize("seed", range(60))
def test_any_small_record_and_options_end_in_an_interval_or_an_error(seed):
    rng = np.random.default_rng(seed)
    system = oracles.random_system(rng, rng.integers(0, 4), *rng.integers(1, 3, 2))
    u, y = oracles.record(system, int(rng.choice([7, 12, 20, 35, 60, 150])), rng)
    y += rng.choice([1e-7, 0.05, 2]) * rng.standard_normal(y.shape)
    choices = {"order": [0, 1, 3, 9], "depth": [1, 2, 3, 5, 12], "feedthrough": [True, False]}
    options = {name: rng.choice(of).item() for name, of in choices.items() if rng.random() < 0.4}
    try:
        result = dp.l2_gain(dp.DataPlant(u, y, **options), 20)
    except dp.DataError:
        return
    assert result.interval[0] <= result.value <= result.interval[1]


@tolerant
def test_a_step_excites_the_lowest_frequencies():
    u = (np.arange(500) > 50) * 1.0
    plant = dp.DataPlant(u, first_order(u) + noise(0.01, samples=500))
    assert 0 not in plant.diagnostics.unexcited_bands
    assert_close(dp.l2_gain(plant, math.inf).value, 3, 0.01)


@tolerant
@pytest.mark.parametrize("rest", [False, True])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_long_clean_record_of_several_modes_is_fitted_to_its_noise(channels, rest):
    """Only right Gauss-Newton equations get this far, and such a record sums them by moments."""
    rng = np.random.default_rng(0)
    poles = [0.97 * np.exp(0.3j), 0.9 * np.exp(1.2j)]
    blocks = [[[pole.real, pole.imag], [-pole.imag, pole.real]] for pole in poles]
    B, C, D = (rng.standard_normal(s) for s in [(5, channels), (channels, 5), (channels, channels)])
    true = scipy.linalg.block_diag(*blocks, 0.7), B, C, D
    u = rng.standard_normal((3000, channels))
    u[: 50 * rest] = 0
    y = oracles.simulate(true, u, x0=None if rest else np.full(5, 10.0))
    y += 1e-4 * rng.standard_normal(y.shape) + 1e-3 * np.sin(2.0 * np.arange(3000))[:, None]
    plant = dp.DataPlant(u, y)
    assert plant.order == 5
    assert any("equilibrium" in text for text in plant.assumptions) == rest
    frequencies = np.linspace(0, np.pi, 50)
    found = oracles.response(oracles.matrices(plant.model), frequencies)
    assert np.abs(found - oracles.response(true, frequencies)).max() < 2e-4
