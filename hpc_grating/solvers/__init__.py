"""The solvers, behind one interface. They know nothing of files, jobs or the farm.

Importing this package compiles and loads nothing; the first solve does.
"""

from hpc_grating.solvers.interface import forecast, require_distributed, solve_problem, warm_up
from hpc_grating.solvers.memory import available_memory

__all__ = ["available_memory", "forecast", "require_distributed", "solve_problem", "warm_up"]
