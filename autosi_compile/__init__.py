"""Valid selective p-values for the Python function you already have."""

from . import algorithms
from .calibration import Calibration, calibrate
from .decorator import selective
from .errors import Diagnostic, InputError, NotExpressibleError, SelectiveError, SweepError
from .inference.result import Result
from .inference.selection import Selection
from .inference.table import ResultTable
from .inference.targets import group_basis, group_contrast, jump_contrast

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "Diagnostic",
    "InputError",
    "NotExpressibleError",
    "Result",
    "ResultTable",
    "Selection",
    "SelectiveError",
    "SweepError",
    "algorithms",
    "calibrate",
    "group_basis",
    "group_contrast",
    "jump_contrast",
    "selective",
]
