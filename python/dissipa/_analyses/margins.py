"""The classical margins of a loop."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal

from dissipa import _core
from dissipa._analyses.results import STABILITY
from dissipa._base.arguments import CONFIDENCE, checked_channel, checked_choice, checked_limit
from dissipa._base.errors import ModelError
from dissipa._base.stored import Qualified
from dissipa._base.text import frequency_scale, frequency_unit, in_hertz, time_unit, with_interval
from dissipa._base.threads import using_threads
from dissipa._loops.bode import plot_peak, response_band
from dissipa._loops.loop import Loop, entry_of, mixed_sensitivity
from dissipa._loops.subject import Subject
from dissipa._plots.bode import draw_bode
from dissipa._plots.nyquist import draw_nyquist

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Interval = tuple[float, float] | None
FIGURES = (
    "peak_sensitivity",
    "gain_margin",
    "lower_gain_margin",
    "phase_margin",
    "delay_margin",
    "crossover",
    "bandwidth",
)


class Margins(Qualified, kind="margins", version=2):
    """The answer of `margins`. Without a sample time, rad/sample and samples replace Hz and s.

    Attributes
    ----------
    peak_sensitivity : float
        Ms, the largest magnitude of S; inf for an unstable loop.
    frequency : float or None
        Where it lies, in rad/sample.
    gain_margin, lower_gain_margin : float
        The loop stays stable while a factor on its gain stays between these. For an unstable loop
        they are the nearest factors below and above 1 that make it stable, or 0 and inf.
    phase_margin : float
        The least change of phase, in degrees, that puts a crossover on -1. It is inf without a
        crossover, and negative or 0 for an unstable loop.
    delay_margin : float
        The least added delay that does so, in seconds; 0 for an unstable loop.
    crossover, phase_crossover : float or None
        Where the phase margin and the gain margin are read, in Hz.
    bandwidth : float or None
        Where T first falls 3 dB below its steady value, in Hz; inf if it never does. None if the
        loop is unstable or that value is 0.
    dt : float or None
        The sample time.
    confidence, stable, warnings, assumptions
        As in `GainResult`.
    """

    peak_sensitivity: float
    frequency: float | None
    gain_margin: float
    lower_gain_margin: float
    phase_margin: float
    delay_margin: float
    crossover: float | None
    phase_crossover: float | None
    bandwidth: float | None
    dt: float | None
    confidence: float
    stable: bool | None
    _intervals: tuple[Interval, ...]  # In the order of FIGURES.
    _t: Loop

    @property
    def intervals(self) -> dict[str, Interval]:
        """The interval of each figure, by its name. Each is None for exact data and models."""
        return dict(zip(FIGURES, self._intervals, strict=True))

    @property
    def frequency_hz(self) -> float | None:
        """`frequency` in Hz, or None where the sample time is unknown."""
        return in_hertz(self.frequency, self.dt)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["nyquist", "bode", "sensitivity"] = "nyquist",
        max_sensitivity: float | None = None,
    ) -> Axes:
        """Draw the open loop or the sensitivity, with the band of its uncertainty.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure. A Bode plot splits its place in two.
        kind : {"nyquist", "bode", "sensitivity"}, optional
            Which plot.
        max_sensitivity : float, optional
            A specification: a circle around -1, the margins that it implies, or a level.

        Returns
        -------
        matplotlib.axes.Axes
        """
        checked_choice(kind, "kind", ("nyquist", "bode", "sensitivity"))
        limit = checked_limit(max_sensitivity, "max_sensitivity")
        if kind == "sensitivity":
            return plot_peak(ax, entry_of(self._t, 0, 0, -1, 1), "S", limit, self.confidence)
        band = response_band(self._t, self.confidence, opened=True)
        if kind == "nyquist":
            return draw_nyquist(ax, band, self.peak_sensitivity, limit, self.stable)
        marks = {
            f"gain margin {self.gain_margin:.3g}": self.phase_crossover,
            f"phase margin {self.phase_margin:.3g} deg": self.crossover,
        }
        return draw_bode(ax, band, "open loop", marks=marks, limit=limit, stable=self.stable)

    def __repr__(self) -> str:
        rows = [f"{label:<17} {text}" for label, text in described(self).items()]
        level = f", with {100 * self.confidence:g} % intervals" if self._intervals[0] else ""
        return self._with_notes("\n  ".join([f"Margins, {STABILITY[self.stable]}{level}", *rows]))


def peak_text(
    value: float, interval: Interval, frequency: float | None, dt: float | None, digits: int = 4
) -> str:
    """Describe a peak with its decibels and its frequency, which is given in rad/sample."""
    text = _with_decibels(value, interval, digits).replace("inf", "unbounded")
    if frequency is None or math.isinf(value):
        return text
    return f"{text}, at {frequency * frequency_scale(dt):.3g} {frequency_unit(dt)}"


def described(found: Margins) -> dict[str, str]:
    """Return the figures that say something, as text with units, by their labels."""
    ends, unit = found.intervals, frequency_unit(found.dt)

    def at(frequency: float | None) -> str:
        return "" if frequency is None else f", at {frequency:.3g} {unit}"

    rows = {
        "Ms": peak_text(found.peak_sensitivity, ends[FIGURES[0]], found.frequency, found.dt),
    }
    if found.stable is False:
        cures = [f"below {found.gain_margin:.3g}"] if found.gain_margin else []
        if math.isfinite(found.lower_gain_margin):
            cures.append(f"above {found.lower_gain_margin:.3g}")
        cure = f"a factor on the gain just {' or '.join(cures)}" if cures else "no change of gain"
        return rows | {"margins": f"none; {cure} would make the loop stable"}
    rows["gain margin"] = _with_decibels(found.gain_margin, ends["gain_margin"]) + at(
        found.phase_crossover
    )
    if found.lower_gain_margin:
        rows["lower gain margin"] = _with_decibels(
            found.lower_gain_margin, ends["lower_gain_margin"]
        )
    rows["phase margin"] = with_interval(found.phase_margin, ends["phase_margin"], "deg")
    rows["delay margin"] = with_interval(
        found.delay_margin, ends["delay_margin"], time_unit(found.dt)
    )
    for name, value in (("crossover", found.crossover), ("bandwidth", found.bandwidth)):
        if value is not None:
            rows[name] = with_interval(value, ends[name], unit)
    return rows


def _with_decibels(factor: float, interval: Interval, digits: int = 4) -> str:
    text = with_interval(factor, interval, digits=digits)
    return f"{text}, {20 * math.log10(factor):.3g} dB" if 0 < factor < math.inf else text


def margins(
    plant: object, K: object, loop: int | None = None, *, confidence: float = CONFIDENCE
) -> Margins:
    """Compute the peak sensitivity, the gain, phase and delay margins, crossover and bandwidth.

    Parameters
    ----------
    plant : DataPlant, Loop or model
        The plant, from u to y.
    K : model
        The controller, from e = r - y to u.
    loop : int, optional
        With several outputs, the one at which to open the loop, counted from 0. The others stay
        closed.
    confidence : float, optional
        The level of the intervals on a noisy record.

    Returns
    -------
    Margins

    Examples
    --------
    >>> from dissipa import tf
    >>> round(margins(tf([1], [1, -1]), 0.5).gain_margin, 6)
    4.0
    """
    whole = mixed_sensitivity(plant, K, wt=1)
    if loop is None and whole.outputs > 1:
        raise ModelError(
            f"The plant has {whole.outputs} outputs, and margins belong to one loop. Pass loop=0 "
            f"to {whole.outputs - 1} to open that one with the others closed, or use disk_margin "
            "for all at once."
        )
    index = checked_channel(loop or 0, "loop", whole.outputs)
    t = entry_of(whole, index, index)
    subject = Subject(t, confidence)
    with using_threads(None, ModelError):
        peak, estimates = _core.margins(subject.network, subject.confidence)
    hertz = frequency_scale(t.dt)
    units = (1, 1, math.degrees(1), t.dt or 1, hertz, hertz)
    values, intervals = [peak["value"]], [peak["interval"]]
    for unit, (value, ends, _) in zip(units, estimates, strict=True):
        values.append(unit * value)
        intervals.append(ends and (unit * ends[0], unit * ends[1]))
    figures: dict[str, float | None] = dict(zip(FIGURES, values, strict=True))
    figures |= {name: figures[name] or None for name in ("crossover", "bandwidth")}
    return Margins(
        **figures,
        frequency=None if math.isnan(peak["frequency"]) else peak["frequency"],
        phase_crossover=None if math.isnan(estimates[0][2]) else hertz * estimates[0][2],
        dt=t.dt,
        confidence=subject.confidence,
        stable=peak["stable"],
        warnings=subject.raise_warnings([peak], whole),
        assumptions=subject.assumptions,
        _intervals=intervals,
        _t=t,
    )
