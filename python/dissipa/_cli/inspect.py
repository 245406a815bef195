"""``dissipa inspect``: what the reader finds in a file."""

from __future__ import annotations

import argparse
import json
from typing import Any

from dissipa._base.errors import DataError
from dissipa._cli.arguments import Commands, add_reader_arguments, reader_options
from dissipa._cli.terminal import Exit, say
from dissipa._files import survey

_EXAMPLES = """\
examples:
  dissipa inspect run.csv
  dissipa inspect capture.mat --json"""


def register(commands: Commands) -> None:
    """Add the sub-command."""
    summary = "the channels, units and sample time of a measurement file"
    parser = commands.add_parser(
        "inspect",
        help=summary,
        description=f"Show {summary}.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="a measurement file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reader_arguments(parser)
    parser.set_defaults(run=_run)


def _show(group: dict[str, Any]) -> None:
    step = "no sample time" if group["dt"] is None else f"sample time {group['dt']:.6g} s"
    say(f"{group['samples']} samples, {step}")
    channels = group["channels"]
    names = max(len(text) for text in ["channel", *group["names"]]) + 2
    units = max(len(text) for text in ["unit", *group["units"]]) + 2
    if channels:
        say(f"{'column':>6}  {'channel':<{names}}{'unit':<{units}}{'min':>13}{'max':>13}")
    for channel in channels:
        span = channel["error"] or f"{channel['min']:>13.6g}{channel['max']:>13.6g}"
        say(f"{channel['column']:>6}  {channel['name']:<{names}}{channel['unit']:<{units}}{span}")
    say(*(f"Warning: {note}" for note in group["warnings"]))
    if group["error"]:
        say(f"Unusable: {group['error']}")


def _run(arguments: argparse.Namespace) -> int:
    main, groups = survey(arguments.file, **reader_options(arguments))
    if arguments.json:
        print(json.dumps({"file": arguments.file, **main, "groups": groups}, indent=2))
    else:
        say(arguments.file)
        for group in groups:
            if len(groups) > 1:
                say(
                    "",
                    f"Group {group['group']}" + (f": {group['title']}" if group["title"] else ""),
                )
            _show(group)
    if all(group["error"] for group in groups):
        raise DataError(f"{arguments.file}: {main['error']}")
    return Exit.DONE
