"""Writing a file whole or not at all, and never over the data."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

from dissipa._base.errors import DataError


class OutputFile:
    """A place that was found fit for writing, before the work whose result goes there.

    An existing file is replaced only if its name ends in one of `suffixes`, and it is none of
    `inputs`.
    """

    def __init__(
        self, flag: str, name: str, suffixes: tuple[str, ...], inputs: Iterable[str]
    ) -> None:
        self._subject = f"{flag} {name!r}"
        self._path = Path(os.path.realpath(name))
        with self._explained():
            reason = self._objection(name, suffixes, inputs)
            if reason:
                raise DataError(f"{self._subject} {reason}. Choose another name.")
            with self._scratch():
                pass

    def write(self, text: str) -> None:
        """Put the text in place in one step."""
        with self._explained(), self._scratch() as scratch:
            with scratch.open("wb") as file:
                file.write(text.encode())
                file.flush()
                os.fsync(file.fileno())
            with contextlib.suppress(FileNotFoundError):
                shutil.copymode(self._path, scratch)
            scratch.replace(self._path)

    def _objection(self, name: str, suffixes: tuple[str, ...], inputs: Iterable[str]) -> str:
        if not os.path.basename(name):
            return "is not the name of a file"
        try:
            found = os.stat(name)
        except FileNotFoundError:
            return ""
        if not stat.S_ISREG(found.st_mode):
            return "is a folder or a device, not a file"
        if any(os.path.exists(path) and os.path.samefile(path, name) for path in inputs):
            return "is an input of this run, and would be overwritten"
        if self._path.suffix.lower() not in suffixes:
            return f"exists and is no {suffixes[0]} file, so it is not overwritten"
        return "" if os.access(name, os.W_OK) else "is read-only"

    @contextlib.contextmanager
    def _scratch(self) -> Iterator[Path]:
        scratch = self._path.with_name(f".dissipa-{secrets.token_hex(8)}.tmp")
        scratch.touch(exist_ok=False)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DataError(
                f"{self._subject} cannot be written: {error.strerror}. Choose a folder that "
                "exists, has room and can be written to."
            ) from None
