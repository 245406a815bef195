"""Which columns of a table order its rows, and in which direction."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from dissipa._files.tables.table import Column, Floats, Table, describe, taken
from dissipa._files.tables.units import seconds_per, split_unit

# A step that is off by half a sample is nearer to a lost or doubled sample than to jitter.
MAX_JITTER = 0.5
SMALL_JITTER = 0.25
# A signal may rise, but only a clock or a programmed ramp does so this evenly.
CLOCKLIKE = 0.01
# The share of steps that has to agree, which leaves room for a clock's faults.
_MOST = 0.9
_JUDGED_ROWS = 10_000
_TIME_WORDS = "time(?: ?stamp)?|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間"
_TIME_NAME = re.compile(
    rf"(?:(?:elapsed|rel(?:ative)?|abs(?:olute)?|date|unix|epoch) ?)?(?:{_TIME_WORDS})|elapsed"
)
_HINTS_AT_TIME = re.compile(rf"{_TIME_WORDS}|elapsed|stamp|\b(?:t|ts|tout|ticks?|clock|epoch)\b")
_COUNTER_NAME = re.compile(
    r"(?:.*:)?1?|[ikn]|"
    r"(?:(?:rec(?:ord)?|row|sample|scan|seq(?:uence)?|line|frame|point|cycle|entry) ?)?"
    r"(?:#|id|idx|index|no|nr|num(?:ber)?|count(?:er)?)?\.?"
)
_JOINED_UNIT = re.compile(r"(?i)^(t|.*(?:time|stamp|elapsed))([mun]s|s?ec)$")


def name_and_scale(column: Column) -> tuple[str, float | None]:
    """Return a column's bare name, and the seconds in its unit if that is one of time."""
    if column.stamped:
        return "time", 1.0
    name = split_unit(column.name)[0].strip()
    spaced = _JOINED_UNIT.sub(r"\1 \2", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    if _HINTS_AT_TIME.search(spaced.casefold()):
        name = spaced
    words = re.split(r"[\s_]+", name.casefold())
    if column.unit:
        return " ".join(words), seconds_per(column.unit)
    scale = seconds_per(words[-1]) if len(words) > 1 or len(words[0]) > 1 else None
    return " ".join(words[:-1] if scale else words), scale


def _is_named_time(column: Column) -> bool:
    return _TIME_NAME.fullmatch(name_and_scale(column)[0]) is not None


def _first_steps(values: Floats) -> Floats:
    head = values[:_JUDGED_ROWS]
    return np.diff(head[np.isfinite(head)])


def rises(values: Floats | None) -> bool:
    """Tell whether nine steps in ten are positive."""
    steps = np.empty(0) if values is None else _first_steps(values)
    return bool(steps.size and np.mean(steps > 0) >= _MOST)


def advances(values: Floats, tolerance: float) -> bool:
    """Tell whether nine steps in ten are alike and positive."""
    steps = _first_steps(values)
    if steps.size < 2:
        return False
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= tolerance * usual) >= _MOST)


def role_of(column: Column, leading: bool) -> str | None:
    """Return "time" or "counter" for a column that orders the rows, or None for a channel."""
    if column.values is None:
        return None
    name, scale = name_and_scale(column)
    if column.clock or _is_named_time(column):
        return "time"
    steps = _first_steps(column.values)
    if not steps.size or np.mean(steps >= 0) < _MOST:
        return None
    # T may be a temperature, so its values have to agree.
    if (scale and leading) or ((name == "t" or scale) and advances(column.values, MAX_JITTER)):
        return "time" if scale or not column.unit else None
    if not leading or not advances(column.values, CLOCKLIKE if name else SMALL_JITTER):
        return None
    if np.median(steps) == 1 and column.values[0] % 1 == 0 and not hints_at_time(column):
        return "counter"
    return None if column.unit else "time"


def hints_at_time(column: Column) -> bool:
    """Tell whether a name such as ``sim_time`` fits a clock, though it may fit a signal too."""
    name, scale = name_and_scale(column)
    if column.unit and scale is None:
        return False
    if name.split(" ")[0] == "t" and column.name.startswith("T"):  # As in T_out.
        return False
    return bool(_HINTS_AT_TIME.search(name) or (scale and not name))


def _mostly_rises(values: Floats | None) -> bool:
    """Allow for a clock so coarse that half of its steps are zero."""
    steps = np.empty(0) if values is None else _first_steps(values)
    return bool(steps.size > 1 and np.mean(steps >= 0) >= _MOST and np.median(steps) > 0)


def _advances_at_all(values: Floats | None) -> bool:
    steps = np.empty(0) if values is None else _first_steps(values)
    return bool(np.sum(steps > 0) > 2 * np.sum(steps < 0))


def roles_in(table: Table) -> dict[int, str]:
    """Return the time columns, and the counters and times that come before any channel."""
    roles: dict[int, str] = {}
    leading = not table.timed
    for index, column in enumerate(table.columns):
        if role := role_of(column, leading):
            roles[index] = role
        if column.values is not None and role != "counter" and not column.arrival:
            leading = False
    if any(
        _advances_at_all(table.columns[i].values) for i, role in roles.items() if role == "time"
    ):
        # Beside a clock, a "time" that goes up and down is a duration, such as a loop's.
        roles = {i: role for i, role in roles.items() if _advances_at_all(table.columns[i].values)}
    own = [i for i, role in roles.items() if role == "time" and not table.columns[i].arrival]
    if not own and not table.timed:
        hinted = (i for i, column in enumerate(table.columns) if hints_at_time(column))
        for index in hinted:
            if _mostly_rises(table.columns[index].values):
                return {**roles, index: "time"}
    return roles


def note_unread_times(table: Table) -> None:
    """Add a note for a column that is named as time, but holds none."""
    for index, column in enumerate(table.columns):
        if column.values is None and _is_named_time(column):
            table.add_note(
                "uneven_time",
                f"The cells of {describe(table.columns, index)} are neither plain numbers nor "
                "known forms of date and time. The rows were taken as evenly spaced.",
            )
            return


def with_whole_times(table: Table) -> Table:
    """Add a column such as ``Millitm`` or ``nsecs`` to the whole seconds just before it."""
    columns = list(table.columns)
    for index, (clock, part) in enumerate(zip(table.columns, table.columns[1:], strict=False)):
        name, scale = name_and_scale(part)
        if name or not scale or scale >= 1 or clock.values is None or part.values is None:
            continue
        in_seconds = name_and_scale(clock)[1] in (1, None) and (
            _is_named_time(clock) or hints_at_time(clock)
        )
        fraction = part.values * scale
        within = not ((fraction < 0) | (fraction >= 1)).any()
        if in_seconds and within and not (clock.values % 1 > 0).any():
            # The origin goes first, which keeps the fraction's digits.
            seconds = clock.values - clock.values[0] + fraction
            origin, fault = clock.origin + clock.values[0], clock.fault or part.fault
            columns[index] = replace(
                clock, values=seconds, stamped=True, origin=origin, fault=fault
            )
            columns[index + 1] = Column()
    return replace(table, columns=columns)


def _falls(values: Floats | None) -> bool:
    steps = np.empty(0) if values is None else _first_steps(values)
    return bool(np.sum(steps < 0) > max(1, _MOST * np.count_nonzero(steps)))


def _may_run_backwards(column: Column, named_only: bool) -> bool:
    """Tell a falling clock from a falling signal, such as a temperature T or a ramp."""
    if column.clock or _is_named_time(column) or hints_at_time(column):
        return True
    if named_only or column.values is None:
        return False
    name, scale = name_and_scale(column)
    if name == "t" or scale:
        return advances(column.values, CLOCKLIKE)
    return _COUNTER_NAME.fullmatch(name) is not None


def in_time_order(table: Table, clock: int | None, named_only: bool) -> Table:
    """Return the table, or its reverse if the rows run newest first."""
    backwards = taken(table, slice(None, None, -1))
    if clock is None:
        forwards = [i for i, role in roles_in(table).items() if role == "time"]
        if any(not _falls(table.columns[index].values) for index in forwards):
            return table
        found = roles_in(backwards)
        clocks = [i for i in found if _may_run_backwards(backwards.columns[i], named_only)]
        counters = [i for i, role in found.items() if role == "counter"]
        if counters and not (clocks or named_only):
            table.add_note(
                "row_order",
                f"The rows may run newest first, since {describe(table.columns, counters[0])} "
                "counts down. They were left as they are; naming that column 'index' reverses "
                "them.",
            )
    else:
        clocks = [clock]
    for index in clocks:
        if _falls(table.columns[index].values):
            table.add_note(
                "row_order",
                f"The rows run newest first, by {describe(table.columns, index)}. They were put "
                "in the order of time.",
            )
            return backwards
    return table
