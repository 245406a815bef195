"""Controllers tuned for the least mixed-sensitivity gain."""

from __future__ import annotations

import math
import numbers

from dissipa import _core
from dissipa._analyses.dissipativity import l2_gain
from dissipa._analyses.results import GainResult
from dissipa._base.arguments import CONFIDENCE, checked_confidence, checked_horizon, whole_number
from dissipa._base.errors import ModelError
from dissipa._base.stored import Stored
from dissipa._base.threads import using_threads
from dissipa._loops.bridge import Assembly, as_system, as_weight
from dissipa._loops.loop import mixed_sensitivity
from dissipa._models.controller_text import difference_equations, expression
from dissipa._models.foreign import as_model
from dissipa._models.model import Model, matrices


class TuningResult(Stored, kind="tuning"):
    """The answer of `tune`.

    Attributes
    ----------
    controller : Model
        From e = r - y to u.
    gain : GainResult
        Of the weighted loop under that controller.
    """

    controller: Model
    gain: GainResult

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the gain."""
        return self.gain.warnings

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What was taken for granted about the plant."""
        return self.gain.assumptions

    @property
    def expression(self) -> str:
        """The controller as ``--controller`` takes it."""
        return expression(self.controller)

    @property
    def difference_equations(self) -> tuple[str, ...]:
        """The assignments that firmware runs, in order, at each sample k."""
        return tuple(difference_equations(self.controller))

    def __repr__(self) -> str:
        return f"Tuned controller {self.expression}\n{self.gain!r}"


def tune(
    plant: object,
    structure: object,
    ws: object = None,
    wu: object = None,
    wt: object = None,
    horizon: float = math.inf,
    *,
    seed: int = 0,
    confidence: float = CONFIDENCE,
    threads: int | None = None,
) -> TuningResult:
    """Search for the stabilising controller with the least gain of `mixed_sensitivity`.

    The search is local, from several seeded starts, so a better controller may exist. On a noisy
    record it minimises the worst gain over plants drawn from the uncertainty.

    Parameters
    ----------
    plant : DataPlant, Loop or model
        The plant, from u to y.
    structure : {"pi", "pid"}, int or model
        A PI, a PID with a filter, any controller of this order, or one to start from.
    ws, wu, wt : model, optional
        The weights of `mixed_sensitivity`.
    horizon : int or math.inf, optional
        The horizon of the gain. The loop is stable whichever it is.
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
        Also if no stabilising controller with a finite gain was found.
    """
    horizon, confidence = checked_horizon(horizon), checked_confidence(confidence)
    number = whole_number(seed, 0, 2**63)
    if number is None:
        raise ModelError(f"seed is {seed!r}. Pass a whole number from 0 up.")
    family, order, start = _structure(structure)
    ws, wu, wt = as_weight(ws, "ws"), as_weight(wu, "wu"), as_weight(wt, "wt")
    subject, assembly = as_system(plant, "the plant"), Assembly()
    # Closing a loop checks the sizes and the sample times, and finds the one that they share.
    idle = [[0.0] * subject.outputs] * subject.inputs
    dt = mixed_sensitivity(subject, idle if start is None else start, ws, wu, wt).dt
    with using_threads(threads, ModelError):
        found = _core.tune(
            assembly.network(subject),
            family,
            order,
            None if start is None else matrices(start),
            assembly.weight(ws, "ws"),
            assembly.weight(wu, "wu"),
            assembly.weight(wt, "wt"),
            float(horizon),
            number,
        )
    controller = Model(*found, dt)
    loop = mixed_sensitivity(subject, controller, ws, wu, wt)
    gain = l2_gain(loop, horizon, confidence=confidence, threads=threads)
    return TuningResult(controller=controller, gain=gain)


def _structure(value: object) -> tuple[str, int, Model | None]:
    if not isinstance(value, (str, numbers.Number)):
        return "free", 0, as_model(value, "the starting controller")
    if isinstance(value, str) and value.lower() in ("pi", "pid"):
        return value.lower(), 0, None
    order = whole_number(value, 0, _core.MAX_LOOP_ORDER)
    if order is None:
        raise ModelError(
            f"structure is {value!r}. Pass 'pi', 'pid', an order from 0 up, or a model to start "
            "from; a static gain to start from goes in as a matrix, [[k]]."
        )
    return "free", order, None
