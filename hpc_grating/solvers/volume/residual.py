"""What a solve leaves of the volume integral equation: its currents in the orders beyond its harmonics.

They take one more product with the contrast, on a longer grid and on thinner slabs. That grid reaches as far as a
bright order can lie: to the reflections of the facets, and to the guided modes.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.light.orders import places_in
from hpc_grating.model.materials.media import Medium
from hpc_grating.solvers.common.flat_planes import P, S
from hpc_grating.solvers.omitted.background import Background
from hpc_grating.solvers.omitted.guided import mode_gains
from hpc_grating.solvers.omitted.left_out import NOTHING, LeftOut
from hpc_grating.solvers.omitted.powers import omitted_powers
from hpc_grating.solvers.volume.contrast import Contrast
from hpc_grating.solvers.volume.fields import VolumeFields
from hpc_grating.solvers.volume.legendre import wave_moments
from hpc_grating.solvers.volume.mirror_orders import mirror_orders
from hpc_grating.solvers.volume.slabs import Slabs
from hpc_grating.solvers.volume.structure import Structure

# The facets whose reflections are not looked at take no more than this share of the tolerance, by Fresnel's formula.
UNSEEN_SHARE = 0.05
# A facet's reflection spreads by diffraction, so the grid reaches this many times as far as the mirror law says.
SPREAD = 1.3
# An order lies near a guided mode if that can make its field so many times stronger.
NEAR_A_MODE = 3.0
# The polynomials of a slab follow a wave over so many radians each. That gives a faint order to about a tenth.
PHASE_PER_POLYNOMIAL = 1.0
# The longer grid may always hold so many values of one polynomial of the field, which take about 0.5 GB in all.
MOST_VALUES = 2_000_000
# It may also hold this multiple of the solve's own values. It needs no vectors for GMRES, and so fits where that did.
GROWTH_IN_VALUES = 3.0


@dataclass(frozen=True, eq=False)
class _VolumeCurrents:
    """The `powers.Currents` with the Legendre `series` shaped (s t y, columns, slabs, orders, polynomials)."""

    orders: IntArray
    layers: IntArray
    thickness: RealArray
    series: ComplexArray
    columns = 2

    def overlaps(self, places: IntArray, ky: ComplexArray) -> ComplexArray:
        """Seen from a slab's top, its odd polynomials have the other sign."""
        count, thickness = self.series.shape[-1], self.thickness[:, None]
        moments = wave_moments(np.ascontiguousarray(ky * thickness), count) * thickness[..., None]
        return np.moveaxis(
            (self.series[:, :, :, places] * moments) @ np.array([[-1.0, 1.0]]) ** np.arange(count)[:, None], -1, 2
        )


def _background(fields: VolumeFields, slabs: Slabs, means: ComplexArray) -> Background:
    problem = fields.problem
    conductor = not isinstance(problem.substrate, Medium)
    lowest = problem.substrate.eps if isinstance(problem.substrate, Medium) else 1.0
    eps, thickness = np.concatenate([[lowest], means, [problem.cover.eps]]), np.pad(slabs.thickness, 1)
    return Background(problem.incidence, eps, np.ones(len(eps), complex), thickness, conductor)


def _slabs_for(structure: Structure, fields: VolumeFields, orders: IntArray) -> Slabs:
    """A solve's slabs, cut until its polynomials follow the waves of these orders across each."""
    thickest = PHASE_PER_POLYNOMIAL * fields.count / (steepest_ky(structure, orders) or 1e-100)
    return fields.slabs.halved(fields.slabs.halvings_within(thickest))


def steepest_ky(structure: Structure, orders: IntArray) -> float:
    """The largest ky that any of these orders has in the cover or in a medium of the structure."""
    problem, incidence = structure.problem, structure.problem.incidence
    densest = max(incidence.contrast(m).real for m in (problem.cover, *problem.stack.fillings) if isinstance(m, Medium))
    return math.sqrt(max(0.0, incidence.ky_squared(problem.cover, orders).real.max(initial=-np.inf) + densest))


def _examined(structure: Structure, fields: VolumeFields, orders: IntArray, truncation: int) -> LeftOut:
    """The powers of some omitted orders, which the harmonics up to this truncation hold."""
    slabs = _slabs_for(structure, fields, orders)
    harmonics = fields.own_share(structure.harmonics(truncation))
    contrast, places = Contrast(fields.geometry, slabs, fields.count, harmonics), places_in(harmonics.orders, orders)
    own = places[places >= 0]
    series: ComplexArray = np.zeros((3, 2, len(slabs.numbers), len(own), fields.count), harmonics.precision)
    for polarization in (S, P):
        field = fields.field_on(polarization, slabs, fields.count, harmonics, harmonics.precision)
        components = {1: [0], 2: [1, 2], 3: [0, 1, 2]}[field.shape[1]]
        series[components, polarization] = contrast.induce(field)[0][..., own].transpose(1, 0, 3, 2)
    series /= math.sqrt(fields.problem.incidence.ky0)
    currents = _VolumeCurrents(harmonics.orders[own], slabs.numbers + 1, slabs.thickness[slabs.active], series)
    powers = np.zeros(len(orders))
    powers[places >= 0] = omitted_powers(_background(fields, slabs, contrast.background), currents)
    return LeftOut(orders, harmonics.total(powers))


def left_out_by(structure: Structure, fields: VolumeFields, truncation: int, tolerance: float) -> LeftOut:
    """The light beyond the harmonics of a solve with this truncation.

    Where the longer grid would be too large, the facets beyond it count with their powers by Fresnel's formula.
    """
    if not truncation or not len(fields.slabs.numbers):
        return NOTHING
    background = _background(fields, fields.slabs, fields.background)
    orders = structure.orders_within(background.fastest)
    orders = orders[places_in(fields.held_orders, orders) < 0]
    reaches, guided = structure.reach_of(orders), mode_gains(background, orders).max(axis=0) > NEAR_A_MODE
    facets = mirror_orders(structure)
    facet_reaches = np.nan_to_num(structure.reach_of(facets.orders), posinf=0)
    inward = np.argsort(-facet_reaches)
    reach = SPREAD * facet_reaches[inward][np.cumsum(facets.powers[inward]) > UNSEEN_SHARE * tolerance].max(initial=0)

    def values(chosen: IntArray, highest: int) -> int:
        return structure.size(highest)[1] * len(_slabs_for(structure, fields, chosen).numbers) * fields.count

    most, limit = max(MOST_VALUES, GROWTH_IN_VALUES * values(orders[:0], truncation)), math.inf
    while (chosen := (guided | (reaches <= reach)) & (reaches <= limit)).any():
        highest = math.ceil(max(reaches[chosen].max(), truncation))
        if values(orders[chosen], highest) <= most:
            break
        limit = reaches[chosen].max() / structure.growth
    unseen = facet_reaches > max(limit, truncation)
    seen = _examined(structure, fields, orders[chosen], highest) if chosen.any() else LeftOut(orders[:0], np.zeros(0))
    return LeftOut(np.concatenate([seen.orders, facets.orders[unseen]]), np.append(seen.powers, facets.powers[unseen]))
