"""Resonances that outlast a simulated record or barely show in it, and dead time at its limit."""

import math

import numpy as np
import pytest
import scipy.signal

import dissipa as dp
import oracles
from checks import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")


def lag_and_mode(frequency, damping, size):
    """A lag of 30 samples beside a resonance whose steady gain is `size`."""
    A = np.array([[-1 / 30, 0, 0], [0, 0, 1], [0, -(frequency**2), -2 * damping * frequency]])
    B = np.array([[1 / 30], [0], [size * frequency**2]])
    return scipy.signal.cont2discrete((A, B, np.array([[1.0, 1, 0]]), np.zeros((1, 1))), 1)[:4]


def signal(kind, samples, rng):
    if kind == "step":
        return (np.arange(samples) >= samples // 10) * 1.0
    return rng.choice([-1.0, 1.0], samples)


def noisy(y, level, rng):
    return y + level * y.std() * rng.standard_normal(y.shape)


@pytest.mark.parametrize("time_constants", [0.6, 2])
@pytest.mark.parametrize(("kind", "samples", "size"), [("step", 600, 0.1), ("prbs", 4000, 0.002)])
def test_a_small_resonance_that_still_rings_at_the_end(kind, samples, size, time_constants):
    rng = np.random.default_rng(0)
    true = lag_and_mode(0.1, time_constants / (0.1 * samples), size)
    u = signal(kind, samples, rng)
    plant = dp.DataPlant(u, noisy(oracles.simulate(true, u), 0.01, rng))
    assert_close(dp.l2_gain(plant, math.inf).value, oracles.peak_gain(true), 0.15)
    assert not any("tone" in text for text in plant.assumptions)


@pytest.mark.parametrize("seed", range(4))
def test_a_long_record_keeps_a_faint_resonance(seed):
    """Prediction errors go first at this length, and mostly overlook it."""
    rng = np.random.default_rng(seed)
    u = signal("prbs", 40_000, rng)
    y = noisy(oracles.simulate(lag_and_mode(0.05, 0.005, 0.002), u), 0.35, rng)
    poles = dp.DataPlant(u, y).model.poles()
    assert np.abs(poles - np.exp(0.05j)).min() < 1e-3


@pytest.mark.parametrize(("kind", "delay"), [("prbs", 600), ("prbs", 1500), ("step", 2500)])
def test_dead_time_past_the_limit_is_refused(kind, delay):
    rng = np.random.default_rng(0)
    u = signal(kind, 6000, rng)
    y = noisy(scipy.signal.lfilter([0] * (delay + 1) + [0.1], [1, -0.9], u), 0.02, rng)
    with pytest.raises(
        dp.DataError, match=r"dead time of about \d+ samples, past the limit of 448"
    ):
        dp.DataPlant(u, y)


def test_slow_lags_are_no_such_dead_time():
    rng = np.random.default_rng(0)
    y = u = signal("step", 20_000, rng)
    for _ in range(4):
        y = scipy.signal.lfilter([0, 1e-3], [1, 1e-3 - 1], y)
    assert_close(dp.l2_gain(dp.DataPlant(u, noisy(y, 0.01, rng)), math.inf).value, 1, 0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_peak_of_a_loop_whose_states_are_mostly_dead_time(seed):
    A, B, C, _ = oracles.random_system(np.random.default_rng(seed), 3, 2, 2)
    whole = np.zeros((83, 83))
    whole[:3, :3] = A
    whole[3:, 3:] = np.eye(80, k=-1) * np.linspace(0.9, 1.1, 80)
    whole[:3, [40, 82]] = B
    whole[3, :3] = 0.02 * C[0]
    true = whole, np.eye(83)[:, [3, 0]], np.c_[C, np.eye(80)[[7, 60]]], np.ones((2, 2))
    assert_close(dp.l2_gain(dp.ss(*true), math.inf).value, oracles.peak_gain(true), 1e-6)
