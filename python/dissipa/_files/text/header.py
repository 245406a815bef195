"""The names and units of the columns, from the rows above the data."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dissipa._base.errors import DataError
from dissipa._files.tables.table import quoted
from dissipa._files.tables.units import is_unit, seconds_per, split_unit
from dissipa._files.text.cells import VALUES, Kind, is_comment, kind_of, number, split
from dissipa._files.text.layout import Shape, is_blank

_HEADER_ROWS = 12
_TAGGED_ROWS = 40
_MAX_NAME = 200
# Windows counts tenths of a microsecond since 1601.
_FILE_TIME = 1e17
_SETTING_WORD = re.compile(
    r"(?i)range|scal|gain|offset|unit|sensitiv|rate|interval|increment|resolution|channel|probe"
    r"|port|size|length|points|mask|sample ?time"
)
_RULE = re.compile(r"[-=_*+#\s,;|]{4,}")
_NAME_WITH_UNIT = re.compile(r"\S+(?: ?[(\[][^)\]]{0,20}[)\]])?")


def _aligned(line: str, shape: Shape) -> list[str]:
    """Return a line's cells, one a column, or nothing if they do not line up with the data."""
    # Gamry's row of units has # as that of a count, in its second cell.
    if is_comment(line) and not line.startswith("\t#\t"):
        line = line.lstrip().lstrip("#%/").lstrip(" ")
    elif line.startswith("* Freq"):  # REW marks its header so.
        line = line[2:]
    cells = split(line, shape.separator)
    if shape.separator != " " and len(cells) > max(shape.kinds):
        return [cell[:_MAX_NAME] for cell in cells]
    # Names may hold blanks, or be joined by another separator than the numbers are.
    readings = [split(line, mark) for mark in "\t;,"]
    readings += [re.split(r"\s{2,}", line.strip()), cells, _NAME_WITH_UNIT.findall(line)]
    stamps = [index for index, kind in shape.kinds.items() if kind is Kind.STAMP]
    for reading in readings:
        if shape.separator == " " and len(stamps) == 2 and len(reading) == shape.width - 1:
            reading.insert(stamps[1], "")  # One name above a date and a time of day.
        if len(reading) == shape.width:
            return [cell[:_MAX_NAME] for cell in reading]
    return []


def _above_values(row: Sequence[str], shape: Shape) -> list[str]:
    return [row[index] for index in shape.kinds] if row else []


def _could_name(row: Sequence[str], shape: Shape) -> bool:
    """Tell whether a row labels the columns; that of an index may go without."""
    cells = _above_values(row, shape)
    return bool(cells) and (all(cells[1:]) or 2 * sum(map(bool, cells)) > len(cells)) and any(cells)


def _is_units(row: Sequence[str], shape: Shape) -> bool:
    cells = [cell for cell in _above_values(row, shape) if cell]
    if not cells or any(kind_of(cell) in VALUES and cell != "1" for cell in cells):
        return False
    return bool(seconds_per(cells[0])) or 2 * sum(map(is_unit, cells)) > len(cells)


def _is_setting(row: Sequence[str], shape: Shape) -> bool:
    """Tell a row like ``Range,10,10`` from channels that are named 1, 2, 3."""
    values = [cell for cell in _above_values(row, shape) if kind_of(cell) in VALUES]
    named = all(cell.isdigit() and len(cell) < 4 for cell in values)
    return not named or len(set(values)) < len(values)


def _refuse_split_numbers(line: str, shape: Shape) -> None:
    """Refuse a table whose commas serve as both separator and decimal mark."""
    names = split(line, ",")
    if shape.separator != "," or not shape.width / 2 <= len(names) <= max(shape.kinds):
        return
    body = [row for row in shape.sample if any(kind_of(cell) in VALUES for cell in row)]
    if not any("." in row[index] for row in body for index in shape.kinds) and all(
        kind_of(name) is Kind.TEXT for name in names
    ):
        raise DataError(
            f"The header {quoted(line)} has {len(names)} names, but the rows have {shape.width} "
            "cells, so commas may be both separator and decimal mark. Save the file with "
            "semicolons, or, if that row is no header, pass over it with skip_rows= (--skip-rows)."
        )


def _tagged_labels(lines: Sequence[str], shape: Shape) -> list[tuple[str, str]]:
    """Return the labels of a header whose rows are tagged ``Name``, ``Unit`` and so on.

    TwinCAT Scope writes the tags above each time column, and counts milliseconds there.
    """
    rows = [split(line, shape.separator) for line in lines[-_TAGGED_ROWS:]]
    tags = {row[0]: row for row in rows if len(row) > max(shape.kinds)}
    names = tags.get("Name", [])
    if names.count("Name") < 2 and not (names and "SampleTime[ms]" in tags):
        return []
    units = [*tags.get("Unit", []), *[""] * len(names)]
    ticks = any((number(row[0], ".") or 0) > _FILE_TIME for row in shape.sample[-1:])
    time = ("Time", "" if ticks else "ms")
    return [
        time if name == "Name" else (name[:_MAX_NAME], re.sub(r"^\(None\)$", "", unit))
        for name, unit in zip(names, units, strict=False)
    ]


def stray_row(above: Sequence[str], shape: Shape) -> int | None:
    """Return the place of a last line above the data that may be a sample, but was not read."""
    places = [at for at, line in enumerate(above) if not is_blank(line)]
    if not places or is_comment(above[places[-1]]):
        return None
    cells = split(above[places[-1]], shape.separator)
    kinds = [kind_of(cell) for cell in cells]
    if len(cells) <= max(shape.kinds):
        return places[-1] if set(kinds) == {Kind.NUMBER} and len(shape.kinds) > 1 else None
    others = [kinds[index] for index in list(shape.kinds)[1:]]
    sample = others and all(kind in VALUES for kind in others) and _is_setting(cells, shape)
    return places[-1] if sample and not _SETTING_WORD.search(cells[min(shape.kinds)]) else None


def find_labels(above: Sequence[str], shape: Shape) -> list[tuple[str, str]]:
    """Return the name and unit of each column; a file without a header gives none."""
    lines = [line for line in above if not is_blank(line) and not _RULE.fullmatch(line)]
    if tagged := _tagged_labels(lines, shape):
        return tagged
    lines = lines[-_HEADER_ROWS:][::-1]
    rows = [_aligned(line, shape) for line in lines]
    candidates = [i for i, row in enumerate(rows) if _could_name(row, shape)]
    candidates = [i for i in candidates if not _is_setting(rows[i], shape)]
    if not candidates:
        if lines and not is_comment(lines[0]):
            _refuse_split_numbers(lines[0], shape)
        return []
    # A comment between the header and the data is not the header.
    first = candidates[0]
    first = next(
        (i for i in candidates if all(map(is_comment, lines[:i])) and not is_comment(lines[i])),
        first,
    )
    if _is_units(rows[first], shape) and first + 1 in candidates:
        first += 1
    names = rows[first]
    units = next((row for row in rows[:first] if _is_units(row, shape)), [])
    units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit) for unit in units] + [""] * len(names)
    return [(name, unit or split_unit(name)[1]) for name, unit in zip(names, units, strict=False)]
