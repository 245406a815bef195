"""A system under analysis, and what every answer repeats of its plants."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dissipa import _core
from dissipa._base.arguments import CONFIDENCE, checked_band, checked_confidence
from dissipa._base.errors import ModelError, warn
from dissipa._base.notes import Note, codes_of
from dissipa._loops.bridge import Assembly, System, as_system, unknowns_of
from dissipa._loops.loop import Loop, mixed_sensitivity, tracking_parts
from dissipa._models.model import Model


class Subject:
    """The system under analysis, in the user's form and in the core's."""

    def __init__(
        self,
        system: object,
        confidence: float = CONFIDENCE,
        band: object = None,
        *,
        linear: bool = True,
    ) -> None:
        self.confidence = checked_confidence(confidence)
        assembly = Assembly(linear=linear)
        self.system = as_system(system, "the system")
        self.band = checked_band(band, self.system.dt)
        self.network = assembly.network(self.system)
        self.unknowns = unknowns_of(self.system)
        self.plants = assembly.plants
        self.assumptions = tuple(assembly.assumptions)

    def raise_warnings(
        self, answers: Sequence[_core.Judged], loop: object = None
    ) -> tuple[Note, ...]:
        """Raise and return the warnings of the plants and the answers, each once.

        `loop` is the tracking loop that the system was taken from, if it is not one itself.
        """
        messages = [message for plant in self.plants for message in plant.warnings]
        messages += [message for answer in answers for message in answer["warnings"]]
        # The advice rests on the plant at all frequencies.
        trusted = not {"contradicted", "shows_controller"} & set(codes_of(messages))
        if trusted and any(answer["stable"] is False for answer in answers):
            messages += _wrong_signs(loop if isinstance(loop, Loop) else self.system)
        distinct = tuple(dict.fromkeys(messages))
        warn(distinct)
        return distinct

    def fields(self, answer: _core.Answer, horizon: float) -> dict[str, object]:
        """Return the fields that all results at one horizon share, and raise their warnings."""
        return {
            "horizon": horizon,
            "interval": answer["interval"],
            "confidence": self.confidence,
            "stable": answer["stable"],
            "frequency": None if math.isnan(answer["frequency"]) else answer["frequency"],
            "warnings": self.raise_warnings([answer]),
            "assumptions": self.assumptions,
            "_system": self.system,
            "_band": self.band,
            "_member": None,
        }


def _wrong_signs(loop: System) -> list[Note]:
    """Say so if a tracking loop is unstable, and stable with all signs or one sign reversed."""
    plant, controller = tracking_parts(loop)[:2] or (None, None)
    if not isinstance(controller, Model) or unknowns_of(loop) or _is_stable(plant, controller):
        return []
    size = controller.inputs
    changes = {"the controller": -np.eye(size)}
    for output in range(size if size > 1 else 0):
        changes[f"output {output + 1} of {size}"] = np.diag(1 - 2 * np.eye(size)[output])
    return [
        Note(
            "wrong_sign",
            f"The loop is unstable as given, and stable with the sign of {name} reversed. dissipa "
            "closes u = K (r - y): check the signs of the controller and of the recorded channels "
            "(--outputs=-y reverses one).",
        )
        for name, signs in changes.items()
        if _is_stable(plant, controller * signs)
    ][:1]


def _is_stable(plant: System | None, controller: Model) -> bool:
    try:
        return mixed_sensitivity(plant, controller).model.is_stable()
    except ModelError:  # The loop is ill posed.
        return False
