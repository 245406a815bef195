"""Gains, indices and violations within a band, against a dense grid and formulas."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import band_oracle
import dissipa as dp
import rigs
from checks import assert_close, assert_covers, covers

PASSIVE = dp.Supply.passivity()
LAG = dp.tf([0.1], [1, -0.9], 0.01)  # Its real part is negative above arccos(0.9) rad/sample.
EDGE = math.acos(0.9) / (math.tau * 0.01)  # The same in Hz.


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("damping", [0.1, 1e-4])
def test_random_systems(damping, seed):
    rng = np.random.default_rng(seed)
    system = band_oracle.random_system(rng, damping)
    model, band = dp.ss(*system), (rng.uniform(0, 0.7), rng.uniform(1.5, math.pi))
    found = {kind: dp.passivity_index(model, kind=kind, band=band) for kind in ("input", "output")}
    for name, result in {"gain": dp.l2_gain(model, band=band), **found}.items():
        assert result.value == pytest.approx(band_oracle.worst(system, name, band), rel=1e-7)
        assert band[0] <= result.frequency <= band[1]
    for within in (band, (0, math.pi)):
        verdict = dp.check_dissipativity(model, PASSIVE, band=within)
        assert_allclose(verdict.violations, band_oracle.violations(system, within), atol=1e-8)
        assert verdict.holds == (len(verdict.violations) == 0)


def test_a_violation_far_narrower_than_any_mode_is_found():
    peak = dp.l2_gain(rigs.RESONANT)
    supply = dp.Supply.gain(peak.value * (1 - 1e-7))
    ((low, high),) = dp.check_dissipativity(rigs.RESONANT, supply).violations
    assert low < peak.frequency < high < low + 1e-3
    assert_allclose(
        abs(rigs.RESONANT(np.exp(1j * np.r_[low, high]))), peak.value * (1 - 1e-7), 1e-11
    )


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_bands_are_in_hertz_and_free_of_units(unit):
    edge = math.acos(0.9) / (math.tau * 0.01)
    plant = np.diag([unit, 1]) * LAG + np.diag([0, 1])
    assert_allclose(dp.check_dissipativity(plant, PASSIVE).violations, [[edge, 50]])
    assert dp.check_dissipativity(plant, PASSIVE, band=(0, 0.999 * edge)).holds
    assert dp.check_dissipativity(plant, PASSIVE, band=(0, 1.001 * edge)).holds is False
    gain = dp.l2_gain(LAG, band=(10, math.inf))
    assert gain.value == pytest.approx(0.1 / abs(np.exp(0.2j * math.pi) - 0.9))
    assert "from 10 to 50 Hz" in repr(gain)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_lossless_integrating_and_unstable_systems():
    lossless = dp.parse_model("1/s + s/(s^2 + 4)").discretize(0.1)
    verdict = dp.check_dissipativity(lossless, PASSIVE, band=(0.01, 5))
    assert (verdict.holds, verdict.violations.shape) == (True, (0, 2))
    assert abs(verdict.margin) < 1e-9
    integrator = dp.tf([1], [1, -1])
    assert dp.l2_gain(integrator, band=(1, 2)).value == pytest.approx(0.5 / math.sin(0.5))
    assert dp.l2_gain(integrator, band=(0, 2)).value == math.inf
    assert_allclose(dp.check_dissipativity(integrator, PASSIVE).violations, [[0, math.pi]])
    assert dp.passivity_index(dp.tf([1, 0], [1, 2]), band=(0.1, 1)).value == -math.inf


def noisy_lag(seed):
    u, noise = np.random.default_rng(seed).standard_normal((2, 2000, 1))
    return dp.DataPlant(u, LAG.simulate(u) + 0.05 * noise, 0.01)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_the_intervals_of_a_noisy_edge_cover():
    verdicts = (dp.check_dissipativity(noisy_lag(seed), PASSIVE) for seed in range(60))
    assert_covers(covers(verdict.violation_intervals[0, 0], EDGE) for verdict in verdicts)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_a_noisy_edge_has_an_interval():
    plant = noisy_lag(0)
    verdict = dp.check_dissipativity(plant, PASSIVE)
    low, high = verdict.violation_intervals[0, 0]
    assert low < verdict.violations[0, 0] < high < low + 0.3 * EDGE
    assert_close(verdict.violations[0, 0], EDGE, rtol=0.05)
    holds = [
        dp.check_dissipativity(plant, PASSIVE, band=(0, top)).holds
        for top in (0.9 * low, verdict.violations[0, 0], 1.2 * high)
    ]
    assert holds == [True, None, False]
    assert dp.check_dissipativity(LAG, PASSIVE).violation_intervals is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (2, 1)}, "ascending"),
        ({"band": (60, 70)}, "Nyquist frequency, 50"),
        ({"band": 3}, "low, high"),
        ({"band": (0, math.nan)}, "low, high"),
        ({"band": (1, 2), "horizon": 10}, "finite horizon"),
        ({"band": (1, 2), "method": "sdp"}, "no band"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(dp.ModelError, match=message):
        dp.l2_gain(LAG, **options)
