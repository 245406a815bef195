"""The names that pickles hold, where the code is no longer.

Pickles of the first release name classes by their modules. Each such module is an entry here, which
hands out today's object when a pickle asks. Nothing may be removed. Nothing needs adding either,
since every pickle now names `restore` alone, under its first name.
"""

from __future__ import annotations

import importlib
import sys
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType

from dissipa._base.stored import restore

# Each released module, and today's module with the same names.
_MOVED = {
    "_stored": "_base.stored",  # restore
    "_errors": "_base.errors",  # The exceptions, as worker processes hand them back.
    "_files._record": "_files.record",  # Record
    "_files._table": "_files.tables.table",  # Table, Column
    "_files._time": "_files.tables.time",  # Timing
    "_results": "_analyses.results",  # WorstCase
    "_hankel_operator": "_records.hankel_operator",  # HankelOperator
}


def _forward(module: str, name: str) -> object:
    # Tools that look through sys.modules must not make SciPy load.
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(importlib.import_module(f"dissipa.{module}"), name)


def answer_to_released_names() -> None:
    """Enter the released modules in `sys.modules`, where a pickle's import finds them."""
    for old, new in _MOVED.items():
        module = sys.modules[f"dissipa.{old}"] = ModuleType(f"dissipa.{old}")
        module.__spec__ = ModuleSpec(module.__name__, None)
        vars(module)["__getattr__"] = partial(_forward, new)
    restore.__module__ = "dissipa._stored"
