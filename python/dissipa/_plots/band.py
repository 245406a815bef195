"""A frequency response with its uncertainty, and what the plots of one share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dissipa._base.arguments import Array
from dissipa._base.text import frequency_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An error of more than this, in nepers or radians, says no more than that the response is unknown.
_WIDEST = np.pi
BAND_COLOR = "#bcd6e9"
UNKNOWN = "not shown by the record"
CONTRADICTED = "contradicted by the record"
_CONTRADICTED_COLOR = "#f6cfc7"


class Band(NamedTuple):
    """`errors` is at [log of the magnitude, phase][low, high][frequency]. Infinite is unknown."""

    frequencies: Array
    values: NDArray[np.complex128]
    errors: Array | None
    dt: float | None
    confidence: float
    contradicted: Sequence[tuple[float, float]] = ()  # Bands, in the unit of the frequencies.

    @property
    def label(self) -> str:
        """The legend's name for the band."""
        return f"{100 * self.confidence:g} % band"

    @property
    def unknown(self) -> NDArray[np.bool_]:
        """Where the record says nothing."""
        if self.errors is None:
            return np.zeros(len(self.values), bool)
        return np.asarray(~np.isfinite(self.errors).all(axis=(0, 1)))

    def ends(self, part: int) -> Array:
        """Return the low and high errors of the magnitude (0) or phase (1), NaN where unknown."""
        errors = np.zeros((2, len(self.values))) if self.errors is None else self.errors[part]
        return np.where(self.unknown, np.nan, np.clip(errors, -_WIDEST, _WIDEST))


def draw_curve(ax: Axes, band: Band, curve: Array, ends: Array, label: str) -> None:
    """Draw a curve against frequency with its band, and shade where it is unknown or wrong."""
    place = band.frequencies
    ax.plot(place, curve, color="C0", label=label)
    if band.errors is not None:
        ax.fill_between(place, ends[0], ends[1], color=BAND_COLOR, lw=0, label=band.label)
    unseen = band.unknown.copy()
    for number, (low, high) in enumerate(band.contradicted):
        name = "_more" if number else CONTRADICTED
        ax.axvspan(low, high, color=_CONTRADICTED_COLOR, zorder=0, label=name)
        unseen &= (place < low) | (place > high)
    if unseen.any():
        across = ax.get_xaxis_transform()
        ax.fill_between(
            place, 0, 1, where=unseen.tolist(), transform=across, color="0.92", label=UNKNOWN
        )
    ax.set(
        xscale="log",
        xlim=(place[0], 1.05 * place[-1]),
        xlabel=f"frequency ({frequency_unit(band.dt)})",
    )
