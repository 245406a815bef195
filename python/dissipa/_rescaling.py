"""A system in the units and coordinates that suit a solver."""

from __future__ import annotations

import numpy as np

from dissipa import _core
from dissipa._arguments import Array
from dissipa._loop import Assembly, Loop, System


def in_units(
    system: System, inputs: Array | float, outputs: Array | float, center: Array | float = 0.0
) -> Loop:
    """Return the system from ``w / inputs`` to ``(z - center w) / outputs``, channel by channel."""
    assembly = Assembly()
    parts, feedback, entry, exit_, direct = assembly.network(system).parts()
    blocks = [(*part, None) for part in parts]
    rows = np.reshape(outputs, (-1, 1))
    wiring = feedback, entry * inputs, exit_ / rows, (direct - center) * inputs / rows
    return assembly.loop(_core.Network(blocks, *wiring))


def nominal(system: System) -> _core.Network:
    """Return the core's form of a system without its estimation error, which is cheaper."""
    blocks, *wiring = Assembly().network(system).parts()
    return _core.Network([(part, None, role, -1, None) for part, _, role, _ in blocks], *wiring)


def input_units(terms: Array) -> Array:
    """Return the units of w in which the terms of a supply, input by input, are 1."""
    return 1 / np.sqrt(np.where(terms > 0, terms, 1.0))


def output_units(network: _core.Network, inputs: Array | float, horizon: float) -> Array:
    """Return the size of each output under inputs of the given size."""
    sizes = (_core.response_sizes(network, float(horizon)) * inputs).max(axis=1)
    return np.where(sizes > 0, sizes, 1.0)
