"""Margins from python-control's frequency response on a dense grid, and random loops for them."""

import math

import control as ct
import numpy as np
from scipy.optimize import brentq

from rigs import held, mode, s, tustin

GRID = np.union1d(np.geomspace(1e-6, math.pi, 20000), np.linspace(1e-3, math.pi, 20000))[:-1]


def response_of(system):
    """A function of rad/sample."""
    system = ct.ss(system)
    return lambda w: system.horner(np.exp(1j * np.atleast_1d(w)))[0, 0]


def _roots(function, values):
    (at,) = np.nonzero(np.diff(np.signbit(values)))
    return [brentq(lambda w: function(w)[0], GRID[k], GRID[k + 1], xtol=1e-15) for k in at]


def margins(loop, dt=None):
    """Those of a stable closed loop around the open one, in factors, degrees, seconds and Hz."""
    L = response_of(loop)
    dense = L(GRID)
    points = [L(w)[0] for w in _roots(lambda w: L(w).imag, dense.imag)] + [L(math.pi)[0]]
    if abs(abs(L(1e-9)[0] / dense[0]) - 1) < 0.1:
        points.append(L(1e-9)[0])
    factors = [-1 / p.real for p in points if 1e-8 < -p.real < 1e8 and abs(p.imag) < -p.real]
    crossovers = _roots(lambda w: abs(L(w)) - 1, abs(dense) - 1)
    lags = [math.pi + np.angle(L(w)[0]) for w in crossovers]
    angles = [min(lag, math.tau - lag) for lag in lags]
    steady = 10 ** (-3 / 20) / abs(1 + 1 / L(1e-10)[0])
    falls = _roots(lambda w: 1 / abs(1 + 1 / L(w)) - steady, 1 / abs(1 + 1 / dense) - steady)
    top = int(np.argmin(abs(1 + dense)))
    near = np.linspace(GRID[max(top - 1, 0)], GRID[min(top + 1, len(GRID) - 1)], 200)
    hertz = 1 / (math.tau * dt) if dt else 1
    return {
        "peak_sensitivity": 1 / min(abs(1 + L(near))),
        "gain_margin": min((k for k in factors if k > 1), default=math.inf),
        "lower_gain_margin": max((k for k in factors if k < 1), default=0),
        "phase_margin": math.degrees(min(angles, default=math.inf)),
        "delay_margin": (dt or 1) * min(np.divide(lags, crossovers), default=math.inf),
        "crossover": hertz * crossovers[int(np.argmin(angles))] if crossovers else None,
        "bandwidth": hertz * falls[0] if falls else math.inf,
    }


def _plant_and_shape(kind, rng):
    def spread():
        return 10 ** rng.uniform(-0.5, 0.5)

    if kind == "lags":
        return 1 / ((spread() * s + 1) * (0.2 * spread() * s + 1)), 1 + spread() / s
    if kind == "resonant":
        modes = mode(spread(), 0.01 * spread()) + rng.normal() * mode(4 * spread(), 0.02)
        return modes, (1 + 3 / s) / (s / 3 + 1)
    if kind == "integrating":
        flexible = rng.normal() * 1e-3 * mode(3 * spread(), 0.01)
        return 1 / s**2 + flexible, (s + spread()) / (s / 20 + 1)
    if kind == "conditional":
        return 1 / s**2, (s + spread()) * (1 + 0.3 * spread() / s) / (s / 30 + 1)
    return 1 / ((s - spread()) * (0.03 * s + 1)), 1 + 0.3 * spread() / s


KINDS = ("lags", "resonant", "integrating", "conditional", "unstable")


def random_loop(kind, rng):
    """A plant and a controller whose loop is stable."""
    while True:
        plant, shape = _plant_and_shape(kind, rng)
        dt = 10 ** rng.uniform(-2.5, -1.5)
        G, K = held(plant, dt, int(rng.integers(4))), tustin(10 ** rng.uniform(-1, 1) * shape, dt)
        if max(abs(ct.feedback(G * K).poles())) < 1 - 1e-5:
            return G, K
