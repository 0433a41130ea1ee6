"""The orders into which the facets of a boundary reflect light as small mirrors would.

In grazing light a wall of a few degrees sends its light hundreds of orders away, past a stretch of dark ones. This
estimate needs no solve, and says how far out the residual must be looked at.
"""

import numpy as np

from hpc_grating.solvers.omitted.left_out import LeftOut
from hpc_grating.solvers.volume.structure import Structure

# The incident and the reflected wave together light a facet with up to so many times the incident intensity.
STANDING_WAVE = 4.0


def mirror_orders(structure: Structure) -> LeftOut:
    """The order and the power of each facet's reflection, for the wave that falls and for the one that rises.

    A facet with the normal n turns k by -2 (k·n) n. It takes the share |k·n| area / ky0 of the light, and reflects
    |Δε / (4 (k·n)²)|² of that, by Fresnel's formula for a weak contrast.
    """
    incidence, lattice = structure.problem.incidence, structure.problem.lattice
    waves = np.array([[incidence.kx0, way * incidence.ky0, incidence.kz] for way in (-1, 1)])
    turns, powers = [np.zeros(0, complex)], [np.zeros(0)]
    for jump, normals, areas in structure.facets():
        across = waves @ normals
        reflectance = np.minimum(1, jump / (4 * across**2 + 1e-300)) ** 2
        turns.append((-2 * across * (normals[0] + 1j * normals[2])).ravel() / incidence.wave.wavelength)
        powers.append((STANDING_WAVE * reflectance * abs(across) * areas / incidence.ky0).ravel())
    turn = np.concatenate(turns)
    orders = (turn[:, None] * lattice.vectors.conj()).real if lattice else turn.real * incidence.period
    return LeftOut(np.rint(orders).astype(np.int64), np.concatenate(powers))
