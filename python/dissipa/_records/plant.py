"""A plant known only through a record of its inputs and outputs."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dissipa import _core, _files
from dissipa._base.arguments import Array, sample_time, scalar, whole_number
from dissipa._base.errors import Code, DataError, code_of, warn
from dissipa._base.notes import Note
from dissipa._base.stored import Qualified, Stored
from dissipa._base.text import count, dimensions, frequency_scale
from dissipa._base.threads import using_threads
from dissipa._models.model import Model, matrices
from dissipa._plots.record import draw_prediction
from dissipa._records.diagnostics import Diagnostics, diagnostics_of
from dissipa._records.measured_response import MeasuredResponse
from dissipa._records.response import checked_response, from_response_data, is_response_data
from dissipa._records.signals import between_gaps, experiments, references

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# How much of the record a plant keeps, so that its size does not grow with the record's.
_KEPT_VALUES = 2**18


class DataPlant(Qualified, kind="plant", version=3):
    """A linear time-invariant plant, given by a record of its inputs and outputs.

    The record need not start from rest. It may have offsets and any units, and may be taken
    under feedback.

    Parameters
    ----------
    u, y : array_like or list of arrays
        Inputs and outputs of shape (samples, channels), or 1-D for one channel. Lists of arrays
        are several experiments. A time response of python-control, as `u`, gives both.
    dt : float, optional
        The sample time, which models in a loop with this plant must share. The default is
        that of a time response, or of the time index of pandas objects.
    order, depth : int, optional
        The number of states and the depth of the Hankel matrix. Both are found from the record
        unless given.
    gaps : bool, optional
        Whether rows with a NaN, and rows that a time index shows to be lost, split the record into
        experiments. Otherwise they are an error.
    feedthrough : bool, optional
        Whether an input can reach an output within the same sample. By default the record
        decides, which a noisy one taken under feedback cannot always do.
    rest : bool, optional
        Whether each experiment starts in equilibrium. By default the record decides.
    stable : bool, optional
        Whether the plant is known to be stable. By default the record decides.
    reference : array_like or list of arrays, optional
        The excitation from outside the loop, with the rows of `u`. It is free of the noise, and
        serves as an instrument.
    threads : int, optional
        For long records; by default one a processor, up to 8. No result depends on it.

    Attributes
    ----------
    model : Model
        A state-space form of the behavior that the record shows.
    lag : int
        The number of past samples that fix the state.
    dead_time : tuple of int
        For each input, the samples by which it is held back.
    depth : int
        The depth of the Hankel matrix that was used.
    exact : bool
        Whether no noise above rounding was found.
    samples : int
        The length of the record, over all experiments.
    diagnostics : Diagnostics
        What the record showed about its own quality.
    warnings : tuple of str
        Reasons to doubt the plant. Every result on it repeats them.
    assumptions : tuple of str
        What was taken for granted. Results repeat these too, but they raise no warning.

    Raises
    ------
    DataError
        If the record is malformed, too short or too little exciting.
    """

    model: Model
    lag: int
    dead_time: tuple[int, ...]
    depth: int
    exact: bool
    samples: int
    diagnostics: Diagnostics
    _deviations: Array
    _rivals: tuple[_core.Rival, ...]
    _misleading: bool
    _testimony: _core.Testimony | None  # None if the plant was stored before it had an audit.
    _record: tuple[tuple[Array, Array], ...]
    _reference: tuple[Array, ...]  # For the rows of `_record`; empty if none was given.
    _rest: bool
    _response: MeasuredResponse | None = None  # What `from_response` was given.

    def __init__(
        self,
        u: ArrayLike | Sequence[ArrayLike],
        y: ArrayLike | Sequence[ArrayLike] | None = None,
        dt: float | None = None,
        *,
        order: int | None = None,
        depth: int | None = None,
        gaps: bool = False,
        feedthrough: bool | None = None,
        rest: bool | None = None,
        stable: bool | None = None,
        reference: ArrayLike | Sequence[ArrayLike] | None = None,
        threads: int | None = None,
    ) -> None:
        dt = sample_time(dt, DataError)
        order, direct = structure(order, feedthrough)
        depth = 0 if depth is None else bounded_count(depth, "depth", 1, _core.MAX_DEPTH)
        rest = None if rest is None else _switch(rest, "rest")
        stable = None if stable is None else _switch(stable, "stable")
        us, ys = experiments(
            *_files.response_signals(u) if y is None and _files.is_response(u) else (u, y)
        )
        rs = references(reference, us, gaps=_switch(gaps, "gaps"))
        given = [us, ys, rs] if rs else [us, ys]
        dt, doubts, assumed = _files.follow_clocks(u, y, given, dt, gaps)
        stretches = between_gaps(*given) if gaps else []
        if stretches:
            us, ys, rs = (
                signals and [signals[index][rows] for index, rows in stretches]
                for signals in (us, ys, rs)
            )
        try:
            with using_threads(threads, DataError):
                found = _core.identify(us, ys, order, depth, direct, dt or 0.0, rest, stable, rs)
        except DataError as error:
            if code_of(error) is not Code.GAP:
                raise
            raise DataError(f"{error} gaps=True splits it at every such row.") from None
        if stretches:
            _renumber_outliers(found, stretches)
        if rest and any(rows.start > 0 for _, rows in stretches):
            found["assumptions"].append(
                Note(
                    "assumed_rest",
                    "Each stretch after a gap starts at rest too, since rest was given. Leave it "
                    "out if the plant was still moving at a gap.",
                )
            )
        if rest is not None:
            found["rest"] = rest
        found["warnings"] += doubts
        found["assumptions"] += assumed
        head = _head(us, ys)
        kept = [r[: len(u)] for r, (u, _) in zip(rs, head, strict=False)]
        super().__init__(**_fields(found, dt), _record=head, _reference=kept)
        warn(self.warnings)

    @classmethod
    def _from_version_1(cls, fields: dict[str, Any]) -> dict[str, Any]:
        fields = super()._from_version_1(fields)
        if not (fields["exact"] or fields["_record"]):  # A noisy recorder's.
            fields["diagnostics"] = Diagnostics(**{**vars(fields["diagnostics"]), "checked": False})
        return fields | {
            "dead_time": (0,) * fields["model"].inputs,
            "_rivals": (),
            "_misleading": False,
            "_reference": (),
            "_rest": False,
            "_response": None,
        }

    @classmethod
    def _from_version_2(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {"_testimony": None}

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        inputs: str | int | Sequence[str | int] | None = None,
        outputs: str | int | Sequence[str | int] | None = None,
        dt: float | None = None,
        *,
        order: int | None = None,
        depth: int | None = None,
        gaps: bool = False,
        feedthrough: bool | None = None,
        rest: bool | None = None,
        stable: bool | None = None,
        reference: str | int | Sequence[str | int] | None = None,
        held: bool | None = None,
        threads: int | None = None,
        **reader_options: Any,
    ) -> DataPlant:
        """Read a record, a frequency response or a recorder's summary, and build its plant.

        Parameters
        ----------
        path : path or list of paths
            The file, or one file per experiment. A pandas frame or a time response may stand
            for a file.
        inputs, outputs : list of str or int
            The channels, by name or by column number counted from 1. A name may carry a sign or
            a factor, as in ``"-e"`` or ``"y/1000"``. A response needs only `outputs`, and that
            only to choose among several traces. A summary needs neither.
        dt : float, optional
            The sample time. The default is the file's, where it has one.
        order, depth, gaps, feedthrough, rest, stable, threads : optional
            As for `DataPlant`.
        reference : list of str or int, optional
            The channels that hold the excitation from outside the loop.
        held : bool, optional
            For a response, as for `from_response`.
        **reader_options
            Those of `read_record`, and for a response ``frequency_unit``, ``magnitude_unit``,
            ``phase_unit`` and ``columns``. Under ``resample``, inputs are held and outputs are
            interpolated.

        Returns
        -------
        DataPlant
        """
        dt = sample_time(dt, DataError)
        measurement = _files.read_measurement(
            path,
            inputs,
            outputs,
            dt,
            reference=reference,
            gaps=_switch(gaps, "gaps"),
            **reader_options,
        )
        options = {"order": order, "feedthrough": feedthrough, "stable": stable, "threads": threads}
        return plant_of(
            cls, measurement, dt, held, {"depth": depth, "gaps": gaps, "rest": rest}, options
        )

    @classmethod
    def from_response(
        cls,
        frequencies: Any,
        response: ArrayLike | None = None,
        dt: float | None = None,
        deviation: ArrayLike | None = None,
        held: bool | None = None,
        *,
        order: int | None = None,
        feedthrough: bool | None = None,
        stable: bool | None = None,
        threads: int | None = None,
    ) -> DataPlant:
        """Build the plant that a measured frequency response shows.

        Frequencies outside the measured ones count as unexcited.

        Parameters
        ----------
        frequencies : array_like
            In Hz, on any grid. A `MeasuredResponse`, or python-control's `frd`, gives the rest too.
        response : array_like
            Complex, of shape (lines,) or (lines, outputs, inputs).
        dt : float
            The controller's sample time.
        deviation : array_like, optional
            The RMS size of each value's error. Where the scatter is larger, that counts.
        held : bool, optional
            False if an analyser measured the continuous plant, so that the hold is still to be
            added. The default is True, except for continuous data of python-control.
        order, feedthrough, stable, threads : optional
            As for `DataPlant`.

        Returns
        -------
        DataPlant
        """
        if isinstance(frequencies, MeasuredResponse):
            given = frequencies
            if given.dt is None:
                raise DataError("The response is in rad/sample. Give its plant a dt first.")
            frequencies, response, dt = given.frequencies, given.values, dt or given.dt
            deviation = given.deviations if deviation is None else deviation
        elif is_response_data(frequencies):
            data = frequencies
            dt = response if dt is None and scalar(response) else dt  # type: ignore[assignment]
            dt, held = dt or scalar(data.dt) or None, bool(data.dt) if held is None else held
            frequencies, response = from_response_data(data)
        step = sample_time(dt, DataError)
        if step is None:
            raise DataError(
                "dt is missing. Pass the controller's sample time in seconds, as dt (--dt)."
            )
        hertz, values, errors = checked_response(frequencies, response, deviation)
        states, direct = structure(order, feedthrough)
        held = held is None or _switch(held, "held")
        stable = None if stable is None else _switch(stable, "stable")
        with using_threads(threads, DataError):
            found, lines = _core.identify_response(
                hertz / frequency_scale(step), values, errors, held, states, direct, step, stable
            )
        plant = object.__new__(cls)
        fields = _fields(found, step) | {"_response": _measured(lines, step)}
        Stored.__init__(plant, **fields, _record=(), _reference=())
        warn(plant.warnings)
        return plant

    @property
    def order(self) -> int:
        """The number of states."""
        return self.model.order

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return self.model.inputs

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return self.model.outputs

    @property
    def dt(self) -> float | None:
        """The sample time, or None if it is unknown."""
        return self.model.dt

    def polynomials(self) -> tuple[Array, Array]:
        """Compute the kernel representation ``D(q) y = N(q) u``, as `Model.polynomials` does.

        It holds for the record less the offsets in `diagnostics`.
        """
        return self.model.polynomials()

    def measured_response(self) -> MeasuredResponse:
        """Compute the frequency response that the record shows without a model.

        It is given at the excited frequencies only, from the part of the record that the plant
        keeps: its first 2^18 values. A plant from a response returns that, with its hold.

        Returns
        -------
        MeasuredResponse

        Raises
        ------
        DataError
            If the plant is a `Recorder`'s, or the input excites too few frequencies.
        """
        if self._response is not None:
            return self._response
        if not self._record:
            raise DataError(
                "This plant comes from a Recorder, which keeps no samples, so it has no measured "
                "response. Pass the samples to DataPlant(u, y)."
            )
        us, ys = map(list, zip(*self._record, strict=True))
        try:
            with using_threads(None, DataError):
                lines = _core.measured_response(us, ys, list(self._reference), self._rest)
        except DataError as error:
            kept = sum(map(len, us))
            if kept == self.samples:
                raise
            raise DataError(
                f"{error} The plant keeps only its first {kept} samples, so cut off a quiet start."
            ) from None
        return _measured(lines, self.dt)

    def plot(self, ax: Axes | None = None, *, output: int = 0) -> Axes:
        """Draw the measured output against the predicted one, for the start of the record.

        The prediction is a simulation of the first experiment, with initial state and offsets
        fitted. A weak observer holds a plant that is not stable on course.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        output : int, optional
            Which output, counted from 0.

        Returns
        -------
        matplotlib.axes.Axes
        """
        channel = whole_number(output, 0, self.outputs - 1)
        if channel is None:
            raise DataError(f"output is {output!r}. Pass a number from 0 to {self.outputs - 1}.")
        return draw_prediction(ax, *measured_and_predicted(self), self.dt, channel)

    def __repr__(self) -> str:
        size = dimensions(self.inputs, self.outputs, self.order, self.dt)
        record = count(self.samples, "exact sample" if self.exact else "noisy sample")
        if self._response is not None:
            record = f"a response at {self.samples} frequencies"
        return self._with_notes(f"DataPlant: {size}, lag {self.lag}, from {record}")


def plant_of(
    cls: type[DataPlant],
    measurement: _files.Experiments | _files.Response | _files.Summary,
    dt: float | None,
    held: bool | None,
    of_record: dict[str, Any],
    options: dict[str, Any],
) -> DataPlant:
    """Return the plant of what files held. `of_record` has the options that a response lacks."""
    if isinstance(measurement, _files.Summary):
        for name, value in {**of_record, "stable": options["stable"], "held": held}.items():
            if value is not None and name != "gaps":
                raise DataError(f"{name} (--{name}) is not for a recorder's summary. Leave it out.")
        given = structure(options["order"], options["feedthrough"])
        found = measurement.recorder.plant(*given, measurement.dt or 0.0)
        return plant_without_record(found, measurement.dt)
    if isinstance(measurement, _files.Experiments):
        if held is not None:
            raise DataError(
                "held (--held) is for a frequency response, not a record. Leave it out."
            )
        us, ys, references = measurement.us, measurement.ys, measurement.references
        plant = cls(us, ys, measurement.dt, reference=references, **of_record, **options)
        assumptions = [*plant.assumptions, *measurement.assumptions]
        return with_assumptions(plant, assumptions, measurement.warnings)
    for name in ("depth", "rest"):
        if of_record[name] is not None:
            raise DataError(
                f"{name} (--{name}) is for a record, not a frequency response. Leave it out."
            )
    lines = measurement.frequencies, measurement.values
    plant = cls.from_response(*lines, dt, measurement.deviations, held, **options)
    return with_assumptions(plant, [*plant.assumptions, *measurement.assumptions])


def with_assumptions(
    plant: DataPlant, assumptions: Sequence[Note], doubts: Sequence[Note] = ()
) -> DataPlant:
    """Return a copy of the plant that has these assumptions, and these warnings before its own."""
    other = object.__new__(type(plant))
    notes = {"assumptions": assumptions, "warnings": (*doubts, *plant.warnings)}
    Stored.__init__(other, **vars(plant) | notes)
    return other


def kept_record(plant: DataPlant) -> tuple[tuple[Array, Array], ...]:
    """Return the start of the record, as (u, y) for each experiment. A recorder's is empty."""
    return plant._record


def lowest_frequency(plant: DataPlant, wanted: float) -> float:
    """Return where a plot starts, in rad/sample: below a response, or as a record allows."""
    if plant._response is None:
        return max(wanted, min(1 / plant.samples, 0.01))
    given = plant._response.frequencies / frequency_scale(plant.dt)
    return float(np.min(given[given > 0], initial=math.pi)) / 2


def uncertainty_of(plant: DataPlant) -> tuple[Array | None, _core.Doubts]:
    """Return the plant's deviations, and all else that the record leaves open."""
    bands = np.empty((0, 2)) if plant.exact else plant.diagnostics.unexcited_bands
    deviations = plant._deviations if len(plant._deviations) else None
    return deviations, (bands, plant._rivals, plant._misleading, plant._testimony)


def measured_and_predicted(plant: DataPlant) -> tuple[Array, Array]:
    """Return both outputs for the part of its first experiment that the plant keeps."""
    if plant._response is not None:
        raise DataError("This plant came from a response, and has no samples. Use bode(plant).")
    if not plant._record:
        raise DataError(
            "This plant came from a Recorder, which keeps no samples, so there is no measured "
            "output to draw. Use plant.diagnostics.plot(), or build a DataPlant(u, y)."
        )
    u, y = plant._record[0]
    return y, _core.predicted_output(matrices(plant.model), u, y)


def plant_without_record(found: _core.Behavior, dt: float | None) -> DataPlant:
    """Return the plant for a behavior that came from a summary alone."""
    plant = object.__new__(DataPlant)
    Stored.__init__(plant, **_fields(found, dt), _record=(), _reference=())
    warn(plant.warnings)
    return plant


def structure(order: object, feedthrough: object) -> tuple[int, int]:
    """Return the core's form of a given order and feedthrough: -1 leaves it to the record."""
    return (
        -1 if order is None else bounded_count(order, "order", 0, _core.MAX_PLANT_ORDER),
        -1 if feedthrough is None else int(_switch(feedthrough, "feedthrough")),
    )


def _measured(lines: _core.Lines, dt: float | None) -> MeasuredResponse:
    frequencies, values, deviations = lines
    return MeasuredResponse(
        frequencies=frequencies * frequency_scale(dt), values=values, deviations=deviations, dt=dt
    )


def _fields(found: _core.Behavior, dt: float | None) -> dict[str, object]:
    return {
        "model": Model(*found["system"], dt),
        "lag": found["lag"],
        "depth": found["depth"],
        "exact": found["exact"],
        "samples": found["samples"],
        "diagnostics": diagnostics_of(found, dt),
        "warnings": found["warnings"],
        "assumptions": found["assumptions"],
        "dead_time": found["dead_time"],
        "_deviations": found["deviations"],
        "_rivals": found["rivals"],
        "_misleading": found["misleading"],
        "_testimony": found["testimony"],
        "_rest": found["rest"],
        "_response": None,
    }


def bounded_count(value: object, name: str, low: int, high: int) -> int:
    """Return an order or a depth that the user gave."""
    number = whole_number(value, low, high)
    if number is None:
        raise DataError(
            f"{name} is {value!r}. Pass a whole number from {low} to the limit of {high}, or "
            "leave it out to have it found from the record."
        )
    return number


def _switch(value: object, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise DataError(f"{name} is {value!r}. Pass True or False, or leave it out.")
    return bool(value)


def _renumber_outliers(found: _core.Behavior, stretches: list[tuple[int, slice]]) -> None:
    """Count the outliers' rows as the user does, not within the stretches between gaps."""
    rows = [(stretches[at][0], stretches[at][1].start + row) for at, row in found["outliers"]]
    if rows != found["outliers"]:
        found["outliers"] = rows
        found["warnings"].append(
            Note(
                "outliers",
                "Each stretch between gaps counts as an experiment above. In the record as given, "
                f"the first outlier is in row {rows[0][1]} of experiment {rows[0][0]} (counted "
                "from 0); diagnostics.outliers lists them all.",
            )
        )


def _head(us: list[Array], ys: list[Array]) -> list[tuple[Array, Array]]:
    """Return the start of the record, as (u, y) for each experiment that it reaches."""
    room = _KEPT_VALUES // (us[0].shape[1] + ys[0].shape[1])
    head = []
    for u, y in zip(us, ys, strict=True):
        if room <= 0:
            break
        head.append((u[:room], y[:room]))
        room -= len(u)
    return head
