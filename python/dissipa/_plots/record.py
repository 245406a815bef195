"""What a plant rests on: the singular values of its record, and its fit to the record."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dissipa._base.arguments import Array
from dissipa._plots.axes import axes, drawable, legend, thinned, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_singular_values(ax: Axes | None, values: Array, order: int) -> Axes:
    """Draw the singular values, and a line after those that the order keeps."""
    ax = axes(ax)
    from matplotlib.ticker import MaxNLocator

    # Exact zeros have no place on a logarithmic axis, so they are drawn at the level of rounding.
    floor = np.finfo(float).eps * (np.max(values, initial=0) or 1)
    index, shown = np.arange(1, len(values) + 1), np.maximum(values, floor)
    (kept,) = ax.plot(index[:order], shown[:order], "o", markersize=4)
    ax.plot(index[order:], shown[order:], "o", markersize=4, color=kept.get_color(), mfc="none")
    ax.axvline(order + 0.5, color="C3", linestyle=":", label=f"order {order}")
    if len(values):
        ax.set_yscale("log")
        # The record is scaled to unit size. Without that in view, rounding looks like structure.
        ax.update_datalim([(1, 1)])
        ax.autoscale_view()
    ax.set(xlabel="index", ylabel="Hankel singular value")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(ax)
    return ax


def draw_prediction(
    ax: Axes | None, measured: Array, predicted: Array, dt: float | None, channel: int
) -> Axes:
    """Draw one channel of a prediction, over as much of the record as the prediction covers."""
    ax = axes(ax)
    time = time_axis(ax, len(predicted), dt)
    for signal, label, style in (
        (measured[: len(time), channel], "measured", {"color": "0.65", "lw": 2}),
        (drawable(predicted[:, channel]), "predicted", {"lw": 0.9}),
    ):
        shown = thinned(signal)
        ax.plot(time[shown], signal[shown], label=label)[0].set(**style)
    ax.set_ylabel("y" if measured.shape[1] == 1 else f"y[{channel}]")
    legend(ax)
    return ax
