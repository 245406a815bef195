"""The traces that inputs and outputs name, as a matrix at each frequency."""

from __future__ import annotations

import re
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note
from dissipa._files.responses.sweep import Complexes, Lines, Sweep
from dissipa._files.tables.factors import split_factor
from dissipa._files.tables.table import Column, Floats, Table, matching_columns, quoted

Keys = Sequence[str | int] | None

_LISTED = 30
_NUMBER = re.compile(r"\s*#?([0-9]{1,9})\s*")


class Response(NamedTuple):
    """A measured frequency response, in the order of the file's rows."""

    frequencies: Floats  # In Hz.
    values: Complexes  # As (lines, outputs, inputs).
    deviations: Floats | None  # The RMS size of each value's complex error.
    inputs: list[str]
    outputs: list[str]
    sources: list[str]
    assumptions: list[Note]


class _Pick(NamedTuple):
    place: int
    factor: float
    name: str


def _listing(names: Sequence[str]) -> str:
    shown = [f"{n} ({quoted(name)})" if name else str(n) for n, name in enumerate(names, 1)]
    return ", ".join(shown[:_LISTED]) + (", ..." if len(names) > _LISTED else "")


def _pick(key: str | int, names: Sequence[str], noun: str) -> _Pick:
    """Find a name or a number as among channels. A lone nameless one takes any name."""
    if isinstance(key, bool) or not isinstance(key, str | Integral):
        raise DataError(f"Each {noun} is a name or a number from 1, not {key!r}.")
    table = Table([Column(name) for name in names], np.zeros(0, np.int64))
    factor, bare = split_factor(str(key), [table])
    matches = matching_columns(table.columns, str(bare)) if isinstance(key, str) else []
    if not matches and (digits := _NUMBER.fullmatch(str(bare))):
        matches = [place for place in [int(digits[1]) - 1] if 0 <= place < len(names)]
    elif list(names) == [""]:
        return _Pick(0, factor, str(key).strip())
    if len(matches) != 1:
        raise DataError(
            f"{quoted(str(key))} names {'more than one' if matches else 'no'} {noun}. Give the "
            f"name or number of one of these: {_listing(names)}."
        )
    name = names[matches[0]]
    scaled = name if factor == 1 or not name else f"-{name}" if factor == -1 else str(key).strip()
    return _Pick(matches[0], factor, scaled)


def _picks(keys: Keys, names: Sequence[str], noun: str) -> list[_Pick]:
    if keys is None:
        return [_Pick(place, 1.0, name) for place, name in enumerate(names)]
    picks = [_pick(key, names, noun) for key in keys]
    if len({pick.place for pick in picks}) < len(picks):
        raise DataError(f"One {noun} is named twice. Give each once, of {_listing(names)}.")
    return picks


def _matrix_names(sweep: Sweep, inputs: Keys, outputs: Keys) -> tuple[list[str], list[str]] | None:
    """Return outputs and inputs, if the traces are ``output/input`` as dissipa writes them."""
    names = [trace.name for trace in sweep.traces]
    if not all(t.deviation is not None and sweep.labels[t.first].verbatim for t in sweep.traces):
        return None
    readings = []
    # A channel's own name may hold a slash, as y/1000 does.
    for slash in re.finditer("/", names[0]):
        head, tail = names[0][: slash.end()], names[0][slash.start() :]
        ys = [name.removesuffix(tail) for name in names if name.endswith(tail)]
        us = [name.removeprefix(head) for name in names if name.startswith(head)]
        if [f"{y}/{u}" for y in ys for u in us] == names:
            readings.append((ys, us))
    named = [(ys, us) for ys, us in readings if {*ys, *us} & {*(inputs or ()), *(outputs or ())}]
    readings = named or readings
    if len({len(ys) for ys, _ in readings}) > 1:
        raise DataError(
            f"In {quoted(names[0])}, it is unclear which slash parts the output from the input. "
            "Name the inputs with inputs= (--inputs)."
        )
    return readings[-1] if readings else None


def _response(lines: Lines, ys: list[_Pick], us: list[_Pick]) -> Response:
    factors = np.array([[y.factor / u.factor for u in us] for y in ys])
    shape = (-1, *factors.shape)
    return Response(
        lines.frequencies,
        lines.values.reshape(shape) * factors,
        None if lines.deviations is None else lines.deviations.reshape(shape) * np.abs(factors),
        [u.name for u in us],
        [y.name for y in ys],
        [],
        lines.assumptions,
    )


def choose(sweep: Sweep, inputs: Keys, outputs: Keys, dt: float | None, gaps: bool) -> Response:
    """Return the response of one file, with NaN in gaps and an empty name where it has none."""
    traces = sweep.traces
    if matrix := _matrix_names(sweep, inputs, outputs):
        ys, us = _picks(outputs, matrix[0], "output"), _picks(inputs, matrix[1], "input")
        chosen = [traces[y.place * len(matrix[1]) + u.place] for y in ys for u in us]
        return _response(sweep.read(chosen, dt, gaps), ys, us)
    names = [trace.name for trace in traces]
    if outputs is None and len(traces) > 1:
        raise DataError(
            f"The file has {len(traces)} traces: {_listing(names)}. Choose by name or number with "
            "outputs= (--outputs)."
        )
    if inputs is not None and len(inputs) > 1:
        raise DataError(
            "The traces of a file respond to one input. Give one file for each input, or leave "
            "out inputs= (--inputs)."
        )
    ys = _picks(outputs, names, "trace")
    chosen = [traces[y.place] for y in ys]
    if inputs is None or len(traces) == 1:
        lines, us = sweep.read(chosen, dt, gaps), _picks(inputs, [""], "input")
        if us[0].name:
            lines.assumptions.append(
                Note("response_input", f"The trace was taken as a ratio to {quoted(us[0].name)}.")
            )
        return _response(lines, ys, us)
    us = _picks(inputs, names, "trace")
    if us[0].place in [y.place for y in ys]:
        raise DataError(
            "The input is also an output. Leave out inputs= (--inputs), unless it is a trace by "
            "which to divide the outputs."
        )
    lines = sweep.read([*chosen, traces[us[0].place]], dt, gaps)
    divisor = lines.values[:, -1:]
    if (zero := divisor == 0).any():
        raise DataError(
            f"In row {sweep.table.rows[zero.argmax()]}, the input {quoted(us[0].name)} is zero. "
            "Remove the row, or choose another input."
        )
    with np.errstate(invalid="ignore"):
        ratios = lines.values[:, :-1] / divisor
    remarks = [
        *lines.assumptions,
        Note("response_input", f"The outputs were divided by {quoted(names[us[0].place])}."),
    ]
    return _response(lines._replace(values=ratios, deviations=None, assumptions=remarks), ys, us)
