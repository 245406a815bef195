"""Reading a million rows of time and 4 channels, beside pandas.read_csv.

The target is at most twice the time of pandas. An argument sets another number of rows. Ten million
rows with ISO stamps must be read within 3 times the file's size, and in linear time and memory.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import dissipa as dp
from timing import Report, measure

# Run in a process of its own, whose peak of resident memory includes the interpreter's.
READ = """
import re, sys, time, dissipa
start = time.perf_counter()
record = dissipa.read_record(sys.argv[1])
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - start, 1024 * int(peak), len(record), record.dt)
"""


def stamped_cost(path: Path, millions: int) -> tuple[float, float, bool]:
    """Return the seconds and bytes that reading takes, and whether it was right."""
    values = np.random.default_rng(0).standard_normal((10**6, 2))
    cells = [f"Z,{u:.4f},{y:.4f}\n" for u, y in values.tolist()]
    with path.open("w") as file:
        file.write("time,u,y\n")
        for block in range(millions):
            stamps = np.datetime64("2024-01-05", "ms") + block * 10**6 + np.arange(10**6)
            file.writelines(map(str.__add__, stamps.astype(str).tolist(), cells))
    printed = subprocess.check_output([sys.executable, "-c", READ, path])
    seconds, peak, rows, dt = map(float, printed.split())
    return seconds, peak, (rows, dt) == (millions * 10**6, 0.001)


def long_log(report: Report, path: Path) -> None:
    (short, low, _), (long, high, right) = stamped_cost(path, 1), stamped_cost(path, 10)
    size = path.stat().st_size
    text = f"{long:.1f} s, {high / 1e6:.0f} MB, {high / size:.2f} times its {size / 1e6:.0f} MB"
    report.target("ten million ISO stamps", text, met=right and high <= 3 * size)
    text = f"{long / short:.1f} times the time, {high / low:.1f} times the memory"
    report.target("beside one million", text, met=max(long / short, high / low) <= 12)


def read_dated(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, parse_dates=["time"], date_format="%d.%m.%Y %H:%M:%S.%f")


def main(rows: int) -> bool:
    report = Report(f"Reading {rows} rows of time and 4 channels")
    values = np.random.default_rng(0).standard_normal((rows, 4)).round(6)
    seconds = pd.DataFrame(values, pd.Index(np.arange(rows) / 1000, name="time"), list("abcd"))
    dated = seconds.set_axis(pd.date_range("2024-01-05", periods=rows, freq="ms", name="time"))
    german = {"sep": ";", "decimal": ","}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "record.csv")
        for name, frame, form, reference in (
            ("plain", seconds, {}, pd.read_csv),
            ("decimal commas", seconds, german, partial(pd.read_csv, **german)),
            ("timestamps", dated, {"date_format": "%d.%m.%Y %H:%M:%S.%f"}, read_dated),
        ):
            frame.to_csv(path, **form)
            ours, record = measure(partial(dp.read_record, path), 3)
            theirs, _ = measure(partial(reference, path), 3)
            right = np.array_equal(record["d"], values[:, 3]) and record.dt == 0.001
            text = f"{ours:.3f} s, {ours / theirs:.2f} times pandas" + (
                "" if right else ", misread"
            )
            report.target(name, text, met=right and ours <= 2 * theirs)
        if sys.platform == "linux":
            long_log(report, path)
    return report.missed


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 10**6))
