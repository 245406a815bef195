"""A table with its timing checked, and the choice of channels from it."""

from __future__ import annotations

from typing import NamedTuple

from dissipa._base.errors import DataError, warn
from dissipa._files.tables.table import Floats, Table, checked_values, describe, find_column
from dissipa._files.tables.time import Timing, find_timing


class Reading(NamedTuple):
    """One experiment of a file. `source` names the file in messages."""

    source: str
    table: Table
    timing: Timing

    def signals(self, keys: list[str | int], gaps: bool) -> list[Floats]:
        """Return distinct channels for a plant, of which time cannot be one."""
        table = self.table
        indices: list[int] = []
        for key in keys:
            index = find_column(table, key)
            label = describe(table.columns, index)
            if index in self.timing.columns:
                raise DataError(
                    f"Channel {key!r} is {label}, which holds time or counts the rows. Column "
                    "numbers include it. If it is a signal, pass time='none' (--time none)."
                )
            if index in indices:
                raise DataError(
                    f"The inputs, outputs and reference name {label} twice. Give each once."
                )
            rivals = {str(other + 1) for other in channels_of(table, self.timing) if other != index}
            if isinstance(key, str) and key.strip() in rivals:
                doubt = (
                    f"{self.source}: {key!r} was taken as the name of {label}. Write "
                    f"'#{index + 1}' to confirm that, or '#{key.strip()}' for the other column."
                )
                warn([doubt])
            indices.append(index)
        return [checked_values(table, index, gaps) for index in indices]


def reading_of(source: str, table: Table, time: str | int | None) -> Reading:
    """Check the timing of a table from any format, and pass on its reader's doubts."""
    reading = Reading(source, table, find_timing(table, time))
    warn([f"{source}: {note}" for note in table.notes])
    return reading


def channels_of(table: Table, timing: Timing) -> list[int]:
    """Return the columns that hold neither time nor text."""
    return [
        index
        for index, column in enumerate(table.columns)
        if column.values is not None and index not in timing.columns
    ]
