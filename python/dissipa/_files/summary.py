"""A recorder's exported summary in place of a file of samples."""

from __future__ import annotations

from typing import NamedTuple

from dissipa import _core
from dissipa._base.arguments import same_sample_time
from dissipa._base.errors import DataError

_SIGNATURE = b"\x89dissipa"
_LONGEST_BANNER = 1 << 16


class Summary(NamedTuple):
    """An imported recorder, its sample time, and the names of its inputs and outputs."""

    recorder: _core.Recorder
    dt: float | None
    inputs: list[str]
    outputs: list[str]


def refuse_captured_summary(content: bytes) -> None:
    """Refuse a capture of a serial line in which something else comes before a summary."""
    start = content.find(_SIGNATURE, 0, _LONGEST_BANNER)
    if start > 0:
        raise DataError(
            f"A recorder's summary starts after the first {start} bytes. Cut those off."
        )


def is_summary(content: bytes) -> bool:
    """Tell whether a file begins as a summary does."""
    return content.startswith(_SIGNATURE)


def imported(content: bytes, dt: float | None) -> tuple[_core.Recorder, float | None]:
    """Return the recorder of a summary, and the sample time that it carries or is given."""
    recorder = _core.Recorder(content)
    carried = recorder.described()[3]
    if dt and carried and not same_sample_time(dt, carried):
        raise DataError(
            f"The summary's sample time is {carried:.6g} s, but dt (--dt) is {dt:.6g} s. Leave dt "
            "out."
        )
    return recorder, dt or carried or None


def read_summary(content: bytes, dt: float | None) -> Summary:
    """Return a summary with names for its channels, which it has none of itself."""
    recorder, dt = imported(content, dt)
    inputs, outputs = (
        [f"{letter}{k + 1}" if count > 1 else letter for k in range(count)]
        for letter, count in zip("uy", recorder.described()[:2], strict=True)
    )
    return Summary(recorder, dt, inputs, outputs)
