"""The paper's polynomial input-output models, and its lower LFT."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core
from dissipa._arguments import Array, common_sample_time, finite_array, sample_time
from dissipa._errors import ModelError
from dissipa._foreign import as_model
from dissipa._loop import Role
from dissipa._model import Model
from dissipa._text import count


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


def lower_lft(F: object, K: object) -> Model:
    """Close a controller around the last channels of a model, which gives the paper's M.

    Parameters
    ----------
    F : model
        The map from (y, w, f) to (u, z, e).
    K : model
        The controller, ``f = K e``.

    Returns
    -------
    Model
        M, from (y, w) to (u, z), with the states of `F` and then those of `K`.

    Raises
    ------
    ModelError
        If dimensions or sample times clash, or the loop is ill posed.
    """
    outer, controller = as_model(F, "F"), as_model(K, "the controller")
    dt = common_sample_time([("F", outer.dt), ("the controller", controller.dt)])
    e, f = controller.inputs, controller.outputs
    inputs, outputs = outer.inputs - f, outer.outputs - e
    if min(inputs, outputs) < 1:
        raise ModelError(
            f"F has {count(outer.inputs, 'input')} and {count(outer.outputs, 'output')}, and the "
            f"controller leaves it no input or no output. Give it more than {count(f, 'input')} "
            f"and more than {count(e, 'output')}, ordered (y, w, f) -> (u, z, e)."
        )
    # The blocks' inputs are (y, w), f, e and their outputs (u, z), e, f.
    feedback = np.zeros((inputs + f + e, outputs + e + f))
    feedback[inputs:, outputs:] = np.roll(np.eye(e + f), f, axis=0)
    network = _core.Network(
        [(model._system, None, int(Role.PHYSICAL), -1, None) for model in (outer, controller)],
        feedback,
        np.eye(inputs + f + e, inputs),
        np.eye(outputs, outputs + e + f),
        np.zeros((outputs, inputs)),
    )
    return Model(*network.system(), dt)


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
