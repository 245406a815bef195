"""Counterexamples too long to simulate: a carrier whose amplitude is held over long blocks."""

from __future__ import annotations

import math

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array
from dissipa._loops.bridge import nominal
from dissipa._models.model import Model

BLOCKS = range(2**11, 2**13)


def slow_counterexample(system: _core.System, supply: Array, horizon: int, carrier: float) -> Array:
    """Return a short cut with the same second moments as the worst such trajectory.

    Seen from the carrier, the system sampled once a block is again a system with a quadratic
    supply, over a few thousand steps. Its signals are complex; both parts are real trajectories.
    """
    A, B, C, D = system
    n, m = 2 * len(A), 2 * B.shape[1]
    blocks = min(BLOCKS, key=lambda count: horizon % count)
    turn = np.array(
        [[math.cos(carrier), math.sin(carrier)], [-math.sin(carrier), math.cos(carrier)]]
    )
    step = np.block([[np.kron(turn, A), np.kron(turn, B)], [np.eye(m, n + m, n)]])
    of_state, of_input = np.vstack([np.zeros(B.T.shape), C]), np.vstack([np.eye(m // 2), D])
    sample = np.hstack([np.kron(np.eye(2), of_state), np.kron(np.eye(2), of_input)])
    signals, power = _block(sample.reshape(2, -1, n + m), step, horizon // blocks)
    units = np.repeat([1.0, 1 / math.sqrt(horizon // blocks)], [n, m])
    signals, power = signals * units, power * units

    form = (signals.transpose(0, 2, 1) @ supply @ signals).sum(0)
    form = (form + form.T) / 2
    sampled = nominal(Model(power[:n, :n], power[:n, n:], np.eye(n), np.zeros((n, m))))
    v, x = _core.worst_case(sampled, form[n:, n:], form[n:, :n], form[:n, :n], float(blocks))
    moments = np.asarray(np.linalg.qr(np.hstack([x, v]), mode="r"))
    cut: Array = (signals @ moments.T).transpose(0, 2, 1)
    return cut.reshape(-1, len(supply), 1)


def _block(sample: Array, step: Array, length: int) -> tuple[Array, Array]:
    """Return a factor of the moments of ``sample @ step**t`` over a block, and ``step**length``."""
    signals, power = sample, step
    for bit in f"{length:b}"[1:]:
        signals, power = np.concatenate([signals, signals @ power]), power @ power
        if bit == "1":
            signals, power = np.concatenate([signals, sample @ power]), step @ power
        factor = np.asarray(np.linalg.qr(signals.reshape(len(signals), -1), mode="r"))
        signals = factor.reshape(-1, *sample.shape[1:])
    return signals, power
