"""pandas frames and python-control's time responses. Neither package is imported."""

from __future__ import annotations

from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.binary.vectors import column_of, column_of_cells, is_clock
from dissipa._files.tables.options import Options
from dissipa._files.tables.steps import Cures
from dissipa._files.tables.table import Column, Floats, Table, numbered
from dissipa._files.tables.time import DT_TOLERANCE, find_timing

_CURES = Cures("give the frame to DataPlant.from_file, with resample=True", "dt")


def _is_a(value: object, package: str, *names: str) -> bool:
    kinds = type(value).__mro__
    return any(k.__name__ in names and k.__module__.split(".")[0] == package for k in kinds)


def is_frame(value: object) -> bool:
    """Tell whether a value is a pandas frame or series."""
    return _is_a(value, "pandas", "DataFrame", "Series")


def is_response(value: object) -> bool:
    """Tell whether a value is a time response of python-control."""
    return _is_a(value, "control", "TimeResponseData")


def _column(name: object, series: Any) -> Column:
    label = "" if name is None else " ".join(map(str, name if isinstance(name, tuple) else [name]))
    if series.dtype.kind in "mM":
        values = series.to_numpy(dtype=f"{series.dtype.kind}8[ns]")
    elif series.dtype.kind in "biuf":
        values = series.to_numpy(dtype=float, na_value=np.nan)
    elif series.dtype.kind == "O":
        return column_of_cells(label, series.to_numpy(dtype=object, na_value=np.nan))
    else:
        return Column(label)
    column = column_of(label, values)
    return Column(label) if column is None else column


def _index_clock(index: Any) -> Column | None:
    """Return an index as a time column, if its type or name says that it is one."""
    column = _column(index.name, index) if index.nlevels == 1 else Column()
    timed = index.dtype.kind == "f" or column.stamped or (len(column) and is_clock(column))
    return replace(column, clock=True) if timed else None


def _table(columns: list[Column], count: int) -> Table:
    if not count:
        raise DataError("It has no rows. Pass the recorded samples.")
    return Table(columns, numbered(count))


def read_frame(frame: Any) -> list[Table]:
    """Return a frame's columns, followed by its index if that is time."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    # pandas numbers nameless columns from 0, and we from 1.
    nameless = list(frame.columns) == list(range(frame.shape[1]))
    columns = [_column(None if nameless else name, series) for name, series in frame.items()]
    clock = _index_clock(frame.index)
    return [replace(_table([*columns, clock] if clock else columns, len(frame)), timed=bool(clock))]


def _traces(response: Any, signals: Any) -> Floats:
    """Return (traces, channels, samples)."""
    array = np.asarray(signals, dtype=float)
    return array.swapaxes(0, 1) if array.ndim == 3 else array.reshape(1, -1, len(response.t))


def _response_clock(response: Any) -> Column:
    return Column("time", "s", np.asarray(response.t, dtype=float), clock=True)


def read_response(response: Any) -> list[Table]:
    """Return a table of time, inputs and outputs for each trace."""
    sides = [("y", response.output_labels, _traces(response, response.y))]
    if response.u is not None and np.size(response.u):
        sides.insert(0, ("u", response.input_labels, _traces(response, response.u)))
    tables = []
    for trace in range(len(sides[-1][2])):
        columns = [_response_clock(response)]
        for letter, labels, traces in sides:
            for index, values in enumerate(traces[trace]):
                name = labels[index] if labels else f"{letter}[{index}]"
                columns.append(Column(name, "", values))
        table = _table(columns, len(response.t))
        tables.append(replace(table, title=f"trace {trace + 1}", repeat=True))
    return tables


def response_signals(response: Any) -> tuple[list[Floats], list[Floats]]:
    """Return the inputs and outputs of each trace as (samples, channels)."""
    if response.u is None or not np.size(response.u):
        raise DataError("The time response has no inputs. Simulate it with forced_response.")
    u, y = ([trace.T for trace in _traces(response, side)] for side in (response.u, response.y))
    return u, y


def _clocks(u: Any, y: Any, count: int, told: bool) -> list[Column | None]:
    """Return the time that each experiment carries: a response's, or the index of frames."""
    if is_response(u):
        return [_response_clock(u)] * count
    sides = [side if isinstance(side, list | tuple) else [side] for side in (u, y)]
    found: list[Column | None] = [None] * count
    for number in range(count):
        indices = [s[number].index for s in sides if len(s) == count and is_frame(s[number])]
        clocks = [clock for clock in map(_index_clock, indices) if clock is not None]
        if len(clocks) == 2 and not indices[0].equals(indices[1]) and not told:
            raise DataError(
                "u and y have different time indices. Align them, or give dt to pair their rows "
                "as they stand."
            )
        if clocks:
            found[number] = replace(clocks[0], name=clocks[0].name or "index")
    return found


class Carried(NamedTuple):
    """The sample time that objects carry, and what the user should know of it."""

    dt: float | None
    warnings: list[Note]
    assumptions: list[Note]


def follow_clocks(
    u: Any, y: Any, signals: list[list[Floats]], dt: float | None, gaps: bool
) -> Carried:
    """Mend `signals`, which are inputs, outputs and any reference, by the time in `u` and `y`.

    With a `dt`, the rows stay as they are, unless they run newest first.
    """
    steps, notes = [], []
    assumptions: list[Note] = []
    options = Options(time="none" if dt else 1, gaps=gaps)
    for number, clock in enumerate(_clocks(u, y, len(signals[0]), dt is not None)):
        if clock is None:
            continue
        parts = [side[number] for side in signals]
        given = _table([clock, *(Column(values=x) for part in parts for x in part.T)], len(clock))
        table, timing = find_timing(given, options, cures=_CURES)
        if not np.array_equal(table.rows, given.rows):
            values = np.array([column.values for column in table.columns[1:]]).T
            ends = pairwise([0, *accumulate(part.shape[1] for part in parts)])
            for side, (start, end) in zip(signals, ends, strict=True):
                side[number] = values[:, start:end]
        steps += [timing.dt] if timing.dt else []
        notes += table.notes
        assumptions += table.assumptions
    if steps and max(steps) > (1 + DT_TOLERANCE) * min(steps):
        raise DataError(
            f"The experiments have sample times from {min(steps):.6g} to {max(steps):.6g} s. To "
            "put them at one rate, give the frames to DataPlant.from_file, with resample=True."
        )
    step = dt or (steps[0] if steps else None)
    return Carried(step, [*dict.fromkeys(notes)], [*dict.fromkeys(assumptions)])
