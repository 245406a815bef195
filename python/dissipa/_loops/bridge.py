"""The one way from models, plants and loops to the core's networks, and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array, common_sample_time
from dissipa._base.errors import ModelError
from dissipa._base.notes import Note
from dissipa._base.stored import Stored
from dissipa._loops.sampling import sampled
from dissipa._loops.unknown import Sector, Uncertain, Unknown
from dissipa._models.foreign import as_model
from dissipa._models.model import Model, is_continuous, matrices
from dissipa._records.plant import DataPlant, uncertainty_of


class Role(IntEnum):
    """How a block's modes count for internal stability. The values are the core's, and pickled."""

    PHYSICAL = 0  # A plant or controller: every mode counts.
    WEIGHT = 1  # An unstable mode is excused if it is outside the feedback and cancels in w -> z.
    EITHER = 2  # The core decides from the block's place in the loop.


class Wired(Stored):
    """Blocks and their wiring: the part of a `Loop` that the core takes."""

    dt: float | None
    assumptions: tuple[Note, ...]
    # With v and y the stacked inputs and outputs of the blocks,
    # v = feedback y + entry w and z = exit y + direct w.
    _blocks: tuple[tuple[Model | DataPlant | Unknown, int], ...]
    _feedback: Array
    _entry: Array
    _exit: Array
    _direct: Array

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


System = Model | DataPlant | Wired


def as_part(value: object, name: str) -> System:
    """Convert whatever may be a controller or a block of a loop. Errors call it `name`."""
    if isinstance(value, (Sector, Uncertain)):
        raise ModelError(
            f"Cannot use {name}: a {value!r} is a block of interconnect. Wire it there."
        )
    return value if isinstance(value, (DataPlant, Wired)) else as_model(value, name)


def as_system(value: object, name: str) -> System:
    """Convert whatever may be analysed or be a plant, which is discrete."""
    system = as_part(value, name)
    if isinstance(system, Model) and is_continuous(system):
        raise ModelError(
            f"Cannot use {name}: it is continuous, and only controllers and weights are "
            "discretised for you. Call discretize(dt, 'zoh') on a dissipa model; in python-control "
            "that is c2d(model, dt), and in SciPy model.to_discrete(dt)."
        )
    return Model(*matrices(system)) if isinstance(system, Model) and system.dt == 0 else system


def as_weight(value: object, name: str) -> Model | None:
    """Convert an optional weight. Errors call it `name`."""
    if isinstance(value, (DataPlant, Wired)):
        raise ModelError(
            f"{name} is a {type(value).__name__}, but a weight is a model. Wire the loop with "
            "interconnect, or if it is linear, pass its .model."
        )
    return None if value is None else as_model(value, name)


class Assembly:
    """Hands systems to the core and takes a loop back, keeping track of the data plants.

    A plant that occurs twice gets one source number, since its estimation error is the same in
    both places.
    """

    def __init__(
        self, systems: Mapping[str, System | None] | None = None, *, linear: bool | None = None
    ) -> None:
        """Take the systems of a loop by their names in messages, and make them all discrete.

        If `linear`, unknown blocks are refused. That is the default where nothing is being wired.
        """
        self._linear = systems is None if linear is None else linear
        self._sources: list[DataPlant | Unknown] = []
        self.assumptions: dict[Note, None] = {}
        self.systems = {name: part for name, part in (systems or {}).items() if part is not None}
        self.dt = common_sample_time((name, part.dt or None) for name, part in self.systems.items())
        for name, part in self.systems.items():
            if isinstance(part, Model) and is_continuous(part):
                self.systems[name], note = sampled(part, name, self.dt)
                self.assumptions[note] = None

    def part(self, name: str, role: Role) -> _core.Block | _core.Network:
        """Return the core's form of one of the systems."""
        system = self.systems[name]
        return self.network(system) if isinstance(system, Wired) else self.block(system, role)

    def weight(self, name: str) -> _core.System | None:
        """Return the core's form of one that is an optional model."""
        model = self.systems.get(name)
        return matrices(model) if isinstance(model, Model) else None

    def network(self, system: System) -> _core.Network:
        """Return the core's form of a whole system."""
        if isinstance(system, Wired):
            self.assumptions |= dict.fromkeys(system.assumptions)
            blocks = [self.block(block, role) for block, role in system._blocks]
            return _core.Network(
                blocks, system._feedback, system._entry, system._exit, system._direct
            )
        inputs, outputs = system.inputs, system.outputs
        return _core.Network(
            [self.block(system, Role.PHYSICAL)],
            np.zeros((inputs, outputs)),
            np.eye(inputs),
            np.eye(outputs),
            np.zeros((outputs, inputs)),
        )

    def fields(self, network: _core.Network) -> dict[str, object]:
        """Return those of a `Wired`, for a network that was built from this assembly's parts."""
        blocks, feedback, entry, exit_, direct = network.parts()
        return {
            "dt": self.dt,
            "assumptions": tuple(self.assumptions),
            "_blocks": [
                (Model(*system) if source < 0 else self._sources[source], role)
                for system, _, role, source in blocks
            ],
            "_feedback": feedback,
            "_entry": entry,
            "_exit": exit_,
            "_direct": direct,
        }

    @property
    def plants(self) -> list[DataPlant]:
        """The data plants among the blocks so far, each once."""
        return [source for source in self._sources if isinstance(source, DataPlant)]

    def block(self, system: Model | DataPlant | Unknown, role: int) -> _core.Block:
        """Return the core's form of one model or plant."""
        if isinstance(system, Unknown):
            if self._linear:
                raise ModelError(
                    "The loop has a Sector or an Uncertain block, so it is no single linear "
                    "system. Only l2_gain and check_dissipativity take it, without a band or a "
                    "method. For anything else, wire it with a gain in that block's place."
                )
            self._sources.append(system)
            centre = Model([], [], [], system.centre * np.eye(system.inputs))
            return matrices(centre), None, int(Role.PHYSICAL), len(self._sources) - 1, None
        if isinstance(system, Model):
            if max(system.inputs, system.outputs) > _core.MAX_LOOP_CHANNELS:
                raise ModelError(
                    f"{system!r} is past the limit of {_core.MAX_LOOP_CHANNELS} channels. Leave "
                    "some out, and pass a record of a plant through DataPlant(u, y)."
                )
            return matrices(system), None, int(role), -1, None
        if system not in self._sources:
            self._sources.append(system)
            self.assumptions |= dict.fromkeys(system.assumptions)
        deviations, doubts = uncertainty_of(system)
        source = self._sources.index(system)
        return matrices(system.model), deviations, int(Role.PHYSICAL), source, doubts


def unknowns_of(system: System) -> list[tuple[int, float, bool]]:
    """Return the place, the radius and the kind of each unknown block, as the core takes them."""
    blocks = enumerate(system._blocks if isinstance(system, Wired) else ())
    return [(k, b.radius, b.memoryless) for k, (b, _) in blocks if isinstance(b, Unknown)]


def wired_models(models: Sequence[Model], *wiring: Array) -> _core.Network:
    """Return models under a feedback, entry, exit and direct matrix, as in `Wired`."""
    blocks = [(matrices(model), None, int(Role.PHYSICAL), -1, None) for model in models]
    return _core.Network(blocks, *wiring)


def nominal(system: System) -> _core.Network:
    """Return the core's form of a system without its estimation error, which is cheaper."""
    blocks, *wiring = Assembly().network(system).parts()
    return _core.Network([(part, None, role, -1, None) for part, _, role, _ in blocks], *wiring)
