"""Plants from a frequency response. All are simulated, except the mirror's."""

import math
import pickle

import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dissipa as dp
import response_rigs
import rigs
from checks import assert_close, assert_covers, covers
from response_rigs import measured, values_of, with_noise
from rigs import mode, s

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

HERTZ = np.geomspace(0.5, 45, 150)
ANGLES = math.tau * 0.01 * HERTZ
RIG = rigs.Rig(None, None, rigs.RESONANT, rigs.PI)
VALUES = measured(np.random.default_rng(0), rigs.RESONANT, ANGLES)[:, 0, 0]


def assert_answers(plant, rig, rtol=0.01):
    peak, truth = dp.l2_gain(dp.mixed_sensitivity(plant, rig.controller)), rigs.peak(rig)
    low, high = peak.interval
    assert peak.stable
    assert abs(peak.value - truth) <= min(rtol * truth, high - low + 1e-6)
    assert high - low < 10 * rtol * truth


def test_the_motion_stage_in_any_order_and_units():
    rig, hertz, dt = response_rigs.stage()
    rng = np.random.default_rng(0)
    values, shuffled = measured(rng, rig.plant, math.tau * dt * hertz), rng.permutation(400)
    plant = dp.DataPlant.from_response(hertz, values, dt)
    assert_answers(plant, rig)
    assert plant.order == 6
    assert_allclose(
        plant.diagnostics.unexcited_bands / (math.tau * dt), [[0, 1], [2400, 2500]], 0.01
    )
    other = dp.DataPlant.from_response(1e3 * hertz[shuffled], 1e9 * values[shuffled], dt / 1e3)
    assert_allclose(other.model.response(1e3 * hertz), 1e9 * plant.model.response(hertz), 1e-2)
    again = pickle.loads(pickle.dumps(plant)).measured_response()
    assert_allclose(again.values, values)
    assert_allclose(np.median(again.deviations / abs(values)), 0.02, rtol=0.2)


def random_plant(kind, seed):
    rng = np.random.default_rng(seed)
    rig, hertz = response_rigs.random_plant(kind, rng), np.geomspace(0.01, 45, 300)
    values = measured(rng, rig.plant, math.tau * 0.01 * hertz)
    return dp.DataPlant.from_response(hertz, values, 0.01), rig


def peak_is_covered(kind, seed):
    try:
        plant, rig = random_plant(kind, seed)
    except dp.DataError:
        return False  # A refusal is a miss.
    return covers(dp.l2_gain(dp.mixed_sensitivity(plant, rig.controller)).interval, rigs.peak(rig))


@pytest.mark.parametrize("kind", response_rigs.KINDS)
def test_random_plants(kind):
    assert_answers(*random_plant(kind, 1), rtol=0.02)


def test_the_intervals_of_random_plants_cover():
    kinds = ("lags", "modes", "unstable")  # A long dead time takes a second for each run.
    assert_covers(peak_is_covered(kinds[seed % 3], seed) for seed in range(42))


def test_a_mass_with_a_flexible_mode_is_covered_only_seven_times_in_eight():
    assert_covers((peak_is_covered("mass", seed) for seed in range(60)), rate=0.875)


def test_two_inputs_with_their_own_dead_times():
    G = dp.parse_model(
        "[2exp(-s)/(9s + 1), -exp(-4s)/(12s + 1); exp(-3s)/(7s + 1), 3exp(-4s)/(5s + 1)]"
    )
    true, hertz = G.discretize(1, "zoh"), np.geomspace(1e-3, 0.4, 120)
    values = measured(np.random.default_rng(0), true.to_control(), math.tau * hertz, 0.01)
    plant = dp.DataPlant.from_response(hertz, values, 1)
    assert plant.dead_time == (1, 4)
    assert_allclose(plant.model.response(hertz), true.response(hertz), rtol=0.02)


@pytest.mark.parametrize("top", [10, 45, 150])
def test_a_continuous_plant_gets_its_hold(top):
    G, hertz = 1 / (0.2 * s + 1) + 0.05 * mode(top / 2, 0.05), np.geomspace(0.05, top, 200)
    data = ct.frd(G(2j * math.pi * hertz) * np.exp(-0.05j * math.pi * hertz), math.tau * hertz)
    plant = dp.DataPlant.from_response(data, dt=0.01)
    # The dead time of 2.5 samples, from the hold at half the sample time.
    steps = ct.step_response(rigs.held(G, 0.005, 5), np.arange(200)).outputs[::2]
    assert_allclose(plant.model.simulate(np.ones(100))[:, 0], steps, atol=3e-3)
    assert "hold of 0.01 s was added" in plant.assumptions[0]


def test_discrete_data_of_python_control_bring_their_sample_time():
    plant = dp.DataPlant.from_response(ct.frd(VALUES, math.tau * HERTZ, dt=0.01))
    assert plant.dt == 0.01
    assert_answers(plant, RIG)


def test_given_deviations_count_unless_the_scatter_is_larger():
    def width(values, deviation):
        plant = dp.DataPlant.from_response(HERTZ, values, 0.01, deviation)
        return np.ptp(dp.l2_gain(plant).interval)

    exact = values_of(rigs.RESONANT, ANGLES)[:, 0, 0]
    found = width(VALUES, None)
    assert width(exact, None) < 2e-3 * found
    assert 0.5 < width(exact, 0.02 * abs(exact)) / found < 2
    assert 0.5 < width(VALUES, 1e-4) / found < 2


def test_noise_of_one_size_and_a_stray_line():
    values = with_noise(np.random.default_rng(0), values_of(rigs.RESONANT, ANGLES), 0.01)
    values[70] += 0.5
    plant = dp.DataPlant.from_response(HERTZ, values, 0.01)
    assert_close(dp.l2_gain(dp.mixed_sensitivity(plant, rigs.PI)).value, rigs.peak(RIG), rtol=0.01)
    around = dp.l2_gain(plant, band=HERTZ[[69, 71]])
    assert around.interval[0] < abs(rigs.RESONANT(np.exp(1j * ANGLES[71])))
    assert around.interval[1] > 0.98 * abs(values[70, 0, 0])
    assert (0, 70) in plant.diagnostics.outliers
    assert "stray" in plant.warnings[0]


def test_a_mode_between_two_lines_is_found_by_its_flanks():
    hertz = np.geomspace(0.1, 40, 120)
    G = dp.parse_model("notch(10.2, 0.006, 0.003)").discretize(0.01)
    assert_close(
        dp.l2_gain(dp.DataPlant.from_response(hertz, G.response(hertz), 0.01)).value, 2, 1e-3
    )


def test_a_measured_response_is_taken_whole():
    u, noise = np.random.default_rng(0).standard_normal((2, 3000, 1))
    lines = dp.DataPlant(u, rigs.run(rigs.RESONANT, u) + 0.05 * noise, 0.01).measured_response()
    assert_answers(dp.DataPlant.from_response(lines), RIG)


def test_a_peak_outside_the_measured_band_is_an_extrapolation():
    plant = dp.DataPlant.from_response(HERTZ[:70], VALUES[:70], 0.01)
    gain = dp.l2_gain(plant)
    assert gain.interval[1] == math.inf
    assert "extrapolation" in gain.warnings[-1]
    assert not dp.l2_gain(plant, band=HERTZ[[0, 69]]).warnings


def test_the_mirror(reference_data):
    hertz, values = response_rigs.mirror(reference_data)
    gain = dp.l2_gain(dp.DataPlant.from_response(hertz, values, 1 / 6400))
    assert gain.stable
    assert_close(gain.value, 1.53e-4, rtol=0.05)
    assert gain.interval[0] < 1.54e-4 < gain.interval[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((HERTZ, VALUES), "dt"),
        ((HERTZ, VALUES, 0.02), "Nyquist.*held=False"),
        ((HERTZ, VALUES[1:], 0.01), "150 frequencies"),
        ((HERTZ, VALUES[None, None], 0.01), "lines last"),
        ((HERTZ, abs(VALUES), 0.01), "no phase"),
        ((HERTZ, VALUES.conj(), 0.01), "reversed"),
        ((HERTZ, 0 * VALUES, 0.01), "zero"),
        ((-HERTZ, VALUES, 0.01), "from 0 up"),
        ((HERTZ, VALUES * math.nan, 0.01), "NaN"),
        ((HERTZ, VALUES, 0.01, -1), "deviation"),
        ((HERTZ[:5], VALUES[:5], 0.01), "at least 8"),
        (([], [], 0.01), "at least 8"),
        ((HERTZ, VALUES, 1e-12), "longer dt"),
        ((HERTZ, "text", 0.01), "response"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(dp.DataError, match=message):
        dp.DataPlant.from_response(*arguments)
