"""Gain, passivity and dissipativity of a control loop, from a measured record of its plant.

Build a `DataPlant` from the record, and ask for the `margins` under a controller. Or close the loop
with `mixed_sensitivity`, `lft` or `interconnect`, and ask `l2_gain`, `check_dissipativity`,
`passivity_index` or `step_response`.
"""

from dissipa import _released
from dissipa._analyses.cone import ConeResult, PassivityTradeoff, passivity_tradeoff, tightest_cone
from dissipa._analyses.disk import DiskMargin, disk_margin
from dissipa._analyses.dissipativity import (
    check_dissipativity,
    gain_curve,
    l2_gain,
    passivity_index,
)
from dissipa._analyses.margins import Margins, margins
from dissipa._analyses.results import (
    DissipativityResult,
    GainCurve,
    GainResult,
    PassivityResult,
    WorstCase,
)
from dissipa._analyses.step import StepResponse, step_response
from dissipa._analyses.supply import Supply
from dissipa._base.errors import DataError, DataWarning, ModelError, SolverError
from dissipa._design.tracking import TrackingResult, best_tracking
from dissipa._design.tuning import TuningResult, tune
from dissipa._files import Record, read_record
from dissipa._lmi.constraints import Constraints, constraints, toeplitz
from dissipa._lmi.unknown_supply import dissipativity_constraints
from dissipa._loops.bode import bode
from dissipa._loops.interconnect import interconnect
from dissipa._loops.loop import Loop, lft, lower_lft, mixed_sensitivity
from dissipa._loops.unknown import Sector, Uncertain
from dissipa._models.expression import parse_model
from dissipa._models.forms import pid, ss, tf, zpk
from dissipa._models.model import Model
from dissipa._models.polynomial import io_model
from dissipa._records.diagnostics import Diagnostics
from dissipa._records.excitation import excitation
from dissipa._records.hankel import (
    RankResult,
    excitation_rank,
    extended_state_rank,
    fundamental_rank,
    hankel,
)
from dissipa._records.measured_response import MeasuredResponse
from dissipa._records.plant import DataPlant
from dissipa._records.recorder import Recorder

_released.answer_to_released_names()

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
    "Margins",
    "MeasuredResponse",
    "Model",
    "ModelError",
    "PassivityResult",
    "PassivityTradeoff",
    "RankResult",
    "Record",
    "Recorder",
    "Sector",
    "SolverError",
    "StepResponse",
    "Supply",
    "TrackingResult",
    "TuningResult",
    "Uncertain",
    "WorstCase",
    "best_tracking",
    "bode",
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
    "margins",
    "mixed_sensitivity",
    "parse_model",
    "passivity_index",
    "passivity_tradeoff",
    "pid",
    "read_record",
    "ss",
    "step_response",
    "tf",
    "tightest_cone",
    "toeplitz",
    "tune",
    "zpk",
]
