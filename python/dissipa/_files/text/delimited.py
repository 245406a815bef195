"""Delimited text, as instruments and spreadsheets save it."""

from __future__ import annotations

import codecs
import re
from itertools import pairwise

from dissipa._base.errors import DataError
from dissipa._files.tables.bases import by_time_column
from dissipa._files.tables.options import Options
from dissipa._files.tables.settings import stated_sample_time
from dissipa._files.tables.source import decode, text_of
from dissipa._files.tables.table import Column, Table, quoted
from dissipa._files.text.body import BodyReader
from dissipa._files.text.cells import (
    Kind,
    decimal_marks,
    doubtful_points,
    is_comment,
    kind_of,
    split,
)
from dissipa._files.text.header import find_labels, stray_row
from dissipa._files.text.layout import Shape, find_rows, find_shape, is_blank
from dissipa._files.text.lines import Lines

_SETTINGS_ROWS = 200
_SETTINGS_BESIDE_ROWS = 30
_RARE_COLUMNS = 100  # One pattern looks for them all, and can be nested only so deep.
_WRAPPED_CELL = re.compile(rb'"(?<![^,;\t|\n]")[^"\n]{0,500}\n[^"]{0,500}"(?![^,;\t|\r\n])')
_DECLARED_SEPARATOR = re.compile(r"sep=([,;\t|])")


def _lines(text: bytes) -> Lines:
    """Split a text into rows as a spreadsheet does: a quoted cell may hold line breaks."""
    if b'"' in text:
        text = _WRAPPED_CELL.sub(lambda cell: b" ".join(cell[0].splitlines()), text)
    return Lines(text)


def _number_cells(shape: Shape, columns: list[Column]) -> dict[int, list[str]]:
    """Return sampled cells of each column of numbers. A named column may be mostly empty."""
    body = [r for r in shape.sample if kind_of(r[min(shape.kinds)]) is not Kind.TEXT]
    found = {}
    for index, column in enumerate(columns[: shape.width]):
        cells = [row[index] for row in body]
        kinds = [kind_of(cell) for cell in cells]
        sparse = bool(column.name) and kinds.count(Kind.NUMBER) > kinds.count(Kind.TEXT)
        if shape.kinds.get(index, Kind.NUMBER if sparse else None) is Kind.NUMBER:
            found[index] = cells
    return found


def _rare_cells(
    lines: Lines, span: range, shape: Shape, columns: list[Column]
) -> dict[int, list[str]]:
    """Return the first number of each named column that is empty in all the sampled rows."""
    rows = [row for row in shape.sample if kind_of(row[min(shape.kinds)]) is not Kind.TEXT]
    empty = [i for i, c in enumerate(columns) if c.name and not any(row[i] for row in rows)]
    empty, mark = empty[:_RARE_COLUMNS], re.escape(shape.separator.encode())
    found: dict[int, list[str]] = {}
    at = lines.offset(span.start)
    while empty and shape.separator != " ":
        pattern = b"(?!)"
        for before, index in reversed(list(pairwise([0, *empty]))):
            skip = b"(?:[^%s\n]*%s){%d}" % (mark, mark, index - before)
            pattern = skip + rb'(?: *"?[-+.]?\d|' + pattern + b")"
        if not (
            match := lines.search(re.compile(b"^" + pattern + b".*", re.MULTILINE), at, span.stop)
        ):
            break
        cells, at = split(text_of(match[0]), shape.separator), match.end()
        filled = [index for index in empty if "".join(cells[index : index + 1])]
        found |= {i: [cells[i]] for i in filled if kind_of(cells[i]) is Kind.NUMBER}
        empty = [index for index in empty if index not in filled]
    return found


def _without_torn_end(lines: Lines, span: range, shape: Shape) -> range:
    """Leave out a last row that lacks cells and a line end, as when a logger is stopped."""
    torn = span.stop == len(lines) and len(split(lines[-1], shape.separator)) <= max(shape.kinds)
    return span[:-1] if torn and len(span) > 1 else span


def read_table(text: bytes, options: Options) -> Table:
    """Find the table in what `decode` gives, and read it."""
    lines = _lines(text)
    separator = options.separator
    if declared := _DECLARED_SEPARATOR.fullmatch(lines[0]):
        separator = separator or declared[1]
    skipped = options.skip_rows
    lines.hidden = max(skipped, 1 if declared else 0)
    if all(map(is_blank, lines)):
        raise DataError("The file is empty" + (" below the skipped rows." if skipped else "."))

    shape = find_shape(lines, separator)
    span = _without_torn_end(lines, find_rows(lines, shape), shape)
    top = min(lines.hidden, span.start)
    above = lines[top : span.start]
    columns = [Column(*label) for label in find_labels(above, shape)[: shape.width]]
    columns += [Column() for _ in range(shape.width - len(columns))]
    cells = _number_cells(shape, columns) | _rare_cells(lines, span, shape, columns)
    marks = dict.fromkeys(cells, options.decimal) if options.decimal else decimal_marks(cells)
    table = BodyReader(shape, columns, marks, options.gaps).read(lines, span, above)

    beside = _SETTINGS_BESIDE_ROWS if len(shape.kinds) < shape.width else 0
    settings = lines[: min(span.start, _SETTINGS_ROWS) + beside]
    rows = [split(line, shape.separator)[:64] for line in settings]
    decimal = "," if "," in marks.values() else "."
    table.dt, table.bare_setting, table.setting_note = stated_sample_time(
        rows, decimal, shape.separator
    )
    if shape.separator == ";" and not options.decimal:
        table.notes += doubtful_points(cells)
    if (stray := stray_row(above, shape)) is not None:
        table.add_note(
            "rows_left_out",
            f"Row {top + stray + 1}, {quoted(above[stray])}, was left out. If it is the first "
            "sample, correct it.",
        )
    for row in range(span.stop, len(lines)):
        if not is_blank(line := lines[row]) and not is_comment(line) and line.strip() != "EOF":
            table.add_note(
                "rows_left_out", f"The text from row {row + 1} on, {quoted(line)}, was left out."
            )
            break
    header = lines.block(0, span.start) if span.start else b""
    if text_of(header).encode() != header.removeprefix(codecs.BOM_UTF8):
        table.hint = " If these names look wrong, give the code page with encoding= (--encoding)."
    return table


def read_text(content: bytes, options: Options) -> list[Table]:
    """Return the tables of a text file: one, unless its channels have times of their own."""
    return by_time_column(read_table(decode(content, options.encoding), options))
