"""Channels with uneven times, or with rates of their own, put on one even grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.tables.options import Options
from dissipa._files.tables.roles import CLOCKLIKE, MAX_JITTER, advances
from dissipa._files.tables.steps import coarse_stretches, fitted_line
from dissipa._files.tables.table import Floats, Table, checked_values, describe, listing, quoted
from dissipa._files.tables.time import (
    DT_TOLERANCE,
    clock_unit,
    ordered,
    stated_is_certain,
    unit_by_sample_time,
)

MAX_RESAMPLED_VALUES = 1 << 27
# A step this many times a channel's usual one is a hole; back in time, it is a new start.
_HOLE = 5
# Times that agree within this share of a step are the same instant, printed with few digits.
_SAME_INSTANT = 0.01
# From this share of an output's spread on, the error of interpolation shows in the figures.
_ROUGH = 0.02
# Fewer rows do not show whether an input is logged at a rate, or only when it changes.
_RATE_ROWS = 16
# More samples than this share at one instant are no stray doubles.
_OVERWRITTEN = 0.1
# Channels that overlap by less than this share may belong to different runs.
_SHARED = 0.8


class Timed(NamedTuple):
    """A table in the order of time, with each row's time in seconds after `origin`.

    Runs whose clock starts anew are laid end to end, and `breaks` has the times between them.
    """

    table: Table
    clocks: tuple[int, ...]
    times: Floats
    origin: float
    breaks: tuple[float, ...] = ()


class Track(NamedTuple):
    """The samples of one channel. `held` says that each holds until the next."""

    name: str
    times: Floats
    values: Floats
    held: bool
    breaks: tuple[float, ...]

    @property
    def step(self) -> float:
        """The mean step of an even channel; else its usual one, to three digits."""
        steps = np.diff(self.times)
        if not steps.size:
            return math.inf
        usual = np.median(steps)
        near = np.abs(steps - usual) < MAX_JITTER * usual
        digits = 12 if advances(self.times, CLOCKLIKE) else 3
        return float(f"{steps[near].mean() if near.any() else usual:.{digits}g}")


def timed(table: Table, options: Options, dt: float | None, alone: bool) -> Timed:
    """Return a table with the times of its rows. `dt` tells the unit of a clock without one.

    Only a table that is read `alone` may start anew, since nothing would align it with others.
    """
    table, roles, clock = ordered(table, options)
    if clock is None:
        if table.dt is None:
            raise DataError(
                "resample (--resample) needs the times of the samples, but none were found. Name "
                "their column with time= (--time)."
            )
        step = table.dt if stated_is_certain(table, dt is not None) else dt or table.dt
        times = step * np.arange(len(table.rows), dtype=float)
        return Timed(table, tuple(roles), times, table.start)
    column, label = table.columns[clock], describe(table.columns, clock)
    times = checked_values(table, clock, gaps=True).copy()
    known = np.flatnonzero(~np.isnan(times))
    if known.size == times.size and column.arrival:
        for part in coarse_stretches(times, arrival=True):
            times[part] = fitted_line(times[part])
    steps = np.diff(times[known])
    if np.sum(steps > 0) <= 2 * np.sum(steps < 0):
        raise DataError(f"The times in {label} do not advance. Name others with time= (--time).")
    usual = float(np.median(steps[steps > 0]))
    resets = np.flatnonzero(steps < -_HOLE * np.quantile(steps[steps > 0], 0.9))
    if resets.size and not (options.gaps and alone):
        cure = "Pass gaps=True (--gaps) too, to split the record" if alone else "Split the file"
        raise DataError(
            f"In row {table.rows[known[resets[0] + 1]]}, {label}, time starts anew. {cure} there "
            "into separate experiments."
        )
    shifts = np.zeros(known.size)
    shifts[resets + 1] = _HOLE * usual - steps[resets]
    times[known] += np.cumsum(shifts)
    scale, certain = clock_unit(table, clock, usual, told=dt is not None)
    if dt is not None and not certain:
        scale = unit_by_sample_time(table, clock, usual, dt)
    if scale is None:
        raise DataError(
            f"resample (--resample) needs the unit of {label}. Put it in the header, as in "
            f"'time (ms)', or give the seconds in its usual step of {usual:.6g} as dt= (--dt)."
        )
    origin, seconds = column.origin + times[known[0]] * scale, (times - times[known[0]]) * scale
    breaks = tuple((seconds[known[resets]] + _SAME_INSTANT * usual * scale).tolist())
    return Timed(table, tuple(roles), seconds, origin, breaks)


def track_of(source: Timed, index: int, origin: float, held: bool | None) -> Track:
    """Return a channel without its empty cells. With `held` None, one that steps is held."""
    table = source.table
    values = checked_values(table, index, gaps=True)
    rows = np.flatnonzero(~np.isnan(values + source.times))
    label = describe(table.columns, index)
    if not rows.size:
        raise DataError(f"There are no numbers in {label}. Choose another column.")
    rows = rows[np.argsort(source.times[rows], kind="stable")]
    times, values = source.times[rows] + (source.origin - origin), values[rows]
    steps = np.diff(times)
    if steps.size > 1 and steps[0] == 0 and steps.any():  # The state before the experiment.
        times[0] -= np.median(steps[steps > 0])
    latest = np.append(np.diff(times) > 0, True)
    if np.sum(~latest[:-1] & (np.diff(values) != 0)) > _OVERWRITTEN * len(values):
        table.add_note(
            "uneven_time",
            f"Many samples of {label} share their time, and only the last of each was used. If the "
            "rows are evenly spaced, leave out resample (--resample).",
        )
    times, values = times[latest], values[latest]
    if held is None:
        held = len(values) < _RATE_ROWS or bool(np.mean(np.diff(values) == 0) >= 0.5)
    return Track(table.columns[index].name or label, times, values, held, source.breaks)


def _held(track: Track, grid: Floats, step: float) -> Floats:
    """Return the mean over each step of an input that holds its samples."""
    slack = _SAME_INSTANT * min(step, track.step)
    first, last = (np.searchsorted(track.times, t) - 1 for t in (grid + slack, grid + step - slack))
    level = track.values - track.values[0]
    area = np.concatenate([[0], np.cumsum(level[:-1] * np.diff(track.times))])
    before = area[first] + level[first] * (grid - track.times[first])
    after = area[last] + level[last] * (grid + step - track.times[last])
    return np.where(first == last, track.values[first], track.values[0] + (after - before) / step)


def _interpolated(track: Track, grid: Floats, gaps: bool, notes: list[Note]) -> Floats:
    times, known = track.times, track.values
    right = np.clip(np.searchsorted(times, grid), 1, len(times) - 1)
    width = times[right] - times[right - 1]
    share = (grid - times[right - 1]) / width
    share[share < _SAME_INSTANT], share[share > 1 - _SAME_INSTANT] = 0, 1
    values = known[right - 1] * (1 - share) + known[right] * share
    between = share % 1 > 0
    hole = between & (width > _HOLE * np.quantile(np.diff(times), 0.9))
    if gaps:
        runs = np.searchsorted(track.breaks, times)
        hole |= between & (runs[right] != runs[right - 1])
        hole[1:] |= np.diff(np.searchsorted(track.breaks, grid)) > 0
        values[hole] = math.nan
    elif hole.any():
        notes.append(
            Note(
                "interpolation_error",
                f"{quoted(track.name)} has no samples for up to {width[hole].max():.3g} s, and was "
                "interpolated there. gaps=True (--gaps) splits the record instead.",
            )
        )
    if len(times) > 2 and known.std() > 0:
        # A line's error goes with the curvature, which the neighbouring samples show.
        slopes = np.diff(known) / np.diff(times)
        bend = (np.diff(slopes) / (times[2:] - times[:-2]))[np.minimum(right, len(times) - 2) - 1]
        error = np.sqrt(np.mean((~hole * bend * share * (1 - share) * width**2) ** 2)) / known.std()
        if error > _ROUGH:
            notes.append(
                Note(
                    "interpolation_error",
                    f"{quoted(track.name)} changes fast for its rate: interpolation errs by about "
                    f"{min(error, 1):.0%} of its spread, and lowers the gain at high frequencies. "
                    "Intervals do not cover that. Log it faster, or at an even rate.",
                )
            )
    return np.asarray(values)


def _last_time(track: Track) -> float:
    """Return how far a channel reaches. An input that is logged on change holds for good."""
    at_a_rate = len(track.times) >= _RATE_ROWS and advances(track.times, MAX_JITTER)
    return float(track.times[-1]) if at_a_rate or not track.held else math.inf


def _grid(tracks: Sequence[Track], pace: Track, step: float) -> Floats:
    """Return even times within the stretch that all channels cover, from a sample of `pace` on."""
    slack = _SAME_INSTANT * min(step, *(track.step for track in tracks)) / 2
    begin = max(track.times[0] for track in tracks)
    starts = pace.times[pace.times >= begin - slack]
    end = min(pace.times[-1], *map(_last_time, tracks))
    if not starts.size or not starts[0] + step <= end + slack:
        spans = [f"{quoted(t.name)} from {t.times[0]:.6g} to {t.times[-1]:.6g} s" for t in tracks]
        raise DataError(
            f"The channels share less than one step of {step:.6g} s: {', '.join(spans[:8])}. "
            "Choose channels of one run, or a shorter step with resample= (--resample)."
        )
    rows = (end + slack - starts[0]) / step + 1
    if rows * len(tracks) > MAX_RESAMPLED_VALUES:
        raise DataError(
            f"A step of {step:.6g} s gives {rows * len(tracks):.3g} values, past the limit of "
            f"{MAX_RESAMPLED_VALUES}. Give a longer one with resample= (--resample)."
        )
    return np.asarray(starts[0] + step * np.arange(int(rows)))


class Resampled(NamedTuple):
    """Channels on an even grid, and what the user should know of them."""

    values: list[Floats]
    step: float
    notes: list[Note]
    assumption: Note


def resampled(tracks: Sequence[Track], step: float | None, gaps: bool) -> Resampled:
    """Return the channels at one rate: by default that of the slowest which is interpolated."""
    smooth = [track for track in tracks if not track.held]
    if short := [track.name for track in smooth or tracks if len(track.times) < 2]:
        raise DataError(f"{listing(short)} has a single sample. Choose other channels.")
    pace = max(smooth, key=lambda t: t.step) if smooth else max(tracks, key=lambda t: len(t.times))
    step = step or pace.step
    grid = _grid(tracks, pace, step)
    notes: list[Note] = []
    if smooth and step < (1 - DT_TOLERANCE) * pace.step:
        notes.append(
            Note(
                "interpolation_error",
                f"{quoted(pace.name)} was sampled every {pace.step:.6g} s, so at a step of "
                f"{step:.6g} s the fast part of the response comes from the interpolation, not "
                "from the plant.",
            )
        )
    if grid[-1] - grid[0] < _SHARED * (pace.times[-1] - pace.times[0]):
        notes.append(
            Note(
                "rows_left_out",
                f"The channels share only {grid[-1] - grid[0]:.6g} s of the "
                f"{pace.times[-1] - pace.times[0]:.6g} s of {quoted(pace.name)}. The rest was left "
                "out.",
            )
        )
    values = [
        _held(track, grid, step) if track.held else _interpolated(track, grid, gaps, notes)
        for track in tracks
    ]
    ways = [
        f"{listing(names)} {way}"
        for way, held in (("held", True), ("interpolated", False))
        if (names := [track.name for track in tracks if track.held == held])
    ]
    assumption = Note(
        "resampled", f"The record was resampled at {step:.6g} s, with {' and '.join(ways)}."
    )
    return Resampled(values, step, notes, assumption)
