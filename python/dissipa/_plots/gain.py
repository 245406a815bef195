"""The gain against the horizon."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from dissipa._base.arguments import Array
from dissipa._plots.axes import axes, drawable, legend, note_stability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Gains that span more than this ratio get a logarithmic axis.
_LINEAR_RANGE = 100
_MOST_MARKERS = 40


def draw_gain_curve(
    ax: Axes | None,
    horizons: Array,
    gains: Array,
    ends: Array,
    *,
    confidence: float,
    limit: float,
    stable: bool | None,
    max_gain: float | None,
) -> Axes:
    """Draw the gains, their band, their limit at an infinite horizon and the specification.

    `ends` has a row for each horizon: the ends of its interval, or NaN.
    """
    ax = axes(ax)
    shown = [k for k in np.argsort(horizons) if math.isfinite(horizons[k])]
    horizons, values, ends = horizons[shown], drawable(gains[shown]), ends[shown]
    marker = "o" if len(shown) <= _MOST_MARKERS else None
    (line,) = ax.plot(horizons, values, marker=marker, markersize=3.5, label="gain")
    color = line.get_color()
    ax.set(xscale="log", xlabel="horizon (samples)", ylabel="l2 gain")
    positive = values[values > 0]
    if not np.isfinite(values).any():
        ax.set_xlim(1, np.max(horizons, initial=10))
    elif len(positive) and positive.max() > _LINEAR_RANGE * positive.min():
        ax.set_yscale("log", nonpositive="mask")

    if math.isfinite(limit):
        ax.axhline(limit, color=color, linestyle="--", lw=1, label=f"horizon inf: {limit:.5g}")
    else:
        ax.plot([], [], " ", label="horizon inf: unbounded")
    if max_gain is not None:
        ax.axhline(max_gain, color="C3", linestyle=":", label=f"max gain: {max_gain:.6g}")
    # A level within the view does not rescale it, and could lie on its edge.
    ax.autoscale_view()

    if not np.isnan(ends).all():
        low, high = drawable(ends).T
        if np.isinf(ends[:, 1]).any():
            # An interval without an upper end runs off the top.
            ax.update_datalim(np.column_stack([np.tile(horizons, 2), np.r_[low, high]]))
            ax.autoscale_view()
            high = np.where(np.isinf(ends[:, 1]), ax.set_ylim(ax.get_ylim())[1], high)
        label = f"{100 * confidence:g} % interval"
        ax.fill_between(horizons, low, high, color=color, alpha=0.25, lw=0, label=label)
    note_stability(ax, stable)
    legend(ax, 2)
    return ax
