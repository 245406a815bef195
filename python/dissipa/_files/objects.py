"""pandas frames and python-control's time responses. Neither package is imported."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dissipa._base.errors import DataError
from dissipa._files.binary.tree import column_of, is_clock
from dissipa._files.tables.stamps import is_stamp, stamp_seconds
from dissipa._files.tables.table import Column, Floats, Table, quoted
from dissipa._files.tables.time import DT_TOLERANCE, even_sample_time
from dissipa._files.tables.units import split_unit
from dissipa._files.text.cells import number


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
        return _from_objects(label, series.to_numpy(dtype=object, na_value=np.nan))
    else:
        return Column(label)
    column = column_of(label, values)
    return Column(label) if column is None else column


def _from_objects(label: str, cells: Any) -> Column:
    if len(cells) and isinstance(cells[0], str) and is_stamp(cells[0].strip()):
        return Column(
            label, "", stamp_seconds([" ".join(str(c).split()) for c in cells]), stamped=True
        )
    numbers = [number(str(cell).strip(), ".") for cell in cells]
    if 2 * numbers.count(None) >= len(numbers):
        return Column(label)
    column = Column(label, split_unit(label)[1], np.array(numbers, dtype=float))
    if None in numbers:
        at = numbers.index(None)
        column.fault = (at, f"holds {quoted(str(cells[at]))}, which is no number. Correct the cell")
    return column


def _index_clock(index: Any) -> Column | None:
    """Return an index as a time column, if its type or name says that it is one."""
    column = _column(index.name, index) if index.nlevels == 1 else Column()
    timed = index.dtype.kind == "f" or column.stamped or (len(column) and is_clock(column))
    return replace(column, clock=True) if timed else None


def _table(columns: list[Column], count: int) -> Table:
    if not count:
        raise DataError("It has no rows. Pass the recorded samples.")
    return Table(columns, np.arange(1, count + 1, dtype=np.int64))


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


def read_response(response: Any) -> list[Table]:
    """Return a table of time, inputs and outputs for each trace."""
    sides = [("y", response.output_labels, _traces(response, response.y))]
    if response.u is not None and np.size(response.u):
        sides.insert(0, ("u", response.input_labels, _traces(response, response.u)))
    tables = []
    for trace in range(len(sides[-1][2])):
        columns = [Column("time", "", np.asarray(response.t, dtype=float), clock=True)]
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


def carried_sample_time(u: Any, y: Any) -> float | None:
    """Return the sample time of a time response, or that of the time indices of frames."""
    if is_response(u):
        return even_sample_time(read_response(u)[0], 0)
    sides = [side if isinstance(side, list | tuple) else [side] for side in (u, y)]
    steps = []
    for pair in zip(*sides, strict=False) if is_frame(sides[0][0]) or is_frame(sides[1][0]) else ():
        indices = [item.index for item in pair if is_frame(item)]
        clocks = [clock for clock in map(_index_clock, indices) if clock is not None]
        if len(clocks) == 2 and not indices[0].equals(indices[1]):
            raise DataError(
                "u and y have different time indices. Align them, or give dt to pair their rows "
                "as they stand."
            )
        if clocks and (step := even_sample_time(_table(clocks, len(clocks[0])), 0)):
            steps.append(step)
    if steps and max(steps) > (1 + DT_TOLERANCE) * min(steps):
        raise DataError(
            f"The experiments have sample times from {min(steps):.6g} to {max(steps):.6g} s. "
            "Resample them at one rate."
        )
    return steps[0] if steps else None
