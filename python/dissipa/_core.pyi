"""The compiled core. Its functions raise DataError, ModelError and KeyboardInterrupt."""

from collections.abc import Sequence
from typing import Final, TypeAlias, TypedDict, overload, type_check_only

import numpy as np
from numpy.typing import NDArray

from dissipa._base.notes import Note

_Array: TypeAlias = NDArray[np.float64]

# The aliases and the TypedDicts exist for type checking only.
System: TypeAlias = tuple[_Array, _Array, _Array, _Array]  # A, B, C, D
Rival: TypeAlias = tuple[System, _Array, float]  # system, deviations, handicap
# witness lines, controller bands, unresolved bands, samples
Testimony: TypeAlias = tuple[_Array, _Array, _Array, float]
# unexcited bands, rivals, misleading, testimony
Doubts: TypeAlias = tuple[_Array, Sequence[Rival], bool, Testimony | None]
# system, deviations, role, source, doubts
Block: TypeAlias = tuple[System, _Array | None, int, int, Doubts | None]
Band: TypeAlias = tuple[float, float]  # rad/sample
Lines: TypeAlias = tuple[_Array, NDArray[np.complex128], _Array]  # frequencies, values, deviations
_Part: TypeAlias = tuple[System, _Array | None, int, int]

MAX_CHANNELS: Final[int]
MAX_DEPTH: Final[int]
MAX_WINDOW: Final[int]
MAX_PLANT_ORDER: Final[int]
MAX_LOOP_ORDER: Final[int]
MAX_LOOP_CHANNELS: Final[int]
MAX_RESPONSE_VALUES: Final[int]
MAX_HORIZON: Final[float]
MAX_WORST_CASE_VALUES: Final[int]
VERDICT_TOLERANCE: Final[float]
NOTE_CODES: Final[tuple[str, ...]]

@type_check_only
class Behavior(TypedDict):
    system: System
    deviations: _Array
    order: int
    lag: int
    depth: int
    samples: int
    exact: bool
    singular_values: _Array
    excitation: int
    noise_level: _Array
    fit: _Array
    input_offset: _Array
    output_offset: _Array
    held_out_fit: _Array
    whiteness: float
    independence: float
    outliers: list[tuple[int, int]]
    drift: bool
    clipped: list[int]
    nonlinear: bool
    feedback: bool
    unexcited_bands: _Array
    contradicted: _Array
    testimony: Testimony
    checked: bool
    rest: bool
    rivals: list[Rival]
    misleading: bool
    dead_time: list[int]
    warnings: list[Note]
    assumptions: list[Note]

@type_check_only
class Judged(TypedDict):
    stable: bool | None
    warnings: list[Note]

@type_check_only
class Answer(Judged):
    value: float
    interval: tuple[float, float] | None
    frequency: float

Estimate: TypeAlias = tuple[float, tuple[float, float] | None, float]  # value, interval, frequency

@type_check_only
class Step(Judged):
    values: _Array  # (samples, entries), with the entries column by column
    low: _Array
    high: _Array
    figures: list[Sequence[Estimate] | None]  # final value, overshoot, rise, settling

@type_check_only
class Tuned(TypedDict):
    controller: System
    gains: tuple[_Array, _Array, _Array, float] | None  # kp, ki, kd, filter time; in samples
    noise_gain: float
    noise_limit: float
    noisy: bool
    held_back: bool
    warnings: list[Note]
    assumptions: list[Note]

@type_check_only
class Verdict(Answer):
    holds: bool | None

class Network:
    def __init__(
        self, blocks: Sequence[Block], feedback: _Array, entry: _Array, exit: _Array, direct: _Array
    ) -> None: ...
    def system(self) -> System: ...
    def parts(self) -> tuple[list[_Part], _Array, _Array, _Array, _Array]: ...

def identify(
    us: list[_Array],
    ys: list[_Array],
    order: int,
    depth: int,
    feedthrough: int,
    dt: float,
    rest: bool | None = None,
    stable: bool | None = None,
    references: list[_Array] = ...,
) -> Behavior: ...
def measured_response(
    us: list[_Array], ys: list[_Array], references: list[_Array], rest: bool
) -> Lines: ...
def identify_response(
    frequencies: _Array,
    values: NDArray[np.complex128],
    deviations: _Array | None,
    held: bool,
    order: int,
    feedthrough: int,
    dt: float,
    stable: bool | None,
) -> tuple[Behavior, Lines]: ...
def excitation(
    kind: str, samples: int, inputs: int, low: float, high: float, seed: int
) -> _Array: ...
def samples_needed(order: int, inputs: int, outputs: int) -> tuple[int, int]: ...
def summary_factor(
    us: list[_Array], ys: list[_Array], depth: int, kernel: str = "auto"
) -> _Array: ...
def kernels() -> list[str]: ...
def cap_kernels(name: str) -> str: ...
def realize(numerators: list[list[_Array]], denominators: list[list[_Array]]) -> System: ...
def realize_sections(
    entries: list[list[tuple[NDArray[np.complex128], NDArray[np.complex128], float]]],
    continuous: bool,
) -> System: ...
def discretize(
    system: System, delays: Sequence[float], dt: float, method: int, prewarp: float
) -> System: ...
def continuous_response(
    system: System, delays: Sequence[float], frequencies: _Array
) -> NDArray[np.complex128]: ...
def poles(system: System) -> NDArray[np.complex128]: ...
def time_unit(system: System) -> float: ...
def in_series(first: System, second: System) -> System: ...
def sum_of(first: System, second: System, continuous: bool) -> System: ...
def appended(first: System, second: System) -> System: ...
def polynomials(system: System) -> tuple[list[_Array], list[_Array], float]: ...
def state_space(d: _Array, n: _Array) -> System: ...
def is_stable(system: System) -> bool: ...
def is_controllable(system: System) -> bool: ...
def is_stabilizable(system: System) -> bool: ...
def hankel_product(signals: list[_Array], depth: int, x: _Array, transposed: bool) -> _Array: ...
def hankel_rank(signals: list[_Array], depth: int, rows: int) -> tuple[int, _Array]: ...
def simulate(system: System, u: _Array, x0: _Array) -> _Array: ...
def frequency_response(system: System, frequencies: _Array) -> NDArray[np.complex128]: ...
def predicted_output(system: System, u: _Array, y: _Array) -> _Array: ...
def mixed_sensitivity(
    plant: Block | Network,
    controller: Block | Network,
    ws: System | None,
    wu: System | None,
    wt: System | None,
) -> Network: ...
def lft(plant: Block | Network, f: Block | Network, k: Block | Network = ..., /) -> Network: ...
def flatten(
    blocks: Sequence[Block | Network], feedback: _Array, entry: _Array, exit: _Array, direct: _Array
) -> Network: ...
def gain(
    network: Network, horizon: float, confidence: float, band: Band | None = None
) -> Answer: ...
def gain_curve(network: Network, horizons: list[float], confidence: float) -> list[Answer]: ...
def margin(
    network: Network,
    Q: _Array,
    S: _Array,
    R: _Array,
    horizon: float,
    confidence: float,
    band: Band | None = None,
) -> Verdict: ...
def passivity_index(
    network: Network, kind: str, horizon: float, confidence: float, band: Band | None
) -> Answer: ...
def violations(
    network: Network, supply: Sequence[_Array], low: float, high: float, confidence: float
) -> _Array: ...
def supply_curve(
    network: Network, supply: Sequence[_Array], frequencies: _Array, confidence: float
) -> tuple[_Array, _Array, _Array]: ...
def margins(t: Network, confidence: float) -> tuple[Answer, list[Estimate]]: ...
def step(network: Network, samples: int, confidence: float) -> Step: ...
def bode(
    network: Network, frequencies: _Array, opened: bool, confidence: float
) -> tuple[NDArray[np.complex128], _Array, _Array]: ...
def disk_margin(
    sensitivity: Network, channel: int | None, diagonal: bool, confidence: float
) -> Answer: ...
def bound(
    network: Network,
    unknowns: Sequence[tuple[int, float, bool]],  # block, radius, memoryless
    supply: Sequence[_Array] | None,
    horizon: float,
    confidence: float,
) -> tuple[Verdict, list[System]]: ...
def worst_case(
    network: Network, Q: _Array, S: _Array, R: _Array, horizon: float
) -> tuple[_Array, _Array]: ...
def response_sizes(network: Network, horizon: float) -> _Array: ...
def supply_terms(network: Network, Q: _Array, S: _Array, R: _Array, horizon: float) -> _Array: ...
def input_units(terms: _Array) -> _Array: ...
def output_units(network: Network, inputs: _Array, horizon: float) -> _Array: ...
def conditioned(network: Network) -> System: ...
def least_eigenvalue(symmetric: _Array) -> float: ...
def parse_rows(text: bytes, separator: str, roles: str) -> _Array | None: ...

# Compressed rows, as (values, columns, starts), and the shape. For type checking only.
Sparse: TypeAlias = tuple[tuple[_Array, NDArray[np.int32], NDArray[np.int32]], tuple[int, int]]
_Constraints: TypeAlias = tuple[Sparse, NDArray[np.int64], NDArray[np.int64], int]

class Nullspace:
    def __init__(self, network: Network, horizon: float) -> None: ...
    def product(self, vectors: _Array, transposed: bool) -> _Array: ...

def toeplitz(polynomial: _Array, length: int) -> Sparse: ...
def banded_constraints(network: Network, horizon: float) -> _Constraints: ...
def hankel_constraints(
    network: Network, records: list[tuple[list[_Array], list[_Array]]], horizon: float
) -> _Constraints: ...
def dense_nullspace(b: _Array, nullity: int) -> _Array: ...

class Recorder:
    @overload
    def __init__(self, inputs: int, outputs: int, depth: int, window: int) -> None: ...
    @overload
    def __init__(self, summary: bytes) -> None: ...
    def summary(self, dt: float) -> bytes: ...
    def described(self) -> tuple[int, int, int, float]: ...
    def push(self, frames: _Array) -> int: ...
    def plant(self, order: int, feedthrough: int, dt: float) -> Behavior: ...
    def frames(self) -> int: ...
    def new_experiment(self) -> None: ...
    def reset(self) -> None: ...

def allow_threads(count: int) -> int: ...
def tune(
    plants: Sequence[Network],
    family: str,
    order: int,
    start: System | None,
    weights: Sequence[System | None],
    horizon: float,
    seed: int,
    max_sensitivity: float,
    max_noise_gain: float,
    usual_noise_limit: bool,
    diagonal: bool,
    confidence: float,
) -> Tuned: ...
