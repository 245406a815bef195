"""The ``dissipa`` command. Each sub-command is a module with a `register` function."""

from __future__ import annotations

import argparse
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from dissipa._base.errors import DataError, ModelError
from dissipa._cli import analyze, config, demo, inspect, passivity, tune
from dissipa._cli.arguments import attach_signed_values
from dissipa._cli.terminal import Exit, say

_COMMANDS = (demo, inspect, analyze, passivity, tune, config)
_EXAMPLES = """\
examples:
  dissipa demo
  dissipa inspect run.csv
  dissipa analyze run.csv --inputs u --outputs y --controller "pid(4, ti=120)"
  dissipa analyze --help"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"{self.prog}: error: {message}", f"See '{self.prog} --help'.", file=sys.stderr)
        raise SystemExit(Exit.BAD_INPUT)


def _parser() -> argparse.ArgumentParser:
    from dissipa import __version__

    parser = _Parser(
        prog="dissipa",
        description="Closed-loop gains from a measured record of the plant.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dissipa {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.register(commands)
    return parser


def _run(argv: Sequence[str]) -> int:
    try:
        arguments = _parser().parse_args(attach_signed_values(argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    arguments.words = list(argv)
    return int(arguments.run(arguments))


def _discard_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    with open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    try:
        with warnings.catch_warnings():
            # The commands list dissipa's own warnings, and those of libraries are of no use here.
            warnings.simplefilter("ignore")
            status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except (DataError, ModelError) as error:
        say(f"dissipa: error: {error}", file=sys.stderr)
        return Exit.BAD_INPUT
    except MemoryError:
        say("dissipa: error: Out of memory. Use a shorter record.", file=sys.stderr)
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        say("dissipa: interrupted", file=sys.stderr)
        return Exit.INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return Exit.BROKEN_PIPE
    except OSError as error:
        say(f"dissipa: error: {error}", file=sys.stderr)
        _discard_output()
        return Exit.BAD_INPUT
    except Exception:
        # Left to Python, a bug would exit with 1 and pass for a verdict on the loop.
        say(*traceback.format_exc().splitlines(), "This is a bug in dissipa.", file=sys.stderr)
        return Exit.BUG
    return status
