"""What a record showed about its own quality."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array
from dissipa._base.stored import Stored
from dissipa._base.text import count, frequency_scale, frequency_unit
from dissipa._plots.record import draw_singular_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = 8


class Diagnostics(Stored, kind="diagnostics", version=3):
    """What a record showed about its own quality. The plant's warnings say what to do about it.

    Attributes
    ----------
    excitation : int
        The depth to which the input is persistently exciting.
    singular_values : ndarray
        The singular values behind the choice of order.
    noise_level : ndarray
        The noise on each output, in its units.
    fit : ndarray
        The relative RMS error of each simulated output against the record.
    held_out_fit : ndarray
        The same on the last quarter of the record, with the coefficients estimated again without
        it. Equal to `fit` for exact data, and empty if the record is too short.
    input_offset, output_offset : ndarray
        The operating point of each channel.
    whiteness, independence : float
        The p-values of the residuals' autocorrelation and of their correlation with past inputs.
        A tiny one speaks against the model. Both are 1 for exact data.
    outliers : tuple of (int, int)
        The experiment and row of each outlier, counted from 0.
    drift : bool
        Whether a linear drift was found and taken out.
    clipped : tuple of int
        The channels that sit at a limit, counted from 0 with the inputs first.
    nonlinear : bool
        Whether the residuals show signs of nonlinearity.
    feedback : bool
        Whether the input follows the past of the output, as it does under a controller.
    unexcited_bands : ndarray
        The bands in which the input has next to no power from outside the loop: rows of
        (low, high) in rad/sample.
    contradicted : ndarray
        Where the record disagrees with the plant: rows of (output, input, low, high). Channels
        count from 0. The band is in Hz, or in rad/sample where the sample time is unknown.
    checked : bool
        False where the residuals could not be tested, as for a noisy `Recorder`. The p-values and
        the findings then say nothing.
    """

    excitation: int
    singular_values: Array
    noise_level: Array
    fit: Array
    held_out_fit: Array
    input_offset: Array
    output_offset: Array
    whiteness: float
    independence: float
    outliers: tuple[tuple[int, int], ...]
    drift: bool
    clipped: tuple[int, ...]
    nonlinear: bool
    feedback: bool
    unexcited_bands: Array
    contradicted: Array
    checked: bool
    _dt: float | None
    _order: int

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {**fields, "checked": True}

    @classmethod
    def _from_version_2(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {**fields, "contradicted": np.empty((0, 4))}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the singular values, with the order that was chosen.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_singular_values(ax, self.singular_values, self._order)

    def _findings(self) -> list[str]:
        inputs = len(self.input_offset)
        found = [name for name in ("feedback", "drift", "nonlinear") if getattr(self, name)]
        if self.outliers:
            found.append(count(len(self.outliers), "outlier"))
        return found + [
            f"u[{channel}] clipped" if channel < inputs else f"y[{channel - inputs}] clipped"
            for channel in self.clipped
        ]

    def _band(self, band: Array) -> str:
        text = "{:.4g} to {:.4g} rad/sample".format(*band)
        if self._dt is not None:
            text += " ({:.5g} to {:.5g} Hz)".format(*band / (2 * math.pi * self._dt))
        return text

    def __repr__(self) -> str:
        lines = ["Diagnostics:", f"excitation: depth {self.excitation}"]
        for name in (
            *("singular_values", "noise_level", "fit", "held_out_fit"),
            *("input_offset", "output_offset"),
        ):
            lines.append(f"{name}: {_listed([f'{x:.4g}' for x in getattr(self, name)], ' ')}")
        bands = [self._band(band) for band in self.unexcited_bands]
        paths = [
            f"u[{j:.0f}] to y[{i:.0f}] from {low:.4g} to {high:.4g} {frequency_unit(self._dt)}"
            for i, j, low, high in self.contradicted
        ]
        tests = f"whiteness p = {self.whiteness:.2g}, independence p = {self.independence:.2g}"
        findings = _listed(self._findings(), ", ")
        if not self.checked:
            tests = "not checked"
            findings = f"{findings}; the rest not checked" if self._findings() else tests
        lines += [
            f"residuals: {tests}",
            f"unexcited_bands: {_listed(bands, ', ')}",
            f"contradicted: {_listed(paths, ', ')}",
            f"findings: {findings}",
        ]
        return "\n  ".join(lines)


def diagnostics_of(found: _core.Behavior, dt: float | None) -> Diagnostics:
    """Return the diagnostics among what the core found."""
    scale = frequency_scale(dt)
    return Diagnostics(
        excitation=found["excitation"],
        singular_values=np.ravel(found["singular_values"]),
        noise_level=np.ravel(found["noise_level"]),
        fit=np.ravel(found["fit"]),
        held_out_fit=np.ravel(found["held_out_fit"]),
        input_offset=np.ravel(found["input_offset"]),
        output_offset=np.ravel(found["output_offset"]),
        whiteness=found["whiteness"],
        independence=found["independence"],
        outliers=found["outliers"],
        drift=found["drift"],
        clipped=found["clipped"],
        nonlinear=found["nonlinear"],
        feedback=found["feedback"],
        unexcited_bands=np.reshape(found["unexcited_bands"], (-1, 2)),
        contradicted=np.reshape(found["contradicted"], (-1, 4)) * [1, 1, scale, scale],
        checked=found["checked"],
        _dt=dt,
        _order=found["order"],
    )


def _listed(items: list[str], separator: str) -> str:
    return separator.join([*items[:_SHOWN], "..."] if len(items) > _SHOWN else items) or "none"
