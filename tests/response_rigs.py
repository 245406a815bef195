"""Simulated frequency responses of the rigs' plants, and the mirror's measured one."""

import math

import control as ct
import numpy as np

import oracles
import rigs
from rigs import held, mode, s, tustin


def values_of(system, angles):
    """At rad/sample, as (lines, outputs, inputs)."""
    return np.moveaxis(ct.ss(system).horner(np.exp(1j * angles)), -1, 0)


def with_noise(rng, values, level):
    """Complex noise whose RMS size is `level`, a number or an array."""
    return values + level * (rng.standard_normal((*values.shape, 2)) @ [1, 1j]) / math.sqrt(2)


def measured(rng, plant, angles, share=0.02):
    values = values_of(plant, angles)
    return with_noise(rng, values, share * abs(values))


def stage():
    """The plant and controller of `motion_stage`, with 400 lines from 1 Hz to 2.4 kHz."""
    rig = rigs.motion_stage(np.random.default_rng(0))
    return rig, np.geomspace(1, 2400, 400), 2e-4


def random_plant(kind, rng):
    """A plant, and a controller under which it is stable. Both have a sample time of 0.01."""

    def spread():
        return 10 ** rng.uniform(-0.3, 0.3)

    def flexible(hertz):
        return rng.choice([-1, 1]) * spread() * mode(hertz * spread(), 0.02 * spread())

    delay, shape = int(rng.integers(4)), 1 + 1 / s
    if kind == "lags":
        plant = 1 / ((spread() * s + 1) * (0.2 * spread() * s + 1) * (0.05 * spread() * s + 1))
    elif kind == "dead time":
        plant, delay = 1 / ((spread() * s + 1) * (0.1 * s + 1)), int(rng.integers(20, 120))
    elif kind == "modes":
        plant, shape = mode(spread(), 0.1) + 0.1 * flexible(4) + 0.02 * flexible(15), 0.2 / s
    elif kind == "mass":
        plant, shape = 1 / s**2 + 3e-4 * flexible(8), 3 * (s + 1) / (s / 20 + 1)
    else:
        plant, shape = 1 / ((s - spread()) * (0.03 * s + 1)), 6 + 2 / s
    G = held(plant, 0.01, delay)
    for gain in 2.0 ** -np.arange(12):
        rig = rigs.Rig(None, None, G, tustin(gain * shape, 0.01))
        if rigs.peak(rig) < 3:
            return rig
    return random_plant(kind, rng)


KINDS = ("lags", "dead time", "modes", "mass", "unstable")


def mirror(reference_data):
    """The steering mirror's response, from the transforms of whole periods: Hz, and values."""
    us, ys = oracles.mirror_experiments(reference_data)
    period = len(us[0]) // 2
    U, Y = (np.fft.rfft(np.array(x)[:, period:], axis=1).transpose(1, 2, 0) for x in (us, ys))
    power = np.linalg.svd(U, compute_uv=False)[:, -1]
    (lines,) = np.nonzero(power > 0.1 * np.median(power))
    return lines * 6400 / period, Y[lines] @ np.linalg.pinv(U[lines])
