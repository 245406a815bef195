"""Timing and reporting for the benchmarks. Run them with `make bench`."""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def measure(work: Callable[[], T], repeats: int) -> tuple[float, T]:
    """Return the median seconds of `repeats` calls, and the last call's result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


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
    folders = [Path(__file__).parent, Path(__file__).parents[1] / "tests"]
    settings = {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    return float(subprocess.check_output([sys.executable, "-c", script], env=os.environ | settings))


class Report:
    """Prints a benchmark's figures with the hardware, and remembers whether its targets hold."""

    def __init__(self, title: str) -> None:
        self.missed = False
        print(f"\n{title}\n{_processor()}, {os.cpu_count()} cores, {platform.system()}")

    def figure(self, name: str, text: str) -> None:
        """Print one figure."""
        print(f"  {name:<34}{text}")

    def target(self, name: str, text: str, *, met: bool) -> None:
        """Print one figure with its verdict."""
        self.missed |= not met
        self.figure(name, f"{text}  {'met' if met else 'MISSED'}")

    def faster(self, name: str, ours: float, theirs: float, factor: float) -> None:
        """Print two times, of which ours has to be shorter by that factor."""
        text = f"{ours * 1e3:.2f} ms against {theirs * 1e3:.2f} ms: {theirs / ours:.3g} x"
        self.target(name, f"{text} (at least {factor:.3g})", met=theirs >= factor * ours)

    def accurate(self, name: str, found: float, true: float, bound: float) -> None:
        """Print a relative error, which may not exceed the bound."""
        error = abs(found / true - 1)
        self.target(f"  error of {name}", f"{error:.1e} (at most {bound:g})", met=error <= bound)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
