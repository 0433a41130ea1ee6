"""What `auto` needs to know of Chandezon's method."""

import math
from collections.abc import Iterator

from hpc_grating.model.problem import Problem
from hpc_grating.solvers.chandezon.levels import ChandezonLevels
from hpc_grating.solvers.chandezon.refinement import singular_exponent
from hpc_grating.solvers.control.convergence import CHANDEZON_SMOOTH
from hpc_grating.solvers.control.driver import solver_of
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.registry import Attempt

# No solve with its estimate takes fewer units.
LEAST_UNITS = 0.012
# A refinement is hoped to divide the error by at least this.
LEAST_GAIN = 20.0
# A corner is strongly singular if its exponent ν is below this.
SLOW_EXPONENT = 0.75
# At a strongly singular corner, a refinement is hoped to divide the error only by this.
SINGULAR_GAIN = 8.0
# Below this exponent at a corner, Fourier series converge too slowly to be worth a try.
LEAST_EXPONENT = 0.45


def _bounds(problem: Problem, options: Options) -> Iterator[float]:
    yield LEAST_UNITS
    if options.tolerance < CHANDEZON_SMOOTH.least_error or singular_exponent(problem) < LEAST_EXPONENT:
        yield math.inf


ATTEMPT = Attempt(
    bounds=_bounds,
    least_gain=lambda problem: SINGULAR_GAIN if singular_exponent(problem) < SLOW_EXPONENT else LEAST_GAIN,
    solve=solver_of(ChandezonLevels, "chandezon"),
)
