"""Speed on the records that labs have: noisy, short or delayed. Every timed result is checked too.

Arguments pick parts by name. `measured` builds the first release beside this one, and needs the
folder of public data in DISSIPA_REFERENCE_DATA.
"""

import math
import os
import pickle
import shutil
import subprocess
import sys
import sysconfig
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import dissipa as dp
import oracles
import peers
import rig_study
import rigs
from dissipa import _core
from timing import Report, measure, peak_growth

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "ff495cb"
RECORDS = 5  # Of each kind. The time of a search varies from one to the next.

Record = tuple[np.ndarray, np.ndarray]


def plant_of(case: str) -> tuple[np.ndarray, ...]:
    return oracles.case_systems(oracles.CASES[case])["plant"]


def noisy_record(case: str, samples: int, seed: int) -> Record:
    """Return a simulated record with 1 % noise."""
    rng = np.random.default_rng(seed)
    plant = dp.ss(*plant_of(case))
    u = rng.standard_normal((samples, plant.inputs))
    y = plant.simulate(u)
    return u, y + 0.01 * y.std(axis=0) * rng.standard_normal(y.shape)


def our_gain(u: np.ndarray, y: np.ndarray) -> dp.GainResult:
    return dp.l2_gain(dp.DataPlant(u, y), math.inf)


def their_gain(case: str, u: np.ndarray, y: np.ndarray) -> float:
    A, _, _, D = plant_of(case)
    return peers.peak_gain(peers.n4sid(u, y, len(A), feedthrough=bool(D.any())))


def noisy(report: Report) -> None:
    for case, samples, factor in [
        ("fourth-order", 2000, 2),
        ("fourth-order", 20_000, 4),
        ("flexible-2x2", 10_000, 1),
        ("flexible-2x2", 100_000, 8),
    ]:
        true = peers.peak_gain(plant_of(case))
        records = [noisy_record(case, samples, seed) for seed in range(RECORDS)]
        their_gain(case, *noisy_record(case, 1000, 0))
        repeats = 5 if samples < 10**5 else 1
        theirs = [measure(partial(their_gain, case, *record), repeats) for record in records]
        time.sleep(1)  # The peer's BLAS threads spin on for a while.
        peer = np.median([taken for taken, _ in theirs])
        for kernels in _core.kernels()[1:] or _core.kernels():  # They end on the best.
            _core.cap_kernels(kernels)
            ours = [measure(partial(our_gain, *record), 5) for record in records]
            seconds = np.median([taken for taken, _ in ours])
            report.faster(f"{case}, {samples}, {kernels}", seconds, peer, factor)
        gains = np.array([[gain.value for _, gain in ours], [gain for _, gain in theirs]])
        errors = np.sqrt(np.mean((gains / true - 1) ** 2, axis=1))
        report.target(
            "  RMS error", "{:.1e} against {:.1e}".format(*errors), met=errors[0] <= 1.5 * errors[1]
        )
        covered = sum(gain.interval[0] <= true <= gain.interval[1] for _, gain in ours)
        report.target("  covered", f"{covered} of {RECORDS}", met=covered >= RECORDS - 1)


def long(report: Report) -> None:
    case = "flexible-2x2"
    grown = [
        peak_growth(f"from bench_lab import *; r = noisy_record({case!r}, {n}, 0)", "our_gain(*r)")
        for n in (10**5, 10**6, 4 * 10**6)
    ]
    record = noisy_record(case, 10**5, 0)
    tracemalloc.start()  # NumPy's arrays alone, which flatters the peer.
    their_gain(case, *record)
    other = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    text = f"{grown[0]:.0f} MB against {other:.0f} MB (a third)"
    report.target("memory at 1e5 samples, N4SID", text, met=3 * grown[0] <= other)
    text = f"{grown[1]:.0f} MB and {grown[2]:.0f} MB (no more than at 1e5)"
    report.target("  at 1e6 and 4e6", text, met=max(grown[1:]) <= grown[0])
    shorter, _ = measure(lambda: our_gain(*record), 3)
    record = noisy_record(case, 10**6, 0)
    longer, gain = measure(lambda: our_gain(*record), 1)
    report.faster("1e6 samples against 1e5", longer, shorter, 1 / 11)
    report.accurate("1e6 samples", gain.value, oracles.CASES[case]["gain"]["inf"], 1e-3)


def dead_time(report: Report) -> None:
    shift, horizon = 148, 1000
    rig = rigs.long_dead_time(np.random.default_rng(0))
    late, prompt = dp.DataPlant(rig.u, rig.y), dp.DataPlant(rig.u[:-shift], rig.y[shift:])
    ours, gain = measure(lambda: dp.l2_gain(late, horizon), 5)
    shifted, _ = measure(lambda: dp.l2_gain(prompt, horizon), 21)
    report.faster("dead time, against none", ours, shifted, 1 / 100)
    report.accurate(
        "its gain", gain.value, oracles.gain(oracles.matrices(late.model), horizon), 1e-9
    )
    low, high = gain.interval
    true = oracles.gain(oracles.matrices(rig.plant), horizon)
    report.target("  interval", f"{low:.4f} to {high:.4f}, of {true:.4f}", met=low <= true <= high)


def first_release() -> Path:
    """Return a folder with the first release's package, which is built once."""
    source, package = ROOT / "build" / "release-source", ROOT / "build" / "release"
    if not package.exists():
        archive = source.with_suffix(".tar")
        subprocess.run(["git", "archive", "-o", archive, FIRST_RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, source)
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        subprocess.run([*install, "--target", package, source], check=True)
    return package


def answers(data: Path, package: Path | None = None) -> list[tuple[rig_study.Run, float]]:
    """Answer the measured records in a new process, each with its seconds of processor time."""
    script = f"""
import pickle, pathlib, sys, time, rig_study
data = pathlib.Path({str(data)!r})
def timed(question):
    start = time.process_time()
    return rig_study.run_measured(data, question), time.process_time() - start
pickle.dump([timed(question) for question in rig_study.questions(data)], sys.stdout.buffer)
"""
    folders = [ROOT / "tests", *([package, sysconfig.get_path("platlib")] if package else [])]
    # Without the site's hooks, the editable package does not hide the other one.
    command = [sys.executable, *(["-S"] if package else []), "-c", script]
    settings = {"PYTHONPATH": os.pathsep.join(map(str, folders)), "OPENBLAS_NUM_THREADS": "1"}
    return pickle.loads(subprocess.check_output(command, env=os.environ | settings))


def measured(report: Report) -> None:
    data = Path(os.environ.get("DISSIPA_REFERENCE_DATA", ROOT / "none")).resolve()
    questions = rig_study.questions(data)
    if not questions:
        report.figure("skipped", "DISSIPA_REFERENCE_DATA does not name the folder of public data")
        return
    now, then = answers(data), answers(data, first_release())
    for question, (ours, used), (theirs, before) in zip(questions, now, then, strict=True):
        past = "honest" if rig_study.honest(theirs, question) else "wrong"
        report.target(
            question["file"],
            f"{used:.2f} s; the release {before:.2f} s, " + ("refused" if theirs.refused else past),
            met=(rig_study.useful if question["clear"] else rig_study.honest)(ours, question),
        )
    totals = [sum(used for _, used in runs) for runs in (now, then)]
    report.faster("processor time, the first release", *totals, 3)
    totals = [sum(run.seconds for run, _ in runs) for runs in (now, then)]
    report.figure("  by the clock", "{:.2f} s against {:.2f} s".format(*totals))


def main() -> int:
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (noisy, long, dead_time, measured)}
    report = Report("Records from a lab")
    for name in sys.argv[1:] or parts:
        parts[name](report)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
