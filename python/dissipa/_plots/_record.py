"""What a plant rests on: the singular values of its record, and its fit to the record."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dissipa import _core
from dissipa._arguments import Array, whole_number
from dissipa._errors import DataError
from dissipa._plant import DataPlant
from dissipa._plots._axes import axes, drawable, legend, time_axis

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
    legend(ax, place="upper right")
    return ax


def predicted_output(plant: DataPlant) -> Array:
    """Return the plant's output for the part of its first experiment that it keeps."""
    if not plant._record:
        raise DataError(
            "This plant came from a Recorder, which keeps no samples, so there is no measured "
            "output to draw. Use plant.diagnostics.plot(), or build a DataPlant(u, y)."
        )
    return _core.predicted_output(plant.model._system, *plant._record[0])


def draw_fit(ax: Axes | None, plant: DataPlant, output: int) -> Axes:
    """Draw one measured output and its prediction."""
    channel = whole_number(output, 0, plant.outputs - 1)
    if channel is None:
        raise DataError(f"output is {output!r}. Pass a number from 0 to {plant.outputs - 1}.")
    return draw_prediction(ax, plant, predicted_output(plant), channel)


def draw_prediction(ax: Axes | None, plant: DataPlant, predicted: Array, channel: int) -> Axes:
    """Draw one channel of a prediction, over as much of the record as the prediction covers."""
    ax = axes(ax)
    time = time_axis(ax, len(predicted), plant.dt)
    ax.plot(time, plant._record[0][1][: len(time), channel], color="0.65", lw=2, label="measured")
    ax.plot(time, drawable(predicted[:, channel]), lw=0.9, label="predicted")
    ax.set_ylabel("y" if plant.outputs == 1 else f"y[{channel}]")
    legend(ax, 2, "upper right")
    return ax
