"""The report of ``dissipa analyze``: one HTML file that needs nothing else."""

from __future__ import annotations

import argparse
import base64
import hashlib
import html
import json
import os
import shlex
from collections.abc import Mapping
from importlib import resources

import dissipa as dp
from dissipa._cli.analysis import Analysis
from dissipa._cli.arguments import input_files
from dissipa._cli.figures import Picture, pictures
from dissipa._cli.output_file import OutputFile
from dissipa._cli.summary import WORDS, facts
from dissipa._cli.terminal import printable
from dissipa._plots.axes import require_matplotlib

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_file(arguments: argparse.Namespace) -> OutputFile:
    """Return the place of the report, or refuse a report that could not be made."""
    try:
        require_matplotlib()
    except ImportError as error:
        raise dp.DataError(f"--report: {error}") from None
    return OutputFile("--report", arguments.report, (".html", ".htm"), input_files(arguments))


def report(analysis: Analysis) -> str:
    """Return the page: the verdict, the plots, the warnings and how to repeat the run."""
    word, reason = WORDS[analysis.verdict.status], analysis.verdict.reason
    name = os.path.basename(analysis.arguments.files[0])
    style = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    doubts = "".join(f"<li>{_text(warning)}</li>" for warning in analysis.warnings)
    granted = "".join(f"<li>{_text(text)}</li>" for text in analysis.result.assumptions)
    pointer = '<p><a href="#warnings">Read the warnings</a> before relying on this.</p>'
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{word.upper()}: {_text(name)}</title>
<style>
{style}</style>
</head>
<body>
<header class="{word}">
<h1><strong>{word.upper()}:</strong> {_text(reason)}.</h1>
{_table(facts(analysis))}
{pointer if doubts else ""}
</header>
<h2>Plots</h2>
<div class="plots">
{"".join(map(_figure, pictures(analysis)))}</div>
<h2 id="warnings">Warnings</h2>
{f"<ul>{doubts}</ul>" if doubts else "<p>None.</p>"}
{f"<h2>Assumptions</h2><ul>{granted}</ul>" if granted else ""}
<h2>To repeat this run</h2>
<pre>{_text(shlex.join(["dissipa", *analysis.arguments.words]))}</pre>
{_table(_provenance(analysis.arguments))}
{"".join(_model(flag, model) for flag, model in analysis.models.items())}
</body>
</html>
"""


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
    content = json.dumps(matrices if model.dt is None else {**matrices, "dt": model.dt})
    summary = f"<summary>--{flag} as a JSON model file</summary>"
    return f"<details>{summary}<pre>{_text(content)}</pre></details>\n"
