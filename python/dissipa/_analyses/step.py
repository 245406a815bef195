"""The response to a step, and its overshoot, rise time and settling time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dissipa import _core
from dissipa._analyses.results import STABILITY
from dissipa._base.arguments import CONFIDENCE, Array, checked_channel, whole_number
from dissipa._base.errors import ModelError
from dissipa._base.stored import Qualified
from dissipa._base.text import count, time_unit, with_interval
from dissipa._loops.subject import Subject
from dissipa._plots.step import draw_step

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURES = ("final_value", "overshoot", "rise_time", "settling_time")
Figure = tuple[float, tuple[float, float] | None]


class StepResponse(Qualified, kind="step-response", version=2):
    """The answer of `step_response`.

    With several inputs or outputs, each figure and interval is a tuple at ``[output][input]``. A
    figure is None where the response does not settle, or returns to zero.

    Attributes
    ----------
    time : ndarray
        In seconds, or in samples where `dt` is unknown.
    values : ndarray
        Shape (samples, outputs), and with several inputs (samples, outputs, inputs).
    dt : float or None
        The sample time.
    confidence, stable, warnings, assumptions
        As in `GainResult`.
    """

    time: Array
    values: Array
    dt: float | None
    confidence: float
    stable: bool | None
    _band: tuple[Array, Array] | None
    _figures: tuple[tuple[tuple[Figure, ...] | None, ...], ...]  # [output][input][FIGURES]

    @property
    def final_value(self) -> Any:
        """The value that the response tends to."""
        return self._picked("final_value", 0)

    @property
    def overshoot(self) -> Any:
        """How far it goes past the final value, in per cent of that."""
        return self._picked("overshoot", 0)

    @property
    def rise_time(self) -> Any:
        """The time from the first sample at 10 % of the final value to the first at 90 %."""
        return self._picked("rise_time", 0)

    @property
    def settling_time(self) -> Any:
        """The time from which it stays within 2 % of the final value."""
        return self._picked("settling_time", 0)

    @property
    def intervals(self) -> dict[str, Any]:
        """The interval of each figure by its name, and under "values" a low and a high array.

        Each is None for exact data and models.
        """
        return {name: self._picked(name, 1) for name in FIGURES} | {"values": self._band}

    def plot(self, ax: Axes | None = None, *, input: int = 0) -> Axes:
        """Draw each output's response, with the band of its uncertainty.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        input : int, optional
            The input that steps, counted from 0.

        Returns
        -------
        matplotlib.axes.Axes
        """
        outputs = len(self._figures)
        labels = ["response"] if outputs == 1 else [f"output {k}" for k in range(outputs)]
        return plot_step(ax, self, checked_channel(input, "input", len(self._figures[0])), labels)

    def _picked(self, name: str, part: int) -> Any:
        index = FIGURES.index(name)
        rows = tuple(tuple(entry and entry[index][part] for entry in row) for row in self._figures)
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

    def __repr__(self) -> str:
        lines = [f"Step response over {count(len(self.time), 'sample')}, {STABILITY[self.stable]}"]
        for output, source in np.ndindex(len(self._figures), len(self._figures[0])):
            place = f"[{output}][{source}] " if self.values[0].size > 1 else ""
            rows = described(self, output, source)
            lines += [f"{place}{label:<14}{text}" for label, text in rows.items()]
        return self._with_notes("\n  ".join(lines))


def figures_of(step: StepResponse, output: int, source: int) -> dict[str, Figure]:
    """Return one entry's figures with their intervals, by name. It may have none."""
    return dict(zip(FIGURES, step._figures[output][source] or (), strict=False))


def described(step: StepResponse, output: int, source: int) -> dict[str, str]:
    """Return them as text with units, by their labels."""
    units = dict(zip(FIGURES, ("", "%", time_unit(step.dt), time_unit(step.dt)), strict=True))
    figures = figures_of(step, output, source)
    if figures:  # Less than a hundredth of a per cent is none.
        value, ends = figures["overshoot"]
        figures["overshoot"] = round(value, 2), ends and (round(ends[0], 2), round(ends[1], 2))
    return {
        name.replace("_", " "): with_interval(*figure, units[name])
        for name, figure in figures.items()
    }


def plot_step(ax: Axes | None, step: StepResponse, source: int, labels: list[str]) -> Axes:
    """Draw the responses to one input's step, with a label for each output."""
    values, *band = (np.atleast_3d(x)[:, :, source] for x in (step.values, *(step._band or ())))
    finals = [entry[0][0] for row in step._figures if (entry := row[source])]
    final = max(finals, key=abs, default=None)
    return draw_step(
        ax, values, band, labels, final, dt=step.dt, confidence=step.confidence, stable=step.stable
    )


def step_response(
    system: object, samples: int | None = None, *, confidence: float = CONFIDENCE
) -> StepResponse:
    """Compute the response to a unit step from rest, and its figures.

    Parameters
    ----------
    system : DataPlant, Loop or model
        For a step of the set point, ``mixed_sensitivity(plant, K, wt=1)``.
    samples : int, optional
        How many to return; by default enough to see it settle. The figures do not depend on it.
    confidence : float, optional
        The level of the intervals on a noisy record.

    Returns
    -------
    StepResponse
    """
    length = 0 if samples is None else whole_number(samples, 1, 2**53)
    if length is None:
        raise ModelError(f"samples is {samples!r}. Pass a whole number from 1, or leave it out.")
    subject = Subject(system, confidence)
    found = _core.step(subject.network, length, subject.confidence)
    inputs, outputs, dt = subject.system.inputs, subject.system.outputs, subject.system.dt

    def shaped(entries: Array) -> Array:
        return entries.reshape(-1, inputs, outputs).swapaxes(1, 2) if inputs > 1 else entries

    units = (1, 100, dt or 1, dt or 1)
    figures = [
        [
            (unit * value, ends and (unit * ends[0], unit * ends[1]))
            for unit, (value, ends, _) in zip(units, entry or (), strict=False)
        ]
        or None
        for entry in found["figures"]
    ]
    return StepResponse(
        time=np.arange(len(found["values"])) * (dt or 1.0),
        values=shaped(found["values"]),
        dt=dt,
        confidence=subject.confidence,
        stable=found["stable"],
        warnings=subject.raise_warnings([found]),
        assumptions=subject.assumptions,
        _band=(shaped(found["low"]), shaped(found["high"])) if found["low"].size else None,
        _figures=[figures[output::outputs] for output in range(outputs)],
    )
