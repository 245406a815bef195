"""Dissipativity as cvxpy constraints on a supply rate with unknowns."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dissipa import _core
from dissipa._base.arguments import CONFIDENCE, Array, checked_horizon, finite_array
from dissipa._base.errors import ModelError, SolverError, warn
from dissipa._base.notes import Note
from dissipa._lmi import sdp
from dissipa._lmi.cuts import Separator, restricted
from dissipa._lmi.dense import responses
from dissipa._loops.bridge import System, nominal
from dissipa._loops.loop import in_units
from dissipa._loops.subject import Subject

if TYPE_CHECKING:
    from cvxpy import Constraint, Problem

_MAX_ROUNDS = 200
_PATIENT_ROUNDS = 40  # After these, the margin need only reach the looser tolerance.
CONSERVATIVE = Note(
    "conservative",
    "The system is too slow for counterexamples at this horizon, so the infinite horizon stood "
    "in for it in the search. The result is valid, but may not be the best one.",
)


def dissipativity_constraints(
    system: object,
    Q: object,
    S: object,
    R: object,
    horizon: float = math.inf,
    *,
    problem: Problem | None = None,
    solver: str | None = None,
) -> list[Constraint]:
    """Return cvxpy constraints under which a system is dissipative for ``w'Qw + 2 w'Sz + z'Rz``.

    Parameters
    ----------
    system : DataPlant, Loop or model
        The system from w to z. Of a noisy plant, the estimate counts.
    Q, S, R : cvxpy expression, float or array_like
        As in `Supply`, but affine in cvxpy variables. The symmetric parts of `Q` and `R` count.
    horizon : int or math.inf, optional
        The number of free samples after rest, from 1 to 1e12.
    problem : cvxpy.Problem, optional
        The objective and the other constraints. With it, any horizon is cheap: it is solved
        repeatedly, each time with the last counterexample as one more small LMI, until the supply
        holds. The variables keep that solution. The constraints returned give this problem its
        optimum, but are only necessary for any other. Without it, they are the whole LMI: the
        paper's at a finite horizon, and that of a storage function at math.inf.
    solver : str, optional
        The cvxpy solver for `problem`. Clarabel by default.

    Returns
    -------
    list of cvxpy.Constraint

    Raises
    ------
    ModelError
        If the whole LMI would have more than 100 rows, or the problem is infeasible.
    SolverError
        If the solver fails or the cuts do not converge.
    """
    cp = sdp.cvxpy()
    horizon = checked_horizon(horizon)
    if problem is None and solver is not None:
        raise ModelError("solver is given, but there is nothing to solve. Pass problem too.")
    if problem is not None and not (isinstance(problem, cp.Problem) and problem.is_dcp()):
        raise ModelError("problem is not a convex cvxpy.Problem. Pass one that follows DCP rules.")
    subject = Subject(system)
    m, p = subject.system.inputs, subject.system.outputs
    q, s, r = _term(Q, "Q", m, m), _term(S, "S", m, p), _term(R, "R", p, p)
    network = nominal(subject.system)
    answer = _core.gain(network, float(horizon), CONFIDENCE)
    subject.raise_warnings([answer])

    # Solvers have absolute tolerances, so every channel's signal and terms get a size of 1.
    supply = cp.bmat([[(q + q.T) / 2, s], [s.T, (r + r.T) / 2]])
    inputs = _core.input_units(_likely_terms(network, supply, m, horizon))
    outputs = _core.output_units(network, inputs, horizon)
    scaled = in_units(subject.system, inputs, outputs)
    if answer["stable"]:  # A resonance is larger than the sizes of its channels say.
        peak = max(_core.gain(nominal(scaled), float(horizon), CONFIDENCE)["value"], 1.0)
        outputs = outputs * peak
        scaled = in_units(subject.system, inputs, outputs)
    units = np.concatenate([inputs, outputs])
    supply = cp.multiply(np.outer(units, units), supply)
    supply = supply / (np.abs(_with_variables_at(supply, 0.0).value).max() or 1.0)
    if problem is None:
        return _whole_lmi(scaled, supply, horizon)
    constraints, conservative = cut_until_dissipative(scaled, supply, horizon, problem, solver)
    warn([CONSERVATIVE] if conservative else [])
    return constraints


def _likely_terms(network: _core.Network, supply: Any, inputs: int, horizon: float) -> Array:
    """Return each input's terms, with the variables at the size where they can match the rest."""
    known = _with_variables_at(supply, 0.0).value
    if known is None:
        raise ModelError("Q, S or R has a cvxpy parameter with no value. Set its value first.")
    fixed, free = (
        _core.supply_terms(
            network, M[:inputs, :inputs], M[:inputs, inputs:], M[inputs:, inputs:], float(horizon)
        )
        for M in (known, _with_variables_at(supply, 1.0).value - known)
    )
    size = float((fixed[free > 0] / free[free > 0]).max(initial=0.0)) or 1.0
    return fixed + size * free


def cut_until_dissipative(
    system: System, supply: Any, horizon: float, problem: Any, solver: object
) -> tuple[list[Any], bool]:
    """Solve a problem with the supply [Q S; S' R]. Return the cuts, and if they ask too much."""
    cp = sdp.cvxpy()
    name = sdp.chosen_solver(solver)
    separator = Separator(nominal(system), horizon)
    # cvxpy compiles the supply's expression anew in every cut, unless it has a variable of its own.
    matrix = cp.Variable(supply.shape)
    constraints = [*problem.constraints, matrix == supply]
    cuts, kept = separator.first_cuts(), list[Any]()
    for rounds in range(_MAX_ROUNDS):
        constraints += [restricted(matrix, cut) for cut in cuts]
        kept += [restricted(supply, cut) for cut in cuts]
        status = sdp.solve(cp.Problem(problem.objective, constraints), name)
        if status == cp.INFEASIBLE and not separator.conservative:
            raise ModelError(
                "The problem is infeasible: the system is dissipative for no supply that its "
                "constraints allow. Relax them, or shorten the horizon."
            )
        if status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise SolverError(
                f"{name} ended with status {status!r} after {len(kept)} cuts, which says "
                "nothing of the system. Bound the variables, and scale them to a size near 1."
            )
        loosely = status != cp.OPTIMAL or rounds >= _PATIENT_ROUNDS
        cuts = separator.cuts(np.asarray(supply.value), loosely=loosely)
        if not cuts:
            return kept, separator.conservative
    raise SolverError(
        f"The supply still fails after {_MAX_ROUNDS} rounds of cuts. Scale the variables to a size "
        "near 1, use fewer of them, or pass a more accurate solver."
    )


def _whole_lmi(system: System, supply: Any, horizon: float) -> list[Any]:
    rows = system.inputs + system.order if math.isinf(horizon) else int(horizon) * system.inputs
    if rows > sdp.MAX_ROWS:
        raise ModelError(
            f"The whole LMI has {rows} rows, past the limit of {sdp.MAX_ROWS}. "
            "Pass problem=cvxpy.Problem(objective, other_constraints), which takes any horizon."
        )
    if math.isinf(horizon):
        return _storage_lmi(_core.conditioned(nominal(system)), supply)
    w = np.eye(rows).reshape(int(horizon), system.inputs, rows)
    return [restricted(supply, np.concatenate([w, responses(system, int(horizon))[0]], axis=1))]


def _storage_lmi(system: _core.System, supply: Any) -> list[Any]:
    """Ask for a storage x'Px >= 0 that never gains more than is supplied."""
    cp = sdp.cvxpy()
    A, B, C, D = _balanced(system)
    n, m = B.shape
    signals = np.block([[np.zeros((m, n)), np.eye(m)], [C, D]])
    supplied = signals.T @ supply @ signals
    if n == 0:
        return [supplied >> 0]
    P = cp.Variable((n, n), PSD=True)
    now, after = np.eye(n, n + m), np.hstack([A, B])
    # In one sample a slow state hardly moves, so its rows are small.
    rates = np.abs(A - np.eye(n)).max(axis=0)
    units = np.append(np.clip(rates, rates[rates > 0].min(initial=1.0), 1) ** -0.5, np.ones(m))
    slack = supplied + now.T @ P @ now - after.T @ P @ after
    return [cp.multiply(np.outer(units, units), slack) >> 0]


def _balanced(system: _core.System) -> _core.System:
    """Return a stable system with equal Gramians, and without states that have no effect."""
    from scipy.linalg import solve_discrete_lyapunov

    A, B, C, D = system
    if not len(A) or np.abs(np.linalg.eigvals(A)).max() > 1 - 1e-9:
        return system
    factors = []
    for step, drive in ((A, B), (A.T, C.T)):
        values, vectors = np.linalg.eigh(solve_discrete_lyapunov(step, drive @ drive.T))
        factors.append(vectors * np.sqrt(np.maximum(values, 0)))
    left, hankel_values, right = np.linalg.svd(factors[1].T @ factors[0])
    kept = hankel_values > 1e-9 * hankel_values[0]
    root = np.sqrt(hankel_values[kept])
    into, back = (factors[1] @ left[:, kept] / root).T, factors[0] @ right[kept].T / root
    return into @ A @ back, into @ B, C @ back, D


def _term(value: object, name: str, rows: int, columns: int) -> Any:
    cp = sdp.cvxpy()
    term: Any = value
    if not isinstance(value, cp.Expression):
        term = cp.Constant(finite_array(value, name))
    if not term.is_affine() or term.is_complex():
        raise ModelError(
            f"{name} is not real and affine in the variables. Give a product such as gamma**2 a "
            "variable of its own."
        )
    if term.ndim == 0 and (rows == columns or (term.is_constant() and term.value == 0)):
        return term * np.eye(rows, columns)
    if term.shape != (rows, columns):
        raise ModelError(f"{name} has shape {term.shape}. Pass a {rows} x {columns} matrix.")
    return term


def _with_variables_at(expression: Any, value: float) -> Any:
    cp = sdp.cvxpy()
    if isinstance(expression, cp.Variable):
        return cp.Constant(np.full(expression.shape, value))
    parts = [_with_variables_at(part, value) for part in expression.args]
    return expression.copy(parts) if parts else expression
