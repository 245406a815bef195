"""HDF5 files, among them those of MATLAB 7.3."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np

from dissipa._files.binary.guards import Budget, library
from dissipa._files.binary.tree import tables_in
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Table

_OBJECT_MARKS = ("MATLAB_object_decode", "MATLAB_sparse")


class _Reader:
    """Turns groups and data sets into a tree. Nothing outside the file is followed."""

    def __init__(self, h5py: Any, file: Any, budget: Budget) -> None:
        self._h5py, self._file, self._budget = h5py, file, budget

    def tree(self, node: Any, depth: int) -> Any:
        self._budget.spend(0, depth)
        if any(mark in node.attrs for mark in _OBJECT_MARKS):
            return None
        if isinstance(node, self._h5py.Group):
            return self._group(node, depth)
        return self._data_set(node, depth) if isinstance(node, self._h5py.Dataset) else None

    def _group(self, group: Any, depth: int) -> Any:
        members = {
            name: group[name]
            for name in group
            if name[0] != "#" and isinstance(group.get(name, getlink=True), self._h5py.HardLink)
        }
        fields = {name: self.tree(member, depth + 1) for name, member in members.items()}
        # An array of structures is stored field by field, as references without a class.
        if fields and all(
            isinstance(fields[name], list) and "MATLAB_class" not in member.attrs
            for name, member in members.items()
        ):
            items = zip(*fields.values(), strict=True)
            return [dict(zip(fields, item, strict=True)) for item in items]
        return fields

    def _data_set(self, data: Any, depth: int) -> Any:
        if data.external or data.is_virtual:
            return None
        if "MATLAB_empty" in data.attrs or not data.size:
            return np.empty(0)
        count = max(math.prod(data.shape), math.prod(data.chunks or ()))
        self._budget.spend(max(8, data.dtype.itemsize) * count)
        if self._h5py.check_ref_dtype(data.dtype):
            return [self.tree(self._file[link], depth + 1) for link in data[...].ravel()]
        if data.dtype.hasobject or data.dtype.kind == "S":
            return ""
        matlab = "MATLAB_class" in data.attrs
        if matlab and data.attrs["MATLAB_class"] in (b"char", "char"):
            return data[...].astype("<u2").tobytes().decode("utf-16-le", "replace")
        if matlab and data.dtype.names:  # Real and imaginary parts.
            return None
        return data[...].T if matlab else data[...]


def read_hdf5(content: bytes, _: Options) -> list[Table]:
    """Return the signals among the data sets of a file."""
    h5py = library("h5py", "hdf5")
    with h5py.File(io.BytesIO(content), "r") as file:
        tree = _Reader(h5py, file, Budget(content)).tree(file, 0)
        for name in file.attrs:
            if file.attrs.get_id(name).dtype.kind in "iuf" and file.attrs.get_id(name).shape == ():
                tree.setdefault(name, np.asarray(file.attrs[name]))
    return tables_in(tree)
