"""Loops of data plants and models, and the standard ways to close one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array, common_sample_time
from dissipa._base.errors import ModelError
from dissipa._base.text import count, dimensions
from dissipa._loops.bridge import Assembly, Role, System, Wired, as_system, as_weight, wired_models
from dissipa._loops.magnitudes import Term, plot_magnitudes
from dissipa._models.foreign import as_model
from dissipa._models.model import Model
from dissipa._records.plant import DataPlant

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_TERMS = {"ws": "S", "wu": "K S", "wt": "T"}


class Loop(Wired, kind="loop"):
    """An interconnection of data plants and models, with input w and output z.

    Build one with `mixed_sensitivity`, `lft` or `interconnect`.

    Attributes
    ----------
    dt : float or None
        The sample time that the blocks share.
    """

    # The plant, K, ws, wu and wt of `mixed_sensitivity`. Empty for any other loop.
    _tracking: tuple[System | None, ...]

    def polynomials(self) -> tuple[Array, Array]:
        """Compute the closed loop as ``D(q) z = N(q) w``, as `Model.polynomials` does."""
        return self.model.polynomials()

    def plot(self, ax: Axes | None = None, *, max_gain: float | None = None) -> Axes:
        """Draw the largest singular value from w to z against frequency.

        A loop from `mixed_sensitivity` also gets S, K S and T against their inverse weights.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        max_gain : float, optional
            A specification. It is drawn as a level, and multiplies the inverse weights.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plot_magnitudes(ax, self, max_gain, self._terms())

    def _terms(self) -> list[Term]:
        if not self._tracking:
            return []
        plant, controller, *weights = self._tracking
        given = {n: w for n, w in zip(_TERMS, weights, strict=True) if isinstance(w, Model)}
        return [
            Term(_TERMS[n], mixed_sensitivity(plant, controller, **{n: 1}).model, n, given.get(n))
            for n in given or ("ws",)
        ]

    def __repr__(self) -> str:
        plants = {id(system) for system, _ in self._blocks if isinstance(system, DataPlant)}
        size = dimensions(self.inputs, self.outputs, self.order, self.dt)
        return f"Loop: {size}, around {count(len(plants), 'data plant')}"


def loop_of(
    assembly: Assembly, network: _core.Network, tracking: tuple[System | None, ...] = ()
) -> Loop:
    """Return the loop for a network that was built from this assembly's parts."""
    return Loop(**assembly.fields(network), _tracking=tracking)


def in_units(
    system: System, inputs: Array | float, outputs: Array | float, center: Array | float = 0.0
) -> Loop:
    """Return the system from ``w / inputs`` to ``(z - center w) / outputs``, channel by channel."""
    into = np.eye(system.inputs) * inputs
    out_of = np.eye(system.outputs) / outputs
    direct = -(center * np.diag(into)) / np.broadcast_to(outputs, system.outputs)[:, None]
    assembly = Assembly()
    return loop_of(
        assembly, _core.flatten([assembly.network(system)], 0 * direct.T, into, out_of, direct)
    )


def mixed_sensitivity(
    plant: object, K: object, ws: object = None, wu: object = None, wt: object = None
) -> Loop:
    """Close the tracking loop ``e = r - y``, ``u = K e`` and weight its signals.

    Parameters
    ----------
    plant : DataPlant, Loop or model
        The plant, from u to y.
    K : model
        The controller, from e to u.
    ws, wu, wt : model, optional
        The weights on e, u and y. One with a single input and output acts on every channel. No
        weight at all means ``ws=1``.

    Returns
    -------
    Loop
        From r to the given ones of ``[ws S; wu K S; wt T]``.

    Raises
    ------
    ModelError
        If dimensions or sample times clash, or the loop is ill posed.
    """
    plant, K = as_system(plant, "the plant"), as_system(K, "the controller")
    ws, wu, wt = as_weight(ws, "ws"), as_weight(wu, "wu"), as_weight(wt, "wt")
    assembly = Assembly()
    return loop_of(
        assembly,
        _core.mixed_sensitivity(
            assembly.part(plant, "the plant", Role.PHYSICAL),
            assembly.part(K, "the controller", Role.PHYSICAL),
            assembly.weight(ws, "ws"),
            assembly.weight(wu, "wu"),
            assembly.weight(wt, "wt"),
        ),
        tracking=(plant, K, ws, wu, wt),
    )


def lft(plant: object, F: object, K: object = None) -> Loop:
    """Close a linear fractional interconnection around a plant.

    Parameters
    ----------
    plant : DataPlant, Loop or model
        The plant, from u to y.
    F : model
        With `K`, the map from (y, w, f) to (u, z, e). Without, the map M from (y, w) to (u, z).
    K : model, optional
        The controller, ``f = K e``.

    Returns
    -------
    Loop
        From w to z.

    Raises
    ------
    ModelError
        If dimensions or sample times clash, or the loop is ill posed.
    """
    assembly = Assembly()
    parts = [
        assembly.part(plant, "the plant", Role.PHYSICAL),
        assembly.part(F, "M" if K is None else "F", Role.WEIGHT),
    ]
    if K is not None:
        parts.append(assembly.part(K, "the controller", Role.PHYSICAL))
    return loop_of(assembly, _core.lft(*parts))


def lower_lft(F: object, K: object) -> Model:
    """Close a controller around the last channels of a model, which gives the paper's M.

    Parameters
    ----------
    F : model
        The map from (y, w, f) to (u, z, e).
    K : model
        The controller, ``f = K e``.

    Returns
    -------
    Model
        M, from (y, w) to (u, z), with the states of `F` and then those of `K`.

    Raises
    ------
    ModelError
        If dimensions or sample times clash, or the loop is ill posed.
    """
    outer, controller = as_model(F, "F"), as_model(K, "the controller")
    dt = common_sample_time([("F", outer.dt), ("the controller", controller.dt)])
    e, f = controller.inputs, controller.outputs
    inputs, outputs = outer.inputs - f, outer.outputs - e
    if min(inputs, outputs) < 1:
        raise ModelError(
            f"F has {count(outer.inputs, 'input')} and {count(outer.outputs, 'output')}, and the "
            f"controller leaves it no input or no output. Give it more than {count(f, 'input')} "
            f"and more than {count(e, 'output')}, ordered (y, w, f) -> (u, z, e)."
        )
    # The blocks' inputs are (y, w), f, e and their outputs (u, z), e, f.
    feedback = np.zeros((inputs + f + e, outputs + e + f))
    feedback[inputs:, outputs:] = np.roll(np.eye(e + f), f, axis=0)
    network = wired_models(
        [outer, controller],
        feedback,
        np.eye(inputs + f + e, inputs),
        np.eye(outputs, outputs + e + f),
        np.zeros((outputs, inputs)),
    )
    return Model(*network.system(), dt)
