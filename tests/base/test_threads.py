"""Threads change no result, and a record summed in parts is summed right."""

import numpy as np
import pytest
import scipy.signal

import dissipa as dp
import oracles
from checks import assert_close
from dissipa import _core

RNG = np.random.default_rng(0)
U = RNG.standard_normal(70_000)
Y = scipy.signal.lfilter([1, 0.5], [1, -0.5], U) + 0.1 * RNG.standard_normal(len(U))


@pytest.mark.parametrize("samples", [10_000, 70_000])  # One for each route.
def test_results_do_not_depend_on_threads(samples):
    u, y = U[:samples], Y[:samples]
    one, three = (
        dp.gain_curve(dp.DataPlant(u, y, threads=n), [5, 50, np.inf], threads=n) for n in (1, 3)
    )
    assert one.values.tolist() == three.values.tolist()
    assert one.intervals == three.intervals
    assert_close(one.values[-1], 3, rtol=5e-3)


@pytest.mark.parametrize("samples", [32_768, 32_769, 32_775, 70_000])
def test_a_summary_in_parts_is_the_whole_one(samples):
    u, y = U[:samples, None] + 5, Y[:samples, None]
    H = oracles.hankel(np.hstack([u, y]), 9)
    H -= H.mean(axis=0)
    R = _core.summary_factor([u], [y], 9)
    np.testing.assert_allclose(R.T @ R, H.T @ H, rtol=0, atol=1e-12 * samples)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "two", 10**6])
def test_bad_threads(threads):
    with pytest.raises(dp.ModelError, match="threads"):
        dp.l2_gain(2.0, 10, threads=threads)
    with pytest.raises(dp.DataError, match="threads"):
        dp.DataPlant(U[:100], Y[:100], threads=threads)
