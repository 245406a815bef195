"""Inputs and outputs of a plant from one or more files."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from dissipa._base.errors import DataError
from dissipa._files.formats import read_tables, source_named
from dissipa._files.objects import is_frame, is_response
from dissipa._files.reading import Reading, reading_of
from dissipa._files.tables.factors import split_factor
from dissipa._files.tables.groups import tables_with
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import FilePath
from dissipa._files.tables.table import Floats, Table, display_name, find_column
from dissipa._files.tables.time import DT_TOLERANCE

Channels = str | int | Iterable[str | int]


class File(NamedTuple):
    """The tables of a file, and its name for messages."""

    source: str
    tables: list[Table]


def read_files(paths: FilePath | Iterable[FilePath], options: Options) -> Iterator[File]:
    """Read each file once, when its turn comes."""
    for path in listed(paths, "The list of files"):
        with source_named(path) as source:
            tables = read_tables(path, options)
        yield File(source, tables)


def check_dt(dt: float | None) -> None:
    """Refuse a sample time that is given but is no positive number."""
    if dt is not None and not (isinstance(dt, Real) and 0 < dt < math.inf):
        raise DataError(f"dt must be a positive number of seconds, not {dt!r}.")


def listed(value: Any, argument: str) -> list[Any]:
    """Return one item or many as a list that is not empty."""
    many = isinstance(value, Iterable) and not isinstance(value, str | bytes | os.PathLike)
    items = list(value) if many and not (is_frame(value) or is_response(value)) else [value]
    if not items:
        raise DataError(f"{argument} is empty. Give at least one.")
    return items


def _check_units(keys: Sequence[str | int], first: list[str], own: list[str], source: str) -> None:
    for key, theirs, unit in zip(keys, first, own, strict=True):
        if theirs and unit and theirs != unit:
            raise DataError(
                f"Channel {key!r} is in {unit!r} here, but in {theirs!r} in {source}. Save all "
                "experiments in the same units."
            )


def _common_dt(records: Sequence[Reading], given: float | None) -> float | None:
    """Return the one sample time. A given one overrides that of a file without a time unit."""
    dt, origin = given, "dt (--dt) is"
    for record in records:
        own = record.timing.dt
        if own is None or (given is not None and not record.timing.certain):
            continue
        if dt is None:
            dt, origin = own, f"that of {record.source} is"
        if not math.isclose(own, dt, rel_tol=DT_TOLERANCE):
            raise DataError(
                f"{record.source}: The sample time is {own:.6g} s, but {origin} {dt:.6g} s. "
                "Use one sample time, or ignore that of the files with time='none' (--time none) "
                "and dt= (--dt)."
            )
    return dt


class Experiments(NamedTuple):
    """Signals as (samples, channels), one array for each experiment."""

    us: list[Floats]
    ys: list[Floats]
    references: list[Floats] | None
    dt: float | None
    sources: list[str]  # For each experiment.
    names: list[str]  # Of the inputs and then the outputs: as given, or the column's for a number.
    units: list[str]  # Likewise; empty where unknown.


def read_experiments(
    paths: FilePath | Iterable[FilePath],
    inputs: Channels,
    outputs: Channels,
    dt: float | None = None,
    *,
    reference: Channels | None = None,
    gaps: bool = False,
    **reader_options: Any,
) -> Experiments:
    """Return the given channels of each experiment.

    Empty cells are errors, or NaN if `gaps` is true. Other options go to `read_record`.
    """
    check_dt(dt)
    options = Options(**reader_options)
    return experiments_in(read_files(paths, options), inputs, outputs, dt, reference, gaps, options)


def experiments_in(
    files: Iterable[File],
    inputs: Channels,
    outputs: Channels,
    dt: float | None,
    reference: Channels | None,
    gaps: bool,
    options: Options,
) -> Experiments:
    """Return the given channels of each experiment in files that have been read."""
    groups = [listed(inputs, "inputs"), listed(outputs, "outputs"), _reference_keys(reference)]
    records, signals, sources = [], [], []
    units: list[list[str]] = []
    for source, tables in files:
        with source_named(source):
            scaled = [split_factor(key, tables) for group in groups for key in group]
            keys = [key for _, key in scaled]
            chosen = tables_with(tables, keys, options.group)
            for number, table in enumerate(chosen, 1):
                records.append(reading_of(source, table, options.time))
                columns = zip(scaled, records[-1].signals(keys, gaps), strict=True)
                signals.append([x if factor == 1 else factor * x for (factor, _), x in columns])
                units.append([table.columns[find_column(table, key)].unit for key in keys])
                _check_units(keys, units[0], units[-1], records[0].source)
                sources.append(f"{source}, part {number}" if len(chosen) > 1 else source)
    ends = [0, *accumulate(map(len, groups))]
    us, ys, references = (
        [np.column_stack(columns[start:end]) for columns in signals if end > start]
        for start, end in pairwise(ends)
    )
    given = [key for group in groups for key in group]
    last = records[-1].table
    names = [
        display_name(last.columns, find_column(last, key))
        if str(key).lstrip("#").isdigit()
        else key
        for key in given
    ]
    known = [unit * (abs(factor) == 1) for (factor, _), unit in zip(scaled, units[0], strict=True)]
    return Experiments(us, ys, references or None, _common_dt(records, dt), sources, names, known)


def _reference_keys(reference: Channels | None) -> list[Any]:
    keys = [] if reference is None else listed(reference, "reference")
    if not all(isinstance(key, str | Integral) for key in keys):
        raise DataError(
            "reference holds something else than channels. Give names or column numbers here, or "
            "pass samples to DataPlant(u, y, reference=r)."
        )
    return keys
