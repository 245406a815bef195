"""Tuning and the limit of tracking, from simulated records, judged on the true plant."""

import math
import sys
import warnings

import numpy as np

import dissipa as dp
import oracles
from timing import Report, measure

TRACKING = tuple(np.array([[entry]]) for entry in (0.999, 1.0, 0.02, 0.5))


def true_gain(systems: dict, controller: dp.Model) -> float:
    loop = oracles.mixed_sensitivity(**{**systems, "controller": oracles.matrices(controller)})
    return oracles.gain(loop, math.inf) if oracles.spectral_radius(loop) < 1 else math.inf


def main() -> int:
    warnings.simplefilter("ignore", dp.DataWarning)
    report = Report("Tuning and tracking")
    case = oracles.CASES["paper-two-mass"]
    systems, plant = oracles.case_systems(case), dp.DataPlant(*oracles.case_record(case))
    weights = {name: dp.ss(*systems[name]) for name in ("ws", "wt")}
    for structure, bound, limit in (("pi", 0.9996, 10), (6, 0.995, math.inf)):
        seconds, tuned = measure(lambda s=structure: dp.tune(plant, s, **weights), 1)
        gain = true_gain(systems, tuned.controller)
        text = f"{gain:.5f} (at most {bound}) in {seconds:.1f} s"
        report.target(
            f"two-mass, structure {structure}", text, met=gain <= bound and seconds < limit
        )

    reference = np.sign(np.sin(np.arange(10_000) / 40 - 1))
    seconds, _ = measure(lambda: dp.best_tracking(plant, reference, amplitude=3300, rate=300), 1)
    report.target("tracking at horizon 1e4", f"{seconds:.1f} s (under 10)", met=seconds < 10)

    case = oracles.CASES["fourth-order"]
    systems = {"plant": oracles.case_systems(case)["plant"], "ws": TRACKING}
    stable = covered = 0
    for seed in range(100):
        noisy = dp.DataPlant(*oracles.noisy_record(case, "white", seed))
        tuned = dp.tune(noisy, "pi", ws=dp.ss(*TRACKING))
        gain, (low, high) = true_gain(systems, tuned.controller), tuned.gain.interval
        stable += gain < math.inf
        covered += low <= gain <= high
    report.target("noisy PIs that stabilise", f"{stable} of 100", met=stable == 100)
    report.target("intervals that hold the gain", f"{covered} (at least 90)", met=covered >= 90)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
