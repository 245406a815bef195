"""Assertions that several test files share."""

import numpy as np

import dissipa as dp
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


def case_loop(case, plant=None):
    """The case's system in dissipa, around `plant` or else around its true plant."""
    models = {part: dp.ss(*system) for part, system in oracles.case_systems(case).items()}
    true = models.pop("plant")
    plant = true if plant is None else plant
    if "controller" not in models:
        return plant
    return dp.mixed_sensitivity(plant, models.pop("controller"), **models)


def doctored(item, **changes):
    """A copy of a stored object with other fields, as no record need give them."""
    restore, (kind, version, fields) = item.__reduce__()
    assert changes.keys() <= fields.keys()
    return restore(kind, version, fields | changes)
