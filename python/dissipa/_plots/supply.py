"""The least supply of a steady sine against frequency, and where it is negative."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dissipa._base.arguments import Array
from dissipa._plots.axes import axes, drawable, legend, note_stability, thinned
from dissipa._plots.band import Band, draw_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A violation that is less than this share of the peak needs a logarithmic scale to show.
_LINEAR_RANGE = 0.03


def draw_supply(
    ax: Axes | None, band: Band, violations: Array, label: str, stable: bool | None
) -> Axes:
    """Draw real values whose `errors` are absolute ones, with a red span for each violation."""
    ax = axes(ax)
    values = drawable(band.values.real)
    ends = values + (np.zeros((2, 1)) if band.errors is None else band.errors[0])
    draw_curve(ax, band, values, drawable(ends), label)
    ax.axhline(0, color="0.3", lw=0.8)
    for number, (low, high) in enumerate(violations):
        span = ax.axvspan(max(low, band.frequencies[0]), high, color="C3", alpha=0.2)
        span.set_label(None if number else "negative")
    top, bottom = np.nanmax(values, initial=0), np.nanmin(values, initial=0)
    if len(violations) and 0 < -bottom < _LINEAR_RANGE * top:
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(-bottom)))
        ax.set_ylim(3 * bottom, 2 * top)
    elif top > bottom:
        ax.set_ylim(bottom - 0.08 * (top - bottom), top + 0.08 * (top - bottom))
    ax.set_ylabel(label)
    note_stability(ax, stable)
    legend(ax)
    return ax


def add_points(ax: Axes, frequencies: Array, values: Array) -> None:
    """Draw measured values under the curve, within its view."""
    shown = thinned(values)
    ax.plot(
        frequencies[shown],
        values[shown],
        ".",
        color="C1",
        ms=2.5,
        label="measured",
        zorder=1.5,
        scalex=False,
        scaley=False,
    )
    legend(ax)
