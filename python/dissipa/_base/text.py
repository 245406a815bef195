"""Phrases shared by summaries and error messages."""

from __future__ import annotations

import math
from typing import overload

from dissipa._base.notes import Note, reworded


@overload
def printable(text: Note) -> Note: ...
@overload
def printable(text: str) -> str: ...
def printable(text: str) -> str:
    """Return the text with escapes for control characters and for bytes that are no text."""
    escaped = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return reworded(text, escaped) if isinstance(text, Note) else escaped


def count(number: int, noun: str) -> str:
    """Return '1 input' or '2 inputs'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def frequency_unit(dt: float | None) -> str:
    """Name the unit in which frequencies are given at this sample time."""
    return "rad/sample" if dt is None else "Hz"


def time_unit(dt: float | None) -> str:
    """Name the unit in which times are given at this sample time."""
    return "samples" if dt is None else "s"


def frequency_scale(dt: float | None) -> float:
    """Return the factor from rad/sample, or from rad/s in continuous time, to `frequency_unit`."""
    return 1.0 if dt is None else 1 / (math.tau * (dt or 1))


def in_hertz(frequency: float | None, dt: float | None) -> float | None:
    """Convert from rad/sample, where both the frequency and the sample time are known."""
    return None if frequency is None or dt is None else frequency * frequency_scale(dt)


def with_interval(
    value: float, interval: tuple[float, float] | None, unit: str = "", digits: int = 4
) -> str:
    """Return '56.73 deg (55.1 to 58.2)'."""
    text = f"{value:.{digits}g} {unit}".rstrip()
    low, high = (f"{end:.{digits}g}" for end in interval or (value, value))
    return text if low == high else f"{text} ({low} to {high})"


def dimensions(inputs: int, outputs: int, order: int, dt: float | None) -> str:
    """Describe a system's size and sample time."""
    text = f"{count(inputs, 'input')}, {count(outputs, 'output')}, order {order}"
    return text if dt is None else f"{text}, dt {dt:g}" if dt else f"{text}, continuous"
