"""The ways to write a model down: matrices, coefficients, roots, and a PID's gains."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dissipa import _core
from dissipa._base.arguments import Array, finite_number, model_time
from dissipa._base.errors import ModelError
from dissipa._base.text import count
from dissipa._models import filters
from dissipa._models.model import Model, coefficients
from dissipa._models.rational import Rational
from dissipa._models.roots import roots

_IDEAL_DERIVATIVE = (
    "so it has an ideal derivative, whose gain grows without end. Add a filter: a PID's "
    "filter_time, such as td / 10 but at least the sample time, or a low-pass filter within the "
    "same expression."
)


def ss(A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, dt: float | None = None) -> Model:
    """Build a model from state-space matrices.

    Parameters
    ----------
    A, B, C, D : array_like
        The matrices. An empty `A` gives the static gain `D`, and ``D=0`` fits any size.
    dt : float, optional
        The sample time. None fits any plant, and 0 is continuous time.

    Returns
    -------
    Model
    """
    return Model(A, B, C, D, dt)


def tf(num: Any, den: Any, dt: float | None = None) -> Model:
    """Build a model from a transfer function.

    Parameters
    ----------
    num, den : array_like
        Coefficients in descending powers of z or s. For several inputs or outputs, nested lists
        with the coefficients at ``[output][input]``; a single `den` then serves every entry.
    dt : float, optional
        The sample time. None fits any plant, and 0 is continuous time.

    Returns
    -------
    Model

    Examples
    --------
    >>> tf([1, 0.3], [1, -1])
    Model: 1 input, 1 output, order 1
    """
    dt = model_time(dt)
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
        check_proper(numerators[row][column], denominators[row][column], where, dt)
    if dt == 0:
        rows = zip(numerators, denominators, strict=True)
        ratios = [[_exact(*ratio) for ratio in zip(*row, strict=True)] for row in rows]
        return Model(*realized(ratios, dt), dt)
    return Model(*_core.realize(numerators, denominators), dt)


def zpk(zeros: ArrayLike, poles: ArrayLike, gain: float, dt: float | None = None) -> Model:
    """Build the model ``gain * prod(z - zeros) / prod(z - poles)``, or the same in s.

    Parameters
    ----------
    zeros, poles : array_like
        Complex ones in conjugate pairs. In continuous time they are in rad/s.
    gain : float
        The factor in front.
    dt : float, optional
        The sample time. None fits any plant, and 0 is continuous time.

    Returns
    -------
    Model
    """
    dt = model_time(dt)
    entry = root_array(zeros, "zeros"), root_array(poles, "poles"), finite_number(gain, "gain")
    if entry[0].ndim != 1 or entry[1].ndim != 1:
        raise ModelError("zeros or poles is nested. Pass flat lists, for one input and one output.")
    if dt == 0 and len(entry[0]) > len(entry[1]):
        raise ModelError(f"The model has more zeros than poles, {_IDEAL_DERIVATIVE}")
    return Model(*_core.realize_sections([[entry]], dt == 0), dt)


def pid(
    kp: float,
    ki: float = 0,
    kd: float = 0,
    ti: float | None = None,
    td: float | None = None,
    filter_time: float | None = None,
) -> Model:
    """Build the continuous controller ``kp + ki / s + kd s / (filter_time s + 1)``.

    Parameters
    ----------
    kp, ki, kd : float
        The gains.
    ti, td : float, optional
        The integral and derivative times in seconds, for ``ki = kp / ti`` and ``kd = kp td``.
    filter_time : float, optional
        The time constant of the derivative's filter, which a derivative needs.

    Returns
    -------
    Model

    Examples
    --------
    >>> pid(4, ti=120)
    Model: 1 input, 1 output, order 1, continuous
    """
    given = {"kp": kp, "ki": ki, "kd": kd, "ti": ti, "td": td, "filter_time": filter_time}
    exact = {
        name: Fraction(finite_number(value, name))
        for name, value in given.items()
        if name == "kp" or not (value is None or (name == "ti" and np.array_equal(value, np.inf)))
    }
    return Model(*realized([[filters.pid(**exact)]], 0), 0)


def realized(rows: list[list[Rational]], dt: float | None) -> _core.System:
    """Return a transfer matrix, from its rounded roots. Rounded coefficients would move them."""
    factored = []
    for i, row in enumerate(rows):
        entries = []
        for j, entry in enumerate(row):
            num, den = entry.coefficients()
            where = f"[{i}][{j}]" if len(rows) * len(row) > 1 else ""
            check_proper(np.array(num), np.array(den), where, dt)
            entries.append((roots(entry.numerator), roots(entry.denominator), num[0]))
        factored.append(entries)
    return _core.realize_sections(factored, dt == 0)


def root_array(value: Any, name: str) -> NDArray[np.complex128]:
    """Return zeros or poles as an array. Errors call them `name`."""
    try:
        return np.atleast_1d(np.asarray(value, np.complex128))
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"The {name} are not an array of numbers. Give numbers only.") from None


def _exact(*ratio: Array) -> Rational:
    return Rational.of(*(tuple(map(Fraction, part[::-1].tolist())) for part in ratio))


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
        return [[coefficients(value, name)]]
    if nesting != 3 or any(_nesting(row) == 0 for row in value):
        raise ModelError(
            f"{name} is not nested as a transfer function. Pass a flat list of coefficients "
            "(np.ravel), or for several channels a list of coefficients at each [output][input]."
        )
    if len({len(row) for row in value}) != 1 or len(value[0]) == 0:
        raise ModelError(f"The rows of {name} are empty or unequal. Give each one entry per input.")
    return [
        [coefficients(entry, f"{name}[{row}][{column}]") for column, entry in enumerate(entries)]
        for row, entries in enumerate(value)
    ]


def check_proper(numerator: Array, denominator: Array, where: str, dt: float | None) -> None:
    """Refuse a ratio that no causal system has. `where` is its place in a matrix."""
    if denominator[0] == 0:
        raise ModelError(f"den{where} is zero. Give it a nonzero coefficient.")
    excess = len(numerator) - len(denominator)
    if excess <= 0:
        return
    if dt == 0:
        raise ModelError(f"The model{where} is improper, {_IDEAL_DERIVATIVE}")
    raise ModelError(
        f"The model is improper: num{where} has degree {len(numerator) - 1} and den{where} "
        f"degree {len(denominator) - 1}, so it needs future inputs. Coefficients are in "
        f"descending powers of z; append {count(excess, 'zero')} to den to delay the model."
    )
