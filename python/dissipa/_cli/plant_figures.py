"""What a report shows of the plant: its response, its fit to each file, and the details."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

import dissipa as dp
from dissipa import _core
from dissipa._base.arguments import Array
from dissipa._cli.analysis import Analysis
from dissipa._cli.figures import Drawing, short
from dissipa._cli.loop_figures import TALL
from dissipa._cli.measured import Measured
from dissipa._files import Experiments
from dissipa._loops.bode import measured_if_any, plot_entry
from dissipa._loops.magnitudes import slowest_rate
from dissipa._models.model import matrices
from dissipa._plots.record import draw_prediction
from dissipa._records.signals import between_gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HORIZONS = 12
_MOST_ENTRIES = 16
_LONGEST_FIT = 2**18
_LONGEST_WORST_CASE = 2000
# More oscillations than these merge into a block of color.
_PERIODS = 15
_SWINGS = 100


def plant_drawings(measured: Measured, confidence: float) -> Iterator[Drawing]:
    """Yield the fit to every record, and the model's response under the measured one."""
    plant, signals, (inputs, outputs) = measured.plant, measured.signals, measured.labels
    if signals is not None:
        for index, source in enumerate(signals.sources):
            fitted = cache(partial(_fitted, plant, signals, index))
            for channel, name in enumerate(measured.outputs):
                fit = partial(_fit, plant, fitted, channel, outputs[channel])
                yield Drawing(f"Fit to {os.path.basename(source)}: {name}", fit)
    lines = measured_if_any(plant)

    def response(place: tuple[int, int], ax: Axes) -> str:
        plot_entry(ax, plant, place, lines, confidence)
        dots = any(line.get_label() == "measured" for line in ax.lines)
        return "The model" + (", and what the record shows without one." if dots else ".")

    for output, column in list(np.ndindex(plant.outputs, plant.inputs))[:_MOST_ENTRIES]:
        title = f"Response from {inputs[column]} to {outputs[output]}"
        yield Drawing(title, partial(response, (output, column)), TALL)


def detail_drawings(analysis: Analysis) -> Iterator[Drawing]:
    """Yield the plots of the horizon, the worst case and the order."""
    if analysis.measured.unsampled:
        return
    settled = max(100, 30 / slowest_rate(np.abs(analysis.system.model.poles())))
    if analysis.arguments.band is None:
        yield Drawing("Gain against horizon", partial(_gain_curve, analysis, settled))
        yield Drawing("Worst case", partial(_worst_case, analysis, settled))
    if analysis.measured.signals is not None:
        yield Drawing("Order of the plant", partial(_singular_values, analysis))


def _fitted(plant: dp.DataPlant, signals: Experiments, index: int) -> tuple[Array, Array, int]:
    """Return an experiment's longest stretch, measured and predicted, and the rows of all of it."""
    u, y = signals.us[index], signals.ys[index]
    rows = max(
        (rows for _, rows in between_gaps([u], [y])), key=lambda rows: rows.stop - rows.start
    )
    kept = u[rows][:_LONGEST_FIT], y[rows][:_LONGEST_FIT]
    return kept[1], _core.predicted_output(matrices(plant.model), *kept), len(y)


def _fit(
    plant: dp.DataPlant,
    fitted: Callable[[], tuple[Array, Array, int]],
    channel: int,
    label: str,
    ax: Axes,
) -> str:
    measured, predicted, rows = fitted()
    output, prediction = measured[: len(predicted), channel], predicted[:, channel]
    (swings,) = np.nonzero(np.diff(prediction > prediction.mean()))
    shown = int(swings[_SWINGS]) + 1 if len(swings) > _SWINGS else len(output)
    draw_prediction(ax, measured, predicted[:shown], plant.dt, channel)
    ax.set_ylabel(short(label), parse_math=False)
    caption = f"{'All' if shown == rows else f'{shown} of'} {rows} samples, with the initial state "
    caption += "and offsets fitted."
    if not plant.model.is_stable():
        caption += " The plant is not stable, so a weak observer holds it on course."
    if spread := np.std(output):
        error = 100 * np.sqrt(np.mean((output - prediction) ** 2)) / spread
        caption += f" Over {len(output)} samples they differ by {error:.3g} % RMS, noise included."
    return caption


def _gain_curve(analysis: Analysis, settled: float, ax: Axes) -> str:
    asked = analysis.result.horizon
    last = asked if math.isfinite(asked) else settled
    horizons = [*np.unique(np.geomspace(1, last, _HORIZONS).round()), math.inf]
    curve = dp.gain_curve(analysis.system, horizons, confidence=analysis.result.confidence)
    curve.plot(ax, max_gain=analysis.arguments.max_gain)
    return "The largest ratio of the norms of output and input over so many samples, from rest."


def _worst_case(analysis: Analysis, settled: float, ax: Axes) -> str:
    result = analysis.result
    horizon = result.horizon
    if horizon > _LONGEST_WORST_CASE:
        legible = _PERIODS * 2 * math.pi / result.frequency if result.frequency else math.inf
        horizon = int(min(settled, legible, _LONGEST_WORST_CASE))
        result = dp.l2_gain(analysis.system, horizon, confidence=result.confidence)
    result.plot(ax)
    return (
        f"The input w of unit energy that is amplified most over {horizon} samples, by "
        f"{result.value:.4g}, and its response z."
    )


def _singular_values(analysis: Analysis, ax: Axes) -> str:
    analysis.plant.diagnostics.plot(ax)
    origin = "was found from the record" if analysis.arguments.order is None else "was given"
    caption = f"The record's Hankel singular values. The order, {analysis.plant.order}, {origin}."
    if analysis.plant.exact:
        return caption
    return f"{caption} It counts dead time, and under noise these values need not drop there."
