"""``dissipa demo``: gains from simulated records beside those of the models that made them."""

from __future__ import annotations

import argparse
import math
import textwrap

import numpy as np

import dissipa as dp
from dissipa._cli.arguments import Commands
from dissipa._cli.examples import Example, tracking, two_mass
from dissipa._cli.terminal import Exit, say

_HORIZONS = (1, 2, 10, 37, 300, 10**6, math.inf)
_TOLERANCE = 1e-6


def register(commands: Commands) -> None:
    """Add the sub-command."""
    summary = "the paper's two examples, from simulated records, beside the model-based gains"
    parser = commands.add_parser("demo", help=summary, description=f"Show {summary}.")
    parser.set_defaults(run=_run)


def _show(example: Example, generator: np.random.Generator) -> list[float]:
    """Print one example and return the relative differences of its gains."""
    # The record starts after a run-in, so the plant is not at rest.
    u = generator.standard_normal((2 * example.samples, example.plant.inputs))
    y = example.plant.simulate(u)
    plant = dp.DataPlant(u[example.samples :], y[example.samples :], dt=example.plant.dt)
    from_record = dp.mixed_sensitivity(plant, example.controller, **example.weights)
    from_model = dp.mixed_sensitivity(example.plant, example.controller, **example.weights)
    say(
        example.title,
        f"From {plant.samples} simulated samples: order {plant.order}, lag {plant.lag}.",
        "",
        f"{'horizon':>10}{'from the record':>19}{'from the model':>19}{'difference':>14}",
    )
    differences = []
    for horizon in _HORIZONS:
        found, known = dp.l2_gain(from_record, horizon).value, dp.l2_gain(from_model, horizon).value
        differences.append(abs(found - known) / known)
        say(f"{horizon:>10}{found:>19.10f}{known:>19.10f}{differences[-1]:>14.0e}")
    say("", *textwrap.wrap(example.remark, 88), "")
    return differences


def _run(_: argparse.Namespace) -> int:
    generator = np.random.default_rng(0)
    worst = np.max([_show(example, generator) for example in (tracking(), two_mass())])
    agree = worst <= _TOLERANCE
    say(
        f"Record and model {'agree' if agree else 'DISAGREE'}: the largest relative difference "
        f"is {worst:.0e}."
    )
    if agree:
        say("Next, on a record of your own: dissipa analyze --help")
    return Exit.DONE if agree else Exit.FAILED
