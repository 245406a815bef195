"""Records and models from files."""

from dissipa._files.experiments import read_experiments, read_with_reference
from dissipa._files.formats import read_record
from dissipa._files.inspection import survey
from dissipa._files.models import read_model
from dissipa._files.objects import carried_sample_time, is_response, response_signals
from dissipa._files.record import Record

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
