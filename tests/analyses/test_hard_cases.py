"""Exact records and plain models on which a careless method gives a wrong number."""

import math

import numpy as np
import pytest
import scipy.signal

import dissipa as dp
import oracles
from checks import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

PLANT = oracles.random_system(np.random.default_rng(1), 4, 1, 1)
TIME = np.arange(1500)


def multisine(lines):
    return sum(np.sin(w * TIME + 50 * w * w) for w in np.linspace(0.2, 2.8, lines))


@pytest.mark.parametrize(("order", "pole"), [(4, 0.99), (6, 0.98), (8, 0.9), (12, 0.8)])
def test_clustered_poles_in_companion_form(order, pole):
    denominator = np.poly([pole] * order)
    curve = dp.gain_curve(dp.tf([1], denominator), [100, 1e3, 1e6, 1e12, math.inf])
    assert curve.stable
    assert np.all(np.diff(curve.values) >= -1e-9 * curve.values[1:])
    assert_close(curve.values[0], oracles.gain(scipy.signal.tf2ss([1], denominator), 100), 1e-7)
    assert_close(curve.values[-1], 1 / math.fsum(denominator), 1e-8)


def test_a_chebyshev_filter_peaks_at_one():
    assert_close(dp.l2_gain(dp.tf(*scipy.signal.cheby1(6, 1, 0.05)), math.inf).value, 1, 1e-7)


@pytest.mark.parametrize("horizon", [1e6, 1e9])
def test_a_double_integrator_at_long_horizons(horizon):
    # Integrating twice has the norm 1 / x^2, for the least root x of cos(x) cosh(x) = -1.
    gain = dp.l2_gain(dp.tf([1, 0, 0], [1, -2, 1]), horizon).value
    assert_close(gain, (horizon / 1.875104068711961) ** 2, 1e-4)


def test_a_cancelled_unstable_pole_stays_hidden_until_rounding_shows_it():
    result = dp.l2_gain(dp.tf([1, -1.2], np.poly([1.2, 0.5])), 100)
    assert result.stable is False
    assert_close(result.value, oracles.gain(scipy.signal.tf2ss([1], [1, -0.5]), 100))


@pytest.mark.parametrize("horizon", [1e6, 1e12, math.inf])
@pytest.mark.parametrize("ratio", [([1, 1], [2, -2]), ([1, 0, -1], [1, -1.6, 1])])
def test_lossless_systems_are_passive(ratio, horizon):
    model = dp.tf(*ratio)
    assert dp.check_dissipativity(model, dp.Supply.passivity(), horizon).holds
    for kind in ("input", "output"):
        assert_close(dp.passivity_index(model, horizon, kind).value, 0, scale=1)


def test_the_output_index_of_a_difference():
    assert_close(dp.passivity_index(dp.tf([1, -1], [1, 0]), 1e12, "output").value, 0.5)


@pytest.mark.parametrize("residue", [1e-6, 1e-10])
def test_a_weak_negative_integrator_is_not_passive(residue):
    assert dp.passivity_index(dp.tf([1 - residue, -1], [1, -1]), math.inf).value == -math.inf


def test_margins_of_indefinite_supplies_fall_with_the_horizon():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        size, order = rng.integers(1, 3), rng.integers(1, 7)
        radius = rng.choice([0.5, 0.95, 0.999, 1, 1.05])
        system = oracles.random_system(rng, order, size, size, radius, seed % 3 > 0)
        Q, S, R = rng.standard_normal((3, size, size)) * rng.integers(0, 2, 3)[:, None, None]
        Q, R = Q + Q.T, R + R.T
        margins = [
            dp.check_dissipativity(dp.ss(*system), dp.Supply(Q, S, R), horizon).margin
            for horizon in (20, 1e3, math.inf)
        ]
        spectrum = oracles.supply_spectrum(system, Q, S, R, 20)
        assert_close(margins[0], spectrum[0], 1e-8, scale=np.abs(spectrum).max())
        assert margins[2] <= margins[1] or math.isclose(*margins[1:], rel_tol=1e-6, abs_tol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_double_integrator_in_a_weight_cancels_through_lft(seed):
    plant = scipy.signal.tf2ss([0.5], [1, -0.5])
    zeros, twice, weight = 0.4 * np.poly([0.9, 0.5]), [1, -2, 1], [0.5, -0.8, 0.33]
    generalized = dp.tf(
        [[[0], [0], [1]], [[-c for c in weight], weight, [0]], [[-1], [1], [0]]],
        [[[1]] * 3, [twice, twice, [1]], [[1]] * 3],
    )
    measured = dp.DataPlant(*oracles.record(plant, 500, np.random.default_rng(seed)))
    result = dp.l2_gain(dp.lft(measured, generalized, dp.tf(zeros, twice)), math.inf)
    poles = np.polyadd(np.polymul([1, -0.5], twice), 0.5 * zeros)
    expected = scipy.signal.tf2ss(np.polymul(weight, [1, -0.5]), poles)
    assert result.stable
    assert_close(result.value, oracles.gain(expected, math.inf))


@pytest.mark.parametrize("start", [0, 500])
@pytest.mark.parametrize("u", [multisine(2), multisine(3), multisine(4), 1.0 * (TIME % 10 < 5)])
def test_too_few_lines_without_noise_are_refused(u, start):
    with pytest.raises(dp.DataError, match="excites only"):
        dp.DataPlant(u[start:], oracles.simulate(PLANT, u)[start:])


def test_too_few_lines_in_noise_bring_a_warning():
    u = multisine(3)
    noise = 1e-3 * np.random.default_rng(0).standard_normal((len(u), 1))
    plant = dp.DataPlant(u, oracles.simulate(PLANT, u) + noise)
    assert any("excites only 6" in warning for warning in plant.warnings)


@pytest.mark.parametrize(
    "u", [multisine(6), 1.0 * (TIME > 20), scipy.signal.chirp(TIME, 0, len(TIME), 0.5)]
)
def test_inputs_other_than_noise_can_be_enough(u):
    plant = dp.DataPlant(u, oracles.simulate(PLANT, u))
    assert_close(dp.l2_gain(plant, math.inf).value, oracles.gain(PLANT, math.inf))


@pytest.mark.parametrize("samples", range(5, 22))
def test_a_short_record_is_right_or_refused_or_doubted(samples):
    try:
        plant = dp.DataPlant(*oracles.record(PLANT, samples, np.random.default_rng(samples)))
    except dp.DataError:
        assert samples < 17
        return
    if plant.exact:
        assert_close(dp.l2_gain(plant, 50).value, oracles.gain(PLANT, 50))
    else:
        assert any("too short" in warning for warning in plant.warnings)


@pytest.mark.parametrize("horizon", [20, 60, 300])
def test_an_oversampled_plant_long_before_it_settles(horizon):
    continuous = scipy.signal.tf2ss([9], np.polymul([1, 0.1, 1], [1, 0.2, 9]))
    system = scipy.signal.cont2discrete(continuous, 1e-4)[:4]
    plant = dp.DataPlant(*oracles.record(system, 4000, np.random.default_rng(2)))
    for subject in (plant, dp.ss(*system)):
        assert_close(dp.l2_gain(subject, horizon).value, oracles.gain(system, horizon))
