"""Blocks of a loop that are known only to lie in a set."""

from __future__ import annotations

from dissipa import _core
from dissipa._base.arguments import finite_number, whole_number
from dissipa._base.errors import ModelError
from dissipa._base.stored import Stored


class Sector(Stored, kind="sector"):
    """Any memoryless nonlinearity whose output lies between ``a v`` and ``b v``.

    It is a block of `interconnect`, may vary in time, and acts on each channel of its signal on
    its own. A saturation at 1 is ``Sector(0.5, 1)`` for as long as its input stays within 2.

    Parameters
    ----------
    a, b : float
        The least and the largest ratio of output to input.
    """

    a: float
    b: float

    def __init__(self, a: float, b: float) -> None:
        a, b = finite_number(a, "a"), finite_number(b, "b")
        if a > b:
            raise ModelError(f"The sector runs from {a:g} down to {b:g}. Pass the lower end first.")
        super().__init__(a=a, b=b)

    def __repr__(self) -> str:
        return f"Sector({self.a:g}, {self.b:g})"


class Uncertain(Stored, kind="uncertain"):
    """Any causal system whose l2 gain is at most a bound. It is a block of `interconnect`.

    Parameters
    ----------
    bound : float
        The largest gain. For one that depends on frequency, put a weight in series.
    size : int, optional
        The number of its inputs, and of its outputs.
    """

    bound: float
    size: int

    def __init__(self, bound: float, size: int = 1) -> None:
        bound, channels = finite_number(bound, "bound"), whole_number(size, 1, _core.MAX_CHANNELS)
        if bound < 0:
            raise ModelError(f"bound is {bound:g}. Pass a gain from 0 up.")
        if channels is None:
            raise ModelError(
                f"size is {size!r}. Pass a whole number from 1 to {_core.MAX_CHANNELS}."
            )
        super().__init__(bound=bound, size=channels)

    def __repr__(self) -> str:
        return f"Uncertain({self.bound:g}, size={self.size})"


class Unknown(Stored, kind="unknown-block"):
    """One of those in a loop: `centre` times its input, plus `radius` times a gain of at most 1."""

    centre: float
    radius: float
    inputs: int
    memoryless: bool
    order = 0


def unknown_of(block: Sector | Uncertain, channels: int) -> Unknown:
    """Return the block for one place in a loop."""
    if isinstance(block, Uncertain):
        return Unknown(centre=0.0, radius=block.bound, inputs=block.size, memoryless=False)
    centre, radius = block.a / 2 + block.b / 2, block.b / 2 - block.a / 2
    return Unknown(centre=centre, radius=radius, inputs=channels, memoryless=True)
