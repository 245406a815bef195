"""Immutability, summaries and the pickle format."""

import copy
import math
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dissipa as dp
import oracles
from checks import assert_close
from dissipa._base.stored import Qualified, restore

NOTES = {"warnings", "assumptions"}
RESULT = {
    "horizon",
    "interval",
    "confidence",
    "stable",
    "frequency",
    "_system",
    "_band",
    "_member",
} | NOTES

# Pickles outlive releases. Whoever changes these fields raises the version of that kind, and
# keeps the older version readable.
FORMATS = {
    ("model", 2): {"A", "B", "C", "D", "dt", "_delayed"},
    ("diagnostics", 3): {
        *("excitation", "singular_values", "noise_level", "fit", "input_offset", "output_offset"),
        *("held_out_fit", "whiteness", "independence", "outliers", "drift", "clipped"),
        *("nonlinear", "feedback", "unexcited_bands", "contradicted", "checked", "_dt", "_order"),
    },
    ("plant", 3): {
        *("model", "lag", "depth", "exact", "samples", "diagnostics", "warnings"),
        *("assumptions", "dead_time", "_deviations", "_rivals", "_misleading"),
        *("_testimony", "_record", "_reference", "_rest", "_response"),
    },
    ("loop", 2): {
        *("dt", "assumptions", "_blocks", "_feedback", "_entry", "_exit", "_direct", "_tracking"),
    },
    ("margins", 2): {
        *("peak_sensitivity", "frequency", "gain_margin", "lower_gain_margin", "phase_margin"),
        *("delay_margin", "crossover", "phase_crossover", "bandwidth", "dt", "confidence"),
        *("stable", "_intervals", "_t", *NOTES),
    },
    ("step-response", 2): {
        *("time", "values", "dt", "confidence", "stable", "_band", "_figures", *NOTES),
    },
    ("disk-margin", 2): {
        "value",
        "interval",
        "confidence",
        "stable",
        "frequency",
        "loops",
        "_dt",
        *NOTES,
    },
    ("tuning", 2): {"controller", "gain", "each", "_gains", "_diagonal", *NOTES},
    ("sector", 1): {"a", "b"},
    ("uncertain", 1): {"bound", "size"},
    ("supply", 1): {"Q", "S", "R"},
    ("gain", 2): RESULT | {"value"},
    ("dissipativity", 2): RESULT | {"holds", "margin", "supply"},
    ("passivity", 2): RESULT | {"value", "kind"},
    ("measured-response", 1): {"frequencies", "values", "deviations", "dt"},
    ("gain-curve", 2): {
        *("horizons", "values", "intervals", "confidence", "stable", "_system"),
        *NOTES,
    },
}


@pytest.fixture(scope="module")
def objects(paper_plant, paper_loop):
    supply = dp.Supply([[1.0]], 0, -1)
    return [
        paper_plant,
        paper_plant.model,
        paper_plant.diagnostics,
        paper_plant.measured_response(),
        paper_loop,
        supply,
        dp.l2_gain(paper_loop, 37),
        dp.check_dissipativity(paper_loop, supply, 37),
        dp.passivity_index(paper_loop, math.inf),
        dp.gain_curve(paper_loop, [1, 10, math.inf]),
        dp.parse_model("exp(-2s)/s"),
        dp.margins(paper_plant, 0.5),
        dp.Sector(0, 1),
        dp.Uncertain(2),
        dp.disk_margin(paper_plant, 0.5),
        dp.step_response(paper_plant),
        dp.tune(LAG, "pi", max_sensitivity=1.5),
    ]


def leaves(value):
    """The plain values inside a stored object."""
    if type(value).__module__.startswith("dissipa") and type(value).__name__ in dp.__all__:
        value = tuple(vars(value).values())
    if isinstance(value, tuple):
        return [leaf for item in value for leaf in leaves(item)]
    return [value]


def test_format(objects):
    reduced = [item.__reduce__() for item in objects]
    assert {function for function, _ in reduced} == {restore}
    assert {(kind, version): set(fields) for _, (kind, version, fields) in reduced} == FORMATS
    found = {type(leaf) for leaf in leaves(tuple(objects))}
    assert found <= {type(None), bool, int, float, str, np.ndarray}


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_round_trip(objects, protocol):
    for item in objects:
        for twin in (pickle.loads(pickle.dumps(item, protocol)), copy.deepcopy(item)):
            assert type(twin) is type(item)
            assert repr(twin) == repr(item)
            np.testing.assert_equal(leaves(twin), leaves(item))


def test_a_restored_result_still_finds_its_worst_case(paper_loop):
    _, z = pickle.loads(pickle.dumps(dp.l2_gain(paper_loop, 37))).worst_case()
    assert_close(np.linalg.norm(z), oracles.CASES["paper-siso"]["gain"]["37"])


def test_a_pickle_of_the_first_format_opens():
    stored = b"cdissipa._stored\nrestore\n(Vsupply\nI1\n(dVQ\nF4.0\nsVS\nF0.0\nsVR\nF-1.0\nstR."
    assert_close(dp.check_dissipativity(1, pickle.loads(stored), 5).margin, 3)


@pytest.mark.parametrize(("kind", "version"), [("supply", 2), ("not-yet-invented", 1)])
def test_a_newer_format_is_refused(kind, version):
    with pytest.raises(dp.DataError, match="newer release.*Upgrade"):
        restore(kind, version, {})


def test_each_version_is_converted_in_turn_and_a_kind_is_used_once():
    class Grown(Qualified, kind="grown in a test", version=3):
        @classmethod
        def _from_version_2(cls, fields):
            return {**fields, "later": 1}

    assert vars(restore("grown in a test", 1, {})) == {"assumptions": (), "later": 1}
    assert restore("grown in a test", 2, {"assumptions": ("kept",)}).assumptions == ("kept",)
    with pytest.raises(TypeError, match="taken"):
        type("Twin", (Qualified,), {}, kind="gain")


def test_immutable(objects):
    for item in [*objects, *pickle.loads(pickle.dumps(objects))]:
        for name in [*vars(item), "new"]:
            with pytest.raises(AttributeError, match="immutable"):
                setattr(item, name, 0)
            with pytest.raises(AttributeError, match="immutable"):
                delattr(item, name)
        assert not any(x.flags.writeable for x in leaves(item) if isinstance(x, np.ndarray))


def test_the_callers_arrays_stay_theirs():
    A = np.array([[0.5]])
    u, y = oracles.case_record(oracles.CASES["paper-siso"])
    built = (dp.ss(A, A, A, A), dp.Supply(A, A, A), dp.DataPlant(u, y))
    before = pickle.dumps(built)
    A[:], u[:], y[:] = 0, 0, 0
    assert pickle.dumps(built) == before


def test_summaries(objects, paper_plant, paper_loop):
    assert repr(paper_plant) == (
        "DataPlant: 1 input, 1 output, order 1, lag 1, from 300 exact samples"
    )
    assert repr(dp.l2_gain(paper_loop, 37)) == "l2 gain 1.038497 at horizon 37, internally stable"
    for item in objects:
        assert len(repr(item)) < 400
        assert "object at" not in repr(item)


def test_every_kind_that_the_first_release_stored_still_works():
    # Written by release 0.1.0 from a simulated record of the paper's first example. Never rewrite
    # it: a new format gets a new file.
    old = pickle.loads((Path(__file__).parents[1] / "cases" / "format-1.pickle").read_bytes())
    assert all(repr(item) for item in old.values())
    true = oracles.CASES["paper-siso"]["gain"]["37"]
    assert_close(dp.l2_gain(old["loop"], 37).value, true)
    for _, z in (old["gain"].worst_case(), old["verdict"].counterexample(), old["worst"]):
        assert_close(np.linalg.norm(z), true)
    low, high = dp.l2_gain(old["noisy"], math.inf).interval
    assert 2.9 < low < high < 3.1
    assert old["constraints"].nullspace().shape[1] == 5
    assert dp.constraints(old["plant"], 5, "hankel").w.shape == (5, 1)
    assert dp.disk_margin(old["plant"], old["tuning"].controller).stable
    assert (old["record"].dt, old["record"]["u"].tolist()) == (0.5, [1, 2, 3])


def test_the_first_format_gets_the_later_fields(objects):
    old = pickle.loads((Path(__file__).parents[1] / "cases" / "format-1.pickle").read_bytes())
    today = {type(item): set(vars(item)) for item in objects}
    for item in old.values():
        if type(item) in today:
            assert set(vars(item)) == today[type(item)]
        if hasattr(item, "warnings") and not isinstance(item, dp.Record):
            assert item.assumptions == ()
    assert (old["plant"].dead_time, old["plant"].diagnostics.checked) == ((0,), True)
    assert old["plant"].measured_response().values.shape[1:] == (1, 1)
    recorded = {name: getattr(old["noisy"], name) for name in ("model", "exact", "diagnostics")}
    assert not restore("plant", 1, recorded | {"_record": ()}).diagnostics.checked


def test_a_plant_of_the_second_format_keeps_its_rival():
    # A simulated noisy record of gain 3, given a rival of gain 4 and an assumption by
    # checks.doctored. Never rewrite it.
    old = pickle.loads((Path(__file__).parents[1] / "cases" / "format-2.pickle").read_bytes())
    assert all(repr(item) for item in old.values())
    gain = dp.l2_gain(old["plant"], math.inf)
    assert gain.interval[0] < 3.01
    assert_close(gain.interval[1], 4)
    assert gain.assumptions == old["gain"].assumptions == ("The record starts at rest.",)
    assert dp.l2_gain(old["loop"], math.inf).stable


def test_a_plant_from_before_the_audit_is_not_contradicted():
    old = pickle.loads((Path(__file__).parents[1] / "cases" / "format-2.pickle").read_bytes())
    assert old["plant"].diagnostics.contradicted.shape == (0, 4)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_a_plant_of_the_third_format_keeps_its_audit():
    # A simulated record of 0.2/(z - 0.8) beside a mode, with a gain of 2.16, fitted at order 1.
    # Never rewrite it.
    old = pickle.loads((Path(__file__).parents[1] / "cases" / "format-3.pickle").read_bytes())
    assert all(repr(item) for item in old.values())
    assert old["plant"].diagnostics.contradicted[0, :2].tolist() == [0, 0]
    gain = dp.l2_gain(old["plant"])
    assert gain.value < 1.5 < 2.16 < gain.interval[1]
    assert "figure_contradicted" in [note.code for note in gain.warnings]


def test_controllers_and_margins_of_the_second_format_open():
    # All from 0.7 exp(-8s)/((140s + 1)(20s + 1)) at dt=1, under pid(4, ti=120). Never rewrite it.
    old = pickle.loads((Path(__file__).parents[1] / "cases" / "format-2-loops.pickle").read_bytes())
    assert all(repr(item) for item in old.values())
    again = dp.margins(old["plant"].discretize(1, "zoh"), old["controller"])
    assert_close(again.gain_margin, old["margins"].gain_margin)
    assert "Tustin" in dp.l2_gain(old["loop"]).assumptions[0]
    assert round(old["step"].overshoot, 2) == 11.28
    assert old["tuning"].parameters["ki"] > 0.0475
    assert old["disk"].frequency_hz > 0


def test_unknown_blocks_and_a_response_of_the_second_format_open():
    # All from 1/(z - 0.5); the loop has it between Sector(0, 2) and Uncertain(3). Never rewrite it.
    old = pickle.loads((Path(__file__).parents[1] / "cases" / "format-2-sets.pickle").read_bytes())
    assert all(repr(item) for item in old.values())
    for gain in (old["gain"], old["gain"].linear_member, dp.l2_gain(old["loop"])):
        assert gain.value == pytest.approx(12, rel=1e-2)
    assert len(old["disk"].loops) == 1
    assert len(old["response"].measured_response().frequencies) == 12


@pytest.mark.parametrize("protocol", range(6))
def test_a_pickle_from_numpy_2_opens_before_dissipa_is_imported(protocol):
    # The file lists ss(0.5, 1, 2, 0) as NumPy 2 pickled it under each protocol. The modules that
    # these name are missing in NumPy 1, which `make test-lowest` runs.
    stored = pickle.loads((Path(__file__).parents[1] / "cases" / "numpy-2.pickle").read_bytes())
    assert b"numpy._core" in stored[protocol]
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).C.tolist())"
    output = subprocess.check_output([sys.executable, "-c", script], input=stored[protocol])
    assert output.strip() == b"[[2.0]]"


def released(protocol):
    """What release 0.1.0 pickled under the names of its modules. Never rewrite the file."""
    path = Path(__file__).parents[1] / "cases" / "released-names.pickle"
    return pickle.loads(path.read_bytes())[protocol]


def check_record(record):
    # From "time (s),u (V),y,note", with an empty cell in y.
    assert (type(record), record.dt, record.names) == (dp.Record, 0.5, ("u (V)", "y"))
    assert (record.units, record["u"].tolist()) == (("V", ""), [1, 2, 3])
    with pytest.raises(dp.DataError, match="run.csv.*[Rr]ow 3"):
        record["y"]


def check_worst(worst):
    assert type(worst) is dp.WorstCase
    assert_close(np.linalg.norm(worst.z), oracles.gain(oracles.matrices(LAG), 4))


def check_hankel(operator):
    assert operator.toarray().tolist() == [[1, 2, 3], [2, 3, 4]]
    np.testing.assert_allclose(operator @ np.ones(3), [6, 9])


def check_model(model):
    np.testing.assert_allclose(model.simulate([1, 0, 0]).ravel(), [0, 1, 0.5])


def check_error(error):
    assert (type(error), str(error)) == (dp.DataError, "text")


LAG = dp.tf([1], [1, -0.5])
CHECKS = {
    "record": check_record,
    "worst": check_worst,
    "hankel": check_hankel,
    "model": check_model,
    "error": check_error,
}


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize("name", CHECKS)
def test_a_released_name_opens_and_is_stored_anew_through_restore(name, protocol):
    item = pickle.loads(released(protocol)[name])
    CHECKS[name](item)
    CHECKS[name](pickle.loads(pickle.dumps(item, protocol)))
    names = {arg for op, arg, _ in pickletools.genops(pickle.dumps(item, 2)) if op.name == "GLOBAL"}
    ours = {name for name in names if name.startswith("dissipa")}
    assert ours == {"dissipa DataError" if name == "error" else "dissipa._stored restore"}


@pytest.mark.parametrize("name", CHECKS)
def test_a_released_name_opens_before_dissipa_is_imported(name):
    script = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    output = subprocess.check_output([sys.executable, "-c", script], input=released(4)[name])
    assert output.decode().strip() == type(pickle.loads(released(4)[name])).__name__
