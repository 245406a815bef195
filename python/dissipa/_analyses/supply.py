"""Quadratic supply rates."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from dissipa._base.arguments import Array, finite_array, finite_number, scalar
from dissipa._base.errors import ModelError
from dissipa._base.stored import Stored
from dissipa._base.text import count

# Relative asymmetry that products such as T' Q T pick up from rounding.
_SYMMETRY_TOLERANCE = 1e-10


class Supply(Stored, kind="supply"):
    """The supply rate ``w'Qw + 2 w'Sz + z'Rz`` of a system with input w and output z.

    Parameters
    ----------
    Q, S, R : float or array_like
        Matrices of shape (inputs, inputs), (inputs, outputs) and (outputs, outputs). `Q` and `R`
        are symmetric. A number means that number times the identity.

    Attributes
    ----------
    Q, S, R : float or ndarray
        The numbers, or read-only copies of the matrices.
    """

    Q: float | Array
    S: float | Array
    R: float | Array

    def __init__(self, Q: ArrayLike, S: ArrayLike, R: ArrayLike) -> None:
        super().__init__(Q=_symmetric(Q, "Q"), S=_term(S, "S"), R=_symmetric(R, "R"))

    @classmethod
    def gain(cls, gamma: float) -> Supply:
        """Return ``gamma**2 w'w - z'z``, which holds where the gain is at most `gamma`.

        Parameters
        ----------
        gamma : float
            The bound, zero or more.

        Returns
        -------
        Supply
        """
        gamma = finite_number(gamma, "gamma")
        if gamma < 0:
            raise ModelError(f"gamma is {gamma:g}, but no gain is negative. Pass zero or more.")
        return cls(gamma * gamma, 0.0, -1.0)

    @classmethod
    def passivity(cls, input_index: float = 0, output_index: float = 0) -> Supply:
        """Return ``w'z - input_index w'w - output_index z'z``.

        Parameters
        ----------
        input_index, output_index : float, optional
            The excess of passivity that is asked for. A negative index allows a shortage.

        Returns
        -------
        Supply
        """
        Q = 0.0 - finite_number(input_index, "input_index")
        R = 0.0 - finite_number(output_index, "output_index")
        return cls(Q, 0.5, R)

    @classmethod
    def sector(cls, a: float, b: float) -> Supply:
        """Return ``(z - a w)'(b w - z)``, which holds inside the sector from `a` to `b`.

        Parameters
        ----------
        a, b : float
            The slopes, with ``a <= b``. For ``b = math.inf`` the supply is ``(z - a w)'w``.

        Returns
        -------
        Supply
        """
        a = finite_number(a, "a")
        if scalar(b) == math.inf:
            return cls.passivity(input_index=a)
        b = finite_number(b, "b")
        if a > b:
            raise ModelError(f"The sector has a={a:g} above b={b:g}. Pass the lower slope first.")
        return cls(0.0 - a * b, (a + b) / 2, -1.0)

    def __repr__(self) -> str:
        return f"Supply: Q = {_shown(self.Q)}, S = {_shown(self.S)}, R = {_shown(self.R)}"


def supply_matrices(supply: Supply, inputs: int, outputs: int) -> tuple[Array, Array, Array]:
    """Return Q, S and R for a system of this size. The core checks the given matrices."""
    if isinstance(supply.S, float) and supply.S != 0 and inputs != outputs:
        raise ModelError(
            f"A number for S, as in passivity and sectors, needs a square system, but this one "
            f"has {count(inputs, 'input')} and {count(outputs, 'output')}. Pass S as a "
            f"{inputs} x {outputs} matrix, or choose as many outputs as inputs."
        )
    return (
        _matrix(supply.Q, inputs, inputs),
        _matrix(supply.S, inputs, outputs),
        _matrix(supply.R, outputs, outputs),
    )


def _term(value: ArrayLike, name: str) -> float | Array:
    array = finite_array(value, name)
    if array.ndim == 0:
        return float(array)
    if array.ndim != 2 or array.size == 0:
        raise ModelError(
            f"{name} has shape {array.shape}. Pass a number or a matrix (np.diag for a diagonal)."
        )
    return array


def _symmetric(value: ArrayLike, name: str) -> float | Array:
    term = _term(value, name)
    if isinstance(term, float):
        return term
    if term.shape[0] != term.shape[1]:
        raise ModelError(f"{name} has shape {term.shape}. Pass a square, symmetric matrix.")
    asymmetry = np.abs(term - term.T).max()
    if asymmetry > _SYMMETRY_TOLERANCE * np.abs(term).max():
        raise ModelError(
            f"{name} is not symmetric: it differs from its transpose by {asymmetry:.3g}. Check "
            f"its entries, or pass ({name} + {name}.T) / 2."
        )
    return term / 2 + term.T / 2


def _matrix(term: float | Array, rows: int, columns: int) -> Array:
    return term * np.eye(rows, columns) if isinstance(term, float) else term


def _shown(term: float | Array) -> str:
    return f"{term:g}" if isinstance(term, float) else "{} x {} matrix".format(*term.shape)
