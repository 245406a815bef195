"""The options that settle an ambiguous file."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral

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
    frequency_unit: str | None = None
    magnitude_unit: str | None = None
    phase_unit: str | None = None
    columns: str | None = None

    def unit_of(self, part: str) -> str | None:
        """Return the unit that is given for a key of `UNITS`."""
        unit: str | None = getattr(self, f"{part}_unit")
        return unit

    def __post_init__(self) -> None:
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
