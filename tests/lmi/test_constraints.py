"""The constraint matrices and their nullspaces, against the dense convolution matrix."""

import math
import pickle

import numpy as np
import pytest
import scipy.linalg

import dissipa as dp
import oracles
from checks import assert_close, case_loop


def gain_on_nullspace(con):
    basis = con.nullspace()
    dense = basis @ np.eye(basis.shape[1])
    w, z = dense[con.w.ravel()], dense[con.z.ravel()]
    return np.linalg.norm(z @ np.linalg.pinv(w, rcond=1e-13), 2)


def data_loop(name):
    case = oracles.CASES[name]
    return case_loop(case, dp.DataPlant(*oracles.case_record(case)))


@pytest.mark.parametrize("form", ["banded", "hankel"])
@pytest.mark.parametrize("name", oracles.CASES)
def test_both_forms_give_the_cases_gains(name, form):
    horizon = 2 if name == "static" else 37 if form == "banded" or "paper" in name else 10
    con = dp.constraints(data_loop(name), horizon, form)
    assert_close(gain_on_nullspace(con), oracles.CASES[name]["gain"][str(horizon)], rtol=1e-5)


@pytest.mark.parametrize("form", ["banded", "hankel"])
@pytest.mark.parametrize("seed", range(12))
def test_the_basis_is_orthonormal_and_spans_the_nullspace(seed, form):
    rng = np.random.default_rng(seed)
    order, inputs, outputs = rng.integers(0, 7), *rng.integers(1, 4, 2)
    system = oracles.random_system(rng, order, inputs, outputs, radius=rng.uniform(0.3, 1.2))
    horizon = int(rng.integers(1, 30))
    con = dp.constraints(dp.ss(*system), horizon, form)
    basis = con.nullspace()
    dense = basis @ np.eye(horizon * inputs)

    assert scipy.linalg.null_space(con.B.toarray()).shape == dense.shape
    assert np.abs(con.B @ dense).max() < 1e-11 * np.abs(con.B).max()
    np.testing.assert_allclose(basis.T @ dense, np.eye(horizon * inputs), atol=1e-11)
    T = oracles.convolution(system, horizon)
    np.testing.assert_allclose(
        dense[con.z.ravel()], T @ dense[con.w.ravel()], atol=1e-10 * np.abs(T).max(initial=1)
    )


@pytest.mark.parametrize("name", ["paper-two-mass", "oversampled", "delay-40", "unstable-plant"])
def test_a_long_random_combination_is_a_trajectory(name):
    con = dp.constraints(data_loop(name), 20_000)
    basis = con.nullspace()
    coordinates = np.random.default_rng(0).standard_normal(basis.shape[1])
    v = basis @ coordinates
    assert np.linalg.norm(con.B @ v) < 1e-12 * np.linalg.norm(v)
    np.testing.assert_allclose(basis.T @ v, coordinates, atol=1e-10)
    z = oracles.simulate(oracles.case_truth(oracles.CASES[name]), v[con.w])
    assert np.linalg.norm(z - v[con.z]) < 1e-7 * np.linalg.norm(z)


def test_an_unstable_plant_alone_stays_accurate():
    con = dp.constraints(dp.tf([1], [1, -1.5]), 5000)
    v = con.nullspace() @ np.ones(5000)
    u, y = v[con.w][:, 0], v[con.z][:, 0]
    assert_close(np.linalg.norm(v), math.sqrt(5000), rtol=1e-12)
    np.testing.assert_allclose(y, np.r_[0, 1.5 * y[:-1] + u[:-1]], atol=1e-12)


def test_nonzeros_grow_linearly(paper_loop):
    short, long = (dp.constraints(paper_loop, horizon).B.nnz for horizon in (1000, 10_000))
    assert long <= 10.1 * short


def test_two_data_plants_each_get_their_own_g(paper_plant):
    loop = dp.interconnect([(paper_plant, "a", "b"), (paper_plant, "b", "c")], "a", "c")
    T = oracles.convolution(oracles.case_systems(oracles.CASES["paper-siso"])["plant"], 12)
    assert_close(gain_on_nullspace(dp.constraints(loop, 12, "hankel")), np.linalg.norm(T @ T, 2))


def test_constraints_pickle(paper_loop):
    con = pickle.loads(pickle.dumps(dp.constraints(paper_loop, 37)))
    assert_close(gain_on_nullspace(con), 1.0384974864)


@pytest.mark.parametrize(
    ("horizon", "form", "words"),
    [
        (math.inf, "banded", "finite"),
        (1e11, "banded", "limit"),
        (1e6, "hankel", "banded"),
        (200, "hankel", "too short"),
        (10, "dense", "form"),
    ],
)
def test_refusals(paper_loop, horizon, form, words):
    with pytest.raises(ValueError, match=words):
        dp.constraints(paper_loop, horizon, form)


def test_the_hankel_form_refuses_what_it_would_get_wrong():
    u, y = oracles.case_record(oracles.CASES["paper-siso"])
    with pytest.raises(dp.DataError, match="noisy"):
        dp.constraints(dp.DataPlant(u, y.round(3)), 10, "hankel")
    periodic = np.tile(u[:30], (10, 1))
    plant = dp.DataPlant(periodic, dp.tf([1], [1, -0.5]).simulate(periodic))
    with pytest.raises(dp.DataError, match="exciting"):
        dp.constraints(plant, 40, "hankel")


def test_toeplitz_repeats_a_row_of_lower_degree_more_often():
    polynomial = [[[1, 2], [5, 6]], [[3, 4], [0, 0]]]
    expected = [[1, 2, 3, 4], [5, 6, 0, 0], [0, 0, 5, 6]]
    assert dp.toeplitz(polynomial, 2).toarray().tolist() == expected
    signal = np.arange(9.0) ** 2
    np.testing.assert_array_equal(dp.toeplitz([1, -2, 1], 9) @ signal, np.diff(signal, 2))


@pytest.mark.parametrize(
    ("polynomial", "length"), [([1, 2, 3], 2), ([[1, 2]], 5), ([], 5), ([1], 0), ([1, 2], 1e10)]
)
def test_bad_toeplitz(polynomial, length):
    with pytest.raises(dp.ModelError):
        dp.toeplitz(polynomial, length)
