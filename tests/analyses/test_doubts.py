"""Intervals and verdicts of doctored plants: with rivals, misleading, or with unexcited bands."""

import math
import pickle

import numpy as np
import pytest
from scipy import signal, stats

import dissipa as dp
import oracles
from checks import assert_close, doctored
from dissipa._cli.analysis import judge

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

INF, Z = math.inf, stats.norm.ppf(0.975)
LAG = signal.tf2ss([0.5], [1, -0.5])
PI = dp.tf([0.3, -0.1], [1, -1])


def gain_error(system, share):
    """One error, of this share of the gain."""
    A, B, C, D = system
    return share * np.block([[0 * A, 0 * B], [C, D]])[None]


def rival(system, handicap=0.0, share=0.01):
    return system, gain_error(system, share), handicap


@pytest.fixture
def make(paper_plant):
    def plant(system=LAG, rivals=(), bands=(), misleading=False):
        bands = np.reshape(bands, (-1, 2)).astype(float)
        return doctored(
            paper_plant,
            model=dp.ss(*system),
            exact=False,
            diagnostics=doctored(paper_plant.diagnostics, unexcited_bands=bands),
            _deviations=gain_error(system, 1e-3),
            _rivals=rivals,
            _misleading=misleading,
        )

    return plant


def sensitivity(system):
    return oracles.mixed_sensitivity(system, oracles.matrices(PI))


def peak_between(system, low, high):
    return np.abs(oracles.response(system, np.linspace(low, high, 20001))).max()


@pytest.mark.parametrize("horizon", [5, 40, INF])
@pytest.mark.parametrize("handicap", [0.0, 3.0])
def test_the_interval_includes_each_rival(make, horizon, handicap):
    above, below = signal.tf2ss([0.6, 0.1], [1, -0.5, 0.05]), oracles.static(0.5)
    found = dp.l2_gain(make(rivals=[rival(above, handicap), rival(below, handicap)]), horizon)
    reach = math.exp(0.01 * math.sqrt(Z**2 - handicap))
    assert_close(found.value, oracles.gain(LAG, horizon))
    expected = 0.5 / reach, oracles.gain(above, horizon) * reach
    np.testing.assert_allclose(found.interval, expected, rtol=1e-5)
    assert found.stable


def test_a_rival_counts_only_within_the_confidence(make):
    plant = make(rivals=[rival(signal.tf2ss([0.5], [1, -1.1]), handicap=4.0)])
    plain, strict = (dp.l2_gain(plant, INF, confidence=level) for level in (0.95, 0.99))
    assert (plain.stable, plain.interval) == (True, dp.l2_gain(make(), INF).interval)
    assert (strict.stable, strict.interval[1]) == (None, INF)
    assert "different structure" in strict.warnings[0]


def test_rivals_pass_through_every_loop(make):
    late = signal.tf2ss([0.5], [1, -0.5, 0, 0])
    plant = make(rivals=[rival(late, share=0)])
    wired = dp.interconnect([(plant, "u", "y"), (PI, "e", "u"), "e = r - y"], "r", "e")
    star = dp.lft(plant, [[0, 0, 1], [-1, 1, 0], [-1, 1, 0]], PI)
    nested = dp.interconnect([(dp.mixed_sensitivity(plant, PI), "a", "b")], "a", "b")
    for loop in (wired, star, nested, pickle.loads(pickle.dumps(wired))):
        assert_close(dp.l2_gain(loop, INF).interval[1], oracles.peak_gain(sensitivity(late)))


def test_one_plant_is_replaced_at_a_time_and_everywhere(make):
    first, second = (make(rivals=[rival(oracles.static(2.0), share=0)]) for _ in range(2))
    for other, high in ((first, 4), (second, 2)):
        chain = dp.interconnect([(first, "a", "b"), (other, "b", "c")], "a", "c")
        assert dp.l2_gain(chain, INF).interval[1] == pytest.approx(high, rel=0.005)


def test_a_rival_opens_a_verdict(make):
    plant = make(rivals=[rival(oracles.static(2.0))])
    verdicts = [dp.check_dissipativity(plant, dp.Supply.gain(g), INF).holds for g in (0.9, 1.5, 3)]
    assert verdicts == [False, None, True]


def test_a_rival_that_does_not_fit_is_refused(make):
    with pytest.raises(dp.ModelError, match="does not fit"):
        dp.l2_gain(make(rivals=[rival(oracles.static([[1.0, 2.0]]))]), 5)


def test_the_tuner_minds_the_rivals(make):
    strong, ws = signal.tf2ss([0.65], [1, -0.5]), dp.tf([0.5, -0.3], [1, -0.999])

    def on_rival(plant):
        K = oracles.matrices(dp.tune(plant, "pi", ws).controller)
        return oracles.peak_gain(oracles.mixed_sensitivity(strong, K, oracles.matrices(ws)))

    assert on_rival(make(rivals=[rival(strong)])) < 0.99 * on_rival(make())


@pytest.mark.parametrize("horizon", [10, INF])
def test_a_misleading_plant_supports_nothing(make, horizon):
    plant = make(misleading=True)
    for system in (plant, doctored(plant, _deviations=()), dp.mixed_sensitivity(plant, 9.0)):
        gain = dp.l2_gain(system, horizon)
        assert (gain.stable, gain.interval) == (None, (0, INF))
        assert judge(gain.value, gain.interval, gain.stable, 0.1, "loop").status == 3
        for limit in (0.1, 100):
            verdict = dp.check_dissipativity(system, dp.Supply.gain(limit), horizon)
            assert (verdict.holds, verdict.interval) == (None, (-INF, INF))
    assert dp.disk_margin(plant, PI).interval == (0, INF)


def with_mode(radius):
    """The lag, and a resonance at 2 rad/sample."""
    mode = [1, -2 * radius * math.cos(2), radius**2]
    return signal.tf2ss(np.polyadd(0.5 * np.array(mode), [0.1, -0.05]), np.polymul([1, -0.5], mode))


@pytest.mark.parametrize("radius", [0.995, 1.005])
def test_a_peak_in_an_unexcited_band_is_open(make, radius):
    system = with_mode(radius)
    plant, seen = make(system, bands=[1, np.pi]), peak_between(system, 0, 1)
    gain = dp.l2_gain(plant, INF)
    assert gain.value > 5 * seen
    assert gain.interval == (pytest.approx(seen * (1 - 1e-3 * Z), rel=1e-4), INF)
    assert gain.stable is (True if radius < 1 else None)
    assert "unexcited" in gain.warnings[0]
    verdicts = [dp.check_dissipativity(plant, dp.Supply.gain(g), INF).holds for g in (0.9, 2, 99)]
    assert verdicts == [False, None, None]
    assert dp.l2_gain(plant, 500).interval[0] < seen


def test_an_unstable_pole_that_the_record_shows_is_certain(make):
    assert dp.l2_gain(make(with_mode(1.005), bands=[2.5, np.pi]), INF).stable is False
    assert dp.l2_gain(make(signal.tf2ss([1], [1, -1.5]), bands=[0, 0.01]), INF).stable is False


def test_a_band_that_does_not_decide_costs_little(make):
    assert dp.l2_gain(make(bands=[1, np.pi]), INF).interval == dp.l2_gain(make(), INF).interval
    # The gain peaks at 0, but the edge of the band shows nearly all of it.
    low, high = dp.l2_gain(make(bands=[0, 0.1]), INF).interval
    assert low < peak_between(LAG, 0.1, np.pi) < 1 < high < 1.01
    # The sensitivity peaks at pi, where this controller leaves the plant no say.
    gain = dp.l2_gain(dp.mixed_sensitivity(make(bands=[1, np.pi]), 0.03), INF)
    assert gain.interval[0] <= 1.001 < gain.value < gain.interval[1] < 1.05
    assert (gain.stable, gain.warnings) == (True, ())


def test_nothing_excited(make):
    assert dp.l2_gain(make(bands=[[0, 2], [1, np.pi]]), INF).interval == (0, INF)


def test_a_passivity_index_in_an_unexcited_band(make):
    index = dp.passivity_index(make(bands=[0.5, np.pi]), INF)
    seen = oracles.response(LAG, 0.5).real.item()
    assert index.interval == (-INF, pytest.approx(seen, rel=0.005))


@pytest.mark.parametrize("zeros", [[1, -1, 0], [1, 1, 0], [1, 0, 1], [1, 2, 1]])
def test_the_output_index_with_a_zero_on_the_circle(zeros):
    for seed in range(6):
        u, noise = np.random.default_rng(seed).standard_normal((2, 600))
        plant = dp.DataPlant(u, signal.lfilter(zeros, [1, -0.5, 0.2], u) + 0.05 * noise)
        assert dp.passivity_index(plant, INF, "output").interval[1] > -INF


def test_a_zero_outside_the_circle_is_certain_only_beyond_the_noise(make):
    for zero, high in ((1.004, 1.0), (1.5, -INF)):
        plant = make(signal.tf2ss([1, -zero], [1, -0.5]))
        plant = doctored(plant, _deviations=np.array([[[0, 0], [1e-3, 0]]]))
        assert dp.passivity_index(plant, INF, "output").interval == (-INF, pytest.approx(high))
