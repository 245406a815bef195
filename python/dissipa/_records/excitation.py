"""An input signal for the next experiment."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core
from dissipa._base.arguments import Array, finite_array, sample_time, whole_number
from dissipa._base.errors import DataError
from dissipa._base.text import count

_MAX_VALUES = 2**24


def excitation(
    samples: int | None = None,
    *,
    kind: Literal["prbs", "multisine"] = "prbs",
    amplitude: ArrayLike = 1,
    band: tuple[float, float] | None = None,
    dt: float | None = None,
    inputs: int = 1,
    outputs: int = 1,
    order: int | None = None,
    seed: int = 0,
) -> Array:
    """Design an input to record a plant with.

    Parameters
    ----------
    samples : int, optional
        The length. By default, the one advised for a noisy record of a plant of this `order`.
    kind : {"prbs", "multisine"}, optional
        A pseudo-random binary sequence has the most power for its peak. A multisine keeps to its
        band.
    amplitude : float or array_like, optional
        The peak of all inputs, or of each.
    band : (float, float), optional
        The frequencies to excite: in Hz if `dt` is given, and else in rad/sample. All by default.
    dt : float, optional
        The sample time in seconds.
    inputs, outputs : int, optional
        The plant's channels. The outputs only bear on the samples needed.
    order : int, optional
        The highest order that the plant may have.
    seed : int, optional
        Equal seeds give equal signals.

    Returns
    -------
    ndarray
        The signal, of shape (samples, inputs).

    Raises
    ------
    DataError
        If an argument is out of range, or `samples` is too few for `order`.
    """
    if not isinstance(kind, str) or kind not in ("prbs", "multisine"):
        raise DataError(f"kind is {kind!r}. Pass 'prbs' or 'multisine'.")
    inputs = _whole(inputs, "inputs", 1, _core.MAX_CHANNELS - 1)
    outputs = _whole(outputs, "outputs", 1, _core.MAX_CHANNELS - inputs)
    peaks = finite_array(amplitude, "amplitude", DataError)
    if peaks.shape not in ((), (inputs,)) or not (peaks > 0).all():
        raise DataError(f"amplitude is {amplitude!r}. Pass a positive number, or one per input.")
    low, high = _radians(band, sample_time(dt, DataError))
    length = _length(samples, order, inputs, outputs)
    seed = _whole(seed, "seed", 0, 2**32 - 1)
    return peaks * _core.excitation(kind, length, inputs, low, high, seed)


def _whole(value: object, name: str, low: int, high: int) -> int:
    number = whole_number(value, low, high)
    if number is None:
        raise DataError(f"{name} is {value!r}. Pass a whole number from {low} to {high}.")
    return number


def _length(samples: object, order: object, inputs: int, outputs: int) -> int:
    if samples is None and order is None:
        raise DataError("The length is unknown. Pass samples, or the plant's highest order.")
    least = advised = 0
    if order is not None:
        states = _whole(order, "order", 0, _core.MAX_PLANT_ORDER)
        least, advised = _core.samples_needed(states, inputs, outputs)
    length = _whole(advised if samples is None else samples, "samples", 1, _MAX_VALUES // inputs)
    if length < least:
        raise DataError(
            f"A plant of order {order} with {count(inputs, 'input')} and "
            f"{count(outputs, 'output')} needs {least} samples of exact data, not {length}, and "
            f"{advised} are advised with noise. Pass more, or leave samples out."
        )
    return length


def _radians(band: object, dt: float | None) -> tuple[float, float]:
    if band is None:
        return 0.0, math.pi
    nyquist, unit = (math.pi, "rad/sample") if dt is None else (0.5 / dt, "Hz")
    edges = finite_array(band, "band", DataError) / nyquist
    # The Nyquist frequency itself may come rounded.
    if edges.shape != (2,) or not 0 <= edges[0] < min(edges[1], 1) or edges[1] > 1.001:
        hint = " For a band in Hz, pass dt." if dt is None else ""
        raise DataError(
            f"band is {band!r}. Pass (low, high) with 0 <= low < high <= {nyquist:.6g} {unit}, "
            f"the Nyquist frequency.{hint}"
        )
    low, high = math.pi * np.minimum(edges, 1)
    return float(low), float(high)
