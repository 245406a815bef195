"""Timing and reporting for the benchmarks. Run them with `make bench`."""

import os
import platform
import statistics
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


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
