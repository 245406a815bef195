"""Calls of cvxpy's solvers."""

from __future__ import annotations

import warnings
from typing import Any

from dissipa._base.errors import ModelError, SolverError

MAX_ROWS = 100  # Larger LMIs take any solver too long.
# Clarabel factors a dense matrix with a row for each entry of an LMI, SCS only the LMI itself.
_INTERIOR_POINT_ROWS = 64
_OPTIONS: dict[str, dict[str, float]] = {
    "CLARABEL": {"max_threads": 1},
    "SCS": {"eps_abs": 2e-7, "eps_rel": 2e-7, "max_iters": 20_000},
}


def cvxpy() -> Any:
    """Import cvxpy, most of whose functions have no type annotations."""
    import cvxpy

    return cvxpy


def chosen_solver(solver: object, rows: int = 0) -> str:
    """Return the name of an installed solver, by default one that suits an LMI of this size."""
    if solver is None:
        return "CLARABEL" if rows <= _INTERIOR_POINT_ROWS else "SCS"
    installed = cvxpy().installed_solvers()
    if not isinstance(solver, str) or solver.upper() not in installed:
        raise ModelError(
            f"solver is {solver!r}, but cvxpy has only {', '.join(installed)} here. Pass one of "
            "those that solves SDPs, such as 'CLARABEL' or 'SCS'."
        )
    return solver.upper()


def solve(problem: Any, solver: str) -> str:
    """Solve a problem and return its status. The caller checks the accuracy of a solution."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(solver=solver, **_OPTIONS.get(solver, {}))
        except cvxpy().SolverError as error:
            raise SolverError(
                f"{solver} failed, which says nothing of the system. Pass another solver of SDPs, "
                f"such as 'CLARABEL' or 'SCS'. cvxpy reports: {error}"
            ) from error
    return str(problem.status)
