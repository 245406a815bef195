"""The rows of a table, turned into columns of numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dissipa._core import parse_rows
from dissipa._files.tables.stamps import stamp_seconds
from dissipa._files.tables.table import Column, Table, quoted
from dissipa._files.text.cells import Kind, is_comment, kind_of, number, split
from dissipa._files.text.layout import Shape, is_blank
from dissipa._files.text.lines import Lines

_BLOCK_ROWS = 4096


class BodyReader:
    """Reads blocks of rows with the compiled parser, and cell by cell those that it refuses.

    `marks` gives the decimal mark of each column of numbers.
    """

    def __init__(self, shape: Shape, columns: list[Column], marks: dict[int, str]) -> None:
        self._shape, self._columns, self._marks = shape, columns, marks
        self._numbers: dict[int, list[Any]] = {index: [] for index in marks}
        self._stamps: dict[int, list[str]] = {
            index: [] for index, kind in shape.kinds.items() if kind is Kind.STAMP
        }
        self._rows: list[NDArray[np.int64]] = []
        self._count = 0
        self._cleared_rows: list[int] = []
        # A number just past the last column shows that a row's cells have shifted.
        self._edge = 1 + max(*shape.kinds, *marks, *(i for i, c in enumerate(columns) if c.name), 0)
        self._roles = "".join(
            marks.get(index, "_" if index == self._edge else "*") for index in range(shape.width)
        )

    def read(self, lines: Lines, span: range) -> Table:
        """Return the table in the given lines."""
        for start in span[::_BLOCK_ROWS]:
            stop = min(start + _BLOCK_ROWS, span.stop)
            rows = np.arange(start + 1, stop + 1, dtype=np.int64)
            if not self._read_fast(lines.block(start, stop), rows):
                block = lines[start:stop]
                kept = self._without_empty(block, start)
                block, rows = [block[index] for index in kept], rows[kept]
                if block and not self._read_fast("\n".join(block).encode(), rows):
                    self._read_cells(block, rows)
        for index, parts in self._numbers.items():
            self._columns[index].values = np.concatenate(parts)
        self._convert_stamps()
        table = Table(self._columns, np.concatenate(self._rows))
        if self._cleared_rows:
            table.notes.append(
                f"Rows of empty cells were left out: {len(self._cleared_rows)}, from row "
                f"{self._cleared_rows[0]}. If they stand for lost samples, split the file there."
            )
        return table

    def _without_empty(self, block: Sequence[str], start: int) -> list[int]:
        kept = []
        for index, line in enumerate(block):
            if not is_blank(line):
                if not is_comment(line):
                    kept.append(index)
            elif self._shape.separator in line.replace(" ", ""):
                self._cleared_rows.append(start + index + 1)
        return kept

    def _read_fast(self, text: bytes, rows: NDArray[np.int64]) -> bool:
        """Read a block if every cell is in order, and tell whether that was so."""
        separator = self._shape.separator
        if not (self._marks and separator.isascii()):
            return False
        block = text.decode().split("\n") if self._stamps or 0 not in self._marks else []
        if 0 not in self._marks and any(map(is_comment, block)):
            return False
        parsed = parse_rows(text, separator, self._roles)
        if parsed is None:
            return False
        for index, values in zip(sorted(self._marks), parsed, strict=True):
            self._numbers[index].append(values)
        for index, cells in self._stamps.items():
            if b'"' in text or separator == " ":
                cells += ["".join(split(line, separator)[index : index + 1]) for line in block]
            else:
                padded = (line + separator * index for line in block) if index else block
                cells += [line.split(separator, index + 1)[index].strip() for line in padded]
        self._rows.append(rows)
        self._count += len(rows)
        return True

    def _read_cells(self, block: Sequence[str], rows: NDArray[np.int64]) -> None:
        split_rows = [split(line, self._shape.separator) for line in block]
        for sample, cells in enumerate(split_rows, self._count):
            if self._is_shifted(cells):
                for index in self._marks:
                    self._blame(
                        index,
                        sample,
                        f"cannot be located: the row has {len(cells)} cells where the others "
                        f"have {self._shape.width}. Correct the row",
                    )
            cells.extend([""] * (self._edge - len(cells)))
        for index, mark in self._marks.items():
            values = [number(cells[index], mark) for cells in split_rows]
            if None in values:
                offset = values.index(None)
                cell = split_rows[offset][index]
                reason = f"holds {quoted(cell)}, which is no number"
                if kind_of(cell) is Kind.NUMBER:
                    reason += f" with the decimal mark {mark!r}; decimal= (--decimal) sets another"
                self._blame(index, self._count + offset, f"{reason}. Correct the cell")
            self._numbers[index].append(np.array([math.nan if v is None else v for v in values]))
        for index, stamps in self._stamps.items():
            stamps.extend(cells[index] for cells in split_rows)
        self._rows.append(rows)
        self._count += len(block)

    def _is_shifted(self, cells: Sequence[str]) -> bool:
        """Tell whether a row has gained or lost cells, so that none can be trusted."""
        if len(cells) > self._edge:
            return kind_of(cells[self._edge]) is Kind.NUMBER
        return len(cells) <= max(self._shape.kinds)

    def _blame(self, index: int, sample: int, reason: str) -> None:
        column = self._columns[index]
        if column.fault is None or sample < column.fault[0]:
            column.fault = (sample, reason)

    def _convert_stamps(self) -> None:
        stamps = self._stamps
        for index in list(stamps):
            # A date and a time of day in neighbouring columns make one stamp.
            for other in (index + 1, index - 1):
                date, clock = stamps.get(index), stamps.get(other)
                if date and clock and ":" not in date[0] and ":" in clock[0][:3]:
                    stamps[other] = [f"{a} {b}" for a, b in zip(date, clock, strict=True)]
                    del stamps[index]
        for index, cells in stamps.items():
            seconds = stamp_seconds(cells)
            self._columns[index].values, self._columns[index].stamped = seconds, True
            if (bad := np.flatnonzero(np.isnan(seconds))).size:
                reason = f"holds {quoted(cells[bad[0]])}, which is no time. Correct the cell"
                self._blame(index, int(bad[0]), reason)
