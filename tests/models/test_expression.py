"""Model expressions, against Python's own complex arithmetic."""

import contextlib
import random

import numpy as np
import pytest

from dissipa._base.errors import ModelError
from dissipa._models.expression import parse_model

Z = 0.3 + 1.1j


def response(text):
    model = parse_model(text)
    return model.D + model.C @ np.linalg.solve(Z * np.eye(model.order) - model.A, model.B)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(z+0.3)/(z-1)", (Z + 0.3) / (Z - 1)),
        (" 2.5e-1 ", 0.25),
        ("0", 0),
        ("-q^2/(2q**3 - .5)", -(Z**2) / (2 * Z**3 - 0.5)),
        ("(1 + 0.3 z^-1)/(1 - z^(-1) + z^{-2})", (1 + 0.3 / Z) / (1 - 1 / Z + Z**-2)),
        ("3(z\u22121)(z+2)/(z(z-.5)^2)", 3 * (Z - 1) * (Z + 2) / (Z * (Z - 0.5) ** 2)),
        ("1/2/z*3 - -1", 1.5 / Z + 1),
        ("[1, 1/z; 1 - 1/z, -2]", [[1, 1 / Z], [1 - 1 / Z, -2]]),
        ("[[1, 2], [3, 4]]", [[1, 2], [3, 4]]),
        ("[1; 2]", [[1], [2]]),
        ("diag(2, 1/z)", [[2, 0], [0, 1 / Z]]),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(response(text), np.atleast_2d(expected), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("text", "denominator"),
    [
        ("1/(z-1) + 2z/(z-1)", [1, -1]),
        ("1/(z-1) + 1/(z^2 - 1.1z + 0.1)", [1, -1.1, 0.1]),
        ("1 + 0.1/(1 - z^-1) + 0.3/(2z - 2)", [1, -1]),
        ("1 + z^-1 + z^-2", [1, 0, 0]),
        ("(1/(z-1))/(1 + 0.5/(z-1))", [1, -0.5]),
        ("(z-2)/(z-2)", [1, -2]),
    ],
)
def test_poles_are_neither_doubled_nor_cancelled(text, denominator):
    np.testing.assert_allclose(np.poly(parse_model(text).A), denominator, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("z/(s+1)", "not in both"),
        ("", "ends too early"),
        ("(z+1", r"Expected '\)'"),
        ("z+1)", "character 4"),
        ("1 2", "operator"),
        ("0,5", "point"),
        ("1/(z-z)", "zero"),
        ("0^-1", "zero"),
        ("z^0.5", "whole number"),
        ("z^99999", "whole number"),
        ("(z^64)^2", "degree"),
        ("((9^64)^64)^64", "too long"),
        ("+".join(["(z+.123456789123)^64"] * 99), "too large"),
        ("1e999999999", "exponent"),
        ("1e300*1e300", "outside"),
        ("(" * 99 + "z" + ")" * 99, "nest"),
        ("1+" * 3000, "limit"),
        ("1/(z-1)(z-2)", "above or below"),
        ("[1 -2]", "comma"),
        ("[1 2]", "comma"),
        ("[2 z]", "comma"),
        ("[1, 2; 3]", "2, 1 entries"),
        ("print('z')", "'print'"),
    ],
    ids=lambda value: value[:20],
)
def test_errors(text, message):
    with pytest.raises(ModelError, match=message):
        parse_model(text)


def random_expression(generator, depth):
    if depth == 0:
        root = round(generator.uniform(0.1, 2), 2)
        return generator.choice([(str(root), root), (f"(z-{root})", Z - root), ("q^-1", 1 / Z)])
    (left, a), (right, b) = (random_expression(generator, depth - 1) for _ in range(2))
    operator, value = generator.choice([("+", a + b), ("*", a * b), ("/", a / b)])
    return f"({left}{operator}{right})", value


def test_random_expressions():
    generator = random.Random(0)
    for _ in range(200):
        text, value = random_expression(generator, generator.randrange(5))
        # The delay makes it proper.
        assert response(f"{text}/z^16")[0, 0] == pytest.approx(value / Z**16, rel=1e-8), text


def test_garbled_expressions_end_in_a_model_or_an_error():
    generator = random.Random(1)
    parsed = 0
    for _ in range(2000):
        text = list(random_expression(generator, 2)[0])
        for _ in range(generator.randrange(1, 3)):
            text[generator.randrange(len(text))] = generator.choice("()[],;^*/+-. 09ezs²é\x00")
        with contextlib.suppress(ModelError):
            assert np.isfinite(response(f"({''.join(text)})/z^4")).all()
            parsed += 1
    assert parsed > 50
