"""Frequency responses with their uncertainty, on their way to a plot."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from dissipa import _core
from dissipa._base.arguments import CONFIDENCE, Array, checked_channel, checked_confidence
from dissipa._base.errors import DataError
from dissipa._base.text import frequency_scale
from dissipa._loops.bridge import Assembly, System, as_system, nominal
from dissipa._loops.loop import entry_of
from dissipa._loops.magnitudes import frequency_grid, singular_values
from dissipa._models.model import Model
from dissipa._plots.band import Band
from dissipa._plots.bode import Points, draw_bode
from dissipa._plots.peak import draw_peak
from dissipa._records.measured_response import MeasuredResponse
from dissipa._records.plant import DataPlant

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def bode(
    system: object,
    ax: Axes | None = None,
    *,
    output: int = 0,
    input: int = 0,
    confidence: float = CONFIDENCE,
) -> Axes:
    """Draw a Bode plot with the band of its uncertainty, and a plant's measured response over it.

    Parameters
    ----------
    system : DataPlant, Loop or model
        A discrete system.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Its place is split in two. The default is a new figure.
    output, input : int, optional
        Which entry of the transfer matrix, counted from 0.
    confidence : float, optional
        The level of the band on a noisy record.

    Returns
    -------
    matplotlib.axes.Axes
        Those of the magnitude.
    """
    whole = as_system(system, "the system")
    place = (
        checked_channel(output, "output", whole.outputs),
        checked_channel(input, "input", whole.inputs),
    )
    return plot_entry(ax, whole, place, measured_if_any(whole), checked_confidence(confidence))


def measured_if_any(system: System) -> MeasuredResponse | None:
    """Return the measured response of a plant whose record shows one."""
    try:
        return system.measured_response() if isinstance(system, DataPlant) else None
    except DataError:
        return None


def plot_entry(
    ax: Axes | None,
    system: System,
    place: tuple[int, int],
    measured: MeasuredResponse | None,
    confidence: float,
) -> Axes:
    """Draw the entry at (output, input), under the same entry of a measured response."""
    at = (slice(None), *place)
    points = None
    if measured is not None:
        points = Points(measured.frequencies, measured.values[at], measured.deviations[at])
    band = response_band(entry_of(system, *place), confidence)
    if isinstance(system, DataPlant):
        rows = system.diagnostics.contradicted
        band = band._replace(contradicted=rows[(rows[:, :2] == place).all(axis=1), 2:].tolist())
    return draw_bode(ax, band, "model", points=points)


def response_band(system: System, confidence: float, *, opened: bool = False) -> Band:
    """Return the response of one input and one output. If `opened`, that of L for a given T."""
    assembly = Assembly()
    network = assembly.network(system)
    blocks = [Model(*block[0]) for block in network.parts()[0]]
    grid = frequency_grid(_model(system), *blocks, plants=assembly.plants)
    band = _band(network, grid, system.dt, confidence, opened)
    return band._replace(contradicted=contradicted_bands(system))


def plot_peak(
    ax: Axes | None,
    system: System,
    label: str,
    limit: float | None,
    confidence: float,
    weight: Model | None = None,
) -> Axes:
    """Draw the magnitude on a linear scale, against the limit, or the limit over a weight."""
    network, model = Assembly().network(system), _model(system)
    peak = _core.gain(nominal(system), math.inf, confidence)
    grid = frequency_grid(model)
    if peak["frequency"] > grid[0]:
        grid = np.union1d(grid, peak["frequency"])
    if model.D.size == 1:
        band = _band(network, grid, system.dt, confidence, False)
    else:
        largest = singular_values(model, grid)[:, 0].astype(complex)
        band = Band(grid * frequency_scale(system.dt), largest, None, system.dt, confidence)
    band = band._replace(contradicted=contradicted_bands(system))
    bound: Array | float | None = limit
    if weight is not None and limit is not None:
        with np.errstate(divide="ignore", over="ignore"):
            bound = limit / singular_values(weight, grid)[:, -1]
    return draw_peak(ax, band, label, bound, _core.gain(network, 1.0, confidence)["stable"])


def contradicted_bands(system: System) -> list[tuple[float, float]]:
    """Return where a record contradicts any of the system's plants, in the unit of its plots."""
    assembly = Assembly()
    assembly.network(system)
    return [
        (low * scale, high * scale)
        for plant in assembly.plants
        for scale in [frequency_scale(system.dt) / frequency_scale(plant.dt)]
        for low, high in plant.diagnostics.contradicted[:, 2:]
    ]


def _model(system: System) -> Model:
    return system if isinstance(system, Model) else system.model


def _band(
    network: _core.Network, grid: Array, dt: float | None, confidence: float, opened: bool
) -> Band:
    values, low, high = _core.bode(network, grid, opened, confidence)
    errors = np.array([low, high]).reshape(2, 2, -1).swapaxes(0, 1) if len(low) else None
    return Band(grid * frequency_scale(dt), values, errors, dt, confidence)
