"""The paper's rank figure: the fundamental lemma's condition against the extended state's.

The record is simulated, from a random plant with 2 inputs, 20 states, 3 outputs and lag 7.

    python examples/rank_figure.py rank.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import dissipa as dp

INPUTS, ORDER, OUTPUTS = 2, 20, 3
DEPTHS = range(1, 15)


def simulated_record() -> tuple[np.ndarray, np.ndarray]:
    """Return the response of a random stable plant to white noise."""
    rng = np.random.default_rng(0)
    A = 0.9 * np.linalg.qr(rng.standard_normal((ORDER, ORDER)))[0]
    plant = dp.ss(A, rng.standard_normal((ORDER, INPUTS)), rng.standard_normal((OUTPUTS, ORDER)), 0)
    u = rng.standard_normal((500, INPUTS))
    return u, plant.simulate(u)


def main() -> None:
    """Run both tests at each depth, and plot the rank found against the rank needed."""
    parser = argparse.ArgumentParser(description="Plot the paper's rank figure.")
    parser.add_argument("output", help="the image to write, such as rank.png")
    output = parser.parse_args().output

    u, y = simulated_record()
    plant = dp.DataPlant(u, y)
    tests = {
        "Fundamental lemma": [dp.fundamental_rank(u, y, L, order=plant.order) for L in DEPTHS],
        "Extended state": [dp.extended_state_rank(u, y, L) for L in DEPTHS],
    }

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (name, results) in zip(panels, tests.items(), strict=True):
        held = [L for L, result in zip(DEPTHS, results, strict=True) if result.holds]
        print(f"{name}: holds at depths {held}")
        axes.axvspan(held[0] - 0.5, held[-1] + 0.5, color="C2", alpha=0.12, label="condition holds")
        axes.axvline(plant.lag, color="gray", linestyle=":", label=f"lag {plant.lag}")
        axes.plot(DEPTHS, [result.needed for result in results], label="rank needed")
        axes.plot(DEPTHS, [result.found for result in results], "o", label="rank of the data")
        axes.set(title=name, xlabel="depth L", xlim=(DEPTHS[0] - 0.5, DEPTHS[-1] + 0.5))
    panels[0].set_ylabel("rank")
    panels[0].legend(loc="upper left")
    figure.savefig(output, dpi=150)


if __name__ == "__main__":
    main()
