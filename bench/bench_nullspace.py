"""The banded constraints and their nullspace on the paper's second example."""

import resource
import sys

import numpy as np
import scipy.linalg

import dissipa as dp
import oracles
from checks import case_loop
from timing import Report, measure


def main() -> int:
    case = oracles.CASES["paper-two-mass"]
    loop = case_loop(case, dp.DataPlant(*oracles.case_record(case)))
    report = Report("Banded B and its nullspace, two-mass loop from a simulated record")

    def build(horizon: int) -> tuple[dp.Constraints, object]:
        con = dp.constraints(loop, horizon)
        return con, con.nullspace()

    short, _ = measure(lambda: build(10_000), 5)
    long, (con, basis) = measure(lambda: build(100_000), 3)
    coordinates = np.random.default_rng(0).standard_normal(basis.shape[1])
    v = basis @ coordinates
    z = oracles.simulate(oracles.case_truth(case), v[con.w])
    norm = np.linalg.norm
    errors = {
        "relative residual": norm(con.B @ v) / norm(v),
        "loss of orthonormality": norm(basis.T @ v - coordinates) / norm(coordinates),
        "distance from the true loop": norm(z - v[con.z]) / norm(z),
    }
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    report.figure("horizon 1e5", f"{long:.2f} s")
    report.target("peak memory of the process", f"{peak:.0f} MB (under 1000)", met=peak < 1000)
    for name, error in errors.items():
        report.target(name, f"{error:.1e} (under 1e-9)", met=error < 1e-9)
    report.target("horizon 1e5 over 1e4", f"{long / short:.1f} (at most 13)", met=long < 13 * short)

    con = dp.constraints(loop, 1000)
    ours, basis = measure(con.nullspace, 21)
    dense = con.B.toarray()
    theirs, reference = measure(lambda: scipy.linalg.null_space(dense), 1)
    v = basis @ coordinates[:1000]
    gap = norm(v - reference @ (reference.T @ v)) / norm(v)
    report.figure("horizon 1000", f"{ours * 1e3:.1f} ms; null_space {theirs:.1f} s")
    report.target("distance from its span", f"{gap:.1e} (under 1e-9)", met=gap < 1e-9)
    report.target("speed-up", f"{theirs / ours:.0f} (at least 200)", met=theirs >= 200 * ours)
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
