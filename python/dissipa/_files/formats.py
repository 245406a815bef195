"""The one place where a file is matched with its reader."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from dissipa._base.errors import DataError, warn
from dissipa._base.notes import Note, from_source
from dissipa._base.text import printable
from dissipa._files.binary import archives, mdf
from dissipa._files.binary.arrays import read_npy, read_npz, read_wav
from dissipa._files.binary.guards import Budget, damage_reported
from dissipa._files.binary.hdf5 import is_hdf5, read_hdf5
from dissipa._files.binary.matlab import is_version_4, read_matlab
from dissipa._files.binary.octave import is_octave_text, read_octave_text
from dissipa._files.binary.parquet import read_parquet
from dissipa._files.binary.tdms import read_tdms
from dissipa._files.binary.uff import is_uff, read_uff
from dissipa._files.binary.workbook import read_workbook
from dissipa._files.objects import is_frame, is_response, read_frame, read_response
from dissipa._files.reading import even_table
from dissipa._files.record import Record
from dissipa._files.summary import is_summary, refuse_captured_summary
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import FilePath, read_bytes
from dissipa._files.tables.table import Table, listing, quoted
from dissipa._files.text import ltspice
from dissipa._files.text.delimited import read_text
from dissipa._files.text.lvm import read_lvm
from dissipa._files.text.serial import is_serial_log, read_serial_log

MAX_FILE_BYTES = 1 << 30
# As for a compressed file in a compressed archive.
_MAX_PACKINGS = 3
_SUMMARY_ALONE = (
    "This is a recorder's summary, which holds no samples. Give it alone and unpacked, to "
    "DataPlant.from_file or 'dissipa analyze'."
)

Reader = Callable[[bytes, Options, Budget], list[Table]]


class Format(NamedTuple):
    """A kind of file, known by its content. Without a reader it is refused by name."""

    name: str
    matches: Callable[[bytes], bool]
    read: Reader | None = None


def _has(*signatures: bytes, at: int = 0) -> Callable[[bytes], bool]:
    return lambda content: content.startswith(signatures, at)


def _text(read: Callable[[bytes, Options], list[Table]]) -> Reader:
    return lambda content, options, _: read(content, options)


def _read_packed(content: bytes, options: Options, budget: Budget) -> list[Table]:
    """Return the tables of a file that came out of another."""
    if budget.packings >= _MAX_PACKINGS:
        raise DataError(
            f"Archives are nested past the limit of {_MAX_PACKINGS} levels. Unpack the outer one."
        )
    budget.packings += 1
    try:
        return _read_content(content, options, budget)
    finally:
        budget.packings -= 1


def _read_compressed(content: bytes, options: Options, budget: Budget) -> list[Table]:
    return _read_packed(archives.decompressed(content, budget), options, budget)


def _read_members(
    members: Iterable[archives.Member], options: Options, budget: Budget
) -> list[Table]:
    """Return the tables of an archive's files, titled by their names."""
    tables, skipped, failures, largest = [], [], [], 0
    for name, content in members:
        try:
            found = [] if content is None else _read_packed(content, options, budget)
        except DataError as error:
            if budget.exhausted:
                raise
            failures.append((len(content or b""), f"In the archive, {quoted(name)}: {error}"))
            found = []
        skipped += [] if found else [name]
        largest = max(largest, len(content or b"") if found else 0)
        tables += [replace(t, title=f"{name}/{t.title}" if t.title else name) for t in found]
    if not tables:
        held = f"only {listing(skipped)}" if skipped else "no file"
        raise DataError(
            max(failures)[1] if failures else f"The archive holds {held}. Add a record."
        )
    for table in tables:
        table.skipped += tuple(skipped)
        table.notes += [Note("channels_left_out", why) for size, why in failures if size > largest]
    return tables


def _read_zip(content: bytes, options: Options, budget: Budget) -> list[Table]:
    names = archives.zip_names(content, budget)
    if names and all(name.endswith(".npy") for name in names):
        return read_npz(content, options, budget)
    if any(name.startswith("xl/") and name.endswith("workbook.xml") for name in names):
        return read_workbook(content, options, budget)
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise DataError("This office document is no .xlsx workbook. Export the data as CSV text.")
    return _read_members(archives.zip_members(content, budget), options, budget)


def _read_tar(content: bytes, options: Options, budget: Budget) -> list[Table]:
    return _read_members(archives.tar_members(content, budget), options, budget)


_LVM = (b"LabVIEW Measurement", b"\xef\xbb\xbfLabVIEW Meas")
# The first match is taken, and anything else is delimited text.
FORMATS = (
    Format("a LabVIEW file", _has(*_LVM), _text(read_lvm)),
    Format("an LTspice export", _has(*ltspice.SIGNATURES), _text(ltspice.read_ltspice)),
    Format("a TDMS file", _has(b"TDSm"), read_tdms),
    Format("the index of a TDMS file", _has(b"TDSh")),
    Format("a zip archive", _has(b"PK\x03\x04", b"PK\x05\x06"), _read_zip),
    Format("a tar archive", _has(b"ustar\x00", b"ustar  \x00", at=257), _read_tar),
    Format("a compressed file", _has(*archives.COMPRESSIONS), _read_compressed),
    Format("a 7z, RAR or Zstandard archive", _has(b"7z\xbc\xaf", b"Rar!\x1a", b"(\xb5/\xfd")),
    Format("a MATLAB file", _has(b"MATLAB 7.3 MAT-file"), read_hdf5),
    Format("a MATLAB file", _has(b"\x00\x01IM", b"\x01\x00MI", at=124), read_matlab),
    Format("an HDF5 file", is_hdf5, read_hdf5),
    Format("an Octave text file", is_octave_text, read_octave_text),
    Format("Octave's own binary format", _has(b"Octave-1-")),
    Format("a NumPy array", _has(b"\x93NUMPY"), read_npy),
    Format("a Parquet file", _has(b"PAR1\x15"), read_parquet),
    Format("an MDF file", _has(*mdf.SIGNATURES), mdf.read_mdf),
    Format("a Universal File", is_uff, read_uff),
    Format("an old or encrypted workbook", _has(b"\xd0\xcf\x11\xe0")),
    Format("a pickle", _has(b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")),
    Format("a sound file", _has(b"RIFF", b"RIFX", b"RF64"), read_wav),
    Format("a MATLAB file", is_version_4, read_matlab),
    Format("a serial monitor's log", is_serial_log, _text(read_serial_log)),
)


def _read_content(content: bytes, options: Options, budget: Budget) -> list[Table]:
    kind = next((kind for kind in FORMATS if kind.matches(content)), None)
    if is_summary(content):
        raise DataError(_SUMMARY_ALONE)
    if kind is None:
        refuse_captured_summary(content)
        return read_text(content, options)
    if kind.read is None:
        raise DataError(f"This is {kind.name}, which is not read. Export the data as CSV text.")
    with damage_reported(kind.name):
        return kind.read(content, options, budget)


@contextlib.contextmanager
def source_named(source: object) -> Iterator[str]:
    """Give the name of a file or an object, and put it in front of any error."""
    if isinstance(source, str | os.PathLike):
        name = printable(os.fsdecode(source))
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
        raise DataError(printable(f"{name}: {error}")) from error.__cause__


def read_source(source: Any, options: Options) -> list[Table] | bytes:
    """Return the tables of a file or an object, at least one, or the bytes of a summary."""
    if is_frame(source):
        return read_frame(source)
    if is_response(source):
        return read_response(source)
    content = read_bytes(source, MAX_FILE_BYTES, DataError)
    return content if is_summary(content) else _read_content(content, options, Budget(content))


def tables_of(found: list[Table] | bytes) -> list[Table]:
    """Return what `read_source` gave, unless that has no channels."""
    if isinstance(found, bytes):
        raise DataError(_SUMMARY_ALONE)
    return found


def read_record(
    path: FilePath | Any,
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    time: str | int | None = None,
    group: str | int | None = None,
    gaps: bool = False,
    resample: bool | float | None = None,
) -> Record:
    """Read the channels of a measurement file.

    The layout is found from the content. An option is needed only where an error asks for it.

    Parameters
    ----------
    path : str, path-like, pandas.DataFrame or control.TimeResponseData
        A file of at most 1 GiB: delimited text, a serial log, .lvm, .tdms, .mat, HDF5, .npy, .npz,
        .wav, .xlsx, Parquet, UFF or MDF. It may be compressed or in an archive.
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
    gaps : bool, optional
        Whether empty cells read as NaN, and a row of NaN stands for each run of lost rows.
        Otherwise both are errors.
    resample : bool or float, optional
        Put channels with uneven times, or with rates of their own, at one rate: at this sample
        time in seconds, or at that of the slowest. Those that move in steps are held, and the
        others interpolated.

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
    options = Options(separator, decimal, encoding, skip_rows, time, group, gaps, resample)
    with source_named(path) as source:
        table, timing = even_table(tables_of(read_source(path, options)), options)
    warn(from_source(source, table.notes))
    return Record(source, table, timing)
