"""Checks of the numbers, matrices, sample times and horizons that users pass."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dissipa import _core
from dissipa._base.errors import ModelError
from dissipa._base.text import frequency_scale, frequency_unit

Array = NDArray[np.float64]

_SAMPLE_TIME_TOLERANCE = 1e-3
# The short ways in which files print a time step, and the most error that is put down to each:
# 0.000156 for 1/6400, 0.0083 for 1/120, and LabVIEW's 0.000020 for 1/51200.
_ROUNDINGS = {".3g": 0.01, ".2g": 0.01, ".6f": 0.05}

CONFIDENCE = 0.95


def real_array(value: Any, name: str, error: type[ValueError]) -> Array:
    """Return `value` as an aligned float64 array, without a copy where it already is one."""
    if np.ma.is_masked(value):
        row = np.argwhere(np.atleast_1d(np.ma.getmaskarray(value)))[0, 0]
        raise error(
            f"{name} has masked values, the first in row {row} (counting from 0). Fill them in, "
            "or leave them out by splitting a record into several experiments."
        )
    if value is None:
        raise error(f"{name} is None. Pass real numbers.")
    try:
        array = np.asarray(value.toarray() if hasattr(type(value), "toarray") else value)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as cause:
        raise error(
            f"{name} ({type(value).__name__}) is not an array of real numbers. Pass numbers only, "
            "in rows of equal length."
        ) from cause
    if array.dtype.kind == "c":
        raise error(f"{name} is complex. Pass its real part, or both parts as separate channels.")
    if array.dtype.kind not in "biuf":
        held = "text" if array.dtype.kind in "SUT" else f"values of type {array.dtype}"
        raise error(f"{name} holds {held}. Convert it to real numbers.")
    return np.require(array, np.float64, "A")


def finite_array(value: object, name: str, error: type[ValueError] = ModelError) -> Array:
    """Return `value` as a float64 array that holds neither NaN nor inf."""
    array = real_array(value, name, error)
    finite = np.isfinite(array)
    if not finite.all():
        row = f" in row {np.argwhere(~finite)[0, 0]} (counting from 0)" if array.ndim else ""
        raise error(f"{name} holds NaN or inf{row}. Replace it with a finite number.")
    return array


def scalar(value: object) -> int | float | None:
    """Return the Python number that `value` is, or None. True and False are not numbers."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def finite_number(value: object, name: str) -> float:
    """Return `value` as one finite float."""
    array = finite_array(value, name)
    if array.ndim:
        raise ModelError(f"{name} has shape {array.shape}. Pass a single number.")
    return float(array)


def whole_number(value: object, low: float, high: float) -> int | None:
    """Return `value` as an int if it is a whole number in the range, and None otherwise."""
    number = scalar(value)
    if number is None or not low <= number <= high or number != int(number):
        return None
    return int(number)


def checked_horizon(value: object) -> float:
    """Return a horizon as an int, or as math.inf."""
    if scalar(value) == math.inf:
        return math.inf
    horizon = whole_number(value, 1, _core.MAX_HORIZON)
    if horizon is None:
        raise ModelError(
            f"The horizon is {value!r}. It counts samples: pass a whole number from 1 to "
            f"{_core.MAX_HORIZON:.0e}, or math.inf."
        )
    return horizon


def checked_band(value: object, dt: float | None) -> tuple[float, float] | None:
    """Return an optional band in rad/sample. Its upper end may lie past the Nyquist frequency."""
    if value is None:
        return None
    ends, scale = real_array(value, "band", ModelError), frequency_scale(dt)
    if ends.shape != (2,) or not 0 <= ends[0] < min(ends[1], math.pi * scale) or np.isnan(ends[1]):
        raise ModelError(
            f"band is {value!r}. Pass (low, high) in {frequency_unit(dt)}, ascending, and with low "
            f"from 0 to below the Nyquist frequency, {math.pi * scale:g}."
        )
    return float(ends[0]) / scale, min(float(ends[1]) / scale, math.pi)


def checked_confidence(value: object) -> float:
    """Return the confidence level of an interval."""
    level = scalar(value)
    if level is None or not 0.5 <= level <= 0.9999:
        raise ModelError(
            f"confidence is {value!r}. Pass a probability from 0.5 to 0.9999, such as 0.95."
        )
    return float(level)


def sample_time(dt: object, error: type[ValueError]) -> float | None:
    """Return a positive sample time, or None. True means unknown, as in SciPy."""
    if dt is None or dt is True:
        return None
    number = scalar(dt)
    if number == 0:
        raise error(
            "dt=0 means continuous time, but this is in discrete time. Pass the sample time, or "
            "None."
        )
    if number is None or not 0 < number <= np.finfo(np.float64).max.item():
        raise error(f"dt is {dt!r}. Pass the sample time as a positive number, or None.")
    return float(number)


def model_time(dt: object) -> float | None:
    """Return a model's sample time as `sample_time` does, or 0 for continuous time."""
    return 0.0 if scalar(dt) == 0 else sample_time(dt, ModelError)


def _is_rounded(short: float, exact: float) -> bool:
    return any(
        float(format(exact, form)) == short and math.isclose(short, exact, rel_tol=error)
        for form, error in _ROUNDINGS.items()
    )


def same_sample_time(one: float, other: float) -> bool:
    """Tell whether two sample times agree, or one is the other printed with few digits."""
    close = math.isclose(one, other, rel_tol=_SAMPLE_TIME_TOLERANCE)
    return close or _is_rounded(one, other) or _is_rounded(other, one)


def common_sample_time(named: Iterable[tuple[str, float | None]]) -> float | None:
    """Return the sample time that the named systems share. None fits any other."""
    known = [(name, dt) for name, dt in named if dt is not None]
    if not known:
        return None
    first, common = known[0]
    for name, dt in known[1:]:
        if not same_sample_time(dt, common):
            raise ModelError(
                f"The sample times clash: {first} has dt={common:g} and {name} has dt={dt:g}. "
                "Discretize every model at the sample time of the record, or give it dt=None."
            )
        if not math.isclose(dt, common, rel_tol=_SAMPLE_TIME_TOLERANCE) and _is_rounded(common, dt):
            first, common = name, dt
    return common


def checked_limit(value: object, name: str, above: float = 0) -> float | None:
    """Return an optional specification as a number."""
    if value is None:
        return None
    if not (isinstance(value, Real) and above < float(value) < math.inf):
        wanted = f"number above {above:g}" if above else "positive number"
        raise ModelError(f"{name} is {value!r}. Pass a {wanted}, or leave it out.")
    return float(value)


def checked_choice(value: object, name: str, choices: Iterable[str]) -> str:
    """Return one of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{name} is {value!r}. Pass {' or '.join(map(repr, choices))}.")
    return value


def checked_channel(value: object, name: str, channels: int) -> int:
    """Return the number of a channel, counted from 0."""
    channel = whole_number(value, 0, channels - 1)
    if channel is None:
        raise ModelError(f"{name} is {value!r}. Pass a number from 0 to {channels - 1}.")
    return channel
