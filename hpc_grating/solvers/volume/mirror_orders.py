"""The orders into which the facets of all boundaries reflect. They say how far out the residual must be looked at."""

import numpy as np

from hpc_grating.solvers.omitted.facets import beams_off
from hpc_grating.solvers.omitted.left_out import LeftOut
from hpc_grating.solvers.volume.structure import Structure

# The incident and the reflected wave together light a facet with up to so many times the incident intensity.
STANDING_WAVE = 4.0


def mirror_orders(structure: Structure) -> LeftOut:
    """The order of each facet's reflection, and a bound on its power."""
    orders = [np.zeros((0, 2) if structure.problem.lattice else 0, np.int64)]
    powers = [np.zeros(0)]
    for jump, facets in structure.facets():
        beams = beams_off(facets, structure.problem)
        orders.append(beams.orders)
        powers.append(STANDING_WAVE * beams.powers(jump))
    return LeftOut(np.concatenate(orders), np.concatenate(powers))
