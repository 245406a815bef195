"""Gains from many simulated noisy records of a case, beside the true one."""

import time
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

import dissipa as dp
import oracles
from checks import case_loop

HORIZON = 100
# On the gain of fourth-order, for 2000 samples with white output noise, by decibels.
CRAMER_RAO = {20: 2.2e-3, 40: 2.2e-4}


@dataclass(frozen=True)
class Study:
    rms: float
    hits: np.ndarray  # Whether each run's interval covers the truth.
    width: float  # The median interval over the 3.92 RMS errors that 95 % need.
    orders: Counter
    warned: int
    seconds: float  # For one run.

    @property
    def coverage(self):
        return self.hits.mean()


def _run(name, kind, decibels, horizon, seed):
    case = oracles.CASES[name]
    u, y = oracles.noisy_record(case, kind, seed, decibels=decibels)
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dp.DataWarning)
        plant = dp.DataPlant(u, y)
        gain = dp.l2_gain(case_loop(case, plant), horizon)
    return gain.value, *gain.interval, plant.order, bool(gain.warnings), time.perf_counter() - start


def true_gain(name, horizon=HORIZON):
    return oracles.gain(oracles.case_truth(oracles.CASES[name]), horizon)


def study(name, kind, runs, decibels=20, horizon=HORIZON, each=map):
    """Analyse the records of seeds 0 to runs - 1. `each` may be a pool's map."""
    rows = list(each(partial(_run, name, kind, decibels, horizon), range(runs)))
    values, lows, highs, orders, warned, seconds = np.transpose(rows)
    truth = true_gain(name, horizon)
    rms = np.sqrt(np.mean((values - truth) ** 2))
    return Study(
        rms=rms,
        hits=(lows <= truth) & (truth <= highs),
        width=np.median(highs - lows) / (3.92 * rms),
        orders=Counter(orders.astype(int).tolist()),
        warned=int(warned.sum()),
        seconds=seconds.mean(),
    )
