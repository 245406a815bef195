"""A system in the units and coordinates that suit a solver."""

from __future__ import annotations

import numpy as np

from dissipa import _core
from dissipa._arguments import Array
from dissipa._loop import Assembly, Loop, System


def with_output(system: System, unit: Array | float, center: Array | float = 0.0) -> Loop:
    """Return the system from w to ``(z - center w) / unit``, with one unit or one per output."""
    assembly = Assembly()
    parts, feedback, entry, exit_, direct = assembly.network(system).parts()
    blocks = [(*part, None) for part in parts]
    units = np.reshape(unit, (-1, 1))
    network = _core.Network(blocks, feedback, entry, exit_ / units, (direct - center) / units)
    return assembly.loop(network)


def nominal(system: System) -> _core.Network:
    """Return the core's form of a system without its estimation error, which is cheaper."""
    blocks, *wiring = Assembly().network(system).parts()
    return _core.Network([(part, None, role, -1, None) for part, _, role, _ in blocks], *wiring)


def early_response(system: _core.System, horizon: float) -> Array:
    """Return the start of the impulse response, (samples, outputs, inputs), without its growth."""
    A, B, C, D = system
    radius = np.abs(np.linalg.eigvals(A)).max(initial=0.0)
    response, pushed = [D], B
    for _ in range(int(min(horizon, len(A) + (16 if radius < 1 else 1))) - 1):
        response.append(C @ pushed)
        pushed = A @ pushed / max(radius, 1.0)
    return np.array(response)


def supply_scale(response: Array, Q: Array, S: Array, R: Array) -> float:
    """Return the size of the terms of a total supply, on the scale that the core's verdicts use."""
    cross = np.linalg.norm(S @ response)
    return float(np.abs(Q).max() + 2 * cross + np.abs(response * (R @ response)).sum())
