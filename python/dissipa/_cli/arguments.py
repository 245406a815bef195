"""Arguments that sub-commands share, and the plants and models that they describe."""

from __future__ import annotations

import argparse
import csv
import dataclasses
import math
import os
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import dissipa as dp
from dissipa._base.arguments import CONFIDENCE, checked_confidence
from dissipa._base.errors import ModelError
from dissipa._files import read_model
from dissipa._files.models import MODEL_READERS
from dissipa._files.tables.options import UNITS, Options

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"  # noqa: SLF001

WEIGHTS = {"ws": "the sensitivity S", "wu": "the control effort K S", "wt": "T = I - S"}
_SIGNED_FLAGS = (
    *("--controller", "--structure", *(f"--{name}" for name in WEIGHTS)),
    *("--inputs", "--outputs", "--reference", "--max-gain", "--max-noise-gain"),
    "--max-sensitivity",
    "--columns",
)
_READER_OPTIONS = [field.name for field in dataclasses.fields(Options)]
_MAX_HORIZON = 10**12
_MAX_DECIBELS = 6000  # The range of a double.


def attach_signed_values(argv: Sequence[str]) -> list[str]:
    """Join a value like ``-z/(z-1)`` or ``-e`` to its flag, or argparse would take it for one."""
    joined: list[str] = []
    for word in argv:
        if joined and joined[-1] in _SIGNED_FLAGS and word[:1] == "-" and word[:2] != "--":
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def positive(text: str) -> float:
    """Read a finite number above zero."""
    if not 0 < _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number like 0.5 or 1e-3")
    return float(text)


def gain(text: str) -> float:
    """Read a factor, or decibels such as 6dB."""
    number = text.strip().lower()
    value = _number(number)
    if number.endswith("db") and abs(decibels := _number(number[:-2])) < _MAX_DECIBELS:
        value = 10 ** (decibels / 20)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number like 2, or like 6dB")
    return value


def confidence(text: str) -> float:
    """Read the level of an interval."""
    try:
        return checked_confidence(_number(text))
    except ModelError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a probability from 0.5 to 0.9999, like 0.95"
        ) from None


def count(text: str) -> int:
    """Read a whole number from zero."""
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 999999999")
    return int(text)


def horizon(text: str) -> float:
    """Read a number of samples, or inf."""
    if text.lower() in ("inf", "infinity"):
        return math.inf
    value = _number(text)
    if not (1 <= value <= _MAX_HORIZON and value.is_integer()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 1e12, or inf")
    return int(value)


def channels(text: str) -> list[str]:
    """Read names or column numbers between commas. A name with a comma goes in double quotes."""
    try:
        names = [name.strip() for name in next(csv.reader([text], skipinitialspace=True))]
    except csv.Error:
        names = []
    if not names or not all(names):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of channels like u1,u2 or 2,3")
    return names


def add_record_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the files and channels of a plant."""
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="one file for each experiment, or a frequency response, or a recorder's summary",
    )
    group = parser.add_argument_group("the plant")
    for side in ("inputs", "outputs"):
        group.add_argument(
            f"--{side}",
            type=channels,
            action="extend",
            metavar="CHANNELS",
            help=f"its {side}: names or column numbers from 1, separated by commas; -e and 2*e "
            "scale a channel",
        )
    group.add_argument("--dt", type=positive, help="sample time in seconds (default: the file's)")
    group.add_argument("--order", type=count, metavar="N", help="its order (default: found)")
    group.add_argument("--depth", type=count, metavar="N", help="Hankel depth (default: found)")
    group.add_argument(
        "--feedthrough",
        action=argparse.BooleanOptionalAction,
        help="whether an input reaches an output within the same sample (default: found)",
    )
    group.add_argument(
        "--rest",
        action=argparse.BooleanOptionalAction,
        help="whether each experiment starts in equilibrium (default: found)",
    )
    group.add_argument(
        "--stable",
        action=argparse.BooleanOptionalAction,
        help="whether the plant is known to be stable (default: found)",
    )
    group.add_argument(
        "--reference",
        type=channels,
        action="extend",
        metavar="CHANNELS",
        help="the excitation from outside the loop, free of the noise",
    )
    group.add_argument(
        "--held",
        action=argparse.BooleanOptionalAction,
        help="whether a frequency response includes the hold (default), or is a continuous plant's",
    )


def add_each_argument(parser: argparse.ArgumentParser) -> None:
    """Add the choice of one plant for each file."""
    parser.add_argument("--each", action="store_true", help="every file is a plant of its own")


class _Band(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        ends = [_number(word) for word in re.split("[,: ]+", " ".join(values).strip())]
        if len(ends) != 2 or not 0 <= ends[0] < ends[1]:
            parser.error(
                f"--band takes two ascending frequencies, like 10 200, not {' '.join(values)!r}"
            )
        namespace.band = tuple(ends)


def add_band_argument(group: argparse._ArgumentGroup) -> None:
    """Add the frequencies that an answer is limited to."""
    group.add_argument(
        "--band",
        nargs="+",
        action=_Band,
        metavar=("LOW", "HIGH"),
        help="count only these frequencies: Hz, or rad/sample without a sample time",
    )


def add_weight_arguments(loop: argparse._ArgumentGroup) -> None:
    """Add the weights of the loop."""
    for flag, target in WEIGHTS.items():
        loop.add_argument(f"--{flag}", metavar="MODEL", help=f"weight on {target}")


def add_answer_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add what is asked of the gain, and return that group."""
    answer = parser.add_argument_group("the answer")
    answer.add_argument(
        "--horizon", type=horizon, default=math.inf, metavar="N", help="samples, or inf (default)"
    )
    answer.add_argument(
        "--max-gain", type=gain, metavar="G", help="fail above this gain, such as 2 or 6dB"
    )
    answer.add_argument(
        "--max-sensitivity", type=gain, metavar="MS", help="the limit on the peak of S"
    )
    add_output_arguments(answer)
    return answer


def add_output_arguments(answer: argparse._ArgumentGroup) -> None:
    """Add the level of the intervals, and the form of the output."""
    answer.add_argument(
        "--confidence",
        type=confidence,
        default=CONFIDENCE,
        metavar="P",
        help="level of the interval on a noisy record (default: %(default)s)",
    )
    answer.add_argument("--json", action="store_true", help="print one JSON object")


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `read_record`."""
    group = parser.add_argument_group("reading files (needed only where an error asks for one)")
    group.add_argument("--separator", metavar="CHAR", help="a character, 'tab' or 'space'")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="a code page, such as cp1251")
    group.add_argument(
        "--skip-rows", type=count, default=0, metavar="N", help="rows to ignore at the top"
    )
    group.add_argument("--time", metavar="CHANNEL", help="the time column, or 'none'")
    group.add_argument(
        "--group", metavar="NAME", help="a sheet, segment or time base, or its number"
    )
    group.add_argument(
        "--gaps", action="store_true", help="split the record at lost rows and at empty cells"
    )
    group.add_argument(
        "--resample",
        nargs="?",
        const=True,
        type=positive,
        metavar="SECONDS",
        help="put uneven or multi-rate channels at one rate (default: the slowest output's)",
    )
    for part, units in UNITS.items():
        group.add_argument(f"--{part}-unit", choices=units, help=f"of a response's {part}")
    group.add_argument(
        "--columns", metavar="PARTS", help="of a response, like frequency,magnitude,phase"
    )


def reader_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `read_record`."""
    return {name: getattr(arguments, name) for name in _READER_OPTIONS}


def input_files(arguments: argparse.Namespace) -> list[str]:
    """Return the records, and those of the models that are files."""
    models = (getattr(arguments, flag, None) for flag in ("controller", *WEIGHTS))
    return [*arguments.files, *(text for text in models if text and os.path.isfile(text))]


def load_model(flag: str, text: str) -> dp.Model:
    """Return the model in an expression or a file. Errors name the flag that gave it."""
    suffix = os.path.splitext(text)[1].lower()
    try:
        # An expression has no suffix of letters, so a stray file named "1" or "z" changes nothing.
        if suffix in MODEL_READERS or (len(suffix) > 2 and suffix[1:].isalpha()):
            (a, b, c, d), dt = read_model(text)
            return dp.ss(a, b, c, d, dt=dt)
        return dp.parse_model(text)
    except ModelError as error:
        shown = text if len(text) <= 60 else text[:57] + "..."
        raise ModelError(f"--{flag} {shown!r}: {error}") from None
