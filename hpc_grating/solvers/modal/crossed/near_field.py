"""The fields at any point of a structure with two periods, from its modes."""

from dataclasses import replace
from functools import partial

import numpy as np

from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.layered.regions import FILM_ABOVE, Region
from hpc_grating.model.materials.media import PerfectConductor
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.point_fields import CrossedField, PointFields
from hpc_grating.solvers.control.driver import refine
from hpc_grating.solvers.modal.crossed.levels import CrossedLevels
from hpc_grating.solvers.modal.crossed.patterns import CrossedPatterns
from hpc_grating.solvers.modal.crossed.refinement import basis_kind, solve_on, structure_of
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.lamellar import tensors_of
from hpc_grating.solvers.modal.modes import Constitutive, X, Y, Z, induction
from hpc_grating.solvers.modal.near_field import constants_of, tangential_series
from hpc_grating.solvers.modal.recipe import CrossedRecipe
from hpc_grating.solvers.options import Options

# So many heights are taken at once, which bounds the memory,
HEIGHTS_PER_BATCH = 64
# and so many places in the plan.
PLACES_PER_BATCH = 1024
# The fields are compared with a finer solve if that takes fewer units than this, and otherwise with a coarser one.
AFFORDABLE_UNITS = 30.0


def _series(fields: ModalFields, constitutive: Constitutive, index: int, y: RealArray) -> ComplexArray:
    """E, D, H and B on the basis, at these heights of a part. Shape: (orders, heights, 4, 3, 2)."""
    e, h = (part.reshape(len(part), -1) for part in tangential_series(fields, index, y))
    vectors = []
    for blocks, field in zip((constitutive.eps, constitutive.mu), constitutive.fields(e, h), strict=True):
        vectors += [field, [induction(blocks, row, field) for row in (X, Y, Z)]]
    return np.array(vectors).reshape(4, 3, -1, len(y), 2).transpose(2, 3, 0, 1, 4)


def _sums(patterns: CrossedPatterns, series: ComplexArray, places: ComplexArray, rows: IntArray) -> ComplexArray:
    """The sums of the series at points with these places and these numbers of heights. Shape: (points, 4, 3, 2)."""
    distinct, column = np.unique(places, return_inverse=True)
    out = np.zeros((len(places), *series.shape[2:]), complex)
    for start in range(0, len(distinct), PLACES_PER_BATCH):
        values = np.tensordot(patterns.functions_at(distinct[start : start + PLACES_PER_BATCH]), series, 1)
        here = (column >= start) & (column < start + PLACES_PER_BATCH)
        out[here] = values[column[here] - start, rows[here]]
    return out


def _in_one_part(
    fields: ModalFields, index: int, regions: tuple[Region, ...], places: ComplexArray, y: RealArray
) -> PointFields:
    """The places count from the basis's origin, and y from the part's nearest plane."""
    patterns, basis, fillings = fields.patterns, fields.basis, tuple(region.filling for region in regions)
    assert isinstance(patterns, CrossedPatterns)
    tiles, first = patterns.plan.tile_at((places + basis.origin) / basis.incidence.k0), fillings[0]
    shear = first.slope * y if isinstance(first, ModulatedMedium) else 0 * y
    heights, rows = np.unique(y, return_inverse=True)
    sums = np.zeros((len(y), 4, 3, 2), complex)
    for start in range(0, len(heights) * (not isinstance(first, PerfectConductor)), HEIGHTS_PER_BATCH):
        batch = heights[start : start + HEIGHTS_PER_BATCH]
        series = _series(fields, patterns.pattern(fillings).constitutive, index, batch)
        here = (rows >= start) & (rows < start + len(batch))
        sums[here] = _sums(patterns, series, (places - shear)[here], rows[here] - start)
    # The sheared frame moves the envelope, and not the incident wave's phase.
    sums *= np.exp(1j * basis.incidence.kx0 * shear)[:, None, None, None]
    electric, magnetic = sums[:, 0], sums[:, 2]
    if len(set(fillings)) > 1:
        eps, mu = np.stack([tensors_of(filling) for filling in fillings], axis=1)
        electric = patterns.at_points(eps, electric, sums[:, 1], places, tiles)
        magnetic = patterns.at_points(mu, magnetic, sums[:, 3], places, tiles)
    phase = patterns.fringe_phase(first, places - shear) if isinstance(first, ModulatedMedium) else 0 * y
    constants = np.zeros((len(y), 2), complex)
    for tile, filling in enumerate(fillings):
        constants[tiles == tile] = constants_of(filling, phase[tiles == tile])
    absorbers = np.array([region.absorber for region in regions])[tiles]
    return PointFields(np.concatenate([electric, magnetic], axis=1), constants, absorbers)


def fields_at(fields: ModalFields, places: ComplexArray, y: RealArray) -> PointFields:
    """The fields at the places x + iz and the heights y, in nm."""
    problem, sliced, k0 = fields.problem, fields.sliced, fields.problem.incidence.k0
    assert isinstance(fields.patterns, CrossedPatterns)
    planes = sliced.floor + np.cumsum([0.0, *(one.thickness for one in sliced.slices)])
    outside = Region(problem.cover, FILM_ABOVE), Region(problem.substrate, 0)
    rows = [*(one.regions for one in sliced.slices), *((side,) * len(fields.patterns.plan.tiles) for side in outside)]
    found = PointFields(np.zeros((len(y), 6, 2), complex), np.zeros((len(y), 2), complex), np.zeros(len(y), np.int64))
    parts = np.searchsorted(planes, y) - 1
    for index in np.unique(parts).tolist():
        here = parts == index
        local = k0 * places[here] - fields.basis.origin, k0 * (y[here] - planes[max(index, 0)])
        for out, values in zip(found, _in_one_part(fields, index, rows[index], *local), strict=True):
            out[here] = values
    return found


def solve_for_fields(problem: Problem, options: Options) -> CrossedField:
    """Solve a problem that has no repetition."""
    levels = CrossedLevels(problem, options, LocalAlgebra())
    levels.structure = structure = structure_of(problem)  # solves in matched coordinates give no near fields
    verdict = refine(levels)
    fields, growth = verdict.fields, basis_kind(structure).growth
    assert isinstance(fields, ModalFields)
    assert isinstance(verdict.recipe, CrossedRecipe)
    other = replace(verdict.recipe, fineness=verdict.recipe.fineness * growth)
    cost = other.cost_on(1, structure)
    if cost.units > AFFORDABLE_UNITS or cost.memory > (options.memory or 0):
        other = replace(other, fineness=other.fineness / growth**2)
    compared = solve_on(other.applied_to(structure), other.fineness)
    return CrossedField(partial(fields_at, fields), partial(fields_at, compared), verdict.solution(problem, "modal"))
