"""The best output within an actuator's limits, beside a controller's."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dissipa._plots._axes import axes, drawable, legend, time_axis
from dissipa._tracking import TrackingResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_tracking(ax: Axes | None, result: TrackingResult) -> Axes:
    """Draw each signal in one colour and style, whatever its number of channels."""
    ax = axes(ax)
    time = time_axis(ax, len(result.y), result.dt)
    signals = [(result.reference, "k:", "reference")]
    signals.append((result.y, "C0", f"best possible, error {result.value:.4g}"))
    if result.controller_y is not None:
        signals.append(
            (result.controller_y, "C1", f"controller, error {result.controller_error:.4g}")
        )
    for signal, style, label in signals:
        ax.plot(time, drawable(signal), style)[0].set_label(label)
    ax.set_ylabel("output")
    legend(ax)
    return ax
