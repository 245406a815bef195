"""A controller written out: as an expression that the command line reads, and for firmware."""

from __future__ import annotations

from collections.abc import Iterable

from dissipa._models.model import Model


def expression(controller: Model) -> str:
    """Return the transfer matrix in z, with every digit that a double holds."""
    numerators, denominators = controller.transfer_matrix()
    rows = [
        ", ".join(
            f"({_polynomial(num)})/({_polynomial(den)})" for num, den in zip(*row, strict=True)
        )
        for row in zip(numerators, denominators, strict=True)
    ]
    return rows[0] if controller.D.size == 1 else f"[{'; '.join(rows)}]"


def difference_equations(controller: Model) -> list[str]:
    """Return the assignments that give u[k] from e[k], in the order in which to run them."""
    if controller.D.size == 1:
        ((num,),), ((den,),) = controller.transfer_matrix()
        first = len(den) - len(num)
        terms = [(-c / den[0], f"u[k-{lag}]") for lag, c in enumerate(den) if lag]
        terms += [(c / den[0], f"e[k-{k}]" if k else "e[k]") for k, c in enumerate(num, first)]
        return [f"u[k] = {_sum(terms)}"]
    # Entry by entry, an integrator that entries share would run twice and drift apart.
    names = [f"x{i + 1}[k]" for i in range(controller.order)]
    names += [f"e{i + 1}[k]" for i in range(controller.inputs)]
    equations = (("u{}[k]", controller.C, controller.D), ("x{}[k+1]", controller.A, controller.B))
    return [
        f"{target.format(i + 1)} = {_sum(zip([*of_state[i], *row], names, strict=True))}"
        for target, of_state, of_error in equations
        for i, row in enumerate(of_error)
    ]


def _polynomial(descending: Iterable[float]) -> str:
    ascending = list(descending)[::-1]
    powers = ["", "z", *(f"z^{k}" for k in range(2, len(ascending)))]
    return _sum(reversed(list(zip(ascending, powers, strict=False))))


def _sum(terms: Iterable[tuple[float, str]]) -> str:
    text = ""
    for coefficient, name in terms:
        if coefficient:
            size = repr(abs(float(coefficient))).removesuffix(".0")
            term = name if name and size == "1" else f"{size}*{name}" if name else size
            text += f" {'-' if coefficient < 0 else '+'} {term}"
    return "-" + text[3:] if text[:2] == " -" else text[3:] or "0"
