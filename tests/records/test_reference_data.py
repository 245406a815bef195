"""Public models and measurements with published or independently computed figures."""

import math
import re

import numpy as np
import pytest
import scipy.io
import scipy.signal
import scipy.sparse

import dissipa as dp
import oracles
import rig_study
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
    gain = dp.l2_gain(plant, 1e6)
    assert_close(gain.value, 1.53e-4, rtol=0.05)

    # The multisines stop at 3000 Hz.
    low, high = plant.diagnostics.unexcited_bands[-1] * 6400 / (2 * math.pi)
    assert 2950 < low < 3150
    assert_close(high, 3200)
    assert re.search(r"\b(29|30|31)\d\d\b.*3200 Hz", repr(plant.diagnostics))

    us, ys = oracles.mirror_experiments(reference_data, "test")
    again = dp.l2_gain(dp.DataPlant(us, ys, dt=1 / 6400), 1e6)
    assert_close(again.value, gain.value, rtol=0.05)
    assert max(gain.interval[0], again.interval[0]) < min(gain.interval[1], again.interval[1])
    # The first period lets the transient die out.
    period = len(us[0]) // 2
    errors = [
        y - oracles.filtered(oracles.matrices(plant.model), u) for u, y in zip(us, ys, strict=True)
    ]
    error, size = (np.array(x)[:, period:].std(axis=(0, 1)) for x in (errors, ys))
    assert np.mean(error / size) <= 0.05


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_gas_furnace(reference_data):
    plant = dp.DataPlant.from_file(reference_data / "measured" / "gas_furnace.csv", [1], [2])
    low, high = dp.l2_gain(plant, math.inf).interval
    assert 2 < low < 3.3 < high < 5


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_a_short_record_of_two_heaters_is_doubted(reference_data):
    plant = dp.DataPlant.from_file(reference_data / "measured" / "tclab_mimo.txt", [2, 3], [4, 5])
    result = dp.l2_gain(plant, math.inf)
    low, high = result.interval
    assert result.warnings or high > 1.2 * low


@pytest.mark.parametrize("number", range(10))
def test_measured_questions(reference_data, number):
    questions = rig_study.questions(reference_data)
    if number >= len(questions):
        pytest.skip("the questions on measured records are not beside the public data")
    question = questions[number]
    answer = rig_study.run_measured(reference_data, question)
    assert rig_study.honest(answer, question), answer
    assert not question["clear"] or rig_study.useful(answer, question), answer
