"""A tuned PI or PID in the engineer's terms."""

from __future__ import annotations

from typing import Any

import numpy as np

from dissipa._base.arguments import Array

Gains = tuple[Array, Array, Array, float]  # kp, ki, kd and the filter's time, all in samples.
_DIGITS = 4


def parameters(gains: Gains, dt: float | None, diagonal: bool) -> dict[str, Any]:
    """Return the arguments of `pid`: numbers, a tuple with one for each loop, or matrices."""
    step = dt or 1.0
    kp, ki, kd = gains[0], gains[1] / step, gains[2] * step
    filter_time = gains[3] * step or None
    if kp.size > 1 and not diagonal:
        return {"kp": kp, "ki": ki, "kd": kd, "ti": None, "td": None, "filter_time": filter_time}
    loops = [
        {
            "kp": p,
            "ki": i,
            "kd": d,
            # The standard form has only positive times.
            "ti": p / i if p * i > 0 else None,
            "td": d / p + 0.0 if p and p * d >= 0 else None,
            "filter_time": filter_time,
        }
        for p, i, d in zip(*(np.diag(gain).tolist() for gain in (kp, ki, kd)), strict=True)
    ]
    if len(loops) == 1:
        return loops[0]
    return {name: tuple(loop[name] for loop in loops) for name in loops[0]}


def loops_of(given: dict[str, Any] | None) -> list[dict[str, float]]:
    """Return the fewest arguments that describe each loop; none for a controller that couples."""
    if given is None or isinstance(given["kp"], np.ndarray):
        return []
    columns = (value if isinstance(value, tuple) else (value,) for value in given.values())
    loops = []
    for row in zip(*columns, strict=True):
        loop = dict(zip(given, row, strict=True))
        names = ["kp", "ti" if loop["ti"] else "ki"]
        if loop["kd"]:
            names += ["td" if loop["td"] else "kd", "filter_time"]
        loops.append({name: loop[name] for name in names})
    return loops


def described(loop: dict[str, float], dt: float | None) -> str:
    """Return 'Kp 4.312, Ti 98.5 s'."""
    time = "sample" if dt is None else "s"
    units = {"kp": "", "ki": f" /{time}"}
    return ", ".join(
        f"{name.capitalize() if len(name) == 2 else 'filter'} {value:.{_DIGITS}g}"
        + units.get(name, " samples" if dt is None else " s")
        for name, value in loop.items()
    )


def as_expression(loops: list[dict[str, float]]) -> str:
    """Return 'pid(4.312, ti=98.5)', or a diagonal matrix of such."""
    calls = [
        f"pid({', '.join(f'{name}={value:.{_DIGITS}g}' for name, value in loop.items())})"
        for loop in loops
    ]
    text = calls[0] if len(calls) == 1 else f"diag({', '.join(calls)})"
    return text.replace("kp=", "")
