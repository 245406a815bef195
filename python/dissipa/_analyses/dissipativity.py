"""Gains, dissipativity and passivity indices of plants, loops and models."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from dissipa import _core
from dissipa._analyses.results import DissipativityResult, GainCurve, GainResult, PassivityResult
from dissipa._analyses.supply import Supply, supply_matrices
from dissipa._base.arguments import CONFIDENCE, Array, checked_choice, checked_horizon
from dissipa._base.errors import ModelError, gathering
from dissipa._base.threads import using_threads
from dissipa._lmi.dense import DenseLmi
from dissipa._loops.loop import Loop, with_members
from dissipa._loops.subject import Subject


def l2_gain(
    system: object,
    horizon: float = math.inf,
    method: str = "auto",
    *,
    band: tuple[float, float] | None = None,
    solver: str | None = None,
    confidence: float = CONFIDENCE,
    threads: int | None = None,
) -> GainResult:
    """Compute the largest ratio of the norms of z and w over a horizon, from rest.

    Parameters
    ----------
    system : DataPlant, Loop or model
        The system from w to z. With a `Sector` or an `Uncertain` block, the gain is a bound.
    horizon : int or math.inf, optional
        The number of free samples after rest, from 1 to 1e12. At math.inf the gain of a stable
        system is its H-infinity norm.
    method : {"auto", "nullspace", "sdp"}, optional
        The cost of "auto" is logarithmic in the horizon. The others solve the paper's dense LMI at
        short horizons, by eigenvalues or through cvxpy, and raise `SolverError` where they fail.
    solver : str, optional
        The cvxpy solver for "sdp". By default Clarabel for small LMIs, and SCS for the others.
    band : (float, float), optional
        Counts only steady sines between these frequencies: in Hz, or in rad/sample where the
        sample time is unknown. It goes with the infinite horizon.
    confidence : float, optional
        The level of the interval on a noisy record, from 0.5 to 0.9999.
    threads : int, optional
        For intervals and curves; by default one a processor, up to 8. No result depends on it.

    Returns
    -------
    GainResult

    Examples
    --------
    >>> l2_gain(2.0, 10)
    l2 gain 2 at horizon 10, internally stable
    """
    horizon = checked_horizon(horizon)
    subject = Subject(system, confidence, band, linear=band is not None or method != "auto")
    lmi = _dense_lmi(subject, horizon, method, solver)
    if subject.unknowns:
        bound, loop = _bound(subject, None, horizon, threads)
        with gathering():
            member = l2_gain(loop, horizon, confidence=confidence, threads=threads)
        return GainResult(
            value=bound["value"], **subject.fields(bound, horizon) | {"_member": member}
        )
    with using_threads(threads, ModelError):
        answer = _core.gain(subject.network, float(horizon), subject.confidence, subject.band)
    if lmi is not None:
        answer["value"] = lmi.gain()
    return GainResult(value=answer["value"], **subject.fields(answer, horizon))


def gain_curve(
    system: object,
    horizons: Iterable[float],
    *,
    confidence: float = CONFIDENCE,
    threads: int | None = None,
) -> GainCurve:
    """Compute the gain at several horizons.

    Parameters
    ----------
    system : DataPlant, Loop or model
        The system from w to z.
    horizons : iterable of int or math.inf
        The horizons, in any order.
    confidence : float, optional
        The level of the interval on a noisy record, from 0.5 to 0.9999.
    threads : int, optional
        For intervals and curves; by default one a processor, up to 8. No result depends on it.

    Returns
    -------
    GainCurve
    """
    iterable = np.iterable(horizons) and not isinstance(horizons, (str, bytes))
    checked = [float(checked_horizon(horizon)) for horizon in horizons] if iterable else []
    if not checked:
        raise ModelError(f"horizons is {horizons!r}. Pass a list of at least one horizon.")
    subject = Subject(system, confidence)
    with using_threads(threads, ModelError):
        answers = _core.gain_curve(subject.network, checked, subject.confidence)
    return GainCurve(
        horizons=np.array(checked),
        values=np.array([answer["value"] for answer in answers]),
        intervals=[answer["interval"] for answer in answers],
        confidence=subject.confidence,
        stable=answers[0]["stable"],
        warnings=subject.raise_warnings(answers),
        assumptions=subject.assumptions,
        _system=subject.system,
    )


def check_dissipativity(
    system: object,
    supply: Supply,
    horizon: float = math.inf,
    method: str = "auto",
    *,
    band: tuple[float, float] | None = None,
    solver: str | None = None,
    confidence: float = CONFIDENCE,
    threads: int | None = None,
) -> DissipativityResult:
    """Decide whether the total supply over a horizon, from rest, is never negative.

    Parameters
    ----------
    system : DataPlant, Loop or model
        The system from w to z. With a `Sector` or an `Uncertain` block, the margin is a bound.
    supply : Supply
        The supply rate.
    horizon : int or math.inf, optional
        The number of free samples after rest, from 1 to 1e12.
    method, solver : str, optional
        As for `l2_gain`.
    band : (float, float), optional
        Counts only steady sines between these frequencies: in Hz, or in rad/sample where the
        sample time is unknown. It goes with the infinite horizon.
    confidence : float, optional
        The level of the interval on a noisy record, from 0.5 to 0.9999.
    threads : int, optional
        For intervals and curves; by default one a processor, up to 8. No result depends on it.

    Returns
    -------
    DissipativityResult
    """
    if not isinstance(supply, Supply):
        raise ModelError(
            f"supply is of type {type(supply).__name__}. Pass Supply(Q, S, R), Supply.gain(gamma), "
            "Supply.passivity() or Supply.sector(a, b)."
        )
    horizon = checked_horizon(horizon)
    subject = Subject(system, confidence, band, linear=band is not None or method != "auto")
    lmi = _dense_lmi(subject, horizon, method, solver)
    matrices = supply_matrices(supply, subject.system.inputs, subject.system.outputs)
    if subject.unknowns:
        bound, loop = _bound(subject, matrices, horizon, threads)
        with gathering():
            member = check_dissipativity(
                loop, supply, horizon, confidence=confidence, threads=threads
            )
        fields = subject.fields(bound, horizon) | {"_member": member}
        return DissipativityResult(
            holds=bound["holds"], margin=bound["value"], supply=supply, **fields
        )
    with using_threads(threads, ModelError):
        answer = _core.margin(
            subject.network, *matrices, float(horizon), subject.confidence, subject.band
        )
    if lmi is not None:
        answer["value"], holds = lmi.margin(*matrices)
        if answer["interval"] is None:
            answer["holds"] = holds
    return DissipativityResult(
        holds=answer["holds"],
        margin=answer["value"],
        supply=supply,
        **subject.fields(answer, horizon),
    )


def passivity_index(
    system: object,
    horizon: float = math.inf,
    kind: Literal["input", "output"] = "input",
    *,
    band: tuple[float, float] | None = None,
    confidence: float = CONFIDENCE,
    threads: int | None = None,
) -> PassivityResult:
    """Compute the largest index with ``sum(w'z) >= index * sum(w'w)``, or ``sum(z'z)``.

    Parameters
    ----------
    system : DataPlant, Loop or model
        A system with as many outputs z as inputs w.
    horizon : int or math.inf, optional
        The number of free samples after rest, from 1 to 1e12.
    kind : {"input", "output"}, optional
        Whether the index multiplies the energy of w or of z.
    band : (float, float), optional
        Counts only steady sines between these frequencies: in Hz, or in rad/sample where the
        sample time is unknown. It goes with the infinite horizon.
    confidence : float, optional
        The level of the interval on a noisy record, from 0.5 to 0.9999.
    threads : int, optional
        For intervals and curves; by default one a processor, up to 8. No result depends on it.

    Returns
    -------
    PassivityResult
    """
    horizon = checked_horizon(horizon)
    checked_choice(kind, "kind", ("input", "output"))
    subject = Subject(system, confidence, band)
    with using_threads(threads, ModelError):
        answer = _core.passivity_index(
            subject.network, kind, float(horizon), subject.confidence, subject.band
        )
    return PassivityResult(value=answer["value"], kind=kind, **subject.fields(answer, horizon))


def _bound(
    subject: Subject, supply: Sequence[Array] | None, horizon: float, threads: int | None
) -> tuple[_core.Verdict, Loop]:
    """Return what holds for every member of a loop, and the worst linear one."""
    with using_threads(threads, ModelError):
        bound, members = _core.bound(
            subject.network, subject.unknowns, supply, float(horizon), subject.confidence
        )
    return bound, with_members(subject.system, members)


def _dense_lmi(subject: Subject, horizon: float, method: str, solver: object) -> DenseLmi | None:
    """Return the LMI that gives the value. Stability, interval and warnings stay the core's."""
    checked_choice(method, "method", ("auto", "nullspace", "sdp"))
    if solver is not None and method != "sdp":
        raise ModelError(
            f"solver is {solver!r}, but method={method!r} uses none. Pass method='sdp'."
        )
    if subject.band is not None and method != "auto":
        raise ModelError(f"method={method!r} takes no band. Leave the method out.")
    return None if method == "auto" else DenseLmi(subject.system, horizon, method, solver)
