"""The roots of a polynomial with exact coefficients, each to the precision of a double.

Repeated roots are split off exactly, and Aberth's iteration finds the others. It evaluates the
polynomial in whole numbers of any length, so it tells roots apart however close they lie.
"""

from __future__ import annotations

import cmath
import math
import sys
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dissipa._base.errors import ModelError
from dissipa._models.rational import Polynomial

# Whole coefficients in ascending powers, without a common divisor.
_Whole = list[int]

# A point is rounded to this many bits before the polynomial is evaluated, more than a double holds.
_POINT_BITS = 64
_SETTLED = 2 * sys.float_info.epsilon
# m roots close in on a tight cluster by a factor (m - 1)/(m + 1) a sweep: 64 of them need 1200
# sweeps for all the digits of a double.
_MAX_SWEEPS = 2000
# Radians. It turns the starts off the real axis, which a symmetric iteration could never leave.
_TWIST = 0.7


def roots(polynomial: Polynomial) -> NDArray[np.complex128]:
    """Return the roots, each as often as it is repeated. The zero polynomial has none."""
    at_origin = next((power for power, c in enumerate(polynomial) if c), 0)
    scale = math.lcm(*(c.denominator for c in polynomial))
    rest = _primitive([int(c * scale) for c in polynomial[at_origin:]])
    # Entry k has, once each, the roots that are repeated more than k times.
    layers = []
    while len(rest) > 1:
        layer, rest = _without_repeats(rest)
        layers.append(layer)
    found = [0j] * at_origin
    try:
        for repeats, (layer, deeper) in enumerate(pairwise([*layers, [1]]), 1):
            found += _simple_roots(_quotient(layer, deeper)) * repeats
    except OverflowError:
        raise ModelError("A zero or a pole lies past 1e300. Rescale the model.") from None
    return np.array(found, np.complex128)


def _primitive(coefficients: list[int]) -> _Whole:
    divisor = math.gcd(*coefficients)
    return [c // divisor for c in coefficients]


def _quotient(dividend: _Whole, divisor: _Whole) -> _Whole:
    """Return the exact quotient, or the empty list if there is a remainder."""
    rest, quotient = list(dividend), []
    for shift in reversed(range(len(dividend) - len(divisor) + 1)):
        factor, remainder = divmod(rest[shift + len(divisor) - 1], divisor[-1])
        if remainder:
            return []
        for power, c in enumerate(divisor):
            rest[shift + power] -= factor * c
        quotient.append(factor)
    return [] if any(rest) else quotient[::-1]


def _without_repeats(whole: _Whole) -> tuple[_Whole, _Whole]:
    """Split a polynomial into one with each root once, and its gcd with its derivative.

    The gcd is read off the digits of the gcd of two values at a large power of two. If what they
    spell divides both polynomials, it is right. Euclid's algorithm on fractions would take minutes
    at the highest degrees.
    """
    slope = _primitive([power * c for power, c in enumerate(whole)][1:])
    bits = max(map(abs, whole)).bit_length() + 8
    while True:
        value = math.gcd(*(sum(c << bits * k for k, c in enumerate(p)) for p in (whole, slope)))
        digits, half = [], 1 << bits - 1
        while value:
            digits.append(((value + half) & (2 * half - 1)) - half)
            value = (value - digits[-1]) >> bits
        common = _primitive(digits)
        if (simple := _quotient(whole, common)) and _quotient(slope, common):
            return simple, common
        bits += bits // 2


def _simple_roots(whole: _Whole) -> list[complex]:
    if len(whole) == 2:
        return [complex(-whole[0] / whole[1])]
    points = _starts(whole)
    moving = list(range(len(points)))
    for _ in range(_MAX_SWEEPS):
        for k in list(moving):
            point = points[k]
            newton = _newton_step(whole, point)
            push = newton * sum(1 / (point - other) for other in points if other != point)
            points[k] -= newton if push == 1 else newton / (1 - push)
            if max(abs(newton), abs(points[k] - point)) <= _SETTLED * abs(point):
                moving.remove(k)
        if not moving:
            return points
    raise ModelError("The zeros and poles cannot be found. Give the model as a file of A, B, C, D.")


def _starts(whole: _Whole) -> list[complex]:
    """Spread points over circles whose radii are the slopes of the Newton polygon."""
    logs = {power: math.log(abs(c)) for power, c in enumerate(whole) if c}
    points: list[complex] = []
    while (low := len(points)) < len(whole) - 1:
        slope, high = max(((logs[k] - logs[low]) / (k - low), k) for k in logs if k > low)
        angles = (_TWIST + low + math.tau * k / (high - low) for k in range(high - low))
        points += [cmath.rect(math.exp(-slope), angle) for angle in angles]
    return points


def _newton_step(whole: _Whole, point: complex) -> complex:
    """Return p(point) / p'(point), rounded only at the end."""
    bits = max(_POINT_BITS - math.frexp(abs(point))[1], 0)
    x, y = round(math.ldexp(point.real, bits)), round(math.ldexp(point.imag, bits))
    # Horner's rule for the value a + jb and the slope c + jd, both times powers of 2^bits.
    a = b = c = d = 0
    for k, coefficient in enumerate(reversed(whole)):
        c, d = c * x - d * y + a, c * y + d * x + b
        a, b = a * x - b * y + (coefficient << bits * k), a * y + b * x
    square = (c * c + d * d) << bits
    if not square:  # Between two roots, where any step serves.
        return point * cmath.rect(_SETTLED, _TWIST)
    return complex((a * c + b * d) / square, (b * c - a * d) / square)
