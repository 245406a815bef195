"""Random MIMO plants, controllers, supplies and units against the dense formula."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import dissipa as dp
import oracles
from checks import assert_close


@pytest.fixture(scope="module", params=range(40))
def trial(request):
    """A stable loop from a record in random units, and the true loop in plain units."""
    rng = np.random.default_rng(request.param)
    inputs, outputs = rng.integers(1, 4, 2)
    plant = oracles.random_system(
        rng, rng.integers(1, 7), inputs, outputs, rng.uniform(0.3, 0.97), rng.random() < 0.5
    )
    controller = oracles.random_system(rng, rng.integers(0, 4), outputs, inputs, 0.8)
    weights = {"ws": oracles.random_system(rng, rng.integers(0, 3), 1, 1, 0.7)}
    if rng.random() < 0.5:
        weights["wu"] = oracles.random_system(rng, 1, inputs, 2, 0.5)
    while oracles.spectral_radius(oracles.mixed_sensitivity(plant, controller)) > 0.99:
        controller = oracles.scaled(controller, 0.5)

    # The units of u cancel in the loop; those of y become the units of r and z.
    u_unit, y_unit = 10 ** rng.uniform(-6, 6, inputs), 10 ** rng.uniform(-6, 6)
    u, y = oracles.record(plant, 600, rng)
    models = {"ws": dp.ss(*weights["ws"])}
    if "wu" in weights:
        models["wu"] = dp.ss(*oracles.scaled(weights["wu"], y_unit, 1 / u_unit))
    loop = dp.mixed_sensitivity(
        dp.DataPlant((u + rng.normal(size=inputs)) * u_unit, (y + 3) * y_unit),
        dp.ss(*oracles.scaled(controller, u_unit, 1 / y_unit)),
        **models,
    )
    true = oracles.mixed_sensitivity(plant, controller, **weights)
    return SimpleNamespace(loop=loop, true=true, horizon=rng.integers(1, 70), seed=request.param)


def test_gain_and_worst_case(trial):
    expected = oracles.gain(trial.true, trial.horizon)
    result = dp.l2_gain(trial.loop, trial.horizon)
    assert_close(result.value, expected)
    assert result.stable is True

    w, z = result.worst_case()
    assert w.shape == (trial.horizon, trial.loop.inputs)
    response = oracles.simulate(trial.true, w)
    assert_close(np.linalg.norm(w), 1, rtol=1e-9)
    assert_close(np.linalg.norm(response), expected)
    np.testing.assert_allclose(z, response, rtol=0, atol=1e-6 * expected)


def test_long_horizons_reach_the_norm(trial):
    curve = dp.gain_curve(trial.loop, [1e9, 1e12, math.inf])
    np.testing.assert_allclose(curve.values, oracles.gain(trial.true, math.inf), rtol=1e-6)


def test_margin_and_counterexample(trial):
    rng = np.random.default_rng([trial.seed, 1])
    m, p = trial.loop.inputs, trial.loop.outputs
    Q, S, R = rng.normal(size=(m, m)), rng.normal(size=(m, p)), rng.normal(size=(p, p))
    Q, R = Q + Q.T + rng.choice([0, 30]) * np.eye(m), R + R.T
    unit = 10 ** rng.uniform(-8, 8)
    Q, S, R = unit * Q, unit * S, unit * R
    spectrum = oracles.supply_spectrum(trial.true, Q, S, R, trial.horizon)
    scale = np.abs(spectrum).max()

    verdict = dp.check_dissipativity(trial.loop, dp.Supply(Q, S, R), trial.horizon)
    assert_close(verdict.margin, spectrum[0], scale=scale)
    assert verdict.holds is bool(spectrum[0] >= 0)
    if not verdict.holds:
        w, _ = verdict.counterexample()
        attained = oracles.total_supply(w, oracles.simulate(trial.true, w), Q, S, R)
        assert_close(np.linalg.norm(w), 1, rtol=1e-9)
        assert_close(attained, spectrum[0], scale=scale)


@pytest.mark.parametrize("seed", range(20))
def test_each_channel_in_its_own_unit(seed):
    rng = np.random.default_rng(seed)
    system = oracles.random_system(rng, 5, 2, 3)
    u_unit, y_unit = 10 ** rng.uniform(-9, 9, 2), 10 ** rng.uniform(-9, 9, 3)
    u, y = oracles.record(system, 500, rng)
    plant = dp.DataPlant(u * u_unit, y * y_unit)
    assert (plant.order, plant.lag, plant.exact) == (5, 2, True)
    blocks = [(np.diag(u_unit), "w", "u"), (plant, "u", "y"), (np.diag(1 / y_unit), "y", "z")]
    assert_close(dp.l2_gain(dp.interconnect(blocks, "w", "z"), 40).value, oracles.gain(system, 40))


@pytest.mark.parametrize("kind", ["input", "output"])
@pytest.mark.parametrize("seed", range(15))
def test_passivity_indices(seed, kind):
    rng = np.random.default_rng(seed)
    channels, horizon = rng.integers(1, 4), rng.integers(1, 50)
    A, B, C, D = oracles.random_system(rng, rng.integers(1, 5), channels, channels)
    # A dominant feedthrough of either sign keeps the inverse stable, so the oracle is accurate.
    signs = rng.choice([1, 1, -1], channels)
    system = A, B, C, D + 1.2 * oracles.gain((A, B, C, D), math.inf) * np.diag(signs)
    system = oracles.scaled(system, 10 ** rng.uniform(-6, 6))
    plant = dp.DataPlant(*oracles.record(system, 400, rng))
    found = dp.passivity_index(plant, horizon, kind).value
    assert_close(found, oracles.passivity_index(system, horizon, kind))
