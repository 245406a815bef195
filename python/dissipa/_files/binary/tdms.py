"""NI's TDMS files."""

from __future__ import annotations

import io
import math
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from dissipa._base.notes import Note
from dissipa._files.binary.gathering import Signal, gather
from dissipa._files.binary.guards import Budget, library, quietly
from dissipa._files.binary.tree import with_skipped
from dissipa._files.binary.vectors import clocks_among, column_of
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Table
from dissipa._files.tables.units import seconds_per

_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 1 << 6
# The length that a segment has until its writer closes it.
_OPEN_LENGTH = 2**64 - 1
_UNCLOSED = Note(
    "damaged_file",
    "The file was not closed by the program that wrote it. It was read up to its last whole "
    "sample, so its end may be missing.",
)


def _is_closed(content: bytes) -> bool:
    """Tell whether the writer finished. A file that was cut short afterwards is refused."""
    at = 0
    while at < len(content):
        order = ">" if content[at + 4] & _BIG_ENDIAN else "<"
        (length,) = struct.unpack_from(order + "Q", content, at + 12)
        if length == _OPEN_LENGTH:
            return False
        at += _LEAD_IN_BYTES + length
    if at > len(content):
        raise ValueError("its last segment is incomplete")
    return True


def _signal(channel: Any) -> Signal | None:
    properties = channel.properties
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or ""
    column = column_of(channel.name, channel[:], str(unit)) if len(channel) else None
    if column is None:
        return None
    scale = seconds_per(str(properties.get("wf_xunit_string") or "s")) or 0.0
    dt = float(f"{float(properties.get('wf_increment', 0)) * scale:.12g}")
    path = (channel.group_name, channel.name)
    if not 0 < dt < math.inf:
        return Signal(path, column, scope=channel.group_name)
    start = float(properties.get("wf_start_offset", 0)) * scale
    if isinstance(date := properties.get("wf_start_time"), np.datetime64):
        start += float((date - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    return Signal(path, column, dt=dt, start=start)


def _timed(found: list[Signal]) -> list[Signal]:
    """Return the channels of a group, each with the time channel of its length if it needs one."""
    timing = clocks_among([signal.column for signal in found])
    clocks = [replace(s.column, clock=True) for s, t in zip(found, timing, strict=True) if t]
    signals = []
    for signal in (s for s, is_time in zip(found, timing, strict=True) if not is_time):
        own = tuple(clock for clock in clocks if len(clock) == len(signal.column))
        # An increment of 1 is what LabVIEW writes where it knows none.
        unknown = own and signal.dt in (None, 1)
        signals.append(Signal(signal.path, signal.column, own) if unknown else signal)
    return signals


def _whole_samples(signals: list[Signal]) -> list[Signal]:
    """Cut the channels of one time base to the shortest, since a writer may stop between them."""
    keys = [(s.path[0], s.dt, s.start) for s in signals]
    ends: dict[object, int] = {}
    for key, signal in zip(keys, signals, strict=True):
        ends[key] = min(ends.get(key, len(signal.column)), len(signal.column))
    for key, signal in zip(keys, signals, strict=True):
        if signal.column.values is not None and 2 * ends[key] >= len(signal.column):
            signal.column.values = signal.column.values[: ends[key]]
    return signals


def read_tdms(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the scaled channels. Time comes from a waveform's properties or from a channel."""
    reader = library("nptdms", "tdms").TdmsFile
    closed = _is_closed(content)
    signals, skipped = [], []
    with quietly("nptdms") as logged:
        for group in reader.read_metadata(io.BytesIO(content)).groups():
            for channel in group.channels():
                budget.spend(8 * len(channel))
        for group in reader.read(io.BytesIO(content)).groups():
            channels = {f"{group.name}/{c.name}": _signal(c) for c in group.channels()}
            skipped += [name for name, signal in channels.items() if signal is None]
            found = [signal for signal in channels.values() if signal]
            signals += _timed(found if closed else _whole_samples(found))
    notes = (
        [Note("damaged_file", f"npTDMS reports: {text!r}") for text in logged[:1]]
        if closed
        else [_UNCLOSED]
    )
    tables = [replace(t, timed=t.dt is not None, notes=list(notes)) for t in gather(signals)]
    return with_skipped(tables, skipped, "These channels hold no numbers.")
