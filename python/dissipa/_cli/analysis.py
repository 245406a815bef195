"""The work of ``dissipa analyze``, apart from any way of showing it."""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import dissipa as dp
from dissipa._base.errors import DataWarning, ModelError
from dissipa._cli.arguments import WEIGHTS, load_model, load_plant
from dissipa._cli.progress import Progress
from dissipa._cli.terminal import Exit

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
    margin: dp.DiskMargin | None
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


def given_models(arguments: argparse.Namespace) -> dict[str, dp.Model]:
    """Return the controller and the weights that were given, by flag."""
    texts = {flag: getattr(arguments, flag, None) for flag in ("controller", *WEIGHTS)}
    return {flag: load_model(flag, text) for flag, text in texts.items() if text is not None}


@contextmanager
def gathered_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Keep warnings off the terminal, and list them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield caught


def assess(
    arguments: argparse.Namespace,
    plant: dp.DataPlant,
    models: dict[str, dp.Model],
    caught: list[warnings.WarningMessage],
) -> Analysis:
    """Find the gain, the margin and the verdict, while `caught` gathers the warnings."""
    system: Any = plant
    margin = None
    if models:
        weights = {flag: models.get(flag) for flag in WEIGHTS}
        system = dp.mixed_sensitivity(plant, models["controller"], **weights)
    result = dp.l2_gain(system, arguments.horizon, confidence=arguments.confidence)
    raised = [str(w.message) for w in caught if issubclass(w.category, DataWarning)]
    doubts = tuple(dict.fromkeys([*raised, *result.warnings]))
    if models:
        margin = dp.disk_margin(plant, models["controller"], confidence=arguments.confidence)
    subject = "loop" if models else "plant"
    verdict = judge(result.value, result.interval, result.stable, arguments.max_gain, subject)
    return Analysis(arguments, plant, models, system, result, margin, doubts, verdict)


def analyze(arguments: argparse.Namespace, progress: Progress) -> Analysis:
    """Go from the arguments to the plant, the loop and the result."""
    with gathered_warnings() as caught:
        progress.begin("reading the record and finding the plant")
        models = given_models(arguments)
        if models and "controller" not in models:
            raise ModelError(
                f"--{next(iter(models))} weights a closed loop, but there is no controller. Add "
                "--controller, or drop the weights to get the gain of the plant itself."
            )
        plant = load_plant(arguments)
        progress.begin("finding the gain")
        return assess(arguments, plant, models, caught)
