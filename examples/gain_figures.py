"""Draw the paper's two figures of gain against depth, from simulated records.

Usage: python examples/gain_figures.py OUTPUT.png
"""

import argparse
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import dissipa as dp
from dissipa._cli.examples import Example, tracking, two_mass


def gain_from_record(loop: dp.Loop, horizon: int) -> float:
    """Return the least gamma with gamma^2 W'W - Z'Z >= 0 on the nullspace of the paper's B."""
    constraints = dp.constraints(loop, horizon, form="hankel")
    nullspace = constraints.nullspace()
    basis = nullspace @ np.eye(nullspace.shape[1])
    W, Z = basis[constraints.w.ravel()], basis[constraints.z.ravel()]
    # W has full row rank and Z vanishes where W does, so the LMI bounds the norm of Z pinv(W).
    return float(np.linalg.norm(Z @ np.linalg.pinv(W), 2))


def draw(axes: Axes, example: Example, rest: int, deepest: int) -> None:
    """Plot the gain at each depth L, which is the horizon L - rest."""
    u = np.random.default_rng(0).standard_normal(example.samples)
    plant = dp.DataPlant(u, example.plant.simulate(u))
    measured = dp.mixed_sensitivity(plant, example.controller, **example.weights)
    modelled = dp.mixed_sensitivity(example.plant, example.controller, **example.weights)
    horizons = np.arange(1, deepest - rest + 1)
    from_record = np.array([gain_from_record(measured, horizon) for horizon in horizons])
    from_model = dp.gain_curve(modelled, horizons).values
    limit = dp.l2_gain(modelled, math.inf).value

    axes.plot(horizons + rest, from_record, "o", fillstyle="none", label="data-driven LMI")
    axes.plot(horizons + rest, from_model, label="model-based")
    axes.axhline(limit, color="gray", linestyle="--", label=f"$H_\\infty$ norm {limit:.4f}")
    axes.set_title(example.title, fontsize="medium")
    axes.set(xlabel=f"depth $L$, with $\\nu = {rest}$", ylabel="finite-horizon $\\ell_2$ gain")
    axes.legend(loc="lower right")
    difference = np.abs(from_record / from_model - 1).max()
    print(f"{example.title}\n  largest relative difference: {difference:.1e}")


def main() -> None:
    """Write the figure to the path on the command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", help="the image file to write")
    output = parser.parse_args().output
    figure = Figure(figsize=(8, 7), layout="constrained")
    top, bottom = figure.subplots(2)
    draw(top, tracking(), rest=3, deepest=40)
    draw(bottom, two_mass(), rest=15, deepest=60)
    figure.savefig(output, dpi=120)


if __name__ == "__main__":
    main()
