"""One response from those of several files, which are its inputs."""

from __future__ import annotations

import os

import numpy as np

from dissipa._base.errors import DataError
from dissipa._base.notes import Note, from_source
from dissipa._base.text import count
from dissipa._files.responses.choice import Response
from dissipa._files.responses.sweep import GRID_TOLERANCE


def _check_alike(first: Response, other: Response, source: str, first_source: str) -> None:
    own, theirs = other.frequencies, first.frequencies
    if len(own) != len(theirs) or (np.abs(own - theirs) > GRID_TOLERANCE * theirs).any():
        raise DataError(
            f"{source}: The frequencies are not those of {first_source}. Several files are one "
            "input each, so measure them at the same frequencies. Put the parts or repeats of "
            "one sweep below each other in one file."
        )
    if other.outputs != first.outputs and max(len(other.outputs), len(first.outputs)) > 1:
        raise DataError(
            f"{source}: The outputs are not those of {first_source}. Give the traces the same "
            "names in all files, and choose them by name with outputs= (--outputs)."
        )


def joined(parts: list[Response], sources: list[str]) -> Response:
    """Put the files side by side, name what has no name, and leave out the lines with a gap."""
    first, several = parts[0], len(parts) > 1
    inputs, assumptions = [], []
    for part, source in zip(parts, sources, strict=True):
        _check_alike(first, part, source, sources[0])
        inputs += [name or (os.path.basename(source) if several else "u") for name in part.inputs]
        assumptions += from_source(source, part.assumptions) if several else part.assumptions
    if several:
        assumptions.append(
            Note("response_input", "Each file was taken as the response to an input of its own.")
        )
    values = np.concatenate([part.values for part in parts], axis=2)
    errors = [part.deviations for part in parts if part.deviations is not None]
    deviations = np.concatenate(errors, axis=2) if len(errors) == len(parts) else None
    if errors and deviations is None:
        assumptions.append(
            Note(
                "channels_left_out",
                "The deviations were not used, since some of the files have none.",
            )
        )
    kept = np.isfinite([part.frequencies for part in parts]).all(axis=0)
    for array in (values, *errors * (deviations is not None)):
        kept &= np.isfinite(array).all(axis=(1, 2))
    if not kept.any():
        raise DataError(f"{sources[0]}: No frequency has all its values. Choose other traces.")
    if not kept.all():
        assumptions.append(
            Note(
                "rows_left_out",
                f"Left out for missing values: {count(int((~kept).sum()), 'line')}.",
            )
        )
    return Response(
        first.frequencies[kept],
        values[kept],
        None if deviations is None else deviations[kept],
        inputs,
        [name or "y" for name in first.outputs],
        sources,
        assumptions,
    )
