"""The checks of a frequency response that a user gives as a plant."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dissipa import _core
from dissipa._base.arguments import Array, finite_array
from dissipa._base.errors import DataError


def is_response_data(value: object) -> bool:
    """Tell whether this is frequency response data of python-control."""
    return hasattr(value, "omega") and (hasattr(value, "frdata") or hasattr(value, "fresp"))


def from_response_data(data: Any) -> tuple[Array, NDArray[np.complex128]]:
    """Return its frequencies in Hz, and its values with the lines first."""
    values = data.frdata if hasattr(data, "frdata") else data.fresp
    return np.asarray(data.omega) / math.tau, np.moveaxis(values, -1, 0)


def checked_response(
    frequencies: object, response: Any, deviation: object
) -> tuple[Array, NDArray[np.complex128], Array | None]:
    """Return the frequencies, and the values and deviations as (lines, outputs, inputs)."""
    hertz = np.atleast_1d(np.squeeze(finite_array(frequencies, "frequencies", DataError)))
    if hertz.ndim != 1 or (hertz < 0).any():
        raise DataError("frequencies is not a flat list from 0 up. Pass one in Hz for each line.")
    given = _complex_array(response)
    values = given.reshape(-1, 1, 1) if given.ndim == 1 or given.shape[1:] == (1,) else given
    if values.ndim != 3 or len(values) != len(hertz) or 0 in values.shape[1:]:
        last = " It has the lines last: use np.moveaxis." if given.shape[-1:] == hertz.shape else ""
        raise DataError(
            f"response has shape {given.shape}, and there are {len(hertz)} frequencies. Pass "
            f"(lines,) or (lines, outputs, inputs).{last}"
        )
    if values.size > _core.MAX_RESPONSE_VALUES or sum(values.shape[1:]) > _core.MAX_CHANNELS:
        raise DataError(
            f"response has shape {values.shape}, past the limits of {_core.MAX_RESPONSE_VALUES} "
            f"values and {_core.MAX_CHANNELS} channels. Pass a part of it."
        )
    if deviation is None:
        return hertz, values, None
    errors = finite_array(deviation, "deviation", DataError)
    errors = (
        errors.reshape(-1, 1, 1) if errors.shape in ((len(hertz),), (len(hertz), 1)) else errors
    )
    if errors.shape not in ((), values.shape, (len(hertz), 1, 1)) or (errors < 0).any():
        raise DataError(
            "deviation does not fit the response. Pass the RMS size of each value's error, from 0 "
            "up: one number, one for each line, or the shape of the response."
        )
    return hertz, values, np.ascontiguousarray(np.broadcast_to(errors, values.shape))


def _complex_array(response: Any) -> NDArray[np.complex128]:
    if response is None:
        raise DataError("response is None. Pass the complex values, one for each frequency.")
    try:
        real, imaginary = np.real(response), np.imag(response)
    except (TypeError, ValueError):
        raise DataError("response is not an array of numbers. Pass complex values.") from None
    parts = [finite_array(part, "response", DataError) for part in (real, imaginary)]
    if parts[0].size > 1 and not parts[1].any() and np.ptp(parts[0], axis=0).any():
        raise DataError(
            "response is real, so it has no phase. Pass magnitude * np.exp(1j * phase), with a "
            "linear magnitude and the phase in radians."
        )
    return np.ascontiguousarray(parts[0] + 1j * parts[1])
