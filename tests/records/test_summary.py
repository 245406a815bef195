"""The streaming Hankel summary against a QR factorization, for every kernel of this processor."""

import numpy as np
import pytest

import oracles
from dissipa import _core

KERNELS = _core.kernels()


def centered_hankel(us, ys, depth):
    blocks = [oracles.hankel(np.hstack(pair), depth) for pair in zip(us, ys, strict=True)]
    return np.vstack([block - block.mean(axis=0) for block in blocks])


def test_the_portable_kernel_is_always_there():
    assert "portable" in KERNELS
    assert set(KERNELS) <= {"portable", "avx2", "avx512"}


# The lengths lie around multiples of the vector widths and of the blocks between flushes.
@pytest.mark.parametrize("lengths", [[97], [255], [256], [257], [1031], [5000], [90, 513, 64]])
@pytest.mark.parametrize(("inputs", "outputs", "depth"), [(1, 1, 1), (1, 1, 17), (2, 3, 8)])
def test_kernels_agree_with_qr_and_each_other(lengths, inputs, outputs, depth):
    rng = np.random.default_rng(0)
    us = [rng.normal(index, 1, (n, inputs)) for index, n in enumerate(lengths)]
    ys = [rng.normal(-5, 2, (n, outputs)) for n in lengths]
    expected = np.linalg.qr(centered_hankel(us, ys, depth), mode="r")
    expected *= np.sign(np.diag(expected))[:, None]
    size = np.abs(expected).max()
    portable = _core.summary_factor(us, ys, depth, "portable")
    for kernel in [*KERNELS, "auto"]:
        factor = _core.summary_factor(us, ys, depth, kernel)
        np.testing.assert_allclose(factor, portable, rtol=0, atol=1e-14 * size)
        factor = factor * np.sign(np.diag(factor))[:, None]
        np.testing.assert_allclose(factor, expected, rtol=0, atol=1e-12 * size)


@pytest.mark.parametrize("kernel", KERNELS)
def test_singular_values_survive_below_the_floor_of_a_plain_gram_matrix(kernel):
    rng = np.random.default_rng(1)
    u, y = oracles.record(oracles.random_system(rng, 4, 1, 1), 3000, rng)
    y = y + 1e-10 * rng.standard_normal(y.shape)
    expected = np.linalg.svd(centered_hankel([u], [y], 12), compute_uv=False)
    assert expected[-1] < 1e-10 * expected[0]
    found = np.linalg.svd(_core.summary_factor([u], [y], 12, kernel), compute_uv=False)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize("kernel", KERNELS)
def test_strides_do_not_matter(kernel):
    table = np.asfortranarray(np.random.default_rng(2).standard_normal((1200, 5)))
    u, y = table[::-2, :2], table[::2, 4:1:-2]
    np.testing.assert_array_equal(
        _core.summary_factor([u], [y], 6, kernel),
        _core.summary_factor([u.copy()], [y.copy()], 6, kernel),
    )
