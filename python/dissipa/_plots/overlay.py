"""Many curves in one plot, of which one matters most."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dissipa._base.arguments import Array
from dissipa._plots.axes import axes, drawable, legend, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_overlay(
    ax: Axes | None,
    worst: tuple[Array, Array] | None,
    others: Sequence[tuple[Array, Array]],
    name: str,
    limit: float | None,
) -> Axes:
    """Draw the others in grey, the worst over them under its name, and a limit."""
    ax = axes(ax)
    lines = [(curve, "0.6", 0.8, None if k else "the others") for k, curve in enumerate(others)]
    if worst is not None:
        lines.append((worst, "C0", 1.8, f"worst: {name}"))
    for (x, y), color, width, label in lines:
        shown = thinned(y)
        ax.plot(x[shown], drawable(y[shown]), color=color, lw=width, label=label)
    if limit is not None:
        ax.axhline(limit, color="C3", linestyle="--", lw=1.2, label=f"limit {limit:.4g}")
    legend(ax)
    return ax
