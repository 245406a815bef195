"""Public models and measurements with published or independently computed figures."""

import math

import numpy as np
import pytest
import scipy.io
import scipy.signal
import scipy.sparse

import dissipa as dp
import oracles
from checks import assert_close


@pytest.mark.parametrize(
    ("name", "dt", "norm"), [("build", 0.03, 0.00527633), ("CDplayer", 0.002, 2.31982e6)]
)
def test_slicot_benchmark_from_a_simulated_record(reference_data, name, dt, norm):
    stored = scipy.io.loadmat(reference_data / "models" / f"{name}.mat")
    A, B, C = (scipy.sparse.csr_array(stored[key], dtype=float).toarray() for key in "ABC")
    D = np.zeros((len(C), B.shape[1]))
    system = scipy.signal.cont2discrete((A, B, C, D), dt, "bilinear")[:4]  # Keeps the norm.
    plant = dp.DataPlant(*oracles.record(system, 8000, np.random.default_rng(0)), dt)
    result = dp.l2_gain(plant, math.inf)
    assert plant.exact
    assert result.stable is True
    assert_close(result.value, norm, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_hair_dryer(reference_data):
    plant = dp.DataPlant.from_file(reference_data / "measured" / "daisy_dryer.dat", [1], [2])
    assert not plant.exact
    assert_close(dp.l2_gain(plant, math.inf).value, 0.95, rtol=0.05)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_steering_mirror(reference_data):
    plant = dp.DataPlant(*oracles.mirror_experiments(reference_data), dt=1 / 6400)
    assert (plant.inputs, plant.outputs) == (3, 3)
    assert_close(dp.l2_gain(plant, 1e6).value, 1.53e-4, rtol=0.05)
