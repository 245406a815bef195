"""Figures within a band, and the edges of violations, from a dense grid of a modal system."""

import math

import numpy as np
from scipy import linalg, optimize


def random_system(rng, damping):
    """Matrices with two or three channels, and with one mode of this damping among four."""
    size, blocks = int(rng.integers(2, 4)), []
    for ratio in (damping, *rng.uniform(0.03, 0.7, 3)):
        pole = np.exp(rng.uniform(0.05, 2.5) * (-ratio + 1j))
        blocks.append([[pole.real, pole.imag], [-pole.imag, pole.real]])
    A = linalg.block_diag(*blocks)
    widths = np.sqrt(1 - np.hypot(A.diagonal(), A.sum(axis=1) - A.diagonal()))
    B, C = widths[:, None] * rng.standard_normal((8, size)), widths * rng.standard_normal((size, 8))
    mixing = rng.standard_normal((8, 8)) + 3 * np.eye(8)
    back = np.linalg.inv(mixing)
    return (
        mixing @ A @ back,
        mixing @ B,
        C @ back,
        2 * np.eye(size) + rng.standard_normal((size, size)) / 3,
    )


def _least(matrices):
    return np.linalg.eigvalsh(matrices + matrices.conj().swapaxes(1, 2))[:, 0] / 2


FIGURES = {
    "gain": lambda G: -np.linalg.norm(G, 2, axis=(1, 2)),
    "input": _least,
    "output": lambda G: _least(np.linalg.inv(G)),
}


def _curve(system, name, band):
    A, B, C, D = system
    poles, V = np.linalg.eig(A)
    left, right = C @ V, np.linalg.solve(V, B)

    def figure(w):
        modes = 1 / (np.exp(1j * np.atleast_1d(w))[:, None] - poles)
        return FIGURES[name](D + (left * modes[:, None, :]) @ right)

    roots = np.r_[poles, np.linalg.eigvals(A - B @ np.linalg.pinv(D) @ C)]
    near = np.angle(roots) + np.outer(np.tan(np.linspace(-1.55, 1.55, 801)), 1 - abs(roots))
    grid = np.union1d(np.linspace(*band, 8001), near[(band[0] < near) & (near < band[1])])
    return figure, grid, figure(grid)


def worst(system, name, band):
    """The gain, or a passivity index."""
    figure, grid, values = _curve(system, name, band)
    k = int(np.argmin(values))
    for _ in range(3):
        grid = np.linspace(grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)], 101)
        k = int(np.argmin(values := figure(grid)))
    return -values[k] if name == "gain" else values[k]


def violations(system, band=(0, math.pi)):
    """The bands that are not passive."""
    figure, grid, values = _curve(system, "input", band)
    (at,) = np.nonzero(np.diff(values < 0))
    edges = [optimize.brentq(lambda w: figure(w)[0], *grid[k : k + 2], xtol=1e-14) for k in at]
    ends = [band[0]] * bool(values[0] < 0), [band[1]] * bool(values[-1] < 0)
    return np.reshape([*ends[0], *edges, *ends[1]], (-1, 2))
