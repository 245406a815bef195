"""Where the table lies in a text: its separator, its columns, and its first and last row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from dissipa._base.errors import DataError
from dissipa._files.text.cells import VALUES, Kind, is_comment, kind_of, split
from dissipa._files.text.lines import Lines

MAX_COLUMNS = 4096
MAX_MARGIN_ROWS = 10_000

_SEPARATORS = "\t;|, "
_SAMPLE_ROWS = 150
_SAMPLE_CHARACTERS = 100_000
# Digits and marks alone, yet no number: what a wrong separator leaves behind.
_FRAGMENT = re.compile(r"(?=.*\d)[-+\d.,;|:/eE\s]+")
_DAMAGED = re.compile(r"[-+.\d#].*|.*\d[.,]\d.*|err(?:or)?|ov(?:er|f|l)\w*", re.IGNORECASE)
_NO_TABLE = (
    "No table of numbers was found. The file needs one row a sample and one column a channel, "
    "with units in the header alone. Give an unusual separator with separator= (--separator)."
)


@dataclass(frozen=True)
class Shape:
    """What a row of data looks like: `kinds` names the columns that mostly hold values."""

    separator: str
    width: int
    kinds: dict[int, Kind]
    sample: list[list[str]]
    weight: int

    @cached_property
    def sparse(self) -> bool:
        """Whether no sampled row is complete, as where channels take turns."""
        kinds = list(self.kinds.values())
        return all([kind_of(row[index]) for index in self.kinds] != kinds for row in self.sample)

    def cells(self, line: str) -> list[str]:
        """Return a line's cells in the columns of `kinds`."""
        cells = split(line, self.separator)
        return [cells[index] if index < len(cells) else "" for index in self.kinds]

    def is_complete(self, line: str) -> bool:
        """Tell whether a line has a value of the right kind in every column."""
        found = [kind_of(cell) for cell in self.cells(line)]
        return found == list(self.kinds.values()) and not is_comment(line)

    def is_data(self, line: str) -> bool:
        """Tell a row of data, even a damaged one, from a title, a header or a labelled total."""
        cells = self.cells(line)
        found = [kind_of(cell) for cell in cells]
        labelled = found[0] is Kind.TEXT and not _DAMAGED.fullmatch(cells[0])
        fits = any(a is b for a, b in zip(found, self.kinds.values(), strict=True))
        return fits and not labelled and not is_comment(line)


def is_blank(line: str) -> bool:
    """Tell whether a line holds nothing but separators."""
    return not line.strip(' \t,;|"\x0c\u00a0')


def _sample(lines: Sequence[str]) -> list[str]:
    """Return lines from all over the text."""
    # An odd stride does not fall into step with double spacing.
    picked = lines[:: len(lines) // _SAMPLE_ROWS | 1]
    picked = [line for line in picked if not is_blank(line) and not is_comment(line)]
    stride = min(sum(map(len, picked)) // _SAMPLE_CHARACTERS, len(picked) // 8)
    return picked[:: stride + 1]


def _shape(sample: Sequence[str], separator: str) -> Shape | None:
    """Return the shape that holds the most values under one separator."""
    rows = [split(line, separator) for line in sample]
    rows = [row for row in rows if len(row) <= MAX_COLUMNS]
    kinds = [tuple(map(kind_of, row)) for row in rows]
    # Rows of many values, and rows without a label in front, are the likelier data.
    weights = Counter[int]()
    for row in kinds:
        values = sum(kind in VALUES for kind in row)
        weights[len(row)] += values**2 * (1 if row[:1] == (Kind.TEXT,) else 4)
    if not weights.total():
        return None
    width, weight = weights.most_common(1)[0]
    alike = [row for row in kinds if len(row) == width and any(kind in VALUES for kind in row)]
    # The later rows decide, since settings above a short table can outnumber its rows.
    alike = alike[len(alike) // 2 :]
    columns = {}
    for index, column in enumerate(zip(*alike, strict=True)):
        kind = max(VALUES, key=column.count)
        if 2 * column.count(kind) > len(column):
            columns[index] = kind
    body = [row for row in rows if len(row) == width]
    return Shape(separator, width, columns, body, weight) if columns else None


def _merit(shape: Shape, best_weight: int) -> tuple[bool, int]:
    """Rank a separator: it should bring out many values, and leave no pieces of numbers."""
    cells = [cell for row in shape.sample for cell in row]
    broken = sum(bool(_FRAGMENT.fullmatch(c)) and kind_of(c) is Kind.TEXT for c in cells)
    rich = shape.width > 1 and 3 * shape.weight > best_weight
    return rich, -round(2 * broken / len(shape.sample))


def find_shape(lines: Sequence[str], separator: str | None) -> Shape:
    """Find the separator, unless it is given, and the columns that hold values."""
    sample = _sample(lines)
    candidates = separator or _SEPARATORS
    widths = (len(split(line, mark)) for line in sample[-1:] for mark in candidates)
    if max(widths, default=0) > MAX_COLUMNS:
        raise DataError(
            f"The rows have more cells than the limit of {MAX_COLUMNS}. If each row is a channel, "
            "transpose the table to one row a sample."
        )
    present = [mark for mark in candidates if mark == " " or any(mark in line for line in sample)]
    shapes = [shape for mark in present or candidates if (shape := _shape(sample, mark))]
    if not shapes:
        raise DataError(_NO_TABLE)
    best_weight = max(shape.weight for shape in shapes)
    return max(shapes, key=lambda shape: _merit(shape, best_weight))


def _filled(lines: Sequence[str], indices: Iterable[int]) -> Iterable[int]:
    return (i for i in indices if not is_blank(lines[i]) and not is_comment(lines[i]))


def _numbers_the_columns(shape: Shape, line: str, following: Sequence[str]) -> bool:
    """Tell whether a line is a header like ``0,1,2`` above rows that have fractions."""
    cells = [cell for cell in shape.cells(line) if cell]
    counts = ([str(first + step) for step in range(len(cells))] for first in (0, 1))
    if len(cells) < 2 or cells not in counts or not following:
        return False
    return not any(c.lstrip("-").isdigit() for row in following for c in shape.cells(row)[-2:])


def find_rows(lines: Lines, shape: Shape) -> range:
    """Return the lines from the first row of data to the last."""
    for start in _filled(
        lines, range(lines.hidden, min(len(lines), lines.hidden + MAX_MARGIN_ROWS))
    ):
        if shape.is_complete(lines[start]) or (shape.sparse and shape.is_data(lines[start])):
            following = [lines[i] for i in islice(_filled(lines, range(start + 1, len(lines))), 8)]
            if 2 * sum(map(shape.is_data, following)) >= len(following):
                break
    else:
        if len(lines) > lines.hidden + MAX_MARGIN_ROWS:
            raise DataError(
                f"No row of data is within the limit of {MAX_MARGIN_ROWS} rows from the top. Pass "
                "over the rows above the header with skip_rows= (--skip-rows)."
            )
        raise DataError(_NO_TABLE)
    # Damaged rows just above belong to the data, so that they are reported.
    for index in _filled(lines, range(start - 1, -1, -1)):
        cells = shape.cells(lines[index])
        texts = sum(kind_of(cell) is Kind.TEXT for cell in cells)
        wide = len(split(lines[index], shape.separator)) > max(shape.kinds)
        if not (wide and shape.is_data(lines[index]) and 2 * texts <= len(cells)):
            break
        start = index
    after = list(islice(_filled(lines, range(start + 1, len(lines))), 8))
    if _numbers_the_columns(shape, lines[start], [lines[index] for index in after]):
        start = after[0]
    last = next(i for i in range(len(lines) - 1, -1, -1) if i <= start or shape.is_data(lines[i]))
    return range(start, last + 1)
