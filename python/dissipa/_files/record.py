"""The channels of a measurement file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dissipa._base.errors import DataError
from dissipa._base.notes import Note, coded
from dissipa._base.stored import reduced, register
from dissipa._files.reading import channels_of
from dissipa._files.tables.table import (
    Column,
    Floats,
    Table,
    checked_values,
    display_name,
    find_column,
)
from dissipa._files.tables.time import Timing


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The channels of a measurement file, as `read_record` returns them.

    ``record[name]`` is a channel as a read-only array. Case, blanks and a unit in brackets do
    not matter. ``record[3]`` is the third column of the file, a time column included.
    ``len(record)`` is the number of samples. An empty or bad cell raises `DataError`, with its
    row, when its channel is asked for; under `gaps`, an empty one is NaN.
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

    @property
    def assumptions(self) -> tuple[Note, ...]:
        """What was taken for granted, such as the unit of the time."""
        return coded(self._table.assumptions)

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
            index = find_column(self._table, key)
            values = checked_values(self._table, index, self._table.gaps).view()
        except DataError as error:
            raise DataError(f"{self._source}: {error}") from None
        values.flags.writeable = False
        return values

    def __repr__(self) -> str:
        return f"Record({len(self)} samples, dt={self.dt}, names={self.names})"

    def __reduce__(self) -> tuple[Any, ...]:
        table = {**vars(self._table), "columns": [dict(vars(c)) for c in self._table.columns]}
        return reduced("record", source=self._source, table=table, timing=self._timing._asdict())

    def _channels(self) -> list[int]:
        return channels_of(self._table, self._timing.columns)


def _restored(_: int, fields: dict[str, Any]) -> Record:
    """Rebuild either format. What the second adds has defaults that mean what the first did."""
    columns = [Column(**column) for column in fields["table"]["columns"]]
    table = Table(**{**fields["table"], "columns": columns})
    return Record(fields["source"], table, Timing(**fields["timing"]))


register("record", 2, _restored)
