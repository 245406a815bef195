"""Tuning for the most integral gain within limits, against a grid and python-control."""

import math

import control as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dissipa as dp
import oracles
import rigs

HEATER = dp.parse_model("0.7 exp(-8s)/((140s + 1)(20s + 1))").discretize(1, "zoh")
COLUMN = dp.parse_model("[2/(5s + 1), 0.6/(7s + 1); 0.8/(6s + 1), -3/(4s + 1)] ")
COLUMN = (dp.parse_model("exp(-s)") * COLUMN).discretize(0.5, "zoh")


def peaks(plant, controller):
    """Of S and of K S."""
    G, K = plant.to_control(), controller.to_control()
    S = ct.feedback(ct.ss([], [], [], np.eye(G.noutputs), G.dt), G * K)
    assert max(abs(S.poles())) < 1
    return [oracles.gain(oracles.matrices(system), math.inf) for system in (S, ct.feedback(K, G))]


@pytest.mark.parametrize("unit", [1, -1e6])
def test_a_pi_is_as_good_as_the_best_on_a_grid(unit):
    w = np.geomspace(3e-3, 0.3, 300)
    G, integral = HEATER.to_control()(np.exp(1j * w)), 1 / (2j * np.tan(w / 2))
    kp, ki = np.meshgrid(np.linspace(2, 7, 60), np.linspace(0.03, 0.06, 120))
    distance = abs(1 + G * (kp[..., None] + ki[..., None] * integral)).min(axis=-1)
    tuned = dp.tune(unit * HEATER, "pi", max_sensitivity=1.6)
    assert unit * tuned.parameters["ki"] == pytest.approx(ki[distance >= 1 / 1.6].max(), rel=0.01)
    assert 1.59 < peaks(unit * HEATER, tuned.controller)[0] <= 1.6
    assert not tuned.warnings
    assert "Kp" in repr(tuned)


@pytest.mark.parametrize("limit", [None, 30])
def test_a_pid_keeps_to_a_noise_gain_and_can_be_rebuilt(limit):
    plant = dp.parse_model("0.7 exp(-8s)/((140s + 1)(20s + 1))").discretize(4, "zoh")
    tuned = dp.tune(plant, "pid", max_sensitivity=1.6, max_noise_gain=limit)
    peak, noise = peaks(plant, tuned.controller)
    assert peak <= 1.6
    assert noise == pytest.approx(limit or 10 * tuned.parameters["kp"], rel=0.01)
    assert any("noise gain" in text for text in tuned.assumptions) == (limit is None)
    assert tuned.parameters["ki"] > 0.08
    assert min(tuned.parameters.values()) > 0
    rebuilt = dp.pid(**tuned.parameters)
    hertz = np.geomspace(1e-4, 0.12, 9)
    assert_allclose(rebuilt.discretize(4).response(hertz), tuned.controller.response(hertz), 1e-8)
    assert dp.margins(plant, rebuilt).peak_sensitivity == pytest.approx(peak)


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_on_a_noisy_record_the_whole_interval_is_within_the_limit():
    rig = rigs.one_step(np.random.default_rng(0))
    tuned = dp.tune(dp.DataPlant(rig.u, rig.y, 1.0), "pi", max_sensitivity=1.6)
    assert 1.55 < tuned.gain.interval[1] <= 1.6
    assert tuned.parameters["ki"] > 0.04


def test_a_diagonal_structure_is_kept():
    tuned = dp.tune(COLUMN, "pi", max_sensitivity=1.7, diagonal=True)
    assert not (tuned.controller.response([0.01]) * (1 - np.eye(2))).any()
    assert 1.68 < peaks(COLUMN, tuned.controller)[0] <= 1.7
    assert tuned.parameters["ki"][0] > 0 > tuned.parameters["ki"][1]
    ws, start = dp.parse_model("(s/2 + 0.1)/(s + 1e-3)"), [dp.pid(0.2, ti=5), dp.pid(-0.1, ti=4)]
    for structure in (start, 2):
        free = dp.tune(COLUMN, structure, ws, diagonal=True)
        assert abs(free.controller.response([0.01]) * (1 - np.eye(2))).max() == 0
        assert free.gain.value < dp.l2_gain(dp.mixed_sensitivity(COLUMN, start, ws)).value
        assert free.parameters is None


def test_a_second_peak_between_the_grids_points_keeps_to_the_limit_and_has_its_frequency():
    plant = dp.parse_model("(1 - 2s)/(s + 1)^3").discretize(0.1, "zoh")
    tuned = dp.tune(plant, "pid", max_sensitivity=1.6)
    loop = (plant * tuned.controller).to_control()
    assert 1 / min(abs(1 + loop(np.exp(1j * np.geomspace(1e-3, 3, 20000))))) <= 1.6
    assert 1 / abs(1 + loop(np.exp(1j * tuned.gain.frequency))) == pytest.approx(tuned.gain.value)


def test_limits_bind_a_weighted_design_too():
    ws = dp.parse_model("(s/4 + 0.03)/(s + 1e-5)")
    assert peaks(HEATER, dp.tune(HEATER, "pi", ws).controller)[0] > 1.6
    assert 1.39 < peaks(HEATER, dp.tune(HEATER, "pi", ws, max_sensitivity=1.4).controller)[0] <= 1.4


def test_asking_for_nothing_names_the_option():
    with pytest.warns(dp.DataWarning, match="max_sensitivity"):
        tuned = dp.tune(dp.tf([0.2], [1, -0.9, 0]), "pi")
    assert "max_sensitivity" in repr(tuned)


@pytest.mark.parametrize(
    ("plant", "structure", "options", "message"),
    [
        (dp.tf([1], [1, -1.5, 0]), "pi", {"max_sensitivity": 1.2}, "nearest has a peak"),
        (HEATER, "pi", {"max_sensitivity": 1}, "above 1"),
        (HEATER, "pi", {"max_noise_gain": -1}, "max_noise_gain"),
        (HEATER, 2, {"max_sensitivity": 1.6}, "'pi' or 'pid'"),
        (np.ones((2, 1)) * HEATER, "pi", {"diagonal": True}, "as many"),
        (COLUMN, np.ones((2, 2)), {"diagonal": True}, "couples"),
    ],
)
def test_mistakes(plant, structure, options, message):
    with pytest.raises(dp.ModelError, match=message):
        dp.tune(plant, structure, **options)
