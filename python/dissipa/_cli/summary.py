"""An analysis in short: as text, and as JSON."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import dissipa as dp
from dissipa._analyses import disk, margins, step
from dissipa._base.text import count
from dissipa._cli.analysis import Analysis, Robustness
from dissipa._cli.terminal import Exit

WORDS = {Exit.DONE: "pass", Exit.FAILED: "fail", Exit.OPEN: "open"}
_TERMS = {"ws": "ws S", "wu": "wu K S", "wt": "wt T"}
_WIDTH = 88


def _finite(value: Any) -> Any:
    """Return a number or an interval for JSON, with null for what is unbounded."""
    if isinstance(value, tuple):
        return [_finite(end) for end in value]
    return float(value) if value is not None and math.isfinite(value) else None


def _figure_as_json(value: float | None, interval: tuple[float, float] | None) -> dict[str, object]:
    return {"value": _finite(value), "interval": _finite(interval)}


def _robustness_as_json(found: Robustness | None) -> dict[str, object]:
    if found is None:
        return dict.fromkeys(("disk_margin", "peak_sensitivity", "loops"))
    loops = []
    for k, loop in enumerate(found.loops):
        figures = {name: (getattr(loop, name), ends) for name, ends in loop.intervals.items()}
        figures |= dict.fromkeys(step.FIGURES, (None, None))
        figures |= step.figures_of(found.step, k, k) if found.step else {}
        loops.append({name: _figure_as_json(*figure) for name, figure in figures.items()})
    ms = found.sensitivity
    return {
        "disk_margin": _figure_as_json(found.disk.value, found.disk.interval)
        | {"gain_margin": _finite(found.disk.gain_margin), "phase_margin": found.disk.phase_margin},
        "peak_sensitivity": _figure_as_json(ms.value, ms.interval)
        | {"frequency": ms.frequency, "frequency_hz": ms.frequency_hz},
        "loops": loops,
    }


def as_json(analysis: Analysis) -> dict[str, object]:
    """Return the object that ``--json`` prints."""
    plant, result, arguments = analysis.plant, analysis.result, analysis.arguments
    return {
        "verdict": WORDS[analysis.verdict.status],
        "gain": _finite(result.value),
        "interval": _finite(result.interval),
        "confidence": result.confidence,
        "horizon": "inf" if math.isinf(result.horizon) else int(result.horizon),
        "stable": result.stable,
        "max_gain": arguments.max_gain,
        "max_sensitivity": arguments.max_sensitivity,
        **_robustness_as_json(analysis.robustness),
        "order": plant.order,
        "dead_time": list(plant.dead_time),
        "samples": plant.samples,
        "dt": plant.dt,
        "exact": plant.exact,
        "warnings": list(analysis.warnings),
        "assumptions": list(analysis.assumptions),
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


def labelled(analysis: Analysis) -> tuple[list[str], list[str]]:
    """Return the names of the inputs and of the outputs, each with its unit."""
    names = [*analysis.arguments.inputs, *analysis.arguments.outputs]
    labels = [
        f"{name} ({unit})" if unit and unit not in name else name
        for name, unit in zip(names, analysis.record.units, strict=False)
    ]
    return labels[: analysis.plant.inputs], labels[analysis.plant.inputs :]


def main_facts(analysis: Analysis) -> dict[str, str]:
    """Return the figures behind the verdict, by their labels."""
    plant, found = analysis.plant, analysis.robustness
    rows = {} if analysis.gain_is_ms else {"gain": _peak(analysis.result, plant.dt)}
    if found is not None:
        rows["Ms"] = _peak(found.sensitivity, plant.dt)
        for k, (name, loop) in enumerate(zip(analysis.arguments.outputs, found.loops, strict=True)):
            figures = margins.described(loop)
            figures |= step.described(found.step, k, k) if found.step else {}
            several = len(found.loops) > 1
            for label, text in figures.items():
                if label != "Ms" and not (label == "final value" and text == "1"):
                    rows[f"{name}: {label}" if several else label] = text
        if found.disk.stable is not False:
            rows["disk margin"] = disk.describe(found.disk)
    times = (
        count(samples, "sample") if plant.dt is None else f"{samples * plant.dt:.4g} s"
        for samples in plant.dead_time
    )
    return rows | {"dead time": ", ".join(times)}


def other_facts(analysis: Analysis) -> dict[str, str]:
    """Return what the figures were found from."""
    plant, result, arguments = analysis.plant, analysis.result, analysis.arguments
    terms = "; ".join(term for flag, term in _TERMS.items() if flag in analysis.models)
    loop = f"r -> [{terms}]" if terms else "r -> S"
    record = f"{plant.samples} samples"
    if len(arguments.files) > 1:
        record += f" in {len(arguments.files)} files"
    if plant.dt is not None:
        record += f", dt {plant.dt:.6g} s"
    noise = f"noisy; brackets hold {100 * result.confidence:g} % intervals"
    return {
        "record": f"{record}, {'exact' if plant.exact else noise}",
        "system": f"closed loop, {loop}" if analysis.models else "the plant alone",
        "horizon": "inf" if math.isinf(result.horizon) else f"{int(result.horizon)} samples",
        "plant": f"{' -> '.join(map(', '.join, labelled(analysis)))}, order {plant.order}",
    }


def as_text(analysis: Analysis) -> list[str]:
    """Return the lines for a terminal."""
    first, last = main_facts(analysis), other_facts(analysis)
    width = max(map(len, [*first, *last])) + 2
    lines = [f"{WORDS[analysis.verdict.status].upper()}: {analysis.verdict.reason}.", ""]
    lines += [f"  {label:<{width}}{fact}" for label, fact in first.items()]
    notes = [f"Assumption: {text}" for text in analysis.assumptions]
    for note in notes + [f"Warning: {text}" for text in analysis.warnings]:
        lines += ["", *textwrap.wrap(note, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)]
    return [*lines, "", *(f"  {label:<{width}}{fact}" for label, fact in last.items())]
