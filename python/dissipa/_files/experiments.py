"""Inputs and outputs of a plant from one or more files."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from dissipa._base.errors import DataError
from dissipa._files.formats import read_tables, source_named
from dissipa._files.objects import is_frame, is_response
from dissipa._files.reading import Reading, reading_of
from dissipa._files.tables.groups import tables_with
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import FilePath
from dissipa._files.tables.table import Floats, find_column
from dissipa._files.tables.time import DT_TOLERANCE

Channels = str | int | Iterable[str | int]


def _listed(value: Any, argument: str) -> list[Any]:
    many = isinstance(value, Iterable) and not isinstance(value, str | bytes | os.PathLike)
    items = list(value) if many and not (is_frame(value) or is_response(value)) else [value]
    if not items:
        raise DataError(f"{argument} is empty. Give at least one.")
    return items


def _check_units(first: Reading, other: Reading, keys: Sequence[str | int]) -> None:
    for key in keys:
        units = [r.table.columns[find_column(r.table, key)].unit for r in (first, other)]
        if all(units) and units[0] != units[1]:
            raise DataError(
                f"Channel {key!r} is in {units[1]!r} here, but in {units[0]!r} in "
                f"{first.source}. Save all experiments in the same units."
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


def read_experiments(
    paths: FilePath | Iterable[FilePath],
    inputs: Channels,
    outputs: Channels,
    dt: float | None = None,
    *,
    gaps: bool = False,
    **reader_options: Any,
) -> tuple[list[Floats], list[Floats], float | None]:
    """Return the inputs and outputs of each experiment as (samples, channels), and `dt`.

    Empty cells are errors, or NaN if `gaps` is true. Other options go to `read_record`.
    """
    if dt is not None and not (isinstance(dt, Real) and 0 < dt < math.inf):
        raise DataError(f"dt must be a positive number of seconds, not {dt!r}.")
    input_keys = _listed(inputs, "inputs")
    keys = input_keys + _listed(outputs, "outputs")
    options = Options(**reader_options)
    records, u, y = [], [], []
    for path in _listed(paths, "The list of files"):
        with source_named(path) as source:
            for table in tables_with(read_tables(path, options), keys, options.group):
                records.append(reading_of(source, table, options.time))
                signals = records[-1].signals(keys, gaps)
                _check_units(records[0], records[-1], keys)
                u.append(np.column_stack(signals[: len(input_keys)]))
                y.append(np.column_stack(signals[len(input_keys) :]))
    return u, y, _common_dt(records, dt)


def read_with_reference(
    paths: FilePath | Iterable[FilePath],
    inputs: Channels,
    outputs: Channels,
    reference: Channels | None,
    **options: Any,
) -> tuple[list[Floats], list[Floats], list[Floats] | None, float | None]:
    """Do as `read_experiments`, and return the reference's channels before `dt`."""
    if reference is None:
        us, ys, dt = read_experiments(paths, inputs, outputs, **options)
        return us, ys, None, dt
    keys = _listed(reference, "reference")
    if not all(isinstance(key, str | Integral) for key in keys):
        raise DataError(
            "reference holds something else than channels. Give names or column numbers here, or "
            "pass samples to DataPlant(u, y, reference=r)."
        )
    us, both, dt = read_experiments(paths, inputs, _listed(outputs, "outputs") + keys, **options)
    return us, [y[:, : -len(keys)] for y in both], [y[:, -len(keys) :] for y in both], dt
