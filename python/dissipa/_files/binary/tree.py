"""Signals in nested variables, each with its time base, gathered into tables.

A tree is made of dictionaries, lists, arrays and strings. None stands for what cannot be read.
"""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dissipa._base.errors import DataError
from dissipa._files.tables.labels import label_of
from dissipa._files.tables.table import Column, Floats, Table, quoted
from dissipa._files.tables.time import role_of
from dissipa._files.tables.units import split_unit, stated_sample_time
from dissipa._files.text.layout import MAX_COLUMNS

Path = tuple[str, ...]

# Shorter arrays beside longer ones are parameters.
_MIN_SAMPLES = 16
_MAX_SIGNALS = 20_000
_CLOCK_NAME = re.compile(r"t(?:out|vec|sim|s|t|\d+|_\w+)?|\w*(?:time|zeit)\w*", re.IGNORECASE)


@dataclass
class Signal:
    """A column, its place in the file, and what is known of its time base."""

    path: Path
    column: Column
    clocks: tuple[Column, ...] = ()
    dt: float | None = None
    start: Hashable = None


def column_of(name: str, values: Any, unit: str = "") -> Column | None:
    """Return a column for a vector of real numbers, dates or durations, and None for any other."""
    if values.dtype.kind in "mM" and len(values):
        seconds = (values - values[np.argmin(np.isnat(values))]) / np.timedelta64(1, "s")
        return Column(name, "", seconds, stamped=True, clock=True)
    if values.dtype.kind not in "biuf":
        return None
    with np.errstate(all="ignore"):
        return Column(name, unit or split_unit(name)[1], np.asarray(values, dtype=np.float64))


def _rises(values: Floats | None) -> bool:
    return values is not None and bool(np.mean(values[1:] > values[:-1]) >= 0.9)


def is_clock(column: Column) -> bool:
    """Tell by its name and values whether a vector is the time of those beside it."""
    if column.clock or role_of(column, leading=False) == "time":
        return True
    named = _CLOCK_NAME.fullmatch(column.name) and not column.unit
    return bool(named) and len(column) > 1 and _rises(column.values)


def _fingerprint(column: Column) -> bytes:
    values = np.ascontiguousarray(column.values).data
    return column.unit.encode(errors="replace") + hashlib.sha256(values).digest()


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

    def visit(self, node: Any, path: Path, outer: Sequence[list[Column]], dt: float | None) -> None:
        if isinstance(node, list):
            node = {str(number): item for number, item in enumerate(node, 1)}
        if self._visit_axes(node, path):
            return
        settings = [[f"{key} {value.item()}"] for key, value in node.items() if _is_scalar(value)]
        dt = stated_sample_time(settings) or dt
        named: list[Column] = []
        leading: list[Column] = []
        found: list[Signal] = []
        nested = []
        for where, value, unit, label in self._members(node, path):
            if isinstance(value, dict | list):
                nested.append((value, where))
                continue
            signals = self._split(value, where, unit, label)
            if len(signals) == 1 and is_clock(signals[0].column):
                named.append(replace(signals[0].column, clock=True))
            elif len(signals) > 1 and not label and self._leads(signals[0].column, node):
                leading.append(replace(signals[0].column, clock=True))
                self.signals += [replace(s, clocks=(leading[-1],)) for s in signals[1:]]
            else:
                found += signals
        scopes = [named, leading, *outer]
        for signal in found:
            fitting = ([c for c in s if len(c) == len(signal.column)] for s in scopes)
            signal.clocks = tuple(next(filter(None, fitting), ()))
            signal.dt = None if signal.clocks else dt
        self.signals += found
        if len(self.signals) > _MAX_SIGNALS:
            raise DataError(f"The file has more than {_MAX_SIGNALS} signals. Save fewer in it.")
        for value, where in nested:
            self.visit(value, where, scopes, dt)

    @staticmethod
    def _leads(column: Column, node: dict[str, Any]) -> bool:
        """Tell whether the first column of a matrix is time: it rises, and no vector is."""
        if role_of(replace(column, name=""), leading=True) == "counter" or not _rises(
            column.values
        ):
            return False
        for key, value in node.items():
            if isinstance(value, np.ndarray) and value.size == len(column):
                rival = column_of(key, value.ravel())
                if rival is not None and is_clock(rival):
                    return _fingerprint(rival) == _fingerprint(column)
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
            raise DataError(f"An array has more than {MAX_COLUMNS} channels. Save fewer in it.")
        signals = []
        for number, row in enumerate(rows, 1):
            name = f"{path[-1]}:{number}" if len(rows) > 1 and path[-1] else path[-1]
            if column := column_of(name, row, unit):
                column.aliases = ("/".join((*path, label)),) if label and len(rows) == 1 else ()
                signals.append(Signal((*path[:-1], name), column))
        return signals


def gather(signals: Sequence[Signal]) -> list[Table]:
    """Return a table for each time base. Names are paths, less the part that all of them share."""
    longest = max((len(signal.column) for signal in signals), default=0)
    signals = [s for s in signals if len(s.column) >= max(1, min(_MIN_SAMPLES, longest))]
    shared = 0
    while signals and all(
        len(s.path) > shared + 1 and s.path[shared] == signals[0].path[shared] for s in signals
    ):
        shared += 1
    clocks = {id(clock): clock for signal in signals for clock in signal.clocks}
    prints = {key: _fingerprint(clock) for key, clock in clocks.items()}
    tables: dict[Hashable, Table] = {}
    for signal in signals:
        own = {prints[id(clock)]: clock for clock in signal.clocks}
        count = len(signal.column)
        key = (count, tuple(own), signal.dt, signal.start)
        if key not in tables:
            rows = np.arange(1, count + 1, dtype=np.int64)
            title = "/".join(signal.path[shared:-1])
            tables[key] = Table(list(own.values()), rows, signal.dt, title=title)
        aliases = ("/".join(signal.path), *signal.column.aliases)
        name = "/".join(signal.path[shared:])
        tables[key].columns.append(replace(signal.column, name=name, aliases=aliases))
    return list(tables.values())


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


def tables_in(tree: dict[str, Any]) -> list[Table]:
    """Return the tables in a tree of variables."""
    walk = _Walk()
    with np.errstate(all="ignore"):
        walk.visit(tree, (), [], None)
    tables = gather(walk.signals)
    added = {path for table in tables for path in _add_responses(table, walk.complex)}
    hint = ""
    if unread := [path for path in walk.unread if path not in added]:
        hint = (
            f" Not read: {', '.join(map(quoted, unread[:5]))}. Save objects (a timeseries, "
            "a table, a pickle) and complex, sparse or 3-D arrays as real vectors or matrices."
        )
    if not tables:
        raise DataError(f"The file holds no signal, that is, no vector or matrix of numbers.{hint}")
    for table in tables:
        table.hint = hint
    return tables
