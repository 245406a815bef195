"""The lines of a large text, without an object for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import overload

import numpy as np

_CHUNK_BYTES = 1 << 18


class Lines(Sequence[str]):
    """The lines of UTF-8 text, cut out on demand. The first `hidden` of them read as empty."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self.hidden = 0
        codes = np.frombuffer(content, dtype=np.uint8)
        ends = [
            start + np.flatnonzero(codes[start : start + _CHUNK_BYTES] == ord("\n"))
            for start in range(0, len(content), _CHUNK_BYTES)
        ]
        self._ends = np.concatenate([[-1], *ends, [len(content)]])

    def __len__(self) -> int:
        return len(self._ends) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        row = range(len(self))[index]
        return "" if row < self.hidden else self.block(row, row + 1).decode().rstrip("\r")

    def block(self, start: int, stop: int) -> bytes:
        """Return a run of lines as it stands in the text, without the last line feed."""
        return self._content[self._ends[start] + 1 : self._ends[stop]]
