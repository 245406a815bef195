"""The paper's constraint matrix B, its nullspace, and the Toeplitz matrices that it is made of."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dissipa import _core
from dissipa._base.arguments import Array, checked_horizon, finite_array, whole_number
from dissipa._base.errors import DataError, ModelError, warn
from dissipa._base.stored import Stored
from dissipa._loops.bridge import Assembly, System, as_system
from dissipa._records.plant import kept_record

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import LinearOperator


class Constraints(Stored, kind="constraints"):
    """A system's trajectories from rest over a horizon, as the solutions v of ``B @ v = 0``.

    Attributes
    ----------
    w, z : ndarray of int
        The columns of B that hold the free samples, of shape (horizon, channels). The other
        columns hold the zeros that give rest, and states or the Hankel matrix's weights g.
    horizon : int
    form : {"banded", "hankel"}
    """

    w: NDArray[np.int64]
    z: NDArray[np.int64]
    horizon: int
    form: str
    _rows: _core.Sparse
    _nullity: int
    _system: System

    @property
    def B(self) -> csr_matrix[np.float64]:
        """The constraint matrix, as a SciPy sparse matrix of the caller's own."""
        return _sparse(self._rows)

    def nullspace(self) -> LinearOperator[np.float64]:
        """Compute an orthonormal basis of the nullspace of B.

        For the banded form it has ``horizon * inputs`` columns, and building it, a product by it
        and one by its transpose all take time and memory linear in the horizon. For the Hankel
        form it is dense, and also spans the changes of g that change no signal.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
        """
        from scipy.sparse.linalg import LinearOperator, aslinearoperator

        if self.form == "hankel":
            return aslinearoperator(_core.dense_nullspace(self.B.toarray(), self._nullity))
        basis = _core.Nullspace(Assembly().network(self._system), float(self.horizon))

        def product(vectors: Any, transposed: bool = False) -> Any:
            if np.iscomplexobj(vectors):
                return product(vectors.real, transposed) + 1j * product(vectors.imag, transposed)
            return basis.product(np.reshape(vectors, (len(vectors), -1)), transposed)

        def transposed_product(vectors: Any) -> Any:
            return product(vectors, True)

        return LinearOperator(
            shape=(self._rows[1][1], self._nullity),
            dtype=np.float64,
            matvec=product,
            matmat=product,
            rmatvec=transposed_product,
            rmatmat=transposed_product,
        )

    def __repr__(self) -> str:
        (values, _, _), (rows, columns) = self._rows
        return (
            f"Constraints in {self.form} form at horizon {self.horizon}: "
            f"B is {rows} x {columns} with {len(values)} nonzeros"
        )


def constraints(
    system: object, horizon: int, form: Literal["banded", "hankel"] = "banded"
) -> Constraints:
    """Build the linear constraints that the trajectories from rest obey.

    Parameters
    ----------
    system : DataPlant, Loop or model
        The system from w to z. For a plant alone, w is u and z is y.
    horizon : int
        The number of free samples after rest.
    form : {"banded", "hankel"}, optional
        "banded" has nonzeros linear in the horizon, and takes any record. "hankel" is the paper's
        B over (g, w, z); it is dense in g and needs an exact record longer than the horizon.

    Returns
    -------
    Constraints
    """
    samples = float(checked_horizon(horizon))
    subject, assembly = as_system(system, "the system"), Assembly()
    network = assembly.network(subject)
    if form == "banded":
        rows, w, z, nullity = _core.banded_constraints(network, samples)
    elif form == "hankel":
        if not all(plant.exact for plant in assembly.plants):
            raise DataError(
                "The record is noisy or rounded, so its Hankel matrix has full rank and constrains "
                'nothing. Use form="banded", which rests on the estimated behavior.'
            )
        kept = [kept_record(plant) for plant in assembly.plants]
        if not all(kept):
            raise DataError('A plant from a Recorder has no raw record. Use form="banded".')
        records = [([u for u, _ in record], [y for _, y in record]) for record in kept]
        rows, w, z, nullity = _core.hankel_constraints(network, records, samples)
    else:
        raise ModelError(f"form is {form!r}. Pass 'banded' or 'hankel'.")
    warn(tuple(message for plant in assembly.plants for message in plant.warnings))
    return Constraints(
        w=w.reshape(int(samples), -1),
        z=z.reshape(int(samples), -1),
        horizon=int(samples),
        form=form,
        _rows=rows,
        _nullity=nullity,
        _system=subject,
    )


def toeplitz(polynomial: ArrayLike, length: int) -> csr_matrix[np.float64]:
    """Build the sparse matrix that applies a polynomial in the shift to a finite trajectory.

    Each row of the polynomial stands at every time at which it fits, so a row of lower degree
    stands more often. For D(q) y = N(q) u with unequal degrees, pass ``[-N, D]`` as one
    polynomial, so that both halves of a row share its degree.

    Parameters
    ----------
    polynomial : array_like
        Coefficients in ascending powers: (degree + 1, rows, channels), or 1-D for a scalar one.
    length : int
        The number of samples. They are stacked sample after sample.

    Returns
    -------
    scipy.sparse.csr_matrix
    """
    coefficients: Array = finite_array(polynomial, "polynomial")
    if coefficients.ndim not in (1, 3) or coefficients.size == 0:
        raise ModelError(
            f"polynomial has shape {coefficients.shape}. Pass (degree + 1, rows, channels), or a "
            "1-D array for a scalar polynomial, in ascending powers."
        )
    samples = whole_number(length, 1, _core.MAX_HORIZON)
    if samples is None:
        raise ModelError(f"length is {length!r}. Pass a whole number of samples from 1 up.")
    shape = coefficients.shape if coefficients.ndim == 3 else (-1, 1, 1)
    return _sparse(_core.toeplitz(coefficients.reshape(shape), samples))


def _sparse(rows: _core.Sparse) -> csr_matrix[np.float64]:
    from scipy.sparse import csr_matrix

    arrays, shape = rows
    return csr_matrix(arrays, shape=shape, copy=True)
