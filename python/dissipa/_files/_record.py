"""The channels of a measurement file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from .._errors import DataError, warn
from ._table import Floats, Table, checked_values, describe, display_name, find_column
from ._time import Timing, find_timing


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The channels of a measurement file, as `read_record` returns them.

    ``record[name]`` is a channel as a read-only array. Case, blanks and a unit in brackets do
    not matter. ``record[3]`` is the third column of the file, a time column included.
    ``len(record)`` is the number of samples. An empty or bad cell raises `DataError`, with its
    row, when its channel is asked for.
    """

    _source: str
    _table: Table
    _timing: Timing

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the channels, without time and text; ``"column 2"`` if there is none."""
        return tuple(display_name(self._table.columns, index) for index in self._channels())

    @property
    def units(self) -> tuple[str, ...]:
        """The unit of each channel in `names`, or ``""``."""
        return tuple(self._table.columns[index].unit for index in self._channels())

    @property
    def dt(self) -> float | None:
        """The sample time in seconds, or None if the file does not give it."""
        return self._timing.dt

    def __len__(self) -> int:
        return len(self._table.rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __contains__(self, key: object) -> bool:
        try:
            return find_column(self._table, key) in self._channels()
        except DataError:
            return False

    def __getitem__(self, key: str | int) -> Floats:
        try:
            values = checked_values(self._table, find_column(self._table, key)).view()
        except DataError as error:
            raise DataError(f"{self._source}: {error}") from None
        values.flags.writeable = False
        return values

    def __repr__(self) -> str:
        return f"Record({len(self)} samples, dt={self.dt}, names={self.names})"

    def _channels(self) -> list[int]:
        return [
            index
            for index, column in enumerate(self._table.columns)
            if column.values is not None and index not in self._timing.columns
        ]

    def _signals(self, keys: list[str | int], gaps: bool) -> list[Floats]:
        """Return distinct channels for a plant, of which time cannot be one."""
        table = self._table
        indices: list[int] = []
        for key in keys:
            index = find_column(table, key)
            label = describe(table.columns, index)
            if index in self._timing.columns:
                raise DataError(
                    f"Channel {key!r} is {label}, which holds time or counts the rows. Column "
                    "numbers include it. If it is a signal, pass time='none' (--time none)."
                )
            if index in indices:
                raise DataError(
                    f"The inputs, outputs and reference name {label} twice. Give each once."
                )
            rivals = {str(other + 1) for other in self._channels() if other != index}
            if isinstance(key, str) and key.strip() in rivals:
                doubt = (
                    f"{self._source}: {key!r} was taken as the name of {label}. Write "
                    f"'#{index + 1}' to confirm that, or '#{key.strip()}' for the other column."
                )
                warn([doubt])
            indices.append(index)
        return [checked_values(table, index, gaps) for index in indices]


def build_record(source: str, table: Table, time: str | int | None) -> Record:
    """Check the timing of a table from any format, and pass on its reader's doubts."""
    record = Record(source, table, find_timing(table, time))
    warn([f"{source}: {note}" for note in table.notes])
    return record
