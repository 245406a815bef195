"""``--each``: every file is a plant of its own, and one row of the answer."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import TypeVar

from dissipa._base.errors import DataError, ModelError
from dissipa._base.notes import Note, reworded
from dissipa._base.text import count, with_interval
from dissipa._base.threads import sharing_processors, usable_threads
from dissipa._cli.analysis import WORST_FIRST, Analysis, Verdict
from dissipa._cli.measured import Measured
from dissipa._cli.progress import Progress
from dissipa._cli.summary import WORDS, Summary, as_json, summary_of
from dissipa._cli.terminal import Exit

Found = TypeVar("Found")
_MOST_NAMED = 3


@dataclass(frozen=True)
class Row:
    """A file's analysis, or why it has none."""

    file: str
    outcome: Analysis | str

    @property
    def verdict(self) -> Verdict:
        """Its own."""
        outcome = self.outcome
        return Verdict(Exit.BAD_INPUT, outcome) if isinstance(outcome, str) else outcome.verdict


def for_each_file(
    arguments: argparse.Namespace,
    work: Callable[[argparse.Namespace], Found],
    measured: Callable[[Found], Measured],
    progress: Progress,
) -> list[Found | str]:
    """Do the work on several files at a time. A bad one gives its message."""
    workers = min(usable_threads(), len(arguments.files))

    def of_file(file: str) -> Found | str:
        try:
            with sharing_processors(workers):
                return work(argparse.Namespace(**vars(arguments) | {"files": [file]}))
        except (DataError, ModelError, OSError, MemoryError) as error:
            return str(error).removeprefix(f"{file}: ") or "Out of memory. Use a shorter record."

    pool = ThreadPoolExecutor(workers)
    try:
        futures = [pool.submit(of_file, file) for file in arguments.files]
        for done, _ in enumerate(as_completed(futures), 1):
            progress.relabel(f"{done} of {count(len(futures), 'file')} done")
        found = [future.result() for future in futures]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    plants = {k: measured(one) for k, one in enumerate(found) if not isinstance(one, str)}
    clashes = _clashing_units(plants, arguments.files)
    return [clashes.get(k, one) for k, one in enumerate(found)]


def _clashing_units(plants: dict[int, Measured], files: list[str]) -> dict[int, str]:
    """Return a message for each plant in other units than most: one limit cannot serve both."""
    users: dict[int, dict[str, list[int]]] = {}
    for k, plant in plants.items():
        for channel, unit in enumerate(plant.units[: len(plant.inputs) + len(plant.outputs)]):
            if unit:
                users.setdefault(channel, {}).setdefault(unit, []).append(k)
    clashes = {}
    for channel, units in users.items():
        usual, others = max(units.items(), key=lambda item: len(item[1]))
        for unit in units.keys() - {usual}:
            for k in units[unit]:
                name = [*plants[k].inputs, *plants[k].outputs][channel]
                clashes[k] = (
                    f"Channel {name!r} is in {unit!r} here, but in {usual!r} in "
                    f"{files[others[0]]}. Save all files in the same units."
                )
    return clashes


def worst_of(rows: list[Row]) -> Row | None:
    """Return the analysed row with the worst verdict, and among those the largest gain."""

    def rank(row: Row) -> tuple[int, float]:
        gain = math.inf if isinstance(row.outcome, str) else row.outcome.result.value
        return WORST_FIRST.index(row.verdict.status), -gain

    return min((row for row in rows if not isinstance(row.outcome, str)), key=rank, default=None)


def verdict_of(rows: list[Row]) -> Verdict:
    """Return the worst of all verdicts, with the worst file named."""
    worst, parts = worst_of(rows), []
    statuses = [row.verdict.status for row in rows]
    if bad := statuses.count(Exit.BAD_INPUT):
        parts.append(f"{bad} of {count(len(rows), 'file')} could not be analysed")
    if worst is not None:
        passed = statuses.count(Exit.DONE)
        parts.append(
            f"{passed} of {len(rows)} pass. The worst is {worst.file}: {worst.verdict.reason}"
        )
    return Verdict(min(statuses, key=WORST_FIRST.index), "; ".join(parts))


def _figures(row: Row) -> str:
    word, analysis = WORDS[row.verdict.status].upper(), row.outcome
    if isinstance(analysis, str):
        return f"{word}  {analysis}"
    result, found = analysis.result, analysis.robustness
    figures = (
        [] if analysis.gain_is_ms else [f"gain {with_interval(result.value, result.interval)}"]
    )
    if found is not None and result.stable is not False:
        figures.append(f"Ms {with_interval(found.sensitivity.value, found.sensitivity.interval)}")
        figures.append(f"gain margin {min(loop.gain_margin for loop in found.loops):.3g}")
        figures.append(f"phase margin {min(loop.phase_margin for loop in found.loops):.3g} deg")
    if not result.stable:
        figures.append("unstable" if result.stable is False else "stability open")
    return f"{word:<5}  {', '.join(figures)}"


def _notes(rows: list[Row], kind: str) -> tuple[Note, ...]:
    """Return each note once, with the files that it is about unless that is all of them."""
    analysed = [row for row in rows if not isinstance(row.outcome, str)]
    files: dict[Note, list[str]] = {}
    for row in analysed:
        for note in getattr(row.outcome, kind):
            bare = reworded(note, note.removeprefix(f"{row.file}: "))
            files.setdefault(bare, []).append(row.file)

    def named(names: list[str]) -> str:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return f"{', '.join(names[:_MOST_NAMED])}{more}: " if len(names) < len(analysed) else ""

    return tuple(reworded(note, named(names) + note) for note, names in files.items())


def summary_of_rows(rows: list[Row]) -> Summary:
    """Return the worst verdict over one line for each file."""
    worst = worst_of(rows)
    files = [row.file for row in rows]
    labels = (
        files if len(set(files)) == len(files) else [f"{k} {f}" for k, f in enumerate(files, 1)]
    )
    first = {label: _figures(row) for label, row in zip(labels, rows, strict=True)}
    title, last = count(len(rows), "file"), {"record": "each file is a plant of its own"}
    if worst is not None and isinstance(worst.outcome, Analysis):
        own = summary_of(worst.outcome)
        title = f"{own.title}, on {count(len(rows), 'plant')}"
        if any(isinstance(row.outcome, Analysis) and row.outcome.result.interval for row in rows):
            last["record"] += (
                f"; brackets hold {100 * worst.outcome.result.confidence:g} % intervals"
            )
        last |= {key: own.last[key] for key in ("system", "horizon")}
    notes = _notes(rows, "assumptions"), _notes(rows, "warnings")
    return Summary(title, verdict_of(rows), first, last, *notes)


def rows_as_json(rows: list[Row]) -> dict[str, object]:
    """Return the object that ``--each --json`` prints."""
    worst = worst_of(rows)
    return {
        "verdict": WORDS[verdict_of(rows).status],
        "worst": worst and worst.file,
        "files": [
            {"file": row.file, "verdict": "error", "error": row.outcome}
            if isinstance(row.outcome, str)
            else {"file": row.file, "error": None, **as_json(row.outcome)}
            for row in rows
        ],
    }
