"""No gain, index or verdict depends on units, on the realisation or on the sample rate."""

import itertools
import math

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import dissipa as dp
import oracles
from checks import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

HORIZONS = [1, 5, 40, 1e3, 1e5, 1e9, math.inf]


def continuous(kind, rng, size):
    """A continuous system with poles near 1 rad/s, and `size` inputs and outputs."""
    order = rng.integers(2, 7)
    poles = -(10 ** rng.uniform(-0.5, 0.5, order))
    if kind == "chain":
        A = np.diag(poles if rng.random() < 0.5 else -np.ones(order)) + np.eye(order, k=-1)
    elif kind == "companion":
        A = scipy.linalg.companion(np.poly(poles))
    elif kind == "integrator":
        A = np.diag([*poles[1:], 0]) + np.eye(order, k=-1)
    else:
        A = rng.standard_normal((order, order))
        A -= (np.linalg.eigvals(A).real.max() + 0.2) * np.eye(order)
    B, C = rng.standard_normal((order, size)), rng.standard_normal((size, order))
    B[:, 0], C[0] = np.eye(order)[0], np.eye(order)[-1]  # This channel passes every state.
    return A, B, C, rng.standard_normal((size, size)) * rng.integers(0, 2)


def held(system, dt):
    return scipy.signal.cont2discrete(system, dt)[:4]


def in_state_units(system, rng):
    A, B, C, D = system
    units = 10 ** rng.uniform(-8, 8, len(A))
    return A * units / units[:, None], B / units[:, None], C * units, D


def rotated(system, rng):
    A, B, C, D = system
    T = np.linalg.qr(rng.standard_normal(A.shape))[0]
    return T.T @ A @ T, T.T @ B, C @ T, D


def random_supply(rng, size):
    Q, S, R = rng.standard_normal((3, size, size))
    return Q + Q.T, S, (R + R.T) * rng.integers(0, 2)


def margins(system, supply, horizons=HORIZONS):
    model, supply = dp.ss(*system), dp.Supply(*supply)
    return np.array([dp.check_dissipativity(model, supply, h).margin for h in horizons])


KINDS = ["chain", "companion", "integrator", "dense"]
each_system = pytest.mark.parametrize(
    ("kind", "dt", "seed"), list(itertools.product(KINDS, [1, 1e-2, 1e-5], range(3)))
)


def example(kind, dt, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    return held(continuous(kind, rng, 1 + seed % 3), dt), rng


@each_system
def test_gains_under_state_units(kind, dt, seed):
    system, rng = example(kind, dt, seed)
    curve = dp.gain_curve(dp.ss(*system), HORIZONS)
    other = dp.gain_curve(dp.ss(*in_state_units(system, rng)), HORIZONS)
    assert curve.stable is other.stable is (kind != "integrator")
    np.testing.assert_allclose(other.values, curve.values, rtol=1e-6)
    assert np.all(curve.values[1:] >= curve.values[:-1] * (1 - 1e-8))
    assert_close(curve.values[2], oracles.gain(system, 40))


@each_system
def test_margins_under_state_units_and_rotations(kind, dt, seed):
    system, rng = example(kind, dt, seed)
    supply = random_supply(rng, len(system[3]))
    found = margins(system, supply)
    assert_close(found[2], oracles.supply_spectrum(system, *supply, 40)[0])
    assert np.all(found[1:] <= found[:-1] + 1e-6 * np.abs(found[:-1]))
    np.testing.assert_allclose(margins(in_state_units(system, rng), supply), found, rtol=1e-5)
    # A rotation moves an integrator's pole by its last digit, which long horizons feel.
    kept = 5 if kind == "integrator" else None
    other = margins(rotated(system, rng), supply, HORIZONS[:kept])
    np.testing.assert_allclose(other, found[:kept], rtol=1e-5)


@each_system
def test_verdicts_under_channel_units(kind, dt, seed):
    system, rng = example(kind, dt, seed)
    size = len(system[3])
    Q, S, R = random_supply(rng, size)
    R = R @ R if kind == "integrator" else R
    w, z = 10 ** rng.uniform(-8, 8, (2, size))
    model = dp.ss(*oracles.scaled(in_state_units(system, rng), z, w))
    for horizon, margin in zip(HORIZONS, margins(system, (Q, S, R)), strict=True):
        if math.isinf(margin):
            continue
        for slack in (-1e-3, 1e-3):
            shifted = Q + (slack * (abs(margin) + 1) - margin) * np.eye(size)
            supply = dp.Supply(shifted * np.outer(w, w), S * np.outer(w, 1 / z), R / np.outer(z, z))
            for method in ("auto", "nullspace", "sdp")[: 3 if horizon == 5 else 1]:
                result = dp.check_dissipativity(model, supply, horizon, method)
                assert result.holds is (slack > 0), (horizon, method)
                assert (result.margin > 0) is (slack > 0), (horizon, method)


@pytest.mark.parametrize("kind", ["chain", "companion", "dense"])
@pytest.mark.parametrize("seed", range(3))
def test_figures_tend_to_the_continuous_ones(kind, seed):
    system = continuous(kind, np.random.default_rng(seed), 1 + seed % 2)
    response = control.ss(*system)(1j * np.append(0, np.geomspace(1e-3, 1e3, 20000)), squeeze=False)
    response = np.concatenate([np.moveaxis(response, 2, 0), system[3][None]])
    gain = np.linalg.norm(response, 2, axis=(1, 2)).max()
    index = np.linalg.eigvalsh(response + response.conj().transpose(0, 2, 1)).min() / 2
    over_ten_seconds = oracles.gain(held(system, 0.04), 250)
    for dt in (1e-2, 1e-3, 1e-4, 1e-5):
        model = dp.ss(*held(system, dt))
        assert_close(dp.l2_gain(model, math.inf).value, gain, 10 * dt)
        assert_close(dp.passivity_index(model, math.inf).value, index, 10 * dt, scale=gain)
        assert_close(dp.l2_gain(model, round(10 / dt)).value, over_ten_seconds, 0.1)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["input", "output"])
def test_passivity_in_any_conjugate_units(seed, kind):
    rng = np.random.default_rng(seed)
    A, B, C, D = oracles.random_system(rng, 3, 2, 2, radius=0.5)
    system = A, B, C / 2, D / 2 + rng.uniform(0, 3) * np.eye(2)
    t = 10 ** rng.uniform(-8, 8, 2)
    # The definition, solved in units where it is well scaled: form >= index * weight.
    T = oracles.convolution(system, 30)
    T, weight = (T, t**-2) if kind == "input" else (np.linalg.inv(T), t**2)
    index = dp.passivity_index(dp.ss(*oracles.scaled(system, t, t)), 30, kind).value
    for factor, definite in ((-1e-6, True), (1e-6, False)):
        form = (T + T.T) / 2 - (index + factor * abs(index)) * np.diag(np.tile(weight, 30))
        units = np.abs(np.diag(form)) ** -0.5
        assert bool(np.linalg.eigvalsh(form * np.outer(units, units))[0] > 0) is definite
