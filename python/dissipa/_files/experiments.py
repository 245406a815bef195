"""Inputs and outputs of a plant from one or more files."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from dissipa._base.arguments import same_sample_time
from dissipa._base.errors import DataError, warn
from dissipa._base.notes import Note, from_source
from dissipa._base.text import printable
from dissipa._files.formats import read_source, source_named, tables_of
from dissipa._files.objects import is_frame, is_response
from dissipa._files.reading import Reading, even_channels, resampled_channels
from dissipa._files.tables.factors import split_factor
from dissipa._files.tables.groups import tables_with
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import FilePath
from dissipa._files.tables.table import Floats, Table, display_name, find_column
from dissipa._files.tables.time import DT_TOLERANCE

Channels = str | int | Iterable[str | int]


class File(NamedTuple):
    """What a file holds, and its name for messages."""

    source: str
    found: list[Table] | bytes

    @property
    def tables(self) -> list[Table]:
        """Its tables. A summary is refused."""
        return tables_of(self.found)


def read_files(paths: FilePath | Iterable[FilePath], options: Options) -> Iterator[File]:
    """Read each file once, when its turn comes."""
    for path in listed(paths, "The list of files"):
        with source_named(path) as source:
            found = read_source(path, options)
        yield File(source, found)


def check_dt(dt: float | None, options: Options) -> None:
    """Refuse a sample time that is no positive number, or not the one to resample at."""
    if dt is not None and not (isinstance(dt, Real) and 0 < dt < math.inf):
        raise DataError(f"dt must be a positive number of seconds, not {dt!r}.")
    if dt and options.step and not same_sample_time(dt, options.step):
        raise DataError(
            f"dt (--dt) is {dt:.6g} s, but resample (--resample) {options.step:.6g} s. Both give "
            "the plant's sample time, so leave one out."
        )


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


def _common_dt(
    readings: Sequence[Reading], sources: Sequence[str], given: float | None
) -> float | None:
    """Return the one sample time. A given one overrides that of a file without a time unit."""
    dt, origin = given, "dt (--dt) is"
    for reading, source in zip(readings, sources, strict=True):
        own = reading.dt
        if own is None or (given is not None and not reading.certain):
            continue
        if dt is None:
            dt, origin = own, f"that of {source} is"
        if not (math.isclose(own, dt, rel_tol=DT_TOLERANCE) or same_sample_time(own, dt)):
            raise DataError(
                f"{source}: The sample time is {own:.6g} s, but {origin} {dt:.6g} s. Use one "
                "sample time, bring the records to it with resample= (--resample), or ignore that "
                "of the files with time='none' (--time none) and dt= (--dt)."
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
    warnings: list[Note]
    assumptions: list[Note]


def read_experiments(
    paths: FilePath | Iterable[FilePath],
    inputs: Channels,
    outputs: Channels,
    dt: float | None = None,
    *,
    reference: Channels | None = None,
    **reader_options: Any,
) -> Experiments:
    """Return the given channels of each experiment. The options are those of `read_record`."""
    options = Options(**reader_options)
    check_dt(dt, options)
    return experiments_in(read_files(paths, options), inputs, outputs, dt, reference, options)


def experiments_in(
    files: Iterable[File],
    inputs: Channels,
    outputs: Channels,
    dt: float | None,
    reference: Channels | None,
    options: Options,
) -> Experiments:
    """Return the given channels of each experiment in files that have been read."""
    groups = [listed(inputs, "inputs"), listed(outputs, "outputs"), _reference_keys(reference)]
    given = [key for group in groups for key in group]
    held = [group is not groups[1] for group in groups for _ in group]
    readings: list[Reading] = []
    signals: list[list[Floats]] = []
    sources: list[str] = []
    units: list[list[str]] = []
    doubts: dict[Note, None] = {}
    for file in files:
        with source_named(file.source) as source:
            tables = file.tables
            factors, keys = zip(*(split_factor(key, tables) for key in given), strict=True)
            parts = tables_with(tables, keys, options)
            for number, homes in enumerate(parts, 1):
                if options.resample:
                    reading = resampled_channels(homes, keys, held, options, dt)
                    options = replace(options, resample=reading.dt)  # For the later ones too.
                else:
                    reading = even_channels(homes[0], keys, options, dt)
                notes = [printable(note) for note in from_source(source, reading.notes)]
                warn(notes)
                doubts |= dict.fromkeys(notes)
                readings.append(reading)
                sources.append(f"{source}, part {number}" if len(parts) > 1 else source)
                scaled = zip(factors, reading.signals, strict=True)
                signals.append([x if factor == 1 else factor * x for factor, x in scaled])
                places = [(t.columns, find_column(t, k)) for t, k in zip(homes, keys, strict=True)]
                units.append([columns[index].unit for columns, index in places])
                _check_units(keys, units[0], units[-1], sources[0])
    ends = [0, *accumulate(map(len, groups))]
    us, ys, references = (
        [np.column_stack(columns[start:end]) for columns in signals if end > start]
        for start, end in pairwise(ends)
    )
    names = [
        display_name(*place) if str(key).lstrip("#").isdigit() else key
        for key, place in zip(given, places, strict=True)
    ]
    known = [unit * (abs(factor) == 1) for factor, unit in zip(factors, units[0], strict=True)]
    assumed = dict.fromkeys(printable(text) for own in readings for text in own.assumptions)
    dt = _common_dt(readings, sources, dt)
    return Experiments(us, ys, references or None, dt, sources, names, known, [*doubts], [*assumed])


def _reference_keys(reference: Channels | None) -> list[Any]:
    keys = [] if reference is None else listed(reference, "reference")
    if not all(isinstance(key, str | Integral) for key in keys):
        raise DataError(
            "reference holds something else than channels. Give names or column numbers here, or "
            "pass samples to DataPlant(u, y, reference=r)."
        )
    return keys
