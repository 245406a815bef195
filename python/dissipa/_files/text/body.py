"""The rows of a table, turned into columns of numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dissipa._core import parse_rows
from dissipa._files.tables.source import text_of
from dissipa._files.tables.stamps import StampReader, is_stamp
from dissipa._files.tables.table import Column, Indices, Table, quoted
from dissipa._files.text.cells import Kind, is_comment, kind_of, number, split
from dissipa._files.text.layout import Shape, is_blank
from dissipa._files.text.lines import Lines

_BLOCK_ROWS = 4096
_HEADER_ROWS = 40


def _stamp_columns(shape: Shape) -> dict[int, tuple[int, ...]]:
    """Return the cells of each stamp: a date and a time of day side by side make one."""
    stamps: dict[int, tuple[int, ...]] = {
        index: (index,) for index, kind in shape.kinds.items() if kind is Kind.STAMP
    }
    first = {
        index: next((row[index] for row in shape.sample if is_stamp(row[index])), "")
        for index in stamps
    }
    for index in first:
        for other in (index + 1, index - 1):
            alone = stamps.get(index) == (index,) and stamps.get(other) == (other,)
            if alone and ":" not in first[index] and ":" in first[other][:3]:
                stamps[other] = (index, other)
                del stamps[index]
    return stamps


class BodyReader:
    """Reads blocks of rows with the compiled parser, and cell by cell those that it refuses.

    `marks` gives the decimal mark of each column of numbers. Under `gaps`, a row that holds no
    sample, or is torn, reads as an empty one.
    """

    def __init__(
        self, shape: Shape, columns: list[Column], marks: dict[int, str], gaps: bool = False
    ) -> None:
        self._shape, self._columns, self._marks = shape, columns, marks
        self._stamp_columns = _stamp_columns(shape)
        self._count = 0
        self._gaps = gaps
        self._cleared_rows: list[int] = []
        self._foreign: list[tuple[int, str]] = []
        self._repeats: list[int] = []
        # A number just past the last column shows that a row's cells have shifted.
        self._edge = 1 + max(*shape.kinds, *marks, *(i for i, c in enumerate(columns) if c.name), 0)
        self._roles = "".join(
            marks.get(index, "_" if index == self._edge else "*") for index in range(shape.width)
        )

    def read(self, lines: Lines, span: range, header: Sequence[str] = ()) -> Table:
        """Return the table in the given lines. Those of the header may occur in it again."""
        self._header = {line for line in header[-_HEADER_ROWS:] if not self._shape.is_data(line)}
        self._rows = np.empty(len(span), np.int64)
        self._numbers = {index: np.empty(len(span)) for index in self._marks}
        self._stamps = {index: StampReader(len(span)) for index in self._stamp_columns}
        for start in span[::_BLOCK_ROWS]:
            stop = min(start + _BLOCK_ROWS, span.stop)
            rows = np.arange(start + 1, stop + 1, dtype=np.int64)
            if not self._read_fast(lines.block(start, stop), rows):
                block = lines[start:stop]
                kept = self._without_empty(block, start)
                block, rows = [block[index] for index in kept], rows[kept]
                if block and not self._read_fast("\n".join(block).encode(), rows):
                    self._read_cells(block, rows)
            self._rows[self._count : self._count + len(rows)] = rows
            self._count += len(rows)
        for index, values in self._numbers.items():
            self._columns[index].values = values[: self._count]
        for index, stamps in self._stamps.items():
            blamed = self._columns[index]
            self._columns[index] = replace(stamps.column(blamed.name), fault=blamed.fault)
        for index in {at for cells in self._stamp_columns.values() for at in cells[:-1]}:
            self._columns[index] = Column()
        table = Table(self._columns, self._rows[: self._count])
        if self._cleared_rows:
            table.add_note(
                "rows_left_out",
                f"Rows of empty cells were left out: {len(self._cleared_rows)}, from row "
                f"{self._cleared_rows[0]}. If they stand for lost samples, write NaN in them.",
            )
        if self._repeats:
            table.add_note(
                "rows_left_out",
                f"The header stands again in row {self._repeats[0]}, and was left out. If a new "
                "run starts there, pass gaps=True (--gaps).",
            )
        if self._foreign:
            row, line = self._foreign[0]
            table.add_note(
                "rows_left_out",
                f"Rows that are torn or hold no sample were taken as gaps: {len(self._foreign)}, "
                f"from row {row}, {quoted(line)}.",
            )
        return table

    def _without_empty(self, block: Sequence[str], start: int) -> list[int]:
        kept = []
        for index, line in enumerate(block):
            if not is_blank(line):
                if line in self._header and not (self._gaps or is_comment(line)):
                    self._repeats.append(start + index + 1)
                elif not is_comment(line):
                    kept.append(index)
            elif self._shape.separator in line.replace(" ", ""):
                self._cleared_rows.append(start + index + 1)
        return kept

    def _read_fast(self, text: bytes, rows: Indices) -> bool:
        """Read a block if every cell is in order, and tell whether that was so."""
        separator = self._shape.separator
        if not (self._marks and separator.isascii()):
            return False
        block = text_of(text).split("\n") if self._stamps or 0 not in self._marks else []
        marked = 0 not in self._marks and any(mark in text for mark in (b"#", b"%", b"//"))
        if marked and any(map(is_comment, block)):
            return False
        parsed = parse_rows(text, separator, self._roles)
        if parsed is None:
            return False
        for index, values in zip(sorted(self._marks), parsed, strict=True):
            self._numbers[index][self._count : self._count + len(rows)] = values

        def cells(index: int) -> list[str]:
            if b'"' in text or separator == " ":
                return ["".join(split(line, separator)[index : index + 1]) for line in block]
            padded = (line + separator * index for line in block) if index else block
            return [line.split(separator, index + 1)[index].strip() for line in padded]

        self._read_stamps(cells)
        return True

    def _read_stamps(self, cells_of: Callable[[int], list[str]]) -> None:
        for index, parts in self._stamp_columns.items():
            cells = cells_of(index)
            if len(parts) > 1:
                cells = [f"{a} {b}".strip() for a, b in zip(cells_of(parts[0]), cells, strict=True)]
            bad = self._stamps[index].add(cells)
            if bad is not None and cells[bad]:
                reason = f"holds {quoted(cells[bad])}, which is no time. Correct the cell"
                self._blame(index, self._count + bad, reason)

    def _read_cells(self, block: Sequence[str], rows: Indices) -> None:
        split_rows = [split(line, self._shape.separator) for line in block]
        for at, (line, cells) in enumerate(zip(block, split_rows, strict=True)):
            fault = self._fault_of(line, cells)
            if fault and self._gaps:
                self._foreign.append((int(rows[at]), line))
                cells.clear()
            elif fault:
                cure = "Correct the row, or pass gaps=True (--gaps) to split the record there"
                for index in (*self._marks, *self._stamps):
                    self._blame(index, self._count + at, f"{fault}. {cure}")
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
            numbers = [math.nan if value is None else value for value in values]
            self._numbers[index][self._count : self._count + len(block)] = numbers
        self._read_stamps(lambda index: [cells[index] for cells in split_rows])

    def _fault_of(self, line: str, cells: Sequence[str]) -> str:
        """Say if a row holds words alone, or has gained or lost cells, so that none is sure."""
        first = min(self._shape.kinds)
        if not "".join(cells[first : first + 1])[:1].isdigit() and self._is_worded(cells):
            return f"holds no sample: the row is {quoted(line)}"
        if len(cells) > self._edge:
            shifted = kind_of(cells[self._edge]) is Kind.NUMBER
        else:
            shifted = len(cells) <= max(self._shape.kinds)
        have = f"the row has {len(cells)} cells where the others have {self._shape.width}"
        return f"cannot be located: {have}" if shifted else ""

    def _is_worded(self, cells: Sequence[str]) -> bool:
        kinds = {kind_of(cells[index]) for index in self._shape.kinds if index < len(cells)}
        return kinds - {Kind.EMPTY} == {Kind.TEXT} and len(self._shape.kinds) > 1

    def _blame(self, index: int, sample: int, reason: str) -> None:
        column = self._columns[index]
        if column.fault is None or sample < column.fault[0]:
            column.fault = (sample, reason)
