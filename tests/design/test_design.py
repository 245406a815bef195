"""Margins, tuning and the limit of tracking, judged on the true plant by other tools."""

import json
import math
import pickle
import re

import control
import cvxpy as cp
import numpy as np
import pytest

import dissipa as dp
import oracles
from checks import assert_close, assert_covers, assert_same_response, covers
from dissipa._cli import main
from dissipa._models.expression import parse_model

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")

SLOW = ([[0.999]], [[1.0]], [[0.02]], [[0.5]])  # A weight that asks for tracking.


def parts(name):
    case = oracles.CASES[name]
    return dp.DataPlant(*oracles.case_record(case)), oracles.case_systems(case)


def true_gain(systems, controller, horizon=math.inf):
    loop = oracles.mixed_sensitivity(**{**systems, "controller": oracles.matrices(controller)})
    assert oracles.spectral_radius(loop) < 1
    return oracles.gain(loop, horizon)


def tuned(plant, systems, structure, **options):
    weights = {name: dp.ss(*systems[name]) for name in ("ws", "wt") if name in systems}
    return dp.tune(plant, structure, **weights, **options)


@pytest.mark.parametrize("name", ["paper-siso", "fourth-order", "unstable-plant", "paper-two-mass"])
def test_disk_margin_of_one_loop(name):
    plant, systems = parts(name)
    margin = dp.disk_margin(plant, dp.ss(*systems["controller"]))
    L = control.ss(*systems["plant"], 1) * control.ss(*systems["controller"], 1)
    size, decibels, degrees = control.disk_margins(L, np.linspace(1e-4, np.pi, 3000))
    assert_close(margin.value, size, 1e-4)
    assert_close(20 * math.log10(margin.gain_margin), decibels, 1e-3)
    assert_close(margin.phase_margin, degrees, 1e-4)


def test_disk_margin_of_a_noisy_mimo_loop():
    case = oracles.CASES["mimo-loop"]
    systems = oracles.case_systems(case)
    A, B, C, D = oracles.mixed_sensitivity(systems["plant"], systems["controller"])
    true = 1 / oracles.gain((A, B, C, D - np.eye(2) / 2), math.inf)
    plant = dp.DataPlant(*oracles.noisy_record(case, "white", 0))
    margin = pickle.loads(pickle.dumps(dp.disk_margin(plant, dp.ss(*systems["controller"]))))
    low, high = margin.interval
    assert 0.8 * true < low < true < high < 1.2 * true
    assert margin.phase_margin_interval[0] < margin.phase_margin < margin.phase_margin_interval[1]


def test_an_unstable_loop_has_no_margin():
    margin = dp.disk_margin(dp.tf([1], [1, -0.5]), 5)
    assert (margin.value, margin.stable, margin.gain_margin, margin.phase_margin) == (
        0,
        False,
        1,
        0,
    )


@pytest.mark.parametrize(("structure", "bound"), [("pi", 0.9996), ("pid", 0.9996), (6, 0.995)])
def test_tuning_the_two_mass_loop(structure, bound):
    plant, systems = parts("paper-two-mass")
    result = tuned(plant, systems, structure)
    assert true_gain(systems, result.controller) <= bound
    assert_close(result.gain.value, true_gain(systems, result.controller))


@pytest.mark.parametrize("structure", ["pi", 0])
def test_an_unstable_plant_is_stabilised_from_nothing(structure):
    plant, systems = parts("unstable-plant")
    given = oracles.CASES["unstable-plant"]["gain"]["inf"]
    assert true_gain(systems, tuned(plant, systems, structure).controller) <= given


def test_a_start_is_improved_at_a_finite_horizon():
    plant, systems = parts("mimo-loop")
    result = tuned(plant, systems, dp.ss(*systems["controller"]), horizon=37)
    assert true_gain(systems, result.controller, 37) < oracles.CASES["mimo-loop"]["gain"]["37"]
    written = parse_model(result.expression)
    assert_same_response(written, oracles.matrices(result.controller))


def test_tuning_depends_on_neither_units_nor_threads():
    plant = oracles.case_systems(oracles.CASES["fourth-order"])["plant"]
    one = dp.tune(dp.ss(*plant), "pi", ws=dp.ss(*SLOW), threads=1)
    assert dp.tune(dp.ss(*plant), "pi", ws=dp.ss(*SLOW), threads=3).expression == one.expression
    tiny = dp.tune(dp.ss(*oracles.scaled(plant, 1e-9)), "pi", ws=dp.ss(*SLOW))
    assert_close(tiny.gain.value, one.gain.value, 1e-4)


def test_a_controller_from_a_noisy_record_holds_on_the_true_plant():
    case = oracles.CASES["fourth-order"]
    systems = {"plant": oracles.case_systems(case)["plant"], "ws": tuple(map(np.array, SLOW))}
    hits = []
    for seed in range(40):
        result = tuned(dp.DataPlant(*oracles.noisy_record(case, "white", seed)), systems, "pi")
        low, high = result.gain.interval
        assert high < 1.1 * low
        hits.append(covers((low, high), true_gain(systems, result.controller)))
    assert_covers(hits)


@pytest.mark.parametrize(
    ("plant", "structure", "options", "words"),
    [
        (dp.tf([1, -1], [1, -0.5]), "pi", {}, "no stabilising"),
        (dp.tf([1], [1, -0.5]), 0, {"ws": dp.tf([1], [1, -1])}, "finite gain"),
        (1, "lead", {}, "structure"),
        (1, 100, {}, "limits"),
        (1, np.eye(2), {}, "controller"),
        (1, "pi", {"seed": -1}, "seed"),
    ],
)
def test_tuning_refusals(plant, structure, options, words):
    with pytest.raises(dp.ModelError, match=words):
        dp.tune(plant, structure, **options)


def test_what_the_command_prints_can_be_used(tmp_path, capsys):
    np.savetxt(tmp_path / "run.txt", np.hstack(oracles.case_record(oracles.CASES["fourth-order"])))
    common = [str(tmp_path / "run.txt"), "--inputs", "1", "--outputs", "2", "--json"]
    common += ["--ws", "0.5 + 0.02/(z - 0.999)"]
    assert main(["tune", *common, "--structure", "pid"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert main(["analyze", *common, "--controller", found["controller"]]) == 0
    again = json.loads(capsys.readouterr().out)
    assert_close(again["gain"], found["gain"])
    assert_close(again["disk_margin"]["value"], found["disk_margin"]["value"])

    (equation,) = found["difference_equations"]
    terms = re.findall(r"([-+]?) ?(?:([\d.e-]+)\*)?([ue])\[k-?(\d*)\]", equation.split("= ")[1])
    signals = {"e": np.r_[0, 0, 1, np.zeros(9)], "u": np.zeros(12)}
    for k in range(2, 12):
        signals["u"][k] = sum(
            float(sign + (size or "1")) * signals[name][k - int(lag or 0)]
            for sign, size, name, lag in terms
        )
    expected = oracles.simulate([np.array(found[name]) for name in "ABCD"], signals["e"])
    np.testing.assert_allclose(signals["u"], expected[:, 0], atol=1e-10)


@pytest.mark.parametrize(
    ("name", "amplitude", "rate"),
    [
        ("paper-siso", 0.25, 0.02),
        ("fourth-order", 0.7, 0.1),
        ("paper-two-mass", 2500, 300),
        ("mimo-loop", 0.2, 0.05),
        ("integrator-plant", 0.5, None),
    ],
)
def test_best_tracking_matches_the_dense_problem(name, amplitude, rate):
    plant, systems = parts(name)
    reference = np.tile(np.sign(np.sin(np.arange(100) / 9 - 1))[:, None], plant.outputs)
    u = cp.Variable((100, plant.inputs))
    limits = [cp.abs(u) <= 1]
    if rate:
        limits += [cp.abs(u[0]) <= rate / amplitude, cp.abs(cp.diff(u)) <= rate / amplitude]
    y = amplitude * oracles.convolution(systems["plant"], 100) @ cp.vec(u, order="C")
    least = cp.Problem(cp.Minimize(cp.norm(y - reference.ravel())), limits).solve("CLARABEL")

    result = dp.best_tracking(plant, reference, amplitude=amplitude, rate=rate)
    assert_close(result.value, least, 1e-4)
    assert_close(
        np.linalg.norm(oracles.simulate(systems["plant"], result.u) - reference), least, 1e-4
    )
    assert np.abs(np.diff(result.u, axis=0, prepend=0)).max() <= (rate or math.inf) * (1 + 1e-4)


def test_best_tracking_beside_a_controller():
    from matplotlib.figure import Figure

    plant, systems = parts("fourth-order")
    controller = dp.ss(*systems["controller"])
    result = dp.best_tracking(plant, np.ones(80), lower=0, upper=0.01, controller=controller)
    error = oracles.simulate(oracles.case_truth(oracles.CASES["fourth-order"]), np.ones(80))
    assert_close(result.controller_error, np.linalg.norm(error))
    assert any("saturate" in text for text in result.warnings)
    _, best, theirs = pickle.loads(pickle.dumps(result)).plot(Figure().subplots()).lines
    np.testing.assert_array_equal(best.get_ydata(), result.y[:, 0])
    np.testing.assert_allclose(theirs.get_ydata(), 1 - error[:, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("reference", "limits", "words"),
    [
        (np.ones(9), {"amplitude": -1}, "infeasible"),
        (np.ones(9), {"lower": 1, "rate": 0.1}, "infeasible"),
        (np.ones(9), {"rate": [1, 2]}, "rate"),
        (np.ones((9, 2)), {}, "channel"),
        (np.r_[1, math.nan], {}, "row 1"),
        (np.ones(10**6), {}, "limit"),
    ],
)
def test_tracking_refusals(paper_plant, reference, limits, words):
    with pytest.raises(ValueError, match=words):
        dp.best_tracking(paper_plant, reference, **limits)
