"""The time column of a table: which it is, whether it is even, and the sample time."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from dissipa._base.errors import DataError, warn
from dissipa._files.tables.table import Column, Floats, Table, checked_values, describe, find_column
from dissipa._files.tables.units import seconds_per, split_unit

# A step that is off by half a sample is nearer to a lost or doubled sample than to jitter.
_MAX_JITTER = 0.5
_SMALL_JITTER = 0.25
_MAX_DRIFT = 0.1
# Mean steps of records with jitter differ a little even at one nominal rate.
DT_TOLERANCE = 0.01
_TIME_NAME = re.compile(
    r"(?:(?:elapsed|rel(?:ative)?|abs(?:olute)?|date|unix|epoch) ?)?"
    r"(?:time(?: ?stamp)?|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間)|elapsed"
)

# For the caller's own words in a message: what holds the rows, and how to do without their times.
_Words = tuple[str, str]
_OF_A_FILE: _Words = ("file", "time='none' (--time none)")


class Timing(NamedTuple):
    """The columns that order the rows, and the sample time.

    `certain` is false where the file gives no unit, so that seconds were assumed.
    """

    columns: tuple[int, ...]
    dt: float | None
    certain: bool


def _name_and_scale(column: Column) -> tuple[str, float | None]:
    """Return a column's bare name, and the seconds in its unit if that is one of time."""
    if column.stamped:
        return "time", 1.0
    words = re.split(r"[\s_]+", split_unit(column.name)[0].casefold().strip())
    if column.unit:
        return " ".join(words), seconds_per(column.unit)
    scale = seconds_per(words[-1]) if len(words) > 1 or len(words[0]) > 1 else None
    return " ".join(words[:-1] if scale else words), scale


def _is_named_time(column: Column) -> bool:
    return _TIME_NAME.fullmatch(_name_and_scale(column)[0]) is not None


def _may_be_seconds(start: float, step: float) -> bool:
    """Rule out a spreadsheet's serial days since 1900, and Unix time in ms or finer."""
    return not (start > 1e11 or (30_000 < start < 70_000 and step < 1))


def _advances(values: Floats, tolerance: float) -> bool:
    """Tell whether nine steps in ten are alike and positive."""
    steps = np.diff(values[:10_000])
    steps = steps[np.isfinite(steps)]
    if steps.size < 2:
        return False
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= tolerance * usual) >= 0.9)


def role_of(column: Column, leading: bool) -> str | None:
    """Return "time" or "counter" for a column that orders the rows, or None for a channel."""
    if column.values is None:
        return None
    name, scale = _name_and_scale(column)
    if column.clock or _is_named_time(column):
        return "time"
    with np.errstate(invalid="ignore"):
        rising = np.diff(column.values[:10_000]) >= 0
    if not rising.size or rising.mean() < 0.9:
        return None
    # T may be a temperature, so its values have to agree.
    if (scale and leading) or ((name == "t" or scale) and _advances(column.values, _MAX_JITTER)):
        return "time" if scale or not column.unit else None
    if not leading or not _advances(column.values, 0.01 if name else _SMALL_JITTER):
        return None
    counts = np.median(np.diff(column.values[:10_000])) == 1 and column.values[0] % 1 == 0
    if counts:
        return "counter"
    return None if column.unit else "time"


def _is_rounded(times: Floats, steps: Floats) -> bool:
    """Tell whether times are an even grid that was written with too few digits."""
    tick = steps[steps > 0].min(initial=np.inf)
    if steps.min() < 0 or times[-1] <= times[0]:
        return False
    # Rounding keeps all times within a tick of one line. So does a single lost sample, but
    # rounding makes odd steps all the time.
    offsets = times - np.linspace(times[0], times[-1], len(times))
    odd = np.abs(steps - np.median(steps)) > tick / 4
    often = odd.sum() >= 5 and (odd.mean() > 0.1 or np.median(steps) == 0)
    return bool(often and np.ptp(offsets) <= (2 if np.median(steps) == 0 else 1.25) * tick)


def _even_step(table: Table, index: int, words: _Words) -> float | None:
    """Return a column's mean step, or report the row where it is uneven."""
    times, label = checked_values(table, index), describe(table.columns, index)
    steps = np.diff(times)
    if not steps.size:
        return None
    usual, mean = float(np.median(steps)), float(times[-1] - times[0]) / steps.size
    deviation = np.abs(steps - usual)
    uneven = np.flatnonzero((deviation >= _MAX_JITTER * usual) | (steps <= 0))
    if uneven.size and _is_rounded(times, steps):
        table.notes.append(
            f"The times in {label} have too few digits to show lost samples. The rows were taken "
            "as evenly spaced."
        )
        return mean
    cure = f"or, to take the rows as evenly spaced, pass {words[1]}"
    if uneven.size:
        step = steps[uneven[0]]
        if step < 0:
            fault = f"time runs backwards by {-step:.6g}"
        elif step == 0:
            fault = "time stands still"
        else:
            fault = f"time advances by {step:.6g} where the usual step is {usual:.6g}"
            fault += ", so samples were dropped" if step > usual > 0 else ""
        raise DataError(
            f"In row {table.rows[uneven[0] + 1]}, {label}, {fault}. Split the {words[0]} there and "
            f"give the parts as separate experiments, {cure}."
        )
    for part in np.array_split(np.arange(steps.size), min(10, steps.size // 20) or 1):
        if abs(steps[part].mean() - usual) > _MAX_DRIFT * usual:
            raise DataError(
                f"From about row {table.rows[part[0]]}, the step of {label} is "
                f"{steps[part].mean():.6g} where the usual one is {usual:.6g}. Resample the record "
                f"at one rate, {cure}."
            )
    if deviation.max() > _SMALL_JITTER * usual:
        table.notes.append(
            f"The time step jitters by up to {deviation.max() / usual:.0%}, in row "
            f"{table.rows[deviation.argmax() + 1]}. The rows were taken as evenly spaced."
        )
    return mean


def _roles(table: Table) -> dict[int, str]:
    """Return the time columns, and the counters and times that come before any channel."""
    roles: dict[int, str] = {}
    unread = []
    leading = not table.timed
    for index, column in enumerate(table.columns):
        if role := role_of(column, leading):
            roles[index] = role
        elif column.values is None and not roles and _is_named_time(column):
            unread.append(index)
        if column.values is not None and role != "counter":
            leading = False
    if unread and not roles:
        table.notes.append(
            f"The cells of {describe(table.columns, unread[0])} are neither plain numbers nor "
            "known forms of date and time. The rows were taken as evenly spaced."
        )
    return roles


def _refuse_rival_clocks(table: Table, clocks: list[int]) -> None:
    """Refuse time vectors of one length but different spans: nothing tells whose each is."""
    spans = [
        np.ptp(checked_values(table, index)) * (_name_and_scale(table.columns[index])[1] or 1.0)
        for index in clocks
    ]
    if spans and max(spans) > (1 + DT_TOLERANCE) * min(spans):
        labels = " and ".join(describe(table.columns, index) for index in clocks[:8])
        raise DataError(
            f"The times in {labels} differ. Name the one that belongs to the channels with "
            "time= (--time)."
        )


def even_sample_time(table: Table, index: int) -> float | None:
    """Return the step of a time column, for callers whose way round it is to give `dt`."""
    dt = find_timing(table, index + 1, ("record", "dt")).dt
    warn(table.notes)
    return dt


def find_timing(table: Table, choice: str | int | None, words: _Words = _OF_A_FILE) -> Timing:
    """Find and check the time column, unless `choice` names it or is "none"."""
    if isinstance(choice, str) and choice.lower() == "none":
        return Timing((), table.dt, False)
    with np.errstate(over="ignore", invalid="ignore"):
        roles = _roles(table) if choice is None else {find_column(table, choice): "time"}
        for index, role in roles.items():
            if role == "counter":
                _even_step(table, index, words)
        clocks = [index for index, role in roles.items() if role == "time"]
        # Elapsed time is usually written more finely than a wall clock beside it.
        clock = min(clocks, key=lambda index: table.columns[index].stamped, default=None)
        _refuse_rival_clocks(table, [index for index in clocks if table.columns[index].clock])
        step = None if clock is None else _even_step(table, clock, words)
    if clock is None or step is None or not np.isfinite(step):
        return Timing(tuple(roles), table.dt, table.dt is not None)
    column = table.columns[clock]
    scale = _name_and_scale(column)[1]
    if scale is None and (table.dt is not None or column.unit):
        return Timing(tuple(roles), table.dt, table.dt is not None)
    if scale is None and not _may_be_seconds(checked_values(table, clock)[0], step):
        table.notes.append(
            f"The times in {describe(table.columns, clock)} have no unit and may be dates written "
            "as numbers, so the sample time was not taken from them. Give it with dt= (--dt)."
        )
        return Timing(tuple(roles), None, False)
    return Timing(tuple(roles), float(f"{step * (scale or 1.0):.12g}"), scale is not None)
