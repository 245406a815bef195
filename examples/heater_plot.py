"""The README's picture: a PI controller on the simulated step test in heater.csv.

python examples/heater_plot.py docs/heater.png
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import dissipa as dp

plant = dp.DataPlant.from_file(Path(__file__).with_name("heater.csv"), "Q1", "T1")
K = dp.pid(4, ti=120)
margins = dp.margins(plant, K)

figure = Figure(figsize=(11, 3.9), layout="constrained")
bode, nyquist, step = figure.subplots(1, 3)
margins.plot(bode, kind="bode")
margins.plot(nyquist, max_sensitivity=2)
dp.step_response(dp.mixed_sensitivity(plant, K, wt=1)).plot(step)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "heater.png", dpi=90)
