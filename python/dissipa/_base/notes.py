"""Warnings and assumptions. Their wording may change, so code decides by their codes alone."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, TypeAlias

# The codes that Python gives, one for each cause and its cure. `_core.NOTE_CODES` has the core's,
# and docs/reference.md says what each means.
NoteCode: TypeAlias = Literal[
    # The core has these too.
    "contradicted",
    "shows_controller",
    "outliers",
    "unexcited_band",
    "assumed_stable",
    "assumed_rest",
    "hold",
    "unsupported_tuning",
    "no_objective",
    "arbitrary_gain",
    "high_noise_gain",
    "noise_gain_limited",
    # Models, loops and results.
    "discretized",
    "rounded_polynomials",
    "tuple_as_matrix",
    "wrong_sign",
    "conservative",
    "saturates",
    "hold_delay",
    "vanishes_at_nyquist",
    # Files.
    "time_unit",
    "no_sample_time",
    "uneven_time",
    "row_order",
    "rows_left_out",
    "channels_left_out",
    "damaged_file",
    "decimal_mark",
    "ambiguous_channel",
    "channel_alignment",
    "scale_factor",
    "resampled",
    "interpolation_error",
    "response_unit",
    "response_input",
    # Pickles from before there were codes.
    "uncoded",
]


class Note(str):
    """A warning or an assumption: a sentence with a lasting `code`.

    It compares and hashes as its text. The methods of `str` return plain text, without the code.
    """

    __slots__ = ("_code",)
    _code: NoteCode

    def __new__(cls, code: NoteCode, text: str) -> Note:
        note = super().__new__(cls, text)
        note._code = code
        return note

    @property
    def code(self) -> NoteCode:
        """The name of the cause, which stays the same in later releases."""
        return self._code


def reworded(note: Note, text: str) -> Note:
    """Return another text under the note's code."""
    return Note(note.code, text)


def from_source(source: str, notes: Iterable[Note]) -> list[Note]:
    """Return the notes, each behind the name of the file that it is about."""
    return [reworded(note, f"{source}: {note}") for note in notes]


def codes_of(notes: Iterable[Note]) -> list[str]:
    """Return the code of each note."""
    return [note.code for note in notes]


def coded(texts: Iterable[str]) -> tuple[Note, ...]:
    """Return the notes of a pickle, which are plain text if it is older than the codes."""
    return tuple(text if isinstance(text, Note) else Note("uncoded", text) for text in texts)
