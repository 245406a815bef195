"""The options that settle an ambiguous file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from dissipa._base.errors import DataError

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
UNITS = {
    "frequency": ("Hz", "kHz", "MHz", "rad/s"),
    "magnitude": ("dB", "linear"),
    "phase": ("deg", "rad"),
}


@dataclass
class Options:
    """The checked keyword arguments of `read_record`, and those for a frequency response."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    time: str | int | None = None
    group: str | int | None = None
    gaps: bool = False
    resample: bool | float | None = None
    frequency_unit: str | None = None
    magnitude_unit: str | None = None
    phase_unit: str | None = None
    columns: str | None = None

    def unit_of(self, part: str) -> str | None:
        """Return the unit that is given for a key of `UNITS`."""
        unit: str | None = getattr(self, f"{part}_unit")
        return unit

    @property
    def untimed(self) -> bool:
        """Whether the rows are to be taken as evenly spaced, whatever their times."""
        return isinstance(self.time, str) and self.time.lower() == "none"

    @property
    def step(self) -> float | None:
        """The sample time to resample at, if one is given."""
        return None if self.resample is None or isinstance(self.resample, bool) else self.resample

    def _check_timing(self) -> None:
        if not isinstance(self.gaps, bool | np.bool_):
            raise DataError(f"gaps is {self.gaps!r}. Pass True or False, or leave it out.")
        step = self.resample
        if step is None or isinstance(step, bool | np.bool_):
            self.resample = bool(step)
        elif not (isinstance(step, Real) and 0 < step < math.inf):
            raise DataError(f"resample must be True or a sample time in seconds, not {step!r}.")
        if self.resample and self.untimed:
            raise DataError(
                "resample (--resample) needs the times that time='none' (--time none) ignores. "
                "Leave one out."
            )

    def __post_init__(self) -> None:
        self._check_timing()
        if self.separator is not None:
            mark = _SEPARATOR_NAMES.get(str(self.separator), str(self.separator))
            if len(mark) != 1 or mark.isalnum() or mark in '"\r\n.+-\x00':
                raise DataError(
                    "separator must be 'tab', 'space' or one character that is no part of a "
                    f"number, not {self.separator!r}."
                )
            self.separator = mark
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if not isinstance(self.encoding, str | None):
            raise DataError(f"encoding must be a name such as 'cp1252', not {self.encoding!r}.")
        if not isinstance(self.skip_rows, Integral) or int(self.skip_rows) < 0:
            raise DataError(f"skip_rows must be a whole number from 0, not {self.skip_rows!r}.")
        for part, units in UNITS.items():
            if self.unit_of(part) not in (None, *units):
                raise DataError(
                    f"{part}_unit must be {' or '.join(map(repr, units))}, not "
                    f"{self.unit_of(part)!r}."
                )
        if not isinstance(self.columns, str | None):
            raise DataError(
                f"columns must be a text such as 'frequency,magnitude,phase', not {self.columns!r}."
            )
