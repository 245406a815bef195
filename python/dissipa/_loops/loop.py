"""Loops of data plants and models, and the standard ways to close one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array
from dissipa._base.errors import ModelError
from dissipa._base.text import count, dimensions
from dissipa._loops.bridge import (
    Assembly,
    Role,
    System,
    Wired,
    as_part,
    as_system,
    as_weight,
    unknowns_of,
    wired_models,
)
from dissipa._loops.magnitudes import Term, plot_magnitudes
from dissipa._loops.unknown import Unknown
from dissipa._models.algebra import time_base
from dissipa._models.foreign import as_model
from dissipa._models.model import Model, parts_of
from dissipa._records.plant import DataPlant

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_TERMS = {"ws": "S", "wu": "K S", "wt": "T"}


class Loop(Wired, kind="loop", version=2):
    """An interconnection of data plants and models, with input w and output z.

    Build one with `mixed_sensitivity`, `lft` or `interconnect`.

    Attributes
    ----------
    dt : float or None
        The sample time that the blocks share.
    assumptions : tuple of str
        What was taken for granted about its plants, and which models were discretised.
    """

    # The plant, K, ws, wu and wt of `mixed_sensitivity`. Empty for any other loop.
    _tracking: tuple[System | None, ...]

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {**fields, "assumptions": ()}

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
        text = f"Loop: {size}, around {count(len(plants), 'data plant')}"
        if unknown := len(unknowns_of(self)):
            text += f" and {count(unknown, 'unknown block')}"
        return "\n  assumption: ".join([text, *self.assumptions])


def loop_of(
    assembly: Assembly, network: _core.Network, tracking: tuple[System | None, ...] = ()
) -> Loop:
    """Return the loop for a network that was built from this assembly's parts."""
    return Loop(**assembly.fields(network), _tracking=tracking)


def tracking_parts(system: System) -> tuple[System | None, ...]:
    """Return the discrete plant, K, ws, wu and wt of a `mixed_sensitivity`, and else nothing."""
    return system._tracking if isinstance(system, Loop) else ()


def with_members(loop: System, members: Sequence[_core.System]) -> Loop:
    """Return the loop with these linear systems in the places of its unknown blocks."""
    fields, linear = vars(loop), iter(members)
    blocks = [
        (Model(*next(linear)) if isinstance(block, Unknown) else block, role)
        for block, role in fields["_blocks"]
    ]
    return Loop(**fields | {"_blocks": blocks, "_tracking": ()})


def entry_of(system: System, output: int, source: int, gain: float = 1, offset: float = 0) -> Loop:
    """Return ``gain`` times one entry of the transfer matrix, plus ``offset``."""
    assembly = Assembly({"the system": system})
    network = _core.flatten(
        [assembly.network(system)],
        np.zeros((system.inputs, system.outputs)),
        np.eye(system.inputs)[:, [source]],
        gain * np.eye(system.outputs)[[output]],
        np.array([[offset]], float),
    )
    return loop_of(assembly, network)


def in_units(
    system: System, inputs: Array | float, outputs: Array | float, center: Array | float = 0.0
) -> Loop:
    """Return the system from ``w / inputs`` to ``(z - center w) / outputs``, channel by channel."""
    into = np.eye(system.inputs) * inputs
    out_of = np.eye(system.outputs) / outputs
    direct = -(center * np.diag(into)) / np.broadcast_to(outputs, system.outputs)[:, None]
    assembly = Assembly({"the system": system})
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
        The controller, from e to u. A list of models is a diagonal one. A continuous controller
        or weight is discretised by Tustin's method at the plant's sample time.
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
    systems = {
        "the plant": as_system(plant, "the plant"),
        "the controller": as_part(K, "the controller"),
        **{
            name: as_weight(weight, name) for name, weight in zip(_TERMS, (ws, wu, wt), strict=True)
        },
    }
    assembly = Assembly(systems)
    network = _core.mixed_sensitivity(
        assembly.part("the plant", Role.PHYSICAL),
        assembly.part("the controller", Role.PHYSICAL),
        *map(assembly.weight, _TERMS),
    )
    return loop_of(assembly, network, tracking=tuple(map(assembly.systems.get, systems)))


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
    outer = "M" if K is None else "F"
    assembly = Assembly(
        {
            "the plant": as_system(plant, "the plant"),
            outer: as_part(F, outer),
            "the controller": None if K is None else as_part(K, "the controller"),
        }
    )
    parts = [
        assembly.part(name, Role.WEIGHT if name == outer else Role.PHYSICAL)
        for name in assembly.systems
    ]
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
    both = [parts_of(outer), parts_of(controller)]
    dt = time_base(both)
    if any(any(part.delays) for part in both):
        raise ModelError("F or the controller has a delay. Call discretize(dt) on both first.")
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
