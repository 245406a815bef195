"""Controllers tuned for the most integral gain, or for the least mixed-sensitivity gain."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from dissipa import _core
from dissipa._analyses.dissipativity import l2_gain
from dissipa._analyses.results import GainResult
from dissipa._base.arguments import (
    CONFIDENCE,
    checked_confidence,
    checked_horizon,
    checked_limit,
    scalar,
    whole_number,
)
from dissipa._base.errors import ModelError, warn
from dissipa._base.notes import Note
from dissipa._base.stored import Qualified
from dissipa._base.threads import using_threads
from dissipa._design.parameters import Gains, described, loops_of, parameters
from dissipa._loops.bridge import Assembly, System, as_system, as_weight
from dissipa._loops.loop import mixed_sensitivity
from dissipa._models.controller_text import difference_equations, expression
from dissipa._models.foreign import as_model
from dissipa._models.model import Model

_START = "the starting controller"


class TuningResult(Qualified, kind="tuning", version=2):
    """The answer of `tune`.

    Attributes
    ----------
    controller : Model
        From e = r - y to u.
    gain : GainResult
        Of the weighted loop under that controller. Without weights it is the peak sensitivity.
        With several plants it is the largest.
    each : tuple of GainResult
        The same for each plant, in the order given.
    warnings, assumptions : tuple of str
        Those of the gains, and of the search.
    """

    controller: Model
    gain: GainResult
    each: tuple[GainResult, ...] = ()
    _gains: Gains | None
    _diagonal: bool

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        notes = {"warnings": fields["gain"].warnings, "assumptions": ()}
        return {**fields, **notes, "each": (fields["gain"],), "_gains": None, "_diagonal": False}

    @property
    def parameters(self) -> dict[str, Any] | None:
        """The arguments of `pid` that give a tuned PI or PID under Tustin's method.

        A time that would be negative is None. For several loops each is a tuple if the controller
        is diagonal, and else the gains are matrices. Times are in samples where `dt` is unknown.
        """
        return self._gains and parameters(self._gains, self.controller.dt, self._diagonal)

    @property
    def expression(self) -> str:
        """The controller as ``--controller`` takes it."""
        return expression(self.controller)

    @property
    def difference_equations(self) -> tuple[str, ...]:
        """The assignments that firmware runs, in order, at each sample k."""
        return tuple(difference_equations(self.controller))

    def __repr__(self) -> str:
        loops = [described(loop, self.controller.dt) for loop in loops_of(self.parameters)]
        gain = repr(self.gain).splitlines()[0]
        if len(self.each) > 1:
            worst = [result.value for result in self.each].index(self.gain.value)
            gain += f", on plant {worst} (counted from 0), the worst of {len(self.each)}"
        return self._with_notes(f"Tuned controller {'; '.join(loops) or self.expression}\n{gain}")


def tune(
    plant: object,
    structure: object,
    ws: object = None,
    wu: object = None,
    wt: object = None,
    horizon: float = math.inf,
    *,
    max_sensitivity: float | None = None,
    max_noise_gain: float | None = None,
    diagonal: bool = False,
    seed: int = 0,
    confidence: float = CONFIDENCE,
    threads: int | None = None,
) -> TuningResult:
    """Search for the best stabilising controller of a structure.

    With `max_sensitivity` and no weights, that is the PI or PID with the most integral gain. With
    weights, it has the least gain of `mixed_sensitivity`, within any limits that are given. The
    search is local, from several seeded starts, so a better controller may exist. On a noisy record
    it slows the loop down until the record supports it. If none is supported, the first warning
    has the code ``"unsupported_tuning"``, and the controller must not be used.

    Parameters
    ----------
    plant : DataPlant, Loop or model, or a list of them
        The plant, from u to y. With a list, the controller has to serve every one.
    structure : {"pi", "pid"}, int or model
        A PI, a PID with a filter, any controller of this order, or one to start from.
    ws, wu, wt : model, optional
        The weights of `mixed_sensitivity`.
    horizon : int or math.inf, optional
        The horizon of the gain. The loop is stable whichever it is.
    max_sensitivity : float, optional
        A limit on the peak of S, as a factor. 1.4 is cautious, and 2 is fast.
    max_noise_gain : float, optional
        A limit on the peak of K S, in the units of u over those of y. For a PID under
        `max_sensitivity` the default is ten times its kp, and math.inf lifts that.
    diagonal : bool, optional
        Whether input i of the plant is driven by the error of output i alone.
    seed : int, optional
        Chooses the starts. Equal seeds give equal controllers.
    confidence, threads : optional
        As for `l2_gain`.

    Returns
    -------
    TuningResult

    Raises
    ------
    ModelError
        Also if no stabilising controller with a finite gain was found within the limits.
    """
    horizon, confidence = checked_horizon(horizon), checked_confidence(confidence)
    number = whole_number(seed, 0, 2**63)
    if number is None:
        raise ModelError(f"seed is {seed!r}. Pass a whole number from 0 up.")
    if not isinstance(diagonal, (bool, np.bool_)):
        raise ModelError(f"diagonal is {diagonal!r}. Pass True or False.")
    peak = checked_limit(max_sensitivity, "max_sensitivity", above=1) or math.inf
    noise = math.inf
    if scalar(max_noise_gain) != math.inf:
        noise = checked_limit(max_noise_gain, "max_noise_gain") or math.inf
    family, order, start = _structure(structure)
    weights = {name: as_weight(w, name) for name, w in {"ws": ws, "wu": wu, "wt": wt}.items()}
    weighted, limited = any(weights.values()), min(peak, noise) < math.inf
    if limited and not weighted and family == "free":
        raise ModelError(
            "With limits and no weights, tune seeks the most integral gain, which needs the "
            "structure 'pi' or 'pid'. Choose one of those, or give a weight ws."
        )
    usual = family == "pid" and peak < math.inf and max_noise_gain is None and wu is None
    plants = _plants(plant)
    assembly = Assembly({**plants, _START: start, **weights}, linear=True)
    with using_threads(threads, ModelError):
        found = _core.tune(
            [assembly.network(one) for one in plants.values()],
            family,
            order,
            assembly.weight(_START),
            [assembly.weight(name) for name in weights],
            float(horizon),
            number,
            peak,
            noise,
            usual,
            bool(diagonal),
            confidence,
        )
    controller = Model(*found["controller"], assembly.dt)
    warn(found["warnings"])
    loops = (mixed_sensitivity(one, controller, **weights) for one in plants.values())
    each = [l2_gain(loop, horizon, confidence=confidence, threads=threads) for loop in loops]
    unchecked = max_noise_gain is None and wu is None and not usual
    doubts = _doubts(found, weighted, limited, unchecked)
    warn(doubts)
    of_gains = dict.fromkeys(text for gain in each for text in gain.warnings)
    assumptions = list(dict.fromkeys(text for gain in each for text in gain.assumptions))
    assumptions += found["assumptions"]
    if usual:
        assumptions.append(
            Note(
                "noise_gain_limited",
                f"The noise gain, the peak of K S, was limited to {found['noise_limit']:.3g}: ten "
                "times Kp, or that of the best PI. max_noise_gain (--max-noise-gain) sets another.",
            )
        )
    return TuningResult(
        controller=controller,
        gain=max(each, key=lambda gain: gain.value),
        each=each,
        warnings=[*found["warnings"], *of_gains, *doubts],
        assumptions=assumptions,
        _gains=found["gains"],
        _diagonal=bool(diagonal),
    )


def _plants(given: object) -> dict[str, System]:
    """Return the plants by their names in messages. A list of numbers is one static plant."""
    named = {"the plant": given}
    if isinstance(given, (list, tuple)) and not given:
        raise ModelError("The list of plants is empty. Give at least one.")
    if isinstance(given, (list, tuple)) and any(hasattr(item, "dt") for item in given):
        named = {f"plant {number}": item for number, item in enumerate(given)}
    return {name: as_system(item, name) for name, item in named.items()}


def _doubts(found: _core.Tuned, weighted: bool, limited: bool, noise_is_free: bool) -> list[Note]:
    if not weighted and not limited:
        return [
            Note(
                "no_objective",
                "With neither weights nor a limit, only the peak of the sensitivity is minimised, "
                "and on a stable plant a controller that does nothing is best at that. Pass "
                "max_sensitivity=1.6 (--max-sensitivity 1.6) for the fastest loop within that "
                "peak.",
            )
        ]
    if not weighted and not found["held_back"]:
        return [
            Note(
                "arbitrary_gain",
                "The limits do not hold this controller's gain back, so its size is arbitrary. On "
                "this model no gain is too high, as on no real plant: check its feedthrough and "
                "dead time.",
            )
        ]
    if noise_is_free and found["noisy"]:
        return [
            Note(
                "high_noise_gain",
                f"The controller amplifies measurement noise by {found['noise_gain']:.3g}, and its "
                "derivative is more than ten times Kp at high frequencies. Limit that with "
                "max_noise_gain (--max-noise-gain) or a weight wu.",
            )
        ]
    return []


def _structure(value: object) -> tuple[str, int, Model | None]:
    if not isinstance(value, (str, numbers.Number)):
        return "free", 0, as_model(value, _START)
    if isinstance(value, str) and value.lower() in ("pi", "pid"):
        return value.lower(), 0, None
    order = whole_number(value, 0, _core.MAX_LOOP_ORDER)
    if order is None:
        raise ModelError(
            f"structure is {value!r}. Pass 'pi', 'pid', an order from 0 up, or a model to start "
            "from; a static gain to start from goes in as a matrix, [[k]]."
        )
    return "free", order, None
