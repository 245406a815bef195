"""Margins, step figures and tuning to a peak sensitivity, on simulated loops and records."""

import argparse
import math
import multiprocessing
import os
import sys
import time
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The runs share the cores among themselves.

import control as ct
import numpy as np

import dissipa as dp
import margin_oracle
import rigs
from timing import Report

RIGS = ("one_step", "three_steps", "motion_stage", "chirp", "mains_hum", "tank_level", "encoder")
STEP = {"overshoot": "Overshoot", "rise_time": "RiseTime", "settling_time": "SettlingTime"}


def error_on(kind: str, seed: int) -> float:
    plant, controller = margin_oracle.random_loop(kind, np.random.default_rng(seed))
    found, worst = dp.margins(plant, controller), 0.0
    for name, true in margin_oracle.margins(plant * controller).items():
        if (value := getattr(found, name)) != true:
            worst = max(worst, abs(value / true - 1) if value and true else math.inf)
    return worst


def truth_of(name: str) -> dict[str, float]:
    rig = getattr(rigs, name)(np.random.default_rng(0))
    loop = rig.plant * rig.controller
    info = ct.step_info(ct.feedback(loop), np.arange(20000))
    return margin_oracle.margins(loop) | {ours: info[theirs] for ours, theirs in STEP.items()}


def intervals_of(name: str, seed: int) -> tuple[dict, float]:
    warnings.simplefilter("ignore", dp.DataWarning)
    rig = getattr(rigs, name)(np.random.default_rng(seed))
    plant = dp.DataPlant(rig.u, rig.y, **rig.options)
    start = time.perf_counter()
    found = dp.margins(plant, rig.controller)
    seconds = time.perf_counter() - start
    step = dp.step_response(dp.mixed_sensitivity(plant, rig.controller, wt=1))
    return found.intervals | {key: step.intervals[key] for key in STEP}, seconds


def covers(interval, true: float) -> bool:
    slack = 1e-6 * (1 + abs(true)) if math.isfinite(true) else 0  # The oracle's own error.
    return interval is not None and interval[0] - slack <= true <= interval[1] + slack


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    runs = range(parser.parse_args().runs)
    exact = Report(f"Margins 1: against python-control on a dense grid, {len(runs)} loops a kind")
    with multiprocessing.Pool() as pool:
        for kind in margin_oracle.KINDS:
            worst = max(pool.starmap(error_on, [(kind, seed) for seed in runs]))
            exact.target(kind, f"largest error {worst:.1e} (at most 1e-4)", met=worst <= 1e-4)
        noisy = Report(f"Margins 2: coverage of 95 % intervals, {len(runs)} runs (at least 0.9)")
        for name in RIGS:
            truth = truth_of(name)
            found = pool.starmap(intervals_of, [(name, seed) for seed in runs])
            shares = {
                key: np.mean([covers(intervals[key], true) for intervals, _ in found])
                for key, true in truth.items()
            }
            text = " ".join(f"{key} {share:.2f}" for key, share in shares.items())
            mean = np.mean([share for key, share in shares.items() if key not in STEP])
            seconds = np.median([seconds for _, seconds in found])
            noisy.target(name, f"margins {mean:.3f} in {seconds:.2f} s: {text}", met=mean >= 0.9)
    tuning = Report("Margins 3: a PI on one_step's true plant, tuned to Ms 1.6")
    plant = rigs.one_step(np.random.default_rng(0)).plant
    tuned = dp.tune(plant, "pi", max_sensitivity=1.6)
    peak = margin_oracle.margins(plant * tuned.controller.to_control())["peak_sensitivity"]
    gain = tuned.parameters["ki"]
    tuning.target(
        "ki", f"{gain:.5f} (at least 0.0475), Ms {peak:.4f}", met=gain >= 0.0475 and peak <= 1.6
    )
    return not (exact.missed or noisy.missed or tuning.missed)


if __name__ == "__main__":
    sys.exit(not main())
