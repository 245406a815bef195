"""The paper's LMI on the nullspace of the constraints, by eigenvalues or as an SDP."""

from __future__ import annotations

import math

import numpy as np

from dissipa import _sdp
from dissipa._arguments import Array
from dissipa._errors import ModelError, SolverError
from dissipa._loop import System
from dissipa._rescaling import early_response, nominal, supply_scale, with_output

_MAX_ROWS = {"nullspace": 3000, "sdp": _sdp.MAX_ROWS}
_MAX_BASIS_VALUES = 2**26
_EPSILON = float(np.finfo(np.float64).eps)
_ACCURACY = 2e-6  # Relative. An answer that cannot be shown to be this good is refused.
_VERDICT_TOLERANCE = 1e-9  # The core's, for margins of zero.
_CURE = "Use method='auto'."


class DenseLmi:
    """The total supply as a quadratic form on all trajectories from rest.

    The basis of the nullspace is changed to the one whose inputs are the unit vectors. That is a
    congruence of the theorem's LMI, after which its least eigenvalue is the margin.
    """

    def __init__(self, system: System, horizon: float, method: str, solver: object) -> None:
        _check_size(system, horizon, method)
        rows = int(horizon) * system.inputs
        self._solver = _sdp.chosen_solver(solver, rows) if method == "sdp" else None
        self._early = early_response(nominal(system).system(), horizon)
        self._z, self._rounding = responses(system, int(horizon))

    def gain(self) -> float:
        """Return the least gamma for which the LMI of ``gamma**2 w'w - z'z`` holds."""
        z = self._z.reshape(-1, self._z.shape[2])
        unit = float(np.abs(z).max())
        if unit == 0 or not self._early.any():
            return 0.0
        form = -(z / unit).T @ (z / unit)
        least = float(np.linalg.eigvalsh(form)[0])
        return unit * math.sqrt(-self._solved(form, least, -least))

    def margin(self, Q: Array, S: Array, R: Array) -> tuple[float, bool]:
        """Return the least total supply over unit-energy w, and whether it counts as positive."""
        horizon, _, rows = self._z.shape
        cross = (S @ self._z).reshape(rows, rows)
        output = self._z.reshape(-1, rows).T @ (R @ self._z).reshape(-1, rows)
        form = np.kron(np.eye(horizon), Q) + cross + cross.T + output
        if not np.isfinite(form).all():
            raise SolverError(f"The LMI is past the range of a double. {_CURE}")
        least = float(np.linalg.eigvalsh(form)[0])
        scale = supply_scale(self._early, Q, S, R)
        error = self._rounding * float(2 * np.linalg.norm(cross, 1) + np.linalg.norm(output, 1))
        threshold = -_VERDICT_TOLERANCE * scale
        if error > min(_ACCURACY * max(abs(least), scale), abs(least - threshold)):
            raise SolverError(
                f"Rounding leaves the margin {least:.6g} uncertain by {error:.2g}, since the "
                f"response grows too much over this horizon. {_CURE}"
            )
        # The verdict is the eigenvalue's, which a solver's last digits cannot turn.
        return self._solved(form, least, max(abs(least), scale)), least >= threshold

    def _solved(self, form: Array, least: float, scale: float) -> float:
        """Return the largest t with ``form >= t I``. The eigenvalue `least` checks the solver."""
        unit = float(np.linalg.norm(form, 1))
        if self._solver is None or unit == 0:
            return least
        cp = _sdp.cvxpy()
        level = cp.Variable()
        lmi = (form + form.T) / (2 * unit) - level * np.eye(len(form)) >> 0
        status = _sdp.solve(cp.Problem(cp.Maximize(level), [lmi]), self._solver)
        value = math.nan if level.value is None else unit * float(level.value)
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

    from dissipa._constraints import constraints

    # An orthonormal basis holds w and z to one absolute accuracy, so they get the same size.
    units = np.abs(early_response(nominal(system).system(), horizon)).max(axis=(0, 2))
    behavior = constraints(with_output(system, np.where(units > 0, units, 1.0)), horizon)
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
