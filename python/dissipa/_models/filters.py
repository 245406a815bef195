"""The usual continuous controllers and filters, as exact ratios in s. Frequencies are in Hz."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from dissipa._base.errors import ModelError
from dissipa._models.rational import Rational

_ZERO, _ONE = Fraction(0), Fraction(1)
_TURN = Fraction(math.tau)
# A gain and its time may both be given if they agree to the digits that people copy.
_AGREEMENT = 1e-3


def pid(
    kp: Fraction,
    ki: Fraction = _ZERO,
    kd: Fraction = _ZERO,
    ti: Fraction | None = None,
    td: Fraction | None = None,
    filter_time: Fraction | None = None,
) -> Rational:
    """Return ``kp + ki / s + kd s / (filter_time s + 1)``, which is improper without a filter."""
    _check_signs(ti=ti)
    _check_signs(td=td or None, filter_time=filter_time or None)
    if ti is not None:
        ki = _agreed(ki, kp / ti, "ki", "kp / ti")
    if td is not None:
        kd = _agreed(kd, kp * td, "kd", "kp * td")
    if not kp and (ti is not None or td):
        raise ModelError("kp is 0, and ti and td are relative to it. Give ki and kd instead.")
    lag = (_ONE, filter_time) if filter_time else (_ONE,)
    return Rational.of((kp,)) + Rational.of((ki,), (_ZERO, _ONE)) + Rational.of((_ZERO, kd), lag)


def notch(frequency: Fraction, zero_damping: Fraction, pole_damping: Fraction) -> Rational:
    """Return the filter whose gain at the frequency is ``zero_damping / pole_damping``."""
    _check_signs(frequency=frequency, zero_damping=zero_damping or None, pole_damping=pole_damping)
    return Rational.of(_mode(frequency, zero_damping), _mode(frequency, pole_damping))


def lowpass(frequency: Fraction, damping: Fraction | None = None) -> Rational:
    """Return a filter of first order, or with a damping of second order."""
    _check_signs(frequency=frequency, damping=damping)
    return Rational.of(
        (_ONE,), _corner(frequency) if damping is None else _mode(frequency, damping)
    )


def lead(zero: Fraction, pole: Fraction) -> Rational:
    """Return the filter of gain 1 at low frequencies, with a zero and a pole at these."""
    _check_signs(zero=zero, pole=pole)
    return Rational.of(_corner(zero), _corner(pole))


BY_NAME: dict[str, Callable[..., Rational]] = {f.__name__: f for f in (pid, notch, lowpass, lead)}


def _corner(frequency: Fraction) -> tuple[Fraction, ...]:
    return _ONE, 1 / (_TURN * frequency)


def _mode(frequency: Fraction, damping: Fraction) -> tuple[Fraction, ...]:
    period = 1 / (_TURN * frequency)
    return _ONE, 2 * damping * period, period * period


def _check_signs(**values: Fraction | None) -> None:
    for name, value in values.items():
        if value is not None and value <= 0:
            raise ModelError(
                f"{name} is {'negative' if value else 'zero'}. Give a positive number."
            )


def _agreed(gain: Fraction, from_time: Fraction, name: str, formula: str) -> Fraction:
    if abs(gain - from_time) > Fraction(_AGREEMENT) * abs(gain) > 0:
        raise ModelError(f"{name} differs from {formula}. Give the gain or the time, not both.")
    return gain or from_time
