"""Assertions that several test files share."""

import numpy as np

import oracles


def assert_same_response(model, system, rtol=1e-8, horizon=30):
    """The model has the impulse response of the oracle's system."""
    expected = oracles.convolution(system, horizon)
    found = oracles.convolution(oracles.matrices(model), horizon)
    np.testing.assert_allclose(found, expected, rtol=0, atol=rtol * np.abs(expected).max())


def assert_close(found, expected, rtol=1e-6, scale=None):
    """Equal relative to `scale`, without the absolute floor of pytest.approx."""
    if np.isinf(expected):
        assert found == expected, f"{found} is not {expected}"
    else:
        bound = rtol * abs(expected if scale is None else scale)
        assert abs(found - expected) <= bound, f"{found} is not within {bound:.2g} of {expected}"
