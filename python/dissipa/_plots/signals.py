"""A worst-case input and its response."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from dissipa._base.arguments import Array
from dissipa._plots.axes import axes, drawable, legend, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 4
_MOST_MARKERS = 40


def draw_worst_case(ax: Axes | None, w: Array, z: Array) -> Axes:
    """Draw w and z. Where their sizes differ tenfold, z is scaled and the legend says so."""
    ax = axes(ax)
    samples = time_axis(ax, len(w), None)
    ratio = float(np.abs(z).max()) / float(np.abs(w).max())
    scale = 10.0 ** math.trunc(math.log10(ratio)) if 0 < ratio < math.inf else 1.0
    marker = "." if len(w) <= _MOST_MARKERS else None
    for name, signal, divisor, style in (("w", w, 1.0, "-"), ("z", z, scale, "--")):
        for index, channel in enumerate(signal.T):
            label = name if signal.shape[1] == 1 else f"{name}[{index}]"
            if divisor != 1:
                label += f" / {divisor:g}"
            shown = label if index < _MOST_LABELS else None
            values = drawable(channel / divisor)
            ax.plot(samples, values, linestyle=style, lw=1, marker=marker, label=shown)
    ax.set_ylabel("input w and response z")
    legend(ax, 4)
    return ax
