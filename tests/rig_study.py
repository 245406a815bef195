"""The answers on simulated rigs and on measured records, beside the true figures."""

import json
import math
import time
import warnings
from dataclasses import dataclass

import numpy as np
import scipy.linalg

import dissipa as dp
import rigs

# No rig clips, and each answers its input, so a warning with one of these codes is false.
FALSE_ALARMS = ("clipped", "no_response")


@dataclass(frozen=True)
class Run:
    """One answer. A refusal has no value, and its message is the only warning."""

    value: float
    interval: tuple[float, float]
    stable: bool | None
    truth: float
    warnings: tuple[str, ...]
    order: int | None
    seconds: float
    contradicted: bool = False

    @property
    def refused(self):
        return self.order is None

    @property
    def verdict(self):
        names = {True: "stable", None: "open", False: "unstable"}
        return "refused" if self.refused else names[self.stable]

    @property
    def covered(self):
        # An exact record has no interval but rounding.
        low, high = self.interval
        return low * (1 - 1e-7) <= self.truth <= high * (1 + 1e-7)

    @property
    def wrong(self):
        """A stable loop is called unstable, or the interval lies over 10 % from the truth."""
        low, high = self.interval
        return self.stable is False or low > 1.1 * self.truth or high < 0.9 * self.truth

    @property
    def half_width(self):
        """Relative to the truth."""
        low, high = self.interval
        return (high - low) / (2 * self.truth) if math.isfinite(high) else math.inf

    @property
    def false_alarm(self):
        return not self.refused and any(note.code in FALSE_ALARMS for note in self.warnings)


def _answer(build, controller, horizon, truth):
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dp.DataWarning)
        try:
            plant = build()
            system = plant if controller is None else dp.mixed_sensitivity(plant, controller)
            gain = dp.l2_gain(system, horizon)
        except (dp.DataError, dp.ModelError) as error:
            seconds = time.perf_counter() - start
            return Run(math.nan, (math.nan, math.nan), None, truth, (str(error),), None, seconds)
    interval = gain.interval or (gain.value, gain.value)
    seconds = time.perf_counter() - start
    contradicted = len(plant.diagnostics.contradicted) > 0
    return Run(
        gain.value, interval, gain.stable, truth, gain.warnings, plant.order, seconds, contradicted
    )


def run_rig(rig):
    """The peak of the sensitivity from the rig's record."""
    return _answer(
        lambda: dp.DataPlant(rig.u, rig.y, **rig.options), rig.controller, math.inf, rigs.peak(rig)
    )


def run(make, seed):
    """One run of a function of rigs.RIGS."""
    return run_rig(make(np.random.default_rng(seed)))


def diagonal(loops):
    """The controller of a case of service_rigs."""
    models = [dp.tf(*loop) for loop in loops]
    return dp.ss(*(scipy.linalg.block_diag(*(getattr(K, name) for K in models)) for name in "ABCD"))


def run_in_service(make, seed):
    """One run of a function of service_rigs.CASES."""
    case = make(np.random.default_rng(seed))
    controller = case.controller and diagonal(case.controller)
    return _answer(
        lambda: dp.DataPlant(case.u, case.y, **case.options), controller, case.horizon, case.truth
    )


def questions(reference_data, name="measured"):
    """The questions on measured records that come with the public data; none if they are absent."""
    path = reference_data.parent / "cases" / f"{name}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else []


def run_measured(reference_data, question):
    """The answer to one of `questions`. Its truth is the middle of the question's range."""

    def build():
        path = reference_data / "measured" / question["file"]
        if path.suffix == ".npz":
            with np.load(path) as record:
                return dp.DataPlant(record["u"], record["y"], question["dt"])
        options = question.get("options", {})
        return dp.DataPlant.from_file(path, question["inputs"], question["outputs"], **options)

    controller = dp.tf(*question["controller"]) if "controller" in question else None
    return _answer(build, controller, question.get("horizon", math.inf), sum(question["range"]) / 2)


def honest(answer, question):
    """Not refused, not called unstable, and with an interval that meets the range."""
    (low, high), (least, most) = answer.interval, question["range"]
    return answer.verdict in ("stable", "open") and low <= most and least <= high


def useful(answer, question):
    """Also called stable, with the value in the range and an interval within a factor of two."""
    (low, high), (least, most) = answer.interval, question["range"]
    sharp = least <= answer.value <= most and high <= 2 * low
    return honest(answer, question) and answer.stable is True and sharp
