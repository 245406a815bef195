"""Logs of a serial monitor: a terminal's time before each line, and cells like ``name:value``."""

from __future__ import annotations

import functools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.tables.options import Options
from dissipa._files.tables.roles import hints_at_time
from dissipa._files.tables.source import decode, text_of
from dissipa._files.tables.stamps import is_stamp, stamp_column
from dissipa._files.tables.table import Column, Table, quoted
from dissipa._files.tables.units import is_unit, prefixed, split_unit
from dissipa._files.text.cells import Kind, is_comment, kind_of, number
from dissipa._files.text.delimited import read_table
from dissipa._files.text.layout import MAX_COLUMNS

MAX_CELLS = 1 << 27

_SAMPLED_BYTES, _SAMPLED_LINES = 1 << 14, 100
_MAX_LINE = 1 << 14
# A name with fewer values than this share of the commonest belongs to a message, as in "Kp=2".
_RARE = 0.01
_PREFIX = re.compile(
    r"\[ *(?P<bracketed>[^\[\]]{1,40})\] ?"  # Tera Term, minicom, Zephyr, a kernel.
    r"|(?P<marked>\d[-\d/.:, T]{6,32}?) ?-?>(?: |$)"  # The Arduino IDE, PlatformIO.
    r"|[EWIDV] \((?P<millis>\d{1,12})\) "  # ESP-IDF.
)
_TAG = re.compile(r"(?:<(?:inf|dbg|wrn|err)> )?[\w.-]{1,40}: (?=\S)")
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")
_NUMBER = r"(?:[-+]?(?:\d+(?:{0}\d*)?|{0}\d+)(?:[eE][-+]?\d+)?|(?i:[-+]?(?:nan|inf|ovf))\b)"
_NAME = re.compile(r"(?=.*[^\W\d])[^:=]{1,60}")
_BREAK = re.compile(r"[,;|\t{}>]|\s{2,}")


class _Prefix(NamedTuple):
    """A line's time, as a stamp or as a number in `unit`, and the rest of the line."""

    time: str
    unit: str
    rest: str


def _split_prefix(line: str) -> _Prefix:
    line = _COLOUR.sub("", line) if "\x1b" in line else line
    if not (match := _PREFIX.match(line)):
        return _Prefix("", "", line)
    rest = line[match.end() :]
    if match["millis"] or rest.startswith("<"):  # These loggers name the module next.
        rest = _TAG.sub("", rest, count=1) if _TAG.match(rest) else rest
    if match["millis"]:
        return _Prefix(match["millis"], "ms", rest)
    time = (match["bracketed"] or match["marked"]).strip()
    if match["bracketed"] and re.fullmatch(r"\d+(?:\.\d+)?", time):
        return _Prefix(time, "s" if "." in time else "?", rest)
    # Tera Term counts the days of an elapsed time, and Zephyr groups the microseconds.
    time = re.sub(r"^\d{1,3} (?=\d\d:)|(?<=\.\d{3}),", "", time)
    return _Prefix(time, "", rest) if is_stamp(time) else _Prefix("", "", line)


@functools.lru_cache(maxsize=2)
def _values(decimal: str) -> re.Pattern[str]:
    return re.compile(rf'(?<=[^:=\s])\s?[:=]\s*"?({_NUMBER.format(re.escape(decimal))})(?![:\d])')


@functools.lru_cache(maxsize=256)
def _labels(texts: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    """Return the name and unit of each value, from the texts around them; none for other lines."""
    names, units = [], []
    for place, text in enumerate(texts):
        pieces = [piece.strip(' "') for piece in _BREAK.split(text.rstrip())]
        last = place == len(texts) - 1
        if place and len(pieces) == 1 and not last:
            # Only a blank parts a unit from the next name.
            head, _, tail = text.strip().partition(" ")
            pieces = [head, tail] if tail and (text[0] != " " or is_unit(head)) else ["", *pieces]
        unit = pieces.pop(0) if place else ""
        name = "" if last else pieces.pop().strip()
        if not (last or _NAME.fullmatch(name)) or any(map(_is_value, [unit, *pieces])):
            return ()
        names.append(name)
        units.append(unit)
    return tuple(zip(names[:-1], units[1:], strict=True))


def _is_value(cell: str) -> bool:
    return kind_of(cell) in (Kind.NUMBER, Kind.STAMP)


def _cells(line: str, decimal: str) -> list[tuple[str, str, str]]:
    """Return the name, unit and text of each value. A bare first one, as a time, has no name."""
    if len(line) > _MAX_LINE or not (":" in line or "=" in line) or is_comment(line):
        return []
    bare = re.match(r"\s*(\d[-\d.:/T]*(?: \d\d:[\d:.]+)?)[,;|\s]+(?=[^\W\d])", line)
    parts = _values(decimal).split(line[bare.end() :] if bare else line)
    labels = _labels(tuple(parts[::2])) if len(parts) > 1 else ()
    cells = [(*label, value) for label, value in zip(labels, parts[1::2], strict=False)]
    return [("", "", bare[1]), *cells] if bare and cells else cells


def _samples(content: bytes) -> list[_Prefix]:
    """Return whole lines from the middle and the end of a text, where no preamble is."""
    lines: list[bytes] = []
    for start in (len(content) // 2, max(0, len(content) - _SAMPLED_BYTES)):
        piece = content[start : start + _SAMPLED_BYTES].replace(b"\x00", b"")
        lines += piece.splitlines()[1:-1][-_SAMPLED_LINES:]
    return [_split_prefix(text_of(line)) for line in lines if line.strip()]


def _is_labelled(lines: Sequence[_Prefix], decimal: str) -> bool:
    return 2 * sum(bool(_cells(line.rest, decimal)) for line in lines) > len(lines)


def is_serial_log(content: bytes) -> bool:
    """Tell whether most lines have a terminal's time in front, or consist of named values."""
    lines = _samples(content)
    timed = 2 * sum(bool(line.time) for line in lines) > len(lines)
    return timed or any(_is_labelled(lines, decimal) for decimal in ".,")


def _note_messages(table: Table, rows: Sequence[int], lines: Sequence[str]) -> None:
    if rows:
        table.add_note(
            "rows_left_out",
            f"Lines amid the data that are torn or hold no sample were left out: {len(rows)}, from "
            f"row {rows[0]}, {quoted(lines[rows[0] - 1])}.",
        )


def _column(name: str, unit: str, cells: Sequence[str], decimal: str) -> Column:
    if is_stamp(next(filter(None, cells))):
        return stamp_column(name, cells)
    values = np.array([number(cell, decimal) for cell in cells], dtype=float)
    return Column(name, unit or split_unit(name)[1], values)


Cells = list[tuple[str, str, str]]


def _gathered(
    found: Sequence[Cells], places: dict[str, int]
) -> tuple[list[int], list[list[str]], list[list[str]]]:
    """Return the row, the cells and their units of each sample, which may span several lines."""
    rows: list[int] = []
    samples: list[list[str]] = []
    units: list[list[str]] = []
    last = math.inf
    for row, cells in enumerate(found, 1):
        own = {places[name]: (unit, value) for name, unit, value in cells if name in places}
        if not own:
            continue
        if min(own) <= last or 0 in own:
            if (len(samples) + 1) * len(places) > MAX_CELLS:
                raise DataError(f"The log has more than the limit of {MAX_CELLS} cells. Split it.")
            rows.append(row)
            samples.append([""] * len(places))
            units.append([""] * len(places))
        for place, (unit, value) in own.items():
            units[-1][place], samples[-1][place] = unit, value
        last = max(own)
    return rows, samples, units


def _in_one_unit(name: str, units: Sequence[str], cells: Sequence[str], decimal: str) -> Column:
    """Return a column. Where a meter changes its range, as from mV to V, it has the plain unit."""
    stated = [unit for unit, _ in Counter(filter(is_unit, units)).most_common()]
    column = _column(name, stated[0] if stated else max(units), cells, decimal)
    if len(stated) < 2 or column.values is None:
        return column
    column.unit = prefixed(stated[0])[0]
    parts = [prefixed(unit if unit in stated else stated[0]) for unit in units]
    column.values = column.values * [factor for _, factor in parts]
    if (
        at := next((k for k, part in enumerate(parts) if part[0] != column.unit), None)
    ) is not None:
        column.fault = (at, f"is in {quoted(units[at])}, not {quoted(stated[0])}. Log one unit")
    return column


def _is_torn(cells: Cells) -> bool:
    """Tell two lines that ran together."""
    return len({name for name, _, _ in cells}) < len(cells)


def _names(found: Sequence[Cells]) -> tuple[list[str], bool]:
    """Return the channels in their order within a sample, and whether one line holds them all."""
    counts = Counter(name for cells in found for name, _, _ in cells)
    least = max(min(3, max(counts.values())), _RARE * max(counts.values()))
    # The longest line gives the order, since the first may be torn.
    longest = max(found, key=lambda cells: sum(counts[name] >= least for name, _, _ in cells))
    names = [n for n in dict.fromkeys([*(c[0] for c in longest), *counts]) if counts[n] >= least]
    if len(names) > MAX_COLUMNS:
        raise DataError(f"The log has more than the limit of {MAX_COLUMNS} names. Log fewer.")
    if len(longest) >= len(names):
        return names, True
    # A capture may begin amid a sample, but a time's line is the first of one.
    starts = {cells[0][0] for cells in found if cells}
    first = next((k for k, n in enumerate(names) if n in starts and hints_at_time(Column(n))), 0)
    return names[first:] + names[:first], False


def _note_first_line(table: Table, name: str, sure: bool) -> None:
    assumed = Note("channel_alignment", f"Each sample begins with its line for {quoted(name)}.")
    table.assumptions += (assumed,)
    if not (sure or hints_at_time(Column(name))):
        table.add_note(
            "channel_alignment",
            f"{assumed} If the capture began amid a sample, the channels are one sample apart, "
            "which changes the dead time. skip_rows= (--skip-rows) starts at a later line.",
        )


def _labelled_table(lines: Sequence[str], decimal: str, skipped: bool) -> Table:
    found = [_cells(line, decimal) for line in lines]
    doubled = [row for row, cells in enumerate(found, 1) if _is_torn(cells)]
    if 2 * len(doubled) > sum(map(bool, found)):
        raise DataError(f"A name stands twice in {quoted(lines[doubled[0] - 1])}. Change one.")
    found = [[] if _is_torn(cells) else cells for cells in found]
    names, on_one_line = _names(found)
    places = {name: place for place, name in enumerate(names)}
    rows, samples, units = _gathered(found, places)
    used = {row for row, cells in enumerate(found, 1) if any(c[0] in places for c in cells)}
    messages = [r for r in range(rows[0], rows[-1]) if r not in used and lines[r - 1].strip()]
    greeted = any(re.search(r"[^\W\d]{4}", line) for line in lines[: rows[0] - 1])
    torn = []
    for end in (0, -1) if 2 * sum(map(all, samples)) > len(samples) else ():
        if not all(samples[end]):
            torn.append(rows[end])
            del rows[end], samples[end], units[end]
    columns = [
        _in_one_unit(name, own, cells, decimal) if any(cells) else Column(name)
        for name, own, cells in zip(
            names, zip(*units, strict=True), zip(*samples, strict=True), strict=True
        )
    ]
    table = Table(columns, np.array(rows, np.int64))
    _note_messages(table, messages, lines)
    table.notes += [
        Note("rows_left_out", f"Row {row} lacks some channels, and was left out.") for row in torn
    ]
    if not on_one_line:
        _note_first_line(table, names[0], greeted or skipped)
    return table


def _plain_table(lines: Sequence[str], options: Options) -> Table:
    """Read rows of plain cells, passing over what the program printed between them."""
    filled = [row for row, line in enumerate(lines, 1) if line.strip()]
    worded = [
        row for row in filled if re.match(r"(?!(?i:nan|inf|ovf)\b)\W*[^\W\d]", lines[row - 1])
    ]
    messages: list[int] = []
    if 2 * len(worded) < len(filled):
        first = min(set(filled).difference(worded))
        messages = [row for row in worded if row > first]
    kept = list(lines)
    for row in messages:
        kept[row - 1] = ""
    table = read_table("\n".join(kept).encode(), options)
    _note_messages(table, messages, lines)
    return table


def read_serial_log(content: bytes, options: Options) -> list[Table]:
    """Return the channels of a log. The time before the lines is column 1."""
    text = text_of(decode(content, options.encoding)).split("\n")
    parts = [_split_prefix(line.rstrip("\r")) for line in text]
    lines = [""] * options.skip_rows + [part.rest for part in parts[options.skip_rows :]]
    sample = _samples(content)
    decimal = options.decimal or "."
    if _is_labelled(sample, decimal) and any(_cells(line, decimal) for line in lines):
        table = _labelled_table(lines, decimal, options.skip_rows > 0)
    elif _is_labelled(sample, ",") and not options.decimal:
        raise DataError(
            "The named values hold commas. If these are decimal marks, pass decimal=',' "
            "(--decimal). Otherwise give each number a name of its own."
        )
    else:
        table = _plain_table(lines, options)
    times = [parts[row - 1].time for row in table.rows]
    if not any(times):
        return [table]
    unit = next(parts[row - 1].unit for row in table.rows if parts[row - 1].time)
    clock = replace(_column("", unit.strip("?"), times, "."), arrival=not unit, clock=bool(unit))
    return [replace(table, columns=[clock, *table.columns])]
