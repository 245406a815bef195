"""Signals in nested variables, each with its time base, gathered into tables.

A tree is made of dictionaries, lists, arrays and strings. None stands for what cannot be read.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.binary.gathering import Path, Signal, fingerprint, gather
from dissipa._files.binary.vectors import clocks_among, column_of, is_clock
from dissipa._files.tables.labels import label_of
from dissipa._files.tables.roles import rises, role_of
from dissipa._files.tables.settings import Stated, stated_sample_time
from dissipa._files.tables.table import Column, Table, listing
from dissipa._files.text.layout import MAX_COLUMNS

_MAX_SIGNALS = 20_000


class Described(np.ndarray[Any, Any]):
    """An array with what its file says of it. `start` is the time of its first sample."""

    unit = ""
    setting = Stated()
    start = 0.0


def described(
    values: Any, unit: str, setting: Stated | None = None, start: float = 0.0
) -> Described:
    """Return an array as a leaf that has a unit, or a sample time of its own."""
    leaf = np.asarray(values).view(Described)
    leaf.unit, leaf.setting, leaf.start = unit, setting or Stated(), start
    return leaf


class Runs(list[dict[str, Any]]):
    """Trees that hold the same signals, each from another experiment."""


def _field(node: Any, *names: str) -> Any:
    fields = node.items() if isinstance(node, dict) else ()
    return next((value for key, value in fields if key.lower() in names), None)


def _text(node: Any, *names: str) -> str:
    value = _field(node, *names)
    return value.strip() if isinstance(value, str) else ""


def _samples(node: Any) -> Any:
    """Return the array of a structure that describes one signal."""
    values = _field(node, "values", "data")
    return values if isinstance(values, np.ndarray) else None


def _listed(node: Any) -> list[Any]:
    return node if isinstance(node, list) else [node]


def _is_scalar(node: Any) -> bool:
    return isinstance(node, np.ndarray) and node.size == 1 and node.dtype.kind in "iuf"


class _Walk:
    """Collects the signals of a tree. Each takes the nearest time vector of its own length."""

    def __init__(self) -> None:
        self.signals: list[Signal] = []
        self.unread: list[str] = []
        self.complex: dict[Path, Any] = {}

    def visit(self, node: Any, path: Path, outer: Sequence[list[Column]], setting: Stated) -> None:
        if isinstance(node, Runs):
            for run, item in enumerate(node, 1):
                before = len(self.signals)
                self.visit(item, path, (), Stated())
                for signal in self.signals[before:]:
                    signal.run = run
            return
        if isinstance(node, list):
            node = {str(number): item for number, item in enumerate(node, 1)}
        if self._visit_axes(node, path):
            return
        settings = [
            [f"{key} {value.item()} {getattr(value, 'unit', '')}"]
            for key, value in node.items()
            if _is_scalar(value)
        ]
        setting = stated if any(stated := stated_sample_time(settings)) else setting
        leading: list[Column] = []
        found: list[Signal] = []
        vectors: list[Signal] = []
        nested = []
        for where, value, unit, label in self._members(node, path):
            if isinstance(value, dict | list):
                nested.append((value, where))
                continue
            signals = self._split(value, where, unit, label)
            if len(signals) > 1 and not label and self._leads(signals[0].column, node):
                leading.append(replace(signals[0].column, clock=True))
                self.signals += [replace(s, clocks=(leading[-1],)) for s in signals[1:]]
            else:
                found += signals
                vectors += signals if len(signals) == 1 else []
        timing = zip(vectors, clocks_among([signal.column for signal in vectors]), strict=True)
        clocks = {id(signal): signal.column for signal, is_time in timing if is_time}
        named = [replace(column, clock=True) for column in clocks.values()]
        found = [signal for signal in found if id(signal) not in clocks]
        scopes = [named, leading, *outer]
        for signal in found:
            fitting = ([c for c in s if len(c) == len(signal.column)] for s in scopes)
            signal.clocks = tuple(next(filter(None, fitting), ()))
            if not signal.clocks:
                signal.setting = signal.setting if any(signal.setting) else setting
                signal.dt = signal.setting.dt
        self.signals += found
        if len(self.signals) > _MAX_SIGNALS:
            raise DataError(f"The file is past the limit of {_MAX_SIGNALS} signals. Save fewer.")
        for value, where in nested:
            self.visit(value, where, scopes, setting)

    @staticmethod
    def _leads(column: Column, node: dict[str, Any]) -> bool:
        """Tell whether the first column of a matrix is time: it rises, and no vector is."""
        if role_of(replace(column, name=""), leading=True) == "counter":
            return False
        if not rises(column.values):
            return False
        for key, value in node.items():
            if isinstance(value, np.ndarray) and value.size == len(column):
                rival = column_of(key, np.ravel(value))
                if rival is not None and is_clock(rival):
                    return fingerprint(rival) == fingerprint(column)
        return True

    @staticmethod
    def _members(node: dict[str, Any], path: Path) -> Iterator[tuple[Path, Any, str, str]]:
        """Yield path, value, unit and label, with Simulink's ``signals(k).values`` unwrapped."""
        for key, value in node.items():
            items = _listed(value)
            if key.lower() == "signals" and all(_samples(item) is not None for item in items):
                for number, item in enumerate(items, 1):
                    label = _text(item, "label", "name", "title").strip("<>") or f"signal{number}"
                    where = path if len(items) == 1 and path else (*path, label)
                    yield where, _samples(item), _text(item, "unit", "units"), label
            elif key.lower() in ("values", "data") and _text(node, "name", "label"):
                unit = _text(node, "unit", "units")
                yield (*path, _text(node, "name", "label")), value, unit, ""
            elif isinstance(value, np.ndarray) and value.dtype.names:
                yield (*path, key), {name: value[name] for name in value.dtype.names}, "", ""
            else:
                yield (*path, key), value, "", ""

    def _visit_axes(self, node: dict[str, Any], path: Path) -> bool:
        """Take signals ``Y(k).Data`` over axes ``X(k).Data``, as dSPACE saves them."""
        axes, items = _listed(_field(node, "x")), _listed(_field(node, "y"))
        if not axes or any(_samples(item) is None for item in axes + items):
            return False
        clocks = [column_of("time", _samples(x).ravel(), _text(x, "unit")) for x in axes]
        clocks = [None if c is None else replace(c, clock=True) for c in clocks]
        uses = Counter(_text(item, "name") for item in items)
        for number, item in enumerate(items, 1):
            name = _text(item, "name")
            block = _text(item, "path").split("/") if uses[name] > 1 else []
            where = (*path, *filter(None, block), name or f"signal{number}")
            index = _field(item, "xindex")
            own = clocks[int(index.item()) - 1 :][:1] if _is_scalar(index) else clocks
            for signal in self._split(_samples(item), where, _text(item, "unit"), ""):
                signal.clocks = tuple(
                    c for c in own if c is not None and len(c) == len(signal.column)
                )
                self.signals.append(signal)
        return True

    def _split(self, value: Any, path: Path, unit: str, label: str) -> list[Signal]:
        """Return the channels of an array, whose longer axis runs over the samples."""
        if isinstance(value, str) or (value is not None and value.size < 2):
            return []
        if value is None or value.squeeze().ndim > 2 or value.dtype.kind not in "biufmM":
            self.unread.append("/".join(path) or "the array")
            if value is not None and value.dtype.kind == "c" and value.squeeze().ndim <= 2:
                self.complex[path] = value.squeeze()
            return []
        array = np.atleast_2d(value.squeeze())
        rows = array if array.shape[0] < array.shape[1] else array.T
        if len(rows) > MAX_COLUMNS:
            raise DataError(f"An array is past the limit of {MAX_COLUMNS} channels. Save fewer.")
        signals = []
        leaf = value if isinstance(value, Described) else described(value, "")
        for number, row in enumerate(rows, 1):
            name = f"{path[-1]}:{number}" if len(rows) > 1 and path[-1] else path[-1]
            if column := column_of(name, np.asarray(row), unit or leaf.unit):
                column.aliases = ("/".join((*path, label)),) if label and len(rows) == 1 else ()
                signals.append(
                    Signal((*path[:-1], name), column, start=leaf.start, setting=leaf.setting)
                )
        return signals


def _add_responses(table: Table, arrays: dict[Path, Any]) -> list[str]:
    """Add the complex arrays that lie beside a frequency vector, and return their paths."""
    axes = [c for c in table.columns if (label := label_of(c)) and label.part == "frequency"]
    if not axes or any(column.clock for column in table.columns):
        return []
    homes, added = {axis.aliases[0].rpartition("/")[0] for axis in axes}, []
    for path, array in arrays.items():
        rows = np.atleast_2d(array.T if len(array) == len(table.rows) else array)
        fits = rows.shape[1] == len(table.rows) and len(rows) < min(len(table.rows), MAX_COLUMNS)
        if fits and "/".join(path[:-1]) in homes:
            added.append("/".join(path))
            for number, row in enumerate(rows, 1):
                name = f"{path[-1]}:{number}" if len(rows) > 1 else path[-1]
                table.columns += [
                    Column(f"{part} part of {name}", "", np.asarray(values, dtype=np.float64))
                    for part, values in (("real", row.real), ("imaginary", row.imag))
                ]
    return added


def with_skipped(tables: list[Table], skipped: Sequence[str], cure: str) -> list[Table]:
    """Have each table name what was not read. Without a table, that is an error."""
    hint = f" Not read: {listing(skipped)}. {cure}" if skipped else ""
    if not tables:
        raise DataError(f"The file holds no signal, that is, no vector or matrix of numbers.{hint}")
    for table in tables:
        table.hint, table.skipped = table.hint + hint, (*table.skipped, *skipped)
    return tables


def tables_in(tree: dict[str, Any], notes: Sequence[Note] = ()) -> list[Table]:
    """Return the tables in a tree of variables. The notes are its reader's."""
    walk = _Walk()
    with np.errstate(all="ignore"):
        walk.visit(tree, (), [], Stated())
    tables = gather(walk.signals)
    added = {path for table in tables for path in _add_responses(table, walk.complex)}
    for table in tables:
        table.notes += notes
    cure = "Save other objects, and complex, sparse or 3-D arrays, as real vectors or matrices."
    unread = [path for path in walk.unread if path not in added]
    return with_skipped(tables, unread, " ".join(notes) or cure)
