"""Units in column names and units rows."""

from __future__ import annotations

import re
import unicodedata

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
_PREFIXES = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
_SUFFIXED = re.compile(r"(.*\S)(?:\s+in\s+|\s*/\s*)(\S+)")


def seconds_per(unit: str) -> float | None:
    """Return the length of a unit of time, or None for any other text."""
    unit = unicodedata.normalize("NFKC", unit).lower().partition(" since ")[0].strip("()[]. ")
    return _SECONDS.get(unit) or (_SECONDS.get(unit.removesuffix("s")) if len(unit) > 2 else None)


def is_unit(text: str) -> bool:
    """Tell whether a cell reads as a physical unit."""
    return bool(seconds_per(text) or _UNIT.fullmatch(unicodedata.normalize("NFKC", text)))


def split_unit(name: str) -> tuple[str, str]:
    """Split a name like ``Force (N)``, ``Force / N`` or ``Force in N`` from its unit."""
    if re.search(r"\w\[\d+\]$", name):  # An array's index.
        return name, ""
    if match := _BRACKETED.fullmatch(name):
        return match[1], match[2].strip()
    if (match := _SUFFIXED.fullmatch(name)) and is_unit(match[2]):
        return match[1], match[2]
    return name, ""


def prefixed(unit: str) -> tuple[str, float]:
    """Return a unit without its SI prefix, and the prefix's factor."""
    factor = _PREFIXES.get(unit[:1])
    return (unit[1:], factor) if factor and is_unit(unit) and is_unit(unit[1:]) else (unit, 1.0)
