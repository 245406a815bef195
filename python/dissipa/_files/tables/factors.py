"""Channels that are asked for with a sign or a factor, such as ``-e`` or ``y/1000``."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from dissipa._base.errors import DataError
from dissipa._files.tables.table import Table, matching_columns, quoted

_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_BEFORE = re.compile(rf"([-+]?)\s*(?:({_NUMBER})\s*\*)?")
_AFTER = re.compile(rf"([*/])\s*(-?{_NUMBER})\Z")


def split_factor(key: str | int, tables: Sequence[Table]) -> tuple[float, str | int]:
    """Return the factor and the channel. A column with the whole key as its name comes first."""
    if not isinstance(key, str) or any(matching_columns(table.columns, key) for table in tables):
        return 1.0, key
    text = key.strip()
    before, after = _BEFORE.match(text), _AFTER.search(text)
    name = text[before.end() if before else 0 : after.start() if after else None].strip()
    if not before or not name or name == text:
        return 1.0, key
    factor, last = float(before[1] + (before[2] or "1")), float(after[2]) if after else 1.0
    factor *= 1 / last if last and after and after[1] == "/" else last
    if not 0 < abs(factor) < math.inf:
        raise DataError(f"The factor in {quoted(key)} is zero or out of range. Give another.")
    return factor, name
