"""Zeros and poles, from SciPy and from expressions, against products of their factors."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

import dissipa as dp
import oracles
from dissipa import _core
from dissipa._models.expression import parse_model
from dissipa._models.foreign import as_model
from dissipa._models.roots import roots

FREQUENCIES = np.r_[np.geomspace(1e-7, 0.1, 120), np.linspace(0.1, 3.14, 200)]
Z = np.exp(1j * FREQUENCIES)

FILTERS = {
    "butter": signal.butter(6, 0.002, output="zpk"),
    "odd-high-pass": signal.butter(9, 0.001, "high", output="zpk"),
    "cheby1": signal.cheby1(30, 40, 0.3, output="zpk"),
    "ellip": signal.ellip(12, 0.1, 90, 0.01, output="zpk"),
    "band-pass": signal.butter(10, [0.01, 0.012], "bandpass", output="zpk"),
    "band-stop": signal.cheby2(8, 60, [0.2, 0.21], "bandstop", output="zpk"),
    "tiny-gain": signal.butter(60, 0.001, output="zpk"),
    "repeated": ([], [0.999] * 6, 1e-18),
    "delayed": ([], [0.999] * 6 + [0] * 20, 1e-18),
    "moving-average": (np.exp(2j * np.pi * np.r_[1:32, -31:0] / 63), [0] * 62, 1 / 63),
    "pairs-over-real-poles": ([0.5, 0.9 + 0.1j, 0.9 - 0.1j], [0.5001, 0.2, -0.3], -2),
    "real-zeros-by-a-pair": ([0.9, 0.91, 2j, -2j], [0.9 + 0.01j, 0.9 - 0.01j, 0, 0.1], 1),
    "far-zeros": ([1e150, -1e150], [0.5, 0.1j, -0.1j], 1e-300),
    "unstable": ([3], [2, 1.5j, -1.5j], 1),
}


def realized(zeros, poles, gain):
    return as_model(signal.ZerosPolesGain(zeros, poles, gain, dt=0.1), "it")


def assert_response(model, expected, rtol=1e-9):
    """Each entry is right relative to its own peak. `expected` has the frequencies last."""
    found = oracles.response(oracles.matrices(model), FREQUENCIES).transpose(1, 2, 0)
    expected = np.reshape(expected, found.shape)
    peaks = np.abs(expected).max(axis=2)
    errors = np.abs(found - expected).max(axis=2)
    assert (errors <= rtol * np.where(peaks > 0, peaks, peaks.max())).all(), errors / peaks


@pytest.mark.parametrize("name", FILTERS)
def test_filters_against_scipy(name):
    model = realized(*FILTERS[name])
    assert (model.order, model.dt) == (len(FILTERS[name][1]), 0.1)
    assert_response(model, signal.freqz_zpk(*FILTERS[name], FREQUENCIES)[1])


@pytest.mark.parametrize("name", ["butter", "cheby1", "ellip", "band-pass", "moving-average"])
def test_a_cascade_survives_a_rotation_of_its_state(name):
    # It would not if a signal between two sections were much larger than the output needs.
    model = realized(*FILTERS[name])
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((model.order,) * 2))[0]
    turned = dp.ss(turn.T @ model.A @ turn, turn.T @ model.B, model.C @ turn, model.D)
    assert_response(turned, signal.freqz_zpk(*FILTERS[name], FREQUENCIES)[1], 1e-8)


def test_any_mix_of_real_and_complex_roots():
    rng = np.random.default_rng(0)

    def drawn(count):
        pairs = rng.uniform(-0.6, 0.6, (rng.integers(count // 2 + 1), 2)) @ [1, 1j]
        real = rng.uniform(-0.9, 0.9, count - 2 * len(pairs))
        return rng.permutation(np.r_[pairs, pairs.conj(), real])

    for _ in range(150):
        order = rng.integers(9)
        factors = drawn(max(order - rng.integers(2), 0)), drawn(order), rng.standard_normal()
        assert_response(realized(*factors), signal.freqz_zpk(*factors, FREQUENCIES)[1])


@pytest.mark.parametrize("gain", [2, [2, -3]])
def test_a_row_of_zeros_for_each_output(gain):
    zeros, poles = [[0.1, 0.2], [0.5j, -0.5j]], [1.5, 0.3 + 0.4j, 0.3 - 0.4j]
    model = realized(zeros, poles, gain)
    assert model.order == 3
    rows = zip(zeros, np.broadcast_to(gain, 2), strict=True)
    assert_response(model, [signal.freqz_zpk(z, poles, k, FREQUENCIES)[1] for z, k in rows])


def test_static_and_cancelled_roots():
    assert as_model(signal.lti([], [], 5), "it").D.tolist() == [[5]]
    assert realized([], [0.5], 0).order == 0
    assert realized([2], [2], 1).A.tolist() == [[2]]


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        (([], [0.5j], 1), "pole.*conjugate"),
        (([0.5j, -0.4j], [0, 0], 1), "zero.*conjugate"),
        (([1, 2], [0.5], 1), "improper.*poles at 0"),
        (([], [math.nan], 1), "NaN"),
        (([math.inf], [0], 1), "NaN or inf"),
        (([], [0.5], math.nan), "NaN"),
        (([], [0.5], 1j), "gain is complex"),
        (([], [0.5], [1, 2]), "one gain for each output"),
        (([], np.zeros(_core.MAX_LOOP_ORDER + 1), 1), f"limit of {_core.MAX_LOOP_ORDER}"),
        (([], [0.999] * 300, 1), "too large"),
    ],
)
def test_bad_roots(factors, message):
    with pytest.raises(dp.ModelError, match=message):
        realized(*factors)


def lag(pole, power=1):
    return ((1 - pole) / (Z - pole)) ** power


@pytest.mark.parametrize(
    ("text", "order", "expected"),
    [
        ("1e-18/(z-0.999)^6", 6, lag(0.999, 6)),
        ("1e-18 z^-20/(z-0.999)^6", 26, lag(0.999, 6) / Z**20),
        ("1e-12/(z^3 - 2.9997z^2 + 2.99940003z - 0.999700029999)", 3, lag(0.9999, 3)),
        ("1e-12/(z-.999)^4 + 16e-12/(z-.998)^4", 8, lag(0.999, 4) + lag(0.998, 4)),
        ("1e-30/((z-.999)^5 (z+.999)^5)", 10, (1e-6 / (Z**2 - 0.999**2)) ** 5),
        ("1/(z^2 - 1.6z + 0.999)^8", 16, (Z**2 - 1.6 * Z + 0.999) ** -8),
        ("1e-18/((z-0.999)^6 + 1e-18)", 6, 1 / (1 + 1 / lag(0.999, 6))),
        ("1/(1 - 0.5z^-64)", 64, 1 / (1 - 0.5 * Z**-64)),
        ("(1e-20z + 1)/(z - 0.5)", 1, 1 / (Z - 0.5)),
        ("(z-2)/(z-2)", 1, Z**0),
        ("0", 0, 0 * Z),
        ("[1e-18/(z-.999)^6, z^-20; 2, 0]", 26, [lag(0.999, 6), Z**-20, 2 * Z**0, 0 * Z]),
        ("[1e-18/(z-.999)^6; 2e-18/(z-.999)^6]", 6, [lag(0.999, 6), 2 * lag(0.999, 6)]),
        ("[1/(z-1); 1e-6/(z-.999999)]", 2, [1 / (Z - 1), lag(0.999999)]),
        ("[1e-16/(z-.5), 1e16/(z-.6)]", 2, [1e-16 / (Z - 0.5), 1e16 / (Z - 0.6)]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_expressions(text, order, expected):
    model = parse_model(text)
    assert model.order == order
    assert_response(model, expected, 1e-8)


@pytest.mark.parametrize(
    ("text", "integrators"),
    [
        ("1/(z-1) + z/(z-1)", 1),
        ("[1/(z-1), 2/(z-1); 3/(z-1), 6/(z-1)]", 1),
        ("[1/(z-1), 2/(z-1); 3/(z-1), 5/(z-1)]", 2),
        ("[1e-18*z^-20/((z-1)(z-.999)^6), (z-.99)/(z-1)]", 1),
        ("[1e-12*z^-5/((z-1)(z-.999)^4); 1e-9/((z-1)(z-.998)^3)]", 1),
        ("[0.005/(z-.997)*z^-20/(z-1), 1e-9/(z-.997)/(z-.995)/(z-.993)^2/z]", 1),
        ("diag(1 + 1e-9/(z-1), 1e8/(z-1))", 2),
    ],
)
def test_entries_share_their_integrators(text, integrators):
    poles = np.linalg.eigvals(parse_model(text).A)
    assert np.sum(np.abs(poles) > 1 - 1e-4) == np.sum(np.abs(poles - 1) < 1e-13) == integrators


@pytest.mark.parametrize(
    "expected",
    [
        [1, 1, 1, 0, 0, 0.5, -0.25, -0.25],
        [1 - k * 2.0**-40 for k in range(12)],
        [2.0**-300, 1, 2.0**300],
        list(range(1, 41)),
    ],
)
def test_exact_coefficients_give_every_digit_of_the_roots(expected):
    polynomial = np.array([Fraction(1)])
    for root in expected:
        polynomial = np.r_[0, polynomial] - Fraction(root) * np.r_[polynomial, 0]
    found = roots(tuple(polynomial))
    np.testing.assert_allclose(np.sort(found), np.sort(expected), rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [("[1, z]", r"improper: num\[0\]\[1\]"), ("(1e-299z + 1e299)/z", "past 1e300")],
)
def test_bad_expressions(text, message):
    with pytest.raises(dp.ModelError, match=message):
        parse_model(text)
