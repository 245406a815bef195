"""The command line, on simulated records of the paper's first example."""

import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import control
import numpy as np
import pytest
from scipy import io, linalg, signal

import dissipa as dp
import margin_oracle
from dissipa._cli import main
from dissipa._cli.analysis import judge

CONTROLLER = "(z+0.3)/(z-1)"
MATRICES = {"A": [[1.0]], "B": [[1.0]], "C": [[1.3]], "D": [[1.0]]}


def write_record(path, seed=0):
    u = np.random.default_rng(seed).standard_normal(350)
    y = signal.lfilter([1, 0.5], [1, -0.5], u)
    table = np.column_stack([0.01 * np.arange(350), u, y])[50:]
    np.savetxt(path, table, delimiter=",", header="time (s),u,y", comments="")
    return path


@pytest.fixture
def record(tmp_path):
    return write_record(tmp_path / "run.csv")


@pytest.fixture
def analyze(record, capsys):
    def run(*options, files=(record,)):
        words = ["analyze", *files, "--inputs", "u", "--outputs", "y", *options]
        return main([str(word) for word in words]), *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_demo(capsys):
    assert main(["demo"]) == 0
    out = capsys.readouterr().out
    for gain, count in {"1.03849748": 2, "1.04282704": 4, "0.9871092": 2, "0.9871997": 4}.items():
        assert out.count(gain) == count


def test_json(analyze):
    status, out, err = analyze("--controller", CONTROLLER, "--horizon", "37", "--json")
    answer = strict(out)
    assert (status, err) == (0, "")
    assert answer["gain"] == pytest.approx(1.0384974864, rel=1e-8)
    expected = {"interval": None, "horizon": 37, "stable": True, "order": 1, "samples": 300}
    assert answer.items() >= {**expected, "warnings": [], "dt": 0.01}.items()


def test_plant_alone_from_several_files(analyze, record, tmp_path):
    answer = strict(analyze("--json", files=[record, write_record(tmp_path / "b.csv", 1)])[1])
    assert (answer["samples"], answer["horizon"]) == (600, "inf")
    assert answer["gain"] == pytest.approx(1.5 / 0.5)


def test_weights(analyze):
    def toeplitz(num, den):
        return linalg.toeplitz(signal.lfilter(num, den, np.eye(20)[0]), np.zeros(20))

    g, k = toeplitz([1, 0.5], [1, -0.5]), toeplitz([1, 0.3], [1, -1])
    s = np.linalg.inv(np.eye(20) + g @ k)
    dense = np.vstack([toeplitz([0, 1], [1, -0.9]) @ s, 0.2 * k @ s, -0.5 * g @ k @ s])
    weights = ("--ws", "1/(z-0.9)", "--wu", "0.2", "--wt", "-1/2")
    out = analyze("--controller", CONTROLLER, *weights, "--horizon", "2e1", "--json")[1]
    assert strict(out)["gain"] == pytest.approx(np.linalg.norm(dense, 2), rel=1e-7)


@pytest.mark.parametrize(("limit", "status", "word"), [(1.05, 0, "PASS"), (1.04, 1, "FAIL")])
def test_the_verdict_comes_first(analyze, limit, status, word):
    found, out, _ = analyze("--controller", CONTROLLER, "--max-gain", limit)
    assert (found, out[:4]) == (status, word)
    assert "1.042827" in out


@pytest.mark.parametrize(("limit", "status"), [("0.37dB", 0), ("0.36 dB", 1), ("-3dB", 1)])
@pytest.mark.parametrize("flag", ["--max-gain", "--max-sensitivity"])
def test_a_limit_in_decibels(analyze, flag, limit, status):
    assert analyze("--controller", CONTROLLER, flag, limit)[0] == status


@pytest.mark.parametrize(
    ("inputs", "outputs", "gain"), [("u", "-2*y", 6), ("-#2", "y/10", 0.3), ("u*4", "-3", 0.75)]
)
def test_channels_with_a_sign_or_a_factor(record, capsys, inputs, outputs, gain):
    assert main(["analyze", str(record), "--inputs", inputs, "--outputs", outputs, "--json"]) == 0
    assert strict(capsys.readouterr().out)["gain"] == pytest.approx(gain)


def test_a_name_with_a_sign_in_it_stays_a_name(record):
    record.write_text(record.read_text().replace("u,y", "y,-y"))
    assert dp.DataPlant.from_file(record, "y", "-y").model.D[0, 0] == pytest.approx(1)


def test_margins_in_the_summary_and_in_json(record, capsys):
    words = ["analyze", str(record), "--inputs", "u", "--controller", "pid(0, ki=20)", "--outputs"]
    loop = control.tf([1, 0.5], [1, -0.5], 0.01) * control.tf([0.1, 0.1], [1, -1], 0.01)
    assert main([*words, "y", "--json"]) == 0
    (found,) = strict(capsys.readouterr().out)["loops"]
    for name, value in margin_oracle.margins(loop, 0.01).items():
        expected = pytest.approx(value, rel=1e-5) if value < math.inf else None
        assert found[name] == {"value": expected, "interval": None}
    main([*words, "y"])
    out = capsys.readouterr().out
    marks = ["PASS", "Ms", "dB", "Hz", "gain margin", "dead time", "Tustin", "horizon", "order"]
    assert sorted(marks, key=out.index) == marks
    assert main([*words, "-y"]) == 1
    assert "sign of the controller" in capsys.readouterr().out


def test_tuned_gains_can_be_pasted(tmp_path, capsys):
    u = np.random.default_rng(0).standard_normal(300)
    table = np.column_stack([u, signal.lfilter([0, 0, 0.1], [1, -0.9], u)])
    np.savetxt(tmp_path / "lag.txt", table)
    words = [str(tmp_path / "lag.txt"), "--inputs=1", "--outputs=2", "--dt=2"]
    words += ["--max-sensitivity", "1.5"]
    assert main(["tune", *words, "--structure", "pid"]) == 0
    out = capsys.readouterr().out
    assert re.search(r"Kp [\d.]{1,6}, Ti [\d.]{1,6} s, Td [\d.]{1,7} s", out)
    assert main(["analyze", *words, "--controller", re.search('"(pid.*?)"', out)[1], "--json"]) == 0
    assert strict(capsys.readouterr().out)["gain"] == pytest.approx(1.5, rel=2e-3)


def test_unstable_loop(analyze):
    status, out, _ = analyze("--controller", "-0.1z/(z-1)", "--json")
    assert (status, strict(out)["gain"], strict(out)["stable"]) == (1, None, False)


@pytest.mark.parametrize(
    ("interval", "stable", "limit", "status"),
    [
        ((0.9, 1.1), True, 1.2, 0),
        ((0.9, 1.1), True, 1.05, 3),
        ((0.9, 1.1), True, 0.95, 3),
        ((0.9, 1.1), True, 0.8, 1),
        ((0.9, math.inf), True, 5, 3),
        ((0.9, 1.1), None, None, 3),
        ((0.9, 1.1), None, 5, 3),
        ((0.9, 1.1), None, 0.8, 1),
        (None, False, 5, 1),
        (None, True, 1, 0),
    ],
)
def test_exit_status(interval, stable, limit, status):
    assert judge(1.0, interval, stable, limit, "loop").status == status


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("json", lambda path, entries: path.write_text(json.dumps(entries))),
        ("npz", lambda path, entries: np.savez(path, **entries)),
        ("mat", io.savemat),
    ],
)
def test_model_files(analyze, tmp_path, suffix, write):
    path = tmp_path / f"k.{suffix}"
    write(path, {**MATRICES, "dt": 0.01})
    assert strict(analyze("--controller", path, "--json")[1])["gain"] == pytest.approx(1.042827)
    path.write_bytes(path.read_bytes()[:30])
    assert analyze("--controller", path)[0] == 2
    for entries, message in [
        ({**MATRICES, "A": [[-1e3]], "dt": 0}, "Nyquist"),
        ({**MATRICES, "dt": 0.5}, "0.5"),
        ({**MATRICES, "B": "text"}, "real numbers"),
        ({"A": [[1.0]]}, "lacks B, C, D"),
    ]:
        write(path, entries)
        status, _, err = analyze("--controller", path)
        assert status == 2
        assert message in err


def test_objects_in_a_model_file_are_not_unpickled(analyze, tmp_path):
    np.savez(tmp_path / "k.npz", **{**MATRICES, "A": np.array([[1.0]], dtype=object)})
    status, _, err = analyze("--controller", tmp_path / "k.npz")
    assert status == 2
    assert "plain arrays" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--ws", "2"], "no controller"),
        (["--controller", "pid(1, td=2)"], "filter_time"),
        (["--controller", "pid(1, 2)", "--time", "none"], "--dt"),
        (["--max-sensitivity", "2"], "--controller"),
        (["--max-gain", "1e9dB"], "6dB"),
        (["--outputs", "0*time"], "factor"),
        (["--controller", "z+1"], "--controller"),
        (["--controller", ""], "ends too early"),
        (["--controller", "absent.json"], "Cannot read the file"),
        (["--controller", "[1, 2; 3, 4]"], "controller"),
        (["--horizon", "2.5"], "whole number"),
        (["--horizon", "1e13"], "1e12"),
        (["--max-gain", "nan"], "positive"),
        (["--dt", "0.5"], "sample time"),
        (["--depth", "100000"], "depth"),
        (["--outputs", "speed"], "column 3 ('y')"),
        (["--encoding", "nonsense"], "encoding"),
        (["--frobnicate"], "unrecognized"),
    ],
)
def test_mistakes(analyze, options, message):
    status, out, err = analyze(*options)
    assert (status, out) == (2, "")
    assert message in err


def test_control_characters_are_escaped(analyze, tmp_path):
    path = tmp_path / "a\x1b[1m.csv"
    path.write_text("p\x1b[31m,q\u202e\n1.5,2.5\n2.5,0.5\n", encoding="utf-8")
    status, _, err = analyze(files=[path])
    assert status == 2
    assert err.rstrip("\n").isprintable()
    assert r"p\x1b[31m" in err


def test_help_and_version(capsys):
    assert (main(["--version"]), capsys.readouterr().out) == (0, f"dissipa {dp.__version__}\n")
    assert main(["analyze", "--help"]) == 0
    assert "examples:" in capsys.readouterr().out
    assert main([]) == 2


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 70)])
def test_an_interruption_or_a_bug_is_no_verdict(analyze, monkeypatch, error, status):
    def stop(*_):
        raise error

    monkeypatch.setattr("dissipa._cli.analyze.analyze", stop)
    assert analyze()[0] == status


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_broken_pipe(record):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "dissipa", "analyze", record, "--inputs=u", "--outputs=y"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_measured_dryer(capsys):
    if "DISSIPA_REFERENCE_DATA" not in os.environ:
        pytest.skip("DISSIPA_REFERENCE_DATA is not set")
    path = Path(os.environ["DISSIPA_REFERENCE_DATA"], "measured/daisy_dryer.dat")
    assert main(["analyze", str(path), "--inputs", "1", "--outputs", "2", "--json"]) == 0
    assert strict(capsys.readouterr().out)["gain"] == pytest.approx(0.95, rel=0.05)
