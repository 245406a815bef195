"""Loops whose order is mostly dead time, at horizons that are tested on the impulse response."""

import numpy as np
import pytest

import dissipa as dp

HORIZON = 130


def delayed(rng, inputs, outputs, delay):
    """Return a random stable system whose first input comes late."""
    a = rng.standard_normal((4, 4))
    a *= 0.93 / max(abs(np.linalg.eigvals(a)))
    b, c, d = (
        rng.standard_normal(shape) for shape in [(4, inputs), (outputs, 4), (outputs, inputs)]
    )
    A = np.zeros((4 + delay, 4 + delay))
    A[:4, :4], A[:4, -1], A[4:, 4:] = a, b[:, 0], np.eye(delay, k=-1)
    B = np.vstack([b, np.zeros((delay, inputs))])
    C = np.hstack([c, np.zeros((outputs, delay - 1)), d[:, :1]])
    B[:, 0], d[:, 0] = np.eye(4 + delay)[4], 0
    return A, B, C, d


def convolution(A, B, C, D, horizon):
    taps = [D] + [C @ np.linalg.matrix_power(A, k) @ B for k in range(horizon - 1)]
    return sum(np.kron(np.eye(horizon, k=-k), tap) for k, tap in enumerate(taps))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (1, 3), (2, 2), (3, 1)])
@pytest.mark.parametrize("unit", [1, 1e-7])
def test_the_gain_is_the_dense_one(seed, inputs, outputs, unit):
    A, B, C, D = delayed(np.random.default_rng(seed), inputs, outputs, 60)
    B[:, -1] *= unit
    D[:, -1] *= unit
    true = np.linalg.norm(convolution(A, B, C, D, HORIZON), 2)
    assert dp.l2_gain(dp.ss(A, B, C, D), HORIZON).value == pytest.approx(true, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (2, 3)])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_any_supply_has_the_dense_margin(seed, inputs, outputs, unit):
    rng = np.random.default_rng(seed)
    A, B, C, D = delayed(rng, inputs, outputs, 60)
    whole = rng.standard_normal((inputs + outputs,) * 2)
    whole += whole.T
    Q, S, R = whole[:inputs, :inputs], whole[:inputs, inputs:], whole[inputs:, inputs:]
    T, each = convolution(A, B, C, D, HORIZON), np.eye(HORIZON)
    cross = np.kron(each, S) @ T
    values = np.linalg.eigvalsh(np.kron(each, Q) + cross + cross.T + T.T @ np.kron(each, R) @ T)
    units = np.diag([unit] + [1] * (outputs - 1))
    back = np.linalg.inv(units)
    supply = dp.Supply(Q, S @ back, back @ R @ back)
    found = dp.check_dissipativity(dp.ss(A, B, units @ C, units @ D), supply, HORIZON)
    assert found.margin == pytest.approx(values[0], abs=1e-9 * max(abs(values)))


def test_dead_time_only_shifts_the_interval():
    """A delay of d at horizon h + d is the undelayed plant at horizon h, draw for draw."""
    rng = np.random.default_rng(0)
    u = rng.standard_normal(600)
    y = dp.tf([0.2], [1, -0.9]).simulate(u).ravel() + 0.1 * rng.standard_normal(600)
    plant = dp.DataPlant(u, y)
    delay = dp.tf([1], [1] + [0] * 80)
    late = dp.l2_gain(dp.interconnect([(delay, "w", "u"), (plant, "u", "y")], "w", "y"), 120)
    prompt = dp.l2_gain(plant, 40)
    assert late.value == pytest.approx(prompt.value, rel=1e-9)
    assert late.interval == pytest.approx(prompt.interval, rel=1e-3)
