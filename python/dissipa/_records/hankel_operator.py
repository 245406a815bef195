"""A Hankel matrix as a SciPy operator. It is a module apart so that SciPy loads only on use."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from dissipa import _core
from dissipa._base.arguments import Array
from dissipa._base.errors import DataError
from dissipa._base.stored import reduced

_MAX_DENSE_ENTRIES = 2**27


class HankelOperator(LinearOperator):
    """The Hankel matrices of some signals, side by side. Build one with `hankel`."""

    def __init__(self, signals: list[Array], depth: int) -> None:
        self._signals, self._depth = signals, depth
        windows = sum(len(signal) - depth + 1 for signal in signals)
        shape = depth * signals[0].shape[1], windows
        # SciPy's stubs leave this constructor out.
        super().__init__(np.dtype(np.float64), shape)  # type: ignore[call-arg]

    def toarray(self) -> Array:
        """Form the matrix, if it has at most 2^27 entries."""
        rows, columns = self.shape
        if rows * columns > _MAX_DENSE_ENTRIES:
            raise DataError(
                f"The Hankel matrix is {rows} x {columns}, past the limit of {_MAX_DENSE_ENTRIES} "
                "entries for a dense one. Use its products, H @ g and H.T @ v, or lower the depth."
            )
        blocks = [
            sliding_window_view(signal, self._depth, axis=0).transpose(2, 1, 0)
            for signal in self._signals
        ]
        dense = np.empty((rows, columns))
        np.concatenate(blocks, axis=2, out=dense.reshape(self._depth, -1, columns))
        return dense

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("hankel", signals=tuple(self._signals), depth=self._depth)

    def _matmat(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._product(x, transposed=False)

    def _rmatmat(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._product(x, transposed=True)

    def _rmatvec(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._rmatmat(x.reshape(-1, 1))

    def _product(self, x: NDArray[Any], transposed: bool) -> NDArray[Any]:
        if np.iscomplexobj(x):
            real, imaginary = (self._product(part, transposed) for part in (x.real, x.imag))
            return np.asarray(real + 1j * imaginary)
        return _core.hankel_product(self._signals, self._depth, x, transposed)
