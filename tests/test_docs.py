"""The Python and the `dissipa` commands of the README and of every page run, in a page's order.

A command must exit with 0, or with the status in its comment. A text block after a command is
what the command prints, up to a line of three dots.
"""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import signal

import dissipa as dp
import monte_carlo
from dissipa._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with the records that the pages take for granted."""
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["run.csv", "a.csv", "b.csv"]):
        u = np.random.default_rng(seed).standard_normal(300)
        table = np.column_stack([0.01 * np.arange(300), u, signal.lfilter([1, 0.5], [1, -0.5], u)])
        np.savetxt(name, table, delimiter=",", header="time (s),u,y", comments="")
    Path("examples").mkdir()
    shutil.copy(ROOT / "examples" / "heater.csv", "examples")
    plt.switch_backend("agg")
    yield
    plt.close("all")


def run_commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("dissipa "):
            status = re.search(r"# exit status (\d)", line)
            assert main(shlex.split(line, comments=True)[1:]) == int(status[1] if status else 0)


def assert_same_text(shown, printed):
    if shown.endswith("  ...\n"):
        shown = shown.removesuffix("  ...\n")
        printed = "\n".join(printed.splitlines()[: shown.count("\n")])
    assert re.sub(NUMBER, "#", shown).split() == re.sub(NUMBER, "#", printed).split()
    figures = [[float(x) for x in re.findall(NUMBER, text)] for text in (shown, printed)]
    assert figures[0] == pytest.approx(figures[1], rel=0.01)


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys):
    # The memory formula of the C library takes its sizes from the reader.
    names = {"c": 2, "d": 10, "window": 0} if page.name == "c-library.md" else {}
    printed = ""
    text = page.read_text(encoding="utf-8")
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "sh":
            run_commands(block)
        elif language == "text" and printed:
            assert_same_text(block, printed)
        output = capsys.readouterr().out
        printed = output if language == "sh" else ""

    if page.name == "reference.md":
        assert names["result"].value == pytest.approx(1.0384974864)
        assert dp.l2_gain(names["wired"], 37).value == pytest.approx(1.0384974864)
    elif page.name == "noise.md":
        assert names["result"].value == pytest.approx(monte_carlo.true_gain("paper-siso"), rel=0.01)
