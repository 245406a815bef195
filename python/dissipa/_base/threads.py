"""How many threads the core may use for one call."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dissipa import _core
from dissipa._base.arguments import whole_number

_MOST_THREADS = 256
_DEFAULT_THREADS = 8  # Work comes in batches of this many parts.
_sharers = ContextVar("sharers", default=1)


@contextmanager
def using_threads(threads: object, error: type[ValueError]) -> Iterator[None]:
    """Let the core's calls on this thread use that many; None means one a processor, up to 8."""
    count = (
        max(usable_threads() // _sharers.get(), 1)
        if threads is None
        else whole_number(threads, 1, _MOST_THREADS)
    )
    if count is None:
        raise error(
            f"threads is {threads!r}. Pass a whole number from 1 to {_MOST_THREADS}, or None."
        )
    before = _core.allow_threads(count)
    try:
        yield
    finally:
        _core.allow_threads(before)


@contextmanager
def sharing_processors(threads: int) -> Iterator[None]:
    """Say that so many threads call the core at once, so that this one's default is its share."""
    token = _sharers.set(threads)
    try:
        yield
    finally:
        _sharers.reset(token)


def usable_threads() -> int:
    """Return one for each processor, up to 8."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _DEFAULT_THREADS)
