"""The audit: where a record contradicts its plant. The records are simulated unless said otherwise.

Most plants here are made wrong by an option, so that no test hangs on a fault of the search.
"""

import math

import numpy as np
import pytest
import scipy.stats

import dissipa as dp
import oracles
import rig_study
import rigs
import service_rigs as service
import sweep_rigs
from checks import FALSE_FAILURE, assert_close, covers
from dissipa._base.notes import codes_of

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

LAG = service.lags(1, 10)
MODE = service.held([0.1 * 0.8**2], [1, 2 * 0.02 * 0.8, 0.8**2])  # A peak of 2.5 at 0.8 rad/sample.


def paths_at(plant, frequency):
    rows = plant.diagnostics.contradicted
    return {(int(i), int(j)) for i, j, low, high in rows if low <= frequency <= high}


def recorded(u, y, depth=40, **options):
    recorder = dp.Recorder(u.shape[1], y.shape[1], depth)
    recorder.push(u, y)
    return recorder.plant(**options)


def lone_mode(seed=0):
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(3000)
    y = 3 * LAG.run(u) + MODE.run(u)
    return u[:, None], (y + 0.02 * rng.standard_normal(3000))[:, None]


@pytest.mark.parametrize(
    "build",
    [
        lambda u, y: dp.DataPlant(u, y, order=1),
        lambda u, y: dp.DataPlant(u, y, order=1, depth=12),
        lambda u, y: dp.DataPlant(u, y, order=1, stable=True),
        lambda u, y: dp.DataPlant(u, y, order=1, reference=u),
        lambda u, y: dp.DataPlant(np.split(u, 10), np.split(y, 10), order=1),
        lambda u, y: recorded(u, y, order=1),
    ],
    ids=["order", "depth", "stable", "reference", "experiments", "recorder"],
)
def test_a_missing_mode_is_named_and_covered(build):
    plant = build(*lone_mode())
    assert paths_at(plant, 0.8) == {(0, 0)}
    assert "contradicted" in codes_of(plant.warnings)
    gain = dp.l2_gain(plant, band=(0.5, 1.2))
    band = (np.angle(service.Z) > 0.5) & (np.angle(service.Z) < 1.2)
    assert covers(gain.interval, abs(3 * LAG.response() + MODE.response())[band].max())
    assert "figure_contradicted" in codes_of(gain.warnings)


def test_only_the_wrong_path_is_named():
    u = np.random.default_rng(0).standard_normal((3000, 2))
    y = np.column_stack([LAG.run(u[:, 0]), LAG.run(u[:, 1])])
    y[:, 1] += 0.1 * np.r_[np.zeros(6), u[:-6, 0]]  # An echo, which two states cannot hold.
    y += 0.02 * np.random.default_rng(1).standard_normal(y.shape)
    plant = dp.DataPlant(u, y, order=2)
    assert paths_at(plant, 2) == {(1, 0)}
    (note,) = (note for note in plant.warnings if note.code == "contradicted")
    assert "input 0 to output 1" in note
    assert "u[0] to y[1] from" in repr(plant.diagnostics)


def test_the_bands_follow_neither_units_nor_the_sample_rate():
    u, y = lone_mode()
    plain = dp.DataPlant(u, y, order=1)
    other = dp.DataPlant(1e-7 * (u + 30), 3e5 * (y - 9), 0.01, order=1)
    hertz = [1, 1, 100 / math.tau, 100 / math.tau]
    np.testing.assert_allclose(
        other.diagnostics.contradicted, plain.diagnostics.contradicted * hertz, 1e-2
    )
    np.testing.assert_allclose(
        np.array(dp.l2_gain(other).interval) / 3e12, dp.l2_gain(plain).interval, 1e-2
    )


def test_a_dropped_dead_time_gets_no_verdict():
    case = service.oven(np.random.default_rng(0))
    plant = dp.DataPlant(case.u, case.y, order=1)
    peak = dp.l2_gain(dp.mixed_sensitivity(plant, rig_study.diagonal(case.controller)))
    assert covers(peak.interval, case.truth)
    assert "figure_contradicted" in codes_of(peak.warnings)


def test_a_jump_after_one_row_is_no_outlier():
    case = service.jump_after_one_row(np.random.default_rng(0))
    plant = dp.DataPlant(case.u, case.y, feedthrough=False)
    assert covers(dp.l2_gain(plant, case.horizon).interval, case.truth)
    assert dp.check_dissipativity(plant, dp.Supply.gain(10), case.horizon).holds is None


@pytest.mark.parametrize(
    "make", [service.weak_setpoints, service.clipped_command, service.load_step]
)
def test_records_in_service_are_seldom_wrong(make):
    wrong = sum(rig_study.run_in_service(make, seed).wrong for seed in range(20))
    assert scipy.stats.binom.sf(wrong - 1, 20, 0.02) > FALSE_FAILURE


@pytest.mark.parametrize(
    "make",
    [
        service.two_paths,
        service.four_by_four_with_hum,
        service.rate_loop,
        service.rate_loop_without_reference,
        service.three_loops,
    ],
)
def test_a_hard_record_is_neither_refused_nor_wrong(make):
    run = rig_study.run_in_service(make, 0)
    assert not run.refused
    assert not run.wrong


def test_no_measured_record_in_service_is_wrong(reference_data):
    questions = rig_study.questions(reference_data, "measured_in_service")
    if not questions:
        pytest.skip("The questions on the measured records are absent")
    for question in questions:
        answer = rig_study.run_measured(reference_data, question)
        assert rig_study.honest(answer, question), (question["file"], answer)


def test_a_clipped_command_does_not_pass_an_unstable_loop():
    found = 0
    for seed in range(10):
        case = service.clipped_command(np.random.default_rng(seed))
        plant = dp.DataPlant(case.u, case.y)
        found += "clipped" in codes_of(plant.warnings)
        K = 1.55 * rig_study.diagonal(case.controller)
        true = service.lags(2, 40, 8, delay=3)
        true = dp.tf(true.num, np.r_[true.den, 0, 0, 0])
        assert not dp.mixed_sensitivity(true, K).model.is_stable()
        assert dp.l2_gain(dp.mixed_sensitivity(plant, K)).stable is not True
    assert found >= 8


@pytest.mark.parametrize("build", [dp.DataPlant, recorded])
def test_a_loop_without_a_moving_set_point_shows_its_controller(build):
    case = service.one_setpoint_of_two(np.random.default_rng(0))
    plant = build(case.u, case.y)
    peak = dp.l2_gain(dp.mixed_sensitivity(plant, rig_study.diagonal(case.controller)))
    assert (peak.stable, peak.interval) == (None, (0, math.inf))
    assert "shows_controller" in codes_of(peak.warnings)


def test_two_loops_that_only_noise_drives_are_not_exact():
    paths, K = service.coupled(np.random.default_rng(0), 2)
    noise = service.noise(np.random.default_rng(1), (2000, 2), 0.05, 5)
    plant = dp.DataPlant(*service.closed(paths, K, 0, 0, noise))
    assert not plant.exact
    assert "shows_controller" in codes_of(plant.warnings)


def test_a_step_into_a_negative_feedthrough_is_no_controller():
    u = service.steps((0, 50), (1, 300), (0, 300))
    y = -1.7 * u - service.run([[service.lags(0.5, 100)]], u)
    plant = dp.DataPlant(u, y + service.noise(np.random.default_rng(0), y.shape, 1e-3))
    assert not {"contradicted", "shows_controller"} & set(codes_of(plant.warnings))
    assert_close(dp.l2_gain(plant).value, 2.2, 0.01)


def test_a_faint_sharp_mode_is_found_and_a_hum_is_not():
    rng = np.random.default_rng(0)
    u = service.prbs(rng, 2000, 120)
    y = service.run([[LAG]], u) + service.noise(rng, u.shape, 0.02)
    ringing = service.run([[service.held([0.005], [1, 0.004, 0.25])]], u)  # A peak of 2.5.
    plant = dp.DataPlant(u, y + ringing, order=1)
    assert paths_at(plant, 0.5) == {(0, 0)}
    assert dp.l2_gain(plant).interval[1] > 2
    hum = 0.05 * np.sin(0.5 * np.arange(2000))[:, None]
    assert not len(dp.DataPlant(u, y + hum, order=1).diagnostics.contradicted)


def test_smooth_set_points_leave_the_high_frequencies_to_the_controller():
    case = service.rate_loop(np.random.default_rng(0))
    plant = dp.DataPlant(case.u, case.y, **case.options)
    assert "shows_controller" in codes_of(plant.warnings)
    low, high = plant.diagnostics.unexcited_bands[-1]
    assert 0.3 < low < 2 < high


def test_rightly_fitted_plants_are_seldom_contradicted():
    records = [
        oracles.noisy_record(oracles.CASES[name], noise, seed)
        for name in ("paper-siso", "fourth-order", "mimo-loop")
        for noise in ("white", "coloured", "closed-loop")
        for seed in range(6)
    ]
    makers = (rigs.one_step, rigs.spikes, rigs.mains_hum, rigs.tank_level, rigs.setpoint_steps)
    records += [make(np.random.default_rng(seed))[:2] for make in makers for seed in range(10)]
    plants = [dp.DataPlant(u, y) for u, y in records]
    objections = sum(
        bool({"contradicted", "shows_controller"} & set(codes_of(plant.warnings)))
        for plant in plants
    )
    assert scipy.stats.binom.sf(objections - 1, len(plants), 0.01) > FALSE_FAILURE


def test_a_real_dead_time_past_the_limit_is_refused():
    rng = np.random.default_rng(0)
    u = service.prbs(rng, 6000, 5)
    y = service.run([[service.lags(1, 10, delay=900)]], u)
    with pytest.raises(dp.DataError, match=r"dead time of about (89|90)\d samples"):
        dp.DataPlant(u, y + 0.02 * rng.standard_normal(y.shape))


def test_a_sharp_mode_is_never_passed_in_silence():
    for seed in range(6):
        plant = dp.DataPlant.from_response(
            *sweep_rigs.sharp_mode(np.random.default_rng(seed)), held=False
        )
        assert dp.l2_gain(plant, band=(20, 60)).interval[1] > 590


def test_wild_lines_are_named():
    sweep = sweep_rigs.wild_top_lines(np.random.default_rng(0))
    plant = dp.DataPlant.from_response(*sweep, held=False)
    assert paths_at(plant, sweep.hertz[-3]) == {(0, 0)}
    assert paths_at(plant, 1000) == set()
    assert dp.l2_gain(dp.mixed_sensitivity(plant, 1)).stable is None


def test_a_response_is_audited_under_a_given_order():
    angles = np.geomspace(0.01, 3, 300)
    z = np.exp(1j * angles)
    values = sum(k * np.polyval(G.num, z) / np.polyval(G.den, z) for k, G in ((3, LAG), (1, MODE)))
    values *= 1 + 0.01 * sweep_rigs.scatter(np.random.default_rng(0), 300)
    plant = dp.DataPlant.from_response(angles / math.tau, values, 1, order=1)
    assert paths_at(plant, 0.8 / math.tau) == {(0, 0)}
    assert dp.l2_gain(plant, band=(0.1, 0.2)).interval[1] > abs(values[angles > 0.6]).max()
