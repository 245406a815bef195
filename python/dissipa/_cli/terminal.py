"""What the command gives back: lines that are safe for a terminal, and an exit status."""

from __future__ import annotations

import enum
import sys
from typing import TextIO


class Exit(enum.IntEnum):
    """The exit statuses."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    OPEN = 3
    BUG = 70
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def printable(text: str) -> str:
    """Return the text with escapes for control characters and for bytes that are no text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(*lines: str, file: TextIO | None = None) -> None:
    """Print lines, escaping control characters and whatever the stream cannot encode."""
    stream = file or sys.stdout
    encoding = stream.encoding or "utf-8"
    for line in lines:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream)
