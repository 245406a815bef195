"""The sample time among an instrument's settings, or a file's variables and attributes."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from dissipa._files.tables.table import listing
from dissipa._files.tables.units import seconds_per

_SETTING = re.compile(
    r"\W*(?:(?P<period>sampl\w*[ _]?(?:interval|period|time)|(?:x|time|wf)?[ _]?increment|dt|ts"
    r"|delta[ _]?[tx]|cycle[ _]?time|time[ _]?step|x_?inc)|sampl\w*[ _]?(?:rate|freq\w*)|fs)"
    r"(?:_(?P<suffix>[a-z]{1,12}))?\s*(?:[(\[](?P<before>[^)\]]*)[)\]])?[\s:=]*"
    r"(?P<value>\+?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?)\s*(?P<after>[^\s\d]*)\s*",
    re.IGNORECASE,
)
_RATE = re.compile(r"([kKMG]?)(?i:hz|sa?/s|sps)|")
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
_DURATION = re.compile(r"(?<![\d:])(\d\d):(\d\d):(\d\d(?:\.\d+)?)$")
_LONGEST_SETTING, _MOST_CELLS = 80, 5
_AGREEMENT = 0.01


class Stated(NamedTuple):
    """A sample time, the text of its setting if that has no unit, or why there is none."""

    dt: float | None = None
    bare: str = ""
    note: str = ""


def _read(setting: str, decimal: str) -> Stated | None:
    """Return what a text like ``Sample rate: 2 kHz`` says, or None for any other."""
    text = _DURATION.sub(lambda t: f"{3600 * int(t[1]) + 60 * int(t[2]) + float(t[3])} s", setting)
    match = _SETTING.fullmatch(text) if len(text) < _LONGEST_SETTING else None
    if match is None:
        return None
    if (grouped := _GROUPED.fullmatch(match["value"])) and grouped[1] != decimal:
        return Stated(note=f"The mark in {setting!r} may be a decimal one, or group thousands.")
    value = float(match["value"].replace(",", "."))
    unit = match["suffix"] or match["before"] or match["after"]
    if match["period"] or seconds_per(unit):  # Loggers call a period a rate too.
        period = value * (seconds_per(unit or "s") or 0.0)
    else:
        rate = _RATE.fullmatch(unit)
        period = 1 / (value * _MULTIPLES.get(rate[1], 1.0)) if rate and value else 0.0
    return Stated(period, "" if unit else setting.strip()) if 0 < period < math.inf else None


def _rejoined(row: Sequence[str]) -> list[str]:
    """Undo a split at the comma of a number, as in ``Rate: 10,000 Hz`` or ``Rate,10,000``."""
    cells = list(row[:1])
    for cell in row[1:]:
        labelled = re.search(r"[:=\s]\d{1,3}$", cells[-1]) and cell[:1].isdigit()
        grouped = re.fullmatch(r"\d{1,3}", cells[-1]) and re.match(r"\d{3}(?![\d.])", cell)
        if labelled or (grouped and cell != cells[-1]):
            cells[-1] += f",{cell}"
        else:
            cells.append(cell)
    return cells


def stated_sample_time(
    rows: Sequence[Sequence[str]], decimal: str = ".", separator: str = ""
) -> Stated:
    """Return the sample time that settings give, beside or below their label, if they agree."""
    found: dict[str, Stated] = {}
    for cells, below in zip(rows, [*rows[1:], []], strict=False):
        row = _rejoined(cells) if separator == "," else cells
        for index, cell in enumerate(row):
            if not cell or cell[0] in "0123456789+-":
                continue
            readings = [" ".join(row[index : index + n]) for n in range(_MOST_CELLS, 0, -1)]
            readings.append(" ".join([cell, *below[index : index + 1]]))
            for reading in readings:
                if (stated := _read(reading, decimal)) is not None:
                    found[reading.strip()] = stated
                    break
    periods = [stated.dt for stated in found.values() if stated.dt]
    doubt = next((stated.note for stated in found.values() if stated.note), "")
    if periods and max(periods) > (1 + _AGREEMENT) * min(periods):
        doubt = f"The settings {listing(list(found))} disagree."
    elif periods or not doubt:
        return min(found.values(), key=lambda s: (not s.dt, bool(s.bare)), default=Stated())
    return Stated(note=f"{doubt} There is no sample time; give the plant one with dt= (--dt).")
