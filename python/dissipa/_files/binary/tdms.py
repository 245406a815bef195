"""NI's TDMS files."""

from __future__ import annotations

import io
import math
import struct
from dataclasses import replace
from typing import Any

from dissipa._base.errors import DataError
from dissipa._files.binary.guards import Budget, library
from dissipa._files.binary.tree import Signal, column_of, gather, is_clock
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Table
from dissipa._files.tables.units import seconds_per

_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 1 << 6


def _check_segments(content: bytes) -> None:
    """Refuse a file that ends within a segment, of which npTDMS would return a part."""
    at = 0
    while at < len(content):
        order = ">" if content[at + 4] & _BIG_ENDIAN else "<"
        at += _LEAD_IN_BYTES + struct.unpack_from(order + "Q", content, at + 12)[0]
    if at > len(content):
        raise ValueError("its last segment is incomplete")


def _signal(channel: Any) -> Signal | None:
    properties = channel.properties
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or ""
    column = column_of(channel.name, channel[:], str(unit)) if len(channel) else None
    if column is None:
        return None
    scale = seconds_per(str(properties.get("wf_xunit_string") or "s")) or 0.0
    dt = float(f"{float(properties.get('wf_increment', 0)) * scale:.12g}")
    start = (str(properties.get("wf_start_time")), properties.get("wf_start_offset", 0))
    path = (channel.group_name, channel.name)
    if 0 < dt < math.inf:
        return Signal(path, column, dt=dt, start=start)
    return Signal(path, column, start=channel.group_name)


def read_tdms(content: bytes, _: Options) -> list[Table]:
    """Return the scaled channels. Time comes from a waveform's properties or from a channel."""
    reader = library("nptdms", "tdms").TdmsFile
    _check_segments(content)
    budget = Budget(content)
    for group in reader.read_metadata(io.BytesIO(content)).groups():
        for channel in group.channels():
            budget.spend(8 * len(channel))
    signals = []
    for group in reader.read(io.BytesIO(content)).groups():
        found = [signal for signal in map(_signal, group.channels()) if signal]
        clocks = [replace(s.column, clock=True) for s in found if is_clock(s.column)]
        for signal in (s for s in found if not is_clock(s.column)):
            own = tuple(clock for clock in clocks if len(clock) == len(signal.column))
            # An increment of 1 is what LabVIEW writes where it knows none.
            if own and signal.dt in (None, 1):
                signal = Signal(signal.path, signal.column, own)
            signals.append(signal)
    if not signals:
        raise DataError("The file holds no channel of numbers. Give the .tdms file, not its index.")
    return [replace(table, timed=table.dt is not None) for table in gather(signals)]
