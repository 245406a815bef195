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
from checks import assert_close, assert_covers, covers
from rigs import Rig, column, held, noisy, run, s, tustin

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

SLOW = {rigs.long_dead_time, rigs.oversampled, rigs.motion_stage}
# Their intervals cover less often than they should, so a pool with the others would hide it.
SHORT_OF_95 = {rigs.weak_mode, rigs.diffusion}
POOLED = [make for make in rigs.RIGS if make not in SLOW | SHORT_OF_95]
LAGS, PI = held(2 / ((30 * s + 1) * (10 * s + 1)), 1, 5), tustin(0.5 * (1 + 1 / (30 * s)), 1)


def step(samples, at):
    return column(np.arange(samples) >= at)


def peak_of(rig, **options):
    plant = dp.DataPlant(rig.u, rig.y, **rig.options, **options)
    return plant, dp.l2_gain(dp.mixed_sensitivity(plant, rig.controller), math.inf)


def assert_right(rig, rtol, **options):
    plant, result = peak_of(rig, **options)
    assert result.stable
    assert_close(result.value, rigs.peak(rig), rtol)
    return plant


def draws(makers, runs=40):
    """What the makers give in turn, each time from a new seed.

    With ten runs or more for each, one maker whose intervals never cover fails the pool.
    """
    return (makers[seed % len(makers)](np.random.default_rng(seed)) for seed in range(runs))


def peaks_covered(makers, runs=40):
    return [rig_study.run_rig(rig).covered for rig in draws(makers, runs)]


def any_of(make, cases):
    return lambda rng: make(rng, *cases[rng.integers(len(cases))])


def says(plant, words):
    return any(words in text for text in plant.warnings)


@pytest.mark.parametrize(
    "make", [m for m in rigs.RIGS if m is not rigs.weak_mode], ids=lambda m: m.__name__
)
def test_rig(make):
    runs = [rig_study.run(make, seed) for seed in range(1 if make in SLOW else 3)]
    assert not any(r.verdict in ("unstable", "refused") or r.false_alarm for r in runs)
    assert np.median([abs(r.value / r.truth - 1) for r in runs]) <= rigs.RIGS[make]
    assert np.median([r.half_width for r in runs]) <= rigs.RIGS[make]


@pytest.mark.parametrize(
    "makers",
    [POOLED[first::4] for first in range(4)],
    ids=lambda makers: "-".join(make.__name__ for make in makers),
)
def test_the_intervals_of_the_rigs_cover(makers):
    assert_covers(peaks_covered(makers))


def test_a_mode_that_the_record_only_hints_at_is_covered_only_four_times_in_five():
    assert_covers(peaks_covered([rigs.weak_mode], 100), rate=0.8)


def test_a_plant_of_no_low_order_is_covered_only_nine_times_in_ten():
    assert_covers(peaks_covered([rigs.diffusion], 60), rate=0.9)


@pytest.mark.parametrize(("name", "gain"), [("gain", 1.9837), ("unstable", 1.9992)])
def test_an_ac_coupled_sensor(name, gain):
    path = Path(__file__).parents[1] / "cases" / "files" / f"ac_coupled_{name}.csv"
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


SPIKES = [(41, 0.4), (47, 2), (399, 10)]


def spike_in_a_step(rng, row, size):
    u = step(400, 40)
    y = noisy(rng, run(LAGS, u), 0.02)
    y[row] += size
    return Rig(u, y, LAGS, PI)


@pytest.mark.parametrize(("row", "size"), SPIKES)
def test_a_spike_in_a_step_test(row, size):
    rig = spike_in_a_step(np.random.default_rng(0), row, size)
    assert assert_right(rig, 0.03).diagnostics.outliers == ((0, row),)


def rounded_step(offset, quantum):
    u = step(600, 30)
    return Rig(u, rigs.rounded(run(LAGS, u) + offset, quantum), LAGS, PI)


def any_rounded_step(rng):
    return rounded_step(rng.uniform(20, 21), rng.choice([0.1, 0.01]))


@pytest.mark.parametrize("quantum", [0.1, 0.01])
def test_a_rounded_step_response_is_not_exact(quantum):
    assert not assert_right(rounded_step(20.04, quantum), 0.1).exact


def test_a_clipped_step_is_named_and_a_settled_one_is_not():
    u = step(400, 40)
    y = noisy(np.random.default_rng(0), run(LAGS, u), 0.02)
    assert dp.DataPlant(u, np.minimum(y, 1.5)).diagnostics.clipped == (1,)
    assert dp.DataPlant(u, rigs.rounded(y, 0.1)).diagnostics.clipped == ()


def set_point_change(rng):
    r = step(500, 50)
    return Rig(*rigs.closed(LAGS, PI, run(PI, r), 0.01 * rng.standard_normal(r.shape)), LAGS, PI)


def test_a_set_point_change_at_full_precision():
    assert_right(set_point_change(np.random.default_rng(0)), 0.03)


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


def motor_with_friction(rng):
    """The truth is the motor without its friction."""
    u = column(np.convolve(rng.standard_normal(3000), np.hanning(9), "same") / 2)
    y, speed = np.zeros_like(u), 0.0
    for t in range(len(u) - 1):
        y[t + 1] = y[t] + 0.05 * speed
        speed = 0.9 * speed + 0.1 * (u[t, 0] - 0.08 * np.sign(speed))
    return Rig(u, noisy(rng, y, 0.01), rigs.tf([0.005], [1, -1.9, 0.9]), rigs.tf([2], [1]))


def test_the_friction_of_a_motor_is_named():
    rig = motor_with_friction(np.random.default_rng(0))
    assert any("friction" in text for text in assert_right(rig, 0.15).assumptions)


def ramp_into_a_resonance(rng):
    G, K = held(rigs.mode(0.02, 0.06), 1), tustin(0.008 / s, 1)
    u = column(np.clip((np.arange(2000) - 20) / 900, 0, 1))
    return Rig(u, noisy(rng, run(G, u), 0.04), G, K)


def test_a_resonance_that_a_ramp_hides_is_covered_only_three_times_in_four():
    runs = [rig_study.run_rig(rig) for rig in draws([ramp_into_a_resonance], 100)]
    assert runs[0].truth > 2
    assert_covers((r.covered for r in runs), rate=0.75)


def test_a_slow_ramp_is_answered():
    G, u = held(2 / (300 * s + 1), 1), column(np.clip((np.arange(9000) - 5) / 6000, 0, 1))
    plant = dp.DataPlant(u, noisy(np.random.default_rng(0), run(G, u), 0.01))
    assert_close(dp.l2_gain(plant, math.inf).value, 2, 0.01)


def step_into_an_integrator(rng):
    G, K = held(0.01 / (s * (25 * s + 1)), 1), tustin(3 * (1 + 1 / (500 * s)), 1)
    u = step(300, 1)
    return Rig(u, noisy(rng, run(G, u), 0.01), G, K)


@pytest.mark.parametrize("seed", range(3))
def test_the_step_response_of_an_integrator_is_no_drift(seed):
    assert_right(step_into_an_integrator(np.random.default_rng(seed)), 0.1)


def test_an_early_step_counts_when_the_record_is_not_at_rest():
    G, K = held(0.01 / (s * (15 * s + 1)), 1), tustin(3 * (1 + 1 / (400 * s)), 1)
    u = step(400, 50)
    rig = Rig(u, noisy(np.random.default_rng(0), run(G, u), 0.002), G, K)
    assert_close(peak_of(rig, rest=False)[1].value, rigs.peak(rig), 0.1)


def hum_in_the_loop(rng, phase):
    r = column(np.repeat([0, 1, -1, 0.5, 0], 300))
    hum = 0.1 * np.sin(0.9 * column(np.arange(len(r))) + phase)
    return Rig(*rigs.closed(LAGS, PI, run(PI, r), noisy(rng, hum, 0.02)), LAGS, PI)


@pytest.mark.parametrize("seed", range(3))
def test_hum_that_goes_round_the_loop_is_no_pole(seed):
    rig = hum_in_the_loop(np.random.default_rng(seed), phase=seed)
    assert any("0.9 rad" in text for text in assert_right(rig, 0.03).assumptions)


def test_a_spike_on_a_steep_rise_is_found_and_a_corner_is_none():
    G, u = held(1 / s, 1), step(300, 10) - 3 * step(300, 110) + 2 * step(300, 160)
    y = noisy(np.random.default_rng(0), run(G, u), 0.02)
    y[13] += 2
    assert dp.DataPlant(u, y).diagnostics.outliers == ((0, 13),)


def test_a_square_wave_leaves_the_band_below_it_unexcited():
    u = column(np.sign(np.sin(2 * np.pi * (np.arange(9000) + 0.5) / 200)))
    y = noisy(np.random.default_rng(0), run(held(2 / (150 * s + 1), 1), u), 0.01)
    low, high = dp.DataPlant(u[1098:], y[1098:]).diagnostics.unexcited_bands[0]
    assert low == 0
    assert 0.5 < high / (2 * np.pi / 200) < 1


def two_axes_with_friction(rng):
    """The plant, and the gain of the axes without their friction."""
    u, y, speed = rng.standard_normal((2000, 2)), np.zeros((2000, 2)), np.zeros(2)
    A, B = np.diag([0.9, 0.8]), np.array([[0.1, 0.02], [0.03, 0.2]])
    for t in range(len(u)):
        y[t], speed = speed, A @ speed + B @ (u[t] - 0.05 * np.sign(speed))
    true = np.linalg.norm(np.linalg.solve(np.eye(2) - A, B), 2)
    return dp.DataPlant(u, noisy(rng, y, 0.002)), true


def test_the_friction_of_two_axes_is_named():
    plant, _ = two_axes_with_friction(np.random.default_rng(0))
    assert any("friction" in text for text in plant.assumptions)


BURSTS = [(4, -3), (4, 0, 3), (-9, -9, -9, -9)]


def burst_on_the_rise(rng, *sizes):
    u = step(400, 30)
    y = noisy(rng, run(LAGS, u), 0.02)
    y[55 : 55 + len(sizes), 0] += sizes
    return Rig(u, y, LAGS, PI)


@pytest.mark.parametrize("sizes", BURSTS)
def test_a_burst_of_spikes_on_the_rise(sizes):
    rig = burst_on_the_rise(np.random.default_rng(0), *sizes)
    found = assert_right(rig, 0.03).diagnostics.outliers
    assert found == tuple((0, 55 + k) for k, size in enumerate(sizes) if size)


def servo_kick(rng, back):
    G, K = held(50 / (s * (0.05 * s + 1)), 1e-3, 1), rigs.tf([3, -2.9], [1, -0.8])
    r = step(1500, 100) - back * step(1500, 800)
    return Rig(*rigs.closed(G, K, run(K, r), 0.002 * rng.standard_normal(r.shape)), G, K)


@pytest.mark.parametrize("back", [0, 1])
def test_a_servos_kick_is_no_hammer_hit(back):
    plant = assert_right(servo_kick(np.random.default_rng(0), back), 0.01)
    assert not any("hammer" in text for text in plant.assumptions)
    assert plant.warnings == ()


def test_noise_on_the_first_input_sample_does_not_set_the_gain():
    rng, u = np.random.default_rng(0), step(400, 60)
    measured = noisy(rng, u, 0.01)
    measured[0] = -0.03
    plant = dp.DataPlant(measured, noisy(rng, run(LAGS, u), 0.01))
    assert_close(dp.l2_gain(plant, math.inf).value, 2, 0.007)


def distillation_column(rng):
    """The plant, and its true gain."""
    entries = [
        [(12.8, 16.7, 1), (-18.9, 21, 3)],
        [(6.6, 10.9, 7), (-19.4, 14.4, 3)],
    ]  # Wood, Berry.
    u = np.hstack([rigs.prbs(rng, 800, 10), rigs.prbs(rng, 800, 10)])
    y = np.hstack(
        [
            sum(run(held(k / (lag * s + 1), 1, d), u[:, [j]]) for j, (k, lag, d) in enumerate(row))
            for row in entries
        ]
    )
    return dp.DataPlant(u, noisy(rng, y, 0.15)), np.linalg.norm(np.array(entries)[:, :, 0], 2)


def test_unequal_dead_times_from_one_input():
    plant, true = distillation_column(np.random.default_rng(0))
    gain = dp.l2_gain(plant, math.inf)
    assert (gain.stable, gain.warnings) == (True, ())
    assert 0.9 * true < gain.interval[0] < gain.interval[1] < 1.1 * true


def test_the_experiment_in_other_units_is_named():
    repeats = [rigs.five_units(np.random.default_rng(seed))[0] for seed in range(3)]
    ys = [rig.y * factor for rig, factor in zip(repeats, (1, 1000, 1), strict=True)]
    assert says(dp.DataPlant([rig.u for rig in repeats], ys), "experiment 1 (counted from 0")


def test_a_dead_time_past_the_limit_is_named():
    u = step(1400, 20)
    y = np.roll(run(held(1 / (20 * s + 1), 1), u), 500) * step(1400, 500)
    assert says(dp.DataPlant(u, noisy(np.random.default_rng(0), y, 0.01)), "dead time is at")


@pytest.mark.parametrize(("samples", "at"), [(200, 100), (400, 300), (100, 50)])
def test_a_late_step_in_a_short_record(samples, at):
    G, u = held(2 / (5 * s + 1), 1), step(samples, at)
    plant = dp.DataPlant(u, noisy(np.random.default_rng(0), run(G, u), 0.02))
    assert_close(dp.l2_gain(plant, math.inf).value, 2, 0.02)


LOST_ROWS = [([90, 380], False), ([380], True), ([0], True)]


def lost_rows(rng, rows, both):
    u = column(np.repeat([0.0, 5, 0, 10], 200))
    u, y = 40 + u, noisy(rng, 100 + run(LAGS, u), 0.1)
    u[rows], y[rows] = 0, 0 if both else y[rows]
    return Rig(u, y, LAGS, PI)


@pytest.mark.parametrize(("rows", "both"), LOST_ROWS)
def test_rows_that_the_logger_lost(rows, both):
    rig = lost_rows(np.random.default_rng(0), rows, both)
    assert says(assert_right(rig, 0.03), f"not answer, such as in row {rows[0]} ")


def pulse_among_steps(rng):
    u = column(np.repeat([0.0, 1, 0], 200))
    u[500] = 40
    return Rig(u, noisy(rng, run(LAGS, u), 0.02), LAGS, PI)


def test_a_real_pulse_among_steps_is_kept():
    assert assert_right(pulse_among_steps(np.random.default_rng(0)), 0.02).warnings == ()


def square_wave_in_motion(rng):
    """The plant, and its true gain."""
    G, u = held(3 / ((12 * s + 1) * (3 * s + 1)), 1, 4), column(np.repeat([0.0, 1] * 8, 60))
    y = noisy(rng, run(G, u), 0.03)
    return dp.DataPlant(u[130:], y[130:]), 3


def test_a_square_wave_that_starts_in_motion():
    plant, true = square_wave_in_motion(np.random.default_rng(0))
    low, high = dp.l2_gain(plant, math.inf).interval
    assert 0.9 * true < low < high < 1.1 * true


def step_under_wandering_noise(rng):
    """The plant, and its true gain."""
    G, u = held(2 / ((80 * s + 1) * (15 * s + 1)), 1, 10), step(800, 100)
    slow = rigs.tf([0.04 * math.sqrt(1 - 0.95**2), 0], [1, -0.95])
    return dp.DataPlant(u, run(G, u) + run(slow, rng.standard_normal((1000, 1)))[200:]), 2


FAULTS = {
    "spikes": [
        any_of(spike_in_a_step, SPIKES),
        any_of(burst_on_the_rise, BURSTS),
        any_of(lost_rows, LOST_ROWS),
        pulse_among_steps,
    ],
    "closed loop": [
        set_point_change,
        any_of(servo_kick, [(0,), (1,)]),
        lambda rng: hum_in_the_loop(rng, rng.uniform(0, math.tau)),
    ],
    "rounding, integrator, friction": [
        any_rounded_step,
        step_into_an_integrator,
        motor_with_friction,
    ],
}


@pytest.mark.parametrize("kind", FAULTS)
def test_the_intervals_of_faulty_records_cover_the_peak(kind):
    assert_covers(peaks_covered(FAULTS[kind]))


@pytest.mark.parametrize(
    "makers",
    [
        [two_axes_with_friction, distillation_column, square_wave_in_motion],
        [step_under_wandering_noise],
    ],
    ids=["friction, dead times, motion", "wandering noise"],
)
def test_the_intervals_of_faulty_records_cover_the_gain(makers):
    assert_covers(covers(dp.l2_gain(plant).interval, true) for plant, true in draws(makers))


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_a_converters_rounding_is_no_resonance():
    rng, u, K = np.random.default_rng(0), 50.0 * (np.arange(800) >= 10), dp.pid(4, ti=120)
    for lag in np.linspace(110, 170, 8):
        G = dp.parse_model(f"0.7/(({lag}s + 1)(20s + 1))").discretize(1, "zoh")
        y = rigs.rounded(rigs.noisy(rng, 21 + rng.random() + G.simulate(u), 0.02), 0.32)
        assert dp.l2_gain(dp.mixed_sensitivity(dp.DataPlant(u, y, 1.0), K)).interval[1] < 1.6


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
@pytest.mark.parametrize("seed", range(3))
def test_an_unstable_plant_with_a_reference(seed):
    G, K = rigs.held(1 / (rigs.s - 1), 0.02), rigs.tustin(3 + 1.5 / rigs.s, 0.02)
    d, noise = np.random.default_rng(seed).standard_normal((2, 3000, 1))
    rig = rigs.Rig(*rigs.closed(G, K, d, 0.003 * noise), G, K, {"reference": d})
    run = rig_study.run_rig(rig)
    assert run.verdict == "stable"
    assert_close(run.value, run.truth, rtol=0.01)
