"""One controller for many plants, on the five simulated units."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import dissipa as dp
import rigs
from dissipa._cli import main

UNITS = rigs.five_units(np.random.default_rng(0))
FILES = [f"unit{k}.csv" for k in range(1, 6)]
CHANNELS = ["--each", "--inputs", "u", "--outputs", "y"]
LOOP = [*CHANNELS, "--controller", "pid(0.35, ki=1.6)"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rig in zip(FILES, UNITS, strict=True):
        table = np.column_stack([0.01 * np.arange(len(rig.u)), rig.u, rig.y])
        np.savetxt(name, table, delimiter=",", header="time (s),u,y", comments="")


def test_a_row_for_each_file_and_the_worst_named(capsys):
    assert main(["analyze", *FILES, *LOOP, "--max-gain", "2.5", "--report", "r.html"]) == 1
    head, _, *rows = capsys.readouterr().out.splitlines()
    assert head.startswith("FAIL: 4 of 5 pass. The worst is unit4.csv")
    for name, rig, row in zip(FILES, UNITS, rows, strict=False):
        assert row.split()[:3] == [name, "FAIL" if rigs.peak(rig) > 2.5 else "PASS", "Ms"]
        assert float(row.split()[3]) == pytest.approx(rigs.peak(rig), rel=0.02)
    page = Path("r.html").read_text()
    assert re.findall("<h3>(.*?)</h3><img", page)[:3] == [
        "Sensitivity",
        "Step of the set point",
        "Plant",
    ]
    assert main(["analyze", *FILES, *LOOP, "--max-gain", "5"]) == 0


def test_a_bad_file_loses_no_other_result(capsys):
    Path("<b>.csv").write_text("u,y\n1,oops\n")
    words = ["analyze", "<b>.csv", "absent.csv", *FILES[:2], *LOOP, "--json", "--report", "r.html"]
    assert main(words) == 2
    found = json.loads(capsys.readouterr().out)
    assert [row["verdict"] for row in found["files"]] == ["error", "error", "pass", "pass"]
    assert found["files"][2]["gain"] == pytest.approx(rigs.peak(UNITS[0]), rel=0.02)
    assert "<b>" not in Path("r.html").read_text()
    assert main(["analyze", "absent.csv", *LOOP, "--report", "r.html"]) == 2
    assert main(["tune", "absent.csv", *FILES, *CHANNELS, "--structure", "pi"]) == 2


def test_a_warning_stays_with_its_file(capsys):
    table = np.loadtxt(FILES[1], delimiter=",", skiprows=1)
    table[1000, 2] += 50
    np.savetxt(FILES[1], table, delimiter=",", header="time (s),u,y", comments="")
    main(["analyze", *FILES, *LOOP, "--json"])
    rows = json.loads(capsys.readouterr().out)["files"]
    assert [any("outlier" in text for text in row["warnings"]) for row in rows] == [
        False,
        True,
        False,
        False,
        False,
    ]


def test_a_controller_tuned_on_all_meets_the_limit_on_each(capsys):
    words = ["tune", *FILES, *CHANNELS, "--structure", "pi", "--max-sensitivity", "1.8", "--json"]
    assert main(words) == 0
    K = dp.pid(**json.loads(capsys.readouterr().out)["parameters"]).discretize(0.01)
    peaks = [rigs.peak(rig._replace(controller=rigs.discrete(K.to_control()))) for rig in UNITS]
    assert max(peaks) == pytest.approx(1.8, rel=0.01)


@pytest.mark.parametrize(
    "options", [{"max_sensitivity": 1.5}, {"ws": dp.tf([0.5, -0.48], [1, -0.999])}]
)
def test_one_odd_plant_among_many_decides(options):
    plants = [dp.tf([0.1 * gain], [1, -0.9, 0]) for gain in np.linspace(0.9, 1.1, 20)]
    plants[7] = dp.tf([0.2], [1, -0.9, 0, 0, 0])
    tuned = dp.tune(plants, "pi", **options)
    few = dp.tune([plants[0], plants[7], plants[-1]], "pi", **options)
    assert tuned.gain.value == max(result.value for result in tuned.each)
    assert tuned.gain.value == pytest.approx(few.gain.value, rel=2e-3)
    assert tuned.parameters["ki"] == pytest.approx(few.parameters["ki"], rel=0.02)
    with pytest.raises(dp.ModelError, match="one size"):
        dp.tune([plants[0], np.eye(2) * plants[0]], "pi", **options)


def test_files_in_other_units_or_at_other_rates_get_no_verdict(capsys):
    for name, unit in zip(FILES, ["mm", "m", "mm"], strict=False):
        Path(name).write_text(Path(name).read_text().replace(",y", f",y ({unit})"))
    assert main(["analyze", *FILES[:3], *LOOP, "--json"]) == 2
    rows = json.loads(capsys.readouterr().out)["files"]
    assert [row["verdict"] for row in rows] == ["pass", "error", "pass"]
    assert "'m' here, but in 'mm' in unit1.csv" in rows[1]["error"]
    rig = UNITS[0]
    np.savetxt("bare.csv", np.c_[rig.u, rig.y], delimiter=",", header="u,y", comments="")
    assert main(["tune", FILES[0], "bare.csv", *CHANNELS, "--structure", "pi"]) == 2
    assert "bare.csv has no sample time" in capsys.readouterr().err
