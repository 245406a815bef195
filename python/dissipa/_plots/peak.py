"""A magnitude on a linear scale, where a few per cent above its limit show."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dissipa._base.arguments import Array
from dissipa._plots.axes import axes, drawable, legend, note_stability
from dissipa._plots.band import Band, draw_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADROOM = 1.1
# A limit or a band further above the peak than this would flatten the curve.
_MOST_ABOVE = 2.5


def draw_peak(
    ax: Axes | None, band: Band, label: str, limit: Array | float | None, stable: bool | None
) -> Axes:
    """Draw the magnitude, its band and its limit, and fill in where it is above that."""
    ax = axes(ax)
    place, magnitude = band.frequencies, drawable(np.abs(band.values))
    ends = magnitude * np.exp(band.ends(0))
    draw_curve(ax, band, magnitude, ends, label)
    peak = np.nanmax(magnitude, initial=0)
    top = np.nanmax(ends, initial=peak)
    if limit is not None:
        bound = drawable(np.broadcast_to(limit, place.shape))
        name = "limit" if np.ndim(limit) else f"limit {limit:.4g}"
        ax.plot(place, bound, "--", color="C3", lw=1.2, label=name)
        if (above := magnitude > bound).any():
            fill = ax.fill_between(place, bound, magnitude, above, interpolate=True, color="C3")
            fill.set(label="above the limit", zorder=3)
        top = max(top, np.nanmax(bound, initial=0))
    ax.set(ylabel="magnitude", ylim=(0, _HEADROOM * min(top, _MOST_ABOVE * peak) or 1))
    note_stability(ax, stable)
    legend(ax)
    return ax
