"""A system under analysis, and what every answer repeats of its plants."""

from __future__ import annotations

import math
from collections.abc import Iterable

from dissipa import _core
from dissipa._base.arguments import CONFIDENCE, checked_confidence
from dissipa._base.errors import warn
from dissipa._loops.bridge import Assembly, as_system


class Subject:
    """The system under analysis, in the user's form and in the core's."""

    def __init__(self, system: object, confidence: float = CONFIDENCE) -> None:
        self.confidence = checked_confidence(confidence)
        assembly = Assembly()
        self.system = as_system(system, "the system")
        self.network = assembly.network(self.system)
        self.plants = assembly.plants
        self.assumptions = tuple(
            dict.fromkeys(text for plant in self.plants for text in plant.assumptions)
        )

    def raise_warnings(self, answers: Iterable[_core.Answer]) -> tuple[str, ...]:
        """Raise and return the warnings of the plants and the answers, each once."""
        messages = [message for plant in self.plants for message in plant.warnings]
        messages += [message for answer in answers for message in answer["warnings"]]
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
        }
