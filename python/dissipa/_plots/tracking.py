"""The best output within an actuator's limits, beside a controller's."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dissipa._base.arguments import Array
from dissipa._plots.axes import axes, drawable, legend, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_tracking(
    ax: Axes | None,
    reference: Array,
    best: tuple[Array, float],
    controlled: tuple[Array, float] | None,
    dt: float | None,
) -> Axes:
    """Draw each signal in one colour and style. An output comes with its error."""
    ax = axes(ax)
    time = time_axis(ax, len(reference), dt)
    signals = [(reference, "k:", "reference")]
    signals.append((best[0], "C0", f"best possible, error {best[1]:.4g}"))
    if controlled is not None:
        signals.append((controlled[0], "C1", f"controller, error {controlled[1]:.4g}"))
    for signal, style, label in signals:
        ax.plot(time, drawable(signal), style)[0].set_label(label)
    ax.set_ylabel("output")
    legend(ax)
    return ax
