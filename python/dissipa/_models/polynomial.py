"""The paper's polynomial input-output models."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core
from dissipa._base.arguments import Array, finite_array, sample_time
from dissipa._base.errors import ModelError
from dissipa._models.model import Model


def io_model(D: ArrayLike, N: ArrayLike, dt: float | None = None) -> Model:
    """Build a model from the difference equation ``D(q) y = N(q) u``.

    The pair need not be row reduced or coprime. A factor that `D` and `N` share stays in the
    model, as modes that the input cannot reach.

    Parameters
    ----------
    D, N : array_like
        Coefficients in ascending powers of the forward shift q, of shape
        (degree + 1, outputs, outputs) and (degree + 1, outputs, inputs). The degrees may differ.
        A 1-D array is a scalar polynomial.
    dt : float, optional
        The sample time. None fits any plant.

    Returns
    -------
    Model
        Its order is the degree of det D. Its attribute ``D`` is the feedthrough, as in any model.

    Raises
    ------
    ModelError
        If `D` is singular, or the model needs future inputs.

    Examples
    --------
    >>> io_model([-1, 1], [0.3, 1])  # y(t+1) - y(t) = u(t+1) + 0.3 u(t)
    Model: 1 input, 1 output, order 1
    """
    dt = sample_time(dt, ModelError)
    return Model(*_core.state_space(_coefficients(D, "D"), _coefficients(N, "N")), dt)


def _coefficients(value: object, name: str) -> Array:
    array = finite_array(value, name)
    if array.ndim < 2:
        array = array.reshape(-1, 1, 1)
    if array.ndim != 3 or array.size == 0:
        raise ModelError(
            f"{name} has shape {array.shape}. Pass (degree + 1, rows, columns) in ascending "
            f"powers, a 1-D array for a scalar polynomial, or [{name}] for a constant matrix."
        )
    degree = max(np.flatnonzero(array.any(axis=(1, 2))).tolist()[-1:], default=0)
    if degree > _core.MAX_LOOP_ORDER:
        raise ModelError(
            f"{name} has degree {degree}, past the limit of {_core.MAX_LOOP_ORDER}. Reduce the "
            "model."
        )
    return array[: degree + 1]
