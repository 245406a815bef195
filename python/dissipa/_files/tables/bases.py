"""Tables in which each channel, or each set of them, has a time column of its own."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dissipa._files.tables.roles import MAX_JITTER, name_and_scale, rises, role_of
from dissipa._files.tables.table import Column, Table, taken


def _length(column: Column) -> int:
    """Return the rows up to the last that is filled."""
    filled = np.zeros(1, bool) if column.values is None else ~np.isnan(column.values)
    return int(len(filled) - filled[::-1].argmax()) if filled.any() else 0


def _stem(clock: Column, channel: Column) -> str:
    """Return a clock's name without a number or the name of its channel: ``t`` for ``t_y``."""
    own = name_and_scale(channel)[0]
    words = re.sub(r"\d+", "", name_and_scale(clock)[0]).replace(".", " ").split()
    return " ".join(word for word in words if word != own)


def _agree(one: Column, other: Column) -> bool:
    length = _length(one)
    if one.values is None or other.values is None or length != _length(other) or length < 2:
        return length == _length(other)
    times, theirs = (
        c.values[:length] * (name_and_scale(c)[1] or 1) + (c.origin - one.origin)
        for c in (one, other)
        if c.values is not None
    )
    step = np.nanmax(times) - np.nanmin(times)
    return not (np.abs(times - theirs) > MAX_JITTER * step / (length - 1)).any()


def _clocks(table: Table) -> list[int]:
    """Return the time columns, if there are several of one name that each lead some channels."""
    filled = [index for index, column in enumerate(table.columns) if column.values is not None]
    stems = {
        index: _stem(table.columns[index], table.columns[after])
        for index, after in pairwise(filled)
    }
    if not stems or not role_of(Column(stems[filled[0]], values=np.arange(3.0)), leading=False):
        return []
    clocks = [index for index, stem in stems.items() if stem == stems[filled[0]]]
    columns = [table.columns[index] for index in clocks]
    apart = all(filled[filled.index(index) + 1] not in clocks for index in clocks)
    # T1 and T2 are temperatures.
    named = all(not re.match(r"T(?![a-zA-Z])", column.name) for column in columns)
    return clocks if apart and named and all(rises(c.values) for c in columns) else []


def by_time_column(table: Table) -> list[Table]:
    """Return a table for each set of like times. Every column keeps its number."""
    with np.errstate(all="ignore"):
        clocks = _clocks(table)
        if len(clocks) < 2:
            return [table]
        members: dict[int, list[int]] = {}
        for clock, end in zip(clocks, [*clocks[1:], len(table.columns)], strict=True):
            alike = (at for at in members if _agree(table.columns[at], table.columns[clock]))
            members.setdefault(next(alike, clock), []).extend(range(clock, end))
    tables = []
    for clock, own in members.items():
        columns = [
            replace(column, clock=index in clocks) if index in own else Column()
            for index, column in enumerate(table.columns)
        ]
        part = replace(table, columns=columns, notes=list(table.notes))
        part.dt = table.dt if len(members) == 1 else None
        tables.append(taken(part, slice(_length(table.columns[clock]))))
    return tables
