"""What a report shows of the loop: Bode, Nyquist, the peaks against their limits, the step."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import dissipa as dp
from dissipa._analyses.step import plot_step
from dissipa._cli.analysis import Analysis
from dissipa._cli.figures import Drawing, short
from dissipa._cli.summary import band_text
from dissipa._loops.bode import plot_peak
from dissipa._loops.loop import tracking_parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TALL = 4.4


def loop_drawings(analysis: Analysis) -> Iterator[Drawing]:
    """Yield the plots behind the verdict."""
    found, outputs = analysis.robustness, analysis.measured.outputs
    if found is None:
        if analysis.arguments.max_gain is not None:
            yield Drawing("Gain against its limit", partial(_whole, analysis, "plant"))
        return
    places = [f", at {name}" if len(outputs) > 1 else "" for name in outputs]
    for loop, place in zip(found.loops, places, strict=True):
        yield Drawing(f"Bode plot of the open loop{place}", partial(_bode, analysis, loop), TALL)
        yield Drawing(f"Nyquist plot{place}", partial(_nyquist, analysis, loop), TALL)
    yield Drawing("Sensitivity", partial(_sensitivity, analysis))
    if len(analysis.models) > 1:
        yield Drawing("Weighted loop", partial(_whole, analysis, "weighted"))
        yield Drawing("Each term against its weight", partial(_terms, analysis))
    for k, place in enumerate(places):
        if found.step is not None:
            yield Drawing(f"Step of the set point{place}", partial(_step, found.step, k, outputs))


def ms_limit(analysis: Analysis) -> float | None:
    """Return the limit on the peak of the sensitivity, from whichever flag sets one."""
    arguments = analysis.arguments
    limits = (arguments.max_sensitivity, arguments.max_gain if analysis.gain_is_ms else None)
    return min((limit for limit in limits if limit is not None), default=None)


def _opened(analysis: Analysis) -> str:
    others = " The other loops are closed." if analysis.plant.outputs > 1 else ""
    return f"The plant times the controller.{others}"


def _bode(analysis: Analysis, loop: dp.Margins, ax: Axes) -> str:
    loop.plot(ax, kind="bode", max_sensitivity=ms_limit(analysis))
    marked = loop.crossover or loop.phase_crossover
    return _opened(analysis) + (" A dotted line marks where a margin is read." if marked else "")


def _nyquist(analysis: Analysis, loop: dp.Margins, ax: Axes) -> str:
    limit = ms_limit(analysis)
    loop.plot(ax, max_sensitivity=limit)
    caption = f"{_opened(analysis)} Positive frequencies, near -1."
    if limit is not None and loop.stable is not False:
        caption += " It has to stay outside the dashed circle."
    return caption


def _unstable(analysis: Analysis) -> str:
    unstable = analysis.result.stable is False
    return " It bounds nothing here, since the system is unstable." if unstable else ""


def _magnitude_of(name: str, channels: int) -> str:
    if channels == 1:
        return f"The magnitude of {name}."
    return f"The largest singular value of {name}, without its uncertainty."


def _sensitivity(analysis: Analysis, ax: Axes) -> str:
    limit, weight = ms_limit(analysis), None
    ws = tracking_parts(analysis.system)[2]
    if limit is None and isinstance(ws, dp.Model) and ws.D.size == 1:
        limit, weight = analysis.arguments.max_gain, ws
    loop = dp.mixed_sensitivity(analysis.plant, analysis.models["controller"])
    plot_peak(ax, loop, "S", limit, analysis.result.confidence, weight)
    caption = _magnitude_of("S", loop.outputs) + (_unstable(analysis) or " Its peak is Ms.")
    return caption + (" The limit is --max-gain over the weight ws." if weight and limit else "")


def _whole(analysis: Analysis, label: str, ax: Axes) -> str:
    system = analysis.system
    plot_peak(ax, system, label, analysis.arguments.max_gain, analysis.result.confidence)
    name = "the weighted loop" if analysis.models else "the plant"
    band = analysis.arguments.band
    within = f" {band_text(band, system.dt)}" if band else ""
    peak = f" Its peak{within} is the gain at an infinite horizon."
    return _magnitude_of(name, system.inputs * system.outputs) + (_unstable(analysis) or peak)


def _terms(analysis: Analysis, ax: Axes) -> str:
    analysis.system.plot(ax, max_gain=analysis.arguments.max_gain)
    return "Largest singular values of the estimate. Each dashed line is an inverse weight."


def _step(step: dp.StepResponse, source: int, outputs: list[str], ax: Axes) -> str:
    plot_step(ax, step, source, [short(name) for name in outputs])
    return "The linear model's response, so without any limit of the actuator."
