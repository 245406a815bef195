"""Records and models from files."""

from ._experiments import read_experiments, read_with_reference
from ._formats import read_record
from ._models import read_model
from ._objects import carried_sample_time, is_response, response_signals
from ._record import Record
from ._survey import survey

__all__ = [
    "Record",
    "carried_sample_time",
    "is_response",
    "read_experiments",
    "read_model",
    "read_record",
    "read_with_reference",
    "response_signals",
    "survey",
]
