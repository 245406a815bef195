"""Small LMIs on a supply rate, each the restriction of the whole LMI to a few trajectories.

A cut is an array (samples, inputs + outputs, trajectories) whose inputs are orthonormal.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dissipa import _core
from dissipa._base.arguments import CONFIDENCE, Array
from dissipa._base.errors import SolverError
from dissipa._lmi import sdp
from dissipa._lmi.slow_inputs import BLOCKS, slow_counterexample

_TOLERANCE = 2e-7  # Of the margin, relative to the supply's terms.
_LOOSE_TOLERANCE = 1e-6
_LENGTHS = (2**8, 2**11, 2**14, 2**17)
_MAX_CUT_VALUES = 2**25


def restricted(supply: Any, cut: Array) -> Any:
    """Return the cvxpy constraint that the total supply is not negative on the span of a cut."""
    cp = sdp.cvxpy()
    _, signals, count = cut.shape
    flat = cut.reshape(len(cut), -1)
    gram = (flat.T @ flat).reshape(signals, count, signals, count).transpose(1, 3, 0, 2)
    gram = (gram + gram.transpose(1, 0, 2, 3)) / 2
    totals = gram.reshape(count**2, signals**2) @ cp.vec(supply, order="C")
    return totals >= 0 if count == 1 else cp.reshape(totals, (count, count), order="C") >> 0


def _least(supply: Array, cut: Array) -> float:
    return float(np.linalg.eigvalsh((cut.transpose(0, 2, 1) @ supply @ cut).sum(0))[0])


class Separator:
    """Finds the cuts that a supply rate violates, for a system with outputs of a size near 1."""

    def __init__(self, network: _core.Network, horizon: float) -> None:
        self._network, self._horizon = network, horizon
        self._system = network.system()
        self._outputs, self._inputs = self._system[3].shape
        width = (len(self._system[0]) + self._inputs + self._outputs + 3) * (2 * self._inputs + 1)
        longest = min(horizon, _LENGTHS[-1], _MAX_CUT_VALUES // width)
        self._lengths = [length for length in _LENGTHS if length < longest] + [int(longest)]
        self.conservative = False  # Whether a cut asks for more than the horizon does.

    def first_cuts(self) -> list[Array]:
        """Return cuts that bound the usual problems: an impulse, and the input of most gain."""
        m, p = self._inputs, self._outputs
        impulse = np.vstack([np.eye(m), self._system[3]])[None]
        energy = np.zeros((m, m)), np.zeros((m, p)), -np.eye(p)
        cuts = [impulse, *self._counterexample(energy, self._lengths[0])]
        return [cut for cut in cuts if np.abs(cut).max() < 1 / _LOOSE_TOLERANCE]

    def cuts(self, supply: Array, *, loosely: bool = False) -> list[Array]:
        """Return cuts that exclude the matrix [Q S; S' R], or none where it holds."""
        m = self._inputs
        terms = supply[:m, :m], supply[:m, m:], supply[m:, m:]
        sizes = _core.supply_terms(self._network, *terms, float(self._horizon))
        scale = max(float(sizes.max()), float(np.abs(supply).max()))
        answer = _core.margin(self._network, *terms, float(self._horizon), CONFIDENCE)
        margin = answer["value"]
        if margin >= -(_LOOSE_TOLERANCE if loosely else _TOLERANCE) * scale:
            return []
        steady = self._sinusoids(answer["frequency"]) if answer["stable"] else None
        if steady is not None:
            # Sinusoids are trajectories only in the limit. They serve if the horizon is as good.
            least = _least(supply, steady)
            if least > margin / 2:
                steady = None
            elif math.isinf(self._horizon) or (
                self._horizon > _LENGTHS[2] and least > margin - _LOOSE_TOLERANCE * scale
            ):
                return [steady]
        enough = 0.9 * margin if math.isfinite(margin) else -_LOOSE_TOLERANCE * scale
        # A short trajectory is one of every longer horizon, after a wait at rest.
        for length in self._lengths:
            found = _core.margin(self._network, *terms, float(length), CONFIDENCE)["value"]
            if found <= enough:
                return self._counterexample(terms, length)
        slow = self._slow_cuts(supply, answer["frequency"])
        if slow := [cut for cut in slow if _least(supply, cut) < -_TOLERANCE * scale]:
            return slow
        if found < -_TOLERANCE * scale:
            return self._counterexample(terms, length)
        if margin >= -_LOOSE_TOLERANCE * scale:
            return []
        if steady is None:
            raise SolverError(
                f"The supply fails at horizon {self._horizon}, but no counterexample of up to "
                f"{self._lengths[-1]} samples shows it. Use a horizon up to that length."
            )
        self.conservative = True
        return [steady]

    def _counterexample(self, terms: tuple[Array, Array, Array], length: int) -> list[Array]:
        """Return the worst trajectory, and its two main waveforms fed to every input."""
        w, z = _core.worst_case(self._network, *terms, float(length))
        worst = np.hstack([w, z])[:, :, None]
        waveforms = np.linalg.svd(w, full_matrices=False)[0][:, :2]
        rest = np.zeros(len(self._system[0]))
        inputs = [np.outer(wave, unit) for wave in waveforms.T for unit in np.eye(self._inputs)]
        family = np.stack(
            [np.hstack([u, _core.simulate(self._system, u, rest)]) for u in inputs], 2
        )
        # An unstable system may answer other inputs than the worst out of all proportion.
        if not np.abs(family).max() < 1e3 * np.abs(worst).max():
            return [worst]
        return [family] if self._inputs <= 2 else [family, worst]

    def _slow_cuts(self, supply: Array, frequency: float) -> list[Array]:
        """Return counterexamples near the worst frequency, or else near the slowest poles."""
        if not BLOCKS.stop < self._horizon < math.inf:
            return []
        poles = np.linalg.eigvals(self._system[0])
        slowest = poles[np.abs(poles) >= np.abs(poles).max(initial=0.0) - 1e-6]
        carriers = set(np.abs(np.angle(slowest))) if math.isnan(frequency) else {frequency}
        return [slow_counterexample(self._system, supply, int(self._horizon), c) for c in carriers]

    def _sinusoids(self, frequency: float) -> Array | None:
        """Return the steady states at a frequency, as two samples a quarter period apart."""
        if math.isnan(frequency):
            return None
        A, B, C, D = self._system
        # The offset steps around a weight's cancelled pole at 1 or -1.
        point = np.exp(1j * np.clip(frequency, 1e-9, math.pi - 1e-9))
        response = C @ np.linalg.solve(point * np.eye(len(A)) - A, B) + D
        phasors = np.vstack([np.eye(self._inputs), response])
        both = np.hstack([phasors, 1j * phasors])
        return np.stack([both.real, both.imag])
