"""Admission and placement policies for loss networks, with proved bounds.

>>> import lossnet
>>> found = lossnet.run(lossnet.example("call-centre"))
>>> found.guarantee > 0.99
True
"""

from . import _core
from ._allocator import Allocation, Allocator, Ticket
from ._custom import CustomPolicy, Occupancy, Pattern, Request
from ._errors import Error, InputError, InputWarning, LimitError
from ._jobs import exact, replay, run, simulate, size, solve, sweep_to_blocking
from ._model import Model, example, examples
from ._order import CustomOrder, Waiting
from ._placement import Placement
from ._policy import Policy
from ._results import (
    Exact,
    Failures,
    Recommendation,
    Replay,
    Result,
    Simulation,
    Sizing,
    Solution,
    Study,
    Sweep,
)
from ._settings import Settings
from ._store import read_study
from ._study import study, sweep, sweep_failures

__version__: str = _core.VERSION
__all__ = [
    "Allocation",
    "Allocator",
    "CustomOrder",
    "CustomPolicy",
    "Error",
    "Exact",
    "Failures",
    "InputError",
    "InputWarning",
    "LimitError",
    "Model",
    "Occupancy",
    "Pattern",
    "Placement",
    "Policy",
    "Recommendation",
    "Replay",
    "Request",
    "Result",
    "Settings",
    "Simulation",
    "Sizing",
    "Solution",
    "Study",
    "Sweep",
    "Ticket",
    "Waiting",
    "exact",
    "example",
    "examples",
    "read_study",
    "replay",
    "run",
    "simulate",
    "size",
    "solve",
    "study",
    "sweep",
    "sweep_failures",
    "sweep_to_blocking",
]
