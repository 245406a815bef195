"""Numbers, matrices, python-control and SciPy systems as models, with neither package imported."""

from __future__ import annotations

from typing import Any

import numpy as np

from dissipa import _core
from dissipa._base.arguments import finite_array, real_array
from dissipa._base.errors import ModelError, warn
from dissipa._base.notes import Note
from dissipa._models.algebra import diagonal, foreign_time
from dissipa._models.forms import root_array, tf, zpk
from dissipa._models.model import Model, model_of, parts_of

_FORMS = (
    "A model is a number, a matrix, dissipa.tf(num, den), dissipa.ss(A, B, C, D), "
    "dissipa.pid(kp, ti=ti), dissipa.parse_model(text), a system of python-control or SciPy, or a "
    "list of models, which is a diagonal matrix."
)
# SciPy's functions take these tuples for systems. The key is the length.
_TUPLE_CURES = {
    2: "For (num, den), pass dissipa.tf(num, den).",
    3: "For (num, den, dt), pass dissipa.tf(num, den, dt), and for (zeros, poles, gain), "
    "dissipa.zpk(zeros, poles, gain).",
    4: "For (A, B, C, D), pass dissipa.ss(A, B, C, D), and for (zeros, poles, gain, dt), "
    "dissipa.zpk(zeros, poles, gain, dt).",
    5: "For (A, B, C, D, dt), pass dissipa.ss(A, B, C, D, dt).",
}


def as_model(value: Any, name: str) -> Model:
    """Convert whatever stands for a model. Errors call it `name`.

    This may warn, so a public function converts each argument once.
    """
    if isinstance(value, Model):
        return value
    try:
        model = _converted(value)
    except ModelError as error:
        raise ModelError(f"Cannot use {name}. {error}") from None
    if isinstance(value, tuple) and len(value) == 2 and not _lists_models(value):
        message = Note(
            "tuple_as_matrix",
            f"The tuple given as {name} is taken as a static 2 x {model.inputs} matrix, not as "
            "(num, den). For a transfer function pass dissipa.tf(num, den); for a matrix, a list "
            "or an array.",
        )
        warn([message])
    return model


def _lists_models(value: object) -> bool:
    return isinstance(value, (list, tuple)) and any(_has(item, "dt") for item in value)


def _converted(value: Any) -> Model:
    if isinstance(value, Model):
        return value
    if _lists_models(value):
        return model_of(diagonal([parts_of(_converted(item)) for item in value]))
    if _has(value, "A", "B", "C", "D", "dt"):
        dt = foreign_time(value, static=np.size(value.A) == 0)
        return Model(value.A, value.B, value.C, value.D, dt)
    if _has(value, "num", "den", "dt"):
        # SciPy's numerator is a vector, or a row per output; python-control's is nested already.
        if isinstance(value.den, np.ndarray) and value.den.ndim == 1:
            num, den = [[row] for row in np.atleast_2d(value.num)], value.den
            static = len(den) == np.shape(value.num)[-1] == 1
        else:
            num, den = value.num, value.den
            static = all(np.size(entry) == 1 for row in (*num, *den) for entry in row)
        return tf(num, den, foreign_time(value, static=static))
    if _has(value, "zeros", "poles", "gain", "to_tf"):
        return _from_roots(value)
    if _has(value, "dt"):
        # Frequency response data would otherwise pass for a matrix.
        raise ModelError(f"It is a {type(value).__name__}. {_FORMS}")
    return _static(value)


def _has(value: object, *names: str) -> bool:
    return all(hasattr(value, name) for name in names)


def _from_roots(system: Any) -> Model:
    """Realize SciPy's zeros, poles and gain. Zeros with two axes have a row for each output."""
    zeros, poles = (
        np.atleast_2d(root_array(system.zeros, "zeros")),
        root_array(system.poles, "poles"),
    )
    gains = real_array(system.gain, "Its gain", ModelError).ravel()
    dt = foreign_time(system, static=zeros.size == poles.size == 0)
    if zeros.ndim != 2 or poles.ndim != 1 or len(gains) not in (1, len(zeros)):
        raise ModelError(
            f"Its zeros have shape {np.shape(system.zeros)}, its poles {poles.shape} and its gain "
            f"{np.shape(system.gain)}. Give flat poles, and one row of zeros and one gain for each "
            "output."
        )
    rows = zip(zeros, np.broadcast_to(gains, len(zeros)), strict=True)
    if dt == 0 and len(zeros) == 1:
        return zpk(zeros[0], poles, gains[0], dt)
    entries = [[(row, poles, float(gain))] for row, gain in rows]
    return Model(*_core.realize_sections(entries, dt == 0), dt)


def _static(value: object) -> Model:
    cure = ""
    if isinstance(value, tuple) and len(value) in _TUPLE_CURES:
        cure = f" A tuple is read as the rows of a static matrix. {_TUPLE_CURES[len(value)]}"
    try:
        gain = finite_array(value, "It")
    except ModelError as error:
        raise ModelError(f"{error}{cure} {_FORMS}") from None
    if gain.size != 1 and gain.ndim != 2:
        raise ModelError(
            f"It has shape {gain.shape}. Pass a static gain as a matrix (outputs, inputs), with "
            "np.diag for one gain per channel, and coefficients through dissipa.tf(num, den)."
            + cure
        )
    return Model([], [], [], gain)
