"""mixed_sensitivity, lft and interconnect, and the internal stability of what they build."""

import math

import control
import numpy as np
import pytest

import dissipa as dp
import oracles
from checks import assert_close, assert_same_response
from dissipa import _core

RNG = np.random.default_rng(0)
G = oracles.random_system(RNG, 3, 2, 2, 0.6)
K = oracles.scaled(oracles.random_system(RNG, 2, 2, 2, 0.5), 0.05)
W = oracles.random_system(RNG, 1, 1, 1, 0.5)
RECORD = oracles.record(G, 300, RNG)
PAPER_GAIN = oracles.CASES["paper-siso"]["gain"]

pytestmark = pytest.mark.filterwarnings("ignore::dissipa.DataWarning")


@pytest.fixture(scope="module")
def plant():
    return dp.DataPlant(*RECORD, dt=0.1)


def assert_is_paper_loop(loop):
    for horizon in ("37", "inf"):
        result = dp.l2_gain(loop, float(horizon))
        assert_close(result.value, PAPER_GAIN[horizon])
        assert result.stable is True


@pytest.mark.parametrize("names", ["", "ws", "wu", "wt", "ws wt", "wu wt", "ws wu wt"])
def test_mixed_sensitivity_stacks_the_given_weights(plant, names):
    weights = {"ws": W, "wu": K, "wt": oracles.static(0.3)}
    given = {name: weights[name] for name in names.split()}
    loop = dp.mixed_sensitivity(plant, dp.ss(*K), **{n: dp.ss(*w) for n, w in given.items()})
    assert (loop.inputs, loop.outputs, loop.dt) == (2, 2 * max(len(given), 1), 0.1)
    assert loop.order == loop.model.order
    assert_same_response(loop.model, oracles.mixed_sensitivity(G, K, **given))


def test_lft_forms_of_the_paper(paper_plant):
    F = [[0, 0, 1], [-1, 1, 0], [-1, 1, 0]]
    assert_is_paper_loop(dp.lft(paper_plant, F, dp.tf([1, 0.3], [1, -1])))
    M = dp.tf([[[-1, -0.3], [1, 0.3]], [-1, 1]], [[[1, -1], [1, -1]], [1, 1]])
    assert_is_paper_loop(dp.lft(paper_plant, M))


def test_lft_against_python_control(plant):
    rng = np.random.default_rng(1)
    F = oracles.scaled(oracles.random_system(rng, 2, 2 + 1 + 2, 2 + 3 + 2, 0.5), 0.1)
    M = control.ss(*F, True).lft(control.ss(*K, True), 2, 2)
    # python-control closes the last channels, so those of the plant move to the end.
    A, B, C, D = oracles.matrices(M)
    turned = A, np.roll(B, -2, 1), np.roll(C, -2, 0), np.roll(D, (-2, -2), (0, 1))
    expected = oracles.matrices(control.ss(*turned, True).lft(control.ss(*G, True), 2, 2))
    assert_same_response(dp.lft(plant, dp.ss(*F), dp.ss(*K)).model, expected)
    assert_same_response(dp.lft(plant, M).model, expected)


def test_interconnect_with_vector_signals(plant):
    blocks = ["e = r - y", (plant, "u", "y"), (dp.ss(*K), "e", "u")]
    one = oracles.static(1)
    expected = oracles.mixed_sensitivity(G, K, ws=one, wu=one)
    assert_same_response(dp.interconnect(blocks, ["r"], ["e", "u"]).model, expected)
    swapped = dp.interconnect(blocks, ["r[1]", "r[0]"], "u[1]").model
    A, B, C, D = expected
    assert_same_response(swapped, (A, B[:, ::-1], C[3:], D[3:, ::-1]))


def test_interconnect_with_scalar_signals_and_weighted_sums(plant):
    blocks = [(plant, ["a", "b"], ["p", "q"]), "a = 2 * w", "b=-w+1e-1*w", "z = p - .5 * q"]
    A, B, C, D = G
    left, right = np.array([[1, -0.5]]), np.array([[2], [-0.9]])
    expected = A, B @ right, left @ C, left @ D @ right
    assert_same_response(dp.interconnect(blocks, "w", "z").model, expected)


def test_interconnect_takes_the_names_of_python_control(paper_plant):
    controller = control.tf([1, 0.3], [1, -1], True, inputs="e", outputs="u")
    junction = control.summing_junction(["r", "-y"], "e")
    assert_is_paper_loop(dp.interconnect([(paper_plant, "u", "y"), controller, junction], "r", "e"))


def test_indexed_names_of_python_control_join_a_vector_signal(plant):
    loop = dp.interconnect([control.ss(*K, True), (plant, "y", "z")], "u", "z")
    assert_same_response(loop.model, oracles.matrices(control.ss(*G, True) * control.ss(*K, True)))


def test_several_data_plants_and_a_loop_as_a_block(plant):
    controller = dp.DataPlant(*oracles.record(K, 300, np.random.default_rng(2)))
    inner = dp.mixed_sensitivity(plant, controller, wt=1)
    true_inner = oracles.mixed_sensitivity(G, K, wt=oracles.static(1))
    assert_same_response(
        dp.mixed_sensitivity(inner, dp.ss(*K)).model, oracles.mixed_sensitivity(true_inner, K)
    )
    loop = dp.interconnect([(inner, "r", "y"), (plant, "y", "z")], "r", "z")
    expected = control.ss(*G, True) * control.ss(*true_inner, True)
    assert_same_response(loop.model, oracles.matrices(expected))
    assert "2 data plants" in repr(loop)


@pytest.mark.parametrize(
    ("blocks", "inputs", "outputs", "message"),
    [
        ([(1, "x", "y")], "u", "y", "'x' in blocks.0. is unknown.*'y', 'u'"),
        ([(1, "u", "y")], "u", "z", "'z' in outputs is unknown"),
        ([(1, "u", "y")], "u", "y[1]", r"'y\[1\]' is unknown"),
        ([(1, "u", "y"), "y = u"], "u", "y", "'y' is driven twice"),
        ([(1, "u", "y"), (1, "u", "y[0]")], "u", "y", "driven twice"),
        ([(1, "u", "y")], ["u", "y"], "y", "driven twice"),
        ([(1, "u", "y")], ["u", "d"], "y", "'d' is not used"),
        ([(np.eye(2), "u", "y"), (1, "y", "z")], "u", "z", "need 1 channel, but 'y' has 2"),
        ([(np.eye(2), "u", "y"), (1, "v", "x"), "z = y + x"], ["u", "v"], "z", "'x' has 1"),
        ([(1, ["u", "v"], "y")], ["u", "v"], "y", "need 1 channel"),
        ([(np.eye(3), ["u", "v"], "y")], ["u", "v"], "y", "size of the signal 'u' open"),
        ([(1, "u[999999999]", "y")], "u", "y", str(_core.MAX_LOOP_CHANNELS)),
        *[([text], "u", "y", "Cannot read") for text in ("y", "y =", "y = u u", "y = u + 1")],
        ([dp.tf(1, [1, 0])], "u", "y", "no signal names"),
        ([(1, 0, "y")], "u", "y", "signal name"),
        ([(1, "u", "y")], [], "y", "signal name"),
        ([], "u", "y", "empty"),
        ("y = u", "u", "y", "not a list"),
    ],
)
def test_bad_wiring(blocks, inputs, outputs, message):
    with pytest.raises(dp.ModelError, match=message):
        dp.interconnect(blocks, inputs, outputs)


def test_ill_posed_loops_are_refused(paper_plant):
    for build in (
        lambda: dp.mixed_sensitivity(paper_plant, -1),
        lambda: dp.mixed_sensitivity(1e9, -1e-9),
        lambda: dp.lft(paper_plant, [[1, 1], [1, 0]]),
        lambda: dp.interconnect([(1, "e", "y"), "e = r + y"], "r", "y"),
    ):
        with pytest.raises(dp.ModelError, match="posed"):
            build()


def test_wrong_dimensions(plant):
    for build in (
        lambda: dp.mixed_sensitivity(plant, np.ones((1, 2))),
        lambda: dp.mixed_sensitivity(plant, np.ones((2, 3))),
        *[
            lambda name=name: dp.mixed_sensitivity(plant, dp.ss(*K), **{name: np.eye(3)})
            for name in ("ws", "wu", "wt")
        ],
        lambda: dp.lft(plant, np.zeros((2, 3))),
        lambda: dp.lft(plant, np.zeros((3, 2))),
        lambda: dp.lft(plant, np.zeros((4, 4)), dp.ss(*K)),
    ):
        with pytest.raises(dp.ModelError, match="input|output"):
            build()
    with pytest.raises(dp.ModelError, match=r"ws is a DataPlant.*\.model"):
        dp.mixed_sensitivity(plant, dp.ss(*K), ws=plant)


def test_clashing_sample_times(plant):
    slow = dp.ss(*K, dt=0.2)
    for build in (
        lambda: dp.mixed_sensitivity(plant, slow),
        lambda: dp.mixed_sensitivity(plant, dp.ss(*K), wt=control.ss(*W, 0.2)),
        lambda: dp.mixed_sensitivity(dp.mixed_sensitivity(plant, dp.ss(*K)), slow),
        lambda: dp.lft(plant, np.zeros((5, 5)), slow),
        lambda: dp.interconnect([(plant, "u", "y"), (slow, "y", "z")], "u", "z"),
    ):
        with pytest.raises(dp.ModelError, match=r"clash.*dt=0\.1.*dt=0\.2"):
            build()
    assert dp.mixed_sensitivity(plant, dp.ss(*K, dt=0.3 / 3)).dt == 0.1


@pytest.mark.parametrize(
    ("plant", "controller"),
    [
        (([1], [1, -1.2]), ([0.5, -0.6], [1, 0])),
        (([1, -1.5], [1, -0.5, 0]), ([0.3, 0], [1, -1.5])),
        (([1, -1], [1, -0.5, 0]), ([0.3, 0], [1, -1])),
    ],
    ids=["plant pole", "controller pole", "integrator"],
)
def test_a_hidden_unstable_cancellation_is_reported(plant, controller):
    plant, controller = dp.tf(*plant), dp.tf(*controller)
    wired = [(plant, "u", "y"), (controller, "e", "u"), "e = r - y"]
    for loop in (dp.mixed_sensitivity(plant, controller), dp.interconnect(wired, "r", "e")):
        result = dp.l2_gain(loop, 20)
        assert result.value < 5
        assert result.stable is False


def test_an_integrating_weight_is_excused_only_where_it_cancels(paper_plant):
    weight, integrating = dp.tf([1, 0], [1, -1]), dp.tf([1, 0.3], [1, -1])
    cancelled = dp.l2_gain(dp.mixed_sensitivity(paper_plant, integrating, ws=weight), math.inf)
    # ws S = z (z - 0.5) / ((z - 1)(z - 0.5) + (z + 0.3)(z + 0.5))
    reduced = control.ss(control.tf([1, -0.5, 0], [2, -0.7, 0.65], True))
    assert_close(cancelled.value, oracles.gain(oracles.matrices(reduced), math.inf))
    assert cancelled.stable is True
    assert dp.l2_gain(dp.mixed_sensitivity(paper_plant, 1, ws=weight), math.inf).value == math.inf
