"""Many plants, sectors and structured disk margins. All is simulated."""

import math
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import control as ct
import numpy as np

import dissipa as dp
import rigs
import robust_oracle
from timing import Report

LOOPS = 30


def seconds_for(files: list[Path]) -> float:
    command = [sys.executable, "-m", "dissipa", "analyze", *files, "--each", "--inputs=1"]
    command += ["--outputs=2", "--dt=0.01", "--controller=pid(0.35, ki=1.6)"]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def many_plants() -> Report:
    report = Report("Robust 1: the five units")
    peaks = []
    for seed in range(5):
        units = rigs.five_units(np.random.default_rng(seed))
        tuned = dp.tune([dp.DataPlant(rig.u, rig.y) for rig in units], "pi", max_sensitivity=1.8)
        K = tuned.controller.to_control()
        peaks.append(max(rigs.peak(rig._replace(controller=K)) for rig in units))
    text = f"largest true Ms {min(peaks):.4f} to {max(peaks):.4f} (1.8 within 1 %)"
    report.target("a PI for all, 5 runs", text, met=max(peaks) <= 1.818)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{k}.txt") for k in range(100)]
        for k, file in enumerate(files):
            units = rigs.five_units(np.random.default_rng(k)) if k % 5 == 0 else units
            np.savetxt(file, np.column_stack([units[k % 5].u, units[k % 5].y]))
        one, hundred = np.median([seconds_for([file]) for file in files[:5]]), seconds_for(files)
    text = f"{hundred:.1f} s, {hundred / one:.0f} times one (at most 60)"
    report.target("100 files", text, met=hundred <= 60 * one)
    return report


def sectors() -> Report:
    report = Report(f"Robust 2: {LOOPS} random loops with one to three sectors")
    errors, shares, seconds = [], [], []
    for seed in range(LOOPS):
        rng = np.random.default_rng(seed)
        G, K, ends = robust_oracle.random_loop(rng, 1 + seed % 3)
        loop, start = robust_oracle.wired(G, K, ends), time.perf_counter()
        bound = dp.l2_gain(loop).value
        seconds.append(time.perf_counter() - start)
        errors.append(abs(bound / robust_oracle.lmi_bound(G, K, ends) - 1))
        w = dp.l2_gain(loop, 200).worst_case().w
        for level in np.geomspace(1e-3, 10, 5):
            shares += [
                robust_oracle.simulated_gain(G, K, f, w) / bound
                for f in robust_oracle.nonlinearities(ends, level)
            ]
    text = f"largest error {max(errors):.1e} (at most 1e-4), {np.median(seconds):.2f} s"
    report.target("against the LMI", text, met=max(errors) <= 1e-4)
    report.target("simulated, over the bound", f"at most {max(shares):.4f}", met=max(shares) <= 1)
    return report


def disks() -> Report:
    report = Report(f"Robust 3: {LOOPS} random loops with two to four channels")
    errors = []
    for seed in range(LOOPS):
        G, K, _ = robust_oracle.random_loop(np.random.default_rng(seed), 2 + seed % 3)
        theirs = ct.disk_margins(G * K, np.linspace(0, math.pi, 2000))[0]
        errors.append(abs(dp.disk_margin(G, K, structure="diagonal").value / theirs - 1))
    text = f"largest difference {max(errors):.1e} (at most 1e-3)"
    report.target("against python-control", text, met=max(errors) <= 1e-3)
    return report


if __name__ == "__main__":
    warnings.simplefilter("ignore", dp.DataWarning)
    sys.exit(sum(part().missed for part in (many_plants, sectors, disks)) > 0)
