"""A system's singular values against frequency, for its plot."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dissipa import _core
from dissipa._base.arguments import CONFIDENCE, Array, checked_limit
from dissipa._loops.bridge import Assembly, System
from dissipa._models.model import Model, matrices
from dissipa._plots.magnitudes import Curve, draw_magnitudes
from dissipa._records.plant import DataPlant, lowest_frequency

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 400
# A mode this close to z = 1 is an integrator, and sets no time scale.
_INTEGRATOR = 1e-7
# Poles of a larger radius get points of their own, at these multiples of their width.
_SHARP = 0.9
_FLANKS = np.tan(np.linspace(-1.4, 1.4, 15))


class Term(NamedTuple):
    """One of S, K S and T, with its weight."""

    label: str
    model: Model
    weight_name: str
    weight: Model | None


def plot_magnitudes(
    ax: Axes | None, system: System, max_gain: float | None, terms: Sequence[Term] = ()
) -> Axes:
    """Draw the largest singular value from w to z, and each term of a tracking loop."""
    max_gain = checked_limit(max_gain, "max_gain")
    model = system if isinstance(system, Model) else system.model
    grid = frequency_grid(model)
    curves = [
        Curve(
            term.label,
            singular_values(term.model, grid)[:, 0],
            term.weight_name,
            None if term.weight is None else singular_values(term.weight, grid),
        )
        for term in terms
    ]
    whole = None
    if not terms or any(term.weight is not None for term in terms):
        whole = Curve("weighted" if terms else "w to z", singular_values(model, grid)[:, 0])
    stable = _core.gain(Assembly().network(system), 1.0, CONFIDENCE)["stable"]
    return draw_magnitudes(ax, grid, curves, whole, dt=system.dt, stable=stable, max_gain=max_gain)


def slowest_rate(poles: NDArray[np.inexact[Any]]) -> float:
    """Return the least distance of a pole from 1, a rate per sample that sets a plot's range."""
    distances = np.abs(poles - 1)
    return float(np.min(distances[distances > _INTEGRATOR], initial=1))


def frequency_grid(*models: Model, plants: Iterable[DataPlant] = ()) -> Array:
    """Return frequencies from below the first model's slowest mode, as far as the plants tell.

    They follow each resonance and delay of all the models.
    """
    own = min(slowest_rate(models[0].poles()) / 10, 0.01)
    lowest = min((lowest_frequency(plant, own) for plant in plants), default=own)
    poles = np.concatenate([model.poles() for model in models])
    sharp = poles[(poles.imag > 0) & (np.abs(poles) > _SHARP)]
    flanks = np.angle(sharp) + np.outer(_FLANKS, 1 - np.abs(sharp))
    even = np.linspace(0, math.pi, 4 * max(model.order for model in models))
    grid = np.union1d(np.geomspace(lowest, math.pi, _POINTS), [*flanks.ravel(), *even])
    return grid[(lowest <= grid) & (grid <= math.pi)]


def singular_values(model: Model, frequencies: Array) -> Array:
    """Return a row for each frequency, largest first, and NaN at a pole."""
    response = _core.frequency_response(matrices(model), frequencies)
    finite = np.isfinite(response).all(axis=(1, 2))
    values = np.full((len(frequencies), min(model.inputs, model.outputs)), np.nan)
    values[finite] = np.linalg.svd(response[finite], compute_uv=False)
    return values
