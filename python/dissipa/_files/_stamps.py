"""Dates and times of day, as seconds."""

from __future__ import annotations

import datetime
import functools
import math
import re
from collections.abc import Sequence

import numpy as np

from ._table import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[- ][a-z]{3,9}[- ](?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? \d{4})?"
    r"(?:(?(date)(?:[t_]|,? +))(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<milli>\d{3}))?\s?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?")
_DAY = 86400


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


def _clock(match: re.Match[str]) -> tuple[int, float]:
    """Return the whole seconds since midnight UTC and their fraction."""
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    fraction = match["fraction"] or match["milli"]
    if fraction and not match["second"]:
        hour, minute, second = 0, hour, minute
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    if match["sign"]:
        zone = 60 * int(match["zone_hour"]) + int(match["zone_minute"] or 0)
        minute -= zone if match["sign"] == "+" else -zone
    return 3600 * hour + 60 * minute + second, float(f"0.{fraction or 0}")


def _seconds(cells: Sequence[str], day_first: bool) -> Floats:
    whole, fraction = np.full((2, len(cells)), math.nan)
    dated = False
    for index, cell in enumerate(cells):
        match = _STAMP.fullmatch(cell)
        if match and (match["date"] or match["hour"]):
            clock, fraction[index] = _clock(match)
            whole[index] = clock + (_DAY * _day(match["date"], day_first) if match["date"] else 0)
            dated = dated or bool(match["date"])
    if not dated:
        whole[1:] += _DAY * np.cumsum(np.diff(whole) < -_DAY / 2)
    # The origin goes before the fraction is added, which keeps the fraction's digits.
    origin = next((value for value in whole if not math.isnan(value)), 0.0)
    return np.asarray(whole - origin + fraction)


def _unevenness(seconds: Floats) -> tuple[int, float]:
    steps = np.diff(seconds[~np.isnan(seconds)])
    return int(np.isnan(seconds).sum()), float(np.ptp(steps)) if steps.size else 0.0


def stamp_seconds(cells: Sequence[str]) -> Floats:
    """Return seconds from about the first cell, with NaN for each cell that is no stamp.

    Of day-first and month-first dates, the reading that spaces the samples more evenly is taken.
    """
    if all(map(_ISO.fullmatch, cells)):
        try:
            stamps = np.array(cells, dtype="datetime64[us]")
            return np.asarray((stamps - stamps[0]) / np.timedelta64(1, "s"), dtype=float)
        except ValueError:
            pass  # An impossible date, which the general path locates.
    if re.search(r"(?<!\d)\d\d?[-/.]\d\d?[-/.]\d\d", cells[0][:14]) and not cells[0][:4].isdigit():
        return min(_seconds(cells, True), _seconds(cells, False), key=_unevenness)
    return _seconds(cells, True)
