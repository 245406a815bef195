"""How many threads the core may use for one call."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from dissipa import _core
from dissipa._base.arguments import whole_number

_MOST_THREADS = 256
_DEFAULT_THREADS = 8  # Work comes in batches of this many parts.


@contextmanager
def using_threads(threads: object, error: type[ValueError]) -> Iterator[None]:
    """Let the core's calls on this thread use that many; None means one a processor, up to 8."""
    count = _default() if threads is None else whole_number(threads, 1, _MOST_THREADS)
    if count is None:
        raise error(
            f"threads is {threads!r}. Pass a whole number from 1 to {_MOST_THREADS}, or None."
        )
    before = _core.allow_threads(count)
    try:
        yield
    finally:
        _core.allow_threads(before)


def _default() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _DEFAULT_THREADS)
