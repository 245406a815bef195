"""A report: one HTML file that needs nothing else."""

from __future__ import annotations

import argparse
import base64
import hashlib
import html
import json
import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from importlib import resources

import dissipa as dp
from dissipa._base.text import printable
from dissipa._cli.arguments import input_files
from dissipa._cli.figures import Drawing, Picture, pictures
from dissipa._cli.output_file import OutputFile
from dissipa._cli.summary import WORDS, Summary
from dissipa._plots.axes import require_matplotlib

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_file(arguments: argparse.Namespace) -> OutputFile:
    """Return the place of the report, or refuse a report that could not be made."""
    try:
        require_matplotlib()
    except ImportError as error:
        raise dp.DataError(f"--report: {error}") from None
    return OutputFile("--report", arguments.report, (".html", ".htm"), input_files(arguments))


def report(
    summary: Summary,
    arguments: argparse.Namespace,
    sections: Mapping[str, Iterable[Drawing]],
    models: Mapping[str, dp.Model],
) -> str:
    """Return the page: the verdict and its figures, the plots, and how to repeat the run."""
    word, reason = WORDS[summary.verdict.status], summary.verdict.reason
    title, details = summary.title, summary.last
    style = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    date = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{word.upper()}: {_text(title)}</title>
<style>
{style}</style>
</head>
<body>
<h1>{_text(title)}</h1>
<p class="about">{_text(f"{date}. {_files(arguments)}: {details['record']}.")}</p>
<header class="{word}">
<p><strong>{word.upper()}:</strong> {_text(reason)}.</p>
{_table(summary.first)}
</header>
{_notes("Warnings", summary.warnings)}{_notes("Assumptions", summary.assumptions)}
{"".join(map(_plots, sections, sections.values()))}
{_table(details)}
<h2>To repeat this run</h2>
<pre>{_text(shlex.join(["dissipa", *arguments.words]))}</pre>
{_table(_provenance(arguments))}
{"".join(map(_model, models, models.values()))}
</body>
</html>
"""


def _files(arguments: argparse.Namespace) -> str:
    first, *others = arguments.files
    return f"{os.path.basename(first)}{f' and {len(others)} more' if others else ''}"


def _notes(heading: str, notes: Sequence[str]) -> str:
    items = "".join(f"<li>{_text(note)}</li>" for note in notes)
    return items and f'<h2>{heading}</h2>\n<ul class="{heading.lower()}">{items}</ul>\n'


def _plots(heading: str, drawings: Iterable[Drawing]) -> str:
    figures = "".join(map(_figure, pictures(drawings)))
    return figures and f'<h2>{_text(heading)}</h2>\n<div class="plots">\n{figures}</div>'


def _text(text: str) -> str:
    return html.escape(printable(text))


def _table(rows: Mapping[str, str]) -> str:
    cells = "".join(f"<dt>{_text(key)}</dt><dd>{_text(row)}</dd>" for key, row in rows.items())
    return f"<dl>{cells}</dl>"


def _figure(picture: Picture) -> str:
    title, image = _text(picture.title), ""
    if picture.svg is not None:
        data = base64.b64encode(picture.svg).decode()
        image = f'<img alt="{title}" src="data:image/svg+xml;base64,{data}">'
    caption = f"<figcaption>{_text(picture.caption)}</figcaption>"
    return f"<figure><h3>{title}</h3>{image}{caption}</figure>\n"


def _provenance(arguments: argparse.Namespace) -> dict[str, str]:
    rows = {"version": f"dissipa {dp.__version__}"}
    for number, path in enumerate(input_files(arguments), 1):
        # A pipe cannot be read a second time.
        rows[f"file {number}"] = f"{path}, {_digest(path)}" if os.path.isfile(path) else path
    return rows


def _digest(path: str) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(2**20):
            digest.update(block)
        return f"{file.tell()} bytes, SHA-256 {digest.hexdigest()}"


def _model(flag: str, model: dp.Model) -> str:
    matrices = {name: getattr(model, name).tolist() for name in "ABCD"}
    content = json.dumps(matrices if not model.dt else {**matrices, "dt": model.dt})
    summary = f"<summary>--{flag} as a JSON model file</summary>"
    return f"<details>{summary}<pre>{_text(content)}</pre></details>\n"
