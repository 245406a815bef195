"""``dissipa tune``: from a record and weights to a controller."""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import replace

import numpy as np

import dissipa as dp
from dissipa._base.arguments import same_sample_time
from dissipa._base.errors import gathering
from dissipa._base.notes import Note
from dissipa._cli.analysis import Verdict, assess, given_models
from dissipa._cli.arguments import (
    Commands,
    add_answer_arguments,
    add_each_argument,
    add_reader_arguments,
    add_record_arguments,
    add_weight_arguments,
    count,
    gain,
    load_model,
)
from dissipa._cli.each import Row, for_each_file, rows_as_json, summary_of_rows
from dissipa._cli.measured import Measured, load_measured
from dissipa._cli.progress import Progress
from dissipa._cli.summary import WORDS, as_json, as_text, summary_of
from dissipa._cli.terminal import Exit, say
from dissipa._design.parameters import as_expression, described, loops_of

_EPILOG = """\
examples:
  dissipa tune run.csv --inputs u --outputs y --structure pid --max-sensitivity 1.6
  dissipa tune run.csv --inputs u --outputs y --structure pi --ws "(0.5z - 0.45)/(z - 0.999)"
  dissipa tune run.csv --inputs u --outputs y --structure 3 --ws ws.json --wu 0.1 --json
  dissipa tune run.csv --inputs u --outputs y --structure "(z + 0.3)/(z - 1)" --ws ws.json

The exit status is that of analyze under the tuned controller. It is 3 if the record does not
support that controller, and 2 if none was found."""


def register(commands: Commands) -> None:
    """Add the sub-command."""
    parser = commands.add_parser(
        "tune",
        help="the fastest PI or PID within a peak sensitivity, or the least weighted gain",
        description="With --max-sensitivity, search for the PI or PID with the most integral gain\n"
        "within that limit. With weights, search for the controller with the least gain from the\n"
        "reference r to [ws S; wu K S; wt T], with u = K (r - y).",
        usage="%(prog)s FILE... --inputs CHANNELS --outputs CHANNELS --structure KIND [options]",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_record_arguments(parser)
    add_each_argument(parser)
    loop = parser.add_argument_group("the loop")
    loop.add_argument(
        "--structure",
        required=True,
        metavar="KIND",
        help="pi, pid, an order, or a model to start from",
    )
    loop.add_argument("--diagonal", action="store_true", help="pair input i with output i alone")
    loop.add_argument(
        "--max-noise-gain",
        type=lambda text: math.inf if text.lower() == "inf" else gain(text),
        metavar="G",
        help="the limit on the peak of K S, or inf (default for a PID: ten times Kp)",
    )
    loop.add_argument("--seed", type=count, default=0, metavar="N", help="chooses the starts")
    add_weight_arguments(loop)
    add_answer_arguments(parser)
    add_reader_arguments(parser)
    parser.set_defaults(run=_run, band=None, controller=None)


def _structure(text: str) -> object:
    if text.lower() in ("pi", "pid"):
        return text
    is_order = text.isascii() and text.isdigit() and len(text) < 10
    return int(text) if is_order else load_model("structure", text)


def _limit_on_ms(arguments: argparse.Namespace, weighted: bool) -> float | None:
    """Return the stricter limit: without weights, the gain is the peak of the sensitivity."""
    limits = (arguments.max_sensitivity, None if weighted else arguments.max_gain)
    return min((limit for limit in limits if limit is not None), default=None)


def _units(
    arguments: argparse.Namespace, progress: Progress
) -> list[tuple[argparse.Namespace, Measured, list[Note]]]:
    """Return each plant with its arguments and warnings. The controller has to serve them all."""

    def load(own: argparse.Namespace) -> tuple[argparse.Namespace, Measured, list[Note]]:
        with gathering() as caught:
            return own, load_measured(own, needs_dt=True), caught

    if not arguments.each:
        return [load(arguments)]
    found = for_each_file(arguments, load, lambda unit: unit[1], progress)
    faults = [
        f"{file}: {one}"
        for file, one in zip(arguments.files, found, strict=True)
        if isinstance(one, str)
    ]
    if faults:
        raise dp.DataError(f"{' '.join(faults)} Mend that, or leave the file out.")
    units = [one for one in found if not isinstance(one, str)]
    _check_sample_times(arguments.files, [measured.plant.dt for _, measured, _ in units])
    return units


def _check_sample_times(files: list[str], times: list[float | None]) -> None:
    def stated(dt: float | None) -> str:
        return "no sample time" if dt is None else f"a sample time of {dt:g} s"

    first = times[0]
    for file, dt in zip(files, times, strict=True):
        if not same_sample_time(dt or 0, first or 0):
            raise dp.DataError(
                f"{files[0]} has {stated(first)}, but {file} has {stated(dt)}. A controller runs "
                "at one rate: give records at that rate, and --dt for those without a time column."
            )


def _run(arguments: argparse.Namespace) -> int:
    with Progress(3) as progress, gathering() as raised:
        progress.begin("reading the record and finding the plant")
        weights, structure = given_models(arguments), _structure(arguments.structure)
        units = _units(arguments, progress)
        progress.begin("searching from several starts")
        tuned = dp.tune(
            [measured.plant for _, measured, _ in units],
            structure,
            weights.get("ws"),
            weights.get("wu"),
            weights.get("wt"),
            arguments.horizon,
            max_sensitivity=_limit_on_ms(arguments, bool(weights)),
            max_noise_gain=arguments.max_noise_gain,
            diagonal=arguments.diagonal,
            seed=arguments.seed,
            confidence=arguments.confidence,
        )
        progress.begin("finding the gain and the margins")
        expression, equations = tuned.expression, tuned.difference_equations
        models = {"controller": tuned.controller, **weights}
        # A code that no one plant's gain has is the search's.
        of_plants = {note.code for gain in tuned.each for note in gain.warnings + gain.assumptions}
        doubts = [note for note in raised if note.code not in of_plants]
        unsupported = [note for note in doubts if note.code == "unsupported_tuning"]
        notes = tuple(note for note in tuned.assumptions if note.code not in of_plants)
        analyses = []
        for own, measured, warnings in units:
            with gathering() as caught:
                caught += [*unsupported, *warnings, *doubts]
                analyses.append(assess(own, measured, models, caught, notes))
    rows = list(map(Row, arguments.files, analyses))
    summary = summary_of_rows(rows) if arguments.each else summary_of(analyses[0])
    if unsupported:
        # Its sentence starts with the advice not to use the controller.
        reason = unsupported[0][0].lower() + unsupported[0][1:].removesuffix(".")
        summary = replace(summary, verdict=Verdict(Exit.OPEN, reason))
    if arguments.json:
        written = {"controller": expression, "difference_equations": equations}
        written |= {name: getattr(tuned.controller, name).tolist() for name in "ABCD"}
        whole = rows_as_json(rows) if arguments.each else as_json(analyses[0])
        whole |= written | {"parameters": tuned.parameters}
        whole["verdict"] = WORDS[summary.verdict.status]
        print(json.dumps(whole, allow_nan=False, indent=2, default=np.ndarray.tolist))
    else:
        say(*as_text(summary), "", "The controller:", *_gains(tuned, units[0][1].outputs))
        say(f'  --controller "{expression}"')
        say("", "At each sample k, with e = r - y:", *(f"  {line}" for line in equations))
    return summary.verdict.status


def _gains(tuned: dp.TuningResult, outputs: list[str]) -> list[str]:
    """Return the lines that give a PI or PID in the engineer's terms."""
    loops, dt = loops_of(tuned.parameters), tuned.controller.dt
    lines = [
        f"  {f'{name}: ' if len(loops) > 1 else ''}{described(loop, dt)}"
        for name, loop in zip(outputs, loops, strict=False)
    ]
    # An expression in s needs a sample time, and no corner above the Nyquist frequency.
    if loops and dt and loops[0].get("filter_time", math.inf) > dt / math.pi:
        lines.append(f'  that is "{as_expression(loops)}" under Tustin\'s method, or exactly')
    return lines
