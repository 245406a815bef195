"""The work of ``dissipa analyze``, apart from any way of showing it."""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass
from typing import Any

import dissipa as dp
from dissipa._base.errors import ModelError, gathering
from dissipa._base.notes import Note, codes_of
from dissipa._base.stored import Qualified
from dissipa._cli.arguments import WEIGHTS, load_model
from dissipa._cli.measured import Measured, load_measured
from dissipa._cli.progress import Progress
from dissipa._cli.terminal import Exit

STAGES = 2
WORST_FIRST = (Exit.BAD_INPUT, Exit.FAILED, Exit.OPEN, Exit.DONE)


@dataclass(frozen=True)
class Verdict:
    """An exit status and its reason."""

    status: Exit
    reason: str


@dataclass(frozen=True)
class Robustness:
    """What a controller adds to an analysis. `loops` has one entry for each output."""

    sensitivity: dp.GainResult
    loops: list[dp.Margins]
    disk: dp.DiskMargin
    diagonal_disk: dp.DiskMargin | None  # With several loops.
    step: dp.StepResponse | None  # Of the set point. None where the estimate is unstable.


@dataclass(frozen=True)
class Analysis:
    """All that an output needs. `models` is keyed by flag; `system` is the loop or the plant."""

    arguments: argparse.Namespace
    measured: Measured
    models: dict[str, dp.Model]
    system: Any
    result: dp.GainResult
    robustness: Robustness | None
    warnings: tuple[Note, ...]
    assumptions: tuple[Note, ...]
    verdict: Verdict

    @property
    def plant(self) -> dp.DataPlant:
        """That of the files."""
        return self.measured.plant

    @property
    def gain_is_ms(self) -> bool:
        """Whether the gain that was asked for is the peak of the sensitivity."""
        return self.robustness is not None and self.robustness.sensitivity is self.result


def judge(
    gain: float,
    interval: tuple[float, float] | None,
    stable: bool | None,
    limit: float | None,
    subject: str,
    figure: str = "gain",
) -> Verdict:
    """Weigh a figure against its limit. A sure failure outranks an open question."""
    low, high = interval or (gain, gain)
    if stable is False:
        return Verdict(Exit.FAILED, f"the {subject} is unstable")
    if limit is not None and low > limit:
        return Verdict(Exit.FAILED, f"the {figure} exceeds the limit {limit:.7g}")
    if stable is None:
        return Verdict(Exit.OPEN, f"the data leave open whether the {subject} is stable")
    if limit is None:
        if math.isfinite(gain):
            return Verdict(Exit.DONE, f"the {subject} is stable")
        return Verdict(Exit.FAILED, f"the {figure} of the {subject} is unbounded")
    if high <= limit:
        return Verdict(
            Exit.DONE, f"the {subject} is stable and its {figure} is within the limit {limit:.7g}"
        )
    return Verdict(Exit.OPEN, f"the data leave open whether the {figure} is within {limit:.7g}")


def objection_to(result: Qualified, figure: str) -> Verdict | None:
    """Return the open verdict of a result whose plant the record contradicts where that matters."""
    if "figure_contradicted" not in codes_of(result.warnings):
        return None
    return Verdict(Exit.OPEN, f"the record contradicts the plant where that matters to {figure}")


def _verdict_on(
    result: dp.GainResult, limit: float | None, subject: str, figure: str = "gain"
) -> Verdict:
    verdict = objection_to(result, f"the {figure}")
    verdict = verdict or judge(result.value, result.interval, result.stable, limit, subject, figure)
    codes = codes_of(result.warnings)
    unseen = {"no_verdict", "stability_open", "extrapolated"} & set(codes)
    if verdict.status is Exit.OPEN and unseen and "shows_controller" in codes:
        cause = "where nothing from outside excites the loop, the record shows the controller"
        return Verdict(Exit.OPEN, f"{verdict.reason}: {cause}")
    return verdict


def given_models(arguments: argparse.Namespace) -> dict[str, dp.Model]:
    """Return the controller and the weights that were given, by flag."""
    texts = {flag: getattr(arguments, flag, None) for flag in ("controller", *WEIGHTS)}
    return {flag: load_model(flag, text) for flag, text in texts.items() if text is not None}


def assess(
    arguments: argparse.Namespace,
    measured: Measured,
    models: dict[str, dp.Model],
    caught: list[Note],
    assumptions: tuple[Note, ...] = (),
) -> Analysis:
    """Find the gain, the margins and the verdict, while `caught` gathers the warnings."""
    plant, band = measured.plant, arguments.band
    system: Any = plant
    if models:
        weights = {flag: models.get(flag) for flag in WEIGHTS}
        system = dp.mixed_sensitivity(plant, models["controller"], **weights)
    result = dp.l2_gain(system, arguments.horizon, band=band, confidence=arguments.confidence)
    subject = "loop" if models else "plant"
    verdicts = [_verdict_on(result, arguments.max_gain, subject)]
    robustness = None
    if models:
        is_ms = len(models) == 1 and math.isinf(result.horizon) and band is None
        controller = models["controller"]
        robustness = _robustness(plant, controller, result.confidence, result if is_ms else None)
        if (limit := arguments.max_sensitivity) is not None:
            verdict = _verdict_on(robustness.sensitivity, limit, subject, "peak sensitivity")
            verdicts.insert(arguments.max_gain is not None, verdict)
    return Analysis(
        arguments,
        measured,
        models,
        system,
        result,
        robustness,
        tuple(dict.fromkeys(caught)),
        tuple(dict.fromkeys([*result.assumptions, *assumptions])),
        min(verdicts, key=lambda verdict: WORST_FIRST.index(verdict.status)),
    )


def _robustness(
    plant: dp.DataPlant, controller: dp.Model, confidence: float, ms: dp.GainResult | None
) -> Robustness:
    ms = ms or dp.l2_gain(dp.mixed_sensitivity(plant, controller), confidence=confidence)
    # The peaks behind these figures would repeat the warnings of Ms, at other frequencies.
    with gathering():
        disk, diagonal = dp.disk_margin(plant, controller, confidence=confidence), None
        if plant.outputs > 1:
            diagonal = dp.disk_margin(
                plant, controller, structure="diagonal", confidence=confidence
            )
    loops = [dp.margins(plant, controller, k, confidence=confidence) for k in range(plant.outputs)]
    step = None
    if math.isfinite(ms.value):
        step = dp.step_response(
            dp.mixed_sensitivity(plant, controller, wt=1), confidence=confidence
        )
    return Robustness(ms, loops, disk, diagonal, step)


def loop_models(arguments: argparse.Namespace) -> dict[str, dp.Model]:
    """Return `given_models`, or refuse options that need a controller where there is none."""
    models = given_models(arguments)
    if models and "controller" not in models:
        raise ModelError(
            f"--{next(iter(models))} weights a closed loop, but there is no controller. Add "
            "--controller, or drop the weights to get the gain of the plant itself."
        )
    if arguments.max_sensitivity is not None and not models:
        raise ModelError("--max-sensitivity limits a closed loop. Add --controller.")
    return models


def analyze(
    arguments: argparse.Namespace, models: dict[str, dp.Model], progress: Progress | None = None
) -> Analysis:
    """Go from the files to the plant, the loop and the result."""
    with gathering() as caught:
        discrete = any(model.order and model.dt != 0 for model in models.values())
        measured = load_measured(arguments, needs_dt=discrete or math.isfinite(arguments.horizon))
        if progress is not None:
            progress.begin("finding the gain and the margins")
        return assess(arguments, measured, models, caught)
