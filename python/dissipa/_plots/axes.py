"""What all plots share: the axes, their scales and their notes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from dissipa._base.arguments import Array
from dissipa._base.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The ticks of an axis overflow well before its values do.
_LARGEST = 1e150


def require_matplotlib() -> None:
    """Raise an ImportError that names the extra, unless matplotlib is there."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib. Install the extra "plot": pip install "dissipa[plot]"'
        ) from error


def axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new pyplot figure."""
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise ModelError(f"ax is of type {type(ax).__name__}. Pass one matplotlib Axes, or None.")
    ax.grid(True, alpha=0.25)
    return ax


def drawable(values: Array) -> Array:
    """Return the values with a gap wherever no axis could hold them."""
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def time_axis(ax: Axes, samples: int, dt: float | None) -> Array:
    """Label the horizontal axis, and return the place of each sample on it."""
    ax.set_xlabel("sample" if dt is None else "time (s)")
    return np.arange(samples, dtype=float) * (dt or 1.0)


def note_stability(ax: Axes, stable: bool | None) -> None:
    """Mark a plot that would mislead if it were taken for that of a stable system."""
    if not stable:
        text = "stability undecided" if stable is None else "unstable"
        ax.set_title(text, loc="right", color="C3", fontsize="medium", fontweight="bold")


def legend(
    ax: Axes, columns: int = 1, place: Literal["best", "upper right", "lower right"] = "best"
) -> None:
    """Add a legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(ncols=columns, loc=place, fontsize="small", framealpha=0.85)
