"""What the plots draw, against direct formulas."""

import math
import pickle
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import linalg, signal

import dissipa as dp
import rigs

K = dp.tf([1, 0.3], [1, -1])
G = dp.tf([1, 0.5], [1, -0.5])


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.add_subplot()
    # Limits and ticks fail only when they are drawn.
    figure.draw_without_rendering()


def curves(ax):
    return {line.get_label(): tuple(map(np.asarray, line.get_data())) for line in ax.lines}


def test_gain_curve_with_its_limit(ax):
    assert dp.gain_curve(G, [20, 1, 5]).plot(ax, max_gain=4) is ax
    drawn = curves(ax)
    impulse = signal.lfilter([1, 0.5], [1, -0.5], np.eye(20)[0])
    gains = [linalg.norm(np.tril(linalg.toeplitz(impulse[:n])), 2) for n in (1, 5, 20)]
    np.testing.assert_allclose(drawn["gain"], [[1, 5, 20], gains])
    assert drawn["horizon inf: 3"][1][0] == pytest.approx(3)
    assert ax.get_ylim()[1] > drawn["max gain: 4"][1][0] == 4
    assert not ax.collections


def test_gain_curve_has_a_band_on_a_noisy_record(ax):
    u, noise = np.random.default_rng(0).standard_normal((2, 400, 1))
    curve = dp.gain_curve(dp.DataPlant(u, G.simulate(u) + 0.1 * noise), [2, 10])
    band = curve.plot(ax).collections[0].get_paths()[0].vertices
    assert set(band[:, 1]) == set(np.ravel(curve.intervals))


@pytest.mark.parametrize("horizons", [[1, 10, 1000, 1e6, math.inf], [math.inf], [1e6]])
def test_an_unstable_curve_says_so(ax, horizons):
    with pytest.warns(dp.DataWarning, match="unstable"):
        curve = dp.gain_curve(dp.tf([1], [1, -2]), horizons)
    curve.plot(ax)
    assert ax.get_title("right") == "unstable"
    assert "horizon inf: unbounded" in curves(ax)


def test_worst_case(ax):
    result = dp.l2_gain(dp.tf([1000, 500], [1, -0.5]), 30)
    w, z = pickle.loads(pickle.dumps(result.worst_case()))
    drawn = curves(result.plot(ax))
    np.testing.assert_allclose(drawn["w"][1], w[:, 0])
    np.testing.assert_allclose(1000 * drawn["z / 1000"][1], z[:, 0])
    np.testing.assert_allclose(z[:, 0], signal.lfilter([1000, 500], [1, -0.5], w[:, 0]))


def test_counterexample(ax):
    drawn = curves(dp.check_dissipativity(G, dp.Supply.gain(2), 30).plot(ax))
    assert linalg.norm(drawn["z"][1]) > 2 * linalg.norm(drawn["w"][1])


def test_singular_values(ax, paper_plant):
    paper_plant.diagnostics.plot(ax)
    kept, dropped, order = ax.lines
    assert (len(kept.get_ydata()), order.get_label()) == (1, "order 1")
    assert max(dropped.get_ydata()) < 1e-10 * kept.get_ydata()[0]


@pytest.mark.parametrize("pole", [0.9, 1.0, 1.3])
def test_prediction_despite_offsets_initial_state_and_instability(ax, pole):
    r = np.random.default_rng(0).standard_normal(600)
    y = signal.lfilter([0, 1], [1, 0.8 - pole], r)
    u, y = (r - 0.8 * y)[100:] + 3, 1e4 * (y[100:] - 7)
    drawn = curves(dp.DataPlant(u, y, dt=0.1).plot(ax))
    np.testing.assert_allclose(drawn["measured"], [0.1 * np.arange(500), y])
    np.testing.assert_allclose(drawn["predicted"][1], y, atol=1e-5 * y.std())


def test_the_prediction_does_not_follow_the_noise(ax):
    u, *noise = np.random.default_rng(0).standard_normal((3, 1000))
    y = np.outer(G.simulate(u), [1, -2])
    plant = dp.DataPlant(u, y + 0.3 * np.transpose(noise))
    assert np.std(curves(plant.plot(ax, output=1))["predicted"][1] - y[:, 1]) < 0.06


def test_a_plant_from_a_recorder_has_only_singular_values(ax):
    u = np.random.default_rng(0).standard_normal(300)
    recorder = dp.Recorder(1, 1, 10)
    recorder.push(u, G.simulate(u))
    with pytest.raises(dp.DataError, match="Recorder.*keeps no samples"):
        recorder.plant().plot(ax)
    assert "order 1" in curves(recorder.plant().diagnostics.plot(ax))


def test_magnitudes_against_inverse_weights(ax):
    ws = dp.tf([0.5, -0.4], [1, -1], dt=0.01)
    drawn = curves(dp.mixed_sensitivity(G, K, ws, 0.1, 0.2).plot(ax, max_gain=2))
    z = np.exp(2j * np.pi * 0.01 * drawn["S"][0])
    k, weight = (z + 0.3) / (z - 1), (0.5 * z - 0.4) / (z - 1)
    s = 1 / (1 + k * (z + 0.5) / (z - 0.5))
    stacked = linalg.norm([weight * s, 0.1 * k * s, 0.2 * (1 - s)], axis=0)
    expected = {"S": s, "K S": k * s, "T": 1 - s, "2 / ws": 2 / weight, "2 / wu": 20}
    for label, response in {**expected, "weighted": stacked}.items():
        np.testing.assert_allclose(drawn[label][1], np.abs(response), rtol=1e-8)
    assert not ax.get_title("right")


def test_the_magnitude_of_any_loop_finds_a_sharp_peak(ax):
    resonance = dp.tf([1], [1, -2 * 0.9999 * math.cos(1), 0.9999**2])
    loop = dp.interconnect([(resonance, "w", "z")], inputs="w", outputs="z")
    peak = 1 / ((1 - 0.9999**2) * math.sin(1))
    assert curves(loop.plot(ax))["w to z"][1].max() == pytest.approx(peak, rel=1e-3)


def test_without_axes_there_is_a_new_figure(paper_loop):
    plt.switch_backend("agg")
    assert paper_loop.plot().figure is not paper_loop.plot().figure
    plt.close("all")


def test_bad_arguments(ax, paper_plant, paper_loop):
    with pytest.raises(dp.ModelError, match="one matplotlib Axes"):
        paper_loop.plot([ax])
    with pytest.raises(dp.ModelError, match="max_gain"):
        paper_loop.plot(ax, max_gain=-1)
    with pytest.raises(dp.DataError, match="output is 1"):
        paper_plant.plot(ax, output=1)
    with pytest.raises(dp.ModelError, match="finite horizon"):
        dp.l2_gain(paper_loop, math.inf).plot(ax)


def test_the_error_without_matplotlib_names_the_extra(paper_loop, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"dissipa\[plot\]"):
        paper_loop.plot()


@pytest.fixture(scope="module")
def heater():
    rig = rigs.one_step(np.random.default_rng(0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dp.DataWarning)
        plant = dp.DataPlant(rig.u, rig.y, 1.0)
        return plant, dp.margins(plant, dp.pid(4, ti=120))


def open_loop(plant, hertz):
    z = np.exp(2j * np.pi * hertz)
    return plant.model.to_control()(z) * (4 + (z + 1) / (z - 1) / 60)


def labelled(ax, label):
    (artist,) = (a for a in [*ax.lines, *ax.collections] if a.get_label().startswith(label))
    return artist


def test_bode_and_nyquist_show_the_open_loop_and_the_limit(heater):
    plant, margins = heater
    upper = margins.plot(kind="bode", max_sensitivity=2)
    hertz, decibels = labelled(upper, "open loop").get_data()
    expected = open_loop(plant, hertz)
    shown = hertz < 0.4
    np.testing.assert_allclose(decibels[shown], 20 * np.log10(abs(expected[shown])), atol=1e-5)
    phase = labelled(upper.figure.axes[1], "open loop").get_ydata()
    np.testing.assert_allclose(phase[shown], np.degrees(np.unwrap(np.angle(expected)))[shown], 1e-6)
    assert len(labelled(upper, "95 % band").get_paths())
    ax = margins.plot(max_sensitivity=2)
    curve, circle = (labelled(ax, name).get_xydata() @ [1, 1j] for name in ("open loop", "limit"))
    np.testing.assert_allclose(abs(circle + 1), 0.5)
    assert 1 / np.nanmin(abs(curve + 1)) == pytest.approx(margins.peak_sensitivity, rel=1e-3)


def test_a_violation_of_three_per_cent_shows_and_the_legend_hides_nothing(heater):
    margins = heater[1]
    ax = margins.plot(kind="sensitivity", max_sensitivity=margins.peak_sensitivity / 1.03)
    assert labelled(ax, "S").get_ydata().max() == pytest.approx(margins.peak_sensitivity)
    assert ax.get_yscale() == "linear"
    assert ax.get_ylim()[1] < 1.3 * margins.peak_sensitivity
    assert labelled(ax, "above the limit")
    ax.figure.canvas.draw()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())


@pytest.mark.filterwarnings("ignore::dissipa.DataWarning")
def test_the_measured_response_lies_over_the_model_and_the_step_has_its_band(heater):
    plant = heater[0]
    hertz, decibels = labelled(dp.bode(plant), "measured").get_data()
    true = 0.7 / abs((2j * np.pi * hertz[:3] * 140 + 1) * (2j * np.pi * hertz[:3] * 20 + 1))
    np.testing.assert_allclose(decibels[:3], 20 * np.log10(true), atol=1)
    ax = dp.step_response(plant).plot()
    assert labelled(ax, "response").get_ydata()[-1] == pytest.approx(0.7, rel=0.02)
    assert labelled(ax, "95 % band")
