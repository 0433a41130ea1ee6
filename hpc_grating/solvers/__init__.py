"""The solvers, behind one interface. They know nothing of files, jobs or the farm.

Importing this package compiles and loads nothing; the first solve does.
"""

from hpc_grating.solvers.interface import forecast, refusal, require_distributed, require_method, solve_problem, warm_up
from hpc_grating.solvers.memory import available_memory

__all__ = [
    "available_memory",
    "forecast",
    "refusal",
    "require_distributed",
    "require_method",
    "solve_problem",
    "warm_up",
]
