"""Loops wired by the names of their signals."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dissipa import _core
from dissipa._base.arguments import Array
from dissipa._base.errors import ModelError
from dissipa._base.text import count
from dissipa._loops.bridge import Assembly, Role, System, as_part
from dissipa._loops.loop import Loop, loop_of
from dissipa._loops.unknown import Sector, Uncertain, unknown_of
from dissipa._models.model import Model

_NAME = r"[^\W\d][\w.]*(?:\[\d{1,9}\])?"
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_SUM = re.compile(rf"\s*({_NAME})\s*=(.+)", re.DOTALL)
_TERM = re.compile(rf"([+-])\s*(?:({_NUMBER})\s*\*\s*)?({_NAME})\s*")
_INDEXED = re.compile(r"(.+)\[(\d{1,9})\]")


class _Signal(NamedTuple):
    """A whole signal, or one channel of it."""

    name: str
    channel: int | None

    def __str__(self) -> str:
        return repr(self.name if self.channel is None else f"{self.name}[{self.channel}]")


class _Block(NamedTuple):
    """A system and its signals, or without a system the sum of its inputs times `gains`."""

    label: str
    system: System | None
    inputs: list[_Signal]
    outputs: list[_Signal]
    gains: Sequence[float] = ()
    unknown: Sector | Uncertain | None = None  # In place of the sum.


def interconnect(
    blocks: Iterable[object], inputs: str | Sequence[str], outputs: str | Sequence[str]
) -> Loop:
    """Wire any number of data plants, models and loops by signal name.

    Parameters
    ----------
    blocks : list
        Each is a tuple ``(system, input_names, output_names)``, a sum such as ``"e = r - y"`` or
        ``"u = 0.5 * f + d"``, or a python-control system with its own signal names. One name may
        stand for several channels, and ``"y[0]"`` is the first channel of ``"y"``. Continuous
        blocks are discretised by Tustin's method at the sample time of the others. A system may
        also be a `Sector` or an `Uncertain`.
    inputs, outputs : str or list of str
        The signals that make up w and z.

    Returns
    -------
    Loop

    Raises
    ------
    ModelError
        If a signal is unknown, driven twice or of the wrong size, if sample times clash, or if
        the loop is ill posed.

    Examples
    --------
    >>> interconnect([(0.5, "u", "y"), (2.0, "e", "u"), "e = r - y"], "r", ["e", "u"]).outputs
    2
    """
    if isinstance(blocks, str) or not isinstance(blocks, Iterable):
        raise ModelError("blocks is not a list. Pass a list of (system, inputs, outputs) and sums.")
    parsed = [_block(block, f"blocks[{index}]") for index, block in enumerate(blocks)]
    if not parsed:
        raise ModelError("blocks is empty. Pass at least one (system, inputs, outputs).")
    w, z = _signals(inputs, "inputs"), _signals(outputs, "outputs")
    driven = [(signal, block.label) for block in parsed for signal in block.outputs]
    driven += [(signal, "inputs") for signal in w]
    _check_names(parsed, driven, w, z)
    wiring = _Wiring(_widths(parsed, driven, z), driven)

    assembly = Assembly({block.label: block.system for block in parsed})
    parts: list[_core.Block | _core.Network] = []
    rows = []
    for block in parsed:
        if block.unknown is not None:
            rows.append(wiring.select(block.inputs))
            parts.append(assembly.block(unknown_of(block.unknown, len(rows[-1])), Role.PHYSICAL))
        elif block.system is None:
            terms = zip(block.gains, block.inputs, strict=True)
            rows.append(np.sum([gain * wiring.select([term]) for gain, term in terms], axis=0))
            parts.append(assembly.block(Model([], [], [], np.eye(len(rows[-1]))), Role.EITHER))
        else:
            rows.append(wiring.select(block.inputs))
            parts.append(assembly.part(block.label, Role.EITHER))
    split = [-len(wiring.select(w))]
    feedback, entry = np.hsplit(np.vstack(rows), split)
    exit_, direct = np.hsplit(wiring.select(z), split)
    return loop_of(assembly, _core.flatten(parts, feedback, entry, exit_, direct))


def _block(block: Any, label: str) -> _Block:
    if isinstance(block, str):
        return _sum(block)
    if hasattr(block, "input_labels") and hasattr(block, "output_labels"):
        block = (block, block.input_labels, block.output_labels)
    if not isinstance(block, (tuple, list)) or len(block) != 3:
        raise ModelError(
            f"{label} has no signal names. Write it as (system, input_names, output_names), or a "
            "sum as a string like 'e = r - y'."
        )
    inputs = _signals(block[1], f"the inputs of {label}")
    outputs = _signals(block[2], f"the outputs of {label}")
    if isinstance(block[0], (Sector, Uncertain)):
        return _Block(label, None, inputs, outputs, unknown=block[0])
    return _Block(label, as_part(block[0], label), inputs, outputs)


def _sum(text: str) -> _Block:
    match = _SUM.fullmatch(text)
    right = match[2].strip() if match else ""
    right = right if right.startswith(("+", "-")) else "+" + right
    terms = _TERM.findall(right)
    gains = [float(sign + (number or "1")) for sign, number, _ in terms]
    if not match or _TERM.sub("", right) or not all(map(math.isfinite, gains)):
        raise ModelError(f"Cannot read the sum {text!r}. Write it like 'e = r - y + 0.5 * d'.")
    inputs = [_signal(name) for _, _, name in terms]
    return _Block(f"the sum {text!r}", None, inputs, [_signal(match[1])], gains)


def _signals(names: object, what: str) -> list[_Signal]:
    listed: list[Any] = list(names) if isinstance(names, (list, tuple)) else [names]
    if not listed or not all(isinstance(name, str) and name for name in listed):
        raise ModelError(f"Cannot use {names!r} as {what}. Pass a signal name or a list of names.")
    return [_signal(name) for name in listed]


def _signal(name: str) -> _Signal:
    match = _INDEXED.fullmatch(name)
    return _Signal(match[1], int(match[2])) if match else _Signal(name, None)


def _check_names(
    blocks: list[_Block], driven: list[tuple[_Signal, str]], w: list[_Signal], z: list[_Signal]
) -> None:
    """Refuse signals that are driven twice or not at all, and inputs that lead nowhere."""
    drivers: dict[str, dict[int | None, str]] = {}
    for signal, label in driven:
        channels = drivers.setdefault(signal.name, {})
        for channel, earlier in channels.items():
            if channel == signal.channel or None in (channel, signal.channel):
                raise ModelError(
                    f"The signal {signal} is driven twice, by {earlier} and by {label}. Rename "
                    "one, and add them with a sum if that is meant."
                )
        channels[signal.channel] = label
    used = [(signal, block.label) for block in blocks for signal in block.inputs]
    used += [(signal, "outputs") for signal in z]
    for signal, label in used:
        if signal.name not in drivers:
            raise ModelError(
                f"The signal {signal} in {label} is unknown: no block drives it and it is not in "
                f"inputs. The known signals are {', '.join(map(repr, drivers))}."
            )
    read = {signal.name for signal, _ in used}
    for signal in w:
        if signal.name not in read:
            raise ModelError(f"The input {signal} is not used. Connect it, or leave it out.")


def _widths(
    blocks: list[_Block], driven: list[tuple[_Signal, str]], z: list[_Signal]
) -> dict[str, int]:
    """Find how many channels each signal has from the sizes of the blocks that it touches."""
    widths = _highest_channels(signal for signal, _ in driven)
    _propagate(blocks, widths)
    # An input that is only read channel by channel has as many channels as are read.
    read = _highest_channels([*z, *(signal for block in blocks for signal in block.inputs)])
    widths = read | widths
    _propagate(blocks, widths)
    for signal, _ in driven:
        if signal.name not in widths:
            raise ModelError(
                f"The blocks leave the size of the signal {signal} open. Name its channels one by "
                f"one, as '{signal.name}[0]' and so on."
            )
    return widths


def _highest_channels(signals: Iterable[_Signal]) -> dict[str, int]:
    widths: dict[str, int] = {}
    for name, channel in signals:
        if channel is not None:
            widths[name] = max(widths.get(name, 0), channel + 1)
    return widths


def _propagate(blocks: list[_Block], widths: dict[str, int]) -> None:
    """Add every width that follows from those known, and refuse those that contradict."""
    known = -1
    while known < len(widths):
        known = len(widths)
        for block in blocks:
            if block.system is not None:
                _fit(block.outputs, block.system.outputs, f"outputs of {block.label}", widths)
                _fit(block.inputs, block.system.inputs, f"inputs of {block.label}", widths)
                continue
            if block.unknown is not None:
                _fit_unknown(block, widths)
                continue
            terms = block.inputs + block.outputs
            size = max(_width(term, widths) for term in terms)
            for term in terms if size else ():
                _fit([term], size, f"terms of {block.label}", widths)


def _fit_unknown(block: _Block, widths: dict[str, int]) -> None:
    """Give both sides of a block as many channels. A sector takes those of either side."""
    sides = {"inputs": block.inputs, "outputs": block.outputs}
    sizes = [[_width(signal, widths) for signal in signals] for signals in sides.values()]
    size = max(sum(side) * all(side) for side in sizes)
    size = block.unknown.size if isinstance(block.unknown, Uncertain) else size
    for side, signals in sides.items() if size else ():
        _fit(signals, size, f"{side} of {block.label}", widths)


def _width(signal: _Signal, widths: dict[str, int]) -> int:
    """Return the number of channels, or 0 while it is unknown."""
    return widths.get(signal.name, 0) if signal.channel is None else 1


def _fit(signals: list[_Signal], size: int, what: str, widths: dict[str, int]) -> None:
    """Make `signals` add up to `size` channels, where only one way does."""
    unknown = [signal.name for signal in signals if not _width(signal, widths)]
    left = size - sum(_width(signal, widths) for signal in signals)
    if left < len(unknown) or (left and not unknown):
        sizes = ", ".join(f"{signal} has {_width(signal, widths) or 1}" for signal in signals)
        raise ModelError(
            f"The {what} need {count(size, 'channel')}, but {sizes}. Check the sizes of the "
            "blocks, or pick single channels with names like 'y[0]'."
        )
    if left == len(unknown) or (len(set(unknown)) == 1 and left % len(unknown) == 0):
        widths.update({name: left // len(unknown) for name in unknown})


class _Wiring:
    """The place of every channel among the stacked block outputs and w."""

    def __init__(self, widths: dict[str, int], driven: list[tuple[_Signal, str]]) -> None:
        self._widths = widths
        total = sum(_width(signal, widths) for signal, _ in driven)
        if max(total, *widths.values()) > 2 * _core.MAX_LOOP_CHANNELS:
            raise ModelError(
                f"The loop is past the limit of {_core.MAX_LOOP_CHANNELS} channels. Leave some "
                "signals out, or join models into one."
            )
        channels = self._channels(signal for signal, _ in driven)
        self._columns = {channel: column for column, channel in enumerate(channels)}

    def select(self, signals: list[_Signal]) -> Array:
        """Return the matrix that picks `signals` out of the stacked block outputs and w."""
        channels = self._channels(signals)
        matrix = np.zeros((len(channels), len(self._columns)))
        for row, channel in enumerate(channels):
            if channel not in self._columns:
                raise ModelError(
                    f"The channel {channel} is unknown: nothing drives it. Channels count from 0, "
                    f"and {channel.name!r} has {self._widths[channel.name]}."
                )
            matrix[row, self._columns[channel]] = 1.0
        return matrix

    def _channels(self, signals: Iterable[_Signal]) -> list[_Signal]:
        return [
            _Signal(name, index)
            for name, channel in signals
            for index in (range(self._widths[name]) if channel is None else [channel])
        ]
