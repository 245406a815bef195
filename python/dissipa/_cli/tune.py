"""``dissipa tune``: from a record and weights to a controller."""

from __future__ import annotations

import argparse
import json

import dissipa as dp
from dissipa._cli.analysis import assess, gathered_warnings, given_models
from dissipa._cli.arguments import (
    Commands,
    add_answer_arguments,
    add_reader_arguments,
    add_record_arguments,
    add_weight_arguments,
    count,
    load_model,
    load_plant,
)
from dissipa._cli.progress import Progress
from dissipa._cli.summary import as_json, as_text
from dissipa._cli.terminal import say

_EPILOG = """\
examples:
  dissipa tune run.csv --inputs u --outputs y --structure pi --ws "(0.5z - 0.45)/(z - 0.999)"
  dissipa tune run.csv --inputs u --outputs y --structure 3 --ws ws.json --wu 0.1 --json
  dissipa tune run.csv --inputs u --outputs y --structure "(z + 0.3)/(z - 1)" --ws ws.json

The exit status is that of analyze under the tuned controller, or 2 if none was found."""


def register(commands: Commands) -> None:
    """Add the sub-command."""
    parser = commands.add_parser(
        "tune",
        help="a stabilising controller with the least mixed-sensitivity gain",
        description="Search for the controller with the least gain from the reference r to\n"
        "[ws S; wu K S; wt T], with u = K (r - y).",
        usage="%(prog)s FILE... --inputs CHANNELS --outputs CHANNELS --structure KIND [options]",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_record_arguments(parser)
    loop = parser.add_argument_group("the loop")
    loop.add_argument(
        "--structure",
        required=True,
        metavar="KIND",
        help="pi, pid, an order, or a model to start from",
    )
    loop.add_argument("--seed", type=count, default=0, metavar="N", help="chooses the starts")
    add_weight_arguments(loop)
    add_answer_arguments(parser)
    add_reader_arguments(parser)
    parser.set_defaults(run=_run)


def _structure(text: str) -> object:
    if text.lower() in ("pi", "pid"):
        return text
    is_order = text.isascii() and text.isdigit() and len(text) < 10
    return int(text) if is_order else load_model("structure", text)


def _run(arguments: argparse.Namespace) -> int:
    with Progress(3) as progress, gathered_warnings() as raised:
        progress.begin("reading the record and finding the plant")
        weights, structure = given_models(arguments), _structure(arguments.structure)
        plant = load_plant(arguments)
        progress.begin("searching from several starts")
        ws, wu, wt = (weights.get(name) for name in ("ws", "wu", "wt"))
        tuned = dp.tune(plant, structure, ws, wu, wt, arguments.horizon, seed=arguments.seed)
        progress.begin("finding the gain and the margin")
        expression, equations = tuned.expression, tuned.difference_equations
        analysis = assess(arguments, plant, {"controller": tuned.controller, **weights}, raised)
    if arguments.json:
        written = {"controller": expression, "difference_equations": equations}
        written |= {name: getattr(tuned.controller, name).tolist() for name in "ABCD"}
        print(json.dumps(as_json(analysis) | written, allow_nan=False, indent=2))
    else:
        say(*as_text(analysis), "", "The controller:", f'  --controller "{expression}"')
        say("", "At each sample k, with e = r - y:", *(f"  {line}" for line in equations))
    return analysis.verdict.status
