"""Blurred boundaries that are too thin for the slabs and the harmonics to resolve.

To the field such a boundary is nearly a sharp one, across which the normal E jumps. So it keeps its normals, and the
normal D takes the product with 1/ε. Within the blur, ε = Σ s_r ε_r is linear in the regions' shares, and 1/ε is not:

    1/ε = Σ s_r / ε_r + Σ conj(ε_r) g_r,     g_r = s_r (1/|ε|² - 1/|ε_r|²).

The first sum is that of sharp boundaries. The second is found here, column by column. Region r also loses Im(ε_r) g_r
times the square of the normal D, beyond what it would between sharp boundaries.
"""

import math

import numpy as np

from hpc_grating.model.arrays import ComplexArray, RealArray
from hpc_grating.solvers.compiled import compiled
from hpc_grating.solvers.volume.legendre import gauss, nodes_from_moments, plain_legendre
from hpc_grating.solvers.volume.slabs import BLUR_REACH, Geometry, Slabs

# Each half of a blur is integrated with so many nodes.
NODES_PER_HALF = 16


@compiled
def _moments(
    heights: RealArray, widths: RealArray, steps: ComplexArray, outer: ComplexArray, planes: RealArray, rule: RealArray,
    count: int,
) -> ComplexArray:  # fmt: skip
    """The Legendre moments of a/|ε|² - b in each slab. Shape: (slabs, count, columns).

    ε, a and b have the values `outer` above all sheets, and change by `steps`, shaped (sheets, 3), down through each.
    """
    out, work = np.zeros((len(planes) - 1, count, heights.shape[1]), np.complex128), np.empty(count + 1)
    for column in range(heights.shape[1]):
        own = heights[:, column]
        edges = np.sort(np.concatenate((planes, own, own - BLUR_REACH * widths, own + BLUR_REACH * widths)))
        for edge in range(len(edges) - 1):
            low, high = edges[edge], edges[edge + 1]
            middle = (low + high) / 2
            is_near = np.abs(own - middle) < BLUR_REACH * widths
            if not (planes[0] <= low < high <= planes[-1] and is_near.any()):
                continue
            slab, beyond = np.searchsorted(planes, middle) - 1, outer + steps[(own > middle) & ~is_near].sum(axis=0)
            near, thickness = np.flatnonzero(is_near), planes[slab + 1] - planes[slab]
            for node in range(rule.shape[1]):
                y, (eps, a, b) = low + (high - low) * rule[0, node], beyond
                for sheet in near:
                    share = math.erfc((y - own[sheet]) / (math.sqrt(2) * widths[sheet])) / 2
                    eps, a, b = eps + share * steps[sheet, 0], a + share * steps[sheet, 1], b + share * steps[sheet, 2]
                value = (a / (eps.real**2 + eps.imag**2) - b) * (high - low) * rule[1, node] / thickness
                plain_legendre((y - planes[slab]) / thickness, work)
                for degree in range(count):
                    out[slab, degree, column] += value * work[degree]
    return out


class ThinBlurs:
    """The g_r of a geometry whose regions have the permittivities `eps`, at so many of Gauss's `nodes` in each slab."""

    def __init__(self, geometry: Geometry, eps: ComplexArray, slabs: Slabs, nodes: int, grid: tuple[int, ...]) -> None:
        self._sheets, self._eps, self._slabs, self._nodes = geometry.sheets(grid), eps, slabs, nodes
        self._boundaries = [geometry.boundaries[number] for number in self._sheets.boundaries]

    def weighted(self, weights: ComplexArray) -> ComplexArray:
        """Σ weights[r] g_r on the grid. Shape: (active slabs, nodes, grid points)."""
        sheets, slabs = self._sheets, self._slabs
        values = np.column_stack([self._eps, weights, weights / abs(self._eps) ** 2])
        steps = sheets.signs[:, None] * np.array([values[one.below] - values[one.above] for one in self._boundaries])
        widths, rule = np.array([one.width for one in self._boundaries]), np.array(gauss(NODES_PER_HALF))
        moments = _moments(sheets.heights, widths, steps, values[-1], slabs.planes, rule, self._nodes)[slabs.active]
        return np.asarray(
            nodes_from_moments(self._nodes) @ (sheets.onto_grid(moments.real) + 1j * sheets.onto_grid(moments.imag))
        )
