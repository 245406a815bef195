"""Loops of data plants and models, and the standard ways to close one."""

from __future__ import annotations

from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from dissipa import _core
from dissipa._arguments import Array, common_sample_time
from dissipa._errors import ModelError
from dissipa._foreign import as_model
from dissipa._model import Model
from dissipa._plant import DataPlant
from dissipa._stored import Stored
from dissipa._text import count, dimensions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Role(IntEnum):
    """How a block's modes count for internal stability. The values are the core's, and pickled."""

    PHYSICAL = 0  # A plant or controller: every mode counts.
    WEIGHT = 1  # An unstable mode is excused if it is outside the feedback and cancels in w -> z.
    EITHER = 2  # The core decides from the block's place in the loop.


class Loop(Stored, kind="loop"):
    """An interconnection of data plants and models, with input w and output z.

    Build one with `mixed_sensitivity`, `lft` or `interconnect`.

    Attributes
    ----------
    dt : float or None
        The sample time that the blocks share.
    """

    dt: float | None
    # With v and y the stacked inputs and outputs of the blocks,
    # v = feedback y + entry w and z = exit y + direct w.
    _blocks: tuple[tuple[Model | DataPlant, int], ...]
    _feedback: Array
    _entry: Array
    _exit: Array
    _direct: Array
    # The plant, K, ws, wu and wt of `mixed_sensitivity`. Empty for any other loop.
    _tracking: tuple[System | None, ...]

    @property
    def order(self) -> int:
        """The number of states of all blocks together."""
        return sum(system.order for system, _ in self._blocks)

    @property
    def inputs(self) -> int:
        """The number of channels of w."""
        return int(self._direct.shape[1])

    @property
    def outputs(self) -> int:
        """The number of channels of z."""
        return len(self._direct)

    @property
    def model(self) -> Model:
        """The closed loop from w to z, with the states of the blocks one after another."""
        return Model(*Assembly().network(self).system(), self.dt)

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
        from dissipa._plots._magnitudes import draw_magnitudes

        return draw_magnitudes(ax, self, max_gain)

    def __repr__(self) -> str:
        plants = {id(system) for system, _ in self._blocks if isinstance(system, DataPlant)}
        size = dimensions(self.inputs, self.outputs, self.order, self.dt)
        return f"Loop: {size}, around {count(len(plants), 'data plant')}"


System = Model | DataPlant | Loop


def as_system(value: object, name: str) -> System:
    """Convert whatever may be analysed or be a block of a loop. Errors call it `name`."""
    return value if isinstance(value, (DataPlant, Loop)) else as_model(value, name)


def as_weight(value: object, name: str) -> Model | None:
    """Convert an optional weight. Errors call it `name`."""
    if isinstance(value, (DataPlant, Loop)):
        raise ModelError(
            f"{name} is a {type(value).__name__}, but a weight is a model. Pass its .model, "
            "or wire the loop with interconnect."
        )
    return None if value is None else as_model(value, name)


class Assembly:
    """Hands systems to the core and takes a loop back, keeping track of the data plants.

    A plant that occurs twice gets one source number, since its estimation error is the same in
    both places.
    """

    def __init__(self) -> None:
        self.plants: list[DataPlant] = []
        self._sample_times: list[tuple[str, float | None]] = []

    def part(self, value: object, name: str, role: Role) -> _core.Block | _core.Network:
        """Return the core's form of one part of a loop."""
        system = as_system(value, name)
        self._sample_times.append((name, system.dt))
        return self.network(system) if isinstance(system, Loop) else self._block(system, role)

    def weight(self, value: object, name: str) -> _core.System | None:
        """Return the core's form of an optional weight."""
        model = as_weight(value, name)
        if model is None:
            return None
        self._sample_times.append((name, model.dt))
        return model._system

    def network(self, system: System) -> _core.Network:
        """Return the core's form of a whole system."""
        if isinstance(system, Loop):
            blocks = [self._block(block, role) for block, role in system._blocks]
            return _core.Network(
                blocks, system._feedback, system._entry, system._exit, system._direct
            )
        inputs, outputs = system.inputs, system.outputs
        return _core.Network(
            [self._block(system, Role.PHYSICAL)],
            np.zeros((inputs, outputs)),
            np.eye(inputs),
            np.eye(outputs),
            np.zeros((outputs, inputs)),
        )

    def loop(self, network: _core.Network, tracking: tuple[System | None, ...] = ()) -> Loop:
        """Return the loop for a network that was built from this assembly's parts."""
        blocks, feedback, entry, exit_, direct = network.parts()
        return Loop(
            dt=common_sample_time(self._sample_times),
            _blocks=[
                (Model(*system) if source < 0 else self.plants[source], role)
                for system, _, role, source in blocks
            ],
            _feedback=feedback,
            _entry=entry,
            _exit=exit_,
            _direct=direct,
            _tracking=tracking,
        )

    def _block(self, system: Model | DataPlant, role: int) -> _core.Block:
        if isinstance(system, Model):
            if max(system.inputs, system.outputs) > _core.MAX_LOOP_CHANNELS:
                raise ModelError(
                    f"{system!r} is past the limit of {_core.MAX_LOOP_CHANNELS} channels. Leave "
                    "some out, and pass a record of a plant through DataPlant(u, y)."
                )
            return system._system, None, int(role), -1, None
        if system not in self.plants:
            self.plants.append(system)
        deviations = system._deviations if len(system._deviations) else None
        bands = np.empty((0, 2)) if system.exact else system.diagnostics.unexcited_bands
        doubts = bands, system._rivals, system._misleading
        source = self.plants.index(system)
        return system.model._system, deviations, int(Role.PHYSICAL), source, doubts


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
    return assembly.loop(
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
    return assembly.loop(_core.lft(*parts))
