"""Polynomial models against their definition, evaluated at points of the complex plane."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyfromroots, polyval
from numpy.testing import assert_allclose

import dissipa as dp
import oracles

POINT = 1.1 * np.exp(0.7j)


def response(model):
    return model.C @ np.linalg.solve(POINT * np.eye(model.order) - model.A, model.B) + model.D


def ratio(D, N):
    return np.linalg.solve(polyval(POINT, D), polyval(POINT, N))


def product(left, right):
    result = np.zeros((len(left) + len(right) - 1, left.shape[1], right.shape[2]))
    for power, coefficient in enumerate(left):
        result[power : power + len(right)] += coefficient @ right
    return result


def degrees(D):
    return [np.flatnonzero(D[:, row].any(axis=1))[-1] for row in range(D.shape[1])]


def random_model(seed, order, inputs, outputs):
    return dp.ss(*oracles.random_system(np.random.default_rng(seed), order, inputs, outputs))


@pytest.mark.parametrize("size", [(1, 1, 3), (4, 1, 1), (5, 2, 2), (20, 2, 3), (40, 4, 3)])
@pytest.mark.parametrize("decades", [0, 9])
def test_both_ways_in_any_units(size, decades):
    order, inputs, outputs = size
    rng = np.random.default_rng(order)
    x, u, y = (10 ** rng.uniform(-decades, decades, (count, 1)) for count in size)
    base = random_model(order, *size)
    model = dp.ss(x * base.A / x.T, x * base.B * u.T, y * base.C / x.T, y * base.D * u.T)
    D, N = model.polynomials()
    assert sorted(degrees(D)) == [(order + k) // outputs for k in range(outputs)]
    assert N.shape == (len(D), outputs, inputs)
    assert all(D[degree, row, row] == 1 for row, degree in enumerate(degrees(D)))
    assert_allclose(ratio(D * y.T / y, N / y / u.T), response(base), rtol=1e-8)
    back = dp.io_model(D, N)
    assert back.order == order
    assert back.is_controllable()
    assert back.is_stable()
    assert_allclose(response(back) / y / u.T, response(base), rtol=1e-8)


def test_hidden_modes_are_left_out_and_rows_keep_their_own_degree():
    model = dp.tf([[[1]], [[2]], [[1, -0.3]]], [[[1, 0, 0, 0.1]], [[1]], [[1, -0.8, 0.15]]])
    doubled = dp.ss(
        np.kron(np.eye(2), model.A), np.vstack([model.B] * 2), np.hstack([model.C] * 2), model.D
    )
    D, N = doubled.polynomials()
    assert degrees(D) == [3, 0, 1]
    assert_allclose(ratio(D, N), response(doubled))
    assert not doubled.is_controllable()
    assert doubled.is_stabilizable()


def test_static_models():
    model = dp.io_model([[[2, 0], [1, 1]]], [[[2], [4]]])
    assert (model.is_stable(), model.is_controllable(), model.is_stabilizable()) == (True,) * 3
    D, N = model.polynomials()
    assert_allclose(D, [np.eye(2)])
    assert_allclose(N, [[[1], [3]]])


@pytest.mark.parametrize("seed", range(20))
def test_a_unimodular_factor_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    model = random_model(seed, 5, 2, 3)
    factor = np.concatenate([[np.eye(3)], np.triu(rng.standard_normal((2, 3, 3)), 1)])
    factor = 10 ** rng.uniform(-6, 6, (3, 1)) * (rng.standard_normal((3, 3)) @ factor)
    found = dp.io_model(*(product(factor, part) for part in model.polynomials()))
    assert found.order == 5
    assert_allclose(response(found), response(model), rtol=1e-7)


@pytest.mark.parametrize("root", [0.0, 0.4, 1.0, -1.0, 3.0])
@pytest.mark.parametrize("size", [(2, 1, 1), (6, 2, 2), (30, 1, 2)])
def test_a_common_factor_stays_and_is_judged(root, size):
    outputs = size[2]
    first = np.diag(np.eye(outputs)[0])
    factor = np.array([np.eye(outputs) - (1 + root) * first, first])
    factor = factor @ np.random.default_rng(1).standard_normal((outputs, outputs))
    model = dp.io_model(*(product(factor, part) for part in random_model(2, *size).polynomials()))
    assert model.order == size[0] + 1
    assert not model.is_controllable()
    assert model.is_stable() == model.is_stabilizable() == (abs(root) < 1)


@pytest.mark.parametrize(
    ("poles", "zeros", "expected"),
    [
        ([2], [2], (False, False, False)),
        ([1, 1], [1], (False, False, False)),
        ([1, 1], [0.5], (False, True, True)),
        ([2, 0.3], [0.3], (False, False, True)),
        ([2, 0.3], [2 + 1e-7], (False, True, True)),
        ([0.99] * 4, [], (True, True, True)),
    ],
)
@pytest.mark.parametrize("gain", [1e-20, 0.1, 1e20])
def test_scalar_pairs(poles, zeros, expected, gain):
    model = dp.io_model(0.7 * polyfromroots(poles), gain * polyfromroots(zeros))
    assert (model.is_stable(), model.is_controllable(), model.is_stabilizable()) == expected


@pytest.mark.parametrize(
    ("D", "N", "message"),
    [
        ([1], [0, 1], "improper"),
        ([[[1, 0], [0, 1]], [[0, 1], [0, 0]]], [[[0], [1]]], "improper"),
        ([0, 0], [1], "singular"),
        ([[[1, 2], [0, 0]], [[0, 0], [0.1, 0.2]]], [[[1], [1]]], "singular"),
        (np.ones((2, 2, 3)), np.ones((2, 2, 1)), "outputs x outputs"),
        (np.eye(2), np.eye(2), "constant matrix"),
        ([], [1], "shape"),
        ([1, np.nan], [1], "NaN"),
        (np.ones(600), [1], "limit"),
        (np.ones((300, 2, 2)), [[[1], [1]]], "limit"),
    ],
)
def test_bad_pairs_are_refused(D, N, message):
    with pytest.raises(dp.ModelError, match=message):
        dp.io_model(D, N)


def test_the_papers_example(paper_plant):
    assert_allclose(np.ravel(paper_plant.polynomials()), [-0.5, 1, 0.5, 1])
    loop = dp.mixed_sensitivity(paper_plant, dp.io_model([-1, 1], [0.3, 1]))
    assert dp.l2_gain(loop, 37).value == pytest.approx(1.0384974864)
    assert_allclose(np.ravel(loop.polynomials()), [0.325, -0.35, 1, 0.25, -0.75, 0.5])


def test_the_kernel_annihilates_the_record():
    u = np.random.default_rng(0).standard_normal((400, 2))
    y = random_model(3, 7, 2, 3).simulate(u, np.ones(7))
    D, N = dp.DataPlant(u, y).polynomials()
    assert sum(degrees(D)) == 7
    left = np.hstack(D) @ oracles.hankel(y, len(D)).T
    assert_allclose(left, np.hstack(N) @ oracles.hankel(u, len(N)).T, atol=1e-9)


def test_the_transfer_matrix_is_in_lowest_terms():
    num = [[[1, 0.5], [0]], [[3], [2, 1]]]
    den = [[[1, -0.5], [1]], [[1], [1, 0.2, 0.5]]]
    for found, expected in zip(dp.tf(num, den).transfer_matrix(), (num, den), strict=True):
        for row, column in np.ndindex(2, 2):
            assert_allclose(found[row][column], expected[row][column])


def test_clustered_poles_come_with_a_warning():
    model = dp.ss(np.diag(np.linspace(0.98, 0.999, 12)), np.ones(12), np.ones(12), 0)
    for method in (model.polynomials, model.transfer_matrix):
        with pytest.warns(dp.DataWarning, match="state space"):
            method()


def test_lower_lft_follows_the_formula():
    F, K = random_model(4, 3, 4, 5), random_model(5, 2, 2, 1)
    f, k = response(F), response(K)
    expected = f[:3, :3] + f[:3, 3:] @ k @ np.linalg.solve(np.eye(2) - f[3:, 3:] @ k, f[3:, :3])
    assert_allclose(ratio(*dp.lower_lft(F, K).polynomials()), expected)
    with pytest.raises(dp.ModelError, match="no input or no output"):
        dp.lower_lft(1, K)
    with pytest.raises(dp.ModelError, match="posed"):
        dp.lower_lft(np.ones((2, 2)), 1)
