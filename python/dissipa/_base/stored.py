"""Immutability and the pickle format, shared by every plant, model, loop, supply and result.

A pickle is a call of `restore` with a kind, a format version and a dict of plain fields. Every
later release must open it, so a kind is never reused, and a change to a class's fields raises its
version from N and adds a `_from_version_N`.
"""

from __future__ import annotations

import copyreg
import importlib
import sys
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note, coded

# For each kind: its newest version, and what makes the object of a version and its fields.
_KINDS: dict[str, tuple[int, Callable[[int, dict[str, Any]], object]]] = {}


def _answer_to_numpy_2_names() -> None:
    """Let NumPy 1 open arrays that NumPy 2 pickled, which name `numpy._core` for `numpy.core`.

    A pickle imports this module before it reads the arrays of its fields. `numpy._core` itself gets
    no alias, since other packages take its presence for NumPy 2.
    """
    for name in ("multiarray", "numeric"):
        try:
            importlib.import_module(f"numpy._core.{name}")
        except ModuleNotFoundError:
            sys.modules[f"numpy._core.{name}"] = importlib.import_module(f"numpy.core.{name}")


_answer_to_numpy_2_names()


class Stored:
    """An object whose fields are set once: numbers, strings, arrays, stored objects, tuples."""

    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None, version: int = 1) -> None:
        super().__init_subclass__()
        if kind is not None:
            cls._kind = kind
            register(kind, version, cls._built)

    def __init__(self, **fields: object) -> None:
        self.__dict__.update({name: _frozen(value) for name, value in fields.items()})

    @classmethod
    def _built(cls, version: int, fields: dict[str, Any]) -> Stored:
        stored = object.__new__(cls)
        for older in range(version, _KINDS[cls._kind][0]):
            fields = getattr(cls, f"_from_version_{older}")(fields)
        notes = {name: coded(fields[name]) for name in fields.keys() & {"warnings", "assumptions"}}
        Stored.__init__(stored, **fields | notes)
        return stored

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """Return the fields of format 2 for those of format 1. Each later step needs its own."""
        return fields

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} is immutable. Build a new one instead.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} is immutable. Build a new one instead.")

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self._kind, **self.__dict__)


class Qualified(Stored):
    """A plant or a result, with the reasons to doubt it and what was taken for granted."""

    warnings: tuple[Note, ...]
    assumptions: tuple[Note, ...]

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {**fields, "assumptions": ()}

    def _with_notes(self, summary: str) -> str:
        """Put each assumption and each warning on a line of its own below the summary."""
        notes = [f"assumption: {text}" for text in self.assumptions]
        notes += [f"warning: {text}" for text in self.warnings]
        return "\n  ".join([summary, *notes])


def register(kind: str, version: int, build: Callable[[int, dict[str, Any]], object]) -> None:
    """Let `restore` open a kind up to this version. A subclass of `Stored` need not call it."""
    if kind in _KINDS:
        raise TypeError(f"The kind {kind!r} is taken. Give the class a kind of its own.")
    _KINDS[kind] = (version, build)


def reduced(kind: str, /, **fields: object) -> tuple[Any, ...]:
    """Return what `__reduce__` gives for an object of a registered kind."""
    return restore, (kind, _KINDS[kind][0], fields)


def restore(kind: str, version: int, fields: dict[str, object]) -> Any:
    """Rebuild a pickled object."""
    if kind not in _KINDS or version > _KINDS[kind][0]:
        raise DataError(
            f"This pickle holds a {kind!r} in format {version}, written by a newer release of "
            "dissipa. Upgrade dissipa to open it."
        )
    return _KINDS[kind][1](version, fields)


# A note cannot reduce itself, since this module imports it.
register("note", 1, lambda _, fields: Note(**fields))
copyreg.pickle(Note, lambda note: reduced("note", code=note.code, text=str(note)))


def _frozen(value: object) -> object:
    """Copy arrays and make them read-only, so that the caller's own stay theirs."""
    if isinstance(value, np.ndarray):
        copy = np.array(value, order="C")
        copy.flags.writeable = False
        # A view of a read-only array cannot be made writeable again.
        return copy.view()
    if isinstance(value, (list, tuple)):
        return tuple(_frozen(item) for item in value)
    return value
