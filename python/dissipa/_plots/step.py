"""The response to a step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dissipa._base.arguments import Array
from dissipa._plots.axes import axes, drawable, legend, note_stability, thinned, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SETTLED = 0.02


def draw_step(
    ax: Axes | None,
    values: Array,
    band: Sequence[Array],
    labels: Sequence[str],
    final: float | None,
    *,
    dt: float | None,
    confidence: float,
    stable: bool | None,
) -> Axes:
    """Draw each column of values, between those of the band's two arrays if it has any."""
    ax = axes(ax)
    time = time_axis(ax, len(values), dt)
    for channel, label in enumerate(labels):
        shown = thinned(values[:, channel])
        ax.plot(time[shown], drawable(values[shown, channel]), color=f"C{channel}", label=label)
    if final is not None:
        edges = final * (1 + _SETTLED * np.array([-1, 1]))
        ax.hlines(edges, 0, time[-1], "0.4", ":", lw=0.8, label="final value +-2 %")
    if band:
        # A band may be far wider than the response, which is to stay legible.
        ax.margins(y=0.1)
        ax.set_ylim(ax.get_ylim())
        for channel in range(len(labels)):
            shown = thinned(values[:, channel])
            low, high = (np.clip(end[shown, channel], *ax.get_ylim()) for end in band)
            fill = ax.fill_between(time[shown], low, high, color=f"C{channel}", alpha=0.25, lw=0)
            fill.set_label(None if channel else f"{100 * confidence:g} % band")
    ax.set_ylabel("response to a unit step")
    note_stability(ax, stable)
    legend(ax)
    return ax
