"""What the readers of binary formats share: limits, optional libraries, and their errors."""

from __future__ import annotations

import contextlib
import importlib
import logging
import os
import tempfile
import threading
import warnings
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
    """Counts what a file declares, before any of it is unpacked. An archive's members share one."""

    def __init__(self, content: bytes) -> None:
        self.bytes = min(MAX_UNPACKED_BYTES, max(_SMALL_BYTES, _MAX_RATIO * len(content)))
        self._limit, self._items = self.bytes, _MAX_ITEMS
        self.packings = 0  # The archives around what is being read.

    @property
    def exhausted(self) -> bool:
        """Whether a limit of the whole file was passed."""
        return self.bytes < 0 or self._items < 0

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
                f"The file is past the limit of {_MAX_ITEMS} items or {MAX_NESTING} levels of "
                "nesting. Save the signals alone, one array each."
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
    except (DataError, MemoryError):
        raise
    except Exception as cause:
        raise DataError(
            f"The file is cut short or damaged, and cannot be read as {kind} "
            f"({str(cause)[:120] or type(cause).__name__}). Copy or export it again."
        ) from cause


@contextlib.contextmanager
def as_file(content: bytes, suffix: str) -> Iterator[str]:
    """Give the path of a temporary copy, for a library that cannot read from memory."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = os.path.join(folder, f"record{suffix}")
        try:
            with open(path, "wb") as file:
                file.write(content)
        except OSError as cause:
            raise DataError(
                f"This format needs a temporary copy, which failed: {cause.strerror}. Make room in "
                f"{os.path.dirname(folder)}, or set TMPDIR."
            ) from cause
        yield path


@contextlib.contextmanager
def quietly(package: str) -> Iterator[list[str]]:
    """List what a library logs in this thread, instead of letting it print a file's text."""
    messages: list[str] = []
    thread = threading.get_ident()

    def hold(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING:
            messages.append(record.getMessage()[:200])
        return record.thread != thread

    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith(package)]
    with contextlib.ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for logger in map(logging.getLogger, names):
            logger.addFilter(hold)
            stack.callback(logger.removeFilter, hold)
        yield messages
