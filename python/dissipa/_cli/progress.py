"""A line on the terminal that shows which stage long work has reached."""

from __future__ import annotations

import os
import sys
import threading
import time

# Work that ends sooner shows nothing.
_DELAY = 0.5
_TICK = 0.1
_CELLS = 4


class Progress:
    """A bar of finished stages, with the time so far. Only a terminal on standard error gets it.

    The core cannot tell how much of a stage is left, so the bar does not guess: a mark moves to
    and fro in the part for the stage at work.
    """

    def __init__(self, stages: int) -> None:
        self._stages = stages
        self._stage = (0, "")
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> Progress:
        if sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._thread.is_alive():
            self._thread.join()

    def begin(self, label: str) -> None:
        """Go on to the next stage."""
        self._stage = (self._stage[0] + 1, label)

    def relabel(self, label: str) -> None:
        """Say how far the stage at work has come."""
        self._stage = (self._stage[0], label)

    def _line(self, elapsed: float) -> str:
        number, label = self._stage
        step = int(elapsed / _TICK / 2) % (2 * _CELLS - 2)
        mark = min(step, 2 * _CELLS - 2 - step)
        bar = ("#" * _CELLS * (number - 1) + "." * mark + "o").ljust(_CELLS * self._stages, ".")
        return f"[{bar}] {elapsed:.0f} s, step {number} of {self._stages}: {label}"

    def _show(self) -> None:
        start, width = time.monotonic(), 0
        if self._done.wait(_DELAY):
            return
        try:
            while not self._done.is_set():
                # A line that wrapped could not be overwritten.
                room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
                line = self._line(time.monotonic() - start).ljust(width)[:room]
                width = len(line)
                print(f"\r{line}", end="", file=sys.stderr, flush=True)
                self._done.wait(_TICK)
            print(f"\r{' ' * width}\r", end="", file=sys.stderr, flush=True)
        except OSError:
            # The terminal went away. The work goes on without it.
            return
