"""The loss of each absorber within a slice, from the waves on planes inside it.

The slabs of the doubling give the waves in the middle of the slice, then in the middle of each half, and so on. The
integral over the height takes panels that shrink toward both faces, where the evanescent waves are.
"""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy import integrate, linalg

from hpc_grating.linalg.block_rows import BlockRows
from hpc_grating.linalg.together import failing_together
from hpc_grating.model.arrays import ComplexArray
from hpc_grating.solvers.modal.basis import Sector
from hpc_grating.solvers.modal.lamellar import tensors_of
from hpc_grating.solvers.modal.slices import Slice
from hpc_grating.solvers.modal.spread.doubling import SpreadSlab, growing_slabs
from hpc_grating.solvers.modal.spread.patterns import SpreadPatterns

# A panel is halved so many times, for the nine points of a Newton–Cotes rule.
PANEL_HALVINGS = 3
# The fastest wave gains at most this phase across a panel, which leaves seven digits.
PANEL_PHASE = 1.5
# Shapes of the field that are weaker than this share of the strongest are dropped.
WEAKEST_SHAPE = 1e-8


def halvings_for_waves(part: Slice, k0: float) -> int:
    """How often a slice must be halved, so that a panel resolves its fastest wave."""
    eps, mu = np.max([abs(tensors_of(region.filling)).max(axis=(1, 2)) for region in part.regions], axis=0)
    return math.ceil(math.log2(max(2.0, math.sqrt(eps * mu) * k0 * part.thickness / PANEL_PHASE)))


def _weights(doublings: int, halvings: int) -> dict[int, float]:
    """The rule on a slice of 2^doublings thin ones, by the number of those under each plane. They add up to 1."""
    count, steps = 1 << doublings, 1 << PANEL_HALVINGS
    graded = [1 << power for power in range(PANEL_HALVINGS, doublings - halvings)]
    edges = sorted({*range(0, count + 1, count >> halvings), *graded, *(count - edge for edge in graded)})
    rule, weights = integrate.newton_cotes(steps, equal=1)[0], defaultdict[int, float](float)
    for low, high in pairwise(edges):
        step = (high - low) // steps
        for plane, weight in zip(range(low, high + 1, step), rule, strict=True):
            weights[plane] += weight * step / count
    return weights


def _between(half: SpreadSlab, from_above: ComplexArray, from_below: ComplexArray) -> ComplexArray:
    """u and d between two such slabs, from the waves that enter the pair."""
    rising = half.through_up @ from_below
    load = half.through_down @ from_above + half.off_bottom @ rising
    loop = (half.off_bottom @ half.off_top).plus_diagonal(1, -1)
    (solved,) = loop.solve(BlockRows.of(loop.algebra, (len(load), load.shape[1]), load.__getitem__))
    down = solved @ np.eye(load.shape[1], dtype=complex)
    return np.array([rising + half.off_top @ down, down])


def volume_integrals(
    patterns: SpreadPatterns,
    sector: Sector,
    part: Slice,
    absorbers: list[int],
    from_above: ComplexArray,
    from_below: ComplexArray,
) -> list[ComplexArray]:
    """For each absorber, the form of the power that it takes from the columns of the waves that enter a slice."""
    k0, columns = sector.basis.incidence.k0, from_above.shape[1]
    height, halvings = k0 * part.thickness, halvings_for_waves(part, k0)
    slabs = list(growing_slabs(patterns.equations(part, sector), height, halvings + PANEL_HALVINGS))
    whole, weights = slabs.pop(), _weights(len(slabs), halvings)
    waves = {
        0: np.array([from_below, whole.through_down @ from_above + whole.off_bottom @ from_below]),
        max(weights): np.array([whole.off_top @ from_above + whole.through_up @ from_below, from_above]),
    }
    while slabs:
        half, step = slabs.pop(), 1 << len(slabs)
        planes = [plane for plane in weights if plane % (2 * step) == step]
        above, below = np.hstack([waves[p + step][1] for p in planes]), np.hstack([waves[p - step][0] for p in planes])
        waves |= zip(planes, np.split(_between(half, above, below), len(planes), axis=2), strict=True)
    # The fields on all planes are combinations of a few shapes, and only those need their loss worked out.
    samples = np.hstack(
        [math.sqrt(abs(weight)) * np.concatenate(waves.pop(plane)) for plane, weight in weights.items()]
    )
    with failing_together(patterns.algebra):
        shapes, sizes, mixing = linalg.svd(samples, full_matrices=False, overwrite_a=True, check_finite=False)
    kept = max(1, int((sizes > WEAKEST_SHAPE * sizes[0]).sum()))
    shapes, mixing = patterns.algebra.agreed((shapes[:, :kept], sizes[:kept, None] * mixing[:kept]))
    (up, down), scale = np.split(shapes, 2), sector.scale[:, None]
    e, h = sector.to_cartesian((up + down) / scale), sector.to_cartesian((up - down) * scale)
    mixing, signs = mixing.reshape(len(mixing), -1, columns), np.sign(list(weights.values()))
    return [
        height * np.einsum("p,ipa,ipb->ab", signs, mixing.conj(), np.tensordot(form, mixing, 1))
        for form in patterns.losses(part.regions, e, h, absorbers)
    ]
