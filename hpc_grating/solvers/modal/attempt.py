"""What `auto` needs to know of the modal method."""

import math
from typing import Any

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.control.convergence import LAMELLAR
from hpc_grating.solvers.control.driver import solver_of
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.modal.crossed.levels import CrossedLevels
from hpc_grating.solvers.modal.levels import LamellarLevels
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.registry import Attempt

# A refinement is hoped to divide the error by at least this.
LEAST_GAIN = 3.0
# With two periods, the first refinements divide it by about this. They decide whether another method takes over.
CROSSED_GAIN = 5.0


def _levels(problem: Problem, options: Options, algebra: Algebra) -> Levels[Any, Any]:
    return (CrossedLevels if problem.lattice else LamellarLevels)(problem, options, algebra)


ATTEMPT = Attempt(
    bounds=lambda problem, options: [math.inf] if options.tolerance < LAMELLAR.least_error else [],
    least_gain=lambda problem: CROSSED_GAIN if problem.lattice else LEAST_GAIN,
    solve=solver_of(_levels, "modal"),
)
