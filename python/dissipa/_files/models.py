"""State-space matrices from a file."""

from __future__ import annotations

import io
import json
import math
import os
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from dissipa._base.arguments import same_sample_time
from dissipa._base.errors import ModelError
from dissipa._files.binary.guards import Budget
from dissipa._files.binary.matlab import load_variables
from dissipa._files.tables.source import FilePath, read_bytes
from dissipa._files.tables.table import Floats

MAX_MODEL_BYTES = 1 << 26

_MATRICES = ("A", "B", "C", "D", "E")
_PERIOD = re.compile(r"(?i)(?:dt|t_?s|tsam|sampl(?:e|ing)[ _-]?(?:time|period|interval))(?:_s)?")
_RATE = re.compile(r"(?i)(?:f_?s|sampl(?:e|ing)[ _-]?(?:rate|frequency))(?:_hz)?")
_FLAG = re.compile(r"(?i)(?:is_?)?(continuous|discrete)(?:_?time)?")
_DOMAIN = re.compile(r"(?i)(?:time_?)?(?:domain|base)|type|kind|time")


def _is_used(name: str) -> bool:
    return name in _MATRICES or any(key.fullmatch(name) for key in (_PERIOD, _RATE, _FLAG, _DOMAIN))


def _from_json(content: bytes) -> Mapping[str, Any]:
    entries = json.loads(content)
    return entries if isinstance(entries, dict) else {}


def _from_npz(content: bytes) -> Mapping[str, Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_MODEL_BYTES >> 20} MiB")
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return {name: arrays[name] for name in arrays if _is_used(name)}


def _from_mat(content: bytes) -> Mapping[str, Any]:
    variables, _ = load_variables(content, Budget(content))
    entries = {name: value for name, value in variables.items() if _is_used(name)}
    for name, value in entries.items():
        if 8 * math.prod(value.shape) > MAX_MODEL_BYTES:
            raise ValueError(
                f"{name} unpacks to more than the limit of {MAX_MODEL_BYTES >> 20} MiB"
            )
        if hasattr(value, "check_format"):
            value.check_format()
    return {k: v.toarray() if hasattr(v, "toarray") else v for k, v in entries.items()}


MODEL_READERS = {".json": _from_json, ".npz": _from_npz, ".mat": _from_mat}


def _matrix(entries: Mapping[str, Any], name: str) -> Floats:
    try:
        matrix = np.asarray(entries[name])
    except ValueError:
        raise ModelError(f"The rows of {name} differ in length.") from None
    if matrix.dtype.kind not in "fiu":
        raise ModelError(f"{name} must hold real numbers only.")
    return matrix.astype(float)


def _number(entries: Mapping[str, Any], name: str) -> float | None:
    # True and -1 are python-control's and MATLAB's marks for an unspecified sample time.
    if entries[name] is None or str(entries[name]) == "True":
        return None
    value = _matrix(entries, name)
    if value.size != 1:
        raise ModelError(f"{name} must be one number.")
    return None if value.item() == -1 else float(value.item())


def _says_continuous(name: str, value: Any) -> bool | None:
    """Return what an entry such as ``"continuous": true`` or ``"domain": "z"`` says, if it does."""
    word = str(value).strip("[]' ").lower()
    if flag := _FLAG.fullmatch(name):
        truth = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
        if word not in truth:
            raise ModelError(f"{name} must be true or false.")
        return truth[word] == (flag[1].lower() == "continuous")
    if _DOMAIN.fullmatch(name) and re.fullmatch(r"s|z|(?:continuous|discrete)(?:.time)?", word):
        return word[0] in "sc"
    return None


def _sample_time(entries: Mapping[str, Any]) -> float | None:
    """Return the sample time on which all entries agree: 0 for continuous time."""
    times: dict[str, float] = {}
    continuous: dict[str, bool] = {}
    for name, value in entries.items():
        if _PERIOD.fullmatch(name) or _RATE.fullmatch(name):
            if (number := _number(entries, name)) is not None:
                times[name] = 1 / number if number and _RATE.fullmatch(name) else number
                continuous[name] = number == 0
        elif (said := _says_continuous(name, value)) is not None:
            continuous[name] = said
    first = next(iter(times.values()), None)
    rivals = [dt for dt in times.values() if dt != first and not same_sample_time(dt, first or 0)]
    if len(set(continuous.values())) > 1 or (len(times) > 1 and rivals):
        raise ModelError(
            f"{' and '.join(continuous)} disagree on the sample time. Keep one: dt in seconds, or "
            "0 for continuous time."
        )
    return 0.0 if any(continuous.values()) else first


def read_model(path: FilePath) -> tuple[list[Floats], float | None]:
    """Return A, B, C, D and the sample time in a .json, .npz or .mat file. Nothing is unpickled."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in MODEL_READERS:
        raise ModelError("A model file must be .json, .npz or .mat, and hold A, B, C and D.")
    content = read_bytes(path, MAX_MODEL_BYTES, ModelError)
    try:
        entries = MODEL_READERS[suffix](content)
    except Exception as cause:  # The libraries raise errors of many types on damaged files.
        raise ModelError(
            f"The file cannot be read as {suffix} ({cause}). Save A, B, C and D as plain arrays"
            + (", with MATLAB's save -v7." if suffix == ".mat" else ".")
        ) from cause
    if missing := [name for name in "ABCD" if name not in entries]:
        raise ModelError(f"The file lacks {', '.join(missing)}. It must hold A, B, C and D.")
    mass = np.atleast_2d(_matrix(entries, "E") if "E" in entries else 1.0)
    if mass.size and not (mass.size == len(mass) ** 2 and np.array_equal(mass, np.eye(len(mass)))):
        raise ModelError("The file holds a descriptor matrix E. Solve it into A and B first.")
    return [_matrix(entries, name) for name in "ABCD"], _sample_time(entries)
