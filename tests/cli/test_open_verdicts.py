"""The command on simulated records that contradict their plants."""

import json
from pathlib import Path

import numpy as np
import pytest

import rigs
import service_rigs as service
from dissipa._cli import main

CHANNELS = ["--inputs", "u", "--outputs", "y"]


@pytest.fixture
def record(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(u, y):
        table = np.column_stack([0.5 * np.arange(len(u)), u, y])
        np.savetxt("run.csv", table, delimiter=",", header="time (s),u,y", comments="")
        return "run.csv"

    return write


@pytest.fixture
def jump(record):
    case = service.jump_after_one_row(np.random.default_rng(0))
    return [record(case.u, case.y), *CHANNELS, "--no-feedthrough"]


@pytest.mark.parametrize("limit", [[], ["--max-gain", "0.01"], ["--max-gain", "1000"]])
def test_neither_pass_nor_fail(jump, limit, capsys):
    assert main(["analyze", *jump, "--horizon", "60", *limit]) == 3
    assert capsys.readouterr().out.startswith("OPEN: the record contradicts the plant")


def test_passivity_stays_open(jump, capsys):
    assert main(["passivity", *jump]) == 3
    assert capsys.readouterr().out.startswith("OPEN: the record contradicts the plant")


def test_json_and_the_report_name_the_band(jump, capsys):
    assert main(["analyze", *jump, "--json", "--report", "report.html"]) == 3
    found = json.loads(capsys.readouterr().out)
    assert {"contradicted", "figure_contradicted"} <= set(found["warning_codes"])
    (band,) = found["contradicted"]
    assert (band["output"], band["input"], band["high"]) == (0, 0, pytest.approx(1))
    assert "input 0 to output 0" in Path("report.html").read_text(encoding="utf-8")


def test_the_controller_is_named_as_the_cause(record, capsys):
    rig = rigs.regulation_only(np.random.default_rng(0))
    assert main(["analyze", record(rig.u, rig.y), *CHANNELS, "--controller", "0.1"]) == 3
    assert "the record shows the controller" in capsys.readouterr().out.splitlines()[0]


def test_tuning_says_first_not_to_use_its_result(record, capsys):
    rig = rigs.regulation_only(np.random.default_rng(0))
    options = ["--structure", "1", "--ws", "(0.5z - 0.45)/(z - 0.999)"]
    assert main(["tune", record(rig.u, rig.y), *CHANNELS, *options]) == 3
    assert capsys.readouterr().out.startswith("OPEN: do not use this controller: the record")
