"""ASAM MDF files of versions 2 to 4. asammdf reads them, once their links have been checked."""

from __future__ import annotations

import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from dissipa._files.binary.gathering import Signal, gather
from dissipa._files.binary.guards import Budget, as_file, library, quietly
from dissipa._files.binary.tree import with_skipped
from dissipa._files.binary.vectors import column_of
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Column, Table

SIGNATURES = (b"MDF     ", b"UnFinMF ")

_FIRST_BLOCK = 64
# Blocks whose first link leads to the next of their kind, and how many links version 3 gives them.
_CHAINED = (b"DG", b"CG", b"CN", b"DL", b"LD", b"FH", b"AT", b"EV", b"CH", b"SR")
_OLD_LINKS = {b"HD": 1, b"DG": 2, b"CG": 2, b"CN": 1}
# The two of a packed block's methods that use zlib.
_DEFLATED = (0, 1)
_TIME = 1  # A master channel may be an angle or a distance too.


def _block(content: bytes, at: int) -> tuple[bytes, tuple[int, ...]]:
    """Return the kind of a block, and its links."""
    if content[8:9] < b"4":
        kind, order = content[at : at + 2], ">" if content[24] else "<"
        return kind, struct.unpack_from(f"{order}{_OLD_LINKS.get(kind, 0)}I", content, at + 4)
    mark, kind, length, count = struct.unpack_from("<2s2s4xQQ", content, at)
    if mark != b"##" or (at + length > len(content) and content.startswith(SIGNATURES[0])):
        raise ValueError("a block is missing or incomplete")
    return kind, struct.unpack_from(f"<{count}Q", content, at + 24)


def _check_blocks(content: bytes, budget: Budget) -> None:
    """Refuse chains that run in a circle, and count what packed blocks unpack to."""
    waiting, seen, following = [_FIRST_BLOCK], {0, _FIRST_BLOCK}, {}
    while waiting:
        kind, links = _block(content, at := waiting.pop())
        if kind in _CHAINED and links:
            following[at] = links[0]
        if kind == b"DZ":
            method, size, packed = struct.unpack_from("<2xB5xQQ", content, at + 24)
            budget.spend(size)
            data = content[at + 48 : at + 48 + packed]
            if method in _DEFLATED and len(zlib.decompressobj().decompress(data, size + 1)) > size:
                raise ValueError("a block is larger than it declares")
        waiting += set(links) - seen
        seen.update(links)
    while following:
        at, chain = next(iter(following)), set()
        while at in following:
            chain.add(at)
            at = following.pop(at)
        if at in chain:
            raise ValueError("its blocks are linked in a circle")


def _has_formula(conversion: Any) -> bool:
    """Tell a conversion that is given as text, which is never evaluated."""
    parts = getattr(conversion, "referenced_blocks", {}).values()
    return bool(getattr(conversion, "formula", "")) or any(map(_has_formula, parts))


def _channels(file: Any, budget: Budget) -> Iterator[tuple[int, str, Column | None, Column | None]]:
    """Yield each channel's group, name, samples and time. What cannot be read is None."""
    for number, group in enumerate(file.groups):
        master = file.masters_db.get(number)
        channels = dict(enumerate(group.channels))
        axis = channels.pop(master, None)
        usable = axis is None or not _has_formula(axis.conversion)
        usable = usable and getattr(axis, "sync_type", _TIME) == _TIME
        plain = [i for i, c in channels.items() if usable and not _has_formula(c.conversion)]
        budget.spend(8 * group.channel_group.cycles_nr * (len(plain) + 1))
        keys = [(None, number, index) for index in plain]
        found = file.select(keys, copy_master=False, ignore_value2text_conversions=True)
        signals = dict(zip(plain, found, strict=True))
        timed = found and axis is not None
        clock = (
            Column("time", "s", found[0].timestamps.astype(float), clock=True) if timed else None
        )
        for index, channel in channels.items():
            signal, column = signals.get(index), None
            if signal is not None and signal.samples.ndim == 1 and len(signal.samples):
                column = column_of(channel.name, signal.samples, signal.unit)
                if column is not None and signal.invalidation_bits is not None:
                    column.values = np.where(signal.invalidation_bits, np.nan, signal.samples)
            yield number, channel.name, column, clock


def read_mdf(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the channels in physical units, in a table for each time base."""
    asammdf = library("asammdf", "mdf")
    _check_blocks(content, budget)
    with (
        as_file(content, ".mf4" if content[8:9] >= b"4" else ".mdf") as path,
        quietly("asammdf"),
        asammdf.MDF(path, process_bus_logging=False) as file,
    ):
        found = list(_channels(file, budget))
    uses = Counter(name for _, name, _, _ in found)
    signals = []
    for group, name, column, clock in found:
        if column is not None:
            where = (name,) if uses[name] == 1 else (f"group{group + 1}", name)
            signals.append(Signal(where, column, () if clock is None else (clock,)))
    tables = gather(signals)
    for table in tables if content.startswith(SIGNATURES[1]) else ():
        table.add_note(
            "damaged_file", "The file was not finalized by its logger, so its end may be missing."
        )
    skipped = [name for _, name, column, _ in found if column is None]
    cure = "Export texts, arrays, bus frames and channels with a formula as plain numbers."
    return with_skipped(tables, skipped, cure)
