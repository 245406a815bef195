"""Exact arithmetic on ratios of polynomials, for model expressions.

Coefficients are fractions, so a factor that two denominators share is found without a tolerance.
A duplicate of it would be a hidden mode: a second integrator makes every loop unstable.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest

from dissipa._base.errors import ModelError

MAX_DEGREE = 64
_MAX_BITS = 1 << 14

# Ascending powers without a leading zero, so the zero polynomial is empty.
Polynomial = tuple[Fraction, ...]
ONE: Polynomial = (Fraction(1),)


def _bits(value: Fraction) -> int:
    return max(abs(value.numerator), value.denominator).bit_length()


def _polynomial(coefficients: list[Fraction]) -> Polynomial:
    while coefficients and not coefficients[-1]:
        coefficients.pop()
    if any(_bits(c) > _MAX_BITS for c in coefficients):
        raise ModelError("The coefficients grow too long. Give the model as a file of A, B, C, D.")
    return tuple(coefficients)


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    result = [Fraction(0)] * (len(left) + len(right))
    terms = [(power, b) for power, b in enumerate(right) if b]
    for shift, a in enumerate(left):
        for power, b in terms if a else ():
            result[shift + power] += a * b
    return _polynomial(result)


def _divide(dividend: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    rest = list(dividend)
    quotient = [Fraction(0)] * (len(dividend) - len(divisor) + 1)
    for shift in reversed(range(len(quotient))):
        quotient[shift] = rest[shift + len(divisor) - 1] / divisor[-1]
        for power, coefficient in enumerate(divisor):
            rest[shift + power] -= quotient[shift] * coefficient
    return _polynomial(quotient), _polynomial(rest)


def _cofactors(left: Polynomial, right: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Return both polynomials without their greatest common divisor, by Euclid's algorithm."""
    common, rest = left, right
    while rest:
        monic = tuple(coefficient / rest[-1] for coefficient in rest)
        common, rest = monic, _divide(common, monic)[1]
    return _divide(left, common)[0], _divide(right, common)[0]


@dataclass(frozen=True)
class Rational:
    """A transfer function. A pole and a zero as written never cancel, except at the origin."""

    numerator: Polynomial
    denominator: Polynomial = ONE

    @staticmethod
    def of(numerator: Polynomial, denominator: Polynomial = ONE) -> Rational:
        """Return the ratio with a monic denominator, or refuse it beyond the limits."""
        if not denominator:
            raise ModelError("The expression divides by zero.")
        if not any(numerator):
            return Rational(())
        while not numerator[0] and not denominator[0]:
            numerator, denominator = numerator[1:], denominator[1:]
        if max(len(numerator), len(denominator)) > MAX_DEGREE + 1:
            raise ModelError(
                f"The degree exceeds {MAX_DEGREE}. Give the model as a file of A, B, C, D."
            )
        scale = (1 / denominator[-1],)
        return Rational(_product(numerator, scale), _product(denominator, scale))

    @property
    def bits(self) -> int:
        """The total length of the coefficients."""
        return sum(map(_bits, self.numerator + self.denominator))

    def __neg__(self) -> Rational:
        return Rational(tuple(-c for c in self.numerator), self.denominator)

    def __add__(self, other: Rational) -> Rational:
        mine, theirs = _cofactors(self.denominator, other.denominator)
        left, right = _product(self.numerator, theirs), _product(other.numerator, mine)
        total = _polynomial([a + b for a, b in zip_longest(left, right, fillvalue=Fraction(0))])
        return Rational.of(total, _product(self.denominator, theirs))

    def __mul__(self, other: Rational) -> Rational:
        return Rational.of(
            _product(self.numerator, other.numerator), _product(self.denominator, other.denominator)
        )

    def __truediv__(self, other: Rational) -> Rational:
        mine, theirs = _cofactors(self.denominator, other.denominator)
        return Rational.of(_product(self.numerator, theirs), _product(other.numerator, mine))

    def coefficients(self) -> tuple[list[float], list[float]]:
        """Return the numerator and the denominator in descending powers."""
        if any(c and not 1e-300 < abs(c) < 1e300 for c in self.numerator + self.denominator):
            raise ModelError("A coefficient lies outside 1e-300 to 1e300. Rescale the model.")
        numerator = [float(c) for c in reversed(self.numerator)]
        return numerator or [0.0], [float(c) for c in reversed(self.denominator)]
