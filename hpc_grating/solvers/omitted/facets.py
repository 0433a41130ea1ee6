"""The orders into which the facets of a boundary reflect light, as small mirrors would.

In grazing light a wall of a few degrees sends its light hundreds of orders away, past a stretch of dark ones. This
estimate needs no solve. A facet with the normal n turns k by -2 (k·n) n. It takes the share |k·n| area / ky0 of the
light, and reflects |Δε / (4 (k·n)²)|² of that, by Fresnel's formula for a weak contrast.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpc_grating.model.arrays import IntArray, RealArray
from hpc_grating.model.geometry.curves import Curve
from hpc_grating.model.problem import Problem


class Facets(NamedTuple):
    """Plane pieces of a boundary: their unit `normals`, shaped (x y z, pieces), and `areas` over that of the cell."""

    normals: RealArray
    areas: RealArray


def facets_of(curve: Curve, period: float) -> Facets:
    """The chords of a curve that are not horizontal."""
    chords = np.diff(curve.outline)
    chords = chords[chords.imag != 0]
    return Facets(np.array([-chords.imag, chords.real, 0 * chords.real]) / abs(chords), abs(chords) / period)


class Beams(NamedTuple):
    """The reflections of facets: each one's order and ky, the k·n `across` its facet, and that facet's `share`."""

    orders: IntArray
    ky: RealArray
    across: RealArray
    share: RealArray

    def at(self, places: IntArray) -> "Beams":
        """Some of the beams."""
        return Beams(self.orders[places], self.ky[places], self.across[places], self.share[places])

    def powers(self, jump: ArrayLike) -> RealArray:
        """The share of the incident power in each beam, off a boundary across which ε changes by the size `jump`."""
        return np.asarray(self.share * np.minimum(1, np.asarray(jump) / (4 * self.across**2 + 1e-300)) ** 2)


def beams_off(facets: Facets, problem: Problem) -> Beams:
    """The reflections of the specular wave that falls, and then those of the one that rises."""
    incidence, lattice, (x, y, z) = problem.incidence, problem.lattice, facets.normals
    waves = np.array([[incidence.kx0, way * incidence.ky0, incidence.kz] for way in (-1, 1)])
    across = waves @ facets.normals
    turns = (-2 * across * (x + 1j * z)).ravel() / incidence.wave.wavelength
    orders = (turns[:, None] * lattice.vectors.conj()).real if lattice else turns.real * incidence.period
    ky, share = waves[:, 1:2] - 2 * across * y, abs(across) * facets.areas / incidence.ky0
    return Beams(np.rint(orders).astype(np.int64), ky.ravel(), across.ravel(), share.ravel())
