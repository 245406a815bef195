"""NumPy's files, and sound files."""

from __future__ import annotations

import io
import warnings
import zipfile
from typing import IO, Any

import numpy as np

from dissipa._files.binary.guards import Budget
from dissipa._files.binary.tree import tables_in
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Column, Table, numbered

_UNKNOWN_SIZE = 0xFFFFFFFF


def _array(stream: IO[bytes], budget: Budget) -> Any:
    """Return an array, or None for one of pickled objects."""
    npy: Any = np.lib.format
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        if dtype.hasobject:
            return None
        budget.spend(max(8, dtype.itemsize) * abs(int(np.prod(shape, dtype=object))))
        stream.seek(0)
        array = npy.read_array(stream, allow_pickle=False)
    if stream.read(1):
        raise ValueError("more follows the array than its header declares")
    return "" if dtype.kind in "SU" else array


def read_npy(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the columns or fields of one array."""
    return tables_in({"": _array(io.BytesIO(content), budget)})


def read_npz(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the signals among named arrays."""
    tree = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            with archive.open(name) as stream:
                tree[name.removesuffix(".npy")] = _array(stream, budget)
    return tables_in(tree)


def read_wav(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the channels of a sound file, with whole numbers as fractions of full scale."""
    from scipy.io import wavfile

    size = int.from_bytes(content[4:8], "big" if content.startswith(b"RIFX") else "little")
    if size != _UNKNOWN_SIZE and size > len(content):
        raise ValueError(f"it has {len(content)} of {size + 8} bytes")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Chunks of metadata are reported as unknown.
        rate, data = wavfile.read(io.BytesIO(content))
        budget.spend(8 * data.size)
        values = data.astype(np.float64).reshape(len(data), -1)
    if data.dtype.kind != "f":
        values = values / 2.0 ** (8 * data.dtype.itemsize - 1) - (data.dtype.kind == "u")
    columns = [Column(values=channel) for channel in values.T]
    return [Table(columns, numbered(len(data)), 1 / rate, timed=True)]
