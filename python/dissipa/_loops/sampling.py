"""Continuous controllers and weights, brought to the sample time of their loop."""

from __future__ import annotations

import math

import numpy as np

from dissipa._base.errors import ModelError
from dissipa._base.notes import Note
from dissipa._models.model import Model, parts_of

# A resonance or a notch that Tustin's method moves by more than this share is worth a remark: it is
# about the width of a lightly damped mode.
_NOTABLE_SHIFT = 0.01
_ON_NYQUIST = 1 + 1e-9


def sampled(model: Model, name: str, dt: float | None) -> tuple[Model, Note]:
    """Return the model under Tustin's method, and the assumption that says so."""
    subject = name[0].upper() + name[1:] if name.startswith("the ") else name
    if dt is None:
        raise ModelError(
            f"{subject} is continuous, and the sample time of the loop is unknown. Give the plant "
            "its dt (--dt), in seconds."
        )
    poles = model.poles() / math.tau
    fastest, nyquist = np.max(np.abs(poles), initial=0), 0.5 / dt
    if fastest > _ON_NYQUIST * nyquist:
        raise ModelError(
            f"{subject} has a corner at {fastest:.4g} Hz, above the Nyquist frequency of "
            f"{nyquist:.4g} Hz, which no controller at dt={dt:g} has. Move it below (a time "
            f"constant such as filter_time above {dt / math.pi:.3g} s), leave it out, or choose a "
            "method yourself with discretize."
        )
    note = f"{subject} was discretised by Tustin's method at {dt:.6g} s"
    resonance = np.max(np.abs(poles[poles.imag > 0]), initial=0)
    moved = math.atan(math.pi * resonance * dt) / (math.pi * dt)
    if moved < (1 - _NOTABLE_SHIFT) * resonance:
        note += f", which moves its corner at {resonance:.4g} Hz to {moved:.4g} Hz"
    if any(delays := parts_of(model).delays):
        samples = ", ".join(f"{delay / dt:.3g}" for delay in delays if delay)
        note += f", with a delay of {samples} samples"
    return model.discretize(dt), Note("discretized", f"{note}.")
