"""Compressed files and archives, unpacked within a budget."""

from __future__ import annotations

import copy
import importlib
import io
import re
import tarfile
import zipfile
from collections.abc import Iterator
from typing import IO

from dissipa._base.errors import DataError
from dissipa._files.binary.guards import Budget

# Each signature, and the module that undoes its compression.
COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"} | {
    b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)
}
_BLOCK_BYTES = 1 << 20
_ENCRYPTED = 1
# What an archive holds beside its records. The numbers in a note are no signals.
_NO_RECORD = re.compile(
    r"(?i)(?:^|/)(?:__MACOSX/|\.[^/.]|read.?me|licen[cs]e)|\.(?:md|pdf|py|m|html?|\w+_index)$"
)

Member = tuple[str, bytes | None]


def _drained(stream: IO[bytes], budget: Budget) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        budget.spend(len(block))
        content.write(block)
    return content.getvalue()


def decompressed(content: bytes, budget: Budget) -> bytes:
    """Return what a file with one of the `COMPRESSIONS` holds."""
    name = next(name for mark, name in COMPRESSIONS.items() if content.startswith(mark))
    with importlib.import_module(name).open(io.BytesIO(content)) as stream:
        return _drained(stream, budget)


def zip_names(content: bytes, budget: Budget) -> list[str]:
    """Return the names in a zip archive, if all of it would unpack within the budget."""
    trial = copy.copy(budget)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            trial.spend(member.file_size)
            if member.flag_bits & _ENCRYPTED:
                raise DataError("The archive needs a password. Unpack it first.")
            # The other methods are unpacked in one piece, whatever size they declare.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise DataError("The archive is compressed by an unusual method. Unpack it first.")
        return archive.namelist()


def zip_members(content: bytes, budget: Budget) -> Iterator[Member]:
    """Yield each file's name, and its content unless the name shows that it is no record."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            if _NO_RECORD.search(member.filename):
                yield member.filename, None
            elif not member.is_dir():
                with archive.open(member) as stream:
                    yield member.filename, _drained(stream, budget)


def tar_members(content: bytes, budget: Budget) -> Iterator[Member]:
    """Yield what `zip_members` does. Links are not followed."""
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        for member in archive:
            budget.spend(member.size if member.issparse() else 0)
            wanted = member.isfile() and not _NO_RECORD.search(member.name)
            stream = archive.extractfile(member) if wanted else None
            if not member.isdir():
                yield member.name.removeprefix("./"), None if stream is None else stream.read()
