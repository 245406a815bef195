"""An analysis in short: as text, and as JSON."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import dissipa as dp
from dissipa._analyses import disk, margins, step
from dissipa._base.notes import Note, codes_of
from dissipa._base.text import count, frequency_scale, frequency_unit
from dissipa._cli.analysis import Analysis, Robustness, Verdict
from dissipa._cli.terminal import Exit

WORDS = {Exit.DONE: "pass", Exit.FAILED: "fail", Exit.OPEN: "open", Exit.BAD_INPUT: "error"}
_TERMS = {"ws": "ws S", "wu": "wu K S", "wt": "wt T"}
_WIDTH = 88
_LONGEST_TITLE = 100


@dataclass(frozen=True)
class Summary:
    """What the terminal and the head of a report show. `first` and `last` are figures by label."""

    title: str
    verdict: Verdict
    first: dict[str, str]
    last: dict[str, str]
    assumptions: tuple[Note, ...]
    warnings: tuple[Note, ...]


def finite(value: Any) -> Any:
    """Return a number or an interval for JSON, with null for what is unbounded."""
    if isinstance(value, tuple):
        return [finite(end) for end in value]
    return float(value) if value is not None and math.isfinite(value) else None


def figure_as_json(value: float | None, interval: tuple[float, float] | None) -> dict[str, object]:
    """Return a figure and its interval for JSON."""
    return {"value": finite(value), "interval": None if value is None else finite(interval)}


def contradicted_as_json(plant: dp.DataPlant) -> list[dict[str, float]]:
    """Return the paths and bands in which the record contradicts the plant."""
    return [
        {"output": int(output), "input": int(column), "low": low, "high": high}
        for output, column, low, high in plant.diagnostics.contradicted.tolist()
    ]


def _disk_as_json(margin: dp.DiskMargin) -> dict[str, object]:
    span = {"gain_margin": finite(margin.gain_margin), "phase_margin": margin.phase_margin}
    return figure_as_json(margin.value, margin.interval) | span


def _robustness_as_json(found: Robustness | None) -> dict[str, object]:
    if found is None:
        return dict.fromkeys(("disk_margin", "diagonal_disk_margin", "peak_sensitivity", "loops"))
    loops = []
    for k, loop in enumerate(found.loops):
        figures = {name: (getattr(loop, name), ends) for name, ends in loop.intervals.items()}
        figures |= dict.fromkeys(step.FIGURES, (None, None))
        figures |= step.figures_of(found.step, k, k) if found.step else {}
        loops.append({name: figure_as_json(*figure) for name, figure in figures.items()})
    ms = found.sensitivity
    return {
        "disk_margin": _disk_as_json(found.disk),
        "diagonal_disk_margin": found.diagonal_disk and _disk_as_json(found.diagonal_disk),
        "peak_sensitivity": figure_as_json(ms.value, ms.interval)
        | {"frequency": ms.frequency, "frequency_hz": ms.frequency_hz},
        "loops": loops,
    }


def as_json(analysis: Analysis) -> dict[str, object]:
    """Return the object that ``--json`` prints."""
    plant, result, arguments = analysis.plant, analysis.result, analysis.arguments
    return {
        "verdict": WORDS[analysis.verdict.status],
        "gain": finite(result.value),
        "interval": finite(result.interval),
        "confidence": result.confidence,
        "horizon": "inf" if math.isinf(result.horizon) else int(result.horizon),
        "stable": result.stable,
        "max_gain": arguments.max_gain,
        "band": finite(arguments.band),
        "max_sensitivity": arguments.max_sensitivity,
        **_robustness_as_json(analysis.robustness),
        "order": plant.order,
        "dead_time": list(plant.dead_time),
        "samples": plant.samples,
        "dt": None if analysis.measured.unsampled else plant.dt,
        "exact": plant.exact,
        "contradicted": contradicted_as_json(plant),
        "warnings": list(analysis.warnings),
        "warning_codes": codes_of(analysis.warnings),
        "assumptions": list(analysis.assumptions),
        "assumption_codes": codes_of(analysis.assumptions),
    }


def _digits(value: float, interval: tuple[float, float] | None) -> int:
    """Return enough significant digits to tell the ends of the interval apart."""
    if interval is None or not interval[0] < interval[1]:
        return 8
    ratio = value / (interval[1] - interval[0])
    return min(2 + math.ceil(math.log10(ratio)), 10) if 100 < ratio < math.inf else 4


def _peak(result: dp.GainResult, dt: float | None) -> str:
    frequency = result.frequency if math.isinf(result.horizon) else None
    digits = _digits(result.value, result.interval)
    return margins.peak_text(result.value, result.interval, frequency, dt, digits)


def _main_facts(analysis: Analysis) -> dict[str, str]:
    """Return the figures behind the verdict, by their labels."""
    plant, found = analysis.plant, analysis.robustness
    rows = {} if analysis.gain_is_ms else {"gain": _peak(analysis.result, plant.dt)}
    if found is not None:
        rows["Ms"] = _peak(found.sensitivity, plant.dt)
        for k, (name, loop) in enumerate(zip(analysis.measured.outputs, found.loops, strict=True)):
            figures = margins.described(loop)
            figures |= step.described(found.step, k, k) if found.step else {}
            several = len(found.loops) > 1
            for label, text in figures.items():
                if label != "Ms" and not (label == "final value" and text == "1"):
                    rows[f"{name}: {label}" if several else label] = text
        if found.disk.stable is not False:
            rows["disk margin"] = disk.describe(found.disk)
            if found.diagonal_disk is not None:
                rows["diagonal disk margin"] = disk.describe(found.diagonal_disk)
    times = (
        count(samples, "sample") if plant.dt is None else f"{samples * plant.dt:.4g} s"
        for samples in plant.dead_time
    )
    return rows | {"dead time": ", ".join(times)}


def summary_of(analysis: Analysis) -> Summary:
    """Return the verdict with its figures, and what they were found from."""
    result, arguments = analysis.result, analysis.arguments
    terms = "; ".join(term for flag, term in _TERMS.items() if flag in analysis.models)
    loop = f"r -> [{terms}]" if terms else "r -> S"
    facts = analysis.measured.facts(len(arguments.files), result.confidence)
    last = {
        "record": facts["record"],
        "system": f"closed loop, {loop}" if analysis.models else "the plant alone",
        "horizon": "inf" if math.isinf(result.horizon) else f"{int(result.horizon)} samples",
        "plant": facts["plant"],
    }
    first = _main_facts(analysis)
    if arguments.band is not None:
        first["gain"] += f", {band_text(arguments.band, analysis.plant.dt)}"
    inputs, outputs = map(", ".join, analysis.measured.labels)
    title = f"The plant from {inputs} to {outputs}"
    if analysis.models:
        controller = textwrap.shorten(
            arguments.controller or "a tuned controller", _LONGEST_TITLE, placeholder="..."
        )
        title = f"{outputs} controlled through {inputs} by {controller}"
    return Summary(title, analysis.verdict, first, last, analysis.assumptions, analysis.warnings)


def band_text(band: tuple[float, float], dt: float | None) -> str:
    """Return 'from 10 to 200 Hz', with no more than the Nyquist frequency."""
    high = min(band[1], math.pi * frequency_scale(dt))
    return f"from {band[0]:.5g} to {high:.5g} {frequency_unit(dt)}"


def as_text(summary: Summary) -> list[str]:
    """Return the lines for a terminal."""
    width = max(map(len, [*summary.first, *summary.last])) + 2
    lines = [f"{WORDS[summary.verdict.status].upper()}: {summary.verdict.reason}.", ""]
    lines += [f"  {label:<{width}}{fact}" for label, fact in summary.first.items()]
    notes = [f"Assumption: {text}" for text in summary.assumptions]
    for note in notes + [f"Warning: {text}" for text in summary.warnings]:
        lines += ["", *textwrap.wrap(note, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)]
    return [*lines, "", *(f"  {label:<{width}}{fact}" for label, fact in summary.last.items())]
