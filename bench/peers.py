"""The other ways to get the same numbers. The first two are the paper's, on its first example."""

import control
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

import oracles

Array = NDArray[np.float64]

REST = 3  # The samples that the paper sets to zero.
NUM, DEN = [1.0, 0.3], [1.0, -1.0]


def _trajectories(u: Array, y: Array, horizon: int) -> tuple[Array, Array]:
    """Return w and z on the nullspace of the paper's B, in a basis where w is orthonormal."""
    depth = horizon + REST
    Hu, Hy = oracles.hankel(u, depth).T, oracles.hankel(y, depth).T
    N, D = (
        sum(c * np.eye(depth - 1, depth, shift) for shift, c in enumerate(polynomial[::-1]))
        for polynomial in (NUM, DEN)
    )
    identity, columns = np.eye(depth), Hu.shape[1]
    first, zeros = identity[:REST], np.zeros((REST, depth))
    # The unknowns are (g, w, z), with u = Hu g, y = Hy g, D u = N (w - y) and z = w - y.
    B = np.block(
        [
            [-N @ Hy - D @ Hu, N, np.zeros_like(N)],
            [-Hy, identity, -identity],
            [np.zeros((REST, columns)), first, zeros],
            [np.zeros((REST, columns)), zeros, first],
        ]
    )
    w, z = np.vsplit(scipy.linalg.null_space(B)[columns:], 2)
    # Some directions of the nullspace change only g; the gain is a ratio over the others.
    energy, directions = scipy.linalg.eigh(w @ w.T)
    change = w.T @ (directions[:, -horizon:] / energy[-horizon:])
    return w @ change, z @ change


def dense_gain(u: Array, y: Array, horizon: int) -> float:
    """Solve the paper's LMI as an eigenvalue problem."""
    _, z = _trajectories(u, y, horizon)
    return float(np.sqrt(scipy.linalg.eigvalsh(z.T @ z, subset_by_index=[horizon - 1] * 2)[0]))


def lmi_gain(u: Array, y: Array, horizon: int, solver: str) -> float:
    """Solve it through cvxpy, reduced to the inputs."""
    import cvxpy

    _, z = _trajectories(u, y, horizon)
    square = cvxpy.Variable()
    cvxpy.Problem(cvxpy.Minimize(square), [square * np.eye(horizon) >> z.T @ z]).solve(solver)
    return float(np.sqrt(square.value))


def n4sid(u: Array, y: Array, order: int, *, feedthrough: bool) -> tuple[Array, ...]:
    """Identify by sippy-unipi's N4SID, with the true order and its default of 20 block rows."""
    from sippy_unipi import system_identification

    return oracles.matrices(
        system_identification(y.T, u.T, "N4SID", SS_fixed_order=order, SS_D_required=feedthrough)
    )


def peak_gain(system: tuple[Array, ...]) -> float:
    """Return the peak on the unit circle by SLICOT, which is finite even where a pole strays."""
    return float(control.linfnorm(control.ss(*system, True), tol=1e-10)[0])
