"""Records and models from files."""

from ._experiments import read_experiments
from ._formats import read_record
from ._models import read_model
from ._record import Record

__all__ = ["Record", "read_experiments", "read_model", "read_record"]
