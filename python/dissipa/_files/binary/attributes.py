"""What the attributes of an HDF5 data set say of its scale, its unit and its time."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from dissipa._base.notes import Note
from dissipa._files.binary.tree import described
from dissipa._files.binary.vectors import column_of, is_clock
from dissipa._files.tables.settings import Stated, stated_sample_time
from dissipa._files.tables.table import listing
from dissipa._files.tables.units import seconds_per

Attributes = Mapping[str, Any]

# netCDF's and NWB's factors are defined as still to be applied.
_PENDING_SCALES = ("scalefactor", "conversion")
# The others may describe what was done, so they are applied to a converter's whole numbers alone.
_SCALES = (*_PENDING_SCALES, "yinc", "yincrement", "scale", "scalingfactor", "scaling", "slope")
# Whether these multiply or divide is each program's own choice.
_UNCLEAR = ("gain", "sensitivity", "multiplier", "factor", "lsb", "calibration")
_OFFSETS = ("addoffset", "yorg", "yorigin", "offset", "intercept")
_FILLS = ("fillvalue", "missingvalue")
_UNITS = ("units", "unit", "unitstring", "engineeringunits", "yunits", "yunit")
_TIME_UNITS = ("xunits", "xunit", "timeunits", "timeunit", "wfxunitstring")
_STARTS = ("xorg", "xorigin", "t0", "starttime", "wfstartoffset")


def _key_of(name: str) -> str:
    """Return an attribute's name without its case and marks."""
    return re.sub(r"[\W_]", "", name).lower()


def _first(attributes: Attributes, keys: tuple[str, ...], kind: type) -> tuple[str, Any]:
    """Return the name and value of the first of these keys that has a value of this kind."""
    found = {_key_of(name): name for name, value in attributes.items() if isinstance(value, kind)}
    name = next((found[key] for key in keys if key in found), "")
    return name, attributes[name] if name else None


def _for_channels(factor: Any, values: Any) -> Any:
    """Return one number, or one for each channel of a matrix; None if the count fits neither."""
    if factor.size == 1:
        return float(factor.item())
    if values.ndim == 2 and factor.size == min(values.shape):
        return factor.reshape((1, -1) if values.shape[0] >= values.shape[1] else (-1, 1))
    return None


def _timing(own: Attributes, both: Attributes) -> tuple[Stated, float]:
    """Return the sample time and the start, in seconds. A data set's own attributes come first."""
    common = _first(both, _UNITS[:2], str)[1] if not _first(own, _UNITS[:2], str)[0] else ""
    unit = _first(both, _TIME_UNITS, str)[1] or (common if seconds_per(common or "") else "")
    scale = seconds_per(unit or "s")
    if scale is None:
        return Stated(), 0.0

    def setting(name: str, value: Any) -> list[str]:
        text = value if isinstance(value, str) else str(value.item())
        keys = (f"{_key_of(name)}unit", f"{_key_of(name)}units")
        is_rate = re.search(r"(?i)rate|freq|^fs", name)
        its_unit = _first(both, keys, str)[1] or ("" if is_rate else unit)
        return [f"{'fs' if name.lower() == 'rate' else name} {text}", its_unit]

    stated = Stated()
    for level in (own, both):
        rows = [setting(n, v) for n, v in level.items() if isinstance(v, str) or v.size == 1]
        stated = stated if any(stated) else stated_sample_time(rows)
    start = _first(both, _STARTS, np.ndarray)[1]
    seconds = float(start.item()) * scale if start is not None and start.size == 1 else 0.0
    return stated, seconds if stated.dt and math.isfinite(seconds) else 0.0


class Calibration:
    """Applies attributes to data sets, and remembers what the user should know of that."""

    def __init__(self) -> None:
        self._applied: dict[str, list[str]] = {}
        self._ignored: dict[str, list[str]] = {}

    @property
    def assumptions(self) -> tuple[Note, ...]:
        """A sentence for each kind of factor that was applied."""
        return tuple(
            Note(
                "scale_factor",
                f"The numbers in {listing(names)} were multiplied by their attribute {key!r}.",
            )
            for key, names in self._applied.items()
        )

    @property
    def notes(self) -> list[Note]:
        """A sentence for each kind of factor that was not."""
        return [
            Note(
                "scale_factor",
                f"The attribute {key!r} of {listing(names)} was not applied, since nothing tells "
                "if or how it should be. If it should, give the channel a factor, as in '0.1*y' or "
                "'y/10'.",
            )
            for key, names in self._ignored.items()
        ]

    def leaf(self, path: str, values: Any, own: Attributes, outer: Attributes) -> Any:
        """Return a data set in physical units. `outer` are the attributes of its groups."""
        if values.dtype.kind not in "iuf":
            return values
        unit = _first(own, _UNITS, str)[1] or ""
        column = column_of(path.rpartition("/")[2], values.ravel(), unit)
        both = {name: value for name, value in outer.items() if name not in own} | dict(own)
        if values.size < 2:
            return described(values, unit)
        if column is not None and is_clock(column):
            unit = unit or _first(both, _TIME_UNITS, str)[1] or ""
            return described(self._scaled(path, values, own, own), unit)
        unit = unit or _first(outer, _UNITS[-2:], str)[1] or ""
        return described(self._scaled(path, values, own, both), unit, *_timing(own, both))

    def _scaled(self, path: str, raw: Any, own: Attributes, both: Attributes) -> Any:
        whole = raw.dtype.kind != "f"
        values = raw.astype(np.float64)
        if (fill := _first(own, _FILLS, np.ndarray)[1]) is not None:
            values[np.isin(raw, fill)] = math.nan
        name, scale = _first(own, _SCALES if whole else _PENDING_SCALES, np.ndarray)
        if whole and scale is None:
            name, scale = _first(both, _SCALES, np.ndarray)
        factor = None if scale is None else _for_channels(scale, raw)
        if factor is not None:
            zero, offset = (_first(both, k, np.ndarray)[1] for k in (("yreference",), _OFFSETS))
            zero, offset = (None if x is None else _for_channels(x, raw) for x in (zero, offset))
            values = (values - (0 if zero is None else zero)) * factor
            values += 0 if offset is None else offset
            if np.any(factor != 1):
                self._applied.setdefault(name, []).append(path)
        # An oscilloscope states its step beside samples that are in volts already.
        others = [key for key in (*_SCALES, *_UNCLEAR) if whole or not key.startswith("yinc")]
        name, scale = _first(both, tuple(others), np.ndarray)
        if factor is None and scale is not None and np.any(scale != 1):
            self._ignored.setdefault(name, []).append(path)
        return values
