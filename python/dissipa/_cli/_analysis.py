"""The work of ``dissipa analyze``, apart from any way of showing it."""

from __future__ import annotations

import argparse
import math
import warnings
from dataclasses import dataclass
from typing import Any

import dissipa as dp

from .._errors import DataWarning, ModelError
from ._arguments import WEIGHTS, load_model, load_plant
from ._progress import Progress
from ._terminal import Exit

STAGES = 2


@dataclass(frozen=True)
class Verdict:
    """An exit status and its reason."""

    status: Exit
    reason: str


@dataclass(frozen=True)
class Analysis:
    """All that an output needs. `models` is keyed by flag; `system` is the loop or the plant."""

    arguments: argparse.Namespace
    plant: dp.DataPlant
    models: dict[str, dp.Model]
    system: Any
    result: Any
    warnings: tuple[str, ...]
    verdict: Verdict


def judge(
    gain: float,
    interval: tuple[float, float] | None,
    stable: bool | None,
    limit: float | None,
    subject: str,
) -> Verdict:
    """Weigh a gain against its limit. A sure failure outranks an open question."""
    low, high = interval or (gain, gain)
    if stable is False:
        return Verdict(Exit.FAILED, f"the {subject} is unstable")
    if limit is not None and low > limit:
        return Verdict(Exit.FAILED, f"the gain exceeds the limit {limit:.10g}")
    if stable is None:
        return Verdict(Exit.OPEN, f"the data leave open whether the {subject} is stable")
    if limit is None:
        if math.isfinite(gain):
            return Verdict(Exit.DONE, f"the {subject} is stable")
        return Verdict(Exit.FAILED, f"the gain of the {subject} is unbounded")
    if high <= limit:
        return Verdict(
            Exit.DONE, f"the {subject} is stable and its gain is within the limit {limit:.10g}"
        )
    return Verdict(Exit.OPEN, f"the data leave open whether the gain is within {limit:.10g}")


def _load_models(arguments: argparse.Namespace) -> dict[str, dp.Model]:
    texts = {flag: getattr(arguments, flag) for flag in ("controller", *WEIGHTS)}
    given = {flag: text for flag, text in texts.items() if text is not None}
    if given and "controller" not in given:
        raise ModelError(
            f"--{next(iter(given))} weights a closed loop, but there is no controller. Add "
            "--controller, or drop the weights to get the gain of the plant itself."
        )
    return {flag: load_model(flag, text) for flag, text in given.items()}


def analyze(arguments: argparse.Namespace, progress: Progress) -> Analysis:
    """Go from the arguments to the plant, the loop and the result, and gather the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        progress.begin("reading the record and finding the plant")
        models = _load_models(arguments)
        plant = load_plant(arguments)
        progress.begin("finding the gain")
        system: Any = plant
        if models:
            weights = {flag: models.get(flag) for flag in WEIGHTS}
            system = dp.mixed_sensitivity(plant, models["controller"], **weights)
        result = dp.l2_gain(system, arguments.horizon, confidence=arguments.confidence)
    raised = [str(w.message) for w in caught if issubclass(w.category, DataWarning)]
    doubts = tuple(dict.fromkeys([*raised, *result.warnings]))
    subject = "loop" if models else "plant"
    verdict = judge(result.value, result.interval, result.stable, arguments.max_gain, subject)
    return Analysis(arguments, plant, models, system, result, doubts, verdict)
