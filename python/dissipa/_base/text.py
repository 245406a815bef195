"""Phrases shared by summaries and error messages."""

from __future__ import annotations


def count(number: int, noun: str) -> str:
    """Return '1 input' or '2 inputs'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def frequency_unit(dt: float | None) -> str:
    """Name the unit in which frequencies are given at this sample time."""
    return "rad/sample" if dt is None else "Hz"


def dimensions(inputs: int, outputs: int, order: int, dt: float | None) -> str:
    """Describe a system's size and sample time."""
    text = f"{count(inputs, 'input')}, {count(outputs, 'output')}, order {order}"
    return text if dt is None else f"{text}, dt {dt:g}"
