"""tf, ss, and the models of other packages."""

import math
import warnings

import control
import numpy as np
import pytest
import scipy.signal
import scipy.sparse

import dissipa as dp
import oracles
from checks import assert_close, assert_same_response
from dissipa import _core

NUM, DEN = [2.0, 0.6], [2.0, -1.0, 0.5]
SYSTEM = scipy.signal.tf2ss(NUM, DEN)
MIMO_NUM = [[[1, 0.2], [0.5]], [[0], [2, 0, 1]]]
MIMO_DEN = [[[1, -0.5], [1, 0.3]], [[1], [1, -0.2, 0.4]]]


def test_tf_against_scipy():
    assert_same_response(dp.tf(NUM, DEN), SYSTEM)
    assert_same_response(dp.tf([0, 0, 0, *NUM], [0, *DEN]), SYSTEM)
    assert_same_response(dp.tf(3, 2), oracles.static(1.5))


def test_mimo_tf_against_slycot():
    pytest.importorskip("slycot")
    expected = oracles.matrices(control.ss(control.tf(MIMO_NUM, MIMO_DEN, True)))
    assert_same_response(dp.tf(MIMO_NUM, MIMO_DEN), expected)


def test_a_shared_denominator_is_realized_once():
    model = dp.tf([[[-1, -0.3], [1, 0.3]], [0, 0]], [1, -1])
    assert (model.order, model.inputs, model.outputs) == (1, 2, 2)
    assert_same_response(
        model, (np.eye(1), np.array([[-1, 1]]), np.c_[[1.3, 0]], np.eye(2)[:, :1] * [-1, 1])
    )


@pytest.mark.parametrize(
    ("arguments", "sizes"),
    [
        ((0.5, 1, 1, 0), (1, 1, 1)),
        ((np.eye(2), [1, 0], [0, 1], 3), (2, 1, 1)),
        ((0.5, [1, 2], 1, [0, 1]), (1, 2, 1)),
        ((np.eye(3), np.ones((3, 2)), np.ones((4, 3)), 0), (3, 2, 4)),
        (([], [], [[]], [[1, 2]]), (0, 2, 1)),
        ((scipy.sparse.eye(2), [1, 0], [0, 1], 0), (2, 1, 1)),
    ],
)
def test_shorthand_matrices(arguments, sizes):
    model = dp.ss(*arguments)
    n, m, p = sizes
    assert (model.order, model.inputs, model.outputs) == sizes
    assert [x.shape for x in oracles.matrices(model)] == [(n, n), (n, m), (p, n), (p, m)]


def test_simulate():
    rng = np.random.default_rng(0)
    system = oracles.random_system(rng, 3, 2, 4)
    u, x0 = rng.standard_normal((50, 2)), rng.standard_normal(3)
    model = dp.ss(*system)
    np.testing.assert_allclose(model.simulate(u, x0), oracles.simulate(system, u, x0), atol=1e-12)
    np.testing.assert_allclose(dp.tf(1, [1, 0]).simulate([1, 2, 3]), [[0], [1], [2]])
    with pytest.raises(dp.DataError, match="transposed"):
        model.simulate(u.T)
    with pytest.raises(dp.DataError, match="row 1 "):
        model.simulate([[0, 0], [0, math.nan]])
    with pytest.raises(dp.ModelError, match="3 states"):
        model.simulate(u, [1, 2])


@pytest.mark.parametrize(
    "model",
    [
        control.tf(NUM, DEN, 0.1),
        control.tf(NUM, DEN, True),
        control.ss(*SYSTEM, 0.1),
        control.ss(*SYSTEM, None),
        scipy.signal.dlti(NUM, DEN),
        scipy.signal.dlti(*SYSTEM, dt=0.1),
        scipy.signal.dlti(NUM, DEN, dt=0.1).to_zpk(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_foreign_models(model):
    assert_close(dp.l2_gain(model, 20).value, oracles.gain(SYSTEM, 20))


def test_foreign_models_with_several_channels():
    model = control.tf(MIMO_NUM, MIMO_DEN, True)
    assert dp.l2_gain(model, 20).value == dp.l2_gain(dp.tf(MIMO_NUM, MIMO_DEN), 20).value
    model = scipy.signal.dlti([[1, 0.2], [0.5, 1]], DEN)
    assert_close(dp.l2_gain(model, 20).value, oracles.gain(oracles.matrices(model.to_ss()), 20))


@pytest.mark.parametrize(
    "gain",
    [-5, np.float32(5), [[3, 4]], np.diag([1, 5]), control.tf(5, 1, 0), scipy.signal.lti(5, 1)],
)
def test_static_gains_fit_any_time_base(gain):
    assert_close(dp.l2_gain(gain, 7).value, 5)


ROWS = ([0, 0.4], [1, -0.8])
TAKERS = {
    "l2_gain": lambda model: dp.l2_gain(model, 5),
    "gain_curve": lambda model: dp.gain_curve(model, [1, 5]),
    "passivity_index": lambda model: dp.passivity_index(model, 5),
    "check_dissipativity": lambda model: dp.check_dissipativity(model, dp.Supply(4, 0, -1), 5),
    "constraints": lambda model: dp.constraints(model, 5),
    "plant": lambda model: dp.mixed_sensitivity(model, np.eye(2)),
    "controller": lambda model: dp.mixed_sensitivity(np.eye(2), model),
    "weight": lambda model: dp.mixed_sensitivity(np.eye(2), np.eye(2), wt=model),
    "lft": lambda model: dp.lft(0.5, model),
    "lower_lft": lambda model: dp.lower_lft(model, 0.5),
    "interconnect": lambda model: dp.interconnect([(model, "u", "y")], "u", "y"),
    "disk_margin": lambda model: dp.disk_margin(model, np.eye(2)),
    "best_tracking": lambda model: dp.best_tracking(model, np.ones((5, 2))),
}


@pytest.mark.parametrize("name", TAKERS)
def test_a_tuple_of_two_rows_warns_once(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        TAKERS[name](list(ROWS))
        TAKERS[name](np.array(ROWS))
        assert not caught
        TAKERS[name](ROWS)
    (warning,) = caught
    assert (warning.category, warning.filename) == (dp.DataWarning, __file__)
    assert "dissipa.tf(num, den)" in str(warning.message)


def test_a_tuple_stays_a_matrix():
    with pytest.warns(dp.DataWarning, match="static 2 x 2"):
        assert_close(dp.l2_gain(ROWS, 5).value, np.linalg.norm(ROWS, 2))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (control.tf(1, [1, 1]), "continuous.*c2d"),
        (control.ss(-1, 1, 1, 0), "continuous"),
        (scipy.signal.lti([1], [1, 1]), "continuous"),
        (scipy.signal.lti(-1, 1, 1, 0), "continuous"),
        (scipy.signal.lti([], [-1], 1), "continuous"),
        (control.tf([1, 0, 0], [1, 0.5], True), "improper"),
        (control.frd([1, 2], [1, 2]), "A model is"),
        ("1/(z-1)", "A model is"),
        (None, "A model is"),
        (math.nan, "NaN"),
        (1j, "complex"),
        ([1, 2], "np.diag"),
        (([0.4], [1, -0.8]), r"For \(num, den\), pass dissipa.tf"),
        ((*ROWS, 0.1), r"dissipa.tf\(num, den, dt\)"),
        (([0.5j, -0.5j], [0.1, 0.2], 3), r"zpk\(zeros, poles, gain\)"),
        (tuple(SYSTEM), r"For \(A, B, C, D\), pass dissipa.ss"),
        (([[0.5]], [[1]], [[1]], [[0]]), r"For \(A, B, C, D\), pass dissipa.ss"),
        ((*SYSTEM, 0.1), r"dissipa.ss\(A, B, C, D, dt\)"),
        (np.zeros((1000, 1)), str(_core.MAX_LOOP_CHANNELS)),
        (dp.ss(np.zeros((513, 513)), np.ones(513), np.ones(513), 0), str(_core.MAX_LOOP_ORDER)),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_what_is_no_discrete_model(model, message):
    with pytest.raises(dp.ModelError, match=message):
        dp.l2_gain(model, 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 0, 0], [1, 1]), "improper.*degree 2.*degree 1"),
        (([1, 0], [0, 1]), "improper"),
        (([[[1], [1, 0, 0]]], [1, 1]), r"improper: num\[0\]\[1\]"),
        (([1], [0, 0]), "den is zero"),
        (([], [1]), "num is empty"),
        (([1], [1, math.inf]), "den holds NaN or inf"),
        (([[1, 2]], [1, 1]), "not nested"),
        (([[[1], [1]], [[1]]], [1, 1]), "unequal"),
        ((MIMO_NUM, [[[1, 1]]]), "2 x 2 entries and den has 1 x 1"),
        (([1, 0, 0], [1, 1], 0), "ideal derivative"),
        (([1], [1, 1], -0.1), "positive"),
    ],
)
def test_bad_tf(arguments, message):
    with pytest.raises(dp.ModelError, match=message):
        dp.tf(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((2, 3)), [1, 1], [1, 1], 0), "A has shape"),
        ((np.eye(2), [1, 1, 1], [1, 1], 0), "B has shape"),
        ((np.eye(2), [1, 1], [[1], [1]], 0), "C has shape"),
        ((np.eye(2), np.eye(2), np.eye(2), 1), "D has shape"),
        (([], [1], [], 1), "A is empty"),
        (([], [], [], []), "no input"),
        ((math.nan, 1, 1, 0), "A holds NaN"),
        ((0.5, 1, 1, 0, -1), "positive"),
    ],
)
def test_bad_ss(arguments, message):
    with pytest.raises(dp.ModelError, match=message):
        dp.ss(*arguments)
