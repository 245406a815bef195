"""Assertions that several test files share."""

import numpy as np
import scipy.stats

import dissipa as dp
import oracles

# The chance that intervals which cover as they should fail `assert_covers`.
FALSE_FAILURE = 1e-3
# With fewer runs, intervals that cover three times in four would mostly pass.
FEWEST_RUNS = 40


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


def covers(interval, truth):
    low, high = interval
    return bool(low <= truth <= high)


def assert_covers(hits, rate=0.95):
    """So many of these independent runs cover that each may do so with a chance of `rate`.

    The intervals are those of the default confidence. A lower `rate` is for a known shortfall,
    which the test's name has to state.
    """
    hits = [bool(hit) for hit in hits]
    count, runs = sum(hits), len(hits)
    assert runs >= FEWEST_RUNS, f"{runs} runs show too little: pool at least {FEWEST_RUNS}"
    chance = scipy.stats.binom.cdf(count, runs, rate)
    assert chance >= FALSE_FAILURE, (
        f"{count} of {runs} cover: at a rate of {rate}, so few have a chance of {chance:.1g}"
    )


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
