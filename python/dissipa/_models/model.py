"""Discrete state-space models, and the two ways to write one down."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core
from dissipa._base.arguments import Array, finite_array, sample_time
from dissipa._base.errors import DataError, ModelError, warn
from dissipa._base.stored import Stored
from dissipa._base.text import count, dimensions

# Polynomials that change the frequency response by more than this come with a warning.
_POLYNOMIAL_ERROR = 1e-6


class Model(Stored, kind="model"):
    """The discrete system ``x(t+1) = A x(t) + B u(t)``, ``y(t) = C x(t) + D u(t)``.

    Build one with `ss`, `tf` or `io_model`.

    Attributes
    ----------
    A, B, C, D : ndarray
        The matrices, 2-D and read-only.
    dt : float or None
        The sample time. None fits any plant.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | None

    def __init__(
        self, A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, dt: float | None = None
    ) -> None:
        A, B, C, D = _state_space(
            finite_array(A, "A"), finite_array(B, "B"), finite_array(C, "C"), finite_array(D, "D")
        )
        super().__init__(A=A, B=B, C=C, D=D, dt=sample_time(dt, ModelError))

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.A)

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(self.D.shape[1])

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return len(self.D)

    def simulate(self, u: ArrayLike, x0: ArrayLike | None = None) -> Array:
        """Compute the response to an input.

        Parameters
        ----------
        u : array_like
            Shape (samples, inputs), or 1-D for one input.
        x0 : array_like, optional
            The initial state. The default is rest.

        Returns
        -------
        ndarray
            Shape (samples, outputs).
        """
        given = finite_array(u, "u", DataError)
        signal = given[:, None] if given.ndim == 1 else given
        if signal.ndim != 2 or signal.shape[1] != self.inputs:
            transposed = given.ndim == 2 and len(given) == self.inputs
            raise DataError(
                f"u has shape {given.shape}{', which looks transposed' if transposed else ''}. The "
                f"model has {count(self.inputs, 'input')}: pass (samples, {self.inputs})."
            )
        state = np.zeros(self.order) if x0 is None else finite_array(x0, "x0").ravel()
        if len(state) != self.order:
            raise ModelError(
                f"x0 has {count(len(state), 'value')}. Pass one for each of the model's "
                f"{count(self.order, 'state')}."
            )
        return _core.simulate(matrices(self), signal, state)

    def polynomials(self) -> tuple[Array, Array]:
        """Compute the left-coprime, row-reduced form ``D(q) y = N(q) u`` of the transfer matrix.

        Modes that the input cannot reach or the output cannot see are left out.

        Returns
        -------
        D, N : ndarray
            Shapes (lag + 1, outputs, outputs) and (lag + 1, outputs, inputs), in ascending powers.
            Row i has the degree of ``D[:, i, i]``, which is monic.

        Warns
        -----
        DataWarning
            If coefficients in double precision cannot hold the model's frequency response.
        """
        D, N, error = _core.polynomials(matrices(self))
        _warn_of_rounding(error)
        return np.array(D), np.array(N)

    def transfer_matrix(self) -> tuple[list[list[Array]], list[list[Array]]]:
        """Compute each entry of the transfer matrix, in lowest terms.

        Returns
        -------
        num, den : list of lists of ndarray
            Coefficients in descending powers at ``[output][input]``, as `tf` takes them.

        Warns
        -----
        DataWarning
            As for `polynomials`.
        """
        entries = [
            [
                _core.polynomials((self.A, self.B[:, [j]], self.C[[i]], self.D[[i]][:, [j]]))
                for j in range(self.inputs)
            ]
            for i in range(self.outputs)
        ]
        _warn_of_rounding(max(error for row in entries for _, _, error in row))
        return (
            [[_polynomial(N[::-1], "num") for _, N, _ in row] for row in entries],
            [[_polynomial(D[::-1], "den") for D, _, _ in row] for row in entries],
        )

    def is_stable(self) -> bool:
        """Tell whether every mode lies inside the unit circle.

        For an `io_model` the modes are the roots of det D.
        """
        return _core.is_stable(matrices(self))

    def is_controllable(self) -> bool:
        """Tell whether the input reaches every mode.

        For an `io_model` this means that D and N are left coprime.
        """
        return _core.is_controllable(matrices(self))

    def is_stabilizable(self) -> bool:
        """Tell whether the input reaches every mode on or outside the unit circle.

        For an `io_model` this means that ``[-N, D]`` has full row rank there.
        """
        return _core.is_stabilizable(matrices(self))

    def __repr__(self) -> str:
        return f"Model: {dimensions(self.inputs, self.outputs, self.order, self.dt)}"


def matrices(model: Model) -> _core.System:
    """Return A, B, C and D, which is how the core takes a model."""
    return model.A, model.B, model.C, model.D


def ss(A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, dt: float | None = None) -> Model:
    """Build a model from discrete state-space matrices.

    Parameters
    ----------
    A, B, C, D : array_like
        The matrices. An empty `A` gives the static gain `D`, and ``D=0`` fits any size.
    dt : float, optional
        The sample time. None fits any plant.

    Returns
    -------
    Model
    """
    return Model(A, B, C, D, dt)


def tf(num: Any, den: Any, dt: float | None = None) -> Model:
    """Build a model from a discrete transfer function.

    Parameters
    ----------
    num, den : array_like
        Coefficients in descending powers of z. For several inputs or outputs, nested lists with
        the coefficients at ``[output][input]``; a single `den` then serves every entry.
    dt : float, optional
        The sample time. None fits any plant.

    Returns
    -------
    Model

    Examples
    --------
    >>> tf([1, 0.3], [1, -1])
    Model: 1 input, 1 output, order 1
    """
    dt = sample_time(dt, ModelError)
    numerators, denominators = _polynomials(num, "num"), _polynomials(den, "den")
    outputs, inputs = len(numerators), len(numerators[0])
    if _nesting(den) <= 1:
        denominators = [denominators[0] * inputs] * outputs
    if (len(denominators), len(denominators[0])) != (outputs, inputs):
        raise ModelError(
            f"num has {outputs} x {inputs} entries and den has {len(denominators)} x "
            f"{len(denominators[0])}. Give a denominator for each numerator, or one for all."
        )
    for row, column in np.ndindex(outputs, inputs):
        where = f"[{row}][{column}]" if outputs * inputs > 1 else ""
        check_proper(numerators[row][column], denominators[row][column], where)
    return Model(*_core.realize(numerators, denominators), dt)


def _warn_of_rounding(error: float) -> None:
    if error > _POLYNOMIAL_ERROR:
        message = (
            f"The polynomials change the frequency response by a relative {error:.1e}: rounded "
            "coefficients cannot hold many poles that lie close together. Keep the model in "
            "state space."
        )
        warn([message])


def _state_space(A: Array, B: Array, C: Array, D: Array) -> tuple[Array, Array, Array, Array]:
    """Give numbers, vectors and empty arrays their 2-D shapes, and check that these fit."""
    if A.size == 0:
        if B.size or C.size:
            raise ModelError("A is empty, but B or C is not. For a static gain leave all empty.")
        D = np.atleast_2d(D)
        A, B, C = np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0))
    A = np.atleast_2d(A)
    order = len(A)
    if A.shape != (order, order):
        raise ModelError(f"A has shape {A.shape}. Pass a square matrix.")
    if B.ndim < 2:
        B = B.reshape((1, -1) if order == 1 else (-1, 1))
    if C.ndim < 2:
        C = C.reshape((-1, 1) if order == 1 else (1, -1))
    if B.ndim != 2 or len(B) != order:
        raise ModelError(f"B has shape {B.shape}. To fit A, pass ({order}, inputs).")
    if C.ndim != 2 or C.shape[1] != order:
        raise ModelError(f"C has shape {C.shape}. To fit A, pass (outputs, {order}).")
    shape = (len(C), B.shape[1])
    if 0 in shape:
        raise ModelError("The model has no input or no output. Give it at least one of each.")
    if D.ndim == 0 and D == 0:
        D = np.zeros(shape)
    elif D.ndim < 2 and 1 in shape and D.size == max(shape):
        D = D.reshape(shape)
    if D.shape != shape:
        raise ModelError(f"D has shape {D.shape}. To fit B and C, pass {shape}.")
    return A, B, C, D


def _nesting(value: object, limit: int = 4) -> int:
    """Count the levels of a nested list or array, up to one more than a MIMO model has."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, (list, tuple)) and limit:
        return 1 + max((_nesting(item, limit - 1) for item in value), default=0)
    return int(getattr(value, "ndim", 0))


def _polynomials(value: Any, name: str) -> list[list[Array]]:
    nesting = _nesting(value)
    if nesting <= 1:
        return [[_polynomial(value, name)]]
    if nesting != 3 or any(_nesting(row) == 0 for row in value):
        raise ModelError(
            f"{name} is not nested as a transfer function. Pass a flat list of coefficients "
            "(np.ravel), or for several channels a list of coefficients at each [output][input]."
        )
    if len({len(row) for row in value}) != 1 or len(value[0]) == 0:
        raise ModelError(f"The rows of {name} are empty or unequal. Give each one entry per input.")
    return [
        [_polynomial(entry, f"{name}[{row}][{column}]") for column, entry in enumerate(entries)]
        for row, entries in enumerate(value)
    ]


def _polynomial(value: object, name: str) -> Array:
    """Return the coefficients without leading zeros; the zero polynomial keeps one."""
    coefficients = finite_array(value, name).ravel()
    if coefficients.size == 0:
        raise ModelError(f"{name} is empty. Give at least one coefficient.")
    nonzero = np.flatnonzero(coefficients)
    return coefficients[nonzero[0] if nonzero.size else -1 :]


def check_proper(numerator: Array, denominator: Array, where: str) -> None:
    """Refuse a ratio that no causal system has. `where` is its place in a matrix."""
    if denominator[0] == 0:
        raise ModelError(f"den{where} is zero. Give it a nonzero coefficient.")
    excess = len(numerator) - len(denominator)
    if excess > 0:
        raise ModelError(
            f"The model is improper: num{where} has degree {len(numerator) - 1} and den{where} "
            f"degree {len(denominator) - 1}, so it needs future inputs. Coefficients are in "
            f"descending powers of z; append {count(excess, 'zero')} to den to delay the model."
        )
