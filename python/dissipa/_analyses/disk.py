"""The disk margin: how far gain and phase may change together, in all loops."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from dissipa import _core
from dissipa._analyses.results import STABILITY
from dissipa._base.arguments import CONFIDENCE, checked_choice
from dissipa._base.errors import ModelError
from dissipa._base.stored import Qualified
from dissipa._base.text import in_hertz, with_interval
from dissipa._base.threads import using_threads
from dissipa._loops.bridge import Assembly
from dissipa._loops.loop import Loop, loop_of, mixed_sensitivity, tracking_parts
from dissipa._loops.subject import Subject


class DiskMargin(Qualified, kind="disk-margin", version=2):
    """The answer of `disk_margin`.

    Attributes
    ----------
    value : float
        The disk margin; 0 for an unstable loop.
    interval : (float, float) or None
        Its confidence interval. None for exact data and models.
    confidence, stable, frequency, warnings, assumptions
        As in `GainResult`.
    loops : tuple of DiskMargin
        With ``structure="each"``, that of each loop. The other fields are those of the least.
    """

    value: float
    interval: tuple[float, float] | None
    confidence: float
    stable: bool | None
    frequency: float | None
    loops: tuple[DiskMargin, ...] = ()
    _dt: float | None

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {**super()._from_version_1(fields), "loops": (), "_dt": None}

    @property
    def frequency_hz(self) -> float | None:
        """`frequency` in Hz, or None where the sample time is unknown."""
        return in_hertz(self.frequency, self._dt)

    @property
    def gain_margin(self) -> float:
        """The factor by which the gain may rise or fall."""
        return gain_factor(self.value)

    @property
    def phase_margin(self) -> float:
        """The degrees by which the phase may move either way."""
        return phase_degrees(self.value)

    @property
    def gain_margin_interval(self) -> tuple[float, float] | None:
        """The interval of `gain_margin`."""
        return self.interval and (gain_factor(self.interval[0]), gain_factor(self.interval[1]))

    @property
    def phase_margin_interval(self) -> tuple[float, float] | None:
        """The interval of `phase_margin`."""
        return self.interval and (phase_degrees(self.interval[0]), phase_degrees(self.interval[1]))

    def __repr__(self) -> str:
        text = f"Disk margin {describe(self)}, {STABILITY[self.stable]}"
        rows = [f"loop {k}: {describe(loop)}" for k, loop in enumerate(self.loops)]
        return self._with_notes("\n  ".join([text, *rows]))


def gain_factor(margin: float) -> float:
    """Return the factor at which a disk of this size crosses the real axis."""
    return (2 + margin) / (2 - margin) if margin < 2 else math.inf


def phase_degrees(margin: float) -> float:
    """Return the angle at which it crosses the unit circle."""
    return math.degrees(2 * math.atan(margin / 2))


def describe(margin: DiskMargin) -> str:
    """Return the margin, and what the low end of its interval still guarantees."""
    sure = margin.value if margin.interval is None else margin.interval[0]
    text = with_interval(margin.value, margin.interval)
    if not sure:
        return text
    return (
        f"{text}; its disk spans {1 / gain_factor(sure):.3g} to {gain_factor(sure):.3g} and "
        f"+-{phase_degrees(sure):.3g} deg"
    )


def disk_margin(
    plant: object,
    K: object,
    at: Literal["output", "input"] = "output",
    structure: Literal["full", "diagonal", "each"] = "full",
    *,
    confidence: float = CONFIDENCE,
) -> DiskMargin:
    """Compute the balanced disk margin.

    The loop stays stable when the plant's output or input is multiplied by
    ``(I + E/2) (I - E/2)^-1``, for every stable E whose gain is below the margin.

    Parameters
    ----------
    plant : DataPlant, Loop or model
        The plant, from u to y.
    K : model
        The controller, from e = r - y to u.
    at : {"output", "input"}, optional
        Where the plant changes.
    structure : {"full", "diagonal", "each"}, optional
        E is a full matrix, which couples the channels and so depends on their units; or all loops
        change at once and independently; or one does, with the others as they are.
    confidence : float, optional
        The level of the interval on a noisy record.

    Returns
    -------
    DiskMargin
    """
    checked_choice(at, "at", ("output", "input"))
    checked_choice(structure, "structure", ("full", "diagonal", "each"))
    tracking = mixed_sensitivity(plant, K)
    plant, K = tracking_parts(tracking)[:2]
    sensitivity = tracking if at == "output" else mixed_sensitivity(K, plant)
    if structure != "each":
        return _of_channel(tracking, sensitivity, None, structure == "diagonal", confidence)
    channels = range(sensitivity.inputs)
    loops = [_of_channel(tracking, sensitivity, k, False, confidence) for k in channels]
    ends = [loop.interval for loop in loops if loop.interval]
    return DiskMargin(
        **vars(min(loops, key=lambda loop: loop.value))
        | {
            "interval": tuple(np.min(ends, axis=0).tolist()) if ends else None,
            "warnings": tuple(dict.fromkeys(text for loop in loops for text in loop.warnings)),
            "loops": loops,
        }
    )


def _of_channel(
    tracking: Loop, sensitivity: Loop, channel: int | None, diagonal: bool, confidence: float
) -> DiskMargin:
    """Return the margin for changes in one channel, or in all."""
    assembly = Assembly({"the loop": tracking})
    assembly.assumptions |= dict.fromkeys(tracking.assumptions)
    subject = Subject(loop_of(assembly, assembly.network(sensitivity)), confidence)
    with using_threads(None, ModelError):
        peak = _core.disk_margin(subject.network, channel, diagonal, subject.confidence)
    return DiskMargin(
        value=peak["value"],
        interval=peak["interval"],
        confidence=subject.confidence,
        stable=peak["stable"],
        frequency=None if math.isnan(peak["frequency"]) else peak["frequency"],
        warnings=subject.raise_warnings([peak], tracking),
        assumptions=subject.assumptions,
        loops=(),
        _dt=tracking.dt,
    )
