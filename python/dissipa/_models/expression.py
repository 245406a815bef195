"""Transfer functions written as text, read by recursive descent. Nothing is evaluated as code.

model   = sum | "[" row {";" row} "]" | "[" "[" row "]" {"," "[" row "]"} "]" | "diag(" row ")"
row     = sum {"," sum}
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}
signed  = {"+" | "-"} power
power   = (number | "z" | "q" | "(" sum ")") [("^" | "**") whole number]
"""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple, NoReturn

import numpy as np

from dissipa import _core
from dissipa._base.errors import ModelError
from dissipa._models.model import Model, check_proper
from dissipa._models.rational import MAX_DEGREE, Rational
from dissipa._models.roots import roots

MAX_LENGTH = 4000
MAX_NESTING = 32
MAX_CHANNELS = 64
# Exact arithmetic costs more as coefficients lengthen, so the bits of all results are bounded.
_MAX_WORK = 6_000_000

_TOKEN = re.compile(r"(\s*)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z_]+|\*\*|\S)")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00b7", "--**")
_VARIABLES = ("z", "q")
_SHIFT = Rational((Fraction(0), Fraction(1)))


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

    def model(self) -> list[list[Rational]]:
        if self._accept("diag"):
            self._expect("(")
            entries = self._row()
            self._expect(")")
            size = range(len(entries))
            rows = [[entries[i] if i == j else Rational(()) for j in size] for i in size]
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

    def _charged(self, value: Rational, steps: int = 1) -> Rational:
        self._work += steps * value.bits
        if self._work > _MAX_WORK:
            raise ModelError(
                "The expression is too large to expand. Give the model as a file of A, B, C, D."
            )
        return value

    def _matrix(self) -> list[list[Rational]]:
        self._in_matrix = True
        nested = self._next.text == "["
        rows: list[list[Rational]] = []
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

    def _row(self) -> list[Rational]:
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

    def _sum(self) -> Rational:
        value = self._product()
        while self._next.text in ("+", "-"):
            if not self._tokens[self._index + 1].spaced:
                self._refuse_blank_as_comma()
            value = self._charged(value + self._product())  # The sign is read as part of the term.
        return value

    def _product(self) -> Rational:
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

    def _signed(self) -> Rational:
        return -self._power() if self._negative() else self._power()

    def _power(self) -> Rational:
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

    def _atom(self) -> Rational:
        token = self._next
        if token.is_number:
            if len(token.text) > 60 or abs(int(token.text.lower().partition("e")[2] or 0)) > 300:
                self._fail("A number has at most 60 characters and an exponent within 300")
            self._index += 1
            return Rational.of((Fraction(token.text),))
        if token.text.lower() in _VARIABLES:
            self._index += 1
            return _SHIFT
        if token.text.lower() == "s":
            raise ModelError(
                "The expression is in s, so the model is continuous. Discretize it at the record's "
                "sample time, for example with scipy.signal.cont2discrete, and write it in z."
            )
        if not self._accept("("):
            self._fail("Expected a number, z, q or '('")
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise ModelError(f"Parentheses may nest at most {MAX_NESTING} deep.")
        value = self._sum()
        self._expect(")")
        self._nesting -= 1
        return value


def _entries(text: str) -> list[list[Rational]]:
    if len(text) > MAX_LENGTH:
        raise ModelError(
            f"The expression has {len(text)} characters and the limit is {MAX_LENGTH}. Give the "
            "model as a file of A, B, C, D."
        )
    return _Parser(text).model()


def expression_model(text: str) -> Model:
    """Return the model, from its rounded roots. Rounded coefficients would move slow poles."""
    rows = _entries(text)
    factored = []
    for i, row in enumerate(rows):
        entries = []
        for j, entry in enumerate(row):
            num, den = entry.coefficients()
            where = f"[{i}][{j}]" if len(rows) * len(row) > 1 else ""
            check_proper(np.array(num), np.array(den), where)
            entries.append((roots(entry.numerator), roots(entry.denominator), num[0]))
        factored.append(entries)
    return Model(*_core.realize_sections(factored))
