"""Closed-loop magnitudes against frequency."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dissipa import _core
from dissipa._arguments import CONFIDENCE, Array
from dissipa._loop import Assembly, Loop, System, mixed_sensitivity
from dissipa._model import Model
from dissipa._plots._axes import axes, checked_max_gain, drawable, legend, note_stability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 400
# A mode this close to z = 1 is an integrator, and sets no time scale.
_INTEGRATOR = 1e-7
# Curves that fall further than this below the lowest peak leave the picture.
_DEPTH = 1e-4
_TERMS = {"ws": "S", "wu": "K S", "wt": "T"}


def draw_magnitudes(ax: Axes | None, system: System, max_gain: float | None) -> Axes:
    """Draw the largest singular value from w to z, and each term of a tracking loop."""
    max_gain = checked_max_gain(max_gain)
    ax = axes(ax)
    model = system if isinstance(system, Model) else system.model
    frequencies = _grid(model)
    place = frequencies if system.dt is None else frequencies / (2 * math.pi * system.dt)
    terms = _terms(system)
    peaks = []

    def draw(of: Model, label: str, color: str) -> None:
        magnitude = _singular_values(of, frequencies)[:, 0]
        ax.plot(place, magnitude, color=color, label=label)
        peaks.append(np.nanmax(magnitude, initial=0))

    for index, (name, term, weight) in enumerate(terms):
        draw(term, _TERMS[name], f"C{index}")
        if weight is not None:
            # A term below the first keeps to its weight, and one above the second breaks it.
            with np.errstate(divide="ignore", over="ignore"):
                bounds = drawable((max_gain or 1) / _singular_values(weight, frequencies))
            label = f"{max_gain or 1:.6g} / {name}"
            ax.plot(place, bounds[:, 0], "--", color=f"C{index}", lw=1, label=label)
            if bounds.shape[1] > 1:
                ax.fill_between(place, bounds[:, 0], bounds[:, -1], color=f"C{index}", alpha=0.1)
    if not terms or any(weight is not None for _, _, weight in terms):
        draw(model, "weighted" if terms else "w to z", "0.2")
    if max_gain is not None:
        ax.axhline(max_gain, color="C3", linestyle=":", label=f"max gain: {max_gain:.6g}")
    unit = "rad/sample" if system.dt is None else "Hz"
    ax.set(xscale="log", xlim=place[[0, -1]], xlabel=f"frequency ({unit})", ylabel="magnitude")
    if max(peaks) > 0:
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], _DEPTH * min(p for p in peaks if p > 0)))
    note_stability(ax, _core.gain(Assembly().network(system), 1.0, CONFIDENCE)["stable"])
    legend(ax, 2 if len(terms) > 1 else 1)
    return ax


def slowest_rate(poles: NDArray[np.inexact[Any]]) -> float:
    """Return the least distance of a pole from 1, a rate per sample that sets a plot's range."""
    distances = np.abs(poles - 1)
    return float(np.min(distances[distances > _INTEGRATOR], initial=1))


def _grid(model: Model) -> Array:
    """Return frequencies from below the slowest mode, with those of the resonances among them."""
    poles = np.linalg.eigvals(model.A)
    lowest, angles = min(slowest_rate(poles) / 10, 0.01), np.angle(poles)
    return np.union1d(np.geomspace(lowest, math.pi, _POINTS), angles[angles > lowest])


def _singular_values(model: Model, frequencies: Array) -> Array:
    """Return a row for each frequency, largest first, and NaN at a pole."""
    response = _core.frequency_response(model._system, frequencies)
    finite = np.isfinite(response).all(axis=(1, 2))
    values = np.full((len(frequencies), min(model.inputs, model.outputs)), np.nan)
    values[finite] = np.linalg.svd(response[finite], compute_uv=False)
    return drawable(values)


def _terms(system: System) -> list[tuple[str, Model, Model | None]]:
    """Return the weight's name, the unweighted term and the weight, for each term of the loop."""
    if not (isinstance(system, Loop) and system._tracking):
        return []
    plant, controller, *weights = system._tracking
    given = {n: w for n, w in zip(_TERMS, weights, strict=True) if isinstance(w, Model)}
    return [
        (name, mixed_sensitivity(plant, controller, **{name: 1}).model, given.get(name))
        for name in given or ("ws",)
    ]
