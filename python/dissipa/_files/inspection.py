"""A description of everything in a file, faults included."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import codes_of
from dissipa._files.formats import read_source, source_named
from dissipa._files.measurement import is_sweep
from dissipa._files.reading import channels_of, even_table
from dissipa._files.record import Record
from dissipa._files.responses.sweep import Sweep
from dissipa._files.summary import Summary, read_summary
from dissipa._files.tables.groups import main_table
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import FilePath
from dissipa._files.tables.table import Table, checked_values, display_name, numbered
from dissipa._files.tables.time import Timing


def _channel(table: Table, index: int, gaps: bool) -> dict[str, Any]:
    name, unit = display_name(table.columns, index), table.columns[index].unit
    channel = {"column": index + 1, "name": name, "unit": unit}
    try:
        values = checked_values(table, index, gaps)
        values = checked_values(table, index) if np.isnan(values).all() else values
    except DataError as error:
        return {**channel, "min": None, "max": None, "error": str(error)}
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return {**channel, "min": low, "max": high, "error": None}


def _response(table: Table, options: Options) -> dict[str, Any]:
    sweep = Sweep(table, options)
    # This sample time leaves rad/sample as it is.
    lines = sweep.read(sweep.traces, 1 / math.tau, gaps=True)
    axis = lines.units[sweep.axes[0]]
    usable = np.isfinite(lines.frequencies) & np.isfinite(lines.values).any(axis=1)
    if not usable.any():
        raise DataError("No frequency has a value. Export the response again.")
    traces = [
        {
            "trace": number,
            "name": trace.name,
            "columns": [trace.first + 1, trace.second + 1],
            "magnitude_unit": lines.units.get(trace.first),
            "phase_unit": lines.units.get(trace.second),
            "deviations": trace.deviation is not None,
            "missing": int(np.sum(~np.isfinite(values + lines.frequencies))),
        }
        for number, (trace, values) in enumerate(zip(sweep.traces, lines.values.T, strict=True), 1)
    ]
    return {
        "lines": len(table.rows),
        "range": [float(end(lines.frequencies[usable])) for end in (np.min, np.max)],
        "range_unit": axis if axis == "rad/sample" else "Hz",
        "frequency_unit": axis,
        "traces": traces,
        "assumptions": lines.assumptions,
        "assumption_codes": codes_of(lines.assumptions),
    }


def _group(number: int, table: Table, options: Options) -> dict[str, Any]:
    timing, response, fault = Timing((), None, False), None, None
    swept = is_sweep(table, options)
    try:
        if swept:
            response = _response(table, options)
        else:
            table, timing = even_table([table], replace(options, group=None))
    except DataError as error:
        fault = str(error)
    record = Record("", table, timing)
    channels = channels_of(table, timing.columns)
    texts = [c.name for c in table.columns if c.values is None and c.name not in ("", "X_Value")]
    texts += table.skipped
    if not channels and fault is None:
        fault = "No channel was found: the only numbers are times or count the rows."
        fault += table.hint or " If they are a signal, pass time='none' (--time none)."
    return {
        "group": number,
        "title": table.title,
        "samples": len(record),
        "dt": record.dt,
        "names": record.names,
        "units": record.units,
        "channels": [_channel(table, index, options.gaps) for index in channels],
        "skipped": texts,
        "warnings": list(table.notes),
        "warning_codes": codes_of(table.notes),
        "assumptions": list(table.assumptions),
        "assumption_codes": codes_of(table.assumptions),
        "error": fault,
        "kind": "response" if swept else "record",
        "response": response,
    }


def _summary(summary: Summary) -> dict[str, Any]:
    names = [*summary.inputs, *summary.outputs]
    return _group(1, Table([], numbered(0)), Options()) | {
        "samples": summary.recorder.frames(),
        "dt": summary.dt,
        "names": names,
        "units": [""] * len(names),
        "error": None,
        "kind": "summary",
        "depth": summary.recorder.described()[2],
    }


def survey(path: FilePath, **reader_options: Any) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Describe the group that `read_record` returns, and all groups unless one is chosen."""
    options = Options(**reader_options)
    with source_named(path):
        tables = read_source(path, options)
        if isinstance(tables, bytes):
            group = _summary(read_summary(tables, None))
            return group, [group]
        groups = [_group(number, table, options) for number, table in enumerate(tables, 1)]
        chosen = main_table(tables, options.group)
    main = next(group for group, table in zip(groups, tables, strict=True) if table is chosen)
    return main, groups if options.group is None else [main]
