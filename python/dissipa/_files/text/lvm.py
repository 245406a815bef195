"""LabVIEW measurement files: text in segments, each with tags that describe its columns."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dissipa._base.errors import DataError
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import decode, text_of
from dissipa._files.tables.stamps import stamp_column
from dissipa._files.tables.table import Column, Table
from dissipa._files.text.body import BodyReader
from dissipa._files.text.cells import Kind, number, split
from dissipa._files.text.delimited import read_text
from dissipa._files.text.layout import MAX_COLUMNS, Shape, is_blank
from dissipa._files.text.lines import Lines

_SPECIAL = re.compile(rb"^\*\*\*Start_Special.*?(?:\*\*\*End_Special[^\n]*|\Z)", re.M | re.S)
_TAG = re.compile(rb"\n(?!NaN|Inf)[A-Za-z*][^\n]*")
_SEGMENT_TAGS = frozenset({"Channels", "Notes", "Samples", "X_Value", "***End_of_Header***"})
_ESCAPE = re.compile(r"\\(09|0A|0D|2C|5C)")

Tags = dict[str, list[str]]


@dataclass
class _Run:
    """Segments that follow on each other, with the date and X0 of the last."""

    tables: list[Table]
    date: str
    start: float


def _segments(text: bytes, separator: str, end: int) -> Iterator[tuple[Tags, range]]:
    """Yield the tags in force and the lines of data, for each segment."""
    found, row, at = [], 0, 0
    for match in _TAG.finditer(text):
        row += text.count(b"\n", at, match.start() + 1)
        at = match.start() + 1
        found.append((row, split(text_of(match[0]).strip("\r\n"), separator)))
    tags: Tags = {}
    first = None
    for row, cells in found:
        # Within the data, any other word is a damaged cell, to be reported as one.
        if first is not None and (cells[0] in _SEGMENT_TAGS or "_" in cells[0]):
            yield dict(tags), range(first, row)
            first = None
        if first is None:
            tags[cells[0]] = cells
            first = row + 1 if cells[0] == "X_Value" else None
    if first is not None:
        yield tags, range(first, end)


def _tag(tags: Tags, name: str, index: int) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), "".join(tags.get(name, [])[index:][:1]))


def _value(tags: Tags, name: str, index: int) -> float:
    value = number(_tag(tags, name, index).replace(",", "."), ".")
    return math.nan if value is None else value


def _read(lines: Lines, tags: Tags, span: range, separator: str, decimal: str | None) -> Table:
    names = [_tag(tags, "X_Value", index) for index in range(len(tags["X_Value"][:MAX_COLUMNS]))]
    while not names[-1]:
        names.pop()
    sample = [
        split(line, separator) for line in lines[span.start : span.stop : len(span) // 20 + 1]
    ]
    used = range(0 if sample[0][0] else 1, len(names) - (names[-1] == "Comment"))
    if not used:
        raise DataError(f"Row {span.start} names no channel. Restore it, or export the file again.")
    commas = any("," in cell for row in sample for cell in row[: used.stop])
    marks = dict.fromkeys(used, decimal or ("," if commas else "."))
    shape = Shape(separator, max(used.stop, len(sample[-1])), {used[0]: Kind.NUMBER}, sample, 0)
    return BodyReader(shape, [Column(name) for name in names], marks).read(lines, span)


def _by_time_base(table: Table, tags: Tags) -> Iterator[_Run]:
    """Split a segment into the channels that share their start, step and length."""
    runs: dict[tuple[str, ...], _Run] = {}
    for index, column in enumerate(table.columns):
        if column.name != "X_Value" and column.values is not None:
            key = tuple(
                _tag(tags, name, index) for name in ("Delta_X", "X0", "Samples", "X_Dimension")
            )
            timed, dt = key[3].lower() in ("time", ""), _value(tags, "Delta_X", index)
            if key not in runs:
                part = Table([Column("X_Value")], table.rows, notes=list(table.notes), timed=True)
                part.dt = dt if timed and 0 < dt < math.inf else None
                part.start = float(np.nan_to_num(_value(tags, "X0", index)))
                if not timed:
                    part.add_note(
                        "no_sample_time",
                        f"The X axis is {key[3][:40]!r}, so this is no time record.",
                    )
                date = f"{_tag(tags, 'Date', index)} {_tag(tags, 'Time', index)}"
                runs[key] = _Run([part], date, _value(tags, "X0", index))
            columns = runs[key].tables[0].columns
            # An X column holds the times of the channel next to it, not of those at other rates.
            axis = table.columns[index - 1]
            if axis.name == "X_Value" and axis.values is not None and columns[0].values is None:
                columns[0] = replace(axis, unit="s" if timed else "", clock=timed)
            columns.append(replace(column, unit=_tag(tags, "Y_Unit_Label", index)))
    for run in runs.values():
        part = run.tables[0]
        if len(runs) > 1:  # Shorter channels end in empty cells.
            filled = np.any(
                [~np.isnan(c.values) for c in part.columns[1:] if c.values is not None], 0
            )
            if not filled.any():
                continue
            part.rows = part.rows[: 1 + np.flatnonzero(filled)[-1]]
            for column in part.columns:
                column.values = None if column.values is None else column.values[: len(part.rows)]
        yield run


def _append(run: _Run, later: _Run) -> bool:
    """Add a segment to a run if it starts where that ends, and tell whether it does."""
    last, table = run.tables[-1], later.tables[0]
    dt, before, after = table.dt or math.nan, last.columns[0].values, table.columns[0].values
    # Either X0 or the date advances. Delta_X may be written with six decimals only.
    slack = dt / 2 + (min(5e-7 * len(last.rows), dt / 4) if round(dt, 6) == dt else 0)
    dates = np.asarray(stamp_column("", [run.date, later.date]).values)
    offsets = (later.start - run.start, float(dates[1] - dates[0]))
    follows = any(abs(offset - len(last.rows) * dt) < slack for offset in offsets)
    if before is not None and after is not None:
        # Single samples are timed by software, and their column is checked later.
        if abs(after[0] - before[-1] - dt) < dt / 2 or (len(after) == 1 and after[0] > before[-1]):
            follows = True
        elif follows:
            table.columns[0].values = after - after[0] + before[-1] + dt
    if follows:
        run.tables.append(table)
        run.date, run.start = later.date, later.start
    return follows


def _joined(tables: list[Table], title: str) -> Table:
    columns = []
    for parts in zip(*(table.columns for table in tables), strict=True):
        values = [part.values for part in parts if part.values is not None]
        column, offset = replace(parts[0], values=np.concatenate(values) if values else None), 0
        for part in parts:
            if part.fault and not column.fault:
                column.fault = (offset + part.fault[0], part.fault[1])
            offset += len(part)
        columns.append(column)
    rows = np.concatenate([table.rows for table in tables])
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    return replace(tables[0], columns=columns, rows=rows, notes=notes, title=title, repeat=True)


def read_lvm(content: bytes, options: Options) -> list[Table]:
    """Return a table for each stretch of time. Segments that follow without a gap are joined."""
    text = decode(content, options.encoding)
    text = _SPECIAL.sub(lambda block: b"\n" * block[0].count(b"\n"), text)
    lines = Lines(text)
    separator = options.separator or (
        "," if re.search(rb"\nSeparator.Comma", text[:4096]) else "\t"
    )
    runs: list[_Run] = []
    latest: dict[object, _Run] = {}
    for tags, span in _segments(text, separator, len(lines)):
        while span and is_blank(lines[span[-1]]):
            span = span[:-1]
        while span and is_blank(lines[span[0]]):
            span = span[1:]
        if not span:
            continue
        for run in _by_time_base(_read(lines, tags, span, separator, options.decimal), tags):
            table = run.tables[0]
            key = (table.dt, *((c.name, c.unit, c.values is None) for c in table.columns))
            if key not in latest or not _append(latest[key], run):
                latest[key] = run
                runs.append(run)
    if not runs:
        return read_text(content, options)
    return [_joined(run.tables, f"segment {number}") for number, run in enumerate(runs, 1)]
