"""The codes of warnings and assumptions."""

import copy
import json
import math
import pickle
import pickletools
import re
import warnings
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import dissipa as dp
from dissipa import _core
from dissipa._base.notes import Note, NoteCode, codes_of, from_source
from dissipa._base.text import printable
from dissipa._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

CASES = Path(__file__).parents[1] / "cases"
REFERENCE = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
SECTION = REFERENCE.split("\n## Codes of warnings and assumptions\n")[1].split("\n## ")[0]
LISTED = re.findall(r"^\| `([a-z_]+)` \| [^|]+ \| [^|]+ \|$", SECTION, re.MULTILINE)

LAG = dp.tf([1], [1, -0.5])
UNSTABLE = dp.tf([1], [1, -2])
U, NOISE = np.random.default_rng(0).standard_normal((2, 400))
EXACT = LAG.simulate(U).ravel()
Y = EXACT + 0.05 * NOISE


def test_the_reference_lists_each_code_once_and_no_other():
    assert sorted(LISTED) == sorted({*_core.NOTE_CODES, *get_args(NoteCode)})
    assert len(set(_core.NOTE_CODES)) == len(_core.NOTE_CODES)


def test_a_note_is_a_string_that_keeps_its_code():
    note = Note("time_unit", "A\ttext.")
    assert (note, hash(note), repr(note)) == ("A\ttext.", hash("A\ttext."), repr("A\ttext."))
    assert json.dumps(note) == json.dumps("A\ttext.")
    twins = [pickle.loads(pickle.dumps(note, protocol)) for protocol in range(6)]
    for twin in [*twins, copy.copy(note), copy.deepcopy(note), *dict.fromkeys([note, note])]:
        assert (twin, twin.code) == (note, "time_unit")
    named = printable(*from_source("run.csv", [note]))
    assert (named, named.code) == ("run.csv: A\\ttext.", "time_unit")
    with pytest.raises(AttributeError):
        note.code = "drift"


def test_a_pickle_names_no_module_of_the_note():
    stored = pickle.dumps(Note("time_unit", "A text."), 2)
    names = {arg for op, arg, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
    assert names == {"dissipa._stored restore"}


def test_a_raised_warning_has_the_code():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(dp.DataWarning, match="internally unstable") as raised:
            dp.l2_gain(UNSTABLE)
    assert raised.value.code == pickle.loads(pickle.dumps(raised.value)).code == "unstable"
    assert dp.DataWarning("text").code == dp.DataWarning().code == "uncoded"


def test_stored_notes_open_with_their_codes():
    # All from models, and from a file whose times have no unit. Never rewrite it.
    old = pickle.loads((CASES / "notes-1.pickle").read_bytes())
    assert (old["note"], old["note"].code) == ("A text.", "clipped")
    assert old["warning"].code == "unstable"
    assert codes_of(old["gain"].warnings) == ["unstable"]
    assert codes_of(old["loop"].assumptions) == ["discretized"]
    assert codes_of(old["record"].assumptions) == ["time_unit"]


@pytest.mark.parametrize("name", ["format-2", "format-2-loops", "format-2-record"])
def test_notes_from_before_the_codes_are_uncoded(name):
    old = pickle.loads((CASES / f"{name}.pickle").read_bytes())
    items = old.values() if isinstance(old, dict) else [old]
    assert {note.code for item in items for note in notes_of(item)} == {"uncoded"}


def notes_of(item):
    return [*getattr(item, "warnings", ()), *getattr(item, "assumptions", ())]


def clipped():
    return dp.DataPlant(U, np.minimum(Y, 1), dt=0.01)


def changed(signal, row, value):
    return np.where(np.arange(len(signal)) == row, value, signal)


def from_recorder():
    recorder = dp.Recorder(1, 1, 8)
    recorder.push(U, Y)
    return recorder.plant()


def from_response():
    hertz = np.linspace(1, 20, 40)
    return dp.DataPlant.from_response(hertz, 1 / (np.exp(0.02j * math.pi * hertz) - 0.5), 0.01)


def sampled_loop():
    return dp.mixed_sensitivity(dp.DataPlant(U, EXACT, dt=0.01), dp.pid(0.2, ti=0.05))


def table(header="time (s),u,y", y=Y, order=slice(None)):
    rows = [f"{0.01 * k:.2f},{U[k]:.17g},{y[k]:.17g}" for k in range(len(U))]
    return "\n".join([header, *rows[order], ""])


PATHS = [
    ("clipped", clipped),
    ("clipped", lambda: dp.margins(clipped(), 0.2)),
    ("clipped", lambda: dp.disk_margin(clipped(), 0.2)),
    ("clipped", lambda: dp.gain_curve(clipped(), [1, 10])),
    ("clipped", lambda: dp.passivity_index(clipped())),
    ("clipped", lambda: dp.tune(clipped(), "pi", max_sensitivity=1.6)),
    ("outliers", lambda: dp.DataPlant(U, changed(changed(Y, 300, 9), 100, np.nan), gaps=True)),
    ("quantized", lambda: dp.DataPlant(U, np.round(Y / 3))),
    ("no_verdict", lambda: dp.l2_gain(dp.DataPlant(U, np.round(Y / 3)))),
    ("assumed_stable", lambda: dp.DataPlant(U, Y, stable=True)),
    ("independent_reference", lambda: dp.DataPlant(U, Y, reference=U)),
    ("assumed_depth", from_recorder),
    ("hold", from_response),
    ("unexcited_band", from_response),
    ("discretized", sampled_loop),
    ("discretized", lambda: dp.step_response(sampled_loop())),
    ("unstable", lambda: dp.l2_gain(UNSTABLE)),
    ("marginally_stable", lambda: dp.l2_gain(dp.tf([1], [1, -1]), 10)),
    ("not_settled", lambda: dp.step_response(UNSTABLE)),
    ("wrong_sign", lambda: dp.margins(LAG, dp.tf([-0.1, 0], [1, -1]))),
    ("no_objective", lambda: dp.tune(LAG, "pi")),
    ("noise_gain_limited", lambda: dp.tune(LAG * LAG, "pid", max_sensitivity=1.6)),
]


@pytest.mark.parametrize(("code", "build"), PATHS, ids=[code for code, _ in PATHS])
def test_every_note_of_an_object_has_a_listed_code(code, build):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        item = build()
    codes = codes_of(notes_of(item))
    assert code in codes
    assert set(codes) <= set(LISTED) - {"uncoded"}
    assert codes_of(notes_of(pickle.loads(pickle.dumps(item)))) == codes
    assert {one.message.code for one in raised} == set(codes_of(getattr(item, "warnings", ())))


@pytest.mark.parametrize(
    ("code", "content", "options"),
    [
        ("time_unit", table("time,u,y"), {}),
        ("row_order", table(order=slice(None, None, -1)), {}),
        ("rows_left_out", table() + "The end of the run\n", {}),
        ("uneven_time", table().replace("\n1.00,", "\n1.004,"), {}),
        ("resampled", table(), {"resample": True}),
    ],
    ids=lambda value: value if value in LISTED else "",
)
def test_the_notes_of_a_file_reach_the_record_and_the_plant(save, code, content, options):
    path = save(content)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        record = dp.read_record(path, **options)
    assert code in [*codes_of(record.assumptions), *(one.message.code for one in raised)]
    codes = codes_of(notes_of(dp.DataPlant.from_file(path, "u", "y", **options)))
    assert code in codes
    assert set(codes) <= set(LISTED) - {"uncoded"}


def printed(capsys, *arguments):
    main([*map(str, arguments), "--json"])
    return json.loads(capsys.readouterr().out)


def assert_parallel(found, kind, code, words):
    pairs = list(zip(found[f"{kind}_codes"], found[f"{kind}s"], strict=True))
    assert set(found[f"{kind}_codes"]) <= set(LISTED) - {"uncoded"}
    assert [own for own, text in pairs if words in text] == [code]


@pytest.mark.parametrize(
    "command",
    ["inspect", "analyze", "analyze --each", "passivity", "tune", "tune --each"],
)
def test_json_has_the_code_of_each_sentence(save, capsys, command):
    path = save(table("time,u,y", np.minimum(Y, 1)) + "The end of the run\n")
    name, *flags = command.split()
    flags += [] if name == "inspect" else ["--inputs", "u", "--outputs", "y"]
    flags += ["--structure", "pid", "--max-sensitivity", "1.6"] if name == "tune" else []
    whole = printed(capsys, name, path, *flags)
    for found in whole.get("files") or [whole, *whole.get("groups", ())]:
        assert_parallel(found, "warning", "rows_left_out", "The end of the run")
        assert_parallel(found, "assumption", "time_unit", "have no unit")
        if name != "inspect":
            assert_parallel(found, "warning", "clipped", "is clipped")
        if name == "tune":
            assert_parallel(found, "assumption", "noise_gain_limited", "The noise gain")


def test_json_of_a_response_has_the_codes(save, capsys):
    rows = [f"{f},{1 / (1 + f * f)},{-f / (1 + f * f)},0.99" for f in np.geomspace(0.01, 10, 40)]
    path = save("\n".join(["frequency (Hz),real,imaginary,coherence", *rows, ""]))
    for found in (printed(capsys, "inspect", path)["response"], printed(capsys, "passivity", path)):
        assert_parallel(found, "assumption", "channels_left_out", "The coherence")
    assert_parallel(found, "assumption", "hold", "no hold added")


def test_tune_gives_each_file_the_notes_of_the_search_but_not_those_of_the_others(save, capsys):
    paths = save(table(y=np.minimum(Y, 1)), "a.csv"), save(table(), "b.csv")
    flags = ["--inputs", "u", "--outputs", "y", "--structure", "pid", "--max-sensitivity", "1.6"]
    files = printed(capsys, "tune", *paths, "--each", *flags)["files"]
    assert ["clipped" in file["warning_codes"] for file in files] == [True, False]
    assert all("noise_gain_limited" in file["assumption_codes"] for file in files)
