"""Products, sums and diagonal matrices of systems, with their delays and time bases."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array, common_sample_time
from dissipa._base.errors import ModelError


class Parts(NamedTuple):
    """A model as the core takes it. B and D have a group of columns for each delay, in seconds."""

    system: _core.System
    dt: float | None
    delays: tuple[float, ...] = (0.0,)

    @property
    def shape(self) -> tuple[int, int]:
        """The outputs and the inputs."""
        outputs, columns = self.system[3].shape
        return outputs, columns // len(self.delays)

    @property
    def static(self) -> bool:
        """Whether it is a mere gain, which fits any time base."""
        return not len(self.system[0]) and not any(self.delays)


def product(left: Parts, right: Parts) -> Parts:
    """Return the system in which `right` drives `left`. A scalar acts on every channel."""
    dt = time_base([left, right])
    if right.shape == (1, 1) and (left.shape[1] > left.shape[0] or len(left.delays) > 1):
        left, right = right, left
    if left.shape == (1, 1):
        left = diagonal([left] * right.shape[0])
    elif right.shape == (1, 1):
        right = diagonal([right] * left.shape[1])
    if left.shape[1] != right.shape[0]:
        raise ModelError(
            f"A model of {left.shape[0]} x {left.shape[1]} cannot multiply one of "
            f"{right.shape[0]} x {right.shape[1]} (outputs x inputs). In A * B, the outputs of B "
            "are the inputs of A."
        )
    if len(left.delays) > 1:
        raise ModelError(
            "The left factor has several delays, so the product would have them inside it. "
            "Discretize both factors first, or write the product as one expression."
        )
    delays = tuple(left.delays[0] + delay for delay in right.delays)
    return Parts(_core.in_series(right.system, left.system), dt, delays)


def total(first: Parts, second: Parts) -> Parts:
    """Return the sum, in which an integrator that both have occurs once."""
    dt = time_base([first, second])
    if first.shape != second.shape:
        raise ModelError(
            f"Models of {first.shape[0]} x {first.shape[1]} and {second.shape[0]} x "
            f"{second.shape[1]} (outputs x inputs) cannot be added. Give both the same size; a "
            "number times np.eye(n) adds to the diagonal."
        )
    delays = tuple(sorted({*first.delays, *second.delays}))
    return Parts(_core.sum_of(_spread(first, delays), _spread(second, delays), dt == 0), dt, delays)


def diagonal(blocks: Sequence[Parts]) -> Parts:
    """Return the systems side by side, not connected."""
    dt = time_base(blocks)
    delays = tuple(sorted({delay for block in blocks for delay in block.delays}))
    A, B, C, D = reduce(_core.appended, (_spread(block, delays) for block in blocks))
    # The columns come block by block, and are wanted delay by delay.
    groups = np.concatenate([np.repeat(delays, block.shape[1]) for block in blocks])
    columns = np.argsort(groups, kind="stable")
    return Parts((A, B[:, columns], C, D[:, columns]), dt, delays)


def _spread(part: Parts, delays: Sequence[float]) -> _core.System:
    """Return the system with a group of columns for each of these delays, which include its own."""
    places: Array = np.equal.outer(part.delays, delays).astype(float)
    spread = np.kron(places, np.eye(part.shape[1]))
    A, B, C, D = part.system
    return A, B @ spread, C, D @ spread


def time_base(parts: Sequence[Parts]) -> float | None:
    """Return the sample time that the systems share, or 0 if they are continuous."""
    continuous = {part.dt == 0 for part in parts if not part.static}
    if len(continuous) > 1:
        raise ModelError(
            "One model is continuous and another is discrete. Call discretize(dt) on the "
            "continuous one first."
        )
    if True in continuous or (not continuous and {part.dt for part in parts} - {None} == {0}):
        return 0.0
    return common_sample_time(
        ("another" if index else "one model", part.dt or None) for index, part in enumerate(parts)
    )


def foreign_time(system: Any, *, static: bool) -> Any:
    """Return the `dt` of a model for a system of python-control or SciPy."""
    # dt=None is continuous time in SciPy, whose base class for it is lti, but leaves the time
    # base open in python-control.
    if system.dt == 0 or any(base.__name__ == "lti" for base in type(system).__mro__):
        return None if static else 0
    return system.dt
