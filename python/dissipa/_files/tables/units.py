"""Units in column names and units rows, and sample times among an instrument's settings."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

_SECONDS = {
    spelling: scale
    for scale, spellings in (
        (1e-12, "ps picosecond"),
        (1e-9, "ns nsec nanosecond nanos"),
        (1e-6, "us μs usec μsec microsecond micros"),
        (1e-3, "ms msec millisecond millis millitm millisekunden мс"),
        (1.0, "s sec second sek sekunde sekunden seconde segundo \u0441 сек 秒"),
        (60.0, "min minute minuten мин"),
        (3600.0, "h hr hour stunden"),
        (86400.0, "day"),
        (604800.0, "week"),
    )
    for spelling in spellings.split()
}
_UNIT = re.compile(
    r"[pnuμmcdhkMG]?(?:V|A|W|N|Nm|Pa|Hz|m|g|l|L|K|J|Ω|[Oo]hm|bar|rad|S)(?:[/*·^].{1,8}|[23]|rms)?"
    r"|(?i:volts?|amps?|amperes?|watts?|deg(?:rees?)? ?[cf]?|rpm|psi|counts?|db|sequence|percent"
    r"|celsius|kelvin|meters?|metres?|newtons?|a\.u\.|units?)|°[CF]?|C|%|-|1/.{1,4}|[(\[].*[)\]]"
)
_BRACKETED = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.*\S)(?:\s+in\s+|\s*/\s*)(\S+)")
_SETTING = re.compile(
    r"\W*(?:(?P<period>sampl\w*[ _]?(?:interval|period|time)|(?:x|time|wf)?[ _]?increment|dt|ts"
    r"|delta[ _]?[tx]|cycle[ _]?time|time[ _]?step|x_?inc)|sampl\w*[ _]?(?:rate|freq\w*)|fs)"
    r"(?:_(?P<suffix>[a-z]{1,12}))?\s*(?:[(\[](?P<before>[^)\]]*)[)\]])?[\s:=]*"
    r"(?P<value>\+?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?)\s*(?P<after>[^\s\d]*)\s*",
    re.IGNORECASE,
)
_RATE = re.compile(r"([kKMG]?)(?i:hz|sa?/s|sps)|")
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def seconds_per(unit: str) -> float | None:
    """Return the length of a unit of time, or None for any other text."""
    unit = unicodedata.normalize("NFKC", unit).lower().partition(" since ")[0].strip("()[]. ")
    return _SECONDS.get(unit) or (_SECONDS.get(unit.removesuffix("s")) if len(unit) > 2 else None)


def is_unit(text: str) -> bool:
    """Tell whether a cell reads as a physical unit."""
    return bool(seconds_per(text) or _UNIT.fullmatch(unicodedata.normalize("NFKC", text)))


def split_unit(name: str) -> tuple[str, str]:
    """Split a name like ``Force (N)``, ``Force / N`` or ``Force in N`` from its unit."""
    if match := _BRACKETED.fullmatch(name):
        return match[1], match[2].strip()
    if (match := _SUFFIXED.fullmatch(name)) and is_unit(match[2]):
        return match[1], match[2]
    return name, ""


def _period(setting: str) -> float | None:
    """Return the seconds that a text like ``Sample rate: 2 kHz`` means."""
    match = _SETTING.fullmatch(setting) if len(setting) < 80 else None
    # 1,000 may be one or a thousand.
    if match is None or re.fullmatch(r"[1-9]\d{0,2},\d{3}", match["value"]):
        return None
    value = float(match["value"].replace(",", "."))
    unit = match["suffix"] or match["before"] or match["after"]
    if match["period"]:
        period = value * (seconds_per(unit or "s") or 0.0)
    else:
        rate = _RATE.fullmatch(unit)
        period = 1 / (value * _MULTIPLES.get(rate[1], 1.0)) if rate and value else 0.0
    return period if 0 < period < math.inf else None


def stated_sample_time(rows: Sequence[Sequence[str]]) -> float | None:
    """Return the sample time that settings give, beside or below their label, if they agree."""
    found = []
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for index, cell in enumerate(row):
            if not cell or cell[0] in "0123456789+-":
                continue
            readings = [" ".join(row[index : index + count]) for count in (5, 4, 3, 2, 1)]
            readings.append(" ".join([cell, *below[index : index + 1]]))
            if period := next(filter(None, map(_period, readings)), None):
                found.append(period)
    return found[0] if found and max(found) < 1.01 * min(found) else None
