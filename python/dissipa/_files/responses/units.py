"""The unit of each column of a response: stated, given, or shown by the numbers."""

from __future__ import annotations

import math

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.responses.layout import Labels
from dissipa._files.tables.options import UNITS, Options
from dissipa._files.tables.table import Floats, Table, describe

# A wrap is a jump of nearly a turn in a curve whose usual step is a small part of one.
_WRAP = 0.85
_SMOOTH = 0.05
_ROUNDING = 1.001


def _wraps_at(phases: Floats, turn: float) -> bool:
    """Size alone shows nothing: a dead time takes a phase in radians to hundreds."""
    steps = np.abs(np.diff(phases))
    wraps = steps > _WRAP * turn
    bounded = phases.min(initial=0) >= 0 or phases.max(initial=0) <= 0
    limit = _ROUNDING * turn / (1 if bounded else 2)
    if not wraps.any() or np.abs(phases).max() > limit:
        return False
    return bool(np.median(steps) < _SMOOTH * turn)


def _shown(part: str, values: Floats) -> tuple[str, str] | None:
    """Return the unit that the numbers show, and how they do."""
    values = values[np.isfinite(values)]
    if part == "magnitude" and (values < 0).any():
        return "dB", "it has negative values"
    if part == "phase" and _wraps_at(values, 360):
        return "deg", "it wraps by 360"
    if part == "phase" and _wraps_at(values, math.tau):
        return "rad", "it wraps by 2 pi"
    return None


def _request(table: Table, missing: dict[str, int]) -> DataError:
    cures = []
    for part in missing:
        usual, *others = UNITS[part]
        cures.append(f"{part}_unit={usual!r} (--{part}-unit {usual}), or {' or '.join(others)}")
    places = " and ".join(f"the {p} in {describe(table.columns, i)}" for p, i in missing.items())
    return DataError(f"The file does not tell the unit of {places}. Give {'; '.join(cures)}.")


def settle_units(
    table: Table, labels: Labels, indices: list[int], options: Options
) -> tuple[dict[int, str], list[Note]]:
    """Return the units of the columns and what was assumed, or ask for all that are missing."""
    units, assumptions = {}, []
    missing: dict[str, int] = {}
    for index in indices:
        part, stated, place = labels[index].part, labels[index].unit, describe(table.columns, index)
        if part not in UNITS:
            continue
        given, values = options.unit_of(part), np.asarray(table.columns[index].values)
        if stated and given and stated != given:
            raise DataError(
                f"The header gives {place} as {stated}, but {part}_unit (--{part}-unit) is "
                f"{given!r}. Leave the option out, or correct the header."
            )
        units[index] = stated or given or ""
        if units[index] == "linear" and (negative := np.flatnonzero(values < 0)).size:
            cure = "correct the header" if stated else "give magnitude_unit='dB'"
            raise DataError(
                f"In row {table.rows[negative[0]]}, {place} is negative, which a linear magnitude "
                f"cannot be. If it is in dB, {cure}{'' if stated else ' (--magnitude-unit dB)'}."
            )
        if units[index]:
            continue
        if shown := _shown(part, values):
            units[index] = shown[0]
            assumptions.append(
                Note(
                    "response_unit",
                    f"The {part} in {place} was read as {shown[0]}, since {shown[1]}.",
                )
            )
        else:
            missing.setdefault(part, index)
    if missing:
        raise _request(table, missing)
    return units, assumptions
