"""HDF5 files, among them those of MATLAB 7.3 and of Octave."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np

from dissipa._files.binary.attributes import Attributes, Calibration
from dissipa._files.binary.guards import Budget, library
from dissipa._files.binary.matlab_objects import add_objects
from dissipa._files.binary.octave import octave_range
from dissipa._files.binary.tree import tables_in
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import text_of
from dissipa._files.tables.stamps import is_stamp, stamp_column
from dissipa._files.tables.table import Table
from dissipa._files.text.cells import number
from dissipa._files.text.layout import MAX_COLUMNS

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SUBSYSTEM = "#subsystem#"
_MAX_ATTRIBUTES = 200


def is_hdf5(content: bytes) -> bool:
    """Tell an HDF5 file. A user's own block of 512 bytes, or twice that and so on, may lead."""
    return any(content.startswith(_SIGNATURE, at) for at in (0, *(512 << n for n in range(21))))


def _text(value: Any) -> str:
    return (text_of(value) if isinstance(value, bytes) else str(value)).strip("\x00 ")


def _dates(cells: Any) -> Any:
    """Return texts as dates. Any other array of texts cannot be read."""
    if cells.size < 2:
        return ""
    if cells.squeeze().ndim > 1 or not is_stamp(_text(cells.flat[0])):
        return None
    column = stamp_column("", [_text(cell) for cell in cells.flat])
    offsets = np.round(1e9 * np.asarray(column.values)).astype("m8[ns]")
    return np.datetime64(round(column.origin), "s") + offsets


class _Reader:
    """Turns groups and data sets into a tree. Nothing outside the file is followed."""

    def __init__(self, h5py: Any, file: Any, budget: Budget) -> None:
        self._h5py, self._file, self._budget = h5py, file, budget
        self.calibration = Calibration()
        self.objects = 0
        self.leads_outside = False

    def attributes(self, node: Any) -> dict[str, Any]:
        """Return the attributes that are a text or a few numbers."""
        found: dict[str, Any] = {}
        for name in list(node.attrs)[:_MAX_ATTRIBUTES]:
            stored = node.attrs.get_id(name)
            size = 0 if stored.shape is None else math.prod(stored.shape)
            if stored.dtype.kind in "iuf" and 0 < size <= MAX_COLUMNS:
                found[name] = np.asarray(node.attrs[name])
            elif self._h5py.check_string_dtype(stored.dtype) and size == 1:
                text = _text(np.asarray(node.attrs[name]).item())
                value = None if "unit" in name.lower() else number(text, ".")
                found[name] = text if value is None or math.isnan(value) else np.asarray(value)
        return found

    def tree(self, node: Any, depth: int, outer: Attributes) -> Any:
        self._budget.spend(0, depth)
        own = self.attributes(node)
        if "MATLAB_sparse" in own:
            return None
        tree = None
        if isinstance(node, self._h5py.Group):
            tree = self._group(node, depth, {**outer, **own})
        elif isinstance(node, self._h5py.Dataset):
            tree = self._data_set(node, depth, own, outer)
        if "MATLAB_object_decode" in own:
            self.objects += 1
            return None
        return self._octave_value(tree) if "OCTAVE_NEW_FORMAT" in own else tree

    def members(self, group: Any) -> dict[str, Any]:
        """Return what a group holds itself."""
        hard = [n for n in group if isinstance(group.get(n, getlink=True), self._h5py.HardLink)]
        self.leads_outside |= len(hard) < len(group)
        return {name: group[name] for name in hard if name[0] != "#"}

    def _group(self, group: Any, depth: int, outer: Attributes) -> Any:
        members = self.members(group)
        fields = {name: self.tree(member, depth + 1, outer) for name, member in members.items()}
        # An array of structures is stored field by field, as references without a class.
        if fields and all(
            isinstance(fields[name], list) and "MATLAB_class" not in member.attrs
            for name, member in members.items()
        ):
            items = zip(*fields.values(), strict=True)
            return [dict(zip(fields, item, strict=True)) for item in items]
        return fields

    def _data_set(self, data: Any, depth: int, own: Attributes, outer: Attributes) -> Any:
        if data.external or data.is_virtual:
            self.leads_outside = True
            return None
        if "MATLAB_empty" in own or not data.size:
            return np.empty(0)
        count = max(math.prod(data.shape), math.prod(data.chunks or ()))
        self._budget.spend(max(8 * len(data.dtype.names or " "), data.dtype.itemsize) * count)
        if self._h5py.check_ref_dtype(data.dtype):
            return [self.tree(self._file[link], depth + 1, {}) for link in data[...].ravel()]
        if own.get("MATLAB_class") == "char":
            return data[...].astype("<u2").tobytes().decode("utf-16-le", "replace")
        if "MATLAB_class" in own:  # Fields are real and imaginary parts.
            return None if data.dtype.names or data.dtype.hasobject else data[...].T
        path = data.name.strip("/")
        if data.dtype.names:
            fields = ((name, data.fields(name)) for name in data.dtype.names)
            return {n: self._leaf(f"{path}/{n}", x, {}, {**outer, **own}) for n, x in fields}
        return self._leaf(path, data, own, outer)

    def _leaf(self, path: str, data: Any, own: Attributes, outer: Attributes) -> Any:
        if self._h5py.check_string_dtype(data.dtype):
            return _dates(np.asarray(data[...]))
        if data.dtype.hasobject:
            return None
        return self.calibration.leaf(path, np.asarray(data[...]), own, outer)

    def _octave_value(self, variable: Any) -> Any:
        """Return the value that Octave keeps beside a variable's type."""
        value = variable.get("value") if isinstance(variable, dict) else None
        if isinstance(value, dict) and list(value) == ["base", "limit", "increment"]:
            return octave_range([float(end.item()) for end in value.values()], self._budget)
        return value


def read_hdf5(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the signals among the data sets of a file."""
    h5py = library("h5py", "hdf5")
    tree, holders = {}, []
    with h5py.File(io.BytesIO(content), "r") as file, np.errstate(all="ignore"):
        reader = _Reader(h5py, file, budget)
        outer = reader.attributes(file)
        for name, member in reader.members(file).items():
            before = reader.objects
            tree[name] = reader.tree(member, 1, outer)
            holders += [name] if reader.objects > before else []

        def check_objects() -> None:
            if not reader.leads_outside and _SUBSYSTEM in file:
                reader.tree(file[_SUBSYSTEM], 0, {})
            if reader.leads_outside:
                raise ValueError("the file links to others")

        notes = add_objects(tree, holders, content, budget, check_objects)
    tables = tables_in(tree, notes + reader.calibration.notes)
    for table in tables:
        table.assumptions += reader.calibration.assumptions
    return tables
