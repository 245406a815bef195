"""The exceptions and the warning that dissipa raises."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum

from dissipa._base.notes import Note
from dissipa._base.text import printable


class DataError(ValueError):
    """A record or a file cannot be used. The message names the cause and the cure."""


class ModelError(ValueError):
    """A model, loop, supply or horizon cannot be used. The message names the cause and the cure."""


class SolverError(RuntimeError):
    """A solver failed or was not accurate enough. This says nothing of the system."""


class DataWarning(UserWarning):
    """A plant or a result is doubtful. The same text is in its ``warnings``."""

    @property
    def code(self) -> str:
        """The lasting name of the cause, as the entry of ``warnings`` has it."""
        note = self.args[0] if self.args else None
        return note.code if isinstance(note, Note) else "uncoded"


# A pickle names the class of an exception, so that has to be a name which never moves.
for _class in (DataError, ModelError, SolverError, DataWarning):
    _class.__module__ = "dissipa"


class Code(IntEnum):
    """What went wrong, where Python has a cure that the core cannot know. The core's values."""

    OTHER = 0
    GAP = 1  # A sample of the record is NaN.


def from_core(of_data: bool, message: str, code: int) -> ValueError:
    """Return the exception for an error of the core."""
    error = (DataError if of_data else ModelError)(message)
    vars(error)["_code"] = code
    return error


def code_of(error: Exception) -> Code:
    """Return the code that the core gave an error."""
    return Code(vars(error).get("_code", Code.OTHER))


_gathered: ContextVar[list[Note] | None] = ContextVar("gathered", default=None)


@contextmanager
def gathering() -> Iterator[list[Note]]:
    """List this thread's warnings instead of raising them. All threads share Python's filters."""
    messages: list[Note] = []
    token = _gathered.set(messages)
    try:
        yield messages
    finally:
        _gathered.reset(token)


def warn(messages: Iterable[Note]) -> None:
    """Raise each message as a DataWarning at the nearest line outside this package."""
    if (gathered := _gathered.get()) is not None:
        gathered += messages
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "dissipa":
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(DataWarning(printable(message)), stacklevel=level)
