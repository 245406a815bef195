"""The choice among the tables of a file that has several: sheets, segments or time bases."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.tables.options import Options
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
    present = summary(tables, range(len(tables)))
    raise DataError(f"There is no group {group!r}. The file has {present}.")


def main_table(tables: Sequence[Table], group: str | int | None) -> Table:
    """Return the given group, or else the largest, with a note on the others."""
    if group is not None:
        return _given(tables, group)
    numbers = range(len(tables))
    main = max(numbers, key=lambda number: sum(map(len, tables[number].columns)))
    if others := [number for number in numbers if number != main]:
        note = Note(
            "channels_left_out",
            f"Of {len(tables)} groups of channels, group {main + 1} was read. group= (--group) "
            f"chooses another: {summary(tables, others)}.",
        )
        tables[main].notes.append(note)
        tables[main].hint += f" {note}"
    return tables[main]


def _is_number(key: str | int) -> bool:
    return re.fullmatch(r"\s*#?[0-9]{1,9}\s*", str(key)) is not None


def _homes(tables: Sequence[Table], key: str | int) -> list[int]:
    """Return the places of the tables that have a channel, or refuse its name."""
    homes = []
    for number, table in enumerate(tables):
        if _is_number(key):
            place = int(str(key).strip().lstrip("#"))
            found = table.columns[place - 1 : place]
        else:
            found = [table.columns[index] for index in matching_columns(table.columns, str(key))]
        if any(column.values is not None for column in found):
            homes.append(number)
    if not homes and not _is_number(key):
        find_column(main_table(tables, None), key)
    return homes or list(range(len(tables)))


def _several(tables: Sequence[Table], numbers: Sequence[int], subject: str) -> DataError:
    return DataError(
        f"{subject} several groups: {summary(tables, numbers)}. Choose one with group= (--group)."
    )


def tables_with(
    tables: Sequence[Table], keys: Sequence[str | int], options: Options
) -> list[list[Table]]:
    """Return, for each experiment, the table of each channel.

    That is one table for them all, unless they are to be resampled.
    """
    if options.group is not None or len(tables) == 1:
        return [[main_table(tables, options.group)] * len(keys)]
    homes = [_homes(tables, key) for key in keys]
    numbers = sorted(set(homes[0]).intersection(*homes))
    if not numbers and options.resample:
        for key, own in zip(keys, homes, strict=True):
            if len(own) > 1:
                raise _several(tables, own, f"Channel {key!r} fits")
        return [[tables[own[0]] for own in homes]]
    if not numbers:
        places = [
            f"{k!r} is in {summary(tables, at[:1])}" for k, at in zip(keys, homes, strict=True)
        ]
        raise DataError(
            f"The channels do not share a time base: {'; '.join(places)}. Choose them from one "
            "group, or pass resample=True (--resample) to put them at one rate."
        )
    layouts = {(tables[n].dt, *((c.name, c.unit) for c in tables[n].columns)) for n in numbers}
    if len(numbers) > 1 and not (len(layouts) == 1 and tables[numbers[0]].repeat):
        raise _several(tables, numbers, "The channels fit")
    return [[tables[number]] * len(keys) for number in numbers]
