"""The Fourier coefficients of a region of the plane, exactly."""

from typing import Any

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.model.crossed.lattice import Lattice

# So many pairs of an edge and a harmonic are held at once.
PAIRS_PER_BATCH = 1 << 20


def edges_of(region: Any) -> tuple[ComplexArray, ComplexArray]:
    """The starts and the ends of the edges of a shapely geometry, each with the region on its left."""
    import shapely
    from shapely.geometry.polygon import orient

    polygons = [orient(part) for part in shapely.get_parts(shapely.get_parts(region)) if part.area > 0]
    rings = [np.array(ring.coords) @ [1, 1j] for part in polygons for ring in (part.exterior, *part.interiors)]
    rings.append(np.zeros(1, complex))
    return np.concatenate([ring[:-1] for ring in rings]), np.concatenate([ring[1:] for ring in rings])


def indicator_harmonics(region: Any, lattice: Lattice, m: IntArray, n: IntArray) -> ComplexArray:
    """The mean over a cell of exp(-2πi g·r) within a region, for g = m b1 + n b2. `m` and `n` are broadcast.

    By Green's theorem it is a sum over the edges d with the midpoints c:

        Σ (i / (2π |g|² area)) (g × d) sinc(g·d) exp(-2πi g·c).
    """
    start, end = edges_of(region)
    g = m * lattice.reciprocal[0] + n * lattice.reciprocal[1]
    total = np.zeros(g.shape, complex)
    for edges in np.array_split(np.arange(len(start)), 1 + len(start) * g.size // PAIRS_PER_BATCH):
        product = np.multiply.outer((end - start)[edges], g.conj())
        u, v = lattice.fractions((start + end)[edges] / 2).T
        phases = np.exp(np.multiply.outer(-2j * np.pi * u, m)), np.exp(np.multiply.outer(-2j * np.pi * v, n))
        total += np.einsum("e...,e...,e...->...", product.imag * np.sinc(product.real), *phases)
    total *= 1j / (2 * np.pi * np.where(g == 0, 1, abs(g) ** 2) * lattice.area)
    total[g == 0] = (start.conj() * end).imag.sum() / (2 * lattice.area)
    return total


def indicator_coefficients(region: Any, lattice: Lattice, highest: tuple[int, int]) -> ComplexArray:
    """The `indicator_harmonics` up to the `highest` |m| = M and |n| = N. Shape: (2 M + 1, 2 N + 1)."""
    half = indicator_harmonics(
        region, lattice, np.arange(highest[0] + 1)[:, None], np.arange(-highest[1], highest[1] + 1)[None]
    )
    return np.vstack([half[:0:-1, ::-1].conj(), half])
