"""The steps of a clock: jitter, coarse stamps, doubled stamps and lost rows."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dissipa._base.errors import DataError
from dissipa._base.text import count
from dissipa._files.tables.roles import MAX_JITTER, SMALL_JITTER
from dissipa._files.tables.table import Floats, Indices, Table, checked_values, describe, taken

Flags = NDArray[np.bool_]

_MAX_DRIFT = 0.1
# Stamps nearer than this share of a step are one stamp, doubled.
_DOUBLED = 0.1
# Odd steps in more than one row of ten are the clock's nature, not single faults.
_OFTEN = 0.1
# Faults are mended only on a grid that four steps in five show, or all but a few of a short log.
_ON_GRID, _FEW = 0.8, 3
# A late stamp is made up for within this many rows.
_NEAR = 2
# Between coarse stamps, a step this much longer than nine in ten is a pause.
_PAUSE = 1.75
# A channel that changes in this share of its rows repeats only if no time has passed.
_BUSY = 0.9
_STRETCHES, _STRETCH_ROWS = 10, 20


class Cures(NamedTuple):
    """How the caller's user resamples, and does without the times."""

    resample: str = "pass resample=True (--resample)"
    ignore: str = "time='none' (--time none)"


class Spacing(NamedTuple):
    """A table with its doubled rows mended, its step, and the rows that follow on lost ones."""

    table: Table
    step: float | None
    resumed: Indices


def _stretches(values: Floats) -> list[Floats]:
    return np.array_split(values, min(_STRETCHES, values.size // _STRETCH_ROWS) or 1)


def fitted_line(times: Floats) -> Floats:
    """Return the evenly spaced times that are nearest to the given ones."""
    place = np.arange(len(times)) - (len(times) - 1) / 2
    middle = times.mean()
    return np.asarray(middle + place * (place @ (times - middle) / (place @ place or 1)))


def _is_rounded(times: Floats, steps: Floats) -> bool:
    """Tell whether times are an even grid that was written with too few digits."""
    tick, usual = steps[steps > 0].min(), np.median(steps)
    # Rounding keeps all times within a tick of one line. So does a single lost sample, but
    # rounding makes odd steps all the time.
    offsets = times - fitted_line(times)
    odd = np.abs(steps - usual) > tick / 4
    often = odd.sum() >= 5 and (odd.mean() > _OFTEN or usual == 0)
    return bool(often and np.ptp(offsets) <= (2 if usual == 0 else 1.25) * tick)


def _comes_in_bursts(times: Floats, steps: Floats, arrival: bool) -> bool:
    """Tell whether even rows were stamped late, as by a computer that reads a serial port."""
    mean = steps.mean()
    scattered = np.abs(steps - mean) > SMALL_JITTER * mean if arrival else steps < _DOUBLED * mean
    if scattered.mean() <= _OFTEN or steps.size < 2 * _STRETCH_ROWS:
        return False
    # Lateness averages out over a stretch, whereas lost rows or a change of rate move its mean.
    offsets = times - fitted_line(times)
    means = [part.mean() for part in _stretches(offsets)]
    return bool(np.ptp(means) <= max(MAX_JITTER * mean, steps.std()))


def coarse_stretches(times: Floats, arrival: bool) -> list[slice]:
    """Return the stretches between pauses, if each has even rows under too coarse stamps."""

    def is_even(part: Floats) -> bool:
        steps = np.diff(part)
        if not steps.any():
            return False
        return _is_rounded(part, steps) or _comes_in_bursts(part, steps, arrival)

    steps = np.diff(times)
    if not (steps > 0).any():
        return []
    if steps.min() >= 0 and is_even(times):
        return [slice(0, len(times))]
    pauses = np.flatnonzero((steps < 0) | (steps > _PAUSE * np.quantile(steps[steps > 0], 0.9)))
    if not 0 < pauses.size <= steps.size / (2 * _STRETCH_ROWS):
        return []
    parts = [slice(*ends) for ends in pairwise([0, *(pauses + 1).tolist(), len(times)])]
    judged = [part for part in parts if part.stop - part.start > 2 * _STRETCH_ROWS]
    return parts if judged and all(is_even(times[part]) for part in judged) else []


class _Clock:
    """One column that orders the rows."""

    def __init__(self, table: Table, index: int, gaps: bool, cures: Cures) -> None:
        self._index, self._gaps, self._cures = index, gaps, cures
        self._label = describe(table.columns, index)
        self._use(table)
        self._usual = float(np.median(self._steps)) if self._steps.size else 0.0

    def _use(self, table: Table) -> None:
        self._table, self._times = table, checked_values(table, self._index)
        self._steps = np.diff(self._times)

    def spacing(self) -> Spacing:
        lost = np.empty(0, np.int64)
        if not self._steps.size:
            return Spacing(self._table, None, lost)
        regular = ~self._odd()
        if not regular.all():
            arrival = self._table.columns[self._index].arrival
            if stretches := coarse_stretches(self._times, arrival):
                return self._coarse(stretches)
            self._require_a_grid()
            self._drop_doubled_rows()
            lost, regular = self._faults()
        step = self._even_step(regular)
        return Spacing(self._table, step, self._resumed(lost))

    def _odd(self) -> Flags:
        return (np.abs(self._steps - self._usual) >= MAX_JITTER * self._usual) | (self._steps <= 0)

    def _fault(self, at: int) -> str:
        step = self._steps[at]
        fault = f"time advances by {step:.6g} where the usual step is {self._usual:.6g}"
        if step <= 0:
            fault = f"time runs backwards by {-step:.6g}" if step else "time stands still"
        return f"In row {self._table.rows[at + 1]}, {self._label}, {fault}"

    def _uneven(self, where: str) -> DataError:
        return DataError(
            f"{where}. The rows are not evenly spaced. To put them at one rate, "
            f"{self._cures.resample}; to take them as evenly spaced, pass {self._cures.ignore}."
        )

    def _require_a_grid(self) -> None:
        off = np.count_nonzero(np.abs(self._steps - self._usual) > SMALL_JITTER * self._usual)
        if self._usual <= 0 or off > max(_FEW, (1 - _ON_GRID) * self._steps.size):
            raise self._uneven(self._fault(int(self._odd().argmax())))

    def _coarse(self, stretches: list[slice]) -> Spacing:
        self._table.add_note(
            "uneven_time",
            f"The times in {self._label} have too few digits, or came too late, to show lost "
            "samples. The rows were taken as evenly spaced.",
        )
        line = fitted_line(self._times[max(stretches, key=lambda part: part.stop - part.start)])
        self._usual = float(line[-1] - line[0]) / (len(line) - 1)
        lost = np.array([part.stop - 1 for part in stretches[:-1]], np.int64)
        return Spacing(self._table, self._usual, self._resumed(lost))

    def _missing(self) -> tuple[Indices, Floats, Flags]:
        """Return the odd steps, the rows that are missing around each, and which are doubled."""
        odd = np.flatnonzero(self._odd())
        opens = np.diff(odd, prepend=-_NEAR - 1) > _NEAR
        first = np.maximum(odd[opens] - 1, 0)
        last = np.minimum(odd[np.roll(opens, -1)] + 2, self._steps.size)
        due = np.rint((self._times[last] - self._times[first]) / self._usual)
        doubled = (self._steps[odd] >= 0) & (self._steps[odd] < _DOUBLED * self._usual)
        return odd, (due - (last - first))[np.cumsum(opens) - 1], doubled

    def _drop_doubled_rows(self) -> None:
        """Of two rows for one instant, keep the later, which holds from then on."""
        odd, missing, doubled = self._missing()
        at, surplus = odd[doubled], missing[doubled] < 0
        if not at.size:
            return
        busy, repeats, differs = 0, np.zeros(at.size, int), np.zeros(at.size, bool)
        for index, column in enumerate(self._table.columns):
            if index != self._index and column.values is not None:
                changes = np.diff(column.values) != 0
                differs |= changes[at]
                if changes.mean() >= _BUSY:
                    busy, repeats = busy + 1, repeats + ~changes[at]
        one_instant = np.where(surplus, (repeats > 0) | (busy == 0), (repeats == busy) & (busy > 0))
        # A first row that differs from the next is the state before the experiment.
        dropped = at[one_instant & ~((at == 0) & differs)]
        if dropped.size:
            self._note(dropped, "is doubled", "The earlier of the two rows was left out")
            self._use(taken(self._table, np.delete(np.arange(len(self._times)), dropped)))

    def _faults(self) -> tuple[Indices, Flags]:
        """Return the steps over lost rows, and those that are far from any fault."""
        odd, missing, doubled = self._missing()
        steps = self._steps[odd]
        lost = (steps < 0) | ((missing > 0) & (steps > self._usual))
        near_a_reset = np.isin(odd, odd[steps < 0, None] + np.arange(-_NEAR, _NEAR + 1))
        if (surplus := (missing < 0) & ~doubled & ~near_a_reset).any():
            raise self._uneven(self._fault(int(odd[surplus.argmax()])))
        if (kept := odd[doubled & ~near_a_reset]).size:
            self._note(kept, "is doubled", "Both rows were kept, one step apart")
        elif (late := odd[~lost & ~near_a_reset]).size:
            self._note(late, "is out of step", "The rows were taken as evenly spaced")
        regular = np.ones(self._steps.size, bool)
        regular[np.clip(odd[:, None] + np.arange(-1, 2), 0, regular.size - 1)] = False
        return odd[lost], regular

    def _note(self, steps: Indices, fault: str, mend: str) -> None:
        more = f", as are {steps.size - 1} more" if steps.size > 1 else ""
        row = self._table.rows[steps[0] + 1]
        self._table.add_note(
            "uneven_time", f"In row {row}, the stamp in {self._label} {fault}{more}. {mend}."
        )

    def _even_step(self, regular: Flags) -> float:
        """Return the mean of the regular steps, unless it drifts."""
        steps, rows = self._steps, self._table.rows[1:]
        if not regular.all():
            steps, rows = steps[regular], rows[regular]
        if not steps.size:
            return self._usual
        at = 0
        for part in _stretches(steps):
            if abs(part.mean() - self._usual) > _MAX_DRIFT * self._usual:
                raise self._uneven(
                    f"From about row {rows[at]}, the step of {self._label} is {part.mean():.6g} "
                    f"where the usual one is {self._usual:.6g}"
                )
            at += part.size
        worst = max((steps.argmin(), steps.argmax()), key=lambda at: abs(steps[at] - self._usual))
        if (jitter := abs(steps[worst] / self._usual - 1)) > SMALL_JITTER:
            self._table.add_note(
                "uneven_time",
                f"The time step jitters by up to {jitter:.0%}, in row {rows[worst]}. The rows were "
                f"taken as evenly spaced; if the times are true, {self._cures.resample}.",
            )
        return float(steps.mean())

    def _resumed(self, lost: Indices) -> Indices:
        """Return the rows that follow on lost ones, or refuse them."""
        if lost.size and not self._gaps:
            ahead = self._steps[lost[0]] > 0
            raise DataError(
                self._fault(int(lost[0]))
                + (", so samples were dropped" if ahead else "")
                + (f" ({count(lost.size, 'place')} in all)" if lost.size > 1 else "")
                + ". Pass gaps=True (--gaps) to split the record there into separate experiments"
                + (f"; to bridge the gap, {self._cures.resample}" if ahead else "")
                + f"; to take the rows as evenly spaced, pass {self._cures.ignore}."
            )
        return self._table.rows[lost + 1]


def spacing_of(table: Table, index: int, gaps: bool, cures: Cures) -> Spacing:
    """Check the steps of a column. Lost rows are an error, unless `gaps` is true."""
    if gaps and (empty := np.isnan(checked_values(table, index, gaps))).any() and not empty.all():
        table = taken(table, np.flatnonzero(~empty))
    return _Clock(table, index, gaps, cures).spacing()
