"""The response without a model, on simulated records of known plants."""

import math

import numpy as np
import pytest
from scipy import signal

import dissipa as dp
import oracles
from checks import doctored
from dissipa import _core

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

RESONANT = signal.tf2ss([0.1, 0.08], [1, -1.5, 0.7])
COUPLED = oracles.random_system(np.random.default_rng(3), 3, 2, 3, radius=0.7)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def measured(us, ys, references=(), rest=False):
    """The core's answer, which does not depend on any plant being found."""
    columns = ([np.reshape(x, (len(x), -1)) for x in xs] for xs in (us, ys, references))
    return _core.measured_response(*columns, rest)


def noisy(rng, system, u, level):
    y = oracles.simulate(system, u)
    return y + level * rng.standard_normal(y.shape)


def assert_fits(found, system, typical):
    """The errors are as large as the deviations say, and those are small."""
    frequencies, values, deviations = found
    ratios = np.abs(values - oracles.response(system, frequencies)) / deviations
    assert 0.4 < np.median(ratios) < 1.3  # 0.83 for a circular normal error.
    assert np.mean(ratios < 3) > 0.97
    assert np.median(deviations) < typical


def test_noise_not_from_rest(rng):
    u = rng.standard_normal(2100)
    found = measured([1e3 * u[100:] + 7], [1e3 * noisy(rng, RESONANT, u, 0.05)[100:] - 3])
    assert len(found[0]) > 900
    assert_fits(found, RESONANT, 0.03)


def test_several_inputs_and_experiments_of_unlike_length(rng):
    us = [rng.standard_normal((length, 2)) for length in (900, 1501, 5)]
    assert_fits(measured(us, [noisy(rng, COUPLED, u, 0.1) for u in us]), COUPLED, 0.06)


def test_a_sharp_resonance_keeps_its_peak(rng):
    system = signal.tf2ss([0.01], [1, -2 * 0.997 * math.cos(0.5), 0.997**2])
    u = rng.standard_normal(3000)
    frequencies, values, _ = measured([u], [noisy(rng, system, u, 1e-3)])
    truth = oracles.response(system, frequencies)
    assert np.abs(values - truth).max() < 0.02 * np.abs(truth).max()


def test_only_the_lines_of_a_periodic_input(rng):
    lines = np.arange(501)
    period = np.fft.irfft(np.exp(2j * np.pi * rng.random(501)) * (lines >= 5) * (lines <= 200))
    u = np.tile(period / period.std(), 4)
    found = measured([u + 0.002 * rng.standard_normal(4000)], [noisy(rng, RESONANT, u, 0.05)])
    np.testing.assert_allclose(found[0], 2 * np.pi * lines[5:201] / 1000)
    assert_fits(found, RESONANT, 0.02)


def test_leakage_is_no_excitation(rng):
    u = signal.sosfilt(signal.cheby2(14, 100, 0.3, output="sos"), rng.standard_normal(1500))[500:]
    assert measured([u], [noisy(rng, RESONANT, u, 0.01)])[0].max() < 0.33 * np.pi


def test_the_reference_removes_the_bias_of_feedback(rng):
    r, noise = rng.standard_normal((2, 8000))
    # u = r - y / 2 around y = u / (z - 0.5) + noise.
    y = signal.lfilter([0, 1], [1], r) + signal.lfilter([1, -0.5], [1], noise)
    u, system = r - y / 2, signal.tf2ss([1], [1, -0.5])

    def bias(found):
        return abs(np.mean(found[1] / oracles.response(system, found[0])) - 1)

    assert bias(measured([u], [y], [r])) < 0.06 < 0.15 < bias(measured([u], [y]))
    assert_fits(measured([u], [y], [r]), system, 0.6)


TIME = np.arange(600)
TRANSIENTS = {
    "step after one row": 1.0 * (TIME >= 1),
    "step": 1.0 * (TIME >= 50),
    "pulse": 1.0 * (TIME >= 20) * (TIME < 27),
    "hit": np.exp(-0.5 * (TIME - 30.0) ** 2 / 4),
}


@pytest.mark.parametrize("name", TRANSIENTS)
def test_transient(name, rng):
    u = TRANSIENTS[name]
    frequencies, values, _ = measured([u + 5], [oracles.simulate(RESONANT, u) + 20], rest=True)
    np.testing.assert_allclose(values, oracles.response(RESONANT, frequencies), atol=1e-6)
    assert (frequencies[0] == 0) == name.startswith("step")
    assert_fits(measured([u], [noisy(rng, RESONANT, u, 1e-4)], rest=True), RESONANT, 0.01)


def test_a_step_on_each_input(rng):
    us = [np.outer(TIME[:n] >= 20, direction) for n, direction in ((600, [1, 0]), (401, [1, 2.0]))]
    ys = [noisy(rng, COUPLED, u, 1e-3) for u in us]
    assert_fits(measured(us, ys, rest=True), COUPLED, 0.05)


def test_an_output_that_still_moves_has_large_deviations():
    u, system = TRANSIENTS["step"], signal.tf2ss([0.003], [1, -0.997])
    frequencies, values, deviations = measured([u], [oracles.simulate(system, u)], rest=True)
    assert np.all(np.abs(values - oracles.response(system, frequencies)) < 1.5 * deviations)


@pytest.mark.parametrize("u", [TRANSIENTS["step after one row"], np.ones(600), np.arange(5.0)])
def test_too_few_lines(u):
    with pytest.raises(dp.DataError, match="too few.*rest=True"):
        measured([u], [oracles.simulate(RESONANT, u)])


def test_of_a_plant(rng):
    u = rng.standard_normal((500, 2))
    plant = dp.DataPlant(u, oracles.simulate(COUPLED, u), 0.01)
    found = plant.measured_response()
    truth = oracles.response(COUPLED, 2 * np.pi * 0.01 * found.frequencies)
    assert np.abs(found.values - truth).max() < 0.005 * np.abs(truth).max()
    assert repr(found).endswith("to 50 Hz")
    with pytest.raises(dp.DataError, match="a channel for each input"):
        doctored(plant, _reference=[u[:, :1]]).measured_response()


def test_a_recorder_keeps_no_samples(rng):
    recorder, u = dp.Recorder(1, 1, 10), rng.standard_normal(200)
    recorder.push(u, oracles.simulate(RESONANT, u))
    with pytest.raises(dp.DataError, match="keeps no samples.*DataPlant"):
        recorder.plant().measured_response()
