"""Simulated files in the dialects of real tools, each with its right reading in expected.json."""

import json
import math
import warnings
from pathlib import Path

import pytest

import dissipa as dp
from dissipa._cli import main

CASES = Path(__file__).parents[1] / "cases" / "files"
EXPECTED = json.loads((CASES / "expected.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
WARNED = {
    "newest_first.csv": "newest first",
    "px4_microseconds.csv": "microseconds",
    "arduino_millis.csv": "taken as seconds",
    "unclosed.tdms": "not closed",
    "first_row_text.csv": "Row 2, 'start",
}


@pytest.mark.parametrize("name", [n for n, case in EXPECTED.items() if case.get("gain") == 2])
def test_each_file_gives_its_record_and_gain(name):
    case = EXPECTED[name]
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        plant = dp.DataPlant.from_file(CASES / name, case["inputs"], case["outputs"])
    assert plant.samples == case["samples"]
    assert dp.l2_gain(plant, math.inf).value == pytest.approx(2, rel=1e-3)
    if case["dt"]:
        assert plant.dt == pytest.approx(case["dt"], rel=2e-3)
    ours = [str(warning.message) for warning in raised if name in str(warning.message)]
    assert [WARNED.get(name, "no warning") in text for text in ours] == [True] * (name in WARNED)
    assert set(ours) <= set(plant.warnings)


def test_an_assumed_unit_shows_in_the_assumptions():
    with pytest.warns(dp.DataWarning, match="dt=0.01"):
        plant = dp.DataPlant.from_file(CASES / "arduino_millis.csv", "u", "y")
    assert any("taken as seconds" in text for text in dp.l2_gain(plant, 5).assumptions)
    told = dp.DataPlant.from_file(CASES / "arduino_millis.csv", "u", "y", dt=0.01)
    assert not any("taken as seconds" in text for text in told.assumptions + told.warnings)


def test_time_none_does_not_undo_the_order_of_time():
    with pytest.warns(dp.DataWarning, match="newest first"):
        plant = dp.DataPlant.from_file(CASES / "newest_first.csv", "u", "y", time="none")
    assert dp.l2_gain(plant, math.inf).value == pytest.approx(2, rel=1e-3)


def test_a_first_row_is_never_dropped_in_silence():
    with pytest.warns(dp.DataWarning, match=WARNED["first_row_text.csv"]):
        dp.read_record(CASES / "first_row_text.csv")


def test_a_clock_under_another_name_is_checked():
    path = CASES / "sim_time_dropped.csv"
    with pytest.raises(dp.DataError, match="row 41.*sim_time.*dropped.*gaps=True"):
        dp.DataPlant.from_file(path, "u", "y")
    plant = dp.DataPlant.from_file(path, "u", "y", gaps=True)
    assert dp.l2_gain(plant, math.inf).value == pytest.approx(2, rel=1e-3)


def analyzed(capsys, name, controller):
    words = ["analyze", str(CASES / name), "--inputs=u", "--outputs=y", "--json"]
    status = main([*words, "--controller", str(controller)])
    printed = capsys.readouterr()
    return json.loads(printed.out) if printed.out else (status, printed.err)


def test_a_rounded_sample_time_fits_an_exact_one(capsys):
    case = EXPECTED["rounded_delta_x.lvm"]
    found = analyzed(capsys, "rounded_delta_x.lvm", CASES / case["controller"])
    assert found["gain"] == pytest.approx(case["loop_gain"], rel=1e-4)


@pytest.mark.parametrize(
    ("short", "exact", "fits"),
    [(0.000156, 1 / 6400, 1), (2e-5, 1 / 51200, 1), (0.0083, 1 / 120, 1), (0.01, 0.0104, 0)],
)
def test_sample_times_that_are_printed_short(short, exact, fits):
    one, other = dp.tf([1], [1, -0.5], short), dp.tf([1], [1, 0.2], exact)
    if fits:
        assert (one * other).dt == (other * one).dt == exact
    else:
        with pytest.raises(dp.ModelError, match="clash"):
            one * other


@pytest.mark.parametrize(
    "entry", ['"ts": 0', '"SampleTime": 0.0', '"continuous": true', '"domain": "s"']
)
def test_a_continuous_controller_is_never_taken_as_discrete(capsys, save, entry):
    text = (CASES / "controller_ts0.json").read_text().replace('"ts": 0', entry)
    found = analyzed(capsys, "twincat_full.csv", save(text, "controller.json"))
    assert found["gain"] == pytest.approx(analyzed(capsys, "twincat_full.csv", "1/(s+1)")["gain"])


def test_a_controller_file_that_contradicts_itself_is_refused(capsys, save):
    text = (CASES / "controller_ts0.json").read_text().replace('"ts": 0', '"ts": 0, "fs": 100')
    status, error = analyzed(capsys, "twincat_full.csv", save(text, "controller.json"))
    assert (status, "ts and fs disagree" in error) == (2, True)
