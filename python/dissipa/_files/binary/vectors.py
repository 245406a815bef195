"""Arrays as columns, and which of them are the time of the others."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from dissipa._files.tables.roles import CLOCKLIKE, MAX_JITTER, advances, rises, role_of
from dissipa._files.tables.stamps import is_stamp, stamp_column
from dissipa._files.tables.table import Column, quoted
from dissipa._files.tables.units import split_unit
from dissipa._files.text.cells import number

_CLOCK_NAME = re.compile(r"t(?:out|vec|sim)?|(?i:\w*(?:time|zeit)\w*)")
# These are as often temperatures.
_DOUBTFUL_NAME = re.compile(r"t(?:out|vec|sim|s|t|\d+|_\w+)?", re.IGNORECASE)


def column_of(name: str, values: Any, unit: str = "") -> Column | None:
    """Return a column for a vector of real numbers, dates or durations, and None for any other."""
    if values.dtype.kind in "mM" and len(values):
        if np.datetime_data(values.dtype)[0] in "YM":  # These have no fixed length.
            values = values.astype(f"{values.dtype.kind}8[s]")
        first, second = values[np.argmin(np.isnat(values))], np.timedelta64(1, "s")
        origin = np.nan_to_num((first - np.zeros((), values.dtype)) / second)
        seconds = np.asarray((values - first) / second)
        return Column(name, "", seconds, stamped=True, clock=True, origin=float(origin))
    if values.dtype.kind not in "biuf":
        return None
    with np.errstate(all="ignore"):
        return Column(name, unit or split_unit(name)[1], np.asarray(values, dtype=np.float64))


def column_of_cells(name: str, cells: Sequence[Any]) -> Column:
    """Return a column for objects whose text is dates or numbers. Any other has no values."""
    if len(cells) and isinstance(cells[0], str) and is_stamp(cells[0].strip()):
        return stamp_column(name, [" ".join(str(cell).split()) for cell in cells])
    numbers = [number(str(cell).strip(), ".") for cell in cells]
    if 2 * numbers.count(None) >= len(numbers):
        return Column(name)
    column = Column(name, split_unit(name)[1], np.array(numbers, dtype=float))
    if None in numbers:
        at = numbers.index(None)
        column.fault = (at, f"holds {quoted(str(cells[at]))}, which is no number. Correct the cell")
    return column


def _may_be_clock(column: Column) -> bool:
    named = _CLOCK_NAME.fullmatch(column.name) or _DOUBTFUL_NAME.fullmatch(column.name)
    return bool(named) and not column.unit and rises(column.values)


def is_clock(column: Column) -> bool:
    """Tell by its name and values whether a vector is surely the time of those beside it."""
    if column.clock or role_of(column, leading=False) == "time":
        return True
    if column.values is None or not _may_be_clock(column):
        return False
    tolerance = CLOCKLIKE if column.name.startswith("T") else MAX_JITTER
    return bool(_CLOCK_NAME.fullmatch(column.name)) or advances(column.values, tolerance)


def clocks_among(columns: Sequence[Column]) -> list[bool]:
    """Tell which vectors are times. An uneven one with a doubtful name is, if no other is."""
    sure = [is_clock(column) for column in columns]
    timed = {len(column) for column, clock in zip(columns, sure, strict=True) if clock}
    return [
        clock or (len(c) not in timed and _may_be_clock(c) and not re.match("T.", c.name))
        for c, clock in zip(columns, sure, strict=True)
    ]
