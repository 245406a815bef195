"""The README's plot: a loop's gain against the horizon, from a simulated noisy record.

python examples/gain_plot.py docs/gain.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import dissipa as dp


def main() -> None:
    """Simulate the record, close the loop and draw its gain."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", help="the image to write")
    output = parser.parse_args().output

    u, noise = np.random.default_rng(0).standard_normal((2, 1000, 1))
    y = dp.tf([0.1, 0.08], [1, -1.5, 0.7]).simulate(u) + 0.3 * noise
    loop = dp.mixed_sensitivity(dp.DataPlant(u, y), dp.tf([0.3, -0.2], [1, -1]))
    curve = dp.gain_curve(loop, [1, 2, 5, 10, 20, 50, 100, 1000])

    figure = Figure(figsize=(6.4, 2.6), layout="constrained")
    curve.plot(figure.add_subplot(), max_gain=1.5)
    figure.savefig(output, dpi=100)


if __name__ == "__main__":
    main()
