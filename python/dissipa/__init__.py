"""Gain, passivity and dissipativity of a control loop, from a measured record of its plant.

Build a `DataPlant` from the record, close the loop with `mixed_sensitivity`, `lft` or
`interconnect`, and ask `l2_gain`, `check_dissipativity` or `passivity_index`.
"""

from dissipa._analysis import check_dissipativity, gain_curve, l2_gain, passivity_index
from dissipa._cone import ConeResult, PassivityTradeoff, passivity_tradeoff, tightest_cone
from dissipa._constraints import Constraints, constraints, toeplitz
from dissipa._diagnostics import Diagnostics
from dissipa._errors import DataError, DataWarning, ModelError, SolverError
from dissipa._excitation import excitation
from dissipa._files import Record, read_record
from dissipa._hankel import (
    RankResult,
    excitation_rank,
    extended_state_rank,
    fundamental_rank,
    hankel,
)
from dissipa._interconnect import interconnect
from dissipa._loop import Loop, lft, mixed_sensitivity
from dissipa._margins import DiskMargin, disk_margin
from dissipa._measured_response import MeasuredResponse
from dissipa._model import Model, ss, tf
from dissipa._plant import DataPlant
from dissipa._polynomial import io_model, lower_lft
from dissipa._recorder import Recorder
from dissipa._results import DissipativityResult, GainCurve, GainResult, PassivityResult, WorstCase
from dissipa._supply import Supply
from dissipa._tracking import TrackingResult, best_tracking
from dissipa._tuning import TuningResult, tune
from dissipa._unknown_supply import dissipativity_constraints

__version__ = "0.1.0"

__all__ = [
    "ConeResult",
    "Constraints",
    "DataError",
    "DataPlant",
    "DataWarning",
    "Diagnostics",
    "DiskMargin",
    "DissipativityResult",
    "GainCurve",
    "GainResult",
    "Loop",
    "MeasuredResponse",
    "Model",
    "ModelError",
    "PassivityResult",
    "PassivityTradeoff",
    "RankResult",
    "Record",
    "Recorder",
    "SolverError",
    "Supply",
    "TrackingResult",
    "TuningResult",
    "WorstCase",
    "best_tracking",
    "check_dissipativity",
    "constraints",
    "disk_margin",
    "dissipativity_constraints",
    "excitation",
    "excitation_rank",
    "extended_state_rank",
    "fundamental_rank",
    "gain_curve",
    "hankel",
    "interconnect",
    "io_model",
    "l2_gain",
    "lft",
    "lower_lft",
    "mixed_sensitivity",
    "passivity_index",
    "passivity_tradeoff",
    "read_record",
    "ss",
    "tf",
    "tightest_cone",
    "toeplitz",
    "tune",
]
