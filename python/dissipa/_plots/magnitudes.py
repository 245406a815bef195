"""Closed-loop magnitudes against frequency."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dissipa._base.arguments import Array
from dissipa._base.text import frequency_unit
from dissipa._plots.axes import axes, drawable, legend, note_stability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Curves that fall further than this below the lowest peak leave the picture.
_DEPTH = 1e-4


class Curve(NamedTuple):
    """A largest singular value at each frequency, and the singular values of its weight."""

    label: str
    magnitude: Array
    weight_name: str = ""
    weight: Array | None = None


def draw_magnitudes(
    ax: Axes | None,
    frequencies: Array,
    terms: list[Curve],
    whole: Curve | None,
    *,
    dt: float | None,
    stable: bool | None,
    max_gain: float | None,
) -> Axes:
    """Draw the terms of a loop against their inverse weights, and the whole of it."""
    ax = axes(ax)
    place = frequencies if dt is None else frequencies / (2 * math.pi * dt)
    peaks = []

    def draw(curve: Curve, color: str) -> None:
        magnitude = drawable(curve.magnitude)
        ax.plot(place, magnitude, color=color, label=curve.label)
        peaks.append(np.nanmax(magnitude, initial=0))

    for index, term in enumerate(terms):
        draw(term, f"C{index}")
        if term.weight is not None:
            # A term below the first keeps to its weight, and one above the second breaks it.
            with np.errstate(divide="ignore", over="ignore"):
                bounds = drawable((max_gain or 1) / drawable(term.weight))
            label = f"{max_gain or 1:.6g} / {term.weight_name}"
            ax.plot(place, bounds[:, 0], "--", color=f"C{index}", lw=1, label=label)
            if bounds.shape[1] > 1:
                ax.fill_between(place, bounds[:, 0], bounds[:, -1], color=f"C{index}", alpha=0.1)
    if whole is not None:
        draw(whole, "0.2")
    if max_gain is not None:
        ax.axhline(max_gain, color="C3", linestyle=":", label=f"max gain: {max_gain:.6g}")
    unit = frequency_unit(dt)
    ax.set(xscale="log", xlim=place[[0, -1]], xlabel=f"frequency ({unit})", ylabel="magnitude")
    if max(peaks) > 0:
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], _DEPTH * min(p for p in peaks if p > 0)))
    note_stability(ax, stable)
    legend(ax, 4)
    return ax
