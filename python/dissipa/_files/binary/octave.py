"""The text format in which Octave saves variables by default."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dissipa._files.binary.guards import Budget
from dissipa._files.binary.tree import tables_in
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import decode, text_of
from dissipa._files.tables.table import Floats, Table

_VARIABLE = re.compile(rb"^# name: ([^\n]*)\n# type: (?:global )?([^\n]*)\n", re.MULTILINE)
_TAG = re.compile(rb"# (rows|columns|ndims|length): (\d+)\s+")
_NUMBERS = re.compile(r"(?:(?:float|u?int\d+|bool) )?(complex )?(?:scalar|matrix)|bool")
# The limit of a range is reached even where rounding falls just short of it.
_RANGE_SLACK = 1e-12


class _Variable(NamedTuple):
    name: str
    kind: str
    text: bytes


def is_octave_text(content: bytes) -> bool:
    """Tell whether a file begins with a variable, below at most a line of comment."""
    return _VARIABLE.search(b"".join(content[:1024].splitlines(True)[:3])) is not None


def octave_range(ends: Sequence[float], budget: Budget) -> Floats:
    """Return the numbers from a base to a limit, by an increment."""
    base, limit, increment = ends
    count = max(0, 1 + math.floor((limit - base) / increment * (1 + _RANGE_SLACK)))
    budget.spend(8 * count)
    return base + increment * np.arange(count, dtype=np.float64)


def _variables(text: bytes) -> Iterator[_Variable]:
    """Yield every variable. The parts of a cell or a structure follow it as variables too."""
    match = _VARIABLE.search(text)
    while match:
        following = _VARIABLE.search(text, match.end())
        body = text[match.end() : following.start() if following else None]
        yield _Variable(text_of(match[1]).strip(), text_of(match[2]).strip(), body)
        match = following


def _shaped(text: bytes) -> tuple[list[int], str, bytes]:
    """Return the dimensions that a text begins with, the order of its values, and the rest."""
    tags, at = {}, 0
    while tag := _TAG.match(text, at):
        tags[tag[1]], at = int(tag[2]), tag.end()
    if b"ndims" in tags:
        sizes, _, rest = text[at:].partition(b"\n")
        return [int(size) for size in sizes.split()], "F", rest
    return [tags.get(b"rows", 1), tags.get(b"columns", 1)], "C", text[at:]


def _numbers(text: bytes, paired: bool, budget: Budget) -> Any:
    shape, order, body = _shaped(text)
    budget.spend(8 * math.prod(shape))
    if not math.prod(shape):
        return np.empty(0)
    plain = body.translate(bytes.maketrans(b"(,)", b"   ")).replace(b"NA", b"nan")
    values: Any = np.loadtxt(io.BytesIO(plain), ndmin=1).ravel()
    return (values.view(complex) if paired else values).reshape(shape, order=order)


def _value(variable: _Variable, rest: Iterator[_Variable], budget: Budget, depth: int) -> Any:
    budget.spend(0, depth)
    _, kind, text = variable
    if numbers := _NUMBERS.fullmatch(kind):
        return _numbers(text, bool(numbers[1]), budget)
    if kind in ("range", "double_range"):
        return octave_range(np.loadtxt(io.BytesIO(text))[:3].tolist(), budget)
    if kind.endswith("string"):
        return "".join(text_of(text).splitlines()[2:3])
    length = re.search(rb"^# length: (\d+)", text, re.MULTILINE)
    count = math.prod(_shaped(text)[0]) if kind == "cell" else int(length[1]) if length else 0
    parts = []
    for _ in range(count):
        if (part := next(rest, None)) is None:
            raise ValueError(f"{variable.name} lacks some of its parts")
        parts.append((part.name, _value(part, rest, budget, depth + 1)))
    fields = dict(parts)
    if kind == "struct":  # An array of structures holds a cell for each field.
        return [dict(zip(fields, item, strict=True)) for item in zip(*fields.values(), strict=True)]
    return {"cell": [value for _, value in parts], "scalar struct": fields}.get(kind)


def read_octave_text(content: bytes, options: Options, budget: Budget) -> list[Table]:
    """Return the signals among the variables of a file."""
    variables = _variables(decode(content, options.encoding))
    return tables_in({each.name: _value(each, variables, budget, 0) for each in variables})
