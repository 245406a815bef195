"""Inputs for the next experiment."""

import math
import re

import numpy as np
import pytest

import dissipa as dp
import oracles
from checks import assert_same_response

KINDS = ("prbs", "multisine")


@pytest.mark.parametrize("kind", KINDS)
def test_peaks_seeds_and_independent_channels(kind):
    u = dp.excitation(2000, kind=kind, amplitude=[0.5, 3], inputs=2)
    assert u.shape == (2000, 2)
    np.testing.assert_allclose(np.abs(u).max(axis=0), [0.5, 3])
    assert np.linalg.cond(oracles.hankel(u / u.std(axis=0), 20)) < 3
    first, again, other = (dp.excitation(500, kind=kind, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_prbs_has_two_levels():
    assert set(dp.excitation(100, amplitude=2).ravel()) == {-2, 2}


@pytest.mark.parametrize(
    ("kind", "band", "share"), [("multisine", (50, 200), 0.99), ("prbs", (0, 100), 0.7)]
)
def test_the_power_lies_in_the_band(kind, band, share):
    u = dp.excitation(4096, kind=kind, band=band, dt=1e-3)[:, 0]
    power, hertz = np.abs(np.fft.rfft(u)) ** 2, np.fft.rfftfreq(len(u), 1e-3)
    assert power[(band[0] <= hertz) & (hertz <= band[1])].sum() > share * power.sum()
    radians = 2e-3 * math.pi * np.array(band)
    np.testing.assert_allclose(dp.excitation(4096, kind=kind, band=radians)[:, 0], u, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("order", "inputs", "outputs"), [(1, 1, 1), (6, 1, 1), (5, 2, 3)])
def test_the_samples_needed_are_enough(kind, order, inputs, outputs):
    design = {"kind": kind, "order": order, "inputs": inputs, "outputs": outputs}
    with pytest.raises(dp.DataError, match="needs") as refusal:
        dp.excitation(3, **design)
    needed = int(re.search(r"needs (\d+)", str(refusal.value))[1])
    assert len(dp.excitation(**design)) > needed
    system = oracles.random_system(np.random.default_rng(0), order, inputs, outputs)
    u = dp.excitation(needed, **design)
    assert_same_response(dp.DataPlant(u, oracles.simulate(system, u)).model, system, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"samples": None}, "Pass samples"),
        ({"samples": 1e12}, "samples is"),
        ({"kind": "chirp"}, "multisine"),
        ({"amplitude": 0}, "positive"),
        ({"amplitude": [1, 2]}, "one per input"),
        ({"amplitude": math.nan}, "NaN"),
        ({"band": (1, 100)}, "pass dt"),
        ({"band": (1, 100), "dt": 0.01}, "50 Hz"),
        ({"band": (2, 1)}, "low < high"),
        ({"band": 1}, "low < high"),
        ({"inputs": 0}, "inputs is"),
        ({"order": -1}, "order is"),
        ({"seed": -1}, "seed is"),
    ],
)
def test_bad_arguments(options, match):
    with pytest.raises(dp.DataError, match=match):
        dp.excitation(**{"samples": 100, **options})
