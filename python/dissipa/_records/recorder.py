"""A summary of samples as they arrive."""

from __future__ import annotations

import threading
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core
from dissipa._base.arguments import Array, real_array, sample_time, whole_number
from dissipa._base.errors import DataError
from dissipa._base.text import count
from dissipa._files import imported
from dissipa._records.plant import DataPlant, plant_without_record, structure


class Recorder:
    """Summarises a record block by block, in constant memory.

    Parameters
    ----------
    inputs, outputs : int
        The numbers of channels.
    depth : int
        The samples in a window of the summary. It must exceed the plant's lag, dead time included;
        with noise, also the time that the plant's response takes to die out.
    dt : float, optional
        The sample time.
    window : int, optional
        To follow a plant that changes: only the latest frames count, at most this many and at
        least three quarters of them.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        depth: int,
        *,
        dt: float | None = None,
        window: int | None = None,
    ) -> None:
        shape = _size(inputs, "inputs"), _size(outputs, "outputs"), _size(depth, "depth")
        dt = sample_time(dt, DataError)
        frames = 0 if window is None else _size(window, "window", 10**15)
        self._adopt(_core.Recorder(*shape, frames), dt)

    def push(self, u: ArrayLike, y: ArrayLike) -> None:
        """Add the next samples.

        Parameters
        ----------
        u, y : array_like
            A block of shape (samples, channels), 1-D for one channel, or a single frame.

        Raises
        ------
        DataError
            If a sample is not finite. None of the block is then taken.
        """
        blocks = [_block(*given) for given in zip((u, y), "uy", self._channels, strict=True)]
        if len(blocks[0]) != len(blocks[1]):
            raise DataError(
                f"The lengths differ: u has {count(len(blocks[0]), 'sample')} and y has "
                f"{len(blocks[1])}. Push the same stretch of time of both."
            )
        frames = np.hstack(blocks)
        with self._writing:
            row = self._core.push(frames)
        if row >= 0:
            raise DataError(
                f"Row {row} of the block (counted from 0) holds a NaN, an inf or a value past "
                "1e100, so none of the block was taken. If its frames are lost, call "
                "new_experiment() before the next push."
            )

    def new_experiment(self) -> None:
        """Mark that the next frame does not follow the last one."""
        with self._writing:
            self._core.new_experiment()

    def reset(self) -> None:
        """Forget all frames."""
        with self._writing:
            self._core.reset()

    @property
    def samples(self) -> int:
        """The number of frames that count."""
        with self._writing:
            return self._core.frames()

    def plant(self, *, order: int | None = None, feedthrough: bool | None = None) -> DataPlant:
        """Build the plant that the frames so far show. Another thread may go on pushing.

        Parameters
        ----------
        order, feedthrough : optional
            As for `DataPlant`.

        Returns
        -------
        DataPlant
        """
        found = self._core.plant(*structure(order, feedthrough), self._dt or 0.0)
        return plant_without_record(found, self._dt)

    def to_bytes(self) -> bytes:
        """Export the summary, with the sample time. Another thread may go on pushing.

        Returns
        -------
        bytes
            What `from_bytes`, the C library and the command line read, on any machine.
        """
        return self._core.summary(self._dt or 0.0)

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview, dt: float | None = None) -> Recorder:
        """Import a summary, and go on where its recorder was.

        Parameters
        ----------
        data : bytes
            Exactly what `to_bytes` or ``dissipa_recorder_export`` wrote.
        dt : float, optional
            The sample time, for a summary that carries none.

        Returns
        -------
        Recorder

        Raises
        ------
        DataError
            If the bytes are damaged, cut short, or from a newer release.
        """
        if not isinstance(data, bytes | bytearray | memoryview):
            raise DataError(
                f"data is of type {type(data).__name__}. Pass the summary's bytes, or give its "
                "file to DataPlant.from_file."
            )
        recorder = object.__new__(cls)
        recorder._adopt(*imported(bytes(data), sample_time(dt, DataError)))
        return recorder

    def _adopt(self, core: _core.Recorder, dt: float | None) -> None:
        self._core, self._dt = core, dt
        inputs, outputs, self._depth, _ = core.described()
        self._channels = inputs, outputs
        self._writing = threading.Lock()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A Recorder cannot be pickled or copied. Keep its to_bytes() or its plant()."
        )

    def __repr__(self) -> str:
        inputs, outputs = self._channels
        return (
            f"Recorder: {count(inputs, 'input')}, {count(outputs, 'output')}, depth {self._depth}, "
            f"holding {count(self.samples, 'sample')}"
        )


def _size(value: object, name: str, limit: int = 10**9) -> int:
    number = whole_number(value, 1, limit)
    if number is None:
        raise DataError(f"{name} is {value!r}. Pass a positive whole number within the limits.")
    return number


def _block(value: object, name: str, channels: int) -> Array:
    array = real_array(value, name, DataError)
    if array.ndim < 2 and (channels == 1 or array.size == channels):
        return array.reshape(-1, channels)
    if array.ndim != 2 or array.shape[1] != channels:
        hint = " It looks transposed." if array.shape[:1] == (channels,) else ""
        raise DataError(
            f"{name} has shape {array.shape}, but the recorder has {count(channels, 'channel')} "
            f"for it.{hint} Pass (samples, {channels}), or one frame."
        )
    return array
