"""The least tracking error that any input within an actuator's limits can reach."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core
from dissipa._base.arguments import Array, finite_array, real_array
from dissipa._base.errors import DataError, ModelError, SolverError, warn
from dissipa._base.notes import Note
from dissipa._base.stored import Qualified
from dissipa._base.text import count
from dissipa._lmi.constraints import constraints
from dissipa._loops.loop import mixed_sensitivity
from dissipa._loops.subject import Subject
from dissipa._models.model import Model, matrices
from dissipa._plots.tracking import draw_tracking
from dissipa._records.signals import as_signal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_VALUES = 200_000
_SECONDS = 300.0


class TrackingResult(Qualified, kind="tracking", version=2):
    """The answer of `best_tracking`. Signals are (samples, channels), from rest.

    Attributes
    ----------
    value : float
        The least l2 norm of ``reference - y``.
    u, y, reference : ndarray
        The input that reaches it, its response, and the reference.
    controller_error : float or None
        The same norm under the given controller, whose input is not limited.
    controller_u, controller_y : ndarray or None
        That loop's signals.
    dt : float or None
    warnings, assumptions : tuple of str
    """

    value: float
    u: Array
    y: Array
    reference: Array
    controller_error: float | None
    controller_u: Array | None
    controller_y: Array | None
    dt: float | None

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the reference, the best output, and the controller's if one was given."""
        y, error = self.controller_y, self.controller_error
        controlled = None if y is None or error is None else (y, error)
        return draw_tracking(ax, self.reference, (self.y, self.value), controlled, self.dt)

    def __repr__(self) -> str:
        text = f"Least tracking error {self.value:.6g} over {count(len(self.u), 'sample')}"
        if self.controller_error is not None:
            text += f"; the controller's is {self.controller_error:.6g}"
        return self._with_notes(text)


def best_tracking(
    plant: object,
    reference: ArrayLike,
    *,
    amplitude: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    controller: object = None,
) -> TrackingResult:
    """Find the input within limits whose output is nearest to a reference, from rest.

    The input may anticipate the reference, so no controller within those limits does better.
    Each limit is one number, or one for each input, and counts from the operating point.

    Parameters
    ----------
    plant : DataPlant, Loop or model
        The plant, from u to y. For a noisy record its estimate is used.
    reference : array_like
        Of shape (samples, outputs), or 1-D for one output.
    amplitude : array_like, optional
        The largest ``abs(u)``.
    rate : array_like, optional
        The largest ``abs(u[k] - u[k - 1])``, a sample, with ``u[-1] = 0``.
    lower, upper : array_like, optional
        Bounds on u, for an actuator that is not symmetric.
    controller : model, optional
        A controller to compare with, from e = r - y to u.

    Returns
    -------
    TrackingResult

    Raises
    ------
    ModelError
        If no input meets the limits.
    SolverError
        If the solver does not converge.
    """
    subject = Subject(plant)
    system = subject.system
    target = finite_array(as_signal(reference, "reference"), "reference", DataError)
    if target.shape[1] != system.outputs:
        raise DataError(
            f"reference has {count(target.shape[1], 'channel')}, but the plant has "
            f"{count(system.outputs, 'output')}. Pass (samples, {system.outputs})."
        )
    if len(target) * (system.inputs + system.outputs) > _MAX_VALUES:
        raise DataError(
            f"The reference has {len(target)} samples, and samples x channels is past the limit of "
            f"{_MAX_VALUES}. Pass a shorter one."
        )
    size = _limit(amplitude, "amplitude", system.inputs, math.inf)
    step = _limit(rate, "rate", system.inputs, math.inf)
    low = np.maximum(-size, _limit(lower, "lower", system.inputs, -math.inf))
    high = np.minimum(size, _limit(upper, "upper", system.inputs, math.inf))
    if np.any(np.maximum(low, -step) > np.minimum(high, step)):
        raise ModelError(
            "The limits are infeasible: no first sample lies within the bounds and within one rate "
            "step of rest. Pass amplitude and rate from 0 up, lower <= upper, and a rate that "
            "reaches those bounds from 0."
        )

    their_u = their_y = their_error = None
    assumptions = subject.assumptions
    notes = [message for data in subject.plants for message in data.warnings]
    if controller is not None:
        loop = mixed_sensitivity(system, controller, wu=1, wt=1)
        both, assumptions = loop.model.simulate(target), loop.assumptions
        their_u, their_y = np.hsplit(both, [system.inputs])
        their_error = float(np.linalg.norm(target - their_y))
        moves = np.abs(np.diff(their_u, axis=0, prepend=0))
        if np.any((their_u < low) | (their_u > high) | (moves > step)):
            notes.append(
                Note(
                    "saturates",
                    "The controller's input breaks the limits, so the real loop would saturate and "
                    "differ from the one shown.",
                )
            )
    u, y = _solve(Model(*subject.network.system(), None), target, low, high, step)
    warn(tuple(notes))
    return TrackingResult(
        value=float(np.linalg.norm(target - y)),
        u=u,
        y=y,
        reference=target,
        controller_error=their_error,
        controller_u=their_u,
        controller_y=their_y,
        dt=system.dt,
        warnings=notes,
        assumptions=assumptions,
    )


def _limit(value: object, name: str, inputs: int, default: float) -> Array:
    array = real_array(default if value is None else value, name, ModelError)
    if array.shape not in ((), (inputs,)) or np.isnan(array).any() or np.any(array == -default):
        raise ModelError(
            f"{name} is {value!r}. Pass one number, or one for each of {inputs} inputs."
        )
    return np.broadcast_to(array, inputs)


def _solve(
    model: Model, target: Array, low: Array, high: Array, step: Array
) -> tuple[Array, Array]:
    """Return u and y from the quadratic program, which is posed in units where all is near 1."""
    import osqp  # type: ignore[import-untyped]
    from scipy import sparse

    samples = len(target)
    y_unit = float(np.abs(target).max()) or 1.0
    frequencies = np.geomspace(1 / (samples + 1), 3, 16)
    gains = np.abs(_core.frequency_response(matrices(model), frequencies)).max(axis=1)
    gain = np.sort(gains, axis=0)[-4]
    u_unit = y_unit / np.where(gain > 0, gain, 1)
    # Limits may keep the input, and so the output, far below what the reference asks for.
    allowed = np.minimum(np.maximum(-low, high), samples * step)
    if np.all((allowed > 0) & (allowed < u_unit)):
        y_unit, u_unit = y_unit * float((allowed / u_unit).max()), allowed
    scaled = Model(model.A, model.B * u_unit, model.C / y_unit, model.D * u_unit / y_unit, None)
    con = constraints(scaled, samples)
    B = con.B
    pick = sparse.identity(B.shape[1], format="csr")
    inputs, outputs = pick[con.w.ravel()], pick[con.z.ravel()]
    moves = inputs - sparse.eye(inputs.shape[0], k=-model.inputs) @ inputs
    rows = sparse.vstack([B, inputs, moves], format="csr")
    lowest, highest = (
        np.concatenate([np.zeros(B.shape[0]), *(np.tile(x / u_unit, samples) for x in pair)])
        for pair in ((low, -step), (high, step))
    )
    linear = np.zeros(B.shape[1])
    linear[con.z] = -target / y_unit
    bounded = np.isfinite(lowest) | np.isfinite(highest)

    weight = 1 / max(float(np.abs(linear).max()), 1.0)

    solver = osqp.OSQP()
    solver.setup(
        sparse.csc_matrix(weight * outputs.T @ outputs),
        weight * linear,
        sparse.csc_matrix(rows[bounded]),
        lowest[bounded],
        highest[bounded],
        eps_abs=1e-7,
        eps_rel=1e-7,
        # The problem is known to be feasible and bounded; a slow plant would look otherwise.
        eps_prim_inf=1e-14,
        eps_dual_inf=1e-14,
        max_iter=100_000,
        time_limit=_SECONDS,
        adaptive_rho_interval=50,  # The default follows the clock, and so would the answer.
        verbose=False,
    )
    solution = solver.solve(raise_error=False)
    status = solution.info.status
    if status == "interrupted":
        raise KeyboardInterrupt
    if status != "solved":
        raise SolverError(
            f"OSQP did not converge ({status}, after {solution.info.iter} iterations). Give "
            "tighter limits on the amplitude, or a shorter or smoother reference."
        )
    return np.clip(solution.x[con.w] * u_unit, low, high), solution.x[con.z] * y_unit
