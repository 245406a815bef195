"""What the analyses make of a plant that its record contradicts. The records are simulated."""

import numpy as np
import pytest

import dissipa as dp
import service_rigs as service
from checks import assert_close, covers
from dissipa._base.notes import codes_of

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

LAG = dp.tf([0.3], [1, -0.9])
# A weak mode at 1.5 rad/sample, which order 1 leaves out.
TRUE = LAG + dp.tf([0.03, 0], [1, -2 * 0.98 * np.cos(1.5), 0.98**2])


def plant_of(model, **options):
    rng = np.random.default_rng(0)
    u = rng.standard_normal((4000, 1))
    return dp.DataPlant(u, model.simulate(u) + 0.02 * rng.standard_normal(u.shape), 1, **options)


@pytest.fixture(scope="module")
def plant():
    return plant_of(TRUE, order=1)


def peak_under(plant, K):
    return dp.l2_gain(dp.mixed_sensitivity(plant, K))


def decisive(result):
    return "figure_contradicted" in codes_of(result.warnings)


def test_a_figure_that_does_not_depend_on_the_band_keeps_its_verdict(plant):
    gain = dp.l2_gain(plant)
    assert "contradicted" in codes_of(gain.warnings)
    assert not decisive(gain)
    assert gain.stable
    for end in gain.interval:
        assert_close(end, dp.l2_gain(TRUE).value, 0.1)
    assert dp.check_dissipativity(plant, dp.Supply.gain(4)).holds
    assert dp.check_dissipativity(plant, dp.Supply.gain(2)).holds is False


def test_a_figure_that_does_covers_the_truth_and_gets_no_verdict(plant):
    peak, true = peak_under(plant, 0.8), peak_under(TRUE, 0.8)
    assert true.stable
    assert true.value > 1.2 * peak.value
    assert covers(peak.interval, true.value)
    assert decisive(peak)
    for limit in (1.001, 1000):
        supply = dp.Supply.gain(limit)
        assert dp.check_dissipativity(dp.mixed_sensitivity(plant, 0.8), supply).holds is None


def test_an_unstable_loop_is_not_called_stable(plant):
    K = dp.tf([2], [1, 0])
    assert not peak_under(TRUE, K).stable
    assert dp.mixed_sensitivity(plant.model, K).model.is_stable()
    assert peak_under(plant, K).stable is None


def test_neither_unstable_nor_advice_on_signs_comes_from_such_a_plant():
    late = service.lags(1, 5, delay=12)
    plant = plant_of(dp.tf(late.num, np.r_[late.den, np.zeros(12)]), order=1)
    for K in (dp.pid(0.3, ti=5), dp.pid(-1, ti=5), 50, -50):
        peak = peak_under(plant, K)
        assert peak.stable is not False
        assert not {"unstable", "wrong_sign"} & set(codes_of(peak.warnings))


def test_a_sound_plant_still_shows_an_unstable_loop():
    peak = peak_under(plant_of(TRUE), dp.pid(-0.1, ti=5))
    assert peak.stable is False
    assert "wrong_sign" in codes_of(peak.warnings)


def test_the_margins_cover_the_truth(plant):
    K = dp.tf([0.5], [1, 0])
    found, true = dp.margins(plant, K), dp.margins(TRUE, K)
    assert found.gain_margin > 2 * true.gain_margin
    for name in ("gain_margin", "phase_margin", "delay_margin"):
        assert covers(found.intervals[name], getattr(true, name)), name
    assert covers(dp.disk_margin(plant, K).interval, dp.disk_margin(TRUE, K).value)


def test_the_band_of_a_step_response_covers_the_truth(plant):
    found = dp.step_response(plant, 60)
    low, high = found.intervals["values"]
    true = dp.step_response(TRUE, 60).values
    assert decisive(found)
    assert ((low <= true) & (true <= high)).all()


def test_the_passivity_index_covers_the_truth(plant):
    index = dp.passivity_index(plant)
    assert covers(index.interval, dp.passivity_index(TRUE).value)
    assert dp.check_dissipativity(plant, dp.Supply.passivity()).holds is None


def test_plots_shade_the_band(plant):
    for ax in (
        dp.bode(plant),
        *(dp.margins(plant, 0.8).plot(kind=kind) for kind in ("bode", "sensitivity")),
    ):
        figure = np.ravel(ax)[0].figure
        spans = [
            patch.get_patch_transform().transform(patch.get_path().vertices)[:, 0]
            for each in figure.axes
            for patch in each.patches
            if patch.get_label() in ("contradicted by the record", "_more")
        ]
        assert any(span.min() < 1.5 / (2 * np.pi) < span.max() for span in spans)
