"""The one place where a file is matched with its reader."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import NamedTuple

from .._errors import DataError
from ._options import Options
from ._record import Record, build_record
from ._source import FilePath, read_bytes
from ._table import Table
from ._text import read_text

MAX_FILE_BYTES = 1 << 30


class Format(NamedTuple):
    """A kind of file, known by its first bytes. Without a reader it is refused by name."""

    name: str
    signature: bytes
    read: Callable[[bytes, Options], Table] | None = None


# The first match is taken.
FORMATS = (
    Format("a LabVIEW measurement file", b"LabVIEW Measurement"),
    Format("a TDMS file", b"TDSm"),
    Format("a MATLAB file", b"MATLAB 5.0 MAT-file"),
    Format("a MATLAB file", b"MATLAB 7.3 MAT-file"),
    Format("an HDF5 file", b"\x89HDF"),
    Format("a NumPy array", b"\x93NUMPY"),
    Format("a workbook or another zip archive", b"PK\x03\x04"),
    Format("a gzip archive", b"\x1f\x8b"),
    Format("a sound file", b"RIFF"),
    Format("delimited text", b"", read_text),
)


def read_record(
    path: FilePath,
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    time: str | int | None = None,
) -> Record:
    """Read the channels of a measurement file.

    The layout is found from the content. An option is needed only where an error asks for it.

    Parameters
    ----------
    path : str or path-like
        A file of delimited text, of at most 1 GiB.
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
        If rows were left out, or the time column is doubtful.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"path must name a file, but is of type {type(path).__name__}.")
    options = Options(separator, decimal, encoding, skip_rows, time)
    source = os.fsdecode(path)
    try:
        content = read_bytes(path, MAX_FILE_BYTES, DataError)
        kind = next(kind for kind in FORMATS if content.startswith(kind.signature))
        if kind.read is None:
            raise DataError(f"This is {kind.name}, which is not read. Export it as CSV text.")
        return build_record(source, kind.read(content, options), options.time)
    except DataError as error:
        raise DataError(f"{source}: {error}") from error.__cause__
