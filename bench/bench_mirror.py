"""From the six measured training experiments of the CubeSpec steering mirror to its gain."""

import os
import sys
from pathlib import Path

import dissipa as dp
import oracles
from timing import Report, measure

PEAK = 1.53e-4  # Of the frequency response by FFT of whole periods, in m/V.


def main() -> int:
    report = Report("Steering mirror, 3 x 3, from the measured record to the gain at horizon 1e6")
    folder = os.environ.get("DISSIPA_REFERENCE_DATA")
    if not folder:
        report.figure("skipped", "DISSIPA_REFERENCE_DATA is not set")
        return 0
    us, ys = oracles.mirror_experiments(Path(folder))
    seconds, gain = measure(lambda: dp.l2_gain(dp.DataPlant(us, ys), 1e6).value, repeats=3)
    report.target("time, median of 3", f"{seconds:.1f} s (under 20)", met=seconds < 20)
    report.target("gain", f"{gain:.3e} (within 5 % of {PEAK:.2e})", met=abs(gain / PEAK - 1) < 0.05)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
