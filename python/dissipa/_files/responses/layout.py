"""Which tables hold a frequency response, and which of their columns make up each trace."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.tables.labels import PARTS, Label, label_of
from dissipa._files.tables.options import Options
from dissipa._files.tables.roles import role_of
from dissipa._files.tables.table import Table, describe, quoted
from dissipa._files.tables.time import find_timing

Labels = dict[int, Label]

COLUMNS_CURE = (
    "say what each column holds, as in columns='frequency,magnitude,phase' (--columns "
    "frequency,magnitude,phase), with '-' for one to skip"
)
# Sweeps that are repeated in one table step back now and then.
_ONE_WAY_SHARE = 0.8
_LISTED = 8


class Trace(NamedTuple):
    """The columns of magnitude and phase, or of real and imaginary part, and of the deviation."""

    name: str
    first: int
    second: int
    deviation: int | None


def _named(table: Table) -> Labels:
    return {i: label for i, column in enumerate(table.columns) if (label := label_of(column))}


def _given(table: Table, columns: str) -> Labels:
    """Return the labels that the option gives. Units and minus signs in the header still hold."""
    words = [word.strip().lower() for word in columns.split(",")]
    if len(words) > len(table.columns):
        raise DataError(
            f"columns (--columns) lists {len(words)} columns, but the file has "
            f"{len(table.columns)}. Shorten the list."
        )
    named, labels = _named(table), {}
    for index, word in enumerate(words):
        if word == "-":
            continue
        part = word.removeprefix("-")
        if part not in PARTS:
            raise DataError(
                f"columns (--columns) holds {quoted(word)}. Use {', '.join(PARTS)}, or '-' for a "
                "column to skip."
            )
        if table.columns[index].values is None:
            raise DataError(
                f"There are no numbers in {describe(table.columns, index)}. Skip it with '-' in "
                "columns (--columns)."
            )
        own = named[index] if index in named and named[index].part == part else Label(part)
        labels[index] = Label(part, "", own.unit, own.sign if part == word else -1, own.level)
    return labels


def labels_of(table: Table, columns: str | None) -> Labels:
    """Return the columns that take part in a response."""
    return _named(table) if columns is None else _given(table, columns)


def having(labels: Labels, *parts: str) -> list[int]:
    """Return the columns that hold any of the parts."""
    return [index for index, label in labels.items() if label.part in parts]


def frequency_columns(labels: Labels) -> list[int]:
    """Return the frequencies. Beside a plain one, any such as a bandwidth is a setting."""
    found = having(labels, "frequency")
    return found if len(found) < 2 else [i for i in found if _is_axis(labels, i)] or found


def _is_axis(labels: Labels, index: int) -> bool:
    traces = {label.trace for label in labels.values() if label.part != "frequency"}
    return not labels[index].trace or labels[index].trace in traces


def _is_evenly_timed(table: Table, clock: int) -> bool:
    # The check leaves notes, which the reading of a time record would repeat.
    try:
        find_timing(Table(table.columns, table.rows), Options(time=clock + 1))
    except DataError:
        return False
    return True


def holds_response(table: Table) -> bool:
    """Tell a response by its names. A log may have them too, but it has evenly spaced times."""
    labels = _named(table)
    axes, parts = frequency_columns(labels), having(labels, *PARTS[1:5])
    if not axes or not parts:
        return False
    # A shaft's speed in rad/s beside its angle is no response that lacks a magnitude.
    if parts == having(labels, "phase") and not labels[axes[0]].unit.endswith("Hz"):
        return False
    values = np.asarray(table.columns[axes[0]].values)
    values = values[np.isfinite(values)]
    moves = np.sign(np.diff(values))
    moves = moves[moves != 0]
    swept = bool(moves.size) and abs(moves.mean()) >= 2 * _ONE_WAY_SHARE - 1
    clocks = [i for i, column in enumerate(table.columns) if role_of(column, False) == "time"]
    if clocks and not having(labels, "imaginary") and _is_evenly_timed(table, clocks[0]):
        return False
    if clocks or table.dt is not None:
        return swept and len(parts) > 1
    return swept or (len(parts) > 1 and bool((values >= 0).all()))


def _is_ratio(table: Table, labels: Labels, index: int) -> bool:
    named = "gain" in table.columns[index].name.lower()
    return not labels[index].level and (named or labels[index].unit == "dB")


def _joined(table: Table, labels: Labels) -> Labels:
    """Drop the amplitude of the source, and give each bare phase to the magnitude before it."""
    magnitudes = having(labels, "magnitude")
    phases = [index for index in having(labels, "phase") if not labels[index].trace]
    bare = [index for index in magnitudes if not labels[index].trace]
    if len(magnitudes) > len(phases) and any(_is_ratio(table, labels, i) for i in magnitudes):
        rival = any(_is_ratio(table, labels, index) for index in bare)
        spare = [i for i in bare if labels[i].level or (rival and not _is_ratio(table, labels, i))]
        labels = {index: label for index, label in labels.items() if index not in spare}
    if phases and [index - 1 for index in phases] == having(labels, "magnitude"):
        return labels | {i: labels[i]._replace(trace=labels[i - 1].trace) for i in phases}
    return labels


def _pairs(table: Table, own: Labels, first: str, second: str) -> list[tuple[int, int]]:
    """Pair the columns of one name in their order, without those that only repeat a pair."""
    firsts, seconds = having(own, first), having(own, second)
    if len(seconds) == 1 and sorted(own[index].unit for index in firsts) == ["dB", "linear"]:
        firsts = [index for index in firsts if own[index].unit == "dB"]
    pairs: dict[bytes, tuple[int, int]] = {}
    for pair in zip(firsts, seconds, strict=True) if len(firsts) == len(seconds) else ():
        pairs.setdefault(np.array([table.columns[i].values for i in pair]).tobytes(), pair)
    return list(pairs.values())


def _listing(table: Table, indices: list[int]) -> str:
    more = ", ..." if len(indices) > _LISTED else ""
    return ", ".join(describe(table.columns, index) for index in indices[:_LISTED]) + more


def _refusal(table: Table, labels: Labels) -> DataError:
    parts = having(labels, *PARTS[1:5])
    if parts and parts == having(labels, "magnitude"):
        return DataError(
            f"There is a magnitude in {_listing(table, parts)}, but no phase, without which a "
            f"loop cannot be judged. Export the phase too. If the file has it, {COLUMNS_CURE}."
        )
    return DataError(
        "A response needs a magnitude with its phase, or a real with its imaginary part, and no "
        f"such pair is evident in {_listing(table, parts) or 'the columns'}. Export both, or "
        f"{COLUMNS_CURE}. '-phase' or '-imaginary' there is a column of the opposite sign."
    )


def find_traces(table: Table, labels: Labels, given: bool) -> tuple[list[Trace], list[Note]]:
    """Return the traces, and a sentence on any columns that belong to none."""
    by_name: dict[str, Labels] = {}
    for index, label in (labels if given else _joined(table, labels)).items():
        by_name.setdefault(label.trace, {})[index] = label
    traces, lone = [], []
    for name, own in by_name.items():
        pairs = _pairs(table, own, "real", "imaginary") or _pairs(table, own, "magnitude", "phase")
        # A deviation in dB or degrees, or of a magnitude alone, is not that of the complex value.
        errors = [
            index
            for index in having(own, "deviation")
            if given or (own[index].unit not in ("dB", "deg", "rad") and having(own, "real"))
        ]
        for number, pair in enumerate(pairs):
            traces.append(Trace(name, *pair, errors[number] if len(errors) == len(pairs) else None))
        lone += [] if pairs else having(own, *PARTS[1:5])
    if not traces:
        raise _refusal(table, labels)
    traces.sort(key=lambda trace: trace.first)
    traces = [
        trace._replace(name=trace.name or (f"trace {number}" if len(traces) > 1 else ""))
        for number, trace in enumerate(traces, 1)
    ]
    note = Note(
        "channels_left_out",
        f"Left out, for want of the other half of a complex value: {_listing(table, lone)}.",
    )
    return traces, [note] if lone else []
