"""``dissipa analyze``: its arguments, and its output as text or JSON."""

from __future__ import annotations

import argparse
import json
import math
import textwrap

from .._arguments import CONFIDENCE
from ._analysis import Analysis, analyze
from ._arguments import (
    WEIGHTS,
    Commands,
    add_reader_arguments,
    add_record_arguments,
    confidence,
    horizon,
    positive,
)
from ._terminal import Exit, say

_EPILOG = """\
A MODEL is an expression in z or q, such as "0.5 + 0.1/(1 - z^-1)"; a matrix of them,
"[a, b; c, d]" or "diag(a, b)"; or a .json, .npz or .mat file that holds A, B, C, D.

examples:
  dissipa analyze run.dat --inputs 1 --outputs 2
  dissipa analyze run.csv --inputs u --outputs y --controller "(z+0.3)/(z-1)" --max-gain 2
  dissipa analyze a.csv b.csv --inputs u1,u2 --outputs y1,y2 --controller K.mat \\
      --ws "(0.5z - 0.45)/(z - 0.999)" --horizon 1e6 --json

exit status:
  0  done                              2  bad input
  1  unstable, or --max-gain exceeded  3  the data leave --max-gain or stability open"""
_WORDS = {Exit.DONE: "pass", Exit.FAILED: "fail", Exit.OPEN: "open"}
_TERMS = {"ws": "ws S", "wu": "wu K S", "wt": "wt T"}


def register(commands: Commands) -> None:
    """Add the sub-command."""
    parser = commands.add_parser(
        "analyze",
        help="the gain and stability of a recorded plant, alone or under a controller",
        description="Find the l2 gain and the stability of a recorded plant, or of its closed\n"
        "loop from the reference r to [ws S; wu K S; wt T], with u = K (r - y).",
        usage="%(prog)s FILE... --inputs CHANNELS --outputs CHANNELS [options]",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_record_arguments(parser)
    loop = parser.add_argument_group("the loop")
    loop.add_argument("--controller", metavar="MODEL", help="K; with no weight, ws is 1")
    for flag, target in WEIGHTS.items():
        loop.add_argument(f"--{flag}", metavar="MODEL", help=f"weight on {target}")
    answer = parser.add_argument_group("the answer")
    answer.add_argument(
        "--horizon", type=horizon, default=math.inf, metavar="N", help="samples, or inf (default)"
    )
    answer.add_argument("--max-gain", type=positive, metavar="G", help="fail above this gain")
    answer.add_argument(
        "--confidence",
        type=confidence,
        default=CONFIDENCE,
        metavar="P",
        help="level of the interval on a noisy record (default: %(default)s)",
    )
    answer.add_argument("--json", action="store_true", help="print one JSON object")
    add_reader_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    analysis = analyze(arguments)
    if arguments.json:
        print(json.dumps(_as_json(analysis), allow_nan=False, indent=2))
    else:
        say(*_as_text(analysis))
    return analysis.verdict.status


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _as_json(analysis: Analysis) -> dict[str, object]:
    plant, result, arguments = analysis.plant, analysis.result, analysis.arguments
    return {
        "verdict": _WORDS[analysis.verdict.status],
        "gain": _finite(result.value),
        "interval": None if result.interval is None else [_finite(x) for x in result.interval],
        "confidence": result.confidence,
        "horizon": "inf" if math.isinf(result.horizon) else int(result.horizon),
        "stable": result.stable,
        "max_gain": arguments.max_gain,
        "order": plant.order,
        "samples": plant.samples,
        "dt": plant.dt,
        "exact": plant.exact,
        "warnings": list(analysis.warnings),
    }


def _figure(value: float, digits: int) -> str:
    return f"{value:.{digits}g}" if math.isfinite(value) else "unbounded"


def _digits(value: float, interval: tuple[float, float] | None) -> int:
    """Return enough significant digits to tell the ends of the interval apart."""
    if interval is None or not interval[0] < interval[1]:
        return 8
    ratio = value / (interval[1] - interval[0])
    return min(2 + math.ceil(math.log10(ratio)), 10) if 100 < ratio < math.inf else 4


def _as_text(analysis: Analysis) -> list[str]:
    plant, result, arguments = analysis.plant, analysis.result, analysis.arguments
    digits = _digits(result.value, result.interval)
    gain = _figure(result.value, digits)
    if result.interval is not None:
        low, high = (_figure(bound, digits) for bound in result.interval)
        gain += f" ({100 * result.confidence:g} % interval: {low} to {high})"
    terms = "; ".join(term for flag, term in _TERMS.items() if flag in analysis.models)
    loop = f"r -> [{terms}]" if terms else "r -> S"
    signals = f"{', '.join(arguments.inputs)} -> {', '.join(arguments.outputs)}"
    record = f"{plant.samples} samples"
    if len(arguments.files) > 1:
        record += f" in {len(arguments.files)} files"
    if plant.dt is not None:
        record += f", dt {plant.dt:.6g} s"
    facts = {
        "gain": gain,
        "horizon": "inf" if math.isinf(result.horizon) else f"{int(result.horizon)} samples",
        "system": f"closed loop, {loop}" if analysis.models else "the plant alone",
        "plant": f"{signals}, order {plant.order}",
        "record": f"{record}, {'exact' if plant.exact else 'noisy'}",
    }
    lines = [f"{_WORDS[analysis.verdict.status].upper()}: {analysis.verdict.reason}.", ""]
    lines += [f"  {label:<9}{fact}" for label, fact in facts.items()]
    for warning in analysis.warnings:
        lines += ["", *textwrap.wrap(f"Warning: {warning}", 88, subsequent_indent="  ")]
    return lines
