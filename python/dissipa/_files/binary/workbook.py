"""Excel workbooks. Each sheet goes through the reader of text, which finds its table."""

from __future__ import annotations

import datetime
import io
import warnings
from dataclasses import replace
from typing import Any

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.binary.guards import Budget, library
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Table, quoted
from dissipa._files.text.delimited import read_text

_MAX_ROWS = 1 << 20
_MAX_CELLS = 1 << 25


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        return (datetime.datetime(2000, 1, 1) + value).isoformat(timespec="microseconds")
    if isinstance(value, int | float):
        return repr(value + 0)  # A truth value becomes 0 or 1.
    return "" if value is None else " ".join(str(value).replace('"', "'").split())


def _as_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # The declared size is often wrong.
    lines, width = [], 0
    for row in sheet.iter_rows(values_only=True):
        lines.append("\t".join(map(_cell, row)).rstrip("\t"))
        width = max(width, len(row))
        if len(lines) > _MAX_ROWS or width * len(lines) > _MAX_CELLS:
            raise DataError(
                f"Sheet {quoted(sheet.title)} is past the limit of {_MAX_ROWS} rows or "
                f"{_MAX_CELLS} cells. Export its table as CSV text."
            )
    tabs = max((line.count("\t") for line in lines), default=0)
    return "\n".join(line + "\t" * (tabs - line.count("\t")) for line in lines).encode()


def read_workbook(content: bytes, options: Options, budget: Budget) -> list[Table]:
    """Return the table of each sheet that has one. A formula gives the value saved with it."""
    openpyxl = library("openpyxl", "excel")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions.
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        sheets = {sheet.title: _as_text(sheet) for sheet in book.worksheets}
    budget.spend(sum(map(len, sheets.values())))
    tables, failures = [], []
    for title, text in sheets.items():
        try:
            found = read_text(text, replace(options, separator="\t", encoding="utf-8"))
            tables += [replace(table, title=title) for table in found]
        except DataError as error:
            failures.append((len(text), f"Sheet {quoted(title)}: {error}"))
    if not tables:
        raise DataError(max(failures)[1] if failures else "The workbook has no sheet of cells.")
    for table in tables:
        table.skipped = tuple(f"sheet {t}" for t in sheets if all(t != o.title for o in tables))
        table.notes += [
            Note("channels_left_out", why)
            for size, why in failures
            if size > len(sheets[table.title])
        ]
    return tables
