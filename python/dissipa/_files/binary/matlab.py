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
from typing import Any

import numpy as np

from dissipa._files.binary.guards import Budget
from dissipa._files.binary.tree import tables_in
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Table

# Types of elements and classes of arrays, from MathWorks' "MAT-File Format".
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_HEADER_BYTES = 128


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


def _check_array(data: memoryview, order: str, budget: Budget, depth: int) -> None:
    """Check that an array has just the elements that its class and shape call for."""
    plain: list[memoryview] = []
    children = 0
    budget.spend(0, depth)
    for kind, content in _elements(data, order):
        if kind == _MATRIX:
            _check_array(content, order, budget, depth + 1)
            children += 1
        else:
            _require(kind in _PLAIN_TYPES and not children and len(plain) < 8)
            plain.append(content)
    if not data:
        return
    (flags, _) = struct.unpack(order + "II", plain[0])
    kind, parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
    if kind == _OPAQUE:
        _require((len(plain), children) == (4, 1))
        return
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


def load_variables(content: bytes) -> dict[str, Any]:
    """Return the variables of a file as SciPy gives them."""
    from scipy.io import loadmat

    if 0 not in content[:4]:
        order, budget = "<" if content[126:128] == b"IM" else ">", Budget(content)
        for kind, data in _elements(memoryview(content)[_HEADER_BYTES:], order):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(data, budget.bytes + 1)
                budget.spend(len(unpacked))
                kind, data = next(_elements(memoryview(unpacked), order))
            _require(kind == _MATRIX)
            _check_array(data, order, budget, 0)
    stream: Any = io.BytesIO(content)  # SciPy's type stubs admit paths alone.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = loadmat(stream)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _tree(value: Any) -> Any:
    # SciPy marks objects and function handles by subclasses.
    if type(value) is not np.ndarray:
        return None
    if value.dtype.kind == "U":
        return str(value.flat[0]) if value.size else ""
    if value.dtype.names:
        items = [{k: _tree(item[k]) for k in value.dtype.names} for item in value.ravel("F")]
    elif value.dtype.kind == "O":
        items = [_tree(item) for item in value.ravel("F") if item is not None]
    else:
        return value
    return items[0] if len(items) == 1 else items


def is_version_4(content: bytes) -> bool:
    """Tell whether a file begins as one of version 4 does, which has no signature."""
    for order, machine in (("<", 0), (">", 1000)) if len(content) > 20 else ():
        kind, _, _, imaginary, length = struct.unpack_from(order + "5I", content)
        if 0 <= kind - machine <= 52 and imaginary <= 1 and 1 < length < 256:
            return True
    return False


def read_matlab(content: bytes, _: Options) -> list[Table]:
    """Return the signals among the variables of a file."""
    return tables_in({name: _tree(value) for name, value in load_variables(content).items()})
