"""The best supply rates of two families: cones, and pairs of passivity indices."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core
from dissipa._analyses.results import STABILITY, Result
from dissipa._analyses.supply import Supply, supply_matrices
from dissipa._base.arguments import CONFIDENCE, Array, checked_horizon, finite_array
from dissipa._base.errors import ModelError
from dissipa._base.stored import Qualified
from dissipa._base.text import count
from dissipa._lmi import sdp
from dissipa._lmi.unknown_supply import CONSERVATIVE, cut_until_dissipative
from dissipa._loops.bridge import Assembly, nominal
from dissipa._loops.loop import in_units
from dissipa._loops.subject import Subject

_MAX_CENTER_ENTRIES = 64


class ConeResult(Result, kind="cone", version=2):
    """The answer of `tightest_cone`.

    Attributes
    ----------
    center : ndarray
        The static gain, of shape (outputs, inputs).
    radius : float
        The gain from w to ``z - center w``; inf where it is unbounded.
    horizon, interval, confidence, stable, frequency, warnings, assumptions
        As in `GainResult`. The interval is that of the radius about this center.
    """

    center: Array
    radius: float

    def __repr__(self) -> str:
        shape = self.center.shape
        center = f"center {self.center.item():.7g}" if shape == (1, 1) else "a {} x {} center"
        return self._summary(f"Cone with {center.format(*shape)} and radius", self.radius)


class PassivityTradeoff(Qualified, kind="passivity-tradeoff", version=2):
    """The answer of `passivity_tradeoff`.

    Attributes
    ----------
    output_indices, input_indices : ndarray
        The output indices as given, and the largest input index that holds together with each.
    intervals : tuple
        For each input index, an interval as in `GainResult`.
    confidence, horizon, stable, warnings, assumptions
        As in `GainResult`.
    """

    output_indices: Array
    input_indices: Array
    intervals: tuple[tuple[float, float] | None, ...]
    confidence: float
    horizon: float
    stable: bool | None

    def __repr__(self) -> str:
        return self._with_notes(
            f"Input passivity index from {self.input_indices.min():.7g} to "
            f"{self.input_indices.max():.7g} over {count(len(self.output_indices), 'value')} of "
            f"the output index at horizon {self.horizon}, {STABILITY[self.stable]}"
        )


def tightest_cone(
    system: object, horizon: float = math.inf, *, solver: str | None = None
) -> ConeResult:
    """Find the static gain C with the least gain from w to ``z - C w``.

    Parameters
    ----------
    system : DataPlant, Loop or model
        The system from w to z, with inputs times outputs up to 64.
    horizon : int or math.inf, optional
        The number of free samples after rest, from 1 to 1e12.
    solver : str, optional
        The cvxpy solver. Clarabel by default.

    Returns
    -------
    ConeResult

    Raises
    ------
    SolverError
        If the solver fails or the search does not converge.
    """
    horizon = checked_horizon(horizon)
    solver = sdp.chosen_solver(solver)
    subject = Subject(system)
    m, p = subject.system.inputs, subject.system.outputs
    if m * p > _MAX_CENTER_ENTRIES:
        raise ModelError(
            f"The center would have {p} x {m} entries, past the limit of {_MAX_CENTER_ENTRIES}. "
            "Leave some channels out."
        )
    # About the feedthrough, the gain is between the radius and twice the radius: a natural unit.
    center = subject.network.system()[3]
    dynamic = nominal(in_units(subject.system, 1.0, 1.0, center))
    unit = _core.gain(dynamic, float(horizon), subject.confidence)["value"]
    conservative = False
    if np.finfo(np.float64).eps * np.abs(center).max() < unit < math.inf:
        cp = sdp.cvxpy()
        squared, C, Q = cp.Variable(), cp.Variable((p, m)), cp.Variable((m, m), symmetric=True)
        # The cone's supply has Q = radius^2 I - C'C. A Schur complement keeps Q below that.
        below = cp.bmat([[squared * np.eye(m) - Q, C.T], [C, np.eye(p)]]) >> 0
        _, conservative = cut_until_dissipative(
            in_units(subject.system, 1.0, unit, center),
            cp.bmat([[Q, C.T], [C, -np.eye(p)]]),
            horizon,
            cp.Problem(cp.Minimize(squared), [below]),
            solver,
        )
        center = center + unit * C.value
    remainder = Assembly().network(in_units(subject.system, 1.0, 1.0, center))
    answer = _core.gain(remainder, float(horizon), subject.confidence)
    answer["warnings"] += [CONSERVATIVE] if conservative else []
    return ConeResult(center=center, radius=answer["value"], **subject.fields(answer, horizon))


def passivity_tradeoff(
    system: object,
    horizon: float = math.inf,
    output_indices: ArrayLike = 0.0,
    *,
    confidence: float = CONFIDENCE,
) -> PassivityTradeoff:
    """Compute the largest input passivity index that holds together with each output index.

    The pairs bound the convex set on which ``Supply.passivity(input_index, output_index)`` holds.

    Parameters
    ----------
    system : DataPlant, Loop or model
        A system with as many outputs z as inputs w.
    horizon : int or math.inf, optional
        The number of free samples after rest, from 1 to 1e12.
    output_indices : array_like, optional
        The output indices. A negative one allows a shortage.
    confidence : float, optional
        The level of the interval on a noisy record, from 0.5 to 0.9999.

    Returns
    -------
    PassivityTradeoff
    """
    horizon = checked_horizon(horizon)
    indices = np.atleast_1d(finite_array(output_indices, "output_indices"))
    if indices.ndim != 1 or not indices.size:
        raise ModelError(f"output_indices has shape {indices.shape}. Pass a list of numbers.")
    subject = Subject(system, confidence)
    size = subject.system.inputs, subject.system.outputs
    # The input index multiplies w'w, so its largest value is the margin of the rest of the supply.
    supplies = [supply_matrices(Supply.passivity(output_index=index), *size) for index in indices]
    answers = [
        _core.margin(subject.network, *s, float(horizon), subject.confidence) for s in supplies
    ]
    return PassivityTradeoff(
        output_indices=indices,
        input_indices=np.array([answer["value"] for answer in answers]),
        intervals=[answer["interval"] for answer in answers],
        horizon=horizon,
        confidence=subject.confidence,
        stable=answers[0]["stable"],
        warnings=subject.raise_warnings(answers),
        assumptions=subject.assumptions,
    )
