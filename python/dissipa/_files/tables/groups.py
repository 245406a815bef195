"""The choice among the tables of a file that has several: sheets, segments or time bases."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dissipa._base.errors import DataError
from dissipa._files.tables.table import Table, display_name, find_column, matching_columns, quoted

_LISTED = 6


def summary(tables: Sequence[Table], numbers: Sequence[int]) -> str:
    """List the tables at the given places for a message."""
    parts = []
    for number in numbers[:_LISTED]:
        table = tables[number]
        filled = [index for index, column in enumerate(table.columns) if len(column)]
        names = [quoted(display_name(table.columns, index)) for index in filled[:_LISTED]]
        title = f"{quoted(table.title)}, " if table.title else ""
        more = ", ..." if len(filled) > _LISTED else ""
        parts.append(
            f"group {number + 1} ({title}{len(table.rows)} rows: {', '.join(names)}{more})"
        )
    return "; ".join(parts) + ("; ..." if len(numbers) > _LISTED else "")


def _given(tables: Sequence[Table], group: str | int) -> Table:
    for table in tables:
        if table.title and table.title.casefold() == str(group).casefold():
            return table
    if re.fullmatch(r"[0-9]{1,9}", str(group)) and 1 <= int(group) <= len(tables):
        return tables[int(group) - 1]
    listing = summary(tables, range(len(tables)))
    raise DataError(f"There is no group {group!r}. The file has {listing}.")


def main_table(tables: Sequence[Table], group: str | int | None) -> Table:
    """Return the given group, or else the largest, with a note on the others."""
    if group is not None:
        return _given(tables, group)
    numbers = range(len(tables))
    main = max(numbers, key=lambda number: sum(map(len, tables[number].columns)))
    if others := [number for number in numbers if number != main]:
        note = (
            f"Of {len(tables)} groups of channels, group {main + 1} was read. group= (--group) "
            f"chooses another: {summary(tables, others)}."
        )
        tables[main].notes.append(note)
        tables[main].hint += f" {note}"
    return tables[main]


def tables_with(
    tables: Sequence[Table], keys: Sequence[str | int], group: str | int | None
) -> list[Table]:
    """Return the table that has all the channels, or several that repeat one experiment."""
    if group is not None or len(tables) == 1:
        return [main_table(tables, group)]
    numbers = list(range(len(tables)))
    homes = {}
    for key in keys:
        if isinstance(key, str) and not re.fullmatch(r"\s*#?[0-9]+\s*", key):
            homes[key] = [n for n in range(len(tables)) if matching_columns(tables[n].columns, key)]
            if not homes[key]:
                find_column(main_table(tables, None), key)
            numbers = [number for number in numbers if number in homes[key]]
        elif digits := re.fullmatch(r"\s*#?([0-9]{1,9})\s*", str(key)):
            numbers = [n for n in numbers if int(digits[1]) <= len(tables[n].columns)] or numbers
    if not numbers:
        places = "; ".join(f"{key!r} is in {summary(tables, at[:1])}" for key, at in homes.items())
        raise DataError(
            f"The channels do not share a time base: {places}. Choose them from one group, or "
            "resample them to common times."
        )
    layouts = {(tables[n].dt, *((c.name, c.unit) for c in tables[n].columns)) for n in numbers}
    if len(numbers) > 1 and not (len(layouts) == 1 and tables[numbers[0]].repeat):
        raise DataError(
            f"The channels fit several groups: {summary(tables, numbers)}. Choose one with "
            "group= (--group)."
        )
    return [tables[number] for number in numbers]
