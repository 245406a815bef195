"""Dates and times of day, as seconds."""

from __future__ import annotations

import datetime
import functools
import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dissipa._files.tables.table import Column, Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:\d+ days?,? (?=\d+:))?"  # The days of a duration follow from its passing midnight.
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[- ][a-z]{3,9}[- ](?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? \d{4})?"
    r"(?:(?(date)(?:[t_]|,? +))(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<milli>\d{3}))?\s?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?",
    re.IGNORECASE,
)
_ZEROS = bytes.maketrans(b"123456789\t", b"000000000 ")
_MAX_DIGITS = 15
_DAY = 86400
_UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
_BLOCK_CELLS = 1 << 14


def is_stamp(cell: str) -> bool:
    """Tell whether a cell is a date, a time of day, or both."""
    match = _STAMP.fullmatch(cell)
    return bool(match and (match["date"] or match["hour"]))


@functools.lru_cache(maxsize=64)
def _day(date: str, day_first: bool) -> float:
    """Return the number of a date's day, or NaN if there is no such date."""
    parts = [int(part) for part in re.findall(r"\d+", date)]
    try:
        if word := re.search("[a-z]{3}", date.lower()):
            day, month, year = parts[0], _MONTHS.index(word[0]) + 1, parts[1]
        elif date[:4].isdigit():
            year, month, day = parts
        else:
            day, month, year = parts if day_first else (parts[1], parts[0], parts[2])
        return datetime.date(year + 2000 if year < 100 else year, month, day).toordinal()
    except ValueError:
        return math.nan


def _clock(match: re.Match[str], codes: NDArray[np.uint8]) -> tuple[Floats, Floats]:
    """Return the whole seconds since midnight UTC and their fraction, for cells of one layout."""

    def digits(part: str) -> Floats:
        block = codes[:, slice(*match.span(part))][:, :_MAX_DIGITS] - ord("0")
        return np.asarray(block @ 10.0 ** np.arange(block.shape[1])[::-1])

    hour, minute, second = map(digits, ("hour", "minute", "second"))
    invalid = (minute > 59) | (second > 59)
    part = "fraction" if match["fraction"] else "milli"
    fraction = digits(part) / 10.0 ** min(len(match[part] or ""), _MAX_DIGITS)
    if match[part] and not match["second"]:
        hour, minute, second = np.zeros_like(hour), hour, minute
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    if match["sign"]:
        zone = 60 * digits("zone_hour") + digits("zone_minute")
        minute = minute - (zone if match["sign"] == "+" else -zone)
    return np.where(invalid, math.nan, 3600 * hour + 60 * minute + second), fraction


def _days(dates: NDArray[np.uint8]) -> Floats:
    """Return the days of dates when read day first and month first, parsing each run once."""
    changes = np.concatenate([[True], (dates[1:] != dates[:-1]).any(axis=1)])
    texts = [row.tobytes().decode() for row in dates[changes]]
    days = np.array([[_day(text, day_first) for text in texts] for day_first in (True, False)])
    return np.asarray(days[:, np.cumsum(changes) - 1])


def _readings(cells: Sequence[str]) -> tuple[Floats, Floats, bool]:
    """Return the whole seconds under both orders of day and month, their fraction, and if dated.

    Cells that differ in their digits alone share a layout, which is matched once for them all.
    """
    text = "\n".join(cells).replace("\u202f", " ").replace("\xa0", " ").encode("ascii", "replace")
    layouts = text.translate(_ZEROS).split(b"\n")
    numbers = {layout: number for number, layout in enumerate(dict.fromkeys(layouts))}
    kinds = np.fromiter(map(numbers.__getitem__, layouts), np.int64)
    codes = np.frombuffer(b"\n" + text, np.uint8)
    starts = np.flatnonzero(codes == ord("\n")) + 1
    members = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    whole, fraction = np.full((2, len(cells)), math.nan), np.zeros(len(cells))
    dated = False
    for layout, rows in zip(numbers, members, strict=True):
        match = _STAMP.fullmatch(layout.decode())
        if match and (match["date"] or match["hour"]):
            block = np.lib.stride_tricks.sliding_window_view(codes, len(layout))[starts[rows]]
            whole[:, rows], fraction[rows] = _clock(match, block)
            if match["date"]:
                whole[:, rows] += _DAY * _days(block[:, slice(*match.span("date"))])
                dated = True
    return whole, fraction, dated


def _unevenness(seconds: Floats) -> tuple[int, float]:
    missing = np.isnan(seconds)
    steps = np.diff(seconds[~missing] if missing.any() else seconds)
    return int(missing.sum()), float(np.ptp(steps)) if steps.size else 0.0


class StampReader:
    """Turns up to `room` stamps into seconds, a block at a time, and keeps none of their text."""

    def __init__(self, room: int) -> None:
        # The month-first reading gets room of its own once it differs.
        self._seconds = [np.empty(room)]
        self._origins = np.full(2, math.nan)
        self._count, self._dated = 0, False

    def add(self, cells: Sequence[str]) -> int | None:
        """Take the next cells, and return the place of the first that is no stamp."""
        whole, fraction, dated = _readings(cells)
        self._dated |= dated
        first = whole[(0, 1), np.argmin(np.isnan(whole), axis=1)]
        self._origins = np.where(np.isnan(self._origins), first, self._origins)
        # The origin goes before the fraction is added, which keeps the fraction's digits.
        readings = whole - self._origins[:, None] + fraction
        if len(self._seconds) == 1 and not np.array_equal(readings[0], readings[1], equal_nan=True):
            self._seconds.append(self._seconds[0].copy())
        for seconds, reading in zip(self._seconds, readings, strict=False):
            seconds[self._count : self._count + len(cells)] = reading
        self._count += len(cells)
        bad = np.isnan(readings).all(axis=0)
        return int(bad.argmax()) if bad.any() else None

    def column(self, name: str) -> Column:
        """Return seconds from about the first stamp, with NaN for each cell that is none.

        Of day-first and month-first dates, the reading that spaces them more evenly is taken.
        """
        readings = [seconds[: self._count] for seconds in self._seconds]
        best = int(len(readings) > 1 and _unevenness(readings[1]) < _unevenness(readings[0]))
        seconds = readings[best]
        if not self._dated:  # Midnight passes, forwards or in a file that runs newest first.
            known = np.flatnonzero(~np.isnan(seconds))
            days = np.rint(np.diff(seconds[known]) / _DAY)
            if days.any():
                seconds[known[1:]] -= _DAY * np.cumsum(days)
        origin = self._origins[best] - (_UNIX_DAY * _DAY if self._dated else 0)
        return Column(name, "", seconds, stamped=True, origin=float(np.nan_to_num(origin)))


def stamp_column(name: str, cells: Sequence[str]) -> Column:
    """Return the column that `StampReader` makes of some cells."""
    reader = StampReader(len(cells))
    for start in range(0, len(cells), _BLOCK_CELLS):
        reader.add(cells[start : start + _BLOCK_CELLS])
    return reader.column(name)
