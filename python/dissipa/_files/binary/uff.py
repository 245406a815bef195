"""The functions of a Universal File: data set 58, as text or binary."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np

from dissipa._files.binary.gathering import Signal, gather
from dissipa._files.binary.guards import Budget, as_file, library, quietly
from dissipa._files.binary.tree import with_skipped
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Column, Table, numbered
from dissipa._files.tables.units import seconds_per

_OPENING = re.compile(rb"(?:\xef\xbb\xbf)?\s*? {4}-1 *\r?\n[ \d]{5}\d(?:b|\s+\D)")
_FUNCTION = 58
# Kinds of function, and of abscissa.
_GENERAL, _TIME_RESPONSE, _FREQUENCY_RESPONSE, _TIME = 0, 1, 4, 17
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")

Function = dict[str, Any]


def is_uff(content: bytes) -> bool:
    """Tell whether a file opens a data set, and is no mere column of numbers."""
    return bool(_OPENING.match(content) and re.search(rb"\n {4}58[\sb]", content))


def _label(function: Function, key: str) -> str:
    text = str(function.get(key, "")).strip()
    return "" if text.upper() == "NONE" else text


def _point(function: Function, side: str) -> str:
    """Return a node and its direction, as in ``12:-Z``."""
    node, direction = function.get(f"{side}_node", 0), function.get(f"{side}_dir", 0)
    axis = "".join(_DIRECTIONS[abs(direction) :][:1])
    return f"{node}:{'-' if direction < 0 else '+'}{axis}" if axis else str(node or "")


def _names(functions: list[Function]) -> list[str]:
    """Return the first kind of name that tells the functions apart, else their titles numbered."""
    titles = [_label(function, "id1") for function in functions]
    points = [
        "/".join(filter(None, [_point(f, "rsp"), _point(f, "ref") * np.iscomplexobj(f["data"])]))
        for f in functions
    ]
    for names in (titles, points, [_label(f, "ordinate_axis_lab") for f in functions]):
        if all(names) and max(Counter(names).values(), default=1) == 1:
            return names
    return [f"{title or 'function'} {number}" for number, title in enumerate(titles, 1)]


def _signal(name: str, function: Function) -> Signal:
    unit = _label(function, "ordinate_axis_units_lab")
    aliases = tuple(filter(None, [_point(function, "rsp"), _label(function, "ordinate_axis_lab")]))
    column = Column(name, unit, np.asarray(function["data"], dtype=np.float64), aliases=aliases)
    scale = seconds_per(_label(function, "abscissa_axis_units_lab")) or 1.0
    if function["abscissa_spacing"] and function["abscissa_inc"] > 0:
        dt, start = (scale * function[key] for key in ("abscissa_inc", "abscissa_min"))
        return Signal((name,), column, dt=dt, start=start)
    return Signal((name,), column, (Column("time", "s", scale * function["x"], clock=True),))


def _responses(functions: dict[str, Function]) -> list[Table]:
    """Return a table for each grid of frequencies."""
    tables: dict[bytes, Table] = {}
    for name, function in functions.items():
        axis = Column(
            "frequency", _label(function, "abscissa_axis_units_lab") or "Hz", function["x"]
        )
        empty = Table([axis], numbered(len(axis)), timed=True, title=name)
        tables.setdefault(function["x"].tobytes(), empty).columns += [
            Column(f"{part} part of {name}", "", values)
            for part, values in (
                ("real", function["data"].real),
                ("imaginary", function["data"].imag),
            )
        ]
    return list(tables.values())


def read_uff(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the time responses and the frequency responses of a file."""
    pyuff = library("pyuff", "uff")
    if not content.rstrip(b"\x00\x1a \r\n").endswith(b"    -1"):
        raise ValueError("its last data set does not end")
    functions = []
    with as_file(content, ".uff") as path, quietly("pyuff"):
        file = pyuff.UFF(path)
        for number in np.flatnonzero(file.get_set_types() == _FUNCTION):
            function = file.read_sets(int(number))
            budget.spend(function["data"].nbytes)
            if len(function["data"]) < (count := function["num_pts"]):
                raise ValueError(f"a function has {len(function['data'])} of its {count} values")
            functions.append(function | {key: function[key][:count] for key in ("x", "data")})
    signals, responses, skipped = [], {}, []
    for name, function in zip(_names(functions), functions, strict=True):
        kind, real = function["func_type"], np.isrealobj(function["data"])
        timed = kind == _GENERAL and function["abscissa_spec_data_type"] == _TIME
        if real and (timed or kind == _TIME_RESPONSE):
            signals.append(_signal(name, function))
        elif not real and kind == _FREQUENCY_RESPONSE:
            responses[name] = function
        else:
            skipped.append(name)
    records = gather(signals)
    for table in records:
        table.timed = table.dt is not None
    cure = "Export time responses or frequency response functions."
    return with_skipped(records + _responses(responses), skipped, cure)
