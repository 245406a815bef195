"""LTspice's export of an AC analysis: two numbers in each cell, and a block for each step."""

from __future__ import annotations

import math
import re

import numpy as np

from dissipa._base.errors import DataError
from dissipa._files.tables.options import Options
from dissipa._files.tables.source import decode, text_of
from dissipa._files.tables.table import Column, Table
from dissipa._files.text.cells import number
from dissipa._files.text.delimited import read_text

SIGNATURES = tuple(
    (mark + "Freq.\t").encode(encoding)
    for mark in ("", "\ufeff")
    for encoding in ("utf-8", "utf-16-le")
)

_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
# Without its point and exponent, a pair could be one number with a decimal comma.
_FULL = r"[-+]?[0-9]\.[0-9]+[eE][-+]?[0-9]+"
# The degree sign is often garbled by a change of encoding.
_POLAR = re.compile(rf"\(({_NUMBER})dB,({_NUMBER})[^\x00-\x3e\x40-\x7f]{{0,3}}\)")
_CARTESIAN = re.compile(rf"({_FULL}),({_FULL})")
_FORMS = {
    _POLAR: (("magnitude", "dB"), ("phase", "deg")),
    _CARTESIAN: (("real part", ""), ("imaginary part", "")),
}
_STEP = re.compile(r"Step Information:(.*?)(?:\((?:Run|Step): *[0-9]+/[0-9]+\))?")

Rows = dict[int, list[str]]


def _table(title: str, names: list[str], rows: Rows, form: re.Pattern[str]) -> Table:
    values = np.full((len(rows), 2 * len(names) + 1), math.nan)
    for line, (row, cells) in zip(values, rows.items(), strict=True):
        if len(cells) > len(names) + 1:
            raise DataError(f"Row {row} has more cells than the header has names. Correct it.")
        line[0] = number(cells[0], ".")
        for index, cell in enumerate(cells[1:]):
            if pair := form.fullmatch(cell):
                line[2 * index + 1 : 2 * index + 3] = float(pair[1]), float(pair[2])
    labels = [(f"{part} of {name}", unit) for name in names for part, unit in _FORMS[form]]
    columns = [
        Column(name, unit, own)
        for (name, unit), own in zip([("Freq.", "Hz"), *labels], values.T, strict=True)
    ]
    return Table(columns, np.array(list(rows), dtype=np.int64), timed=True, title=title)


def read_ltspice(content: bytes, options: Options) -> list[Table]:
    """Return a table for each step, with two columns for each trace."""
    header, *lines = text_of(decode(content, options.encoding)).split("\n")
    steps: list[tuple[str, Rows]] = [("", {})]
    for row, line in enumerate(map(str.strip, lines), 2):
        if step := _STEP.fullmatch(line):
            steps.append((step[1].strip(), {}))
        elif line:
            steps[-1][1][row] = [cell.strip(' "') for cell in line.split("\t")]
    cells = (cell for _, rows in steps for cells in rows.values() for cell in cells[1:])
    form = next((form for cell in cells for form in _FORMS if form.fullmatch(cell)), None)
    if form is None:
        return read_text(content, options)
    names = header.strip().split("\t")[1:]
    return [_table(title, names, rows, form) for title, rows in steps if rows]
