"""The plant that a command's files show, with the names that its output uses."""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass

import numpy as np

import dissipa as dp
from dissipa._base.notes import Note
from dissipa._base.text import count
from dissipa._cli.arguments import reader_options
from dissipa._files import Experiments, Response, read_measurement
from dissipa._records.plant import plant_of, with_assumptions

# Without a sample time, one is chosen that puts a response's top at this many rad/sample, where
# sampling shifts a frequency by 0.3 %. A very wide sweep needs more, to keep its bottom in range.
_UNSAMPLED_TOP = 0.2
_LOWEST = 2e-8


@dataclass(frozen=True)
class Measured:
    """`signals` is None for a response or a summary. If `unsampled`, dt is of our own choosing."""

    plant: dp.DataPlant
    inputs: list[str]
    outputs: list[str]
    units: list[str]  # Of the inputs and then the outputs.
    signals: Experiments | None
    unsampled: bool = False
    swept: bool = False

    @property
    def labels(self) -> tuple[list[str], list[str]]:
        """The names of the inputs and of the outputs, each with its unit."""
        labels = [
            f"{name} ({unit})" if unit and unit not in name else name
            for name, unit in zip([*self.inputs, *self.outputs], self.units, strict=False)
        ]
        return labels[: len(self.inputs)], labels[len(self.inputs) :]

    def span(self) -> tuple[float, float]:
        """Return a response's lowest and highest frequency, in Hz."""
        frequencies = self.plant.measured_response().frequencies
        return float(frequencies[0]), float(frequencies[-1])

    def facts(self, files: int, confidence: float) -> dict[str, str]:
        """Return the lines that describe the record and the plant."""
        plant = self.plant
        record = count(plant.samples, "sample")
        if self.swept:
            record = "a response at {} frequencies from {:.4g} to {:.4g} Hz".format(
                len(plant.measured_response().frequencies), *self.span()
            )
        if files > 1:
            record += f" in {files} files"
        if plant.dt is not None and not self.unsampled:
            record += f", dt {plant.dt:.6g} s"
        noise = f"noisy; brackets hold {100 * confidence:g} % intervals"
        return {
            "record": f"{record}, {'exact' if plant.exact else noise}",
            "plant": f"{' -> '.join(map(', '.join, self.labels))}, order {plant.order}",
        }


def load_measured(arguments: argparse.Namespace, *, needs_dt: bool) -> Measured:
    """Read the files and find the plant. `needs_dt` says that a model depends on the real one."""
    found = read_measurement(
        arguments.files,
        arguments.inputs,
        arguments.outputs,
        arguments.dt,
        reference=arguments.reference,
        **reader_options(arguments),
    )
    dt, held = arguments.dt, arguments.held
    unsampled = isinstance(found, Response) and dt is None and not needs_dt
    if isinstance(found, Response) and unsampled:
        dt, held = _short_sample_time(found), True
    of_record, options = (
        {name: getattr(arguments, name) for name in names}
        for names in (("depth", "gaps", "rest"), ("order", "feedthrough", "stable"))
    )
    plant = plant_of(dp.DataPlant, found, dt, held, of_record, options)
    if isinstance(found, Experiments):
        inputs, outputs = found.names[: plant.inputs], found.names[plant.inputs :][: plant.outputs]
        return Measured(plant, inputs, outputs, found.units, found)
    if isinstance(found, Response) and unsampled:
        notes = [
            Note(
                "hold",
                "There is no --dt, so the response counts as it was measured, with no hold added.",
            ),
            Note("unexcited_band", "The plant has no peak of its own where it was not measured."),
        ]
        notes += [Note("assumed_stable", "The plant is stable.")] if arguments.stable else []
        plant = with_assumptions(plant, [*notes, *found.assumptions])
    units = [""] * (plant.inputs + plant.outputs)
    return Measured(
        plant, found.inputs, found.outputs, units, None, unsampled, isinstance(found, Response)
    )


def _short_sample_time(response: Response) -> float:
    hertz = response.frequencies[response.frequencies > 0]
    top, bottom = np.max(hertz, initial=1e-300), np.min(hertz, initial=math.inf)
    return float(min(max(_UNSAMPLED_TOP, _LOWEST * top / bottom), 1) / (math.tau * top))
