"""Tuning offers only what the record supports. The records are simulated unless said otherwise."""

import math
import re

import numpy as np
import pytest

import dissipa as dp
import rigs
import service_rigs as service
from dissipa._base.notes import codes_of

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")


def test_a_loop_is_slowed_down_to_what_a_noisy_step_shows():
    """The second lag and the dead time are lost in the noise, and a fast loop would meet them."""
    rng = np.random.default_rng(0)
    path, u = service.lags(2, 400, 3, delay=2), service.steps((0, 100), (1, 2000))
    plant = dp.DataPlant(u, service.run([[path]], u) + service.noise(rng, u.shape, 0.2), order=1)
    tuned = dp.tune(plant, "pi", max_sensitivity=1.6)
    assert "slowed_down" in codes_of(tuned.assumptions)
    assert tuned.gain.stable
    assert tuned.gain.interval[1] <= 1.6
    true = dp.tf(path.num, np.r_[path.den, 0, 0])
    assert dp.l2_gain(dp.mixed_sensitivity(true, tuned.controller)).value < 1.7


def test_a_good_record_is_not_slowed_down():
    rig = rigs.three_steps(np.random.default_rng(0))
    tuned = dp.tune(dp.DataPlant(rig.u, rig.y), "pi", max_sensitivity=1.6)
    best = dp.tune(rig.plant, "pi", max_sensitivity=1.6)
    assert "slowed_down" not in codes_of(tuned.assumptions)
    assert tuned.warnings == ()
    assert tuned.parameters["ki"] > 0.9 * best.parameters["ki"]


def test_the_first_warning_says_not_to_use_what_nothing_supports():
    rig = rigs.regulation_only(np.random.default_rng(0))
    plant = dp.DataPlant(rig.u, rig.y)
    with pytest.warns(dp.DataWarning) as raised:
        tuned = dp.tune(plant, 1, ws=dp.tf([0.5, -0.45], [1, -0.999]))
    assert raised[0].message.code == tuned.warnings[0].code == "unsupported_tuning"
    assert tuned.warnings[0].startswith("Do not use this controller")
    assert tuned.gain.interval[1] == math.inf


def test_a_measured_tank_gets_no_loop_faster_than_its_record(reference_data):
    with np.load(reference_data / "measured" / "tank_step.npz") as record:
        tuned = dp.tune(dp.DataPlant(record["u"], record["y"], 0.01), "pi", max_sensitivity=1.6)
    assert tuned.gain.interval[1] <= 1.6
    (note,) = (note for note in tuned.assumptions if note.code == "slowed_down")
    assert 100 < float(re.search(r"down (\S+) times", note)[1]) < math.inf
    assert tuned.parameters["kp"] < 10
    assert tuned.parameters["ti"] > 2


def test_measured_twin_heaters_get_like_gains(reference_data):
    plant = dp.DataPlant.from_file(reference_data / "measured" / "tclab_mimo.txt", [2, 3], [4, 5])
    tuned = dp.tune(plant, "pi", max_sensitivity=1.6, diagonal=True)
    assert tuned.gain.interval[1] <= 1.6
    assert max(tuned.parameters["kp"]) < 100
