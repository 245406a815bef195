"""Signals from anywhere in a file, gathered into a table for each time base."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dissipa._files.tables.settings import Stated
from dissipa._files.tables.table import Column, Table, numbered

Path = tuple[str, ...]

# Shorter arrays beside longer ones are parameters.
_MIN_SAMPLES = 16
# Channels of one converter are taken in turn, so their times differ by a part of a sample.
_SKEW = 0.1
# The latest tables that a signal is compared with, which keeps a file of thousands quick.
_COMPARED = 16


@dataclass
class Signal:
    """A column, its place in the file, and what is known of its time base.

    `start` is the time of the first sample where there is a `dt`. Signals of different `scope`
    share no table, and those of each `run` from 1 are an experiment of their own.
    """

    path: Path
    column: Column
    clocks: tuple[Column, ...] = ()
    dt: float | None = None
    start: float = 0.0
    scope: Hashable = None
    run: int = 0
    setting: Stated = field(default_factory=Stated)  # Where `dt` came from, if from one.


def fingerprint(column: Column) -> bytes:
    """Return what equal vectors of time share."""
    values = np.ascontiguousarray(column.values).data
    return repr((column.unit, column.origin)).encode() + hashlib.sha256(values).digest()


def _coincide(one: Column, other: Column) -> bool:
    if one.values is None or other.values is None or one.unit != other.unit:
        return False
    slack = _SKEW * np.ptp(one.values) / len(one)
    return bool(np.max(np.abs(one.values - other.values + (one.origin - other.origin))) <= slack)


def _share_times(one: Signal, other: Signal) -> bool:
    if len(one.clocks) != len(other.clocks) or not all(map(_coincide, one.clocks, other.clocks)):
        return False
    return one.dt is None or abs(one.start - other.start) <= _SKEW * one.dt


def _shared_parts(signals: Sequence[Signal]) -> int:
    shared = 0
    while signals and all(
        len(s.path) > shared + 1 and s.path[shared] == signals[0].path[shared] for s in signals
    ):
        shared += 1
    return shared


def gather(signals: Sequence[Signal]) -> list[Table]:
    """Return a table for each time base. Names are paths, less the part that all of them share."""
    longest = max((len(signal.column) for signal in signals), default=0)
    signals = [s for s in signals if len(s.column) >= max(1, min(_MIN_SAMPLES, longest))]
    shared = _shared_parts(signals)
    clocks = {id(clock): clock for signal in signals for clock in signal.clocks}
    prints = {key: fingerprint(clock) for key, clock in clocks.items()}
    tables: dict[Hashable, Table] = {}
    founders: dict[Hashable, list[tuple[Signal, Table]]] = {}
    for signal in signals:
        own = {prints[id(clock)]: clock for clock in signal.clocks}
        kind = (len(signal.column), signal.dt, signal.scope, signal.run)
        key = (kind, tuple(own), signal.start)
        if key not in tables:
            earlier = founders.setdefault(kind, [])
            with np.errstate(all="ignore"):
                alike = [table for s, table in earlier[-_COMPARED:] if _share_times(s, signal)]
            if not alike:
                run = [f"experiment {signal.run}"] if signal.run else []
                title = "/".join([*signal.path[shared:-1], *run])
                table = Table([*own.values()], numbered(len(signal.column)), signal.dt, title=title)
                table.start, table.repeat = signal.start, bool(run)
                _, table.bare_setting, table.setting_note = signal.setting
                earlier.append((signal, table))
            tables[key] = alike[0] if alike else table
        aliases = ("/".join(signal.path), *signal.column.aliases)
        name = "/".join(signal.path[shared:])
        tables[key].columns.append(replace(signal.column, name=name, aliases=aliases))
    return list({id(table): table for table in tables.values()}.values())
