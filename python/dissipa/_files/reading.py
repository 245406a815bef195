"""Evenly timed channels from tables, by a check of their clock or by resampling."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.tables.groups import main_table
from dissipa._files.tables.options import Options
from dissipa._files.tables.resampling import Timed, resampled, timed, track_of
from dissipa._files.tables.table import (
    Column,
    Floats,
    Table,
    checked_values,
    describe,
    find_column,
    numbered,
)
from dissipa._files.tables.time import Timing, find_timing

Keys = Sequence[str | int]


class Reading(NamedTuple):
    """The chosen channels of one experiment, and what the user should know of them.

    `certain` is false where the file does not state the unit of its time.
    """

    signals: list[Floats]
    dt: float | None
    certain: bool
    notes: list[Note]
    assumptions: list[Note]


def channels_of(table: Table, clocks: Sequence[int]) -> list[int]:
    """Return the columns that hold neither time nor text."""
    return [
        index
        for index, column in enumerate(table.columns)
        if column.values is not None and index not in clocks
    ]


def _chosen(table: Table, clocks: Sequence[int], keys: Keys) -> list[int]:
    """Return distinct channels for a plant, of which time cannot be one."""
    indices: list[int] = []
    for key in keys:
        index = find_column(table, key)
        label = describe(table.columns, index)
        if index in clocks:
            raise DataError(
                f"Channel {key!r} is {label}, which holds time or counts the rows. Column "
                "numbers include it. If it is a signal, pass time='none' (--time none)."
            )
        if index in indices:
            raise DataError(
                f"The inputs, outputs and reference name {label} twice. Give each once."
            )
        rivals = {str(other + 1) for other in channels_of(table, clocks) if other != index}
        if isinstance(key, str) and key.strip() in rivals:
            table.add_note(
                "ambiguous_channel",
                f"{key!r} was taken as the name of {label}. Write '#{index + 1}' to confirm that, "
                f"or '#{key.strip()}' for the other column.",
            )
        indices.append(index)
    return indices


def even_channels(table: Table, keys: Keys, options: Options, dt: float | None) -> Reading:
    """Return channels of a table whose rows are even, but for faults that can be mended."""
    table, timing = find_timing(table, options, told=dt is not None)
    signals = [checked_values(table, i, options.gaps) for i in _chosen(table, timing.columns, keys)]
    return Reading(signals, timing.dt, timing.certain, table.notes, list(table.assumptions))


def _remarks(sources: Iterable[Timed]) -> tuple[list[Note], list[Note]]:
    """Return the notes and the assumptions of some tables, each once."""
    tables = [source.table for source in sources]
    notes = dict.fromkeys(note for table in tables for note in table.notes)
    return list(notes), list(dict.fromkeys(text for table in tables for text in table.assumptions))


def resampled_channels(
    homes: Sequence[Table], keys: Keys, held: Sequence[bool], options: Options, dt: float | None
) -> Reading:
    """Return channels at one rate. `homes` has the table of each."""
    tables = {id(table): table for table in homes}
    sources = {mark: timed(table, options, dt, len(tables) == 1) for mark, table in tables.items()}
    places = {}
    for mark, source in sources.items():
        own = [key for key, table in zip(keys, homes, strict=True) if id(table) == mark]
        places[mark] = iter(_chosen(source.table, source.clocks, own))
    origin = sources[id(homes[0])].origin
    tracks = [
        track_of(sources[id(table)], next(places[id(table)]), origin, holds)
        for table, holds in zip(homes, held, strict=True)
    ]
    even = resampled(tracks, options.step or dt, options.gaps)
    notes, assumptions = _remarks(sources.values())
    return Reading(
        even.values, even.step, True, notes + even.notes, [*assumptions, even.assumption]
    )


def _of_one_run(tables: Sequence[Table], options: Options) -> list[Timed]:
    """Return the tables that are parts of one run, with other channels each; else the main one."""
    if options.group is None and options.time is None and len(tables) > 1:
        with contextlib.suppress(DataError):
            sources = [timed(replace(t, notes=list(t.notes)), options, None, False) for t in tables]
            names = [s.table.columns[i].name for s in sources for i in channels_of(*s[:2])]
            if len(set(names)) == len(names) and not any(table.repeat for table in tables):
                return sources
    return [timed(main_table(tables, options.group), options, None, True)]


def _resampled_table(tables: Sequence[Table], options: Options) -> tuple[Table, Timing]:
    """Return all channels at one rate. Each keeps its column's number, unless that is taken."""
    sources = _of_one_run(tables, options)
    tracks, found, faults = [], [], []
    for source in sources:
        for index in channels_of(source.table, source.clocks):
            try:
                tracks.append(track_of(source, index, sources[0].origin, None))
                found.append((index, source.table.columns[index]))
            except DataError as error:
                faults.append(str(error))
    if not tracks:
        raise DataError(faults[0] if faults else "There is no channel beside the time.")
    notes, assumptions = _remarks(sources)
    notes += [Note("channels_left_out", f"A channel was left out. {fault}") for fault in faults]
    even = resampled(tracks, options.step, options.gaps)
    rows, first = numbered(len(even.values[0])), sources[0]
    columns = [Column() for _ in first.table.columns]
    for index in first.clocks:
        name = first.table.columns[index].name
        columns[index] = Column(
            name, "s", even.step * np.arange(len(rows), dtype=float), clock=True
        )
    for (index, column), values in zip(found, even.values, strict=True):
        if index >= len(columns) or columns[index].values is not None:
            index = len(columns)
            columns.append(Column())
        columns[index] = replace(column, values=values)
    table = replace(first.table, columns=columns, rows=rows, dt=even.step, notes=notes + even.notes)
    table.assumptions, table.gaps = (*assumptions, even.assumption), options.gaps
    return table, Timing(first.clocks, even.step, True)


def even_table(tables: Sequence[Table], options: Options) -> tuple[Table, Timing]:
    """Return the table that stands for a whole file, with evenly spaced rows."""
    if options.resample:
        return _resampled_table(tables, options)
    return find_timing(main_table(tables, options.group), options)
