"""Sums of exact ratios that are each delayed by some seconds: the values of an expression."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from dissipa._base.errors import ModelError
from dissipa._models.rational import ONE, Rational

MAX_DELAYS = 16


@dataclass(frozen=True)
class Delayed:
    """The sum of ``ratio * exp(-delay s)`` over `terms`, none of whose ratios is zero."""

    terms: dict[Fraction, Rational]

    @staticmethod
    def of(ratio: Rational, delay: Fraction = Fraction(0)) -> Delayed:
        """Return one term."""
        return _collected([(delay, ratio)])

    @property
    def bits(self) -> int:
        """The total length of the coefficients."""
        return sum(ratio.bits for ratio in self.terms.values())

    def coefficient(self, power: int) -> Fraction | None:
        """Return c if this is c times a power of the variable, and else None."""
        ratio = self.terms.get(Fraction(0), Rational(()))
        if any(self.terms) or ratio.denominator != ONE or any(ratio.numerator[:power]):
            return None
        return None if len(ratio.numerator) > power + 1 else sum(ratio.numerator, Fraction(0))

    def __neg__(self) -> Delayed:
        return Delayed({delay: -ratio for delay, ratio in self.terms.items()})

    def __add__(self, other: Delayed) -> Delayed:
        return _collected([*self.terms.items(), *other.terms.items()])

    def __mul__(self, other: Delayed) -> Delayed:
        return _collected(
            (mine + theirs, left * right)
            for mine, left in self.terms.items()
            for theirs, right in other.terms.items()
        )

    def __truediv__(self, other: Delayed) -> Delayed:
        if not other.terms:
            raise ModelError("The expression divides by zero.")
        if len(other.terms) > 1:
            raise ModelError(
                "The expression divides by a sum with a delay in it. Write it in z, where a delay "
                "of n samples is z^-n, or wire its parts with interconnect."
            )
        ((advance, divisor),) = other.terms.items()
        return _collected((delay - advance, ratio / divisor) for delay, ratio in self.terms.items())

    def __pow__(self, exponent: int) -> Delayed:
        one = result = Delayed.of(Rational(ONE))
        for _ in range(abs(exponent)):
            result *= self
        return result if exponent >= 0 else one / result


def check_delays(number: int) -> None:
    """Refuse more delays than the limit."""
    if number > MAX_DELAYS:
        raise ModelError(f"A model may have at most {MAX_DELAYS} different delays. Write it in z.")


def _collected(terms: Iterable[tuple[Fraction, Rational]]) -> Delayed:
    sums: dict[Fraction, Rational] = {}
    for delay, ratio in terms:
        sums[delay] = sums[delay] + ratio if delay in sums else ratio
        check_delays(len(sums))
    return Delayed({delay: ratio for delay, ratio in sums.items() if ratio.numerator})
