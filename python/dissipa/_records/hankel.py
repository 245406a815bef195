"""Hankel matrices of signals, and the paper's rank tests on them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core
from dissipa._base.arguments import Array, finite_array, whole_number
from dissipa._base.errors import DataError
from dissipa._base.stored import Stored, register
from dissipa._base.text import count
from dissipa._records.plant import DataPlant, bounded_count
from dissipa._records.signals import as_signals, experiments

if TYPE_CHECKING:
    from dissipa._records.hankel_operator import HankelOperator

Signals = ArrayLike | Sequence[ArrayLike]


class RankResult(Stored, kind="rank"):
    """The outcome of a rank test. It is true in an ``if`` where the test holds.

    Attributes
    ----------
    found, needed : int
        The rank of the matrix, and the rank that the condition asks for.
    singular_values : ndarray
        Those of the matrix with its channels scaled to equal energy, relative to the largest.
        The ones above 1e-11 count.
    """

    found: int
    needed: int
    singular_values: Array

    @property
    def holds(self) -> bool:
        """Whether the rank found is the rank needed."""
        return self.found == self.needed

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return f"rank {self.found}, {self.needed} needed: {'holds' if self else 'fails'}"


def hankel(signal: Signals, depth: int) -> HankelOperator:
    """Build the Hankel matrix of a signal, as an operator that never forms it.

    Parameters
    ----------
    signal : array_like or list of arrays
        Shape (samples, channels), or 1-D for one channel. A list of arrays gives the mosaic: their
        Hankel matrices side by side.
    depth : int
        The number of samples in a window.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        One column a window; row ``t * channels + i`` is channel i, t samples into it. Its method
        ``toarray()`` forms the matrix.

    Examples
    --------
    >>> hankel([1, 2, 3, 4], 2).toarray()
    array([[1., 2., 3.],
           [2., 3., 4.]])
    """
    signals = _finite(as_signals(signal, "signal"), "signal")
    return _operator(signals, _checked_depth(depth, signals))


def _operator(signals: Sequence[Array], depth: int) -> HankelOperator:
    from dissipa._records.hankel_operator import HankelOperator

    return HankelOperator([np.array(one, order="F") for one in signals], depth)


register("hankel", 1, lambda _, fields: _operator(**fields))


def excitation_rank(u: Signals, depth: int) -> RankResult:
    """Test whether an input is persistently exciting: its Hankel matrix has full row rank.

    Parameters
    ----------
    u : array_like or list of arrays
        The input, as for `DataPlant`.
    depth : int
        The order of excitation.

    Returns
    -------
    RankResult
        The rank needed is ``inputs * depth``.
    """
    us = _finite(as_signals(u, "u"), "u")
    depth = _checked_depth(depth, us)
    rows = depth * us[0].shape[1]
    found, values = _core.hankel_rank(us, depth, rows)
    return RankResult(found=found, needed=rows, singular_values=values)


def fundamental_rank(u: Signals, y: Signals, depth: int, *, order: int | None = None) -> RankResult:
    """Test whether the windows of a record span exactly the plant's trajectories.

    This is the fundamental lemma's condition on the Hankel matrices of u and y, stacked. Noise
    and offsets raise the rank, so they fail it; `DataPlant` does not depend on it.

    Parameters
    ----------
    u, y : array_like or list of arrays
        The record, as for `DataPlant`.
    depth : int
        The number of samples in a window.
    order : int, optional
        The plant's number of states. The default is ``DataPlant(u, y).order``.

    Returns
    -------
    RankResult
        The rank needed is ``inputs * depth + order``.
    """
    if order is not None:
        order = bounded_count(order, "order", 0, _core.MAX_WINDOW)
    signals, inputs = _joined(u, y)
    depth = _checked_depth(depth, signals)
    found, values = _core.hankel_rank(signals, depth, depth * signals[0].shape[1])
    needed = inputs * depth + (DataPlant(u, y).order if order is None else order)
    return RankResult(found=found, needed=needed, singular_values=values)


def extended_state_rank(u: Signals, y: Signals, depth: int) -> RankResult:
    """Test whether the last `depth` inputs and outputs, and the present input, are independent.

    Methods for measured states need this of the extended state. On exact data it fails once
    ``outputs * depth`` exceeds the plant's order.

    Parameters
    ----------
    u, y : array_like or list of arrays
        The record, as for `DataPlant`.
    depth : int
        The number of past samples in the extended state.

    Returns
    -------
    RankResult
        The rank needed is ``(inputs + outputs) * depth + inputs``.
    """
    signals, inputs = _joined(u, y)
    depth = _checked_depth(depth, signals, spare=1)
    rows = depth * signals[0].shape[1] + inputs
    found, values = _core.hankel_rank(signals, depth + 1, rows)
    return RankResult(found=found, needed=rows, singular_values=values)


def _finite(signals: list[Array], name: str) -> list[Array]:
    return [
        finite_array(signal, f"{name}[{index}]" if len(signals) > 1 else name, DataError)
        for index, signal in enumerate(signals)
    ]


def _joined(u: Signals, y: Signals) -> tuple[list[Array], int]:
    """Return each experiment as one signal with the inputs first, and the number of inputs."""
    us, ys = experiments(u, y)
    pairs = zip(_finite(us, "u"), _finite(ys, "y"), strict=True)
    return [np.hstack(pair) for pair in pairs], us[0].shape[1]


def _checked_depth(value: object, signals: list[Array], spare: int = 0) -> int:
    shortest = min(len(signal) for signal in signals)
    depth = whole_number(value, 1, shortest - spare)
    if depth is None:
        raise DataError(
            f"depth is {value!r}, and the {'shortest ' if len(signals) > 1 else ''}signal has "
            f"{count(shortest, 'sample')}. Pass a whole number from 1 to {shortest - spare}."
        )
    return depth
