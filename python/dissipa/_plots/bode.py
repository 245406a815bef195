"""Magnitude and phase against frequency."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dissipa._base.arguments import Array
from dissipa._base.errors import ModelError
from dissipa._plots.axes import axes, drawable, legend, note_stability
from dissipa._plots.band import Band, draw_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECIBELS = 20 / math.log(10)  # In a neper.
# The view ends this far below the highest magnitude and phase, or a zero or a dead time would
# flatten all the rest.
_DEEPEST = 160
_MOST_LAG = 540
_MOST_POINTS = 300
# A measured value is drawn where it is at least this many times its error.
_CLEAR = 3


class Points(NamedTuple):
    """A measured response."""

    frequencies: Array
    values: NDArray[np.complex128]
    deviations: Array


def draw_bode(
    ax: Axes | None,
    band: Band,
    label: str,
    *,
    points: Points | None = None,
    marks: Mapping[str, float | None] | None = None,
    limit: float | None = None,
    stable: bool | None = True,
) -> Axes:
    """Draw the magnitude, and the phase below it.

    An open loop has `marks`: its gain and phase margin, as labels with their frequencies. A `limit`
    on its sensitivity is drawn as the least margins that it implies.
    """
    upper, lower = _split(axes(ax))
    with np.errstate(divide="ignore"):
        magnitude = drawable(_DECIBELS * np.log(np.abs(band.values)))
    phase = _phase(band, magnitude)
    draw_curve(upper, band, magnitude, magnitude + _DECIBELS * band.ends(0), label)
    draw_curve(lower, band, phase, phase + np.degrees(band.ends(1)), label)
    _limit_view(upper, magnitude, _DEEPEST, 3)
    _limit_view(lower, phase, _MOST_LAG, 10)
    if points is not None:
        _draw_points(upper, lower, points, band.frequencies, phase)
    if marks is not None:
        _draw_margins(upper, lower, marks, limit)
    upper.set(ylabel="magnitude (dB)", xlabel="")
    upper.tick_params(labelbottom=False)
    lower.set_ylabel("phase (deg)")
    note_stability(upper, stable)
    legend(lower, 2, of=upper)
    return upper


def _split(ax: Axes) -> tuple[Axes, Axes]:
    from matplotlib.ticker import MaxNLocator

    place = ax.get_subplotspec()
    if place is None:
        raise ModelError("A Bode plot splits its axes in two. Pass a subplot's, or None.")
    halves = place.subgridspec(2, 1)
    ax.set_subplotspec(halves[0])
    lower = axes(ax.figure.add_subplot(halves[1], sharex=ax))
    lower.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 1.5, 1.8, 3, 4.5, 9, 10]))
    return ax, lower


def _phase(band: Band, magnitude: Array) -> Array:
    """Return degrees without jumps, which start at -90 for each integrator."""
    phase = np.full(len(magnitude), np.nan)
    (known,) = np.nonzero(np.isfinite(magnitude))
    if len(known) < 2:
        return phase
    phase[known] = np.degrees(np.unwrap(np.angle(band.values[known])))
    first = known[:2]
    slope = np.diff(magnitude[first])[0] / np.diff(20 * np.log10(band.frequencies[first]))[0]
    # A negative gain starts half a turn below a positive one.
    phase += 360 * np.round((90 * slope - 90 - phase[first[0]]) / 360)
    return phase


def _limit_view(ax: Axes, curve: Array, depth: float, least_room: float) -> None:
    if np.isfinite(curve).any():
        top = np.nanmax(curve)
        bottom = max(np.nanmin(curve), top - depth)
        room = max(0.06 * (top - bottom), least_room)
        ax.set_ylim(bottom - room, top + room)


def _draw_points(upper: Axes, lower: Axes, points: Points, place: Array, phase: Array) -> None:
    (clear,) = np.nonzero(
        (np.abs(points.values) > _CLEAR * points.deviations) & (points.frequencies >= place[0])
    )
    if not len(clear):
        return
    spread = np.geomspace(1, len(clear), _MOST_POINTS).round().astype(int) - 1
    shown = clear if len(clear) <= _MOST_POINTS else clear[np.unique(spread)]
    frequencies, values = points.frequencies[shown], points.values[shown]
    angles = np.degrees(np.angle(values))
    angles += 360 * np.round((np.interp(frequencies, place, phase) - angles) / 360)
    for ax, curve in ((upper, _DECIBELS * np.log(np.abs(values))), (lower, angles)):
        ax.plot(frequencies, curve, ".", color="C1", markersize=3, label="measured")


def _draw_margins(
    upper: Axes, lower: Axes, marks: Mapping[str, float | None], limit: float | None
) -> None:
    for ax, level in ((upper, 0.0), (lower, -180.0)):
        ax.axhline(level, color="0.4", lw=0.8)
        bottom, top = ax.get_ylim()
        room = 0.04 * (top - bottom)
        ax.set_ylim(min(bottom, level - room), max(top, level + room))
    for (label, frequency), color in zip(marks.items(), ("C4", "C2"), strict=True):
        for ax in (upper, lower) if frequency else ():
            ax.axvline(frequency or 0, color=color, linestyle=":", label=label)
    if limit is not None and limit > 1:
        label = f"least margins for Ms {limit:.4g}"
        least = (20 * math.log10(1 - 1 / limit), math.degrees(2 * math.asin(0.5 / limit)) - 180)
        for ax, level in zip((upper, lower), least, strict=True):
            ax.axhline(level, color="C3", linestyle="--", lw=1, label=label)
