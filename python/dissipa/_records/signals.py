"""From what users pass as u and y to experiments of shape (samples, channels)."""

from __future__ import annotations

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array, real_array
from dissipa._base.errors import DataError
from dissipa._base.text import count

# 1-D arrays this short are rows collected sample by sample: as experiments they would be too
# short to show any dynamics.
_LONGEST_ROW = 4
# A shorter stretch between gaps tells little beyond its own initial state and offset.
_SHORTEST_STRETCH = 16


def experiments(u: object, y: object) -> tuple[list[Array], list[Array]]:
    """Return the inputs and outputs of each experiment, as views where possible."""
    us, ys = as_signals(u, "u"), as_signals(y, "y")
    if len(us) != len(ys):
        raise DataError(
            f"u holds {count(len(us), 'experiment')} and y holds {len(ys)}. A list of arrays is "
            "one array per experiment; join the channels of one experiment with np.column_stack."
        )
    for index, (inputs, outputs) in enumerate(zip(us, ys, strict=True)):
        if len(inputs) != len(outputs):
            where = f"[{index}]" if len(us) > 1 else ""
            hint = " If the lists hold rows, not experiments, pass np.array(u)." if where else ""
            raise DataError(
                f"The lengths differ: u{where} has {count(len(inputs), 'sample')} and y{where} "
                f"has {len(outputs)}. Cut both to the same stretch of time.{hint}"
            )
    return us, ys


def references(reference: object, us: list[Array], *, gaps: bool) -> list[Array]:
    """Return the reference of each experiment, or none at all. With `gaps` it may hold NaN."""
    if reference is None:
        return []
    if isinstance(reference, str):
        raise DataError(
            f"reference is {reference!r}. Pass its samples; only from_file takes a channel's name."
        )
    signals = as_signals(reference, "reference")
    if len(signals) != len(us):
        raise DataError(
            f"u holds {count(len(us), 'experiment')} and reference holds {len(signals)}. Pass a "
            "list with one array for each experiment."
        )
    if signals[0].shape[1] + us[0].shape[1] > _core.MAX_CHANNELS:
        raise DataError(
            f"reference has {count(signals[0].shape[1], 'channel')}, which with the inputs is past "
            f"the limit of {_core.MAX_CHANNELS}. Leave some out."
        )
    for index, (signal, u) in enumerate(zip(signals, us, strict=True)):
        where = f"[{index}]" if len(us) > 1 else ""
        if len(signal) != len(u):
            raise DataError(
                f"The lengths differ: u{where} has {count(len(u), 'sample')} and reference{where} "
                f"has {len(signal)}. Cut both to the same stretch of time."
            )
        bad = np.isinf(signal) if gaps else ~np.isfinite(signal)
        if bad.any():
            raise DataError(
                f"reference{where} has a NaN or an infinity in row {bad.any(axis=1).argmax()} "
                "(counted from 0). Repair the sample; gaps=True splits the record at every NaN."
            )
    moves = [(np.abs(np.diff(signal, axis=0)) > 0).any(axis=0) for signal in signals]
    if not np.any(moves):
        raise DataError(
            "reference is constant, so it excites nothing. Pass the signal that drove the "
            "experiment, or leave it out."
        )
    return signals


def between_gaps(*signals: list[Array]) -> list[tuple[int, slice]]:
    """Return the usable stretches between rows with NaN, as (experiment, rows)."""
    stretches = []
    for index, parts in enumerate(zip(*signals, strict=True)):
        missing = np.any([np.isnan(part).any(axis=1) for part in parts], axis=0)
        edges = np.flatnonzero(np.diff(missing, prepend=True, append=True))
        stretches += [(index, start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
    if not stretches:
        raise DataError("Every row of the record holds a NaN. Leave out any channel that is empty.")
    shortest = min(_SHORTEST_STRETCH, max(stop - start for _, start, stop in stretches) // 2)
    return [
        (index, slice(start, stop))
        for index, start, stop in stretches
        if stop - start >= min(shortest, len(signals[0][index]))
    ]


def as_signals(value: object, name: str) -> list[Array]:
    """Return one (samples, channels) array for each experiment. Errors call it `name`."""
    if not isinstance(value, (list, tuple)) or not _holds_experiments(value):
        return [as_signal(value, name)]
    signals = [as_signal(item, f"{name}[{index}]") for index, item in enumerate(value)]
    for index, signal in enumerate(signals):
        if signal.shape[1] != signals[0].shape[1]:
            raise DataError(
                f"{name}[0] has {count(signals[0].shape[1], 'channel')} and {name}[{index}] has "
                f"{signal.shape[1]}. Pass the same channels for every experiment."
            )
    return signals


def _holds_experiments(items: list[object] | tuple[object, ...]) -> bool:
    """Tell a list of arrays from one signal written as a list of numbers or of rows."""
    if not items:
        return False
    first = items[0]
    if isinstance(first, (list, tuple)):
        return bool(first) and (isinstance(first[0], (list, tuple)) or bool(_shape(first[0])))
    shape = _shape(first)
    if len(shape) == 1 and shape[0] <= _LONGEST_ROW:
        return any(_shape(item) != shape for item in items)
    return bool(shape)


def _shape(value: object) -> tuple[int, ...]:
    return tuple(getattr(value, "shape", ()))


def as_signal(value: object, name: str) -> Array:
    """Return a (samples, channels) array. Errors call it `name`."""
    array = real_array(value, name, DataError)
    if array.ndim not in (1, 2):
        raise DataError(
            f"{name} has shape {array.shape}. Pass (samples, channels), a 1-D array for one "
            "channel, or a list of such arrays for several experiments."
        )
    if array.size == 0:
        raise DataError(f"{name} is empty, with shape {array.shape}. Pass the recorded samples.")
    if array.ndim == 1:
        return array[:, None]
    if array.shape[1] > array.shape[0]:
        raise DataError(
            f"{name} has shape {array.shape}, more channels than samples, so it looks transposed. "
            f"Signals are (samples, channels): pass np.transpose({name}), or a list of NumPy "
            "arrays if its rows are experiments."
        )
    return array
