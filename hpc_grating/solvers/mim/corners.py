"""The static double layer between intervals on either side of a corner, where the midpoint rule fails at every N."""

import numpy as np

from hpc_grating.model.arrays import IntArray, RealArray
from hpc_grating.solvers.mim.nodes import Nodes

# So many intervals away, the midpoint rule is right to 1e-3 of an entry.
REACH = 16
# The mean over the target's interval. The angle that it sees is bounded, so a few points do.
GAUSS = np.polynomial.legendre.leggauss(6)


def corner_defect(nodes: Nodes, targets: IntArray, sources: IntArray) -> RealArray:
    """The angle over 2π that a source's interval subtends, averaged over the target's, less the midpoint rule's."""
    apart = nodes.points[targets, None] - nodes.points[sources]
    apart -= nodes.period * np.round(apart.real / nodes.period)
    reach = REACH * np.maximum(nodes.lengths[targets, None], nodes.lengths[sources])
    j, k = np.nonzero((abs(apart) < reach) & (nodes.arcs[targets, None] != nodes.arcs[sources]))
    halves = nodes.tangents * nodes.lengths / 2
    source = halves[sources[k], None]
    seen_from = apart[j, k, None] + halves[targets[j], None] * GAUSS[0]
    angle = np.angle((seen_from - source) / (seen_from + source)) @ GAUSS[1] / 2
    defect = np.zeros(apart.shape)
    defect[j, k] = ((2j * source[:, 0] / apart[j, k]).real - angle) / (2 * np.pi)
    return defect
