"""The open loop in the complex plane, around -1."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from dissipa._plots.axes import axes, legend, note_stability
from dissipa._plots.band import BAND_COLOR, UNKNOWN, Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TURN = np.exp(1j * np.linspace(0, math.tau, 181))
_VIEW = {"xlim": (-2.4, 1.4), "ylim": (-1.7, 1.1)}
_FAR = 50  # Points beyond this radius are out of view, and only lengthen the picture's file.


def draw_nyquist(
    ax: Axes | None, band: Band, peak: float, limit: float | None, stable: bool | None
) -> Axes:
    """Draw the curve for positive frequencies, the circle that it touches and that of the limit."""
    ax = axes(ax)
    values = np.where(np.abs(band.values) < _FAR, band.values, np.nan)
    ax.plot(_TURN.real, _TURN.imag, color="0.6", lw=0.8)
    known = np.where(band.unknown, np.nan, values)
    ax.plot(known.real, known.imag, color="C0", label="open loop")
    if (np.abs(values[band.unknown]) < -_VIEW["xlim"][0]).any():
        label = "not shown by the record, or contradicted" if band.contradicted else UNKNOWN
        ax.plot(values.real, values.imag, ":", color="C0", lw=1, label=label)
    if band.errors is not None:
        _draw_band(ax, band)
    for radius, name, style, color in ((peak, "Ms", ":", "0.2"), (limit, "limit", "--", "C3")):
        if radius is not None and 0 < radius < math.inf:
            circle = _TURN / radius - 1
            ax.plot(
                circle.real, circle.imag, style, color=color, lw=1.1, label=f"{name} {radius:.4g}"
            )
    ax.plot(-1, 0, "+", color="C3", markersize=9)
    ax.set(xlabel="real part", ylabel="imaginary part", aspect="equal", **_VIEW)
    note_stability(ax, stable)
    legend(ax)
    return ax


def _draw_band(ax: Axes, band: Band) -> None:
    """Sweep the ellipse of the errors in magnitude and phase along the curve."""
    from matplotlib.collections import PolyCollection

    with np.errstate(all="ignore"):
        radial, angular = band.ends(0), band.ends(1)
        centre = radial.mean(axis=0) + 1j * angular.mean(axis=0)
        width, height = np.diff(radial, axis=0)[0] / 2, np.diff(angular, axis=0)[0] / 2
        normal = 1j * np.gradient(band.values) / band.values
        reach = width**2 * normal.real + 1j * height**2 * normal.imag
        reach /= np.hypot(width * normal.real, height * normal.imag)
        left, right = (band.values * np.exp(centre + side * reach) for side in (1, -1))
        corners = np.column_stack([left[:-1], left[1:], right[1:], right[:-1]])
        corners = corners[(np.abs(corners) < _FAR).all(axis=1)]
    pieces = list(np.stack([corners.real, corners.imag], axis=-1))
    ax.add_collection(PolyCollection(pieces, color=BAND_COLOR, lw=0.3))
    ax.fill([], [], color=BAND_COLOR, label=band.label)
