"""Random loops with sectors, their bound from a storage-function LMI, and their simulation."""

import math

import control as ct
import cvxpy as cp
import numpy as np
from scipy import linalg

import dissipa as dp


def random_loop(rng, size):
    """G, K and a sector for each input. Only K has a feedthrough, and a gain of 1 is stable."""
    while True:
        A = rng.standard_normal((3, 3))
        A *= rng.uniform(0.5, 0.9) / max(abs(np.linalg.eigvals(A)))
        G = ct.ss(A, rng.standard_normal((3, size)), rng.standard_normal((size, 3)), 0, True)
        K = ct.ss(
            0.5,
            rng.standard_normal((1, size)),
            rng.standard_normal((size, 1)),
            rng.standard_normal((size, size)),
            True,
        )
        K *= rng.uniform(0.3, 0.8) / ct.norm(G * K, "inf")
        sectors = [(rng.uniform(0, 0.7), 1.0) for _ in range(size)]
        if max(abs(ct.feedback(G * K, np.eye(size)).poles())) < 0.98:
            return G, K, sectors


def wired(G, K, sectors):
    """From r to e, in dissipa."""
    blocks = [(dp.Sector(*ends), f"c[{k}]", f"u[{k}]") for k, ends in enumerate(sectors)]
    return dp.interconnect([*blocks, (G, "u", "y"), (K, "e", "c"), "e = r - y"], "r", "e")


def _signals(G, K):
    """The next state, c, u, r and e, each as a map from [x; u; r]."""
    n, m, size = G.nstates, K.nstates, G.ninputs
    xg, xk, u, r = np.split(np.eye(n + m + 2 * size), [n, n + m, n + m + size])
    e = r - G.C @ xg
    return np.vstack([G.A @ xg + G.B @ u, K.A @ xk + K.B @ e]), K.C @ xk + K.D @ e, u, r, e


def lmi_bound(G, K, sectors, horizon=math.inf):
    """The least gain that multipliers prove: with a storage function, or over a short horizon."""
    after, c, u, r, e = _signals(G, K)
    states, square = len(after), cp.Variable()
    weights = cp.Variable(len(sectors), nonneg=True)
    form = square * (r.T @ r) - e.T @ e
    for k, (a, b) in enumerate(sectors):
        product = np.outer(u[k] - a * c[k], b * c[k] - u[k])
        form -= weights[k] * (product + product.T) / 2
    now = np.eye(states, len(u.T))
    if math.isinf(horizon):
        P = cp.Variable((states, states), PSD=True)
        whole = form + now.T @ P @ now - after.T @ P @ after
    else:
        free = len(u.T) - states
        x, whole = np.zeros((states, free * horizon)), 0
        for t in range(horizon):
            stacked = np.vstack([x, np.eye(free, free * horizon, free * t)])
            x, whole = after @ stacked, whole + stacked.T @ form @ stacked
    cp.Problem(cp.Minimize(square), [(whole + whole.T) / 2 >> 0]).solve(solver="SCS", eps=1e-9)
    return math.sqrt(square.value)


def simulated_gain(G, K, nonlinearity, reference):
    """The ratio of the norms of e and r, with u = nonlinearity(c)."""
    after, c, _, _, e = _signals(G, K)
    x, errors = np.zeros(len(after)), []
    for r in reference:
        signals = np.r_[x, 0 * r, r]
        errors.append(e @ signals)
        x = after @ np.r_[x, nonlinearity(c @ signals), r]
    return linalg.norm(errors) / linalg.norm(reference)


def nonlinearities(sectors, level):
    """A saturation and a dead zone, each with the slope that keeps it in the sectors."""
    a, b = np.transpose(sectors)
    return (
        lambda c: a * c + (b - a) * np.clip(c, -level, level),
        lambda c: b * c - (b - a) * np.clip(c, -level, level),
    )
