"""``dissipa inspect``: what the reader finds in a file."""

from __future__ import annotations

import argparse
import json
from typing import Any

from dissipa._base.errors import DataError
from dissipa._base.text import count
from dissipa._cli.arguments import Commands, add_reader_arguments, reader_options
from dissipa._cli.terminal import Exit, say
from dissipa._files import survey

_NAMED = 30
_EXAMPLES = """\
examples:
  dissipa inspect run.csv
  dissipa inspect capture.mat --json"""


def register(commands: Commands) -> None:
    """Add the sub-command."""
    summary = "the channels or traces of a measurement file, and their units"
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


def _show_response(response: dict[str, Any]) -> None:
    (low, high), unit = response["range"], response["range_unit"]
    read = "" if response["frequency_unit"] == unit else f" (read as {response['frequency_unit']})"
    lines = count(response["lines"], "line")
    say(f"Frequency response, {lines} from {low:.6g} to {high:.6g} {unit}{read}")
    names = max(len(text) for text in ["name", *(t["name"] for t in response["traces"])]) + 2
    say(f"{'trace':>6}  {'name':<{names}}read as")
    for trace in response["traces"]:
        form = "real and imaginary parts"
        if trace["phase_unit"]:
            form = f"magnitude ({trace['magnitude_unit']}) and phase ({trace['phase_unit']})"
        form += ", with deviations" if trace["deviations"] else ""
        form += f", missing at {count(trace['missing'], 'line')}" if trace["missing"] else ""
        say(f"{trace['trace']:>6}  {trace['name']:<{names}}{form}")
    say(*(f"Assumed: {text}" for text in response["assumptions"]))


def _show_channels(group: dict[str, Any]) -> None:
    if group["kind"] == "response":
        say(f"Frequency response, {count(group['samples'], 'line')}")
    else:
        step = "no sample time" if group["dt"] is None else f"sample time {group['dt']:.6g} s"
        say(f"{group['samples']} samples, {step}")
    if group["kind"] == "summary":
        say(f"A recorder's summary of {', '.join(group['names'])}, at depth {group['depth']}")
    channels = group["channels"]
    names = max(len(text) for text in ["channel", *group["names"]]) + 2
    units = max(len(text) for text in ["unit", *group["units"]]) + 2
    if channels:
        say(f"{'column':>6}  {'channel':<{names}}{'unit':<{units}}{'min':>13}{'max':>13}")
    for channel in channels:
        span = channel["error"] or f"{channel['min']:>13.6g}{channel['max']:>13.6g}"
        say(f"{channel['column']:>6}  {channel['name']:<{names}}{channel['unit']:<{units}}{span}")


def _show(group: dict[str, Any]) -> None:
    if group["response"]:
        _show_response(group["response"])
    else:
        _show_channels(group)
    if skipped := group["skipped"]:
        more = f", and {len(skipped) - _NAMED} more" if len(skipped) > _NAMED else ""
        say(f"Skipped: {', '.join(skipped[:_NAMED])}{more}")
    say(*(f"Assumed: {text}" for text in group["assumptions"]))
    say(*(f"Warning: {note}" for note in group["warnings"]))
    if group["error"]:
        say(f"Unusable: {group['error']}")


def _fault(group: dict[str, Any]) -> str | None:
    """Return why a group has no channel or trace that could be used."""
    faults: list[str | None] = [group["error"]]
    if not group["response"] and all(channel["error"] for channel in group["channels"]):
        faults += [channel["error"] for channel in group["channels"]]
    return next(filter(None, faults), None)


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
    if all(map(_fault, groups)):
        raise DataError(f"{arguments.file}: {_fault(main)}")
    return Exit.DONE
