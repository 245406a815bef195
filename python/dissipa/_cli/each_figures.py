"""What a report shows of many plants: their curves over each other, with the worst on top."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import dissipa as dp
from dissipa._base.arguments import Array
from dissipa._base.text import frequency_scale, frequency_unit, time_unit
from dissipa._cli.analysis import Analysis
from dissipa._cli.each import Row, worst_of
from dissipa._cli.figures import Drawing, short
from dissipa._cli.loop_figures import loop_drawings, ms_limit
from dissipa._cli.plant_figures import plant_drawings
from dissipa._loops.magnitudes import frequency_grid, singular_values
from dissipa._plots.overlay import draw_overlay

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curve = tuple[Array, Array]


def each_sections(rows: list[Row]) -> dict[str, Iterator[Drawing]]:
    """Return the overlays, and then the usual plots of the worst file."""
    worst = worst_of(rows)
    if worst is None or isinstance(worst.outcome, str):
        return {}
    others = [row.outcome for row in rows if row is not worst and isinstance(row.outcome, Analysis)]
    name, own = os.path.basename(worst.file), worst.outcome
    return {
        "All plants": _overlays(own, others, short(name)),
        f"The worst: {name}": loop_drawings(own),
        f"The plant of {name}": plant_drawings(own.measured, own.result.confidence),
    }


def _overlays(worst: Analysis, others: list[Analysis], name: str) -> Iterator[Drawing]:
    dt = worst.plant.dt
    frequency = {"xlabel": f"frequency ({frequency_unit(dt)})", "xscale": "log"}
    # Seconds and samples share no axis.
    alike = [one for one in others if (one.plant.dt is None) == (dt is None)]
    apart = f" Files {'with' if dt is None else 'without'} a sample time are left out."
    size = "magnitude" if worst.plant.model.D.size == 1 else "largest singular value"

    def overlay(
        curve: Callable[[Analysis], Curve | None],
        limit: float | None,
        axis: dict[str, str],
        ax: Axes,
    ) -> str:
        curves = [found for one in alike if (found := curve(one)) is not None]
        draw_overlay(ax, curve(worst), curves, name, limit).set(**axis)
        caption = "Each line is the estimate from one file, without its uncertainty."
        caption += apart if len(alike) < len(others) else ""
        left_out = len(curves) < len(alike) or curve(worst) is None
        return caption + (" Unstable loops are left out." if left_out else "")

    linear = frequency | {"ylabel": size}
    if worst.models:
        yield Drawing("Sensitivity", partial(overlay, _sensitivity, ms_limit(worst), linear))
    if len(worst.models) != 1:
        title = "Weighted loop" if worst.models else "Gain"
        yield Drawing(title, partial(overlay, _whole, worst.arguments.max_gain, linear))
    if worst.models:
        time = {"xlabel": f"time ({time_unit(dt)})", "ylabel": "response of the first output"}
        yield Drawing("Step of the set point", partial(overlay, _step, None, time))
    yield Drawing("Plant", partial(overlay, _plant, None, linear | {"yscale": "log"}))


def _magnitude(analysis: Analysis, model: dp.Model) -> Curve:
    grid = frequency_grid(model, plants=[analysis.plant])
    return grid * frequency_scale(model.dt), singular_values(model, grid)[:, 0]


def _plant(analysis: Analysis) -> Curve:
    return _magnitude(analysis, analysis.plant.model)


def _whole(analysis: Analysis) -> Curve | None:
    return None if analysis.result.stable is False else _magnitude(analysis, analysis.system.model)


def _sensitivity(analysis: Analysis) -> Curve | None:
    loop = dp.mixed_sensitivity(analysis.plant, analysis.models["controller"]).model
    return _magnitude(analysis, loop) if loop.is_stable() else None


def _step(analysis: Analysis) -> Curve | None:
    step = analysis.robustness.step if analysis.robustness else None
    return None if step is None else (step.time, np.atleast_3d(step.values)[:, 0, 0])
