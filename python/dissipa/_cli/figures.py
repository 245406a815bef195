"""The plots of a report, as SVG with captions."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

import dissipa as dp
from dissipa._cli.analysis import Analysis
from dissipa._cli.terminal import printable
from dissipa._loops.magnitudes import plot_magnitudes, slowest_rate
from dissipa._plots.record import draw_prediction
from dissipa._records.plant import measured_and_predicted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HORIZONS = 12
_SAMPLES = 600
_LONGEST_WORST_CASE = 2000
# More oscillations than these merge into a block of color.
_PERIODS = 15
_LONGEST_NAME = 36
# The browser sets the text, so it has the letters of any language. The salt makes it repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "dissipa"}


@dataclass(frozen=True)
class Picture:
    """A plot. Where there is no `svg`, the caption says why."""

    title: str
    caption: str
    svg: bytes | None


def pictures(analysis: Analysis) -> list[Picture]:
    """Draw all plots, whatever the user's own matplotlib settings."""
    from matplotlib import style

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # The report already has the warnings of the analysis that was asked for.
        warnings.simplefilter("ignore", dp.DataWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return [_picture(title, draw) for title, draw in _drawings(analysis)]


def _picture(title: str, draw: Callable[[Axes], str]) -> Picture:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 3.3), layout="constrained")
    try:
        caption = draw(figure.add_subplot())
    except (dp.DataError, dp.ModelError) as error:
        return Picture(title, f"Not drawn. {error}", None)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return Picture(title, caption, svg.getvalue())


def _drawings(analysis: Analysis) -> Iterator[tuple[str, Callable[[Axes], str]]]:
    """Yield each title with a function that draws the plot and returns its caption."""
    settled = max(100, 30 / slowest_rate(np.abs(np.linalg.eigvals(analysis.system.model.A))))
    yield "Gain against horizon", partial(_gain_curve, analysis, settled)
    yield "Magnitudes against frequency", partial(_magnitudes, analysis)
    yield "Worst case", partial(_worst_case, analysis, settled)
    yield "Order of the plant", partial(_singular_values, analysis)
    prediction = cache(partial(measured_and_predicted, analysis.plant))

    def fit(channel: int, name: str, ax: Axes) -> str:
        measured, predicted = (signal[:_SAMPLES] for signal in prediction())
        draw_prediction(ax, measured, predicted, analysis.plant.dt, channel)
        label = printable(name)
        if len(label) > _LONGEST_NAME:
            label = label[: _LONGEST_NAME - 3] + "..."
        ax.set_ylabel(label, parse_math=False)
        caption = f"The first {len(predicted)} samples, with initial state and offsets fitted. "
        if not analysis.plant.model.is_stable():
            caption += "The plant is not stable, so a weak observer holds it on course. "
        error = 100 * analysis.plant.diagnostics.fit[channel]
        return f"{caption}The RMS error on the record is {error:.3g} % of the output."

    for channel, name in enumerate(analysis.arguments.outputs):
        yield f"Measured and predicted: {name}", partial(fit, channel, name)


def _gain_curve(analysis: Analysis, settled: float, ax: Axes) -> str:
    asked = analysis.result.horizon
    last = asked if math.isfinite(asked) else settled
    horizons = [*np.unique(np.geomspace(1, last, _HORIZONS).round()), math.inf]
    curve = dp.gain_curve(analysis.system, horizons, confidence=analysis.result.confidence)
    curve.plot(ax, max_gain=analysis.arguments.max_gain)
    return "The largest ratio of the norms of output and input over so many samples, from rest."


def _magnitudes(analysis: Analysis, ax: Axes) -> str:
    if isinstance(analysis.system, dp.Loop):
        analysis.system.plot(ax, max_gain=analysis.arguments.max_gain)
    else:
        plot_magnitudes(ax, analysis.system, analysis.arguments.max_gain)
    caption = "Largest singular values, for the estimated plant and without its uncertainty."
    curve = "the curve"
    if len(analysis.models) > 1:
        curve = "the weighted curve"
        caption += " Each term should stay below its dashed inverse weight."
    if analysis.result.stable is False:
        return f"{caption} They bound nothing here, since the system is unstable."
    return f"{caption} The peak of {curve} is the gain at an infinite horizon."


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
    return (
        f"The order, {analysis.plant.order}, {origin}. A clear drop at the dotted line supports "
        "it; noise or rounding sets the level beyond."
    )
