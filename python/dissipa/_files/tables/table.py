"""What the reader of any format returns, and how its columns are looked up."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from dissipa._base.errors import DataError
from dissipa._base.notes import Note, NoteCode
from dissipa._files.tables.units import split_unit

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_LISTED = 30
_NAMED = 5


@dataclass
class Column:
    """One column of a file.

    `values` is None for a column without numbers, and NaN where a cell is empty or bad. `fault`
    gives the first bad cell, as its sample index and a description. `stamped` marks dates and
    times of day, held as seconds from the first. `clock` marks what the file's structure shows to
    be time. `aliases` are paths, any tail of which names the column. `origin` is the time of the
    first stamp, and `arrival` marks stamps that a terminal put on lines as they came in.
    """

    name: str = ""
    unit: str = ""
    values: Floats | None = None
    fault: tuple[int, str] | None = None
    stamped: bool = False
    clock: bool = False
    aliases: tuple[str, ...] = ()
    origin: float = 0.0
    arrival: bool = False

    def __len__(self) -> int:
        return 0 if self.values is None else len(self.values)


@dataclass
class Table:
    """All columns of a file in its own order, the time column among them.

    `rows` holds each sample's 1-based row in the file, and `dt` a sample time that the file
    states outright. `notes` become warnings; `hint` is added when a name is not found. `timed`
    says that the format settles the time base, so that no ramp is taken for time. Among several
    tables of a file, `title` names this one, and `repeat` makes those alike separate experiments.
    `start` is the time of the first sample where there is a `dt`. `bare_setting` is the text that
    gave `dt`, if it has no unit, and `setting_note` says why settings gave none. `skipped` names
    what the file holds beside the columns, but could not be read. `gaps` says that rows of NaN may
    part experiments.
    """

    columns: list[Column]
    rows: Indices
    dt: float | None = None
    notes: list[Note] = field(default_factory=list)
    hint: str = ""
    timed: bool = False
    title: str = ""
    repeat: bool = False
    start: float = 0.0
    assumptions: tuple[Note, ...] = ()
    skipped: tuple[str, ...] = ()
    bare_setting: str = ""
    setting_note: str = ""
    gaps: bool = False

    def add_note(self, code: NoteCode, text: str) -> None:
        """Add a note, which becomes a warning once the table is used."""
        self.notes.append(Note(code, text))


def numbered(count: int) -> Indices:
    """Return the rows of a table that has no text above it."""
    return np.arange(1, count + 1, dtype=np.int64)


def taken(table: Table, order: Indices | slice) -> Table:
    """Return the given samples of a table. The notes stay shared."""
    rows = table.rows[order]
    columns = []
    for column in table.columns:
        fault = column.fault
        if fault is not None:
            places = np.flatnonzero(rows == table.rows[fault[0]])
            fault = (int(places[0]), fault[1]) if places.size else None
        values = None if column.values is None else column.values[order]
        columns.append(replace(column, values=values, fault=fault))
    return replace(table, columns=columns, rows=rows)


def with_gaps(table: Table, places: Indices) -> Table:
    """Return a table with a row of NaN before each of the given samples."""
    order = np.insert(np.arange(len(table.rows)), places, places)
    wider = taken(table, order)
    for column in wider.columns:
        if column.values is not None:
            column.values[places + np.arange(len(places))] = np.nan
    return wider


def listing(names: Sequence[str]) -> str:
    """Return a few names from a file for a message."""
    return ", ".join(map(quoted, names[:_NAMED])) + (", ..." if len(names) > _NAMED else "")


def quoted(text: str) -> str:
    """Return a file's text for a message: short, with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def describe(columns: Sequence[Column], index: int) -> str:
    """Return a column's number and name for a message."""
    name = columns[index].name
    return f"column {index + 1}" + (f" ({quoted(name)})" if name else "")


def display_name(columns: Sequence[Column], index: int) -> str:
    """Return a column's name, or one made of its number."""
    return columns[index].name or f"column {index + 1}"


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _as_path(name: str) -> str:
    return "/" + _folded(name).replace(".", "/").strip("/")


def matching_columns(columns: Sequence[Column], key: str) -> list[int]:
    """Return the columns that match by the strictest rule that matches any."""
    names = [display_name(columns, index) for index in range(len(columns))]
    full_names = [f"{c.name}({c.unit})" if c.unit else c.name for c in columns]
    for wanted, known in (
        (key.strip(), names),
        (_folded(key), [_folded(name) for name in names]),
        (_folded(key), [_folded(split_unit(name)[0]) for name in names]),
        (_folded(key), [_folded(name) for name in full_names]),
    ):
        if wanted and wanted in known:
            return [index for index, name in enumerate(known) if name == wanted]
    tail = _as_path(key)
    paths = [map(_as_path, column.aliases) for column in columns]
    return [index for index, own in enumerate(paths) if any(p.endswith(tail) for p in own)]


def find_column(table: Table, key: object) -> int:
    """Return the index of the column that a name, a 1-based number or ``"#number"`` means."""
    columns = table.columns
    number = 0
    if isinstance(key, str):
        matches = matching_columns(columns, key)
        if len(matches) > 1:
            numbers = " and ".join(f"#{index + 1}" for index in matches[:_LISTED])
            names = dict.fromkeys(quoted(columns[index].name) for index in matches[:_LISTED])
            cure = f", or one of {', '.join(names)}" if len(names) > 1 else ""
            raise DataError(
                f"The name {quoted(key)} fits the columns {numbers}. Give the number{cure}."
            )
        if matches:
            return matches[0]
        if digits := re.fullmatch(r"\s*#?([0-9]{1,9})\s*", key):
            number = int(digits[1])
    elif isinstance(key, Integral) and not isinstance(key, bool):
        number = int(key)
    else:
        raise DataError(f"A channel is a name or a column number from 1, not {key!r}.")
    if 1 <= number <= len(columns):
        return number - 1
    known = [describe(columns, i) for i, column in enumerate(columns) if column.values is not None]
    present = ", ".join(known[:_LISTED]) + (", ..." if len(known) > _LISTED else "")
    raise DataError(f"There is no channel {key!r}. The file has {present}.{table.hint}")


def checked_values(table: Table, index: int, gaps: bool = False) -> Floats:
    """Return a column's numbers, or report its first bad or (unless `gaps`) empty cell."""
    column, label = table.columns[index], describe(table.columns, index)
    if column.values is None:
        raise DataError(f"There are no numbers in {label}. Choose another column.")
    if column.fault is not None:
        sample, reason = column.fault
        raise DataError(f"In row {table.rows[sample]}, {label} {reason}.")
    bad = np.flatnonzero(np.isinf(column.values) if gaps else ~np.isfinite(column.values))
    if bad.size:
        state = "infinite" if np.isinf(column.values[bad[0]]) else "empty or NaN"
        more = f" ({bad.size} cells are unusable in all)" if bad.size > 1 else ""
        cure = (
            "split the file there and give the parts as separate experiments"
            if state == "infinite"
            else "pass gaps=True (--gaps) to split the record there into separate experiments. "
            "For a channel that was logged at a rate of its own, pass resample=True (--resample)"
        )
        raise DataError(
            f"In row {table.rows[bad[0]]}, {label} is {state}{more}. Restore the value, or {cure}."
        )
    return column.values
