"""The tightest cone of a random 2 x 2 system of order 6, from a simulated record."""

import math
import sys

import numpy as np

import dissipa as dp
import oracles
from timing import Report, measure


def main() -> int:
    report = Report("Tightest cone, 2 x 2, order 6, median of 3")
    rng = np.random.default_rng(0)
    A, B, C, D = system = oracles.random_system(rng, 6, 2, 2)
    plant = dp.DataPlant(*oracles.record(system, 1000, rng))
    seconds, cone = measure(lambda: dp.tightest_cone(plant, 1e4), repeats=3)
    report.target("horizon 1e4", f"{seconds:.2f} s (under 10)", met=seconds < 10)
    error = abs(cone.radius / dp.l2_gain(dp.ss(A, B, C, D - cone.center), 1e4).value - 1)
    report.target("radius against the true gain", f"{error:.1e} (under 1e-6)", met=error < 1e-6)
    for horizon in (1e12, math.inf):
        seconds, _ = measure(lambda horizon=horizon: dp.tightest_cone(plant, horizon), repeats=3)
        report.figure(f"horizon {horizon:g}", f"{seconds:.2f} s")
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
