"""What all plots share: the axes, their scales and their notes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dissipa._base.arguments import Array
from dissipa._base.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The ticks of an axis overflow well before its values do.
_LARGEST = 1e150
_STRETCHES = 1000
_AXIS_LABELS = 34  # Points: the height of the ticks' labels and the axis's.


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


def thinned(values: Array) -> NDArray[np.intp]:
    """Return the samples that a line needs: the extremes of each stretch that a plot resolves."""
    if len(values) <= 2 * _STRETCHES:
        return np.arange(len(values))
    length = -(-len(values) // _STRETCHES)
    table = np.pad(values, (0, -len(values) % length), "edge").reshape(-1, length)
    starts = length * np.arange(len(table))
    kept = np.r_[0, starts + table.argmin(axis=1), starts + table.argmax(axis=1), len(values) - 1]
    return np.unique(np.minimum(kept, len(values) - 1))


def time_axis(ax: Axes, samples: int, dt: float | None) -> Array:
    """Label the horizontal axis, and return the place of each sample on it."""
    ax.set_xlabel("sample" if dt is None else "time (s)")
    return np.arange(samples, dtype=float) * (dt or 1.0)


def note_stability(ax: Axes, stable: bool | None) -> None:
    """Mark a plot that would mislead if it were taken for that of a stable system."""
    if not stable:
        text = "stability undecided" if stable is None else "unstable"
        ax.set_title(text, loc="right", color="C3", fontsize="medium", fontweight="bold")


def legend(ax: Axes, columns: int = 3, of: Axes | None = None) -> None:
    """Add a legend of all that has a label here and in `of`: below, where the layout makes room."""
    from matplotlib.transforms import offset_copy

    entries: dict[str, Any] = {}
    for source in (of or ax, ax):
        handles, labels = source.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if not entries:
        return
    place: dict[str, Any] = {"loc": "best", "framealpha": 0.85}
    figure: Any = ax.figure.figure
    if figure.get_layout_engine() is not None:
        below = offset_copy(ax.transAxes, figure, y=-_AXIS_LABELS, units="points")
        place = {"loc": "upper center", "frameon": False, "borderaxespad": 0}
        place |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    box = ax.legend(entries.values(), entries, ncols=columns, fontsize="small", **place)
    for text in box.get_texts():
        text.set_parse_math(False)  # Labels may be the names of a user's channels.
