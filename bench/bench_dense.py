"""From a simulated record to the gain at horizon 1000, beside the paper's dense method.

The loop is example 1 of Spin et al., arXiv 2304.01859. Both methods get the same record, which
is as short as the dense method's rank condition allows, plus a few samples.
"""

import sys

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

import dissipa as dp
import oracles
from timing import Report, measure

Array = NDArray[np.float64]

HORIZON = 1000
REST = 3  # The samples that the paper sets to zero.
DEPTH = HORIZON + REST
NUM, DEN = [1.0, 0.3], [1.0, -1.0]


def toeplitz(polynomial: list[float]) -> Array:
    """Return the matrix that applies a polynomial in the shift to a trajectory."""
    rows = DEPTH - len(polynomial) + 1
    return sum(c * np.eye(rows, DEPTH, shift) for shift, c in enumerate(polynomial[::-1]))


def dense_gain(u: Array, y: Array) -> float:
    """Solve the paper's LMI on the nullspace of its matrix B, as an eigenvalue problem."""
    Hu, Hy = oracles.hankel(u, DEPTH).T, oracles.hankel(y, DEPTH).T
    N, D, identity = toeplitz(NUM), toeplitz(DEN), np.eye(DEPTH)
    columns, first, zeros = Hu.shape[1], identity[:REST], np.zeros((REST, DEPTH))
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
    energy, directions = scipy.linalg.eigh(w.T @ w)
    response = z @ (directions[:, -HORIZON:] / np.sqrt(energy[-HORIZON:]))
    largest = scipy.linalg.eigvalsh(response.T @ response, subset_by_index=[HORIZON - 1] * 2)
    return float(np.sqrt(largest[0]))


def dissipa_gain(u: Array, y: Array) -> float:
    return dp.l2_gain(dp.mixed_sensitivity(dp.DataPlant(u, y), dp.tf(NUM, DEN)), HORIZON).value


def main() -> int:
    case = oracles.CASES["paper-siso"]
    u, y = oracles.case_record(case, samples=2 * DEPTH + 50)
    true = oracles.gain(oracles.mixed_sensitivity(**oracles.case_systems(case)), HORIZON)

    report = Report(f"Example 1, from {len(u)} simulated samples to the gain at horizon {HORIZON}")
    fast, fast_gain = measure(lambda: dissipa_gain(u, y), repeats=51)
    slow, slow_gain = measure(lambda: dense_gain(u, y), repeats=3)
    report.figure("dissipa, median of 51", f"{fast * 1e3:.2f} ms")
    report.figure("dense method, median of 3", f"{slow:.2f} s")
    for name, gain in (("dissipa", fast_gain), ("dense method", slow_gain)):
        error = abs(gain / true - 1)
        report.target(f"error of {name}", f"{error:.1e} (at most 1e-6)", met=error <= 1e-6)
    report.target("speed-up", f"{slow / fast:.0f} (at least 300)", met=slow >= 300 * fast)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
