"""Apache Parquet files."""

from __future__ import annotations

import io
import json
from dataclasses import replace
from typing import Any

import numpy as np

from dissipa._base.errors import DataError
from dissipa._files.binary.guards import Budget, library
from dissipa._files.binary.vectors import column_of, column_of_cells
from dissipa._files.tables.bases import by_time_column
from dissipa._files.tables.options import Options
from dissipa._files.tables.table import Column, Table, numbered
from dissipa._files.text.layout import MAX_COLUMNS

# No date or number needs a longer text, and a long one that repeats would fill the memory.
_MAX_CELL = 64


def _column(arrow: Any, field: Any, cells: Any) -> Column:
    kind, types = cells.type, arrow.types
    if types.is_dictionary(kind) and types.is_string(kind.value_type):
        words = (word for chunk in cells.chunks for word in chunk.dictionary.to_pylist())
        short = all(len(word or "") <= _MAX_CELL for word in words)
        texts = cells.cast(arrow.string()).fill_null("").to_pylist() if short else []
        return column_of_cells(field.name, texts)
    if types.is_time(kind):
        cells = cells.cast(arrow.time64("ns")).cast(arrow.int64()).cast(arrow.duration("ns"))
    elif types.is_decimal(kind) or types.is_boolean(kind):
        cells = cells.cast(arrow.float64())
    elif not types.is_primitive(kind):
        return Column(field.name)
    tags = {key.lower(): value for key, value in (field.metadata or {}).items()}
    unit = (tags.get(b"unit") or tags.get(b"units") or b"").decode(errors="replace")
    return column_of(field.name, cells.to_numpy(), unit) or Column(field.name)


def _pandas_range(schema: Any, count: int) -> list[Column]:
    """Return an index of whole numbers that pandas stored as its ends, if it has a name."""
    indices = json.loads((schema.metadata or {}).get(b"pandas", "{}")).get("index_columns", [])
    ranges = [index for index in indices if isinstance(index, dict) and index["name"]]
    found = (column_of(str(r["name"]), r["start"] + r["step"] * np.arange(count)) for r in ranges)
    return [column for column in found if column is not None]


def read_parquet(content: bytes, _: Options, budget: Budget) -> list[Table]:
    """Return the columns of a file, in its order."""
    parquet, arrow = library("pyarrow.parquet", "parquet"), library("pyarrow", "parquet")
    about = parquet.read_metadata(io.BytesIO(content))
    if about.num_columns > MAX_COLUMNS:
        raise DataError(f"The file is past the limit of {MAX_COLUMNS} columns. Save fewer.")
    for group in map(about.row_group, range(about.num_row_groups)):
        parts = [group.column(index) for index in range(group.num_columns)]
        sizes = (
            max(p.total_uncompressed_size, 8 * p.num_values, 8 * group.num_rows) for p in parts
        )
        budget.spend(sum(sizes))
    leaves = [about.schema.column(index) for index in range(about.num_columns)]
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    data = parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts).read(use_threads=False)
    if not data.num_rows:
        raise DataError("The file has no rows. Export the recorded samples.")
    columns = _pandas_range(data.schema, data.num_rows)
    for field, cells in zip(data.schema, data.columns, strict=True):
        column = _column(arrow, field, cells)
        if field.name.startswith("__index_level_"):  # pandas' name for an index without one.
            timed = column.clock or arrow.types.is_floating(field.type)
            column = replace(column, name="index", clock=True) if timed else Column("index")
        columns.append(column)
    return by_time_column(Table(columns, numbered(data.num_rows)))
