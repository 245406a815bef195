"""Records and models from files."""

from dissipa._files.experiments import Experiments, read_experiments
from dissipa._files.formats import read_record
from dissipa._files.inspection import survey
from dissipa._files.measurement import read_measurement
from dissipa._files.models import read_model
from dissipa._files.objects import follow_clocks, is_response, response_signals
from dissipa._files.record import Record
from dissipa._files.responses.choice import Response
from dissipa._files.summary import Summary, imported

__all__ = [
    "Experiments",
    "Record",
    "Response",
    "Summary",
    "follow_clocks",
    "imported",
    "is_response",
    "read_experiments",
    "read_measurement",
    "read_model",
    "read_record",
    "response_signals",
    "survey",
]
