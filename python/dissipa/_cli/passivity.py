"""``dissipa passivity``: the indices of a plant, and the bands in which it is not passive."""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import dissipa as dp
from dissipa._analyses.results import plot_supply, violation_table
from dissipa._base.arguments import Array
from dissipa._base.errors import gathering
from dissipa._base.notes import Note, codes_of
from dissipa._base.text import frequency_scale, frequency_unit, with_interval
from dissipa._cli.analysis import Verdict, objection_to
from dissipa._cli.arguments import (
    Commands,
    add_band_argument,
    add_output_arguments,
    add_reader_arguments,
    add_record_arguments,
)
from dissipa._cli.figures import Drawing
from dissipa._cli.measured import Measured, load_measured
from dissipa._cli.plant_figures import plant_drawings
from dissipa._cli.progress import Progress
from dissipa._cli.report import report, report_file
from dissipa._cli.summary import (
    WORDS,
    Summary,
    as_text,
    band_text,
    contradicted_as_json,
    figure_as_json,
    finite,
)
from dissipa._cli.terminal import Exit, say
from dissipa._loops.bode import measured_if_any
from dissipa._plots.supply import add_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EPILOG = """\
examples:
  dissipa passivity run.csv --inputs force --outputs velocity
  dissipa passivity impedance.csv --band 10 2000 --report passivity.html

exit status:
  0  passive      2  bad input
  1  not passive  3  the data leave it open"""
_MOST_LISTED = 12
# The top of the band, and a response there that has all but vanished: shares of the Nyquist
# frequency and of the peak.
_NEAR_NYQUIST = 0.8
_VANISHED = 0.02


@dataclass(frozen=True)
class _Findings:
    measured: Measured
    band: tuple[float, float] | None
    result: dp.DissipativityResult  # Its margin is the input index.
    output_index: dp.PassivityResult
    violations: Array  # As `violation_table` has them.


def register(commands: Commands) -> None:
    """Add the sub-command."""
    parser = commands.add_parser(
        "passivity",
        help="whether a recorded plant is passive, and in which bands it is not",
        description="Find the input and output passivity indices of a plant with as many outputs "
        "as\ninputs, and the bands in which it gives out energy.",
        usage="%(prog)s FILE... [--inputs CHANNELS --outputs CHANNELS] [options]",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_record_arguments(parser)
    answer = parser.add_argument_group("the answer")
    add_band_argument(answer)
    add_output_arguments(answer)
    answer.add_argument("--report", metavar="OUT.html", help="also write a page with plots")
    add_reader_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    target = None if arguments.report is None else report_file(arguments)
    with Progress(2 + (target is not None)) as progress:
        with gathering() as caught:
            progress.begin("reading the record and finding the plant")
            measured = load_measured(arguments, needs_dt=False)
            progress.begin("finding the indices and the bands")
            found = _findings(measured, arguments)
        summary = _summary(found, len(arguments.files), tuple(dict.fromkeys(caught)))
        if target is not None:
            progress.begin("drawing the report")
            sections = {
                "Passivity": [
                    Drawing("Real part", partial(_real_part, found)),
                ],
                "The plant": plant_drawings(measured, arguments.confidence),
            }
            target.write(report(summary, arguments, sections, {}))
    if arguments.json:
        print(json.dumps(_as_json(found, summary), allow_nan=False, indent=2))
    else:
        say(*as_text(summary), *(() if target is None else ("", f"Report: {arguments.report}")))
    return summary.verdict.status


def _findings(measured: Measured, arguments: argparse.Namespace) -> _Findings:
    plant, level = measured.plant, arguments.confidence
    band = arguments.band or (measured.span() if measured.unsampled else None)
    index = dp.passivity_index(plant, kind="output", band=band, confidence=level)
    result = dp.check_dissipativity(plant, dp.Supply.passivity(), band=band, confidence=level)
    return _Findings(measured, band, result, index, violation_table(result))


def _unseen(found: _Findings) -> Array:
    """Return the unexcited bands, in the unit of the violations."""
    plant = found.measured.plant
    return plant.diagnostics.unexcited_bands[: 0 if plant.exact else None] * frequency_scale(
        plant.dt
    )


def _verdict(found: _Findings) -> Verdict:
    result, dt = found.result, found.measured.plant.dt
    where = f" {band_text(found.band, dt)}" if found.band else ""
    low, high = found.band or (0, math.inf)
    if objection := objection_to(result, "passivity"):
        return objection
    if result.holds is False:
        unstable = result.stable is False and math.isinf(result.margin)
        return Verdict(
            Exit.FAILED, "the plant is unstable" if unstable else f"the plant is not passive{where}"
        )
    if result.holds is None:
        return Verdict(Exit.OPEN, f"the data leave open whether the plant is passive{where}")
    for unseen in _unseen(found):
        if unseen[0] < high and low < unseen[1]:
            return Verdict(
                Exit.OPEN,
                f"the plant is passive where the data show it, but they show nothing "
                f"{band_text(unseen, dt)}; --band leaves that out",
            )
    return Verdict(Exit.DONE, f"the plant is passive{where}")


def _causes(found: _Findings) -> list[Note]:
    """Return remarks on what sampling, and not the plant, does to the verdict."""
    plant, result = found.measured.plant, found.result
    if found.measured.unsampled:
        return []
    remarks = []
    if len(held := found.violations[found.violations[:, 6] > 0]) and result.holds is False:
        remarks.append(
            Note(
                "hold_delay",
                "The half-sample delay of the hold is what breaks passivity "
                f"{band_text((held[0, 0], held[-1, 1]), plant.dt)}: without it the phase stays "
                "within 90 degrees there. The continuous plant may well be passive, and a shorter "
                "sample time moves this band up.",
            )
        )
    low, high = result.interval or (result.margin, result.margin)
    if (result.frequency or 0) > _NEAR_NYQUIST * math.pi and math.isfinite(result.margin):
        sizes = np.abs(
            plant.model.response(np.linspace(0.01, 1, 200) * math.pi * frequency_scale(plant.dt))
        )
        small = _VANISHED * np.max(sizes, where=np.isfinite(sizes), initial=0)
        if result.holds is not False and max(sizes[-1].max(), -low, high) <= small:
            remarks.append(
                Note(
                    "vanishes_at_nyquist",
                    "The real part only tends to zero at the Nyquist frequency, where the response "
                    "vanishes. So the input index is zero, and any noise leaves its sign open. "
                    "--band judges the frequencies below.",
                )
            )
    return remarks


def _summary(found: _Findings, files: int, doubts: tuple[Note, ...]) -> Summary:
    result, index, dt = found.result, found.output_index, found.measured.plant.dt

    def figure(value: float, of: dp.DissipativityResult | dp.PassivityResult) -> str:
        at = (
            ""
            if of.frequency is None
            else f", at {of.frequency * frequency_scale(dt):.4g} {frequency_unit(dt)}"
        )
        return with_interval(value, of.interval) + at

    first = {
        "input index": figure(result.margin, result),
        "output index": figure(index.value, index),
    }
    for number, row in enumerate(found.violations[:_MOST_LISTED], 1):
        low, high = (with_interval(row[k], tuple(row[2 + 2 * k : 4 + 2 * k])) for k in (0, 1))
        guess = any(start <= row[0] and row[1] <= end for start, end in _unseen(found))
        label = "not passive" if len(found.violations) == 1 else f"not passive, {number}"
        first[label] = f"{low} to {high} {frequency_unit(dt)}{', extrapolated' if guess else ''}"
    if (more := len(found.violations) - _MOST_LISTED) > 0:
        first["and"] = f"{more} more bands, which --json lists"
    inputs, outputs = map(", ".join, found.measured.labels)
    return Summary(
        f"Passivity from {inputs} to {outputs}",
        _verdict(found),
        first,
        found.measured.facts(files, result.confidence),
        result.assumptions,
        (*_causes(found), *doubts),
    )


def _as_json(found: _Findings, summary: Summary) -> dict[str, object]:
    plant, result, index = found.measured.plant, found.result, found.output_index
    intervals = None if result.interval is None else found.violations[:, 2:6].reshape(-1, 2, 2)
    return {
        "verdict": WORDS[summary.verdict.status],
        "input_index": figure_as_json(result.margin, result.interval),
        "output_index": figure_as_json(index.value, index.interval),
        "violations": found.violations[:, :2].tolist(),
        "violation_intervals": None if intervals is None else intervals.tolist(),
        "band": finite(found.band),
        "frequency_unit": frequency_unit(plant.dt),
        "confidence": result.confidence,
        "stable": result.stable,
        "order": plant.order,
        "samples": plant.samples,
        "dt": None if found.measured.unsampled else plant.dt,
        "exact": plant.exact,
        "contradicted": contradicted_as_json(plant),
        "warnings": list(summary.warnings),
        "warning_codes": codes_of(summary.warnings),
        "assumptions": list(summary.assumptions),
        "assumption_codes": codes_of(summary.assumptions),
    }


def _real_part(found: _Findings, ax: Axes) -> str:
    plot_supply(ax, found.result, found.violations[:, :2], "real part")
    several, lines = found.measured.plant.inputs > 1, measured_if_any(found.measured.plant)
    if lines is not None and not several:
        add_points(ax, lines.frequencies, lines.values[:, 0, 0].real)
    name = (
        "The least eigenvalue of the response's Hermitian part"
        if several
        else "The real part of the response"
    )
    return f"{name}. The plant is not passive where it is negative."
