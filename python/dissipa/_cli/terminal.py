"""What the command gives back: lines that are safe for a terminal, and an exit status."""

from __future__ import annotations

import enum
import sys
from typing import TextIO

from dissipa._base.text import printable


class Exit(enum.IntEnum):
    """The exit statuses."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    OPEN = 3
    BUG = 70
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def say(*lines: str, file: TextIO | None = None) -> None:
    """Print lines, escaping control characters and whatever the stream cannot encode."""
    stream = file or sys.stdout
    encoding = stream.encoding or "utf-8"
    for line in lines:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream)
