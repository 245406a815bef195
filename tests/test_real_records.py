"""The experiments that people run, with the faults of real rigs. All records are simulated."""

import math
from pathlib import Path

import control
import numpy as np
import pytest

import dissipa as dp
import oracles
import rig_study
import rigs
from checks import assert_close
from rigs import Rig, column, held, noisy, run, s, tustin

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

SLOW = {rigs.long_dead_time, rigs.oversampled, rigs.motion_stage}
LAGS, PI = held(2 / ((30 * s + 1) * (10 * s + 1)), 1, 5), tustin(0.5 * (1 + 1 / (30 * s)), 1)


def step(samples, at):
    return column(np.arange(samples) >= at)


def peak_of(rig, **options):
    plant = dp.DataPlant(rig.u, rig.y, **rig.options, **options)
    return plant, dp.l2_gain(
        dp.mixed_sensitivity(plant, rig.controller), math.inf, confidence=0.9999
    )


def assert_right(rig, rtol, **options):
    plant, result = peak_of(rig, **options)
    assert result.stable
    assert result.interval[0] <= rigs.peak(rig) <= result.interval[1]
    assert_close(result.value, rigs.peak(rig), rtol)
    return plant


def says(plant, words):
    return any(words in text for text in plant.warnings)


@pytest.mark.parametrize(
    "make", [m for m in rigs.RIGS if m is not rigs.weak_mode], ids=lambda m: m.__name__
)
def test_rig(make):
    # If intervals cover as they should, two of three miss with a chance under 1 %.
    runs = [rig_study.run(make, seed) for seed in range(1 if make in SLOW else 3)]
    assert not any(r.verdict in ("unstable", "refused") or r.false_alarm for r in runs)
    assert np.median([abs(r.value / r.truth - 1) for r in runs]) <= rigs.RIGS[make]
    assert np.median([r.half_width for r in runs]) <= rigs.RIGS[make]
    assert make in SLOW or sum(r.covered for r in runs) >= 2


def test_a_mode_that_the_record_only_hints_at_is_in_the_interval():
    assert sum(rig_study.run(rigs.weak_mode, seed).covered for seed in range(10)) >= 5


@pytest.mark.parametrize(("name", "gain"), [("gain", 1.9837), ("unstable", 1.9992)])
def test_an_ac_coupled_sensor(name, gain):
    path = Path(__file__).parent / "cases" / f"ac_coupled_{name}.csv"
    result = dp.l2_gain(dp.DataPlant.from_file(path, "u", "y"), math.inf)
    assert result.stable is not False
    assert result.interval[0] - 1e-4 <= gain <= result.interval[1] + 1e-4


@pytest.mark.parametrize("before", [1, 30])
def test_an_exact_step_test(before):
    G, u = held(2 / (170 * s + 1), 1, 15), 10 + 5 * step(900, before)
    plant = dp.DataPlant(u, 20 + run(G, u - 10))
    assert plant.exact
    assert plant.dead_time == (15,)
    assert "equilibrium" in plant.assumptions[0]
    assert_close(dp.l2_gain(plant, 300).value, oracles.gain(oracles.matrices(G), 300))


def test_a_step_after_one_row_needs_rest():
    rig = rigs.step_after_one_row(np.random.default_rng(0))
    assert any("equilibrium" in text for text in peak_of(rig)[0].assumptions)
    with pytest.raises(dp.DataError, match="excites"):
        peak_of(rig, rest=False)


def test_hum_is_named_and_is_no_pole():
    rig = rigs.mains_hum(np.random.default_rng(0))
    plant = dp.DataPlant(rig.u, rig.y, dt=1e-3)
    assert plant.order == 2
    assert any("50 Hz" in text for text in plant.assumptions)


def test_a_hammer_hit_with_a_noisy_force():
    rng = np.random.default_rng(0)
    G = held(rigs.mode(40, 0.01) + 0.3 * rigs.mode(130, 0.005), 1e-3)
    u = np.zeros((6000, 1))
    u[10:15, 0] = np.hanning(7)[1:-1]
    plant = dp.DataPlant(noisy(rng, u, 0.01), noisy(rng, run(G, u), 0.002))
    assert any("hammer" in text for text in plant.assumptions)
    assert_close(
        dp.l2_gain(plant, math.inf).value, oracles.gain(oracles.matrices(G), math.inf), 0.08
    )


@pytest.mark.parametrize(("row", "size"), [(41, 0.4), (47, 2), (399, 10)])
def test_a_spike_in_a_step_test(row, size):
    u = step(400, 40)
    y = noisy(np.random.default_rng(0), run(LAGS, u), 0.02)
    y[row] += size
    assert assert_right(Rig(u, y, LAGS, PI), 0.03).diagnostics.outliers == ((0, row),)


@pytest.mark.parametrize("quantum", [0.1, 0.01])
def test_a_rounded_step_response_is_not_exact(quantum):
    u = step(600, 30)
    assert not assert_right(
        Rig(u, rigs.rounded(run(LAGS, u) + 20.04, quantum), LAGS, PI), 0.1
    ).exact


def test_a_clipped_step_is_named_and_a_settled_one_is_not():
    u = step(400, 40)
    y = noisy(np.random.default_rng(0), run(LAGS, u), 0.02)
    assert dp.DataPlant(u, np.minimum(y, 1.5)).diagnostics.clipped == (1,)
    assert dp.DataPlant(u, rigs.rounded(y, 0.1)).diagnostics.clipped == ()


def test_a_set_point_change_at_full_precision():
    r, rng = step(500, 50), np.random.default_rng(0)
    u, y = rigs.closed(LAGS, PI, run(PI, r), 0.01 * rng.standard_normal(r.shape))
    assert_right(Rig(u, y, LAGS, PI), 0.03)


def test_an_unstable_plant_under_set_point_changes():
    G, K = held(1 / (s - 1), 0.05, 1), tustin(4 * (1 + 1 / (1.5 * s)), 0.05)
    r = step(600, 50) - step(600, 300)
    e = r - 0.01 * np.random.default_rng(0).standard_normal(r.shape)
    u, y = run(control.feedback(K, G), e), r - run(control.feedback(rigs.tf([1], [1]), G * K), e)
    plant, result = peak_of(Rig(u, y, G, K))
    assert (dp.l2_gain(plant, 10).stable, result.stable) == (False, True)
    assert_close(result.value, rigs.peak(Rig(u, y, G, K)), 0.01)


def test_an_integrator_is_on_neither_side_of_the_circle():
    rig = rigs.encoder(np.random.default_rng(0))
    assert dp.l2_gain(dp.DataPlant(rig.u, rig.y), math.inf).stable is None


def test_a_plant_that_is_said_to_be_stable_is():
    G, u = held(1 / (3000 * s + 1), 1), step(300, 20)
    y = noisy(np.random.default_rng(0), run(G, u), 0.002)
    assert dp.l2_gain(dp.DataPlant(u, y), 100).stable is None
    assert dp.l2_gain(dp.DataPlant(u, y, stable=True), 100).stable is True


@pytest.mark.parametrize("seed", range(3))
def test_a_loop_that_only_noise_drives_gives_no_verdict(seed):
    rig = rigs.regulation_only(np.random.default_rng(seed))
    plant = dp.DataPlant(rig.u, rig.y)
    assert says(plant, "controller and not the plant")
    assert dp.check_dissipativity(plant, dp.Supply.gain(100), math.inf).holds is None


def test_an_output_of_a_few_levels_gives_no_verdict():
    u = step(400, 40)
    plant = dp.DataPlant(u, rigs.rounded(run(LAGS, u), 0.7))
    assert dp.l2_gain(plant, math.inf).stable is None


def test_the_unit_that_differs_is_named():
    units = rigs.five_units(np.random.default_rng(0))
    plant = dp.DataPlant([rig.u for rig in units], [rig.y for rig in units])
    loop = dp.mixed_sensitivity(plant, units[0].controller)
    assert says(plant, "experiment 3 (counted from 0")
    assert dp.l2_gain(loop, math.inf).interval[1] >= 0.98 * rigs.peak(units[3])
    assert dp.check_dissipativity(loop, dp.Supply.gain(2), math.inf).holds is None


def test_repeats_of_one_plant_are_not_told_apart():
    repeats = [rigs.five_units(np.random.default_rng(seed))[0] for seed in range(4)]
    assert dp.DataPlant([rig.u for rig in repeats], [rig.y for rig in repeats]).warnings == ()


def test_a_step_test_does_not_depend_on_units():
    rig = rigs.three_steps(np.random.default_rng(1))
    gains = [dp.l2_gain(dp.DataPlant(a * rig.u, b * rig.y), 500) for a, b in ((1, 1), (1e-7, 3e5))]
    assert_close(gains[1].value * 1e-7 / 3e5, gains[0].value, 1e-3)


def test_the_interval_covers_a_motor_with_and_without_its_friction():
    rng = np.random.default_rng(0)
    u = column(np.convolve(rng.standard_normal(3000), np.hanning(9), "same") / 2)
    y, speed = np.zeros_like(u), 0.0
    for t in range(len(u) - 1):
        y[t + 1] = y[t] + 0.05 * speed
        speed = 0.9 * speed + 0.1 * (u[t, 0] - 0.08 * np.sign(speed))
    rig = Rig(u, noisy(rng, y, 0.01), rigs.tf([0.005], [1, -1.9, 0.9]), rigs.tf([2], [1]))
    assert any("friction" in text for text in assert_right(rig, 0.15).assumptions)
