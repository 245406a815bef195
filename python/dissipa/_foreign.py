"""Numbers, matrices, python-control and SciPy systems as models, with neither package imported."""

from __future__ import annotations

from typing import Any

import numpy as np

from dissipa._arguments import finite_array
from dissipa._errors import ModelError
from dissipa._model import Model, tf

_FORMS = (
    "A model is a number, a matrix, dissipa.tf(num, den), dissipa.ss(A, B, C, D), or a discrete "
    "state-space system or transfer function of python-control or SciPy."
)


def as_model(value: Any, name: str) -> Model:
    """Convert whatever stands for a model. Errors call it `name`."""
    if isinstance(value, Model):
        return value
    try:
        return _converted(value)
    except ModelError as error:
        raise ModelError(f"Cannot use {name}. {error}") from None


def _converted(value: Any) -> Model:
    if _has(value, "A", "B", "C", "D", "dt"):
        dt = _sample_time(value, static=np.size(value.A) == 0)
        return Model(value.A, value.B, value.C, value.D, dt)
    if _has(value, "num", "den", "dt"):
        # SciPy's numerator is a vector, or a row per output; python-control's is nested already.
        if isinstance(value.den, np.ndarray) and value.den.ndim == 1:
            num, den = [[row] for row in np.atleast_2d(value.num)], value.den
            static = len(den) == np.shape(value.num)[-1] == 1
        else:
            num, den = value.num, value.den
            static = all(np.size(entry) == 1 for row in (*num, *den) for entry in row)
        return tf(num, den, _sample_time(value, static=static))
    if _has(value, "zeros", "poles", "gain", "to_tf"):
        return _converted(value.to_tf())
    if _has(value, "dt"):
        # Frequency response data would otherwise pass for a matrix.
        raise ModelError(f"It is a {type(value).__name__}. {_FORMS}")
    return _static(value)


def _has(value: object, *names: str) -> bool:
    return all(hasattr(value, name) for name in names)


def _sample_time(system: Any, *, static: bool) -> Any:
    # dt=None is continuous time in SciPy, whose base class for it is lti, but leaves the time
    # base open in python-control.
    if system.dt == 0 or any(base.__name__ == "lti" for base in type(system).__mro__):
        if static:
            return None
        raise ModelError(
            "It is a continuous-time model. Discretize it at the sample time of the record: "
            "control.c2d(model, dt), or model.to_discrete(dt) in SciPy."
        )
    return system.dt


def _static(value: object) -> Model:
    try:
        gain = finite_array(value, "It")
    except ModelError as error:
        raise ModelError(f"{error} {_FORMS}") from None
    if gain.size != 1 and gain.ndim != 2:
        raise ModelError(
            f"It has shape {gain.shape}. Pass a static gain as a matrix (outputs, inputs), with "
            "np.diag for one gain per channel, and coefficients through dissipa.tf(num, den)."
        )
    return Model([], [], [], gain)
