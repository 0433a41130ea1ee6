"""What `auto` needs to know of the volume method."""

import math
from collections.abc import Iterator

from hpc_grating.model.problem import Problem
from hpc_grating.solvers.control.calibration import traits
from hpc_grating.solvers.control.convergence import VOLUME_EDGES
from hpc_grating.solvers.control.driver import solver_of
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.registry import Attempt
from hpc_grating.solvers.volume.levels import VolumeLevels

# No solve with its estimate takes fewer units.
LEAST_UNITS = 0.03
# On a strong contrast it takes at least so many, as both the iteration and the refinement are slower.
LEAST_STRONG_UNITS = 0.15
# A refinement is hoped to divide the error by at least this.
LEAST_GAIN = 2.5


def _bounds(problem: Problem, options: Options) -> Iterator[float]:
    yield math.inf if options.tolerance < VOLUME_EDGES.least_error else LEAST_UNITS
    if "weak" not in traits(problem):
        yield LEAST_STRONG_UNITS


ATTEMPT = Attempt(bounds=_bounds, least_gain=lambda problem: LEAST_GAIN, solve=solver_of(VolumeLevels, "volume"))
