"""The time base of a table: its clock, that clock's unit, and the sample time."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.tables.options import Options
from dissipa._files.tables.roles import (
    in_time_order,
    name_and_scale,
    note_unread_times,
    roles_in,
    with_whole_times,
)
from dissipa._files.tables.steps import Cures, spacing_of
from dissipa._files.tables.table import Table, checked_values, describe, find_column, with_gaps

# Mean steps of records with jitter differ a little even at one nominal rate.
DT_TOLERANCE = 0.01
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
# Unix time from 2001 to 2096, in seconds, and the longest step at which it is believed.
_UNIX, _UNIX_STEP = (1e9, 4e9), 100
# The days since 1900 that a spreadsheet stores, from 1982 to 2091.
_SERIAL_DAYS = (30_000, 70_000)
# Few plants are sampled more slowly than this, but many more slowly than so many milliseconds.
_DOUBTFUL_STEP = 5
# From here on seconds are the unlikely reading, but for whole quarters of an hour.
_UNLIKELY_STEP, _QUARTER_HOUR = 1000, 900
# Within this, a wall clock beside a count of ticks tells their unit.
_WALL_CLOCK_TOLERANCE = 0.2
# Up to this factor, a step that is asked for means another rate; beyond it, another unit.
_OTHER_RATE = 8


class Timing(NamedTuple):
    """The columns that order the rows, and the sample time.

    `certain` is false where the file gives no unit, so that one was assumed.
    """

    columns: tuple[int, ...]
    dt: float | None
    certain: bool


class Ordered(NamedTuple):
    """A table in the order of time, the roles of its columns, and the one that is its clock."""

    table: Table
    roles: dict[int, str]
    clock: int | None


def _refuse_rival_clocks(table: Table, clocks: list[int]) -> None:
    """Refuse time vectors of one length but different spans: nothing tells whose each is."""
    if len(clocks) < 2:
        return
    spans = [
        np.ptp(checked_values(table, index)) * (name_and_scale(table.columns[index])[1] or 1.0)
        for index in clocks
    ]
    if max(spans) > (1 + DT_TOLERANCE) * min(spans):
        labels = " and ".join(describe(table.columns, index) for index in clocks[:8])
        raise DataError(
            f"The times in {labels} differ. Name the one that belongs to the channels with "
            "time= (--time)."
        )


def ordered(table: Table, options: Options) -> Ordered:
    """Find the columns that order the rows, unless `options.time` names one or is "none"."""
    if options.untimed:
        return Ordered(in_time_order(table, None, named_only=True), {}, None)
    chosen = None if options.time is None else find_column(table, options.time)
    table = in_time_order(with_whole_times(table), chosen, named_only=False)
    roles = roles_in(table) if chosen is None else {chosen: "time"}
    if not roles:
        note_unread_times(table)
    clocks = [index for index, role in roles.items() if role == "time"]
    _refuse_rival_clocks(table, [index for index in clocks if table.columns[index].clock])
    # Elapsed time is usually written more finely than a wall clock beside it.
    clock = min(clocks, key=lambda index: table.columns[index].stamped, default=None)
    return Ordered(table, roles, clock)


def _unit_by_wall_clock(table: Table, clock: int) -> float | None:
    def span(index: int) -> float:
        values = checked_values(table, index, gaps=True)
        return float(np.nanmax(values) - np.nanmin(values))

    for index, column in enumerate(table.columns):
        if column.stamped and column.fault is None:
            for scale in _UNITS:
                if math.isclose(scale * span(clock), span(index), rel_tol=_WALL_CLOCK_TOLERANCE):
                    return scale
    return None


def _guessed_unit(start: float, step: float) -> tuple[float | None, bool]:
    """Return the likely unit of a clock that states none, and whether there is cause for doubt."""
    for scale in _UNITS:
        if _UNIX[0] < start * scale < _UNIX[1] and (scale == 1 or step * scale < _UNIX_STEP):
            return scale, scale == 1 and step >= _UNLIKELY_STEP
    is_date = start > 1e11 or (_SERIAL_DAYS[0] < start < _SERIAL_DAYS[1] and step < 1)
    is_slow = round(step) % _QUARTER_HOUR == 0 and round(step) % _UNLIKELY_STEP != 0
    if is_date or (round(step) >= _UNLIKELY_STEP * (1 - DT_TOLERANCE) and not is_slow):
        return None, True
    return 1.0, step >= _DOUBTFUL_STEP


def _assumed(table: Table, clock: int, unit: str) -> Note:
    return Note(
        "time_unit",
        f"The times in {describe(table.columns, clock)} have no unit, and were taken as {unit}.",
    )


def _assume(table: Table, assumed: Note, dt: float, doubtful: bool) -> None:
    table.assumptions += (assumed,)
    if doubtful:
        table.add_note(
            "time_unit",
            f"{assumed} That makes the sample time {dt:.6g} s. If milliseconds are meant, give the "
            f"plant dt={dt / 1000:.6g} (--dt).",
        )


def stated_is_certain(table: Table, told: bool) -> bool:
    """Tell whether a table states its sample time with a unit, and else note what was assumed."""
    if table.setting_note and not told:
        table.add_note("no_sample_time", table.setting_note)
    if table.dt is not None and table.bare_setting and not told:
        assumed = Note(
            "time_unit",
            f"The setting {table.bare_setting!r} has no unit, and was taken in seconds or Hz.",
        )
        _assume(table, assumed, table.dt, table.dt >= _DOUBTFUL_STEP)
    return table.dt is not None and not table.bare_setting


def clock_unit(table: Table, clock: int, step: float, told: bool) -> tuple[float | None, bool]:
    """Return the seconds in a clock's unit, and whether the file says so.

    An assumed unit goes into the table's assumptions, unless the user has `told` the sample time.
    """
    column, label = table.columns[clock], describe(table.columns, clock)
    if scale := name_and_scale(column)[1]:
        return scale, True
    if table.dt is not None or column.unit:
        return table.dt and table.dt / step, stated_is_certain(table, told)
    scale, doubtful = _unit_by_wall_clock(table, clock), False
    if scale is None:
        scale, doubtful = _guessed_unit(float(np.nanmin(checked_values(table, clock, True))), step)
    if told:
        return scale, False
    if scale is None:
        table.add_note(
            "no_sample_time",
            f"The times in {label} have no unit, and with their step of {step:.6g} they may be "
            "milliseconds, microseconds or dates written as numbers. The sample time was not taken "
            "from them. Give the plant dt= (--dt), or put the unit in the header, as in "
            "'time (ms)'.",
        )
        return None, False
    _assume(table, _assumed(table, clock, _UNITS[scale]), step * scale, doubtful)
    return scale, False


def unit_by_sample_time(table: Table, clock: int, step: float, dt: float) -> float:
    """Return the unit of a clock that states none: a usual one that makes its step near to `dt`."""
    near = (scale for scale in _UNITS if 1 / _OTHER_RATE < scale * step / dt < _OTHER_RATE)
    scale = next(near, dt / step)
    unit = _UNITS.get(scale, f"ticks of {scale:.6g} s")
    table.assumptions += (_assumed(table, clock, unit),)
    return scale


def find_timing(
    table: Table, options: Options, told: bool = False, cures: Cures | None = None
) -> tuple[Table, Timing]:
    """Return the table with its clock's faults mended, and its timing.

    Under `options.gaps`, a row of NaN stands for each run of lost rows.
    """
    step, resumed = None, []
    with np.errstate(all="ignore"):
        table, roles, clock = ordered(table, options)
        counters = [index for index, role in roles.items() if role == "counter"]
        for index in counters + ([] if clock is None else [clock]):
            table, step, after = spacing_of(table, index, options.gaps, cures or Cures())
            resumed += after.tolist()
        if clock is not None and step is not None and math.isfinite(step):
            scale, certain = clock_unit(table, clock, step, told)
            dt = scale and float(f"{step * scale:.12g}")
        else:
            dt, certain = table.dt, stated_is_certain(table, told) and not options.untimed
    if resumed:
        table = with_gaps(table, np.flatnonzero(np.isin(table.rows, resumed)))
    return replace(table, gaps=options.gaps), Timing(tuple(roles), dt, certain)
