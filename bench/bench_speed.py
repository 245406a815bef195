"""dissipa beside the alternatives, on simulated records. Every timed result is checked too.

Arguments pick parts by name. The part `plot` draws the time against the horizon into docs/.
"""

import math
import subprocess
import sys
import tracemalloc
import warnings
from pathlib import Path

import control
import numpy as np

import dissipa as dp
import oracles
import peers
from dissipa import _core
from timing import Report, measure

FIRST = oracles.CASES["paper-siso"]
FLEXIBLE = oracles.CASES["flexible-2x2"]


def faster(report: Report, name: str, ours: float, theirs: float, factor: float) -> None:
    text = f"{ours * 1e3:.2f} ms against {theirs * 1e3:.2f} ms: {theirs / ours:.3g} x"
    report.target(name, f"{text} (at least {factor:.3g})", met=theirs >= factor * ours)


def accurate(report: Report, name: str, found: float, true: float, bound: float) -> None:
    error = abs(found / true - 1)
    report.target(f"  error of {name}", f"{error:.1e} (at most {bound:g})", met=error <= bound)


def first_example(u: np.ndarray, y: np.ndarray, horizon: int) -> float:
    loop = dp.mixed_sensitivity(dp.DataPlant(u, y), dp.tf(peers.NUM, peers.DEN))
    return dp.l2_gain(loop, horizon).value


def dense(report: Report) -> None:
    u, y = oracles.case_record(FIRST, samples=3009)
    true = oracles.gain(oracles.case_truth(FIRST), 1000)
    ours, gain = measure(lambda: first_example(u, y, 1000), 51)
    theirs, their_gain = measure(lambda: peers.dense_gain(u, y, 1000), 1)
    faster(report, "horizon 1000, dense method", ours, theirs, 1000)
    accurate(report, "dissipa", gain, true, 1e-9)
    accurate(report, "the dense method", their_gain, true, 1e-6)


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
    faster(report, f"horizon 100, LMI by {solver}", ours, runs[solver][0], 50)
    accurate(report, "dissipa", gain, true, 1e-9)
    accurate(report, solver, runs[solver][1], true, 1e-3)


def horizons(report: Report) -> None:
    case = oracles.CASES["order-20"]
    plant = dp.DataPlant(*oracles.case_record(case))
    model = control.ss(*oracles.case_truth(case), True)
    theirs, (norm, _) = measure(lambda: control.linfnorm(model), 201)
    runs = {
        h: measure(lambda h=h: dp.l2_gain(plant, h).value, 201) for h in (1e3, 1e6, 1e9, math.inf)
    }
    faster(report, "order 20, horizon 1e6, SLICOT", runs[1e6][0], theirs, 0.5)
    faster(report, "order 20, horizon inf, SLICOT", runs[math.inf][0], theirs, 1)
    faster(report, "horizon 1e9 against 1e3", runs[1e9][0], runs[1e3][0], 0.25)
    accurate(
        report, "horizon 1e3", runs[1e3][1], oracles.gain(oracles.case_truth(case), 1000), 1e-9
    )
    for horizon in (1e6, 1e9, math.inf):
        accurate(report, f"horizon {horizon:g}", runs[horizon][1], norm, 1e-9)


def peak_growth(set_up: str, work: str) -> float:
    """Return the megabytes that `work` adds to a new process, at its peak. Needs Linux."""
    script = f"""
import re, numpy as np, dissipa as dp
{set_up}
def status(field):
    return int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
open("/proc/self/clear_refs", "w").write("5")
before = status("VmRSS")
{work}
print((status("VmHWM") - before) / 1e3)
"""
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent))


def summary(report: Report) -> None:
    u, y = np.random.default_rng(0).standard_normal((2, 1_000_000, 2))
    ours, R = measure(lambda: _core.summary_factor([u], [y], 20), 9)
    H = np.asfortranarray(oracles.hankel(np.hstack([u, y]), 20))
    H -= H.mean(axis=0)
    theirs, reference = measure(lambda: np.linalg.qr(H, mode="r"), 1)
    faster(report, "summary on one thread, QR", ours, theirs, 30)
    accurate(
        report, "the least pivot", np.abs(np.diag(R)).min(), np.abs(np.diag(reference)).min(), 1e-12
    )
    # A product takes two fused multiply-adds and two additions.
    rate = 4 * len(u) * 4 * 80 / ours
    report.figure(f"  {_core.kernels()[-1]} operations", f"{rate / 1e9:.1f} G a second")
    grown = peak_growth(
        "u, y = np.random.default_rng(0).standard_normal((2, 10**6, 2))",
        "dp._core.summary_factor([u], [y], 20)",
    )
    report.target("  memory beyond the record", f"{grown:.1f} MB (under 10)", met=grown < 10)


def flexible_record(samples: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    u = rng.standard_normal((samples, 2))
    y = dp.ss(*oracles.case_truth(FLEXIBLE)).simulate(u)
    return u, y + 0.01 * y.std(axis=0) * rng.standard_normal(y.shape)


def noisy_gain(u: np.ndarray, y: np.ndarray) -> float:
    return dp.l2_gain(dp.DataPlant(u, y), math.inf).value


def n4sid_gain(u: np.ndarray, y: np.ndarray) -> float:
    return peers.peak_gain(peers.n4sid(u, y, 10, feedthrough=False))


def noisy(report: Report) -> None:
    n4sid_gain(*flexible_record(1000, 0))
    records = [flexible_record(100_000, seed) for seed in range(3)]
    runs = np.array(
        [[measure(lambda f=f, r=r: f(*r), 1) for r in records] for f in (noisy_gain, n4sid_gain)]
    )
    ours, theirs = np.median(runs[:, :, 0], axis=1)
    faster(report, "1e5 noisy samples, N4SID", ours, theirs, 5)
    errors = np.sqrt(np.mean((runs[:, :, 1] / FLEXIBLE["gain"]["inf"] - 1) ** 2, axis=1))
    report.target(
        "  RMS error of 3", "{:.1e} against {:.1e}".format(*errors), met=errors[0] <= errors[1]
    )
    mine = peak_growth("from bench_speed import *; r = flexible_record(10**5, 0)", "noisy_gain(*r)")
    tracemalloc.start()  # NumPy's arrays alone, which flatters the peer.
    n4sid_gain(*records[0])
    other = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    report.target(
        "  memory", f"{mine:.0f} MB against {other:.0f} MB (a third)", met=3 * mine <= other
    )
    record = flexible_record(1_000_000, 0)
    longer, gain = measure(lambda: noisy_gain(*record), 1)
    faster(report, "1e6 samples against 1e5", longer, ours, 1 / 11)
    accurate(report, "1e6 samples", gain, FLEXIBLE["gain"]["inf"], 1e-3)


def imports(report: Report) -> None:
    def seconds(module: str) -> float:
        script = (
            f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
        )
        runs = [float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(7)]
        return float(np.median(runs))

    faster(report, "import, scipy.linalg", seconds("dissipa"), seconds("scipy.linalg"), 1 / 1.5)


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
    usual = [dense, lmi, horizons, summary, noisy, imports]
    parts = {part.__name__: part for part in (*usual, plot)}
    report = Report("Side by side")
    for part in [parts[name] for name in sys.argv[1:]] or usual:
        part(report)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
