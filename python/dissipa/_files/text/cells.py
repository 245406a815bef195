"""Single cells of text: how a line splits into them, and which of them are numbers."""

from __future__ import annotations

import csv
import enum
import math
import re
from collections import Counter
from collections.abc import Sequence

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.tables.stamps import is_stamp
from dissipa._files.tables.table import quoted

_MISSING = frozenset(
    {"", "nan", "+nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "---", "?"}
)
_PLAIN = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}([,'\u2019 \u00a0\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:\.\d*)?"
)
_SWAP_MARKS = str.maketrans(".,", ",.")
# Typographic minus signs, and Fortran's exponent letter.
_RESPELL = str.maketrans("\u2212\u2013d", "--e")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]{2,}[!?]|N/A|NV\b|#+[,;\t])|%|//)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


class Kind(enum.Enum):
    """What a cell holds."""

    EMPTY = enum.auto()
    NUMBER = enum.auto()
    STAMP = enum.auto()
    TEXT = enum.auto()


VALUES = (Kind.NUMBER, Kind.STAMP)


def is_comment(line: str) -> bool:
    """Tell a comment from other lines, among them those that begin with a spreadsheet error."""
    return _COMMENT.match(line) is not None


def split(line: str, separator: str) -> list[str]:
    """Return the trimmed cells of a line. The separator " " stands for any run of blanks."""
    if '"' not in line:
        return line.split() if separator == " " else [c.strip() for c in line.split(separator)]
    if separator == " ":
        return [inside.strip() or bare for inside, bare in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def number(cell: str, decimal: str) -> float | None:
    """Return the value of a cell: NaN if it is marked as missing, None if it is no number."""
    text = cell.lower()
    if decimal == ",":
        text = text.translate(_SWAP_MARKS)
    if _PLAIN.fullmatch(text):
        return float(text)
    if text in _MISSING:
        return math.nan
    text = text.translate(_RESPELL)
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], ""))
    return float(text) if _PLAIN.fullmatch(text) else None


def kind_of(cell: str) -> Kind:
    """Classify a cell, allowing either decimal mark."""
    if cell.lower() in _MISSING:
        return Kind.EMPTY
    if any(number(cell, mark) is not None for mark in (",." if "," in cell else ".,")):
        return Kind.NUMBER
    return Kind.STAMP if is_stamp(cell) else Kind.TEXT


def _votes(cells: Sequence[str]) -> Counter[str]:
    """Count, for each decimal mark, the cells that only it can read."""
    readings = ([mark for mark in ".," if number(cell, mark) is not None] for cell in cells)
    return Counter(marks[0] for marks in readings if len(marks) == 1)


def decimal_marks(columns: dict[int, list[str]]) -> dict[int, str]:
    """Return each column's decimal mark, from its own cells or else from those of the others."""
    votes = {index: _votes(cells) for index, cells in columns.items()}
    overall = sum(votes.values(), Counter[str]())
    marks = {}
    for index, cells in columns.items():
        evidence = votes[index] or overall
        if not evidence and (doubtful := [c for c in cells if "," in c and number(c, ",")]):
            raise DataError(
                f"In column {index + 1}, the comma in {quoted(doubtful[0])} may be a decimal mark "
                "or may group thousands, and no other cell tells. Give the decimal mark with "
                "decimal= (--decimal)."
            )
        marks[index] = evidence.most_common(1)[0][0] if evidence else "."
    return marks


def doubtful_points(columns: dict[int, list[str]]) -> list[Note]:
    """Return a note if every point in a table may group thousands, as in a German one."""
    marked = [cell for cells in columns.values() for cell in cells if "." in cell or "," in cell]
    if not marked or not all(re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", cell) for cell in marked):
        return []
    note = f"The point in {quoted(marked[0])} was taken as a decimal mark."
    return [Note("decimal_mark", f"{note} If it groups thousands, pass decimal=',' (--decimal).")]
