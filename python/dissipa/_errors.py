"""The exceptions and the warning that dissipa raises."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable


class DataError(ValueError):
    """A record or a file cannot be used. The message names the cause and the cure."""


class ModelError(ValueError):
    """A model, loop, supply or horizon cannot be used. The message names the cause and the cure."""


class SolverError(RuntimeError):
    """A solver failed or was not accurate enough. This says nothing of the system."""


class DataWarning(UserWarning):
    """A plant or a result is doubtful. The same text is in its ``warnings``."""


def warn(messages: Iterable[str]) -> None:
    """Raise each message as a DataWarning at the nearest line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "dissipa":
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=level)
