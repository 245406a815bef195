"""Reading a million rows of time and 4 channels, beside pandas.read_csv.

The target is at most twice the time of pandas. An argument sets another number of rows.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import dissipa as dp
from timing import Report, measure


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
    return report.missed


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 10**6))
