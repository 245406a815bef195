"""MATLAB files up to version 7. SciPy reads them, once their structure has been checked.

SciPy trusts the tags of a file: a wrong type can crash it, and a wrong size exhaust the memory.
"""

from __future__ import annotations

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dissipa._files.binary.guards import Budget
from dissipa._files.binary.matlab_objects import add_objects, tree_of
from dissipa._files.binary.tree import tables_in
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Table

# Types of elements and classes of arrays, from MathWorks' "MAT-File Format".
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_HEADER_BYTES, _SUBSYSTEM_HEADER_BYTES = 128, 8


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("its parts do not have the types and sizes that they declare")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and content of each element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # Up to four bytes stand within the tag.
            _require(kind >> 16 <= 4)
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        else:
            _require(at + 8 + size <= len(data))
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


class _Checked(NamedTuple):
    """An array's name, its last plain element, and whether there is an object of a class in it."""

    name: str
    data: memoryview
    opaque: bool


def _check_array(data: memoryview, order: str, budget: Budget, depth: int) -> _Checked:
    """Check that an array has just the elements that its class and shape call for."""
    plain: list[memoryview] = []
    children, opaque = 0, False
    budget.spend(0, depth)
    for kind, content in _elements(data, order):
        if kind == _MATRIX:
            opaque |= _check_array(content, order, budget, depth + 1).opaque
            children += 1
        else:
            _require(kind in _PLAIN_TYPES and not children and len(plain) < 8)
            plain.append(content)
    if not data:
        return _Checked("", data, False)
    (flags, _) = struct.unpack(order + "II", plain[0])
    kind, parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
    if kind == _OPAQUE:
        _require((len(plain), children) == (4, 1))
        return _Checked(bytes(plain[1]).decode("latin-1"), plain[-1], True)
    _require(len(plain[1]) <= 4 * 32)
    shape = np.frombuffer(plain[1], order + "u4").tolist()
    count = math.prod(shape)
    if kind in (_STRUCT, _OBJECT):
        fields = len(plain[-1]) // struct.unpack(order + "I", plain[-2])[0]
        expected = (5 if kind == _STRUCT else 6, count * fields)
    else:
        others = {_CELL: (3, count), _CHAR: (4, 0), _SPARSE: (5 + parts, 0), _FUNCTION: (3, 1)}
        expected = others.get(kind, (3 + parts, 0))
    _require((len(plain), children) == expected)
    if kind != _SPARSE:
        # Numbers that are stored in fewer bytes grow to eight.
        budget.spend(max(0, 8 * count - len(plain[-1])))
    return _Checked(bytes(plain[2]).decode("latin-1"), plain[-1], opaque)


def _checked(content: memoryview, order: str, budget: Budget) -> Iterator[_Checked]:
    for kind, data in _elements(content, order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(data, budget.bytes + 1)
            budget.spend(len(unpacked))
            kind, data = next(_elements(memoryview(unpacked), order))
        _require(kind == _MATRIX)
        yield _check_array(data, order, budget, 0)


def _order(content: bytes) -> str:
    return "<" if content[126:128] == b"IM" else ">"


def load_variables(content: bytes, budget: Budget) -> tuple[dict[str, Any], list[_Checked]]:
    """Return the variables of a file as SciPy gives them, and the arrays that concern objects.

    The properties of all objects are in an array without a name.
    """
    from scipy.io import loadmat

    special = []
    if 0 not in content[:4]:
        arrays = _checked(memoryview(content)[_HEADER_BYTES:], _order(content), budget)
        special = [array for array in arrays if array.opaque or not array.name]
    stream: Any = io.BytesIO(content)  # SciPy's type stubs admit paths alone.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = loadmat(stream)
    # SciPy names each object "None".
    hidden = ("__", "None") if special else ("__",)
    return {name: value for name, value in found.items() if not name.startswith(hidden)}, special


def is_version_4(content: bytes) -> bool:
    """Tell whether a file begins as one of version 4 does, which has no signature."""
    for order, machine in (("<", 0), (">", 1000)) if len(content) > 20 else ():
        kind, _, _, imaginary, length = struct.unpack_from(order + "5I", content)
        if 0 <= kind - machine <= 52 and imaginary <= 1 and 1 < length < 256:
            return True
    return False


def read_matlab(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the signals among the variables of a file."""
    variables, special = load_variables(content, budget)
    holders = [array.name for array in special if array.name]
    tree = dict.fromkeys(holders) | tree_of(variables, budget)

    def check_objects() -> None:
        stores = [array.data[_SUBSYSTEM_HEADER_BYTES:] for array in special if not array.name]
        _require(len(stores) == 1 and list(_checked(stores[0], _order(content), budget)))

    return tables_in(tree, add_objects(tree, holders, content, budget, check_objects))
