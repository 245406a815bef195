"""The frequency response that a record shows without a model."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from dissipa._base.arguments import Array
from dissipa._base.stored import Stored
from dissipa._base.text import count, frequency_unit


class MeasuredResponse(Stored, kind="measured-response"):
    """The answer of `DataPlant.measured_response`.

    Attributes
    ----------
    frequencies : ndarray
        The excited lines, ascending: in Hz where `dt` is known, and else in rad/sample.
    values : ndarray
        The complex response, of shape (lines, outputs, inputs).
    deviations : ndarray
        The RMS size of each value's error, of the same shape.
    dt : float or None
        The sample time.
    """

    frequencies: Array
    values: NDArray[np.complex128]
    deviations: Array
    dt: float | None

    def __repr__(self) -> str:
        lines, outputs, inputs = self.values.shape
        return (
            f"Measured response: {count(inputs, 'input')}, {count(outputs, 'output')}, "
            f"{count(lines, 'line')} from {self.frequencies[0]:.4g} to "
            f"{self.frequencies[-1]:.4g} {frequency_unit(self.dt)}"
        )
