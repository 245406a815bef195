"""MATLAB's variables as a tree, with the objects that hold signals. mat-io reads those."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.binary.guards import Budget, as_file, library, quietly
from dissipa._files.binary.tree import Runs, described
from dissipa._files.tables.settings import Stated
from dissipa._files.tables.table import listing
from dissipa._files.tables.units import seconds_per

# Where Simulink's outputs, data sets and logged signals keep what they hold.
_SIMULINK_CONTENTS = ("values", "elements", "storage", "data")


class _Converter:
    """Turns what SciPy or mat-io gives into a tree."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._seen: set[int] = set()

    def tree(self, value: Any, depth: int = 0) -> Any:
        # An object may be referred to many times, and so its arrays may.
        self._budget.spend(8 * np.size(value) if id(value) in self._seen else 0, depth)
        kind = type(value).__name__
        if kind == "DataFrame":
            return _frame(value)
        if properties := _properties(value):
            return self._object(getattr(value, "classname", "iddata"), properties, depth + 1)
        # Other objects, and function handles, are marked by subclasses.
        if kind not in ("ndarray", "MatlabOpaqueArray"):
            return None
        if value.dtype.kind in "UT":
            return _text(value)
        if value.dtype.names:
            names, rows = value.dtype.names, value.ravel("F")
            items = [{name: self.tree(row[name], depth + 1) for name in names} for row in rows]
        elif value.dtype.kind == "O":
            items = [self.tree(item, depth + 1) for item in value.ravel("F") if item is not None]
        else:
            self._seen.add(id(value))
            return value
        return items[0] if len(items) == 1 else items

    def _object(self, kind: str, properties: dict[str, Any], depth: int) -> Any:
        if kind == "iddata":
            return _iddata(properties)
        if kind == "timeseries":
            return _timeseries(properties)
        contents = [key for key in _SIMULINK_CONTENTS if key in properties]
        if not (kind.startswith("Simulink.") and contents):
            return None
        if contents[0] != "elements":
            return self.tree(properties[contents[0]], depth)
        elements: dict[str, Any] = {}
        for number, item in enumerate(_cells(properties["elements"]), 1):
            name = _text(_properties(item).get("name")).strip("<>") or str(number)
            elements[f"{name}:{number}" if name in elements else name] = self.tree(item, depth)
        return elements


def _properties(value: Any) -> dict[str, Any]:
    """Return an object's properties by their plain names. A stored ``Data_`` counts as ``Data``."""
    found = getattr(value, "properties", None)
    if isinstance(value, np.ndarray) and value.size == 1 and (names := value.dtype.names):
        is_object = type(value).__name__ == "MatlabObject" or {"InputData", "Ts"} <= set(names)
        found = {name: value.flat[0][name] for name in names} if is_object else None
    items = sorted(found.items()) if isinstance(found, dict) else []
    return {name.lower().rstrip("_"): item for name, item in items}


def _text(value: Any) -> str:
    is_text = isinstance(value, np.ndarray) and value.dtype.kind in "UT" and value.size
    return str(np.ravel(value)[0]) if is_text else ""


def _cells(value: Any) -> list[Any]:
    """Return the items of a cell array, or anything else as its only item."""
    is_cell = isinstance(value, np.ndarray) and value.dtype.kind == "O"
    return list(value.ravel("F")) if is_cell else [value]


def _numbers(value: Any) -> Any:
    is_real = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    return np.asarray(value, dtype=np.float64) if is_real else np.empty(0)


def _frame(frame: Any) -> dict[str, Any]:
    """Return the columns of a table, and the row times of a timetable."""
    units = frame.attrs.get("VariableUnits") or frame.attrs.get("varUnits") or []
    units = units if len(units) == frame.shape[1] else [""] * frame.shape[1]
    tree: dict[str, Any] = {}
    if frame.index.dtype.kind in "mM":
        tree[str(frame.index.name)] = frame.index.to_numpy()
    for (name, series), unit in zip(frame.items(), units, strict=True):
        plain = series.dtype.kind in "biufcmM"
        tree[str(name)] = described(series.to_numpy(), unit) if plain else None
    return tree


def _timeseries(properties: dict[str, Any]) -> dict[str, Any] | None:
    """Return a time series in the form of Simulink's structure with time."""
    timing, about = (_properties(properties.get(key)) for key in ("timeinfo", "datainfo"))
    stored = _properties(properties.get("storage"))
    values = max((_numbers(own.get("data")) for own in (properties, stored)), key=np.size)
    time = max((_numbers(own.get("time")) for own in (timing, properties, stored)), key=np.size)
    start, step, count = (_numbers(timing.get(key)) for key in ("start", "increment", "length"))
    if not time.size and start.size == step.size == count.size == 1 and count <= values.size:
        time = start.item() + step.item() * np.arange(int(count.item()))
    if not values.size or time.size not in values.shape:
        return None
    unit = _text(about.get("units")) or _text(_properties(about.get("units")).get("name"))
    signal = {"values": values, "unit": unit, "label": _text(properties.get("name"))}
    return {"time": described(time, _text(timing.get("units")) or "s"), "signals": signal}


def _iddata(properties: dict[str, Any]) -> Any:
    """Return the inputs and outputs of each experiment, unless they are spectra."""
    if _text(properties.get("domain")).lower().startswith("f"):
        return None
    unit = _text(_cells(properties.get("timeunit"))[0]) or "s"
    steps, instants = (_cells(properties.get(key)) for key in ("ts", "samplinginstants"))
    runs = Runs()
    for run in range(len(_cells(properties.get("outputdata")))):
        step, time = (_numbers(cells[min(run, len(cells) - 1)]) for cells in (steps, instants))
        dt = step.item() * (seconds_per(unit) or 0) if step.size == 1 else 0
        tree = {"time": described(time, unit)} if not dt > 0 else {}
        for side, letter in (("input", "u"), ("output", "y")):
            names, units = (
                [_text(cell) for cell in _cells(properties.get(side + key))]
                for key in ("name", "unit")
            )
            data = _numbers(_cells(properties.get(f"{side}data"))[run])
            rows = np.atleast_2d(data.ravel() if 1 in data.shape else data.T) if data.size else ()
            for at, values in enumerate(rows):
                name = "".join(names[at : at + 1])
                name = name if name and name not in tree else f"{letter}{at + 1}"
                tree[name] = described(
                    values, "".join(units[at : at + 1]), Stated(dt if dt > 0 else None)
                )
        runs.append(tree)
    return runs[0] if len(runs) == 1 else runs


def tree_of(variables: dict[str, Any], budget: Budget) -> dict[str, Any]:
    """Return variables as SciPy or mat-io gives them as a tree."""
    converter = _Converter(budget)
    return {name: converter.tree(value) for name, value in variables.items()}


@contextlib.contextmanager
def _mat_io() -> Iterator[Any]:
    """Give mat-io, and undo the option that its import sets for every user of pandas."""
    pandas = library("pandas", "matlab")
    with pandas.option_context("future.infer_string", True):
        yield library("matio", "matlab")


def add_objects(
    tree: dict[str, Any],
    names: Sequence[str],
    content: bytes,
    budget: Budget,
    check: Callable[[], None],
) -> list[Note]:
    """Read the named variables again with their objects, or return a note on why they were not.

    `check` raises if the part of the file that holds the objects is unsafe to hand to mat-io.
    """
    if not names:
        return []
    try:
        with quietly("matio"), _mat_io() as matio, as_file(content, ".mat") as path:
            check()
            found = matio.load_from_mat(path, variable_names=list(names), add_table_attrs=True)
            tree |= tree_of({name: found[name] for name in names}, budget)
    except Exception as cause:  # The plain variables beside the objects are still of use.
        if budget.exhausted:
            raise
        reason = str(cause) if isinstance(cause, DataError) else f"{cause!r:.120}."
        return [
            Note("channels_left_out", f"The objects in {listing(names)} were not read. {reason}")
        ]
    return []
