"""The file of ``--measured-response``: a table with one row for each excited frequency."""

from __future__ import annotations

import argparse
import csv
import io
import os

import numpy as np

import dissipa as dp
from dissipa._base.text import frequency_unit, printable
from dissipa._cli.arguments import input_files
from dissipa._cli.measured import Measured
from dissipa._cli.output_file import OutputFile


def response_file(arguments: argparse.Namespace) -> OutputFile:
    """Return the place of the table, or refuse one that could not be written."""
    name, report = arguments.measured_response, arguments.report
    if report is not None and os.path.realpath(name) == os.path.realpath(report):
        raise dp.DataError(f"--measured-response and --report both name {name!r}. Change one.")
    return OutputFile("--measured-response", name, (".csv",), input_files(arguments))


def response_table(measured: Measured) -> str:
    """Return the plant's measured response as CSV."""
    response = measured.plant.measured_response()
    # A fixed word comes first, so that a spreadsheet takes no channel's name for a formula.
    names = [
        printable(f"{part} {output}/{source}")
        for output in measured.outputs
        for source in measured.inputs
        for part in ("real", "imaginary", "deviation")
    ]
    parts = np.stack([response.values.real, response.values.imag, response.deviations], axis=-1)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([f"frequency ({frequency_unit(response.dt)})", *names])
    writer.writerows(
        np.column_stack([response.frequencies, parts.reshape(len(parts), -1)]).tolist()
    )
    return text.getvalue()
