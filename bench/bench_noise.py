"""Monte Carlo on simulated noisy records of 2000 samples.

Part 1: the error of the gain beside the Cramér-Rao bound.
Part 2: the coverage and width of 95 % intervals.
Part 3: the error beside that of N4SID, given the true order and feedthrough, on the same records.
"""

import argparse
import functools
import math
import multiprocessing
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The runs share the cores among themselves.

import numpy as np

import monte_carlo
import oracles
import peers
from timing import Report

CASES = (
    *("paper-siso", "paper-two-mass", "fourth-order", "mimo-loop", "unstable-plant"),
    *("integrator-weight", "fir", "wide", "cancellation", "zero-at-one"),
)
KINDS = ("white", "coloured", "process", "closed-loop")


def efficiency(study) -> bool:
    report = Report("Noise 1: RMS error of the gain of fourth-order at horizon 100")
    for decibels, bound in monte_carlo.CRAMER_RAO.items():
        rms = study("fourth-order", "white", decibels=decibels).rms
        text = f"{rms:.2e}, {rms / bound:.2f} x Cramér-Rao (at most 1.5)"
        report.target(f"white, {decibels} dB", text, met=rms <= 1.5 * bound)
    return report.missed


def intervals(study, pairs) -> bool:
    report = Report("Noise 2: 95 % intervals at horizon 100, 20 dB (cover >= 0.9, width <= 2)")
    for name, kind in pairs:
        found = study(name, kind, decibels=20)
        orders = " ".join(f"{order}:{runs}" for order, runs in sorted(found.orders.items()))
        report.target(
            f"{name}, {kind}",
            f"cover {found.coverage:.3f}  width {found.width:.2f}  rms {found.rms:.2e}  "
            f"orders {orders}  warned {found.warned}  {found.seconds:.2f} s",
            met=found.coverage >= 0.9 and found.width <= 2,
        )
    return report.missed


def n4sid_norm(name: str, kind: str, seed: int) -> float:
    case = oracles.CASES[name]
    systems = oracles.case_systems(case)
    A, _, _, D = systems["plant"]
    u, y = oracles.noisy_record(case, kind, seed)
    systems["plant"] = peers.n4sid(u, y, len(A), feedthrough=bool(D.any()))
    loop = oracles.mixed_sensitivity(**systems) if "controller" in systems else systems["plant"]
    return peers.peak_gain(loop)


def beside_n4sid(study, pairs, runs: int, each) -> bool:
    report = Report("Noise 3: RMS error of the H-infinity norm, 20 dB, beside N4SID")
    for name, kind in pairs:
        if oracles.spectral_radius(oracles.case_truth(oracles.CASES[name])) > 1 - 1e-9:
            report.figure(f"{name}, {kind}", "skipped: python-control takes no pole on the circle")
            continue
        ours = study(name, kind, decibels=20, horizon=math.inf).rms
        norms = np.array(list(each(functools.partial(n4sid_norm, name, kind), range(runs))))
        theirs = np.sqrt(np.mean((norms - monte_carlo.true_gain(name, math.inf)) ** 2))
        limit = 1 if kind == "closed-loop" else 1.2
        text = f"ours {ours:.2e}  N4SID {theirs:.2e}  ratio {ours / theirs:.2f} (under {limit})"
        report.target(f"{name}, {kind}", text, met=ours < limit * theirs)
    return report.missed


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--cases", nargs="+", choices=oracles.CASES, default=CASES, metavar="CASE")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--parts", nargs="+", type=int, choices=(1, 2, 3), default=(1, 2, 3))
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    pairs = [
        (name, kind)
        for name in options.cases
        for kind in oracles.noise_kinds(oracles.CASES[name])
        if kind in options.kinds
    ]
    missed = False
    with multiprocessing.Pool(options.jobs) as pool:
        study = functools.cache(
            functools.partial(monte_carlo.study, runs=options.runs, each=pool.map)
        )
        if 1 in options.parts:
            missed |= efficiency(study)
        if 2 in options.parts:
            missed |= intervals(study, pairs)
        if 3 in options.parts:
            missed |= beside_n4sid(study, pairs, options.runs, pool.map)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
