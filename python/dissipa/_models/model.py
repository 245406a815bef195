"""State-space models, in discrete or continuous time."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dissipa import _core
from dissipa._base.arguments import (
    Array,
    checked_choice,
    finite_array,
    finite_number,
    model_time,
    sample_time,
)
from dissipa._base.errors import DataError, ModelError, warn
from dissipa._base.notes import Note
from dissipa._base.stored import Stored
from dissipa._base.text import count, dimensions, frequency_scale
from dissipa._models.algebra import Parts, foreign_time, product, total

# In the order of the core's `Sampling`.
_METHODS = ("tustin", "zoh", "euler", "backward")
# Polynomials that change the frequency response by more than this come with a warning.
_POLYNOMIAL_ERROR = 1e-6


class Model(Stored, kind="model", version=2):
    """The system ``x(t+1) = A x(t) + B u(t)``, ``y(t) = C x(t) + D u(t)``, or with dx/dt.

    Build one with `ss`, `tf`, `zpk`, `pid`, `parse_model` or `io_model`. Models can be added,
    subtracted and multiplied, also with numbers and matrices.

    Attributes
    ----------
    A, B, C, D : ndarray
        The matrices, 2-D and read-only. They leave out a continuous model's delays.
    dt : float or None
        The sample time. None fits any plant, and 0 is continuous time.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | None
    # The delays of a continuous model, and its B and D as in `Parts`. None if it has no delay.
    _delayed: tuple[tuple[float, ...], Array, Array] | None

    __array_ufunc__ = None  # An array times a model is the model's to work out.

    def __init__(
        self, A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, dt: float | None = None
    ) -> None:
        A, B, C, D = _state_space(
            finite_array(A, "A"), finite_array(B, "B"), finite_array(C, "C"), finite_array(D, "D")
        )
        super().__init__(A=A, B=B, C=C, D=D, dt=model_time(dt), _delayed=None)

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {**fields, "_delayed": None}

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
        if is_continuous(self):
            raise ModelError("The model is continuous. Call discretize(dt) on it to simulate it.")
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

    def discretize(self, dt: float, method: str = "tustin", prewarp: float | None = None) -> Model:
        """Convert a continuous model to a sample time.

        Parameters
        ----------
        dt : float
            The sample time in seconds.
        method : {"tustin", "zoh", "euler", "backward"}, optional
            Tustin's method suits a controller, and the zero-order hold a plant. The hold is exact
            for any delay. The others give a fraction of a sample to a first-order all-pass filter.
        prewarp : float, optional
            A frequency in Hz at which Tustin's method keeps the response, such as a notch's.

        Returns
        -------
        Model
        """
        step = sample_time(dt, ModelError)
        if step is None:
            raise ModelError(f"dt is {dt!r}. Pass the sample time in seconds.")
        checked_choice(method, "method", _METHODS)
        if self.dt != 0 and self.order:
            raise ModelError("The model is discrete already. Build a continuous one with dt=0.")
        kept = 0.0 if prewarp is None else finite_number(prewarp, "prewarp")
        if prewarp is not None and not (method == "tustin" and 0 < kept < 0.5 / step):
            raise ModelError(
                f"prewarp is {kept:g} Hz with method={method!r}. It goes with 'tustin', and lies "
                f"between 0 and the Nyquist frequency, {0.5 / step:g} Hz."
            )
        system, _, delays = parts_of(self)
        found = _core.discretize(system, delays, step, _METHODS.index(method), math.tau * kept)
        return Model(*found, step)

    def poles(self) -> NDArray[np.complex128]:
        """Compute the eigenvalues of A: in z, or for a continuous model in s, in rad/s."""
        return _core.poles(matrices(self))

    def response(self, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """Compute the frequency response.

        Parameters
        ----------
        frequencies : array_like
            In Hz, or in rad/sample where `dt` is None.

        Returns
        -------
        ndarray
            Shape (frequencies, outputs, inputs). It is infinite at a pole.
        """
        given = np.atleast_1d(finite_array(frequencies, "frequencies"))
        if given.ndim != 1:
            raise ModelError(f"frequencies has shape {given.shape}. Pass a flat list.")
        system, _, delays = parts_of(self)
        angular = given / frequency_scale(self.dt)
        if self.dt == 0:
            values = _core.continuous_response(system, delays, angular)
        else:
            values = _core.frequency_response(system, angular)
        return np.where(np.isfinite(values), values, np.inf)

    def to_control(self) -> Any:
        """Return the model as a state-space system of python-control."""
        self._refuse_delay("python-control's systems")
        try:
            import control  # type: ignore[import-untyped]
        except ImportError as error:
            raise ImportError("to_control needs python-control: pip install control") from error
        return control.ss(*map(np.array, matrices(self)), True if self.dt is None else self.dt)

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
        D, N, error = self._polynomials(matrices(self))
        _warn_of_rounding(error)
        return D, N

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
                self._polynomials((self.A, self.B[:, [j]], self.C[[i]], self.D[[i]][:, [j]]))
                for j in range(self.inputs)
            ]
            for i in range(self.outputs)
        ]
        _warn_of_rounding(max(error for row in entries for _, _, error in row))
        return (
            [[coefficients(N[::-1], "num") for _, N, _ in row] for row in entries],
            [[coefficients(D[::-1], "den") for D, _, _ in row] for row in entries],
        )

    def is_stable(self) -> bool:
        """Tell whether every mode lies inside the unit circle, or in the left half plane.

        For an `io_model` the modes are the roots of det D.
        """
        return _core.is_stable(self._with_discrete_modes())

    def is_controllable(self) -> bool:
        """Tell whether the input reaches every mode.

        For an `io_model` this means that D and N are left coprime.
        """
        return _core.is_controllable(self._with_discrete_modes())

    def is_stabilizable(self) -> bool:
        """Tell whether the input reaches every mode that is not stable.

        For an `io_model` this means that ``[-N, D]`` has full row rank there.
        """
        return _core.is_stabilizable(self._with_discrete_modes())

    def _refuse_delay(self, form: str) -> None:
        if self._delayed is not None:
            raise ModelError(f"The model has a delay, which {form} cannot hold. Discretize it.")

    def _polynomials(self, system: _core.System) -> tuple[Array, Array, float]:
        """Return D, N and their error. Continuous time is taken in a unit that suits the core."""
        self._refuse_delay("polynomials in s")
        unit = _core.time_unit(system) if self.dt == 0 else 1.0
        D, N, error = _core.polynomials((unit * system[0], unit * system[1], *system[2:]))
        degrees = [np.flatnonzero(diagonal)[-1] for diagonal in np.diagonal(D, 0, 1, 2).T]
        scales = unit ** np.subtract.outer(np.arange(len(D)), degrees)[:, :, None]
        return scales * D, scales * N, error

    def _with_discrete_modes(self) -> _core.System:
        """Return a discrete system whose modes are stable and reached where this one's are."""
        system = parts_of(self).system
        if self.dt != 0:
            return system
        return _core.discretize(system, [0.0], _core.time_unit(system), 0, 0.0)

    def __mul__(self, other: Model | ArrayLike) -> Model:
        parts = _operand(other)
        return NotImplemented if parts is None else model_of(product(parts_of(self), parts))

    def __rmul__(self, other: ArrayLike) -> Model:
        parts = _operand(other)
        return NotImplemented if parts is None else model_of(product(parts, parts_of(self)))

    def __add__(self, other: Model | ArrayLike) -> Model:
        parts = _operand(other)
        return NotImplemented if parts is None else model_of(total(parts_of(self), parts))

    __radd__ = __add__

    def __neg__(self) -> Model:
        return -1 * self

    def __sub__(self, other: Model | ArrayLike) -> Model:
        parts = _operand(other)
        return NotImplemented if parts is None else self + -model_of(parts)

    def __rsub__(self, other: ArrayLike) -> Model:
        return -self + other

    def __truediv__(self, other: float) -> Model:
        if not isinstance(other, numbers.Real):
            return NotImplemented
        if other == 0:
            raise ModelError("The model is divided by zero.")
        return (1 / other) * self

    def __repr__(self) -> str:
        text = f"Model: {dimensions(self.inputs, self.outputs, self.order, self.dt)}"
        if self._delayed is None:
            return text
        return f"{text}, delay {', '.join(f'{delay:g}' for delay in self._delayed[0])} s"


def matrices(model: Model) -> _core.System:
    """Return A, B, C and D, which is how the core takes a discrete model."""
    return model.A, model.B, model.C, model.D


def is_continuous(model: Model) -> bool:
    """Tell whether the model has to be discretised. A mere gain never has."""
    return model.dt == 0 and not parts_of(model).static


def parts_of(model: Model) -> Parts:
    """Return the model with its delays."""
    if model._delayed is None:
        return Parts(matrices(model), model.dt)
    delays, B, D = model._delayed
    return Parts((model.A, B, model.C, D), model.dt, delays)


def model_of(parts: Parts) -> Model:
    """Return the model that `parts_of` would take apart so."""
    (A, B, C, D), dt, delays = parts
    joined = np.tile(np.eye(parts.shape[1]), (len(delays), 1))
    model = Model(A, B @ joined, C, D @ joined, dt)
    if any(delays):
        Stored.__init__(model, _delayed=(delays, B, D))
    return model


def coefficients(value: object, name: str) -> Array:
    """Return a polynomial without leading zeros; the zero polynomial keeps one."""
    given = finite_array(value, name).ravel()
    if given.size == 0:
        raise ModelError(f"{name} is empty. Give at least one coefficient.")
    nonzero = np.flatnonzero(given)
    return given[nonzero[0] if nonzero.size else -1 :]


def _operand(value: Any) -> Parts | None:
    if isinstance(value, Model):
        return parts_of(value)
    if hasattr(value, "to_ss") and hasattr(value, "dt"):
        system = value.to_ss()
        dt = foreign_time(value, static=not np.size(system.A))
        return parts_of(Model(system.A, system.B, system.C, system.D, dt))
    if not isinstance(value, (numbers.Number, np.ndarray, list)):
        return None
    gain = finite_array(value, "The other operand")
    if gain.size != 1 and gain.ndim != 2:
        raise ModelError(f"The other operand has shape {gain.shape}. Pass a number or a matrix.")
    return parts_of(Model([], [], [], gain))


def _warn_of_rounding(error: float) -> None:
    if error > _POLYNOMIAL_ERROR:
        message = Note(
            "rounded_polynomials",
            f"The polynomials change the frequency response by a relative {error:.1e}: rounded "
            "coefficients cannot hold many poles that lie close together. Keep the model in "
            "state space.",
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
