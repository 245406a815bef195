"""The lines of a large text, without an object for each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import overload

import numpy as np

from dissipa._files.tables.source import text_of

_CHUNK_BYTES = 1 << 18


class Lines(Sequence[str]):
    """The lines of a text, cut out on demand. The first `hidden` of them read as empty."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self.hidden = 0
        codes = np.frombuffer(content, dtype=np.uint8)
        starts = range(0, len(content), _CHUNK_BYTES)
        counts = (np.count_nonzero(codes[at : at + _CHUNK_BYTES] == ord("\n")) for at in starts)
        self._ends = np.empty(sum(counts) + 2, np.int64)
        self._ends[[0, -1]], filled = (-1, len(content)), 1
        for start in starts:
            ends = start + np.flatnonzero(codes[start : start + _CHUNK_BYTES] == ord("\n"))
            self._ends[filled : filled + len(ends)] = ends
            filled += len(ends)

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
        return "" if row < self.hidden else text_of(self.block(row, row + 1)).rstrip("\r")

    def block(self, start: int, stop: int) -> bytes:
        """Return a run of lines as it stands in the text, without the last line feed."""
        return self._content[self._ends[start] + 1 : self._ends[stop]]

    def offset(self, row: int) -> int:
        """Return where a line begins in the text."""
        return int(self._ends[row]) + 1

    def search(self, pattern: re.Pattern[bytes], offset: int, stop: int) -> re.Match[bytes] | None:
        """Return the first match from an offset on, in the lines before `stop`."""
        return pattern.search(self._content, offset, self._ends[stop])
