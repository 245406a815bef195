"""The HTML report, and the progress line."""

import base64
import hashlib
import html
import json
import os
import re
import shlex
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import signal

from dissipa._cli import main
from dissipa._cli.progress import Progress

LOOP = ("--controller", "(z+0.3)/(z-1)", "--ws", "0.5")


def write_record(path, output="y"):
    u = np.random.default_rng(0).standard_normal(300)
    table = np.column_stack([u, signal.lfilter([1, 0.5], [1, -0.5], u)])
    np.savetxt(path, table, delimiter=",", header=f"u,{output}", comments="", encoding="utf-8")


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_record("run.csv")

    def run(*options, file="run.csv", output="y"):
        status = main(["analyze", file, "--inputs", "u", "--outputs", output, *options])
        return status, *capsys.readouterr()

    return run


def read(path):
    page = Path(path).read_text(encoding="utf-8")
    images = re.findall(r'src="data:image/svg\+xml;base64,(.*?)"', page)
    return page, [ElementTree.fromstring(base64.b64decode(image)) for image in images]


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_the_report_has_the_verdict_first_and_repeats_the_run(analyze, monkeypatch, capsys):
    status, out, err = analyze(*LOOP, "--max-gain", "0.5", "--json", "--report", "r.html")
    assert (status, err) == (1, "")
    page, images = read("r.html")
    assert len(images) == page.count("<figure>") == 11
    assert re.search(r"\d{4}-\d\d-\d\d", page)
    marks = ["<strong>FAIL", "0.5214135", ">Ms<", ">gain margin<", ">dead time<", ">Bode"]
    marks += [">Nyquist", ">Sensitivity", ">Step", ">Fit to run.csv", ">Worst case", "To repeat"]
    assert sorted(marks, key=page.index) == marks
    assert all(re.match("data:|#", link) for link in re.findall('(?:src|href)="(.*?)"', page))
    assert hashlib.sha256(Path("run.csv").read_bytes()).hexdigest() in page
    assert set(contents()) == {"run.csv", "r.html"}

    command, controller, _ = map(html.unescape, re.findall("<pre>(.*?)</pre>", page))
    monkeypatch.setattr("dissipa._cli.report.pictures", lambda _: [])
    assert main(shlex.split(command)[1:]) == 1
    assert capsys.readouterr().out == out
    Path("K.json").write_text(controller)
    again = analyze("--controller", "K.json", "--ws", "0.5", "--json")[1]
    assert json.loads(again)["gain"] == pytest.approx(json.loads(out)["gain"])


def test_names_stay_text_in_the_report_of_an_unstable_loop(analyze):
    name, file = r"<b>$\oops$ & 位置", "<i>'&.csv"
    write_record(file, name)
    options = ("--controller", "-0.5", "--horizon", "1e9", "--report", "r.html")
    status, _, err = analyze(*options, file=file, output=name)
    assert (status, err) == (1, "")
    page, images = read("r.html")
    assert not re.search("<[bi]>", page)
    assert html.escape(name) in page
    assert any(name in image.itertext() for image in images)
    assert "unstable" in images[0].itertext()


def test_every_file_has_its_fit_and_its_units(analyze):
    files = ["a.csv", "b.csv"]
    for name in files:
        write_record(name, "y (mm)")
    assert main(["analyze", *files, "--inputs=u", "--outputs=y", "--report=r.html"]) == 0
    page, images = read("r.html")
    assert re.findall("<h3>Fit to (.*?):", page) == files
    assert ["y (mm)" in image.itertext() for image in images[:2]] == [True, True]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("run.csv", "an input"),
        ("link.html", "an input"),
        ("K.json", "an input"),
        ("other.csv", "not overwritten"),
        ("missing/r.html", "cannot be written"),
        ("r" * 300, "cannot be written"),
        (".", "a folder"),
        ("", "not the name of a file"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_place_is_refused_before_the_work(analyze, monkeypatch, name, reason):
    os.link("run.csv", "link.html")
    Path("K.json").write_text('{"A": [[0]], "B": [[0]], "C": [[0]], "D": [[1]]}')
    write_record("other.csv")
    before = contents()
    monkeypatch.setattr("dissipa._cli.analyze.analyze", lambda *_: pytest.fail("the work began"))
    status, out, err = analyze("--controller", "K.json", "--report", name)
    assert (status, out) == (2, "")
    assert reason in err
    assert contents() == before


def test_a_failure_keeps_the_old_report(analyze, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("r.html").write_text("old")
    before = contents()
    monkeypatch.setattr("dissipa._cli.report.pictures", lambda _: [])
    monkeypatch.setattr(os, "fsync", full)
    status, _, err = analyze("--report", "r.html")
    assert status == 2
    assert "No space left" in err
    assert contents() == before


def test_without_matplotlib_only_the_report_is_refused(analyze, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, err = analyze("--report", "r.html")
    assert status == 2
    assert "dissipa[plot]" in err
    assert analyze()[0] == 0


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_is_wiped(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("dissipa._cli.progress._DELAY", 0)
    screen, device = os.openpty()
    with open(screen, "rb", 0) as seen, open(device, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        shown = b""
        with Progress(3) as progress:
            progress.begin("reading")
            progress.begin("solving")
            while b"solving" not in shown:
                shown += seen.read(4096)
        print("end", end="", file=terminal, flush=True)
        while not shown.endswith(b"end"):
            shown += seen.read(4096)
    assert re.search(rb"\[####[.o]{8}\] \d+ s, step 2 of 3: solving *\r +\rend$", shown)


def test_no_progress_in_a_pipe(monkeypatch, capsys):
    monkeypatch.setattr("dissipa._cli.progress._DELAY", 0)
    with Progress(1) as progress:
        progress.begin("solving")
        time.sleep(0.05)
    assert capsys.readouterr() == ("", "")
