"""The paper's LMI on the nullspace of the constraints, by eigenvalues or as an SDP."""

from __future__ import annotations

import math

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array
from dissipa._base.errors import ModelError, SolverError
from dissipa._lmi import sdp
from dissipa._lmi.constraints import constraints
from dissipa._loops.bridge import System, nominal
from dissipa._loops.loop import in_units

_MAX_ROWS = {"nullspace": 3000, "sdp": sdp.MAX_ROWS}
_MAX_BASIS_VALUES = 2**26
_EPSILON = float(np.finfo(np.float64).eps)
_ACCURACY = 2e-6  # Relative. An answer that cannot be shown to be this good is refused.
_CURE = "Use method='auto'."


class DenseLmi:
    """The total supply as a quadratic form on all trajectories from rest.

    The basis of the nullspace is changed to the one whose inputs are the unit vectors. That is a
    congruence of the theorem's LMI, after which its least eigenvalue is the margin.
    """

    def __init__(self, system: System, horizon: float, method: str, solver: object) -> None:
        _check_size(system, horizon, method)
        rows = int(horizon) * system.inputs
        self._solver = sdp.chosen_solver(solver, rows) if method == "sdp" else None
        self._system, self._network, self._horizon = system, nominal(system), int(horizon)

    def gain(self) -> float:
        """Return the least gamma for which the LMI of ``gamma**2 w'w - z'z`` holds."""
        z = responses(self._system, self._horizon)[0]
        z = z.reshape(-1, z.shape[2])
        unit = float(np.abs(z).max())
        if unit == 0 or not _core.response_sizes(self._network, self._horizon).any():
            return 0.0
        form = -(z / unit).T @ (z / unit)
        least = float(np.linalg.eigvalsh(form)[0])
        return unit * math.sqrt(-self._solved(form, least, np.zeros(len(form))))

    def margin(self, Q: Array, S: Array, R: Array) -> tuple[float, bool]:
        """Return the least total supply over unit-energy w, and whether it counts as positive."""
        # The form is built, and judged, in units where every input's terms are 1.
        units = self._input_units(Q, S, R, self._horizon)
        z, rounding = responses(in_units(self._system, units, 1.0), self._horizon)
        rows = z.shape[2]
        cross = (units[:, None] * S @ z).reshape(rows, rows)
        output = z.reshape(-1, rows).T @ (R @ z).reshape(-1, rows)
        form = np.kron(np.eye(self._horizon), Q * np.outer(units, units)) + cross + cross.T + output
        if not np.isfinite(form).all():
            raise SolverError(f"The LMI is past the range of a double. {_CURE}")
        even = float(np.linalg.eigvalsh(form)[0])
        error = rounding * float(2 * np.linalg.norm(cross, 1) + np.linalg.norm(output, 1))
        if error > min(_ACCURACY * max(abs(even), 1), abs(even + _core.VERDICT_TOLERANCE)):
            raise SolverError(
                f"Rounding leaves the margin, {even:.6g} of the supply's terms, uncertain by "
                f"{error:.2g}, since the response grows too much over this horizon. {_CURE}"
            )
        each = np.tile(units, self._horizon)
        form /= np.outer(each, each)
        least = even / float(units[0]) ** 2 if len(units) == 1 else _core.least_eigenvalue(form)
        # The verdict is the eigenvalue's, which a solver's last digits cannot turn.
        holds = even >= 0 or self._holds_within_rounding(form, Q, S, R)
        return self._solved(form, least, each**-2), holds

    def _input_units(self, Q: Array, S: Array, R: Array, horizon: int) -> Array:
        terms = _core.supply_terms(self._network, Q, S, R, horizon)
        if not np.isfinite(terms).all():
            raise SolverError(f"The LMI is past the range of a double. {_CURE}")
        return _core.input_units(terms)

    def _holds_within_rounding(self, form: Array, Q: Array, S: Array, R: Array) -> bool:
        """Judge each shorter horizon, a corner of the form, by its own terms, as the core does."""
        horizon = self._horizon
        while horizon:
            each = np.tile(self._input_units(Q, S, R, horizon), horizon)
            corner = form[-len(each) :, -len(each) :] * np.outer(each, each)
            if np.linalg.eigvalsh(corner)[0] < -_core.VERDICT_TOLERANCE:
                return False
            horizon //= 2
        return True

    def _solved(self, form: Array, least: float, terms: Array) -> float:
        """Return the largest t with ``form >= t I``. The eigenvalue `least` checks the solver."""
        if self._solver is None or not form.any():
            return least
        cp = sdp.cvxpy()
        # A solver has one tolerance for all rows, so they get one size.
        sizes = terms + abs(least)
        even = (form + form.T) / (2 * np.outer(np.sqrt(sizes), np.sqrt(sizes)))
        unit, scale = float(np.linalg.norm(even, 1)), float(sizes.min())
        level = cp.Variable()
        lmi = even / unit - level * np.diag(scale / sizes) >> 0
        status = sdp.solve(cp.Problem(cp.Maximize(level), [lmi]), self._solver)
        value = math.nan if level.value is None else unit * scale * float(level.value)
        if not abs(value - least) <= _ACCURACY * scale:
            raise SolverError(
                f"{self._solver} ended with status {status!r} and without an answer accurate to "
                f"{_ACCURACY:g}, which says nothing of the system. Pass another solver, or use "
                "method='auto'."
            )
        return value


def responses(system: System, horizon: int) -> tuple[Array, float]:
    """Return z for each unit input, (horizon, outputs, all inputs), and its relative error."""
    from scipy.linalg import lu_solve
    from scipy.linalg.lapack import dgecon, dgetrf

    # An orthonormal basis holds w and z to one absolute accuracy, so they get the same size.
    units = _core.output_units(nominal(system), np.ones(system.inputs), horizon)
    behavior = constraints(in_units(system, 1.0, units), horizon)
    operator = behavior.nullspace()
    basis = operator @ np.eye(operator.shape[1])
    w, z = basis[behavior.w.ravel()], basis[behavior.z.ravel()]
    lu, pivots, _ = dgetrf(w.T)
    # For a matrix of norm 1, this estimates the least singular value.
    least = float(dgecon(lu, 1.0)[0])
    if not least * _ACCURACY > 10 * _EPSILON:
        raise SolverError(
            f"Over {horizon} samples the response outgrows the input so far that an orthonormal "
            f"basis loses the input to rounding. Shorten the horizon. {_CURE}"
        )
    unit_responses = lu_solve((lu, pivots), z.T).T.reshape(horizon, system.outputs, -1)
    return unit_responses * units[:, None], _EPSILON / least


def _check_size(system: System, horizon: float, method: str) -> None:
    rows = horizon * system.inputs
    signals = system.order + system.inputs + system.outputs
    if math.isinf(horizon):
        raise ModelError(f"method={method!r} needs a finite horizon. {_CURE}")
    if rows > _MAX_ROWS[method] or rows * horizon * signals > _MAX_BASIS_VALUES:
        most = min(
            _MAX_ROWS[method] // system.inputs,
            math.isqrt(_MAX_BASIS_VALUES // (system.inputs * signals)),
        )
        raise ModelError(
            f"method={method!r} forms a dense LMI of {rows:.0f} rows, and takes this system only "
            f"up to horizon {most}. {_CURE}"
        )
