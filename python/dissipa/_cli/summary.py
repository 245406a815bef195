"""An analysis in short: as text, and as JSON."""

from __future__ import annotations

import math
import textwrap

from dissipa._analyses.margins import DiskMargin, describe
from dissipa._cli.analysis import Analysis
from dissipa._cli.terminal import Exit

WORDS = {Exit.DONE: "pass", Exit.FAILED: "fail", Exit.OPEN: "open"}
_TERMS = {"ws": "ws S", "wu": "wu K S", "wt": "wt T"}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _margin(margin: DiskMargin) -> dict[str, object]:
    return {
        "value": _finite(margin.value),
        "interval": margin.interval and [_finite(x) for x in margin.interval],
        "gain_margin": _finite(margin.gain_margin),
        "phase_margin": margin.phase_margin,
    }


def as_json(analysis: Analysis) -> dict[str, object]:
    """Return the object that ``--json`` prints."""
    plant, result, arguments = analysis.plant, analysis.result, analysis.arguments
    return {
        "verdict": WORDS[analysis.verdict.status],
        "gain": _finite(result.value),
        "interval": None if result.interval is None else [_finite(x) for x in result.interval],
        "confidence": result.confidence,
        "horizon": "inf" if math.isinf(result.horizon) else int(result.horizon),
        "stable": result.stable,
        "max_gain": arguments.max_gain,
        "disk_margin": analysis.margin and _margin(analysis.margin),
        "order": plant.order,
        "dead_time": list(plant.dead_time),
        "samples": plant.samples,
        "dt": plant.dt,
        "exact": plant.exact,
        "warnings": list(analysis.warnings),
        "assumptions": list(result.assumptions),
    }


def _figure(value: float, digits: int) -> str:
    return f"{value:.{digits}g}" if math.isfinite(value) else "unbounded"


def _digits(value: float, interval: tuple[float, float] | None) -> int:
    """Return enough significant digits to tell the ends of the interval apart."""
    if interval is None or not interval[0] < interval[1]:
        return 8
    ratio = value / (interval[1] - interval[0])
    return min(2 + math.ceil(math.log10(ratio)), 10) if 100 < ratio < math.inf else 4


def facts(analysis: Analysis) -> dict[str, str]:
    """Return the figures behind the verdict, by their labels."""
    plant, result, arguments = analysis.plant, analysis.result, analysis.arguments
    digits = _digits(result.value, result.interval)
    gain = _figure(result.value, digits)
    if result.interval is not None:
        low, high = (_figure(bound, digits) for bound in result.interval)
        gain += f" ({100 * result.confidence:g} % interval: {low} to {high})"
    terms = "; ".join(term for flag, term in _TERMS.items() if flag in analysis.models)
    loop = f"r -> [{terms}]" if terms else "r -> S"
    signals = f"{', '.join(arguments.inputs)} -> {', '.join(arguments.outputs)}"
    structure = f"order {plant.order}"
    if any(plant.dead_time):
        structure += f", dead time {', '.join(map(str, plant.dead_time))} samples"
    record = f"{plant.samples} samples"
    if len(arguments.files) > 1:
        record += f" in {len(arguments.files)} files"
    if plant.dt is not None:
        record += f", dt {plant.dt:.6g} s"
    return {
        "gain": gain,
        **({"margin": f"disk {describe(analysis.margin)}"} if analysis.margin else {}),
        "horizon": "inf" if math.isinf(result.horizon) else f"{int(result.horizon)} samples",
        "system": f"closed loop, {loop}" if analysis.models else "the plant alone",
        "plant": f"{signals}, {structure}",
        "record": f"{record}, {'exact' if plant.exact else 'noisy'}",
    }


def as_text(analysis: Analysis) -> list[str]:
    """Return the lines for a terminal."""
    lines = [f"{WORDS[analysis.verdict.status].upper()}: {analysis.verdict.reason}.", ""]
    lines += [f"  {label:<9}{fact}" for label, fact in facts(analysis).items()]
    notes = [f"Assumption: {text}" for text in analysis.result.assumptions]
    for note in notes + [f"Warning: {text}" for text in analysis.warnings]:
        lines += ["", *textwrap.wrap(note, 88, subsequent_indent="  ")]
    return lines
