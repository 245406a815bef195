"""Continuous models, their algebra and their discretisation, against SciPy and the formulas."""

import math
import pickle

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import dissipa as dp
import oracles

HERTZ = np.geomspace(1e-3, 30, 25)
S = 2j * math.pi * HERTZ
PLANT = dp.tf([0.01], [1, -0.98], 0.01)


def scalar(model, frequencies=HERTZ):
    return model.response(frequencies)[:, 0, 0]


def dense(A, B, C, D, points):
    return np.array([C @ np.linalg.solve(p * np.eye(len(A)) - A, B) + D for p in points])


def mode(hertz, damping):
    return (S / (math.tau * hertz)) ** 2 + 2 * damping * S / (math.tau * hertz) + 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pid(4, ti=120)", 4 * (1 + 1 / (120 * S))),
        ("PID(2, 3, 0.5, filter_time=0.1)", 2 + 3 / S + 0.5 * S / (0.1 * S + 1)),
        ("pid(-2, ti=5, td=1) lowpass(3)", -2 * (1 + 1 / (5 * S) + S) / (S / (math.tau * 3) + 1)),
        ("pid(0, ki=1/4)", 0.25 / S),
        ("notch(4.2, 0.02, 0.5)", mode(4.2, 0.02) / mode(4.2, 0.5)),
        ("lowpass(2, damping=0.7)^2", mode(2, 0.7) ** -2),
        ("3 lead(1, 9)", 3 * (S / math.tau + 1) / (S / (9 * math.tau) + 1)),
        ("exp(-0.3s)/(2s + 1)", np.exp(-0.3 * S) / (2 * S + 1)),
        ("(1 - 0.5exp(-s))/(s + 2*pi)", (1 - 0.5 * np.exp(-S)) / (S + math.tau)),
        ("1/(1000s + 1)^6", (1000 * S + 1) ** -6),
        ("(s + 1)/s^3", (S + 1) / S**3),
    ],
)
def test_expressions_in_s(text, expected):
    model = dp.parse_model(text)
    assert model.dt == 0
    assert_allclose(scalar(model), expected, rtol=1e-9)
    assert_allclose(scalar(pickle.loads(pickle.dumps(model))), expected, rtol=1e-9)


def test_a_matrix_has_a_delay_for_each_entry_and_shares_its_integrators():
    model = dp.parse_model("[exp(-s)/s, 2exp(-3s)/s; 0, 1/(s + 1)]")
    expected = [[np.exp(-S) / S, 2 * np.exp(-3 * S) / S], [0 * S, 1 / (S + 1)]]
    assert model.order == 2
    assert_allclose(model.response(HERTZ), np.transpose(expected, (2, 0, 1)), atol=1e-10)


@pytest.mark.parametrize(
    "model",
    [
        dp.tf([2, 4], [1, 2, 5, 0], 0),
        dp.zpk([-2], [0, -1 + 2j, -1 - 2j], 2, 0),
        dp.ss(*signal.tf2ss([2, 4], [1, 2, 5, 0]), dt=0),
    ],
)
def test_the_forms_agree(model):
    assert_allclose(scalar(model), (2 * S + 4) / (S * (S**2 + 2 * S + 5)), rtol=1e-10)
    assert_allclose(np.sort_complex(model.poles().round(9)), [-1 - 2j, -1 + 2j, 0])
    ((num,),), ((den,),) = model.transfer_matrix()
    assert_allclose([*num[-2:], *den], [2, 4, 1, 2, 5, 0], atol=1e-9)
    assert (model.is_stable(), model.is_controllable()) == (False, True)
    assert_allclose(model.to_control()(S), scalar(model), rtol=1e-9)


@pytest.mark.parametrize("rate", [1e-6, 1, 1e6])
def test_stability_is_that_of_the_half_plane(rate):
    assert dp.zpk([], [-3 * rate, -1e-4 * rate], 1, 0).is_stable()
    assert not dp.zpk([], [-3 * rate, 1e-4 * rate], 1, 0).is_stable()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("method", "theirs"),
    [("tustin", "bilinear"), ("zoh", "zoh"), ("euler", "euler"), ("backward", "backward_diff")],
)
def test_discretize_against_scipy(method, theirs, seed):
    rng = np.random.default_rng(seed)
    system = [rng.standard_normal(shape) for shape in ((4, 4), (4, 2), (3, 4), (3, 2))]
    dt, angles = 10.0 ** rng.uniform(-3, 0.3), np.geomspace(1e-3, 3, 9)
    expected = dense(*signal.cont2discrete(system, dt, theirs)[:4], np.exp(1j * angles))
    found = dp.ss(*system, dt=0).discretize(dt, method)
    assert found.dt == dt
    assert_allclose(found.response(angles / (math.tau * dt)), expected, rtol=1e-7)


def test_prewarping_keeps_a_notch():
    notch = dp.parse_model("notch(420, 0.02, 0.5)")
    assert_allclose(scalar(notch.discretize(2e-4, prewarp=420), 420), 0.04, atol=1e-10)


@pytest.mark.parametrize("delay", [0.3, 0.03, 0.37])
def test_the_hold_is_exact_for_any_delay(delay):
    model = dp.parse_model(f"(s + 3)exp(-{delay}s)/(s + 1)").discretize(0.1, "zoh")
    since = 0.1 * np.arange(30) - delay
    expected = np.where(since > -1e-9, 3 - 2 * np.exp(-since), 0)
    assert_allclose(model.simulate(np.ones(30))[:, 0], expected, atol=1e-12)


@pytest.mark.parametrize("delay", [0.3, 0.03, 0.32, 0.38])
def test_tustin_keeps_a_delays_gain_and_its_low_frequency_phase(delay):
    model = dp.parse_model(f"exp(-{delay}s)").discretize(0.1)
    assert_allclose(abs(scalar(model, [0.1, 2, 4.9])), 1)
    assert_allclose(np.angle(scalar(model, 0.01)), -math.tau * 0.01 * delay, rtol=1e-4)


def test_algebra():
    a, b = dp.pid(2, ti=3), dp.parse_model("lead(1, 5) exp(-0.1s)")
    x, y = scalar(a), scalar(b)
    for model, expected in [
        (a * b, x * y),
        (a + b, x + y),
        (1 - b / 4, 1 - y / 4),
        (np.float64(2) * -a - 1, -2 * x - 1),
        ((1 - b) * a, (1 - y) * x),
        (a * (1 - b), (1 - y) * x),
        (a * control.tf(1, [1, 1]), x / (S + 1)),
        (a + signal.lti([1], [1, 1]), x + 1 / (S + 1)),
    ]:
        assert_allclose(scalar(model), expected, rtol=1e-9)
    mixing = np.array([[1.0, 2, 0], [0, 3, 1]])
    for model in (mixing * a, a * mixing):
        assert model.order == 2
        assert_allclose(model.response(HERTZ), x[:, None, None] * mixing, rtol=1e-9)


def test_a_product_of_matrices_keeps_its_order():
    rng = np.random.default_rng(0)
    first, second = (
        dp.ss(0.3 * rng.standard_normal((2, 2)), *rng.standard_normal((3, 2, 2))) for _ in "12"
    )
    points = np.exp(1j * HERTZ)
    left, right = (dense(m.A, m.B, m.C, m.D, points) for m in (first, second))
    assert_allclose((first * second).response(HERTZ), left @ right, rtol=1e-9)


@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_sum_has_a_shared_integrator_once(dt):
    terms = [dp.pid(1, ki=2), dp.parse_model("3/(s(s + 5))")]
    first, second = (term.discretize(dt) if dt else term for term in terms)
    assert (first + second).order == 2
    assert_allclose(scalar(first + second), scalar(first) + scalar(second), rtol=1e-9)
    assert dp.l2_gain(dp.mixed_sensitivity(PLANT, first + second)).stable


@pytest.mark.parametrize(
    "K",
    [
        dp.pid(2, ti=0.5),
        control.tf([2, 4], [1, 0]),
        control.ss(0, 1, 4, 2),
        signal.lti([2, 4], [1, 0]),
        signal.lti([-2], [0], 2),
    ],
)
def test_a_loop_discretises_its_controller_and_weights_and_says_so(K):
    weight = control.tf([0.5, 1], [1, 0.01])
    G = control.tf([0.01], [1, -0.98], 0.01)
    sampled = [control.c2d(m, 0.01, "tustin") for m in (control.tf([2, 4], [1, 0]), weight)]
    closed = control.ss(sampled[1]) * control.feedback(1, control.ss(G * sampled[0]))
    blocks = [(PLANT, "u", "y"), (K, "e", "u"), (weight, "e", "z"), "e = r - y"]
    for loop in (dp.mixed_sensitivity(PLANT, K, ws=weight), dp.interconnect(blocks, "r", "z")):
        result = dp.l2_gain(loop)
        assert result.value == pytest.approx(oracles.gain(oracles.matrices(closed), math.inf))
        assert ["Tustin's method at 0.01 s" in text for text in result.assumptions] == [True] * 2
    assert "Tustin" in dp.disk_margin(PLANT, K).assumptions[0]


def test_a_list_is_a_diagonal_controller():
    plant = dp.ss(0.9 * np.eye(2), np.eye(2), [[0.1, 0.02], [0, 0.1]], 0, 0.1)
    listed = dp.mixed_sensitivity(plant, [dp.parse_model("pid(1, ki=2) exp(-0.1s)"), 0.5])
    written = dp.parse_model("diag((1.1z - 0.9)/(z(z - 1)), 0.5)")
    assert_allclose(
        listed.model.response(HERTZ[:20]),
        dp.mixed_sensitivity(plant, written).model.response(HERTZ[:20]),
        atol=1e-10,
    )


def test_a_notch_that_tustin_moves_is_named():
    (note,) = dp.mixed_sensitivity(PLANT, dp.parse_model("notch(20, 0.02, 0.5)")).assumptions
    assert f"20 Hz to {math.atan(0.2 * math.pi) / (0.01 * math.pi):.4g} Hz" in note


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dp.pid(1, td=2), "ideal derivative.*filter_time"),
        (lambda: dp.tf([1, 0], [1], 0), "ideal derivative"),
        (lambda: dp.zpk([0], [], 1, 0), "ideal derivative"),
        (lambda: dp.pid(1, ki=2, ti=3), "not both"),
        (lambda: dp.pid(1, ti=0), "ti is zero"),
        (lambda: dp.pid(0, ti=1), "ki and kd"),
        (lambda: dp.pid(math.nan), "kp"),
        (lambda: dp.mixed_sensitivity(PLANT, dp.parse_model("lowpass(60)")), "60 Hz.*Nyquist.*50"),
        (lambda: dp.mixed_sensitivity(dp.tf([1], [1, 0]), dp.pid(1, 1)), "unknown.*dt"),
        (lambda: dp.mixed_sensitivity(dp.pid(1, 1), 1), "continuous.*discretize"),
        (lambda: dp.l2_gain(control.tf(1, [1, 1])), "continuous.*discretize"),
        (lambda: dp.pid(1, 1).simulate([1.0]), "discretize"),
        (lambda: dp.pid(1, 1) * PLANT, "discretize"),
        (lambda: dp.pid(1, 1) + np.eye(2), "same size"),
        (lambda: PLANT + dp.tf([1], [1, 0], 0.5), "clash"),
        (lambda: PLANT.discretize(0.1), "already"),
        (lambda: dp.pid(1, 1).discretize(0.1, "foh"), "'zoh'"),
        (lambda: dp.pid(1, 1).discretize(0.1, prewarp=5), "Nyquist"),
        (lambda: dp.parse_model("exp(-1e9s)").discretize(0.1), "limit"),
        (lambda: dp.parse_model("exp(-s)").to_control(), "delay"),
        (lambda: dp.parse_model("exp(s)"), "future"),
        (lambda: dp.parse_model("exp(-2)"), "a delay"),
        (lambda: dp.parse_model("1/(1 + exp(-s))"), "interconnect"),
        (lambda: dp.parse_model("(1 + exp(-s))^40"), "at most"),
        (lambda: dp.parse_model("pid(1, 1)/z"), "not in both"),
        (lambda: dp.parse_model("pid(1, tau=2)"), "'tau'.*filter_time"),
        (lambda: dp.parse_model("pid(s)"), "not a number"),
        (lambda: dp.parse_model("pi(1, 2)"), "pid"),
        (lambda: dp.parse_model("notch(5)"), "lacks its zero_damping"),
        (lambda: dp.parse_model("lowpass(1, 2, 3)"), "damping"),
        (lambda: dp.parse_model("lowpass(-1)"), "negative"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(dp.ModelError, match=message):
        call()
