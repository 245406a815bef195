"""What the readers of binary formats share: limits, optional libraries, and their errors."""

from __future__ import annotations

import contextlib
import importlib
import io
import zipfile
from collections.abc import Iterator
from typing import Any

from dissipa._base.errors import DataError

MAX_UNPACKED_BYTES = 1 << 30
MAX_NESTING = 32
_MAX_ITEMS = 200_000
# Measurements shrink far less than this; constants shrink a thousandfold.
_MAX_RATIO = 200
_SMALL_BYTES = 1 << 26


class Budget:
    """Counts what a file declares, before any of it is unpacked."""

    def __init__(self, content: bytes) -> None:
        self.bytes = min(MAX_UNPACKED_BYTES, max(_SMALL_BYTES, _MAX_RATIO * len(content)))
        self._limit, self._items = self.bytes, _MAX_ITEMS

    def spend(self, size: int, depth: int = 0) -> None:
        """Account for one item of `size` bytes, nested `depth` levels deep."""
        self.bytes -= size
        self._items -= 1
        if self.bytes < 0:
            raise DataError(
                f"The file unpacks to more than {self._limit >> 20} MiB, the limit for its size. "
                "If it is not damaged, save less in it, or save it without compression."
            )
        if self._items < 0 or depth > MAX_NESTING:
            raise DataError(
                f"The file has more than {_MAX_ITEMS} items or {MAX_NESTING} levels of nesting. "
                "Save the signals alone, one array each."
            )


def library(module: str, extra: str) -> Any:
    """Import an optional library, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        raise DataError(
            f'This file needs {module}. Install it with: pip install "dissipa[{extra}]"'
        ) from cause


@contextlib.contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn the many errors that libraries raise on a damaged file into one."""
    try:
        yield
    except DataError:
        raise
    except Exception as cause:
        raise DataError(
            f"The file is cut short or damaged, and cannot be read as {kind} "
            f"({str(cause)[:120] or type(cause).__name__}). Copy or export it again."
        ) from cause


def zip_members(content: bytes) -> list[str]:
    """Return the names in a zip archive that unpacks within the limit."""
    budget = Budget(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            budget.spend(member.file_size)
            # The other methods are unpacked in one piece, whatever size they declare.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is compressed by an unusual method")
        return archive.namelist()
