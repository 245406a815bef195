"""Systems whose first Markov parameters, or whose strongest channel, say nothing of the rest."""

import math

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.signal

import dissipa as dp
import oracles
from checks import assert_close, assert_covers

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")


def held(num, den, dt):
    return scipy.signal.cont2discrete(scipy.signal.tf2ss(num, den), dt)[:4]


def lags(count, dt):
    """Lags of one second in series, each a state."""
    A = np.eye(count, k=-1) - np.eye(count)
    system = A, np.eye(count, 1), np.eye(count)[-1:], np.zeros((1, 1))
    return scipy.signal.cont2discrete(system, dt)[:4]


@pytest.mark.parametrize(("count", "dt"), [(6, 1e-3), (5, 1e-4), (8, 1e-4), (12, 1e-5), (30, 0.01)])
def test_lags_in_series(count, dt):
    one = dp.ss(*lags(1, dt))
    blocks = [(one, f"x{k}", f"x{k + 1}") for k in range(count)]
    for system in (
        dp.ss(*lags(count, dt)),
        dp.interconnect(blocks, "x0", f"x{count}"),
        dp.mixed_sensitivity(dp.tf([1], [1, 0]), 0, ws=dp.ss(*lags(count, dt))),
    ):
        curve = dp.gain_curve(system, [round(count / dt), math.inf])
        assert curve.stable
        assert not curve.warnings
        assert_close(curve.values[0], oracles.gain(lags(count, count / 300), 300), 0.15)
        assert_close(curve.values[1], 1, 1e-8)


@pytest.mark.parametrize("delay", [0, 100])
def test_slow_lags_under_feedback(delay):
    # Six lags turn the phase by half a turn at tan(30 degrees) rad/s, where their gain is 27 / 64.
    K = dp.tf([1], [1] + [0] * delay)
    for factor in (0.99, 1.01):
        blocks = [(dp.ss(*lags(6, 1e-5)), "u", "y"), (K, "e", "v"), f"u = {factor * 64 / 27} * v"]
        result = dp.l2_gain(dp.interconnect([*blocks, "e = r - y"], "r", "e"), math.inf)
        assert result.stable is (factor < 1)


@pytest.mark.parametrize(
    "design",
    [
        scipy.signal.butter(6, 0.002, output="zpk"),
        scipy.signal.cheby1(30, 40, 0.3, output="zpk"),
        scipy.signal.ellip(12, 0.5, 80, 0.01, output="zpk"),
        scipy.signal.butter(10, [0.4, 0.402], "bandpass", output="zpk"),
    ],
)
def test_filters_given_by_zeros_and_poles(design):
    curve = dp.gain_curve(scipy.signal.dlti(*design), [3e3, 1e5, 1e10, math.inf])
    assert curve.stable
    assert np.all(np.diff(curve.values) >= -1e-9)
    assert_close(curve.values[-2], 1, 1e-6)
    assert_close(curve.values[-1], 1, 1e-8)


@pytest.mark.parametrize("method", ["auto", "nullspace"])
def test_a_supply_on_two_outputs_that_never_move_at_once(method):
    plant = dp.tf([0.1, 0.08], [1, -1.5, 0.7])
    both = dp.interconnect([(plant, "u", "y")], "u", ["u", "y"])
    result = dp.check_dissipativity(both, dp.Supply(0, 0, [[0, 0.5], [0.5, 0]]), 100, method)
    assert result.holds is False
    assert_close(result.margin, oracles.passivity_index(oracles.matrices(plant), 100, "input"))


@pytest.mark.parametrize("unit", [1e-5, 1e-12, 1e8])
@pytest.mark.parametrize(
    ("horizon", "method"), [(20, "nullspace"), (20, "sdp"), (100, "auto"), (math.inf, "auto")]
)
def test_a_violation_in_a_channel_with_small_units(unit, horizon, method):
    model = dp.ss(0.5 * np.eye(2), np.diag([1, unit]), np.diag([0.25, 1.5]), 0)
    supply = dp.Supply(np.diag([1, unit**2]), 0, -1)
    result = dp.check_dissipativity(model, supply, horizon, method)
    gain = oracles.gain(scipy.signal.tf2ss([1.5], [1, -0.5]), horizon)
    assert result.holds is False
    assert_close(result.margin, (1 - gain**2) * unit**2, 1e-5)


def two_noisy_channels(seed):
    rng = np.random.default_rng(seed)
    system = 0.5 * np.eye(2), np.eye(2), np.diag([0.1, 0.5]), np.zeros((2, 2))  # Gains 0.2 and 1.
    u, y = oracles.record(system, 2000, rng)
    return u, y + 0.1 * rng.standard_normal(y.shape)


def verdict_in_units(u, y, unit, limit):
    units = np.array([unit, 1])
    supply = dp.Supply(np.diag((limit * units) ** 2), 0, -1)
    return dp.check_dissipativity(dp.DataPlant(u / units, y), supply, 200).holds


UNITS = (1, 1e-6, 1e6)


def test_a_noisy_verdict_is_the_same_in_any_units():
    u, y = two_noisy_channels(0)
    limits = 0.9, dp.l2_gain(dp.DataPlant(u, y), 200).value, 1.1
    for unit in UNITS:
        assert [verdict_in_units(u, y, unit, limit) for limit in limits] == [False, None, True]


def test_a_noisy_verdict_on_the_true_gain_is_open_in_any_units():
    true = oracles.gain(scipy.signal.tf2ss([0.5], [1, -0.5]), 200)
    assert_covers(
        verdict_in_units(*two_noisy_channels(seed), UNITS[seed % 3], true) is None
        for seed in range(40)
    )


def test_a_sum_of_squares_on_an_integrator():
    model = dp.ss(np.diag([1, 0.5]), np.eye(2), [[1, 1]], 0)
    assert_close(dp.check_dissipativity(model, dp.Supply(100, 0, 1), math.inf).margin, 100)


@pytest.mark.parametrize("residue", [[[1, 0], [0, 1]], [[2, 1], [1, 1]], [[1, 1], [1, 1]]])
def test_the_tradeoff_of_integrators_is_the_limit_of_finite_horizons(residue):
    system = np.eye(2), np.eye(2), np.array(residue, float), np.zeros((2, 2))
    indices = [-2, -0.1, 0]
    found = dp.passivity_tradeoff(dp.ss(*system), math.inf, indices).input_indices
    for index, value in zip(indices, found, strict=True):
        supply = np.zeros((2, 2)), np.eye(2) / 2, -index * np.eye(2)
        assert_close(value, oracles.supply_spectrum(system, *supply, 300)[0], 1e-3, scale=1)


@pytest.mark.parametrize("dt", [1, 1e-2, 1e-5])
def test_the_index_of_a_motor_is_its_real_part_at_rest(dt):
    # Held, 1 / (s (s + 1)) is dt / (z - 1) - (1 - p) / (z - p).
    index = dp.passivity_index(dp.ss(*held([1], [1, 1, 0], dt)), math.inf).value
    assert_close(index, -1 - dt / 2)


@pytest.mark.parametrize("horizon", [1, 100, 1e4, 1e12, math.inf])
@pytest.mark.parametrize("pole", [1, 1 - 1e-8])
def test_a_slow_mode_hides_no_small_violation(horizon, pole):
    model = dp.ss(pole, 1, 1, 0.5 - 1e-6 - (horizon == 1))
    assert dp.check_dissipativity(model, dp.Supply.passivity(), horizon).holds is False


@pytest.mark.parametrize("seed", range(10))
def test_an_exact_record_of_an_oversampled_integrator_in_closed_loop(seed):
    plant, K = held([2], [1, 3, 2, 0], 1e-3), oracles.static(1)
    measured = dp.DataPlant(*oracles.record(plant, 3000, np.random.default_rng(seed), K))
    result = dp.l2_gain(dp.mixed_sensitivity(measured, 1), math.inf)
    assert measured.exact
    assert not result.warnings
    assert_close(result.value, oracles.gain(oracles.mixed_sensitivity(plant, K), math.inf), 1e-3)


@pytest.mark.parametrize("structure", ["pi", "pid", 2])
def test_tuning_at_any_sample_rate(structure):
    gains = []
    for dt in (1e-3, 1e-4, 1e-5):
        ws = dp.ss(*held([0.5, 0.5], [1, 0.005], dt))
        gains.append(dp.tune(dp.ss(*lags(2, dt)), structure, ws=ws, wu=0.1).gain.value)
    assert max(gains) <= 1.01 * min(gains)
    assert structure == "pi" or min(gains) < 0.64


@pytest.mark.parametrize("dt", [1e-2, 1e-4])
def test_an_integrating_weight_on_a_slow_loop(dt):
    plant, ws = dp.ss(*lags(4, dt)), dp.ss(*held([0.5, 0.1], [1, 0], dt))
    s = 1j * np.geomspace(1e-4, 10, 5000)
    expected = np.abs((0.5 + 0.1 / s) / (1 + (0.5 + 0.2 / s) / (s + 1) ** 4)).max()
    loop = dp.mixed_sensitivity(plant, dp.ss(*held([0.5, 0.2], [1, 0], dt)), ws=ws)
    assert_close(dp.l2_gain(loop, math.inf).value, expected, 3 * dt)
    assert dp.l2_gain(dp.mixed_sensitivity(plant, 0.5, ws=ws), math.inf).stable is False


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
@pytest.mark.parametrize(("horizon", "cuts"), [(20, False), (math.inf, False), (1e4, True)])
def test_an_unknown_supply_sees_a_channel_with_small_units(unit, horizon, cuts):
    model = dp.ss(0.5 * np.eye(2), np.diag([1, unit]), np.diag([0.25, 1.5 * unit]), 0)
    squared = cp.Variable()
    problem = cp.Problem(cp.Minimize(squared))
    Q, R = squared * np.diag([1, unit**2]), -np.diag([1, unit**-2])
    found = dp.dissipativity_constraints(model, Q, 0, R, horizon, problem=problem if cuts else None)
    cp.Problem(problem.objective, found).solve(solver="CLARABEL")
    gain = oracles.gain(scipy.signal.tf2ss([1.5], [1, -0.5]), math.inf if cuts else horizon)
    assert_close(math.sqrt(squared.value), gain, 1e-4)


@pytest.mark.parametrize("cuts", [False, True])
def test_an_unknown_supply_on_slow_lags(cuts):
    squared = cp.Variable()
    problem = cp.Problem(cp.Minimize(squared))
    model, given = dp.ss(*lags(6, 1e-4)), problem if cuts else None
    found = dp.dissipativity_constraints(model, squared, 0, -1, math.inf, problem=given)
    cp.Problem(problem.objective, found).solve(solver="CLARABEL")
    assert_close(squared.value, 1, 1e-4)


@pytest.mark.parametrize("dt", [1, 0.1, 0.01])
@pytest.mark.parametrize("horizon", [1e7, math.inf])
def test_squares_on_a_double_integrator(dt, horizon):
    # The inverse of 1 + G is unstable when held, so some input leaves next to nothing of w + z.
    model = dp.ss([[1, 0], [dt, 1]], [[dt], [dt * dt / 2]], [[0, 1]], 0)
    for excess in (1, -1e-5):
        result = dp.check_dissipativity(model, dp.Supply(1 + excess, 1, 1), horizon)
        assert result.holds is (excess > 0)
        assert_close(result.margin, excess, 1e-3)


@pytest.mark.parametrize("horizon", [1e3, 1e7, math.inf])
def test_the_indices_of_slow_lossless_oscillators(horizon):
    # The storage x'Px / 2h takes up exactly what is supplied.
    h, rates = 2.0**-13, (3, 1)
    A = scipy.linalg.block_diag(*[[[1 - (w * h) ** 2, w * h], [-w * h, 1]] for w in rates])
    P = scipy.linalg.block_diag(*[[[1, -w * h / 2], [-w * h / 2, 1]] for w in rates])
    B = h * np.array([[-1, -1], [2, -2], [0, 0], [-2, 0]])
    model = dp.ss(A, B, B.T @ P @ A / h, B.T @ P @ B / (2 * h))
    for kind in ("input", "output"):
        assert_close(dp.passivity_index(model, horizon, kind).value, 0, scale=1)


@pytest.mark.parametrize("dt", [1e-3, 1e-5])
def test_tracking_long_before_slow_lags_answer(dt):
    T = oracles.convolution(lags(4, dt), 100)
    unit = T.sum(axis=1).max()
    reference = np.sin(np.arange(100) / 10)
    best = scipy.optimize.lsq_linear(T / unit, reference, (-1, 1), "bvls", 1e-14)
    found = dp.best_tracking(dp.ss(*lags(4, dt)), unit * reference, amplitude=1)
    assert_close(found.value / unit, np.linalg.norm(best.fun), 1e-5)
