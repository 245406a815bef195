"""Transfer functions written as text, read by recursive descent. Nothing is evaluated as code.

model   = sum | "[" row {";" row} "]" | "[" "[" row "]" {"," "[" row "]"} "]" | "diag(" row ")"
row     = sum {"," sum}
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}
signed  = {"+" | "-"} power
power   = (number | "pi" | "z" | "q" | "s" | call | "(" sum ")") [("^" | "**") whole number]
call    = name "(" [name "="] sum {"," [name "="] sum} ")"
"""

from __future__ import annotations

import inspect
import math
import re
from fractions import Fraction
from typing import NamedTuple, NoReturn

from dissipa._base.errors import ModelError
from dissipa._models import filters
from dissipa._models.algebra import Parts
from dissipa._models.delayed import Delayed, check_delays
from dissipa._models.forms import realized
from dissipa._models.model import Model, model_of
from dissipa._models.rational import MAX_DEGREE, ONE, Rational

MAX_LENGTH = 4000
MAX_NESTING = 32
MAX_CHANNELS = 64
# Exact arithmetic costs more as coefficients lengthen, so the bits of all results are bounded.
_MAX_WORK = 6_000_000

_TOKEN = re.compile(r"(\s*)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z_]+|\*\*|\S)")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00b7", "--**")
_VARIABLES = ("z", "q", "s")
_VARIABLE = Delayed.of(Rational((Fraction(0), Fraction(1))))
_LARGEST = 10**300


class _Token(NamedTuple):
    text: str
    position: int
    spaced: bool

    @property
    def is_number(self) -> bool:
        return re.match(r"\.?[0-9]", self.text) is not None


class _Parser:
    def __init__(self, text: str) -> None:
        matches = _TOKEN.finditer(text.translate(_TYPOGRAPHY).rstrip())
        self._tokens = [_Token(m[2], m.start(2), bool(m[1])) for m in matches]
        self._tokens.append(_Token("", len(text), False))
        self._index = 0
        self._nesting = 0
        self._work = 0
        self._in_matrix = False
        self.continuous: bool | None = None  # None while there are only numbers.

    def model(self) -> list[list[Delayed]]:
        if self._accept("diag"):
            self._expect("(")
            entries = self._row()
            self._expect(")")
            size = range(len(entries))
            rows = [[entries[i] if i == j else Delayed({}) for j in size] for i in size]
        elif self._accept("["):
            rows = self._matrix()
        else:
            rows = [[self._sum()]]
        if self._next.text == ",":
            self._fail("Write decimals with a point, and a matrix as [a, b; c, d]")
        if self._next.text:
            self._fail("Expected an operator or the end")
        return rows

    @property
    def _next(self) -> _Token:
        return self._tokens[self._index]

    def _accept(self, *texts: str) -> str:
        text = self._next.text
        if text not in texts:
            return ""
        self._index += 1
        return text

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            self._fail(f"Expected {text!r}")

    def _fail(self, advice: str) -> NoReturn:
        token = self._next
        if not token.text:
            raise ModelError(f"The expression ends too early. {advice}.")
        raise ModelError(
            f"Cannot read {token.text[:20]!r} at character {token.position + 1}. {advice}."
        )

    def _charged(self, value: Delayed, steps: int = 1) -> Delayed:
        self._work += steps * value.bits
        if self._work > _MAX_WORK:
            raise ModelError(
                "The expression is too large to expand. Give the model as a file of A, B, C, D."
            )
        return value

    def _matrix(self) -> list[list[Delayed]]:
        self._in_matrix = True
        nested = self._next.text == "["
        rows: list[list[Delayed]] = []
        while not rows or self._accept("," if nested else ";"):
            if nested:
                self._expect("[")
            rows.append(self._row())
            if nested:
                self._expect("]")
        self._expect("]")
        if len({len(row) for row in rows}) > 1:
            lengths = ", ".join(str(len(row)) for row in rows)
            raise ModelError(f"The rows of the matrix have {lengths} entries. Make them equal.")
        if len(rows) > MAX_CHANNELS:
            raise ModelError(f"A matrix may have at most {MAX_CHANNELS} rows.")
        return rows

    def _row(self) -> list[Delayed]:
        entries = [self._sum()]
        while self._accept(","):
            entries.append(self._sum())
        if len(entries) > MAX_CHANNELS:
            raise ModelError(f"A matrix may have at most {MAX_CHANNELS} columns.")
        return entries

    def _refuse_blank_as_comma(self) -> None:
        """Refuse [1 -2] and [2 z], which are two entries in MATLAB and one by this grammar."""
        if self._in_matrix and not self._nesting and self._next.spaced:
            self._fail("Put a comma between the entries of a matrix, or drop the blank within one")

    def _sum(self) -> Delayed:
        value = self._product()
        while self._next.text in ("+", "-"):
            if not self._tokens[self._index + 1].spaced:
                self._refuse_blank_as_comma()
            value = self._charged(value + self._product())  # The sign is read as part of the term.
        return value

    def _product(self) -> Delayed:
        value, operator = self._signed(), ""
        while True:
            self._charged(value)
            if self._next.text == "(" or self._next.text.isalpha():
                self._refuse_blank_as_comma()
                if operator == "/":
                    self._fail(
                        "This factor may belong above or below the line: write a/(b*c) or a/b*c"
                    )
                value *= self._power()
            elif operator := self._accept("*", "/"):
                value = value * self._signed() if operator == "*" else value / self._signed()
            else:
                if self._next.is_number:
                    self._refuse_blank_as_comma()
                return value

    def _negative(self) -> bool:
        negative = False
        while sign := self._accept("+", "-"):
            negative ^= sign == "-"
        return negative

    def _signed(self) -> Delayed:
        return -self._power() if self._negative() else self._power()

    def _power(self) -> Delayed:
        base = self._atom()
        if not self._accept("^", "**"):
            return base
        opening = self._accept("(", "{")
        negative = self._negative()
        digits = self._next.text
        if not re.fullmatch("[0-9]{1,3}", digits) or int(digits) > MAX_DEGREE:
            self._fail(f"An exponent is a whole number from -{MAX_DEGREE} to {MAX_DEGREE}")
        self._index += 1
        if opening:
            self._expect(")" if opening == "(" else "}")
        exponent = int(digits)
        return self._charged(base ** (-exponent if negative else exponent), exponent // 4)

    def _atom(self) -> Delayed:
        token = self._next
        if token.is_number:
            if len(token.text) > 60 or abs(int(token.text.lower().partition("e")[2] or 0)) > 300:
                self._fail("A number has at most 60 characters and an exponent within 300")
            self._index += 1
            return _constant(Fraction(token.text))
        name = token.text.lower()
        if name == "pi":
            if self._tokens[self._index + 1].text == "(":
                self._fail("A PI controller is pid(kp, ti=...), and a product is pi*(...)")
            self._index += 1
            return _constant(Fraction(math.pi))
        if name in _VARIABLES or name in filters.BY_NAME or name == "exp":
            if self.continuous == (name in ("z", "q")):
                self._fail(
                    "An expression is in s or in z, not in both. In s, write a delay as exp(-0.3s)"
                )
            self.continuous = name not in ("z", "q")
            self._index += 1
            if name in _VARIABLES:
                return _VARIABLE
        elif name != "(":
            self._fail("Expected a number, s, z, q, '(', pid, notch, lowpass, lead or exp")
        self._expect("(")
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise ModelError(f"Parentheses may nest at most {MAX_NESTING} deep.")
        value = self._filter(name) if name in filters.BY_NAME else self._sum()
        self._expect(")")
        self._nesting -= 1
        return _delay(value) if name == "exp" else value

    def _filter(self, name: str) -> Delayed:
        signature = inspect.signature(filters.BY_NAME[name])
        usage = f"Write {name}({', '.join(signature.parameters)}), with a number for each"
        arguments: dict[str, Fraction] = {}
        places = iter(signature.parameters)
        while not arguments or self._accept(","):
            key = next(places, "")
            if self._next.text and self._tokens[self._index + 1].text == "=":
                key, places = self._next.text.lower(), iter(())
                if key in signature.parameters and key not in arguments:
                    self._index += 2
            if key not in signature.parameters or key in arguments:
                self._fail(usage)
            number = self._sum().coefficient(0)
            if number is None:
                raise ModelError(f"{key} is not a number. {usage}.")
            arguments[key] = number
        for key, parameter in signature.parameters.items():
            if key not in arguments and parameter.default is parameter.empty:
                raise ModelError(f"{name} lacks its {key}. {usage}.")
        return self._charged(Delayed.of(filters.BY_NAME[name](**arguments)))


def _constant(value: Fraction) -> Delayed:
    return Delayed.of(Rational.of((value,)))


def _delay(exponent: Delayed) -> Delayed:
    slope = exponent.coefficient(1)
    if slope is None:
        raise ModelError("exp stands for a delay. Write it as exp(-0.3s), with the seconds.")
    return Delayed.of(Rational(ONE), -slope)


def parse_model(text: str) -> Model:
    """Build a model from an expression, as the command line does.

    Parameters
    ----------
    text : str
        An expression in z, or a continuous one in s with ``pid``, ``notch``, ``lowpass``,
        ``lead`` and ``exp``, whose frequencies are in Hz; or a matrix of them.

    Returns
    -------
    Model

    Examples
    --------
    >>> parse_model("pid(4, ti=120) * lowpass(0.1) * exp(-2s)")
    Model: 1 input, 1 output, order 2, continuous, delay 2 s
    """
    if not isinstance(text, str):
        raise ModelError(f"text is of type {type(text).__name__}. Pass an expression as a string.")
    if len(text) > MAX_LENGTH:
        raise ModelError(
            f"The expression has {len(text)} characters and the limit is {MAX_LENGTH}. Give the "
            "model as a file of A, B, C, D."
        )
    parser = _Parser(text)
    rows = parser.model()
    dt = 0.0 if parser.continuous else None
    delays = sorted({delay for row in rows for entry in row for delay in entry.terms}) or [
        Fraction(0)
    ]
    check_delays(len(delays))
    if not 0 <= delays[0] <= delays[-1] < _LARGEST:
        raise ModelError(
            "A delay is negative or endless, so the model needs future inputs. Write a delay of "
            "0.3 s as exp(-0.3s)."
        )
    zero = Rational(())
    ratios = [[entry.terms.get(delay, zero) for delay in delays for entry in row] for row in rows]
    return model_of(Parts(realized(ratios, dt), dt, tuple(map(float, delays))))
