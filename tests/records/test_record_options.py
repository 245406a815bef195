"""What a user says about a record, and what was assumed: in Python and on the command line."""

import json
import math
import warnings

import numpy as np
import pytest
from scipy import signal

import dissipa as dp
from checks import doctored
from dissipa import _core
from dissipa._cli import main, measured

R = np.random.default_rng(0).standard_normal(300)
U = signal.lfilter([1], [1, -0.3], R)
Y = signal.lfilter([1, 0.5], [1, -0.5], U)
ASSUMED = "The <b>record</b> starts at rest."


@pytest.fixture
def calls(monkeypatch):
    """The rest, stable and reference of each call into the core."""
    seen, identify = [], _core.identify

    def spy(*arguments):
        seen.append(arguments[6:])
        return identify(*arguments)

    monkeypatch.setattr(_core, "identify", spy)
    return seen


@pytest.fixture
def words(tmp_path):
    path = tmp_path / "run.csv"
    np.savetxt(path, np.c_[R, U, Y], delimiter=",", header="r,u,y", comments="")
    return ["analyze", str(path), "--inputs", "u", "--outputs", "y"]


def test_the_options_reach_the_core(calls, words):
    dp.DataPlant(U, Y)
    dp.DataPlant(U, Y, rest=False, stable=True, reference=R)
    dp.DataPlant.from_file(words[1], "u", "y", rest=False, stable=True, reference="r")
    assert main([*words, "--no-rest", "--stable", "--reference", "1"]) == 0
    assert calls[0] == (None, None, [])
    np.testing.assert_equal(calls[1:], [(False, True, [R[:, None]])] * 3)


def test_a_gap_in_the_reference_splits_every_signal(calls):
    r = np.where(np.arange(300) == 100, np.nan, R)
    plant = dp.DataPlant([U, U], [Y, Y], reference=[r, R], gaps=True)
    np.testing.assert_equal([x[:, 0] for x in calls[0][2]], [R[:100], R[101:], R])
    assert plant.samples == 599
    assert plant.measured_response().values.shape[1:] == (1, 1)


def test_rest_after_a_gap_is_named():
    u, y = np.r_[0, U, np.nan, 0, U], np.r_[0, Y, np.nan, 0, Y]
    assert "after a gap" in dp.DataPlant(u, y, gaps=True, rest=True).assumptions[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rest": "yes"}, "rest is 'yes'. Pass True or False"),
        ({"stable": 1}, "stable is 1. Pass True or False"),
        ({"reference": "r"}, "only from_file"),
        ({"reference": R[1:]}, "reference has 299. Cut"),
        ({"reference": [R, R]}, "one array for each experiment"),
        ({"reference": np.r_[R[1:], np.nan]}, "row 299.*gaps=True"),
        ({"reference": np.ones(300)}, "constant.*leave it out"),
        ({"reference": np.tile(R, (32, 1)).T}, "limit of 32"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(dp.DataError, match=message):
        dp.DataPlant(U, Y, **options)


def test_a_files_reference_is_a_channel(words):
    with pytest.raises(dp.DataError, match="names or column numbers"):
        dp.DataPlant.from_file(words[1], "u", "y", reference=R)


def test_every_result_repeats_the_assumptions_quietly(paper_plant):
    plant = doctored(paper_plant, assumptions=[ASSUMED])
    with warnings.catch_warnings():
        warnings.simplefilter("error", dp.DataWarning)
        results = [
            plant,
            dp.l2_gain(dp.mixed_sensitivity(plant, plant), 5),
            dp.gain_curve(plant, [1, 5]),
            dp.check_dissipativity(plant, dp.Supply.gain(4), 5),
            dp.passivity_index(plant, 5),
            dp.passivity_tradeoff(plant, 5, [0]),
            dp.tightest_cone(plant, 3),
            dp.disk_margin(plant, 0.5),
            dp.best_tracking(plant, np.ones(5)),
            dp.tune(plant, 0, wu=1, ws=1),
        ]
    for result in results:
        assert (result.assumptions, result.warnings) == ((ASSUMED,), ())
        assert f"\n  assumption: {ASSUMED}" in repr(result)


def test_the_command_shows_assumptions_and_an_open_verdict(words, monkeypatch, capsys, tmp_path):
    plant = doctored(dp.DataPlant(U, Y), assumptions=[ASSUMED], dead_time=[3], _misleading=True)
    monkeypatch.setattr(measured, "plant_of", lambda *_: plant)
    page = tmp_path / "run.html"
    assert main([*words, "--controller", "0.5", "--max-gain", "9", "--report", str(page)]) == 3
    text = capsys.readouterr().out
    assert f"Assumption: {ASSUMED}" in text
    assert "dead time 3 samples" in " ".join(text.split())
    assert "<li>The &lt;b&gt;record&lt;/b&gt; starts at rest.</li>" in page.read_text("utf-8")
    assert main([*words, "--json"]) == 3
    expected = {"assumptions": [ASSUMED], "dead_time": [3], "interval": [0, None], "stable": None}
    assert json.loads(capsys.readouterr().out).items() >= expected.items()


def test_the_command_writes_the_measured_response(words, tmp_path, capsys):
    path = tmp_path / "response.csv"
    assert main([*words, "--dt", "0.01", "--measured-response", str(path)]) == 0
    assert path.read_text().startswith("frequency (Hz),real y/u,imaginary y/u,deviation y/u\n")
    hz, real, imaginary, _ = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    z = np.exp(2j * math.pi * 0.01 * hz)
    np.testing.assert_allclose(real + 1j * imaginary, (z + 0.5) / (z - 0.5), rtol=1e-3)
    assert main([*words, "--measured-response", words[1]]) == 2
    assert "is an input" in capsys.readouterr().err


def test_checks_that_never_ran_say_so(paper_plant):
    text = repr(doctored(paper_plant.diagnostics, checked=False))
    assert "residuals: not checked" in text
    assert text.endswith("findings: not checked")
