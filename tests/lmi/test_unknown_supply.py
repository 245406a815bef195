"""Supply rates with unknowns: cvxpy constraints, cones and passivity trade-offs."""

import math
import pickle

import cvxpy as cp
import numpy as np
import pytest

import dissipa as dp
import oracles

SYSTEM = oracles.random_system(np.random.default_rng(0), 4, 2, 2)


def minus(system, center):
    return *system[:3], system[3] - center


@pytest.mark.parametrize("horizon", [8, math.inf])
@pytest.mark.parametrize("cuts", [False, True])
def test_least_gain_bound(horizon, cuts):
    squared = cp.Variable()
    objective = cp.Minimize(squared)
    problem = cp.Problem(objective) if cuts else None
    lmi = dp.dissipativity_constraints(dp.ss(*SYSTEM), squared, 0, -1, horizon, problem=problem)
    value = cp.Problem(objective, lmi).solve(solver="CLARABEL")
    assert math.sqrt(value) == pytest.approx(oracles.gain(SYSTEM, horizon), rel=1e-5)


def test_output_index_by_cuts():
    model, index = dp.tf([1, 0.5], [1, -0.5]), cp.Variable()
    dp.dissipativity_constraints(model, 0, 0.5, -index, 300, problem=cp.Problem(cp.Maximize(index)))
    expected = oracles.passivity_index(oracles.matrices(model), 300, "output")
    assert index.value == pytest.approx(expected, rel=1e-5)


def test_bad_problems_are_refused():
    model, x = dp.ss(*SYSTEM), cp.Variable()
    for arguments, problem, error, message in [
        ((x**2, 0, -1, 5), None, dp.ModelError, "affine"),
        ((cp.Variable((3, 3)), 0, -1, 5), None, dp.ModelError, "2 x 2"),
        ((x, 0, -1, 1e4), None, dp.ModelError, "problem="),
        ((x, 0, -1, 5), cp.Minimize(x), dp.ModelError, "cvxpy.Problem"),
        ((x, 0, -1, 1e4), cp.Problem(cp.Minimize(x), [x <= 1]), dp.ModelError, "infeasible"),
        ((x, 0, -1, 1e4), cp.Problem(cp.Maximize(x)), dp.SolverError, "unbounded"),
    ]:
        with pytest.raises(error, match=message):
            dp.dissipativity_constraints(model, *arguments, problem=problem)


@pytest.mark.parametrize(("inputs", "outputs", "horizon"), [(2, 2, 20), (3, 1, 6), (1, 2, 10)])
def test_cone_matches_the_dense_sdp(inputs, outputs, horizon):
    system = oracles.random_system(np.random.default_rng(2), 3, inputs, outputs)
    T, eye = oracles.convolution(system, horizon), np.eye(horizon)
    C, Q = cp.Variable((outputs, inputs)), cp.Variable((inputs, inputs), symmetric=True)
    squared, cross = cp.Variable(), T.T @ cp.kron(eye, C)
    lmis = [
        cp.kron(eye, Q) + cross + cross.T - T.T @ T >> 0,
        cp.bmat([[squared * np.eye(inputs) - Q, C.T], [C, np.eye(outputs)]]) >> 0,
    ]
    expected = math.sqrt(cp.Problem(cp.Minimize(squared), lmis).solve("CLARABEL", max_threads=1))
    cone = dp.tightest_cone(dp.ss(*system), horizon)
    assert cone.radius == pytest.approx(expected, rel=1e-5)
    assert cone.radius == pytest.approx(oracles.gain(minus(system, cone.center), horizon), rel=1e-8)


@pytest.mark.parametrize(("horizon", "unit"), [(1e4, 1e-9), (1e12, 1.0), (math.inf, 1e9)])
def test_cone_of_a_circle(horizon, unit):
    # The Nyquist curve is the circle through 1/3 and 3.
    cone = dp.tightest_cone(dp.tf([unit, unit / 2], [1, -0.5]), horizon)
    assert (cone.center.item() / unit, cone.radius / unit) == pytest.approx((5 / 3, 4 / 3), 1e-5)


def test_cone_of_a_record_at_a_long_horizon():
    plant = dp.DataPlant(*oracles.record(SYSTEM, 500, np.random.default_rng(0)))
    cone = pickle.loads(pickle.dumps(dp.tightest_cone(plant, 1e4)))
    assert cone.radius == pytest.approx(dp.l2_gain(dp.ss(*minus(SYSTEM, cone.center)), 1e4).value)
    assert (cone.stable, cone.warnings) == (True, ())
    assert "2 x 2 center" in repr(cone)
    for step in 1e-2 * np.random.default_rng(1).standard_normal((10, 2, 2)):
        nearby = dp.l2_gain(dp.ss(*minus(SYSTEM, cone.center + step)), 1e4).value
        assert nearby > cone.radius * (1 - 1e-6)


def test_cones_of_static_and_unstable_systems():
    static = dp.tightest_cone([[1.0, 2.0]], 10)
    assert (static.center.tolist(), static.radius) == ([[1.0, 2.0]], 0)
    with pytest.warns(dp.DataWarning, match="unstable"):
        cone = dp.tightest_cone(dp.tf([1], [1, -2]), math.inf)
    assert (cone.radius, cone.stable) == (math.inf, False)


def test_passivity_tradeoff():
    indices = [-0.5, 0.0, 0.1]
    curve = pickle.loads(pickle.dumps(dp.passivity_tradeoff(dp.ss(*SYSTEM), 30, indices)))
    eye = np.eye(2)
    expected = [oracles.supply_spectrum(SYSTEM, 0 * eye, eye / 2, -r * eye, 30)[0] for r in indices]
    assert curve.input_indices == pytest.approx(expected, rel=1e-8)
    assert "3 values" in repr(curve)
    with pytest.raises(dp.ModelError, match="output_indices"):
        dp.passivity_tradeoff(1.0, 30, [])


@pytest.mark.filterwarnings("ignore:The system has a pole on the unit circle")
def test_cone_of_an_integrator_scales_with_the_horizon():
    # The sum tends to the Volterra operator, and its cone to the horizon times that operator's.
    model = dp.tf([0.5, 0.5], [1, -1])
    short, long = dp.tightest_cone(model, 2000), dp.tightest_cone(model, 1e9)
    assert long.radius / 1e9 == pytest.approx(short.radius / 2000, rel=1e-5)
