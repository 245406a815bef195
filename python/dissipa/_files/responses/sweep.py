"""The traces of one table, as complex values over frequencies in Hz."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._base.text import count
from dissipa._files.responses.layout import (
    COLUMNS_CURE,
    Trace,
    find_traces,
    frequency_columns,
    having,
    labels_of,
)
from dissipa._files.responses.units import settle_units
from dissipa._files.tables.labels import HERTZ
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Floats, Table, checked_values, describe, quoted

Complexes = NDArray[np.complex128]

# Exports round a frequency to five or six digits.
GRID_TOLERANCE = 1e-4
# SCPI instruments write 9.9e37 and 9.91e37 for an overload and for a missing value.
_OVERLOAD = 9e37
# Below this, noise has more of the output's power than the input has.
_LOW_COHERENCE = 0.5


class Lines(NamedTuple):
    """Values and deviations as (lines, traces), NaN in a gap, and the unit of each column."""

    frequencies: Floats
    values: Complexes
    deviations: Floats | None
    units: dict[int, str]
    assumptions: list[Note]


class Sweep:
    """A table that holds a response. Only the traces that are read need units and sound cells."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self._options = table, options
        self.labels = labels_of(table, options.columns)
        self.axes = frequency_columns(self.labels)
        if not self.axes:
            raise DataError(f"No column holds the frequency. To name one, {COLUMNS_CURE}.")
        self.traces, self._notes = find_traces(table, self.labels, options.columns is not None)

    def read(self, traces: Sequence[Trace], dt: float | None, gaps: bool) -> Lines:
        """Return the given traces. `dt` serves frequencies in rad/sample alone."""
        parts = list(dict.fromkeys(i for trace in traces for i in (trace.first, trace.second)))
        units, assumed = settle_units(self.table, self.labels, self.axes + parts, self._options)
        frequencies = self._frequencies(units, dt, gaps)
        values = np.column_stack([self._values(trace, units, gaps) for trace in traces])
        errors = [self._deviations(t.deviation, gaps) for t in traces if t.deviation is not None]
        deviations = np.column_stack(errors) if len(errors) == len(traces) else None
        return Lines(frequencies, values, deviations, units, assumed + self._remarks(parts))

    def _refuse(self, bad: NDArray[np.bool_], index: int, fault: str) -> None:
        if bad.any():
            place = describe(self.table.columns, index)
            raise DataError(f"In row {self.table.rows[bad.argmax()]}, {place} {fault}.")

    def _numbers(self, index: int, gaps: bool) -> Floats:
        column = self.table.columns[index]
        values = checked_values(self.table, index) if column.fault else np.asarray(column.values)
        bad = ~(np.abs(values) < _OVERLOAD)
        self._refuse(
            bad & (not gaps),
            index,
            "is empty, NaN or out of range. Restore the value, or pass gaps=True (--gaps) to leave "
            "out such frequencies",
        )
        return np.where(bad, math.nan, self.labels[index].sign * values)

    def _frequencies(self, units: dict[int, str], dt: float | None, gaps: bool) -> Floats:
        scales = HERTZ if dt is None else {**HERTZ, "rad/sample": 1 / (math.tau * dt)}
        if any(units[index] not in scales for index in self.axes):
            raise DataError(
                "The frequencies are in rad/sample, which needs a sample time. Give it with dt= "
                "(--dt)."
            )
        first, *others = (self._numbers(i, gaps) * scales[units[i]] for i in self.axes)
        self._refuse(first < 0, self.axes[0], "is negative. Keep the frequencies from zero up")
        for index, other in zip(self.axes[1:], others, strict=True):
            self._refuse(
                np.abs(other - first) > GRID_TOLERANCE * first,
                index,
                f"has another frequency than column {self.axes[0] + 1}. To choose one with its "
                f"trace, {COLUMNS_CURE}",
            )
        return first

    def _values(self, trace: Trace, units: dict[int, str], gaps: bool) -> Complexes:
        first, second = self._numbers(trace.first, gaps), self._numbers(trace.second, gaps)
        if self.labels[trace.first].part == "real":
            stated = [self.labels[index].unit for index in (trace.first, trace.second)]
            if "dB" in stated or (all(stated) and stated[0] != stated[1]):
                raise DataError(
                    f"The real and imaginary parts in columns {trace.first + 1} and "
                    f"{trace.second + 1} are in {quoted(stated[0])} and {quoted(stated[1])}. "
                    "Export both in one linear unit."
                )
            return np.asarray(first + 1j * second)
        if units[trace.first] == "dB":
            fault = "is too large for dB. Check the cell and the unit"
            self._refuse(first > 20 * math.log10(_OVERLOAD), trace.first, fault)
            first = 10 ** (first / 20)
        angles = np.radians(second) if units[trace.second] == "deg" else second
        return np.asarray(first * (np.cos(angles) + 1j * np.sin(angles)))

    def _deviations(self, index: int, gaps: bool) -> Floats:
        values = self._numbers(index, gaps)
        self._refuse(values < 0, index, "is negative, which a deviation cannot be. Correct it")
        return values

    def _remarks(self, parts: list[int]) -> list[Note]:
        columns, remarks = self.table.columns, list(self._notes)
        for index in parts:
            label, place = self.labels[index], describe(columns, index)
            if label.sign < 0:
                remarks.append(
                    Note("response_unit", f"The sign of {place} was reversed, as its name says.")
                )
            if label.level:
                remarks.append(
                    Note(
                        "response_input",
                        f"The magnitude in {place} is in {label.level}, which is no ratio. It was "
                        "taken as the response to an input of size 1.",
                    )
                )
        for index in having(self.labels, "coherence"):
            low = int(np.sum(np.asarray(columns[index].values) < _LOW_COHERENCE))
            remarks.append(
                Note(
                    "channels_left_out",
                    f"The coherence in {describe(columns, index)} was not used."
                    + f" It is below {_LOW_COHERENCE} at {count(low, 'line')}, kept all the same."
                    * bool(low),
                )
            )
        return remarks
