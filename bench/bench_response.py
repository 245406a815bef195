"""Plants from frequency responses, and figures within a band.

All is simulated but the mirror, which needs the public data in DISSIPA_REFERENCE_DATA.
"""

import argparse
import math
import multiprocessing
import os
import sys
import time
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The runs share the cores among themselves.

import numpy as np

import band_oracle
import dissipa as dp
import oracles
import response_rigs
import rigs
from timing import Report

UNSEEN = 1000  # Random plants from this seed on have never guided the fit.
PASSIVE = dp.Supply.passivity()


def peak_of(kind: str, seed: int) -> tuple[float, bool, bool, float]:
    """Return the relative error of Ms, whether it is covered and called stable, and the seconds."""
    warnings.simplefilter("ignore", dp.DataWarning)
    rng = np.random.default_rng(UNSEEN + seed)
    if kind == "motion_stage":
        rig, hertz, dt = response_rigs.stage()
    else:
        rig, hertz, dt = response_rigs.random_plant(kind, rng), np.geomspace(0.01, 45, 300), 0.01
    values = response_rigs.measured(rng, rig.plant, math.tau * dt * hertz)
    start = time.perf_counter()
    peak = dp.l2_gain(
        dp.mixed_sensitivity(dp.DataPlant.from_response(hertz, values, dt), rig.controller)
    )
    seconds, truth = time.perf_counter() - start, rigs.peak(rig)
    low, high = peak.interval
    return abs(peak.value / truth - 1), low <= truth <= high, peak.stable is True, seconds


def edge_covered(seed: int) -> bool:
    warnings.simplefilter("ignore", dp.DataWarning)
    angles = np.geomspace(0.01, 3, 200)
    values = response_rigs.measured(np.random.default_rng(seed), rigs.RESONANT, angles)
    verdict = dp.check_dissipativity(
        dp.DataPlant.from_response(angles, values, 1 / math.tau), PASSIVE
    )
    low, high = verdict.violation_intervals[0, 0]
    return low <= band_oracle.violations(oracles.matrices(rigs.RESONANT))[0, 0] <= high


def band_error(damping: float, seed: int) -> float:
    rng = np.random.default_rng(seed)
    system = band_oracle.random_system(rng, damping)
    model, band = dp.ss(*system), (rng.uniform(0, 0.7), rng.uniform(1.5, math.pi))
    found = {kind: dp.passivity_index(model, kind=kind, band=band) for kind in ("input", "output")}
    errors = [
        abs(result.value / band_oracle.worst(system, name, band) - 1)
        for name, result in {"gain": dp.l2_gain(model, band=band), **found}.items()
    ]
    edges, true = dp.check_dissipativity(model, PASSIVE).violations, band_oracle.violations(system)
    if edges.shape != true.shape:
        return math.inf
    return max(*errors, np.max(abs(edges - true) / (true + 1e-300), initial=0))


def mirror(folder: Path) -> bool:
    warnings.simplefilter("ignore", dp.DataWarning)
    report = Report("Response 3: the measured mirror's gain, in m/V")
    lines = response_rigs.mirror(folder)
    gains = []
    for name, build in {
        "from its response": lambda: dp.DataPlant.from_response(*lines, 1 / 6400),
        "from its samples": lambda: dp.DataPlant(*oracles.mirror_experiments(folder), dt=1 / 6400),
    }.items():
        start = time.perf_counter()
        gains.append(gain := dp.l2_gain(build()))
        text = "{:.4e} ({:.4e} to {:.4e}), {:.0f} s".format(
            gain.value, *gain.interval, time.perf_counter() - start
        )
        report.target(
            name, f"{text} (1.53e-4 within 3 %)", met=abs(gain.value / 1.53e-4 - 1) <= 0.03
        )
    lows, highs = zip(*(gain.interval for gain in gains), strict=True)
    report.target("both", "the intervals overlap", met=max(lows) < min(highs))
    return not report.missed


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    runs = range(parser.parse_args().runs)
    with multiprocessing.Pool() as pool:
        noisy = Report(f"Response 1: Ms under 2 % noise, {len(runs)} runs, 95 % intervals")
        for kind in ("motion_stage", *response_rigs.KINDS):
            errors, covered, stable, seconds = np.transpose(
                pool.starmap(peak_of, [(kind, k) for k in runs])
            )
            text = (
                f"cover {covered.mean():.3f}  stable {stable.mean():.2f}  "
                f"error {np.median(errors):.1e}, at most {errors.max():.1e}  "
                f"{np.median(seconds):.2f} s"
            )
            if kind == "motion_stage":
                noisy.target(kind, text, met=covered.mean() >= 0.9 and errors.max() <= 0.01)
            else:
                noisy.figure(kind, text)
        noisy.figure("an edge of a violation", f"cover {np.mean(pool.map(edge_covered, runs)):.3f}")
        exact = Report(f"Response 2: bands against a dense grid, {len(runs)} systems (within 1e-6)")
        for damping in (0.1, 1e-4):
            worst = max(pool.starmap(band_error, [(damping, seed) for seed in runs]))
            exact.target(f"damping {damping:g}", f"largest error {worst:.1e}", met=worst <= 1e-6)
    folder = os.environ.get("DISSIPA_REFERENCE_DATA")
    return (not folder or mirror(Path(folder))) and not (noisy.missed or exact.missed)


if __name__ == "__main__":
    sys.exit(not main())
