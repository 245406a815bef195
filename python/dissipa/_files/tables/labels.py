"""What the name of a column says of its part in a frequency response."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from dissipa._files.tables.table import Column
from dissipa._files.tables.units import is_unit, split_unit

PARTS = ("frequency", "magnitude", "phase", "real", "imaginary", "deviation")
HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "mHz": 1e-3, "rad/s": 1 / math.tau}


class Label(NamedTuple):
    """A column's part, the trace it belongs to, and its unit if it states a known one.

    `level` is the unit of a magnitude that is no ratio, such as V or dBm. `verbatim` marks the
    forms ``real y/u`` and ``phase of V(out)``, in which the trace may have any name.
    """

    part: str
    trace: str = ""
    unit: str = ""
    sign: int = 1
    level: str = ""
    verbatim: bool = False


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


# The first that fits decides, since "Gain: Phase" is a phase.
_PART_WORDS = {
    "coherence": _words("coherence|coh|kohärenz"),
    "deviation": _words("deviation"),
    "imaginary": _words("imaginary|imag|im|imaginärteil"),
    "real": _words("real|re(?! [0-9])|realteil"),
    "phase": _words("phase|phas?|phz|ph|phi|φ|angle|ang|arg|fase"),
    "magnitude": _words("(?:log|lin)?mag|magnitude?|gain|amplitude?|ampl?|modulus|mod|abs|betrag"),
    "frequency": _words("frequenc(?:y|ies)|freqs?|fr[eé]quen(?:z|ce)|frecuencia|omega|ω|^[fw]"),
}
# The part that each unit implies, and its spellings. Case tells mHz from MHz.
_UNIT_WORDS = {
    "dB": ("magnitude", _words("db(?:[vmuµ]|fs|spl)?|decibels?")),
    "rad/s": ("frequency", _words("rad(?:ians)?(?:/|_|_per_)s(?:ec)?")),
    "rad/sample": ("frequency", _words("rad/sample")),
    "deg": ("phase", re.compile(r"(?i)(?:(?<![a-z])deg(?:rees?|s)?|[°º˚]|\(\*\))(?! ?[a-z])")),
    "rad": ("phase", _words("rad(?:ians?)?")),
    "Hz": ("frequency", _words("hz|hertz")),
    "kHz": ("frequency", _words("khz")),
    "MHz": ("frequency", _words("(?-i:M)hz")),
    "mHz": ("frequency", _words("(?-i:mHz)")),
    "GHz": ("frequency", _words("ghz")),
}
_LEVEL = re.compile(r"[mµu]?[VA](?:pp|pk|p|rms)?|dB(?:[Vmuµ]|FS)")
_LINEAR = re.compile(r"(?i)[mk]?(?:ohms?|Ω)|abs|lin(?:ear)?|ratio|x|1|-")
_FILLER = _words("(?:un)?wrapped|part|angular|of|in(?= *$)")
_LOGARITHM = _words("log|lg|ln")
_OWN = re.compile(r"(real|imaginary|deviation) ([^(\[].*/.+|./.+)")
_SPELLED_OUT = re.compile(r"(magnitude|phase|real|imaginary)(?: part)? of (.+)")
_DASH = "[-\u2212\u2013]"
_MINUS = re.compile(rf"^{_DASH}\s*|(?<=[\s:]){_DASH}(?=[^\W\d])|(?<=\(){_DASH}(?=deg|rad|°)")
_RESPELLINGS = (
    # The Bode 100 shows one measurement as two traces, of magnitude and of phase.
    (r"^(?:Trace |TR)\d+: *(?=Gain|Impedance|Admittance|Reflection)", ""),
    (r"(?<=[a-z])(?<![kmd])(dB|[kMG]?Hz|Deg|Rad)$", r" \1"),
    (r"\b([ZY])(?:''|\"|\u2033)(?: ?\(b\))?", r"\1 imaginary"),
    (r"\b([ZY])['\u2032](?: ?\(a\))?", r"\1 real"),
    (r"\b([ZY])(real|imag|re|im|mod|phz)\b", r"\1 \2"),
    (r"\|(.+)\|", r"\1 magnitude"),
)


def _is_linear(unit: str) -> bool:
    """Know few units, since the L of ``mag(L)`` is likelier a loop than a litre."""
    sides = [side.strip("() ") for side in unit.split("/")]
    ratio = len(sides) > 1 and is_unit(sides[0]) and is_unit(sides[-1])
    return ratio or bool(_LINEAR.fullmatch(unit) or _LEVEL.fullmatch(unit))


def _trace_name(text: str) -> str:
    for words in (*_PART_WORDS.values(), _FILLER):
        text = words.sub("", text)
    text = " ".join(re.sub(r"[(\[]\s*[)\]]", "", text).split()).strip(" :_-./,*#")
    return text[1:-1].strip() if re.fullmatch(r"\([^()]*\)|\[[^\[\]]*\]", text) else text


def label_of(column: Column) -> Label | None:
    """Return what a column of numbers is in a response, or None if its name does not tell."""
    if column.values is None or column.stamped:
        return None
    name, unit = split_unit(column.name)
    if (not unit or column.unit != unit) and (match := _SPELLED_OUT.fullmatch(column.name)):
        return Label(match[1], match[2], _unit_in(column.unit)[0], verbatim=True)
    if match := _OWN.fullmatch(column.name):
        return Label(match[1], match[2], verbatim=True)
    if column.unit and column.unit != unit:
        name, unit = column.name, column.unit
    text = f"{name} ({unit})" if unit else name
    text, minus = _MINUS.subn("", text)
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    part = next((part for part, words in _PART_WORDS.items() if words.search(text)), "")
    linear = part != "frequency" and unit != "rad/s" and _is_linear(unit)
    stated, text = _unit_in(text.removesuffix(f"({unit})") if linear else text)
    implied = _UNIT_WORDS[stated][0] if stated else ""
    if not part or (part, implied) == ("magnitude", "phase"):
        part = implied
    if not part or (stated != "dB" and _LOGARITHM.search(text)):
        return None
    if part in ("real", "imaginary", "deviation"):
        stated = stated or unit * linear
    elif implied != part:
        stated = "linear" if linear and part == "magnitude" else ""
    elif part == "frequency" and all(_unit_in(unit)):  # More than a unit, as in "x1000 Hz".
        stated = ""
    level = unit if part == "magnitude" and _LEVEL.fullmatch(unit) else ""
    return Label(part, _trace_name(text), stated, -1 if minus else 1, level)


def _unit_in(text: str) -> tuple[str, str]:
    """Return the unit that a text names, and the text without it."""
    for unit, (_, words) in _UNIT_WORDS.items():
        if words.search(text):
            return unit, words.sub("", text)
    return "", text
