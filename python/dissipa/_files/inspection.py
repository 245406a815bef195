"""A description of everything in a file, faults included."""

from __future__ import annotations

from typing import Any

from dissipa._base.errors import DataError
from dissipa._files.formats import read_tables, source_named
from dissipa._files.reading import channels_of
from dissipa._files.record import Record
from dissipa._files.tables.groups import main_table
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import FilePath
from dissipa._files.tables.table import Table, checked_values, display_name
from dissipa._files.tables.time import Timing, find_timing


def _channel(table: Table, index: int) -> dict[str, Any]:
    name, unit = display_name(table.columns, index), table.columns[index].unit
    channel = {"column": index + 1, "name": name, "unit": unit}
    try:
        values = checked_values(table, index)
    except DataError as error:
        return {**channel, "min": None, "max": None, "error": str(error)}
    return {**channel, "min": float(values.min()), "max": float(values.max()), "error": None}


def _group(number: int, table: Table, time: str | int | None) -> dict[str, Any]:
    try:
        timing, fault = find_timing(table, time), None
    except DataError as error:
        timing, fault = Timing((), None, False), str(error)
    record = Record("", table, timing)
    return {
        "group": number,
        "title": table.title,
        "samples": len(record),
        "dt": record.dt,
        "names": record.names,
        "units": record.units,
        "channels": [_channel(table, index) for index in channels_of(table, timing)],
        "warnings": list(table.notes),
        "error": fault,
    }


def survey(path: FilePath, **reader_options: Any) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Describe the group that `read_record` returns, and all groups unless one is chosen."""
    options = Options(**reader_options)
    with source_named(path):
        tables = read_tables(path, options)
        groups = [_group(number, table, options.time) for number, table in enumerate(tables, 1)]
        chosen = main_table(tables, options.group)
    main = next(group for group, table in zip(groups, tables, strict=True) if table is chosen)
    return main, groups if options.group is None else [main]
