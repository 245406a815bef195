"""dissipa beside the alternatives, on simulated records. Every timed result is checked too.

Arguments pick parts by name. The part `plot` draws the time against the horizon into docs/.
"""

import math
import subprocess
import sys
import warnings
from pathlib import Path

import control
import numpy as np

import dissipa as dp
import oracles
import peers
from dissipa import _core
from timing import Report, measure, peak_growth

FIRST = oracles.CASES["paper-siso"]


def first_example(u: np.ndarray, y: np.ndarray, horizon: int) -> float:
    loop = dp.mixed_sensitivity(dp.DataPlant(u, y), dp.tf(peers.NUM, peers.DEN))
    return dp.l2_gain(loop, horizon).value


def dense(report: Report) -> None:
    u, y = oracles.case_record(FIRST, samples=3009)
    true = oracles.gain(oracles.case_truth(FIRST), 1000)
    ours, gain = measure(lambda: first_example(u, y, 1000), 51)
    theirs, their_gain = measure(lambda: peers.dense_gain(u, y, 1000), 1)
    report.faster("horizon 1000, dense method", ours, theirs, 1000)
    report.accurate("dissipa", gain, true, 1e-9)
    report.accurate("the dense method", their_gain, true, 1e-6)


def lmi(report: Report) -> None:
    u, y = oracles.case_record(FIRST, samples=3009)
    true = oracles.gain(oracles.case_truth(FIRST), 100)
    ours, gain = measure(lambda: first_example(u, y, 100), 51)
    # The peer gets only the samples that it needs, which is quicker for it.
    runs = {}
    for solver in ("SCS", "CLARABEL"):
        peers.lmi_gain(u[:40], y[:40], 5, solver)
        runs[solver] = measure(lambda s=solver: peers.lmi_gain(u[:309], y[:309], 100, s), 1)
    solver = min(runs, key=runs.get)
    report.faster(f"horizon 100, LMI by {solver}", ours, runs[solver][0], 50)
    report.accurate("dissipa", gain, true, 1e-9)
    report.accurate(solver, runs[solver][1], true, 1e-3)


def horizons(report: Report) -> None:
    case = oracles.CASES["order-20"]
    plant = dp.DataPlant(*oracles.case_record(case))
    model = control.ss(*oracles.case_truth(case), True)
    theirs, (norm, _) = measure(lambda: control.linfnorm(model), 201)
    runs = {
        h: measure(lambda h=h: dp.l2_gain(plant, h).value, 201) for h in (1e3, 1e6, 1e9, math.inf)
    }
    report.faster("order 20, horizon 1e6, SLICOT", runs[1e6][0], theirs, 0.5)
    report.faster("order 20, horizon inf, SLICOT", runs[math.inf][0], theirs, 1)
    report.faster("horizon 1e9 against 1e3", runs[1e9][0], runs[1e3][0], 0.25)
    report.accurate("horizon 1e3", runs[1e3][1], oracles.gain(oracles.case_truth(case), 1000), 1e-9)
    for horizon in (1e6, 1e9, math.inf):
        report.accurate(f"horizon {horizon:g}", runs[horizon][1], norm, 1e-9)


def large_model(report: Report) -> None:
    rng = np.random.default_rng(0)
    A, B, C = (rng.standard_normal(shape) for shape in [(200, 200), (200, 2), (2, 200)])
    A *= 0.95 / np.abs(np.linalg.eigvals(A)).max()
    matrices = A, B, C, np.zeros((2, 2))
    theirs, norm = measure(lambda: peers.peak_gain(matrices), 5)
    ours, gain = measure(lambda: dp.l2_gain(dp.ss(*matrices), 1e9).value, 5)
    report.faster("order 200, horizon 1e9, SLICOT", ours, theirs, 3)
    report.accurate("that gain", gain, norm, 1e-9)


def summary(report: Report) -> None:
    u, y = np.random.default_rng(0).standard_normal((2, 1_000_000, 2))
    ours, R = measure(lambda: _core.summary_factor([u], [y], 20), 9)
    H = np.asfortranarray(oracles.hankel(np.hstack([u, y]), 20))
    H -= H.mean(axis=0)
    theirs, reference = measure(lambda: np.linalg.qr(H, mode="r"), 1)
    report.faster("summary on one thread, QR", ours, theirs, 30)
    report.accurate(
        "the least pivot", np.abs(np.diag(R)).min(), np.abs(np.diag(reference)).min(), 1e-12
    )
    # A product takes two fused multiply-adds and two additions.
    rate = 4 * len(u) * 4 * 80 / ours
    report.figure(f"  {_core.kernels()[-1]} operations", f"{rate / 1e9:.1f} G a second")
    grown = peak_growth(
        "u, y = np.random.default_rng(0).standard_normal((2, 10**6, 2))",
        "dp._core.summary_factor([u], [y], 20)",
    )
    report.target("  memory beyond the record", f"{grown:.1f} MB (under 10)", met=grown < 10)


def imports(report: Report) -> None:
    def seconds(module: str) -> float:
        script = (
            f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
        )
        runs = [float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(7)]
        return float(np.median(runs))

    report.faster("import, scipy.linalg", seconds("dissipa"), seconds("scipy.linalg"), 1 / 1.5)


def plot(report: Report) -> None:
    from matplotlib.figure import Figure

    u, y = oracles.case_record(FIRST, samples=3009)
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    long, short = [10**k for k in range(1, 13)], [10, 30, 100, 300]
    ours = [measure(lambda h=h: first_example(u, y, h), 21)[0] for h in long]
    cut = [(u[: 3 * h + 9], y[: 3 * h + 9], h) for h in short]
    theirs = [measure(lambda a=a: peers.dense_gain(*a), 3)[0] for a in cut]
    axes.loglog(long, ours, "o-", label="dissipa")
    axes.loglog(short, theirs, "s-", label="the paper's dense method")
    axes.set(xlabel="horizon (samples)", ylabel="record to gain (s)", title="Example 1, simulated")
    axes.legend()
    figure.savefig(Path(__file__).parents[1] / "docs" / "horizon-time.png", dpi=90)
    report.figure("plot", "docs/horizon-time.png")


def main() -> int:
    warnings.simplefilter("ignore")
    usual = [dense, lmi, horizons, large_model, summary, imports]
    parts = {part.__name__: part for part in (*usual, plot)}
    report = Report("Side by side")
    for part in [parts[name] for name in sys.argv[1:]] or usual:
        part(report)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
