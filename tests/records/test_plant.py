"""What DataPlant makes of good records, and what it says about bad ones."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.signal

import dissipa as dp
import oracles
from checks import assert_close, assert_same_response
from dissipa import _core

MIMO = oracles.random_system(np.random.default_rng(0), 4, 2, 3)
SISO = oracles.random_system(np.random.default_rng(1), 3, 1, 1)
U, Y = oracles.record(MIMO, 400, np.random.default_rng(2))
U1, Y1 = (signal[:, 0] for signal in oracles.record(SISO, 400, np.random.default_rng(3)))
TIME = np.arange(400)

doubtful = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")


def unaligned(array):
    table = np.zeros(len(array), [("flag", "u1"), ("values", "f8", array.shape[1:])])
    table["values"] = array
    return table["values"]


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        list,
        lambda array: [array],
        lambda array: (array[:150], array[170:]),
        lambda array: [np.c_[array[:150]].tolist(), np.c_[array[170:]].tolist()],
        lambda array: array.astype(">f8"),
        lambda array: array.astype(object),
        np.ma.masked_invalid,
        unaligned,
        pd.DataFrame,
    ],
)
@pytest.mark.parametrize(("u", "y", "system"), [(U, Y, MIMO), (U1, Y1, SISO)], ids=["mimo", "siso"])
def test_forms_of_a_record(form, u, y, system):
    assert_same_response(dp.DataPlant(form(u), form(y)).model, system)


def test_one_dimensional_experiments():
    plant = dp.DataPlant([U1[:100], U1[150:250]], [pd.Series(Y1[:100]), pd.Series(Y1[150:250])])
    assert plant.samples == 200
    assert_same_response(plant.model, SISO)


def test_attributes():
    plant = dp.DataPlant(U, Y, dt=0.01)
    assert (plant.inputs, plant.outputs, plant.order, plant.lag) == (2, 3, 4, 2)
    assert (plant.samples, plant.dt, plant.model.dt, plant.exact) == (400, 0.01, 0.01, True)
    assert plant.warnings == ()
    assert plant.diagnostics.excitation >= plant.depth > plant.lag
    assert plant.diagnostics.fit.shape == (3,)
    assert plant.diagnostics.fit.max() < 1e-8


def test_order_and_depth_can_be_given():
    plant = dp.DataPlant(U, Y, order=4, depth=9)
    assert (plant.order, plant.depth) == (4, 9)
    assert_same_response(plant.model, MIMO)


def test_experiments_that_are_too_short_alone_and_at_their_own_offsets():
    rng = np.random.default_rng(4)
    records = [oracles.record(MIMO, 20, rng) for _ in range(30)]
    us = [u + rng.normal(0, 10, 2) for u, _ in records]
    ys = [y + rng.normal(0, 10, 3) for _, y in records]
    assert_same_response(dp.DataPlant(us, ys).model, MIMO, rtol=1e-7)


def test_integer_counts():
    u = np.random.default_rng(5).integers(-1000, 1000, 200, dtype=np.int16)
    y = (2 * u + np.roll(u, 1)).astype(np.int16)
    assert_close(dp.l2_gain(dp.DataPlant(u[1:], y[1:]), math.inf).value, 3)


def test_an_unstable_plant_stays_unstable():
    plant = dp.DataPlant(*oracles.case_record(oracles.CASES["unstable-plant"]))
    result = dp.l2_gain(plant, math.inf)
    assert (result.value, result.stable) == (math.inf, False)


@doubtful
@pytest.mark.parametrize(
    ("spoil", "rtol"),
    [(lambda x: x.round(6), 1e-4), (lambda x: x.round(3), 1e-2), (np.float32, 1e-4)],
)
def test_rounded_records(spoil, rtol):
    plant = dp.DataPlant(spoil(U), spoil(Y))
    assert_close(dp.l2_gain(plant, math.inf).value, oracles.gain(MIMO, math.inf), rtol)


@doubtful
@pytest.mark.parametrize(("samples", "rtol"), [(2000, 0.03), (50000, 0.006)])
def test_noisy_records_converge(samples, rtol):
    rng = np.random.default_rng(6)
    u, y = oracles.record(SISO, samples, rng)
    level = 0.1 * y.std()
    plant = dp.DataPlant(u, y + level * rng.standard_normal(y.shape))
    assert not plant.exact
    assert_close(plant.diagnostics.noise_level[0], level, rtol=0.2)
    assert_close(dp.l2_gain(plant, 100).value, oracles.gain(SISO, 100), rtol)


def test_a_plant_does_not_grow_with_its_record():
    u = np.random.default_rng(7).standard_normal(500_000)
    plant = dp.DataPlant(u, scipy.signal.lfilter([1, 0.5], [1, -0.5], u))
    assert plant.samples == 500_000
    assert len(pickle.dumps(plant)) < 8 * 2**18 + 50_000


def test_from_file(tmp_path):
    paths = [tmp_path / "first.txt", tmp_path / "second.txt"]
    for path, rows in zip(paths, np.vsplit(np.hstack([U, Y]), 2), strict=True):
        np.savetxt(path, rows)
    assert dp.DataPlant.from_file(paths[0], [1, 2], [3, 4, 5]).samples == 200
    plant = dp.DataPlant.from_file(paths, [1, 2], [3, 4, 5], dt=0.5)
    assert (plant.samples, plant.dt) == (400, 0.5)
    assert_same_response(plant.model, MIMO)


def with_row(array, row, value):
    changed = array.copy()
    changed[row] = value
    return changed


BAD_RECORDS = {
    "nan": (with_row(U, 17, np.nan), Y, r"NaN.*\b17\b|\b17\b.*NaN"),
    "inf": (U, with_row(Y, 399, -np.inf), r"\b399\b"),
    "nan in an experiment": ([U, U], [Y, with_row(Y, 23, np.nan)], r"\b23\b"),
    "masked": (U1, np.ma.masked_where(TIME == 31, Y1), "masked.*row 31"),
    "complex": (U1 + 0j, Y1, "u is complex"),
    "text": (U1.astype(str), Y1, "u holds text"),
    "none": (U1, None, "y is None"),
    "ragged": ([[1, 2], [3]], Y1, "rows of equal length"),
    "empty": ([], [], "u is empty"),
    "no channels": (U, Y[:, :0], "y is empty"),
    "a number": (1.0, 2.0, r"u has shape \(\)"),
    "3-D": (U[:, :, None], Y, r"u has shape \(400, 2, 1\)"),
    "unequal lengths": (U, Y[1:], "400 samples.*399"),
    "unequal lengths in an experiment": ([U, U], [Y, Y[1:]], r"u\[1\] has 400"),
    "unequal experiments": ([U, U], Y, "2 experiments and y holds 1"),
    "unequal channels": ([U, U[:, :1]], [Y, Y], r"2 channels and u\[1\] has 1"),
    "transposed": (U.T, Y.T, "u has .* transposed"),
    "transposed output": (U1, Y1[None, :], "y has .* transposed"),
    "too short": (U[:5], Y[:5], r"(?i)(short|need|at least).*\d+"),
    "one sample": ([1.0], [2.0], r"(?i)short|need|at least"),
    "one sine": (np.sin(0.3 * TIME), np.sin(0.3 * TIME - 1), "(?i)excit"),
    "constant": (np.ones(400), 1 - 0.5**TIME, "(?i)constant|excit"),
    "zero": (np.zeros(400), Y1, "(?i)constant|excit"),
    "proportional": (np.outer(U1, [1, -2e3]), Y1, "(?i)proportional|excit|depend"),
    "too many channels": (np.tile(U, 16), Y1, str(_core.MAX_CHANNELS)),
}


@pytest.mark.parametrize("name", BAD_RECORDS)
def test_bad_record(name):
    u, y, message = BAD_RECORDS[name]
    with pytest.raises(dp.DataError, match=message):
        dp.DataPlant(u, y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"dt": dt}, "positive number") for dt in (-1, math.nan, math.inf, "0.1")],
        ({"dt": 0}, "continuous"),
        *[({"order": n}, str(_core.MAX_PLANT_ORDER)) for n in (-1, 2.5, True, 257, 10**30)],
        *[({"depth": n}, str(_core.MAX_DEPTH)) for n in (0, "3", 513)],
        ({"depth": 300}, str(_core.MAX_WINDOW)),
        ({"depth": 190}, r"\d+"),
    ],
)
def test_bad_option(options, message):
    with pytest.raises(dp.DataError, match=message):
        dp.DataPlant(U, Y, **options)


def test_warnings_reach_the_callers_line_and_every_result():
    with pytest.warns(dp.DataWarning) as raised:
        plant = dp.DataPlant(U, Y, order=1)  # The record has order 4, so this fits badly.
    assert {warning.filename for warning in raised} == {__file__}
    assert tuple(str(warning.message) for warning in raised) == plant.warnings

    with pytest.warns(dp.DataWarning) as raised:
        result = dp.l2_gain(dp.mixed_sensitivity(plant, np.zeros((2, 3))), 10)
    assert {warning.filename for warning in raised} == {__file__}
    assert set(plant.warnings) <= set(result.warnings)
    assert plant.warnings[0] in repr(result)
