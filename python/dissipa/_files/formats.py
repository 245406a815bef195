"""The one place where a file is matched with its reader."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from dissipa._base.errors import DataError
from dissipa._files.binary.arrays import read_npy, read_npz, read_wav
from dissipa._files.binary.guards import damage_reported, zip_members
from dissipa._files.binary.hdf5 import read_hdf5
from dissipa._files.binary.matlab import is_version_4, read_matlab
from dissipa._files.binary.tdms import read_tdms
from dissipa._files.binary.workbook import read_workbook
from dissipa._files.objects import is_frame, is_response, read_frame, read_response
from dissipa._files.reading import reading_of
from dissipa._files.record import Record
from dissipa._files.tables.groups import main_table
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import FilePath, read_bytes
from dissipa._files.tables.table import Table
from dissipa._files.text.delimited import read_text
from dissipa._files.text.ltspice import SIGNATURES, read_ltspice
from dissipa._files.text.lvm import read_lvm

MAX_FILE_BYTES = 1 << 30


class Format(NamedTuple):
    """A kind of file, known by its first bytes. Without a reader it is refused by name."""

    name: str
    matches: Callable[[bytes], bool]
    read: Callable[[bytes, Options], list[Table]] | None = None


def _has(*signatures: bytes, at: int = 0) -> Callable[[bytes], bool]:
    return lambda content: content.startswith(signatures, at)


def _read_zip(content: bytes, options: Options) -> list[Table]:
    names = zip_members(content)
    if all(name.endswith(".npy") for name in names):
        return read_npz(content, options)
    if any(name.startswith("xl/") and name.endswith("workbook.xml") for name in names):
        return read_workbook(content, options)
    raise DataError("This zip archive is neither .xlsx nor .npz. Unpack it, or export CSV text.")


# The first match is taken, and anything else is delimited text.
FORMATS = (
    Format("a LabVIEW file", _has(b"LabVIEW Measurement", b"\xef\xbb\xbfLabVIEW Meas"), read_lvm),
    Format("an LTspice export", _has(*SIGNATURES), read_ltspice),
    Format("a TDMS file", _has(b"TDSm"), read_tdms),
    Format("the index of a TDMS file", _has(b"TDSh")),
    Format("a MATLAB file", _has(b"MATLAB 7.3 MAT-file"), read_hdf5),
    Format("a MATLAB file", _has(b"\x00\x01IM", b"\x01\x00MI", at=124), read_matlab),
    Format("an HDF5 file", _has(b"\x89HDF"), read_hdf5),
    Format("a NumPy array", _has(b"\x93NUMPY"), read_npy),
    Format("a workbook or a NumPy archive", _has(b"PK\x03\x04"), _read_zip),
    Format("an old or encrypted workbook", _has(b"\xd0\xcf\x11\xe0")),
    Format("a gzip archive", _has(b"\x1f\x8b")),
    Format("a pickle", _has(b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")),
    Format("a sound file", _has(b"RIFF", b"RIFX", b"RF64"), read_wav),
    Format("a MATLAB file", is_version_4, read_matlab),
)


@contextlib.contextmanager
def source_named(source: object) -> Iterator[str]:
    """Give the name of a file or an object, and put it in front of any error."""
    if isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
    elif is_frame(source) or is_response(source):
        name = type(source).__name__
    else:
        raise DataError(
            "path must name a file, or be a pandas frame or a time response of python-control, "
            f"but is of type {type(source).__name__}."
        )
    try:
        yield name
    except DataError as error:
        raise DataError(f"{name}: {error}") from error.__cause__


def read_tables(source: Any, options: Options) -> list[Table]:
    """Return the tables of a file or an object: at least one."""
    if is_frame(source):
        return read_frame(source)
    if is_response(source):
        return read_response(source)
    content = read_bytes(source, MAX_FILE_BYTES, DataError)
    kind = next((kind for kind in FORMATS if kind.matches(content)), None)
    if kind is None:
        return [read_text(content, options)]
    if kind.read is None:
        raise DataError(f"This is {kind.name}, which is not read. Export the data as CSV text.")
    with damage_reported(kind.name):
        return kind.read(content, options)


def read_record(
    path: FilePath | Any,
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    time: str | int | None = None,
    group: str | int | None = None,
) -> Record:
    """Read the channels of a measurement file.

    The layout is found from the content. An option is needed only where an error asks for it.

    Parameters
    ----------
    path : str, path-like, pandas.DataFrame or control.TimeResponseData
        A file of at most 1 GiB: delimited text, .lvm, .tdms, .mat, HDF5, .npy, .npz, .wav or .xlsx.
    separator : str, optional
        The character between cells, or ``"tab"``, or ``"space"`` for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The code page, such as ``"cp1251"``.
    skip_rows : int, optional
        The number of rows to ignore at the top.
    time : str or int, optional
        The name or 1-based number of the time column. ``"none"`` makes every column a channel
        and takes the rows as evenly spaced.
    group : str or int, optional
        The title or 1-based number of a sheet, segment or time base, where the file has several.
        The default is the largest.

    Returns
    -------
    Record
        The channels, their units and the sample time.

    Raises
    ------
    DataError
        If the file cannot be read, is ambiguous, or is not evenly sampled.

    Warns
    -----
    DataWarning
        If rows or groups were left out, or the time column is doubtful.
    """
    options = Options(separator, decimal, encoding, skip_rows, time, group)
    with source_named(path) as source:
        return Record(*reading_of(source, main_table(read_tables(path, options), group), time))
