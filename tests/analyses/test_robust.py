"""Loops with sectors and uncertain blocks, and structured disk margins."""

import math
import pickle

import control as ct
import numpy as np
import pytest

import dissipa as dp
import oracles
import rigs
import robust_oracle
from checks import assert_covers, covers

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")


def saturating(plant=rigs.RESONANT, sector=(0.5, 1), gain=1):
    return robust_oracle.wired(plant, gain * rigs.PI, [sector])


def test_the_resonant_plant_with_a_saturation():
    result = pickle.loads(pickle.dumps(dp.l2_gain(saturating())))
    linear = max(rigs.peak(rigs.Rig(0, 0, k * rigs.RESONANT, rigs.PI)) for k in (0.5, 0.75, 1))
    assert result.value == pytest.approx(
        robust_oracle.lmi_bound(rigs.RESONANT, rigs.PI, [(0.5, 1)]), 1e-5
    )
    assert result.linear_member.value == pytest.approx(linear)
    assert (result.is_bound, result.stable, result.linear_member.is_bound) == (True, True, False)
    assert "at most 1.47202" in repr(result)
    assert "1.40634" in repr(result)
    verdicts = [dp.check_dissipativity(saturating(), dp.Supply.gain(g)) for g in (1.48, 1.44, 1.4)]
    assert [verdict.holds for verdict in verdicts] == [True, None, False]
    assert verdicts[0].margin == pytest.approx(1.48**2 - result.value**2, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_random_loops_against_the_lmi_and_a_simulation(seed):
    rng = np.random.default_rng(seed)
    G, K, sectors = robust_oracle.random_loop(rng, 1 + seed % 3)
    loop = robust_oracle.wired(G, K, sectors)
    for horizon in (4, math.inf):
        result = dp.l2_gain(loop, horizon)
        assert result.value == pytest.approx(robust_oracle.lmi_bound(G, K, sectors, horizon), 1e-4)
        assert result.linear_member.value <= result.value
    result = dp.l2_gain(loop, 60)
    w = result.worst_case().w
    for level in (0.01, 0.1, 1e3):
        gains = [
            robust_oracle.simulated_gain(G, K, f, w)
            for f in robust_oracle.nonlinearities(sectors, level)
        ]
        assert max(gains) <= result.value * (1 + 1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_no_bound_depends_on_units(unit):
    loop = robust_oracle.wired(unit * rigs.RESONANT, rigs.PI * (1 / unit), [(0.5, 1)])
    scaled = dp.interconnect([(loop, "r", "e"), (unit, "e", "z")], "r", "z")
    assert dp.l2_gain(scaled).value == pytest.approx(1.47203 * unit, rel=1e-5)


def test_a_loop_with_an_unknown_block_can_be_a_plant():
    plant = dp.interconnect([(dp.Sector(0.5, 1), "c", "u"), (rigs.RESONANT, "u", "y")], "c", "y")
    assert dp.l2_gain(plant).value == pytest.approx(ct.norm(rigs.RESONANT, "inf"), rel=1e-5)
    assert dp.l2_gain(dp.mixed_sensitivity(plant, rigs.PI)).value == pytest.approx(1.47203, 1e-5)
    assert dp.l2_gain(saturating(sector=(1, 1))).value == pytest.approx(1.40635, 1e-5)


@pytest.mark.parametrize("size", [1, 2])
def test_an_uncertain_block_and_its_worst_all_pass(size):
    def loop(bound):
        blocks = [(np.eye(size) * dp.tf([0.1, 0.08], [1, -1.5, 0.7]), "u", "y"), "e = r - y"]
        blocks += [([dp.tf([0.3, -0.2], [1, -1])] * size, "e", "c"), "u = c + p"]
        return dp.interconnect([*blocks, (dp.Uncertain(bound, size), "c", "p")], "r", "e")

    L = (rigs.RESONANT * rigs.PI)(np.exp(1j * np.linspace(1e-4, math.pi, 20000)))
    result = dp.l2_gain(loop(0.3))
    assert result.linear_member.value == pytest.approx(max(1 / (abs(1 + L) - 0.3 * abs(L))), 0.01)
    assert result.linear_member.value < result.value < 1.3 * result.linear_member.value
    critical = min(abs(1 + L) / abs(L))
    assert [dp.l2_gain(loop(k * critical)).stable for k in (0.98, 1.1)] == [True, False]
    assert dp.l2_gain(loop(1.1 * critical)).value == math.inf


def test_what_is_neither_proved_nor_refuted_is_open():
    blocks = [(dp.Sector(0, 150), "e", "u"), (rigs.tf([1, 0, 0], [1, -1.7, 0.9]) * 0.01, "u", "y")]
    loop = dp.interconnect([*blocks, "e = r - y"], "r", "e")
    result = dp.l2_gain(loop)
    assert (result.value, result.stable) == (math.inf, None)
    assert math.isfinite(result.linear_member.value)
    assert "do not prove" in result.warnings[-1]
    assert dp.l2_gain(loop, 20).stable is None
    assert dp.check_dissipativity(loop, dp.Supply.gain(1e3)).holds is None


def test_passivity_of_a_sector_in_parallel():
    def loop(low):
        blocks = [(dp.Sector(low, 2), "w", "p"), (dp.tf([1, 0], [1, -0.5]), "w", "y"), "z = y + p"]
        return dp.interconnect(blocks, "w", "z")

    assert dp.check_dissipativity(loop(0), dp.Supply.passivity()).margin == pytest.approx(
        2 / 3, 1e-5
    )
    failing = dp.check_dissipativity(loop(-1), dp.Supply.passivity(), 30)
    w, z = failing.counterexample()
    assert failing.holds is False
    assert np.sum(w * z) < -0.3


def noisy_loop(seed):
    u, noise = np.random.default_rng(seed).standard_normal((2, 2000, 1))
    return saturating(dp.DataPlant(u, rigs.run(rigs.RESONANT, u) + 0.1 * noise))


def test_the_intervals_of_a_noisy_plant_cover():
    assert_covers(covers(dp.l2_gain(noisy_loop(seed)).interval, 1.47203) for seed in range(40))


def test_a_noisy_plant_keeps_its_interval():
    loop = noisy_loop(0)
    result = dp.l2_gain(loop)
    low, high = result.interval
    assert low < result.value < high < low + 0.1
    assert result.value == pytest.approx(1.47203, rel=0.01)
    assert result.linear_member.interval[1] < high
    gains = (1.01 * high, result.value, 0.99 * result.linear_member.interval[0])
    assert [dp.check_dissipativity(loop, dp.Supply.gain(g)).holds for g in gains] == [
        True,
        None,
        False,
    ]


@pytest.mark.parametrize(
    "call",
    [
        lambda loop: loop.model,
        lambda loop: loop.plot(),
        lambda loop: dp.l2_gain(loop, band=(0, 1)),
        lambda loop: dp.l2_gain(loop, 5, "nullspace"),
        lambda loop: dp.gain_curve(loop, [1]),
        lambda loop: dp.check_dissipativity(loop, dp.Supply.gain(1)).violations,
        lambda loop: dp.margins(loop, 0.1),
        lambda loop: dp.disk_margin(loop, 0.1),
        lambda loop: dp.tune(loop, "pi", ws=1),
        lambda loop: dp.constraints(loop, 5),
        lambda loop: dp.best_tracking(loop, np.ones(5)),
        lambda loop: dp.dissipativity_constraints(loop, 1, 0, -1),
        lambda _: dp.mixed_sensitivity(rigs.RESONANT, dp.Sector(0, 1)),
        dp.passivity_index,
        dp.step_response,
        dp.tightest_cone,
        dp.passivity_tradeoff,
        dp.bode,
    ],
)
def test_whatever_needs_one_linear_system_refuses(call):
    with pytest.raises(dp.ModelError, match="Sector"):
        call(saturating())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dp.Sector(1, 0), "lower end first"),
        (lambda: dp.Sector(0, math.inf), "finite"),
        (lambda: dp.Uncertain(-1), "from 0 up"),
        (lambda: dp.Uncertain(1, 0), "size"),
        (
            lambda: dp.interconnect([(dp.Uncertain(1, 2), "w", "p"), (1, "p", "z")], "w", "z"),
            "channel",
        ),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(dp.ModelError, match=message):
        call()


@pytest.mark.parametrize("size", [2, 3, 4])
def test_structured_disk_margins(size):
    rng = np.random.default_rng(size)
    G, K, _ = robust_oracle.random_loop(rng, size)
    omega = np.linspace(0, math.pi, 1500)
    units = np.diag(10.0 ** np.linspace(0, 5, size))
    other = (ct.ss([], [], [], units, True) * G, K * ct.ss([], [], [], np.linalg.inv(units), True))
    for at, L in (("output", G * K), ("input", K * G)):
        half = ct.feedback(ct.ss([], [], [], np.eye(size), True), L) - np.eye(size) / 2
        full, diagonal, each = (
            dp.disk_margin(G, K, at, name) for name in ("full", "diagonal", "each")
        )
        assert 1 / full.value == pytest.approx(oracles.gain(oracles.matrices(half), math.inf), 1e-6)
        loops = [1 / oracles.gain(oracles.matrices(half[k, k]), math.inf) for k in range(size)]
        assert [loop.value for loop in each.loops] == pytest.approx(loops, rel=1e-6)
        assert full.value < diagonal.value < each.value == pytest.approx(min(loops), rel=1e-6)
        for name, margin in (("diagonal", diagonal), ("each", each)):
            assert dp.disk_margin(*other, at, name).value == pytest.approx(margin.value, rel=1e-4)
        if ct.exception.slycot_check():
            assert diagonal.value == pytest.approx(ct.disk_margins(L, omega)[0], rel=1e-3)


@pytest.mark.parametrize("kp", [0.5, 1.1, 1.2])
@pytest.mark.parametrize("horizon", [10**12, math.inf])
def test_a_sector_that_can_open_an_integrating_loop_has_no_false_bound(kp, horizon):
    # Winding up for N samples and then closing the loop gives a gain of about 0.19 sqrt(N).
    plant, K = rigs.tf([0.2], [1, -0.9, 0]), rigs.tf([kp, 0.1 - kp], [1, -1])
    loop = robust_oracle.wired(plant, K, [(0, 1)])
    result = dp.l2_gain(loop, horizon)
    assert (result.value > 1e5, result.stable) == (True, False)
    if horizon == math.inf:
        assert result.linear_member.stable is False
        assert not dp.check_dissipativity(loop, dp.Supply.gain(1e8))


@pytest.mark.parametrize("ends", [(0.25, 1), (0.3, 2.75)])
def test_a_sector_that_ends_on_the_edge_of_stability_is_not_stable(ends):
    loop = robust_oracle.wired(rigs.tf([1], [1, -1.2]), rigs.tf([0.8], [1]), [ends])
    assert [dp.l2_gain(loop, horizon).stable for horizon in (20, math.inf)] == [False, False]


def test_blocks_in_series_multiply_their_gains():
    blocks = [(dp.Sector(0, 1), "r", "a"), (dp.Sector(0, 2), "a", "b"), (dp.Uncertain(3), "b", "z")]
    assert dp.l2_gain(dp.interconnect(blocks, "r", "z")).value == pytest.approx(6, 1e-3)
