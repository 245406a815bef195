"""What the analyses return."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dissipa import _core
from dissipa._analyses.supply import Supply, supply_matrices
from dissipa._base.arguments import Array, checked_limit
from dissipa._base.errors import ModelError
from dissipa._base.stored import Qualified, reduced, register
from dissipa._base.text import count, frequency_scale, frequency_unit, in_hertz
from dissipa._loops.bode import contradicted_bands
from dissipa._loops.bridge import Assembly, System, nominal
from dissipa._loops.magnitudes import frequency_grid
from dissipa._models.model import Model
from dissipa._plots.band import Band
from dissipa._plots.gain import draw_gain_curve
from dissipa._plots.signals import draw_worst_case
from dissipa._plots.supply import draw_supply

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STABILITY = {True: "internally stable", False: "UNSTABLE", None: "stability undecided"}
_VERDICT = {True: "holds", False: "does not hold", None: "is undecided"}


class WorstCase(NamedTuple):
    """An input and its response from rest. It unpacks as ``w, z``.

    Attributes
    ----------
    w, z : ndarray
        The input of unit energy and its response, of shape (horizon, channels).
    """

    w: Array
    z: Array

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw both signals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_worst_case(ax, self.w, self.z)

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("worst-case", w=self.w, z=self.z)


register("worst-case", 1, lambda _, fields: WorstCase(**fields))


class Result(Qualified):
    """The fields of every answer at one horizon."""

    horizon: float
    interval: tuple[float, float] | None
    confidence: float
    stable: bool | None
    frequency: float | None
    _system: System
    _band: tuple[float, float] | None = None  # In rad/sample.
    _member: Any = None  # Where the figure is a bound: the result of the worst linear member.

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {**super()._from_version_1(fields), "_band": None, "_member": None}

    @property
    def frequency_hz(self) -> float | None:
        """`frequency` in Hz, or None where the sample time is unknown."""
        return in_hertz(self.frequency, self._system.dt)

    @property
    def is_bound(self) -> bool:
        """Whether the figure is a bound for all that a loop's unknown blocks allow."""
        return self._member is not None

    def _summary(self, what: str, value: float) -> str:
        text = f"{what} {value:.7g}"
        if self.interval is not None:
            low, high = self.interval
            text += f" ({100 * self.confidence:g} % interval {low:.5g} to {high:.5g})"
        if self._band is None:
            text += f" at horizon {self.horizon}"
        else:
            low, high = np.multiply(self._band, frequency_scale(self._system.dt))
            text += f" from {low:.6g} to {high:.6g} {frequency_unit(self._system.dt)}"
        text += f", {STABILITY[self.stable]}"
        if self._member is not None:
            member = repr(self._member).splitlines()[0]
            text += f"\n  This is a bound for every member. The worst linear one found: {member}"
        return self._with_notes(text)

    def _least_supply(self, supply: Supply) -> WorstCase:
        """Return the unit-energy w with the least total supply, and its response."""
        system = (self if self._member is None else self._member)._system
        if math.isinf(self.horizon):
            raise ModelError(
                "No signal of finite length is the worst at an infinite horizon. Repeat the "
                "analysis at a finite horizon."
            )
        network = Assembly().network(system)
        matrices = supply_matrices(supply, system.inputs, system.outputs)
        return WorstCase(*_core.worst_case(network, *matrices, float(self.horizon)))


class GainResult(Result, kind="gain", version=2):
    """The answer of `l2_gain`.

    Attributes
    ----------
    value : float
        The gain; inf where it is unbounded.
    horizon : int or math.inf
        The horizon that was asked for.
    interval : (float, float) or None
        A confidence interval: statistical, not a worst-case bound. None for exact data and models.
    confidence : float
        The level of the interval, and of the verdicts.
    stable : bool or None
        Internal stability, or None where noise leaves it open. A finite gain does not imply it.
    frequency : float or None
        The frequency of the worst case in rad/sample, where it is known.
    warnings : tuple of str
        Reasons to doubt the answer, those of its plants included.
    assumptions : tuple of str
        What was taken for granted about its plants and models.
    """

    value: float

    @property
    def linear_member(self) -> GainResult | None:
        """Where `value` is a bound, the result of the worst linear member found: a lower one."""
        member: GainResult | None = self._member
        return member

    def worst_case(self) -> WorstCase:
        """Compute an input that attains the gain, in time linear in the horizon.

        Returns
        -------
        WorstCase
            The input of unit energy and its response from rest, of shape (horizon, channels).

        Raises
        ------
        ModelError
            If the horizon is infinite or past the limit for worst cases.
        """
        return self._least_supply(Supply.gain(0))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the signals of `worst_case`, which needs a finite horizon.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return self.worst_case().plot(ax)

    def __repr__(self) -> str:
        return self._summary("l2 gain at most" if self.is_bound else "l2 gain", self.value)


class DissipativityResult(Result, kind="dissipativity", version=2):
    """The answer of `check_dissipativity`.

    Attributes
    ----------
    holds : bool or None
        Whether the total supply is never negative, or None where noise leaves it open.
    margin : float
        The least total supply over inputs of unit energy.
    supply : Supply
        The supply that was checked.
    horizon, interval, confidence, stable, frequency, warnings, assumptions
        As in `GainResult`. The interval is that of the margin.
    """

    holds: bool | None
    margin: float
    supply: Supply

    @property
    def linear_member(self) -> DissipativityResult | None:
        """Where `margin` is a bound, the result of the worst linear member found."""
        member: DissipativityResult | None = self._member
        return member

    @property
    def violations(self) -> Array:
        """The bands in which a steady sine draws a negative supply, as rows of (low, high).

        They are in Hz, or in rad/sample where the sample time is unknown, and lie within `band`.
        """
        return violation_table(self)[:, :2]

    @property
    def violation_intervals(self) -> Array | None:
        """The interval of each edge, at ``[row][edge]``. None for exact data and models."""
        return None if self.interval is None else violation_table(self)[:, 2:6].reshape(-1, 2, 2)

    def counterexample(self) -> WorstCase:
        """Compute an input whose total supply is the margin, in time linear in the horizon.

        Returns
        -------
        WorstCase
            The input of unit energy and its response from rest, of shape (horizon, channels).

        Raises
        ------
        ModelError
            If dissipativity holds, or the horizon is infinite or past the limit for worst cases.
        """
        if self.is_bound and self.holds is None:
            raise ModelError(
                "There is no counterexample: no linear member that was found violates the supply."
            )
        if self.holds:
            raise ModelError(
                f"There is no counterexample: dissipativity holds, with margin {self.margin:.6g}. "
                "Check .holds first."
            )
        return self._least_supply(self.supply)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the signals of `counterexample`; at an infinite horizon, the supply of steady sines.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if math.isinf(self.horizon):
            return plot_supply(ax, self, self.violations, "least supply")
        return self.counterexample().plot(ax)

    def __bool__(self) -> bool:
        """Be true only where dissipativity is known to hold."""
        return self.holds is True

    def __repr__(self) -> str:
        what = "margin at least" if self.is_bound else "margin"
        return self._summary(f"Dissipativity {_VERDICT[self.holds]}: {what}", self.margin)


def violation_table(result: DissipativityResult) -> Array:
    """Return a row for each violation: its edges, their intervals, and 1 if it is the hold's."""
    system = result._system
    supply = supply_matrices(result.supply, system.inputs, system.outputs)
    low, high = result._band or (0, math.pi)
    table = _core.violations(Assembly().network(system), supply, low, high, result.confidence)
    table[:, :6] *= frequency_scale(system.dt)
    return table


def plot_supply(
    ax: Axes | None, result: DissipativityResult, violations: Array, label: str
) -> Axes:
    """Draw the least steady supply within the result's band, and mark the violations."""
    system, assembly = result._system, Assembly()
    network, scale = assembly.network(system), frequency_scale(system.dt)
    grid = frequency_grid(Model(*network.system()), plants=assembly.plants)
    low, high = result._band or (0, math.pi)
    low = low or min(grid[0], high / 100)
    inner = np.r_[grid, violations.ravel() / scale, violations.mean(axis=1) / scale]
    grid = np.union1d(np.geomspace(low, high, len(grid)), inner[(low < inner) & (inner < high)])
    supply = supply_matrices(result.supply, system.inputs, system.outputs)
    values, *ends = _core.supply_curve(network, supply, grid, result.confidence)
    errors = None if result.interval is None else np.subtract([ends, ends], values)
    band = Band(
        grid * scale,
        values.astype(complex),
        errors,
        system.dt,
        result.confidence,
        contradicted_bands(system),
    )
    return draw_supply(ax, band, violations, label, result.stable)


class PassivityResult(Result, kind="passivity", version=2):
    """The answer of `passivity_index`.

    Attributes
    ----------
    value : float
        The index. A negative one is a shortage of passivity; -inf means that no index holds.
    kind : {"input", "output"}
        The index that was asked for.
    horizon, interval, confidence, stable, frequency, warnings, assumptions
        As in `GainResult`.
    """

    value: float
    kind: str

    def __repr__(self) -> str:
        return self._summary(f"{self.kind.capitalize()} passivity index", self.value)


class GainCurve(Qualified, kind="gain-curve", version=2):
    """The answer of `gain_curve`.

    Attributes
    ----------
    horizons, values : ndarray
        The horizons in the order given, and the gain at each.
    intervals : tuple
        For each horizon, the interval of `GainResult`.
    confidence, stable, warnings, assumptions
        As in `GainResult`.
    """

    horizons: Array
    values: Array
    intervals: tuple[tuple[float, float] | None, ...]
    confidence: float
    stable: bool | None
    _system: System

    def plot(self, ax: Axes | None = None, *, max_gain: float | None = None) -> Axes:
        """Draw the gain against the horizon, with its band and its limit at an infinite horizon.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        max_gain : float, optional
            A specification, drawn as a level.

        Returns
        -------
        matplotlib.axes.Axes
        """
        max_gain = checked_limit(max_gain, "max_gain")
        ends = np.array([ends or (math.nan, math.nan) for ends in self.intervals])
        return draw_gain_curve(
            ax,
            self.horizons,
            self.values,
            ends,
            confidence=self.confidence,
            limit=self._limit(),
            stable=self.stable,
            max_gain=max_gain,
        )

    def _limit(self) -> float:
        known = self.values[np.isinf(self.horizons)]
        if len(known):
            return float(known[0])
        return _core.gain(nominal(self._system), math.inf, self.confidence)["value"]

    def __repr__(self) -> str:
        first, last = self.horizons.argmin(), self.horizons.argmax()
        return self._with_notes(
            f"l2 gain at {count(len(self.horizons), 'horizon')}, from {self.values[first]:.7g} at "
            f"{self.horizons[first]:.0f} to {self.values[last]:.7g} at {self.horizons[last]:.0f}, "
            f"{STABILITY[self.stable]}"
        )
