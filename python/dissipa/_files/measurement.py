"""Files that hold time records, a frequency response, or a recorder's summary."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from dissipa._base.errors import DataError, warn
from dissipa._base.notes import from_source
from dissipa._files.experiments import (
    Channels,
    Experiments,
    File,
    check_dt,
    experiments_in,
    listed,
    read_files,
)
from dissipa._files.formats import source_named
from dissipa._files.responses.choice import Keys, Response, choose
from dissipa._files.responses.joining import joined
from dissipa._files.responses.layout import COLUMNS_CURE, holds_response, labels_of
from dissipa._files.responses.sweep import Sweep
from dissipa._files.summary import Summary, read_summary
from dissipa._files.tables.factors import split_factor
from dissipa._files.tables.groups import main_table, summary
from dissipa._files.tables.options import UNITS, Options
from dissipa._files.tables.source import FilePath
from dissipa._files.tables.table import Table, matching_columns


def is_sweep(table: Table, options: Options) -> bool:
    """Tell whether a table is read as a response, unless its channels are asked for."""
    return options.columns is not None or (options.time is None and holds_response(table))


def _are_channels(inputs: Keys, outputs: Keys, tables: list[Table], sweeps: list[Table]) -> bool:
    """Tell whether the inputs are columns, which makes a time record of any table."""
    if inputs is None:
        return False
    keys = [split_factor(key, tables)[1] for key in inputs]
    if any(
        matching_columns(t.columns, key) for t in tables for key in keys if isinstance(key, str)
    ):
        return True
    # The files of LTspice and of dissipa itself leave no doubt, so numbers count their traces.
    labels = [label for table in sweeps for label in labels_of(table, None).values()]
    if outputs is None or inputs == outputs or sum(label.verbatim for label in labels) > 1:
        return False
    return all(re.fullmatch(r"\s*#?[0-9]+\s*", str(key)) for key in keys)


def _response_table(file: File, inputs: Keys, outputs: Keys, options: Options) -> Table | None:
    """Return the table with the file's response, or None for a time record."""
    with source_named(file.source):
        tables = file.tables if options.group is None else [main_table(file.tables, options.group)]
        numbers = [number for number, table in enumerate(tables) if is_sweep(table, options)]
        sweeps = [tables[number] for number in numbers]
        if not sweeps:
            return None
        if options.columns is None and _are_channels(inputs, outputs, tables, sweeps):
            return None
        if len(sweeps) > 1:
            raise DataError(
                f"The file has {len(sweeps)} responses: {summary(tables, numbers)}. Choose one "
                "with group= (--group)."
            )
    return sweeps[0]


def _check_time_record(source: str, options: Options) -> None:
    for part in UNITS:
        if options.unit_of(part):
            raise DataError(
                f"{source}: {part}_unit (--{part}-unit) is for a frequency response, but this was "
                f"read as a time record. Leave the option out, or {COLUMNS_CURE}."
            )


def _summary(content: bytes, inputs: Keys, outputs: Keys, dt: float | None, plain: bool) -> Summary:
    """Return a summary. Its channels cannot be chosen, but they may be listed as they are."""
    found = read_summary(content, dt)
    if not plain or inputs not in (None, found.inputs) or outputs not in (None, found.outputs):
        raise DataError(
            f"This is a recorder's summary of {', '.join(found.inputs)} -> "
            f"{', '.join(found.outputs)}, in which nothing can be chosen. Leave out the channels "
            "and the options for reading."
        )
    return found


def read_measurement(
    paths: FilePath | Iterable[FilePath],
    inputs: Channels | None,
    outputs: Channels | None,
    dt: float | None = None,
    *,
    reference: Channels | None = None,
    **reader_options: Any,
) -> Experiments | Response | Summary:
    """Return what `read_experiments` does, or the response or summary if the files hold one.

    In a response, `gaps` leaves out the frequencies with an empty cell.
    """
    us = None if inputs is None else listed(inputs, "inputs")
    ys = None if outputs is None else listed(outputs, "outputs")
    options = Options(**reader_options)
    check_dt(dt, options)
    files = list(read_files(paths, options))
    sources = [file.source for file in files]
    if len(files) == 1 and isinstance(content := files[0].found, bytes):
        with source_named(sources[0]):
            return _summary(content, us, ys, dt, reference is None and options == Options())
    found = [_response_table(file, us, ys, options) for file in files]
    tables = [table for table in found if table is not None]
    if not tables:
        _check_time_record(sources[0], options)
        if us is None or ys is None:
            raise DataError(
                f"{sources[0]}: A time record needs its channels: give inputs= and outputs= "
                "(--inputs and --outputs), which 'dissipa inspect' lists. If this is a frequency "
                f"response, give the file as the instrument saved it, or {COLUMNS_CURE}."
            )
        return experiments_in(files, us, ys, dt, reference, options)
    if len(tables) < len(files):
        kinds = {table is None: source for table, source in zip(found, sources, strict=True)}
        raise DataError(
            f"{kinds[False]} holds a frequency response, but {kinds[True]} a time record. Give "
            "files of one kind."
        )
    if reference is not None:
        raise DataError(
            f"{sources[0]}: A frequency response has no reference channel. Leave out reference= "
            "(--reference)."
        )
    if options.resample:
        raise DataError(
            f"{sources[0]}: resample (--resample) is for a time record, but this is a frequency "
            "response. Leave it out."
        )
    if us is not None and len(files) > 1 and len(us) != len(files):
        raise DataError(
            f"Each of the {len(files)} response files is one input, but inputs (--inputs) names "
            f"{len(us)}. Give one for each file, or none."
        )
    parts = []
    for number, (source, table) in enumerate(zip(sources, tables, strict=True)):
        with source_named(source):
            own = [us[number]] if us is not None and len(files) > 1 else us
            parts.append(choose(Sweep(table, options), own, ys, dt, options.gaps))
        warn(from_source(source, table.notes))
    return joined(parts, sources)
