"""The fields at any point of a structure with one period, from its modes."""

import math
from functools import partial

import numpy as np

from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.layered.regions import FILM_ABOVE, Region
from hpc_grating.model.materials.media import Filling, Medium, PerfectConductor
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import DOWN, UP
from hpc_grating.solvers.common.point_fields import NUDGE, PointFields, SolvedField
from hpc_grating.solvers.control.driver import refine
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.ladder import Ladder, Waves, downward_modes, uniform_medium
from hpc_grating.solvers.modal.lamellar import Hologram, tensors_of
from hpc_grating.solvers.modal.levels import LamellarLevels
from hpc_grating.solvers.modal.modes import LEAST_Q
from hpc_grating.solvers.modal.one_period import LamellarPatterns
from hpc_grating.solvers.modal.recipe import LamellarRecipe
from hpc_grating.solvers.modal.refinement import GROWTH, structure_of
from hpc_grating.solvers.modal.slices import Slice
from hpc_grating.solvers.options import Options

# The points of so many heights are taken at once, which bounds the memory.
HEIGHTS_PER_BATCH = 256


def _travelling(q: ComplexArray, amplitudes: ComplexArray, distance: RealArray) -> ComplexArray:
    """Amplitudes shaped (modes, columns) after these distances. Shape: (modes, distances, columns)."""
    phases = np.where(amplitudes.any(axis=1)[:, None], 1j * np.outer(q, distance), 0)
    return np.asarray(np.exp(phases)[:, :, None] * amplitudes[:, None])


def _in_a_slice(
    ladder: Ladder, part: Slice, above: ComplexArray, below: ComplexArray, y: RealArray
) -> list[ComplexArray]:
    """The scaled e and h at heights over a slice's floor, from the waves that enter it."""
    sector = ladder.sector
    if medium := uniform_medium(part):
        e, h, q = sector.plane_waves(medium, LEAST_Q)
        height = sector.basis.incidence.k0 * part.thickness
        change = np.expm1(1j * q * height)
        even = (above + below) / (e * (2 + change) - h * change)[:, None]
        odd = (above - below) / (h * (2 + change) - e * change)[:, None]
        rising, falling = _travelling(q, even - odd, y), _travelling(q, even + odd, height - y)
        return [e[:, None, None] * (rising + falling), h[:, None, None] * (rising - falling)]
    slab = ladder.slab(part)
    modes = slab.modes.unpaired()
    profiles = np.exp(1j * modes.q[:, None] * (y - slab.starts[:, None]))[:, :, None]
    weights = profiles * slab.amplitudes(above, below)[:, None]
    return [np.tensordot(columns, weights, 1) for columns in (modes.e, modes.h)]


def _tangential(fields: ModalFields, ladder: Ladder, planes: Waves, index: int, y: RealArray) -> list[ComplexArray]:
    """The scaled e and h in part `index`, or in the half-space past either end, at heights over its nearest plane."""
    problem, sector, parts = fields.problem, ladder.sector, fields.sliced.parts
    if 0 <= index < len(parts):
        part = parts[index]
        assert isinstance(part, Slice)
        return _in_a_slice(ladder, part, planes.down[index + 1], planes.up[index], y)
    medium, columns = problem.cover if index >= 0 else problem.substrate, list(sector.polarizations)
    if not isinstance(medium, Medium):
        modes = downward_modes(fields.patterns.uniform(medium).modes(sector))
        weights = _travelling(modes.q, np.linalg.solve(modes.e - modes.h, 2 * planes.down[0]), y)
        return [np.tensordot(vectors, weights, 1) for vectors in (modes.e, modes.h)]
    e, h, q = sector.plane_waves(medium)
    up, down = (fields.leaving[UP], fields.arriving) if index >= 0 else (0 * fields.arriving, fields.leaving[DOWN])
    rising, falling = (_travelling(q, sector.from_channels(a[:, columns]), way * y) for a, way in ((up, 1), (down, -1)))
    return [e[:, None, None] * (rising + falling), h[:, None, None] * (rising - falling)]


def tangential_series(fields: ModalFields, index: int, y: RealArray) -> tuple[ComplexArray, ComplexArray]:
    """e and h of all sectors, along x and then z, at such heights. Shapes: (2 × orders, heights, 2)."""
    e, h = np.zeros((2, 2 * fields.basis.size, len(y), 2), complex)
    for ladder, planes in zip(fields.ladders, fields.planes, strict=True):
        sector, scale = ladder.sector, ladder.sector.scale[:, None, None]
        own_e, own_h = _tangential(fields, ladder, planes, index, y)
        for total, own in ((e, own_e / scale), (h, own_h * scale)):
            cartesian = sector.to_cartesian(own.reshape(len(own), -1))
            total[..., list(sector.polarizations)] = cartesian.reshape(len(total), len(y), -1)
    return e, h


def constants_of(filling: Filling, phase: RealArray) -> ComplexArray:
    """(ε, μ) at points where a hologram's cosine has this argument."""
    if isinstance(filling, ModulatedMedium):
        return np.column_stack([filling.eps_at(phase), np.full(len(phase), filling.mean.mu)])
    if isinstance(filling, PerfectConductor):
        return np.full((len(phase), 2), complex(np.nan, np.nan))
    return np.tile(tensors_of(filling).diagonal(0, 1, 2).mean(axis=1), (len(phase), 1))


def _in_one_part(fields: ModalFields, index: int, regions: tuple[Region, ...], points: ComplexArray) -> PointFields:
    """The points count from the basis's origin and from the part's nearest plane."""
    patterns, first = fields.patterns, regions[0].filling
    assert isinstance(patterns, LamellarPatterns)
    x = points.real - (first.slope * points.imag if isinstance(first, ModulatedMedium) else 0.0)
    columns, column = np.unique(x, return_inverse=True)
    functions, strips = patterns.axis.functions_at(columns)
    heights, row = np.unique(points.imag, return_inverse=True)
    out = np.zeros((len(points), 6, 2), complex)
    for start in range(0, len(heights) * (not isinstance(first, PerfectConductor)), HEIGHTS_PER_BATCH):
        y, pattern = heights[start : start + HEIGHTS_PER_BATCH], patterns.pattern(tuple(r.filling for r in regions))
        e, h = tangential_series(fields, index, y)
        series = pattern.continuous(e.reshape(len(e), -1), h.reshape(len(h), -1)).reshape(6, -1, len(y), 2)
        for place in range(len(y)):
            here: IntArray = np.flatnonzero(row == start + place)
            values = (functions[column[here]] @ series[:, :, place]).swapaxes(0, 1)
            out[here] = values if isinstance(pattern, Hologram) else pattern.with_jumps(values, strips[column[here]])
    incidence, phase = fields.basis.incidence, np.zeros(len(points))
    if isinstance(first, ModulatedMedium):  # the sheared frame moves the envelope, and not the incident wave's phase
        out *= np.exp(1j * incidence.kx0 * (points.real - x))[:, None, None]
        phase = 2 * np.pi * ((x + fields.basis.origin.real) / incidence.k0 - first.offset) / incidence.period
    constants = np.stack([constants_of(region.filling, phase) for region in regions])[strips[column], np.arange(len(x))]
    return PointFields(out, constants, np.array([region.absorber for region in regions])[strips[column]])


def fields_at(fields: ModalFields, points: ComplexArray) -> PointFields:
    """The fields at points x + iy, in nm."""
    problem, sliced, incidence = fields.problem, fields.sliced, fields.problem.incidence
    slices, strips = sliced.slices, len(sliced.walls) - 1
    planes = incidence.k0 * (sliced.floor + np.cumsum([0.0, *(one.thickness for one in slices)]))
    points = incidence.k0 * (points + NUDGE * incidence.period) - fields.basis.origin.real
    rows = [
        *(one.regions for one in slices),
        (Region(problem.cover, FILM_ABOVE),) * strips,
        (Region(problem.substrate, 0),) * strips,
    ]
    found = PointFields(
        np.zeros((len(points), 6, 2), complex), np.zeros((len(points), 2), complex), np.zeros(len(points), np.int64)
    )
    parts = np.searchsorted(planes, points.imag) - 1
    for index in np.unique(parts).tolist():
        here = parts == index
        for out, values in zip(
            found, _in_one_part(fields, index, rows[index], points[here] - 1j * planes[max(index, 0)]), strict=True
        ):
            out[here] = values
    return found


def solve_for_fields(problem: Problem, options: Options) -> SolvedField:
    """Solve a problem that has no repetition. The fields come from a finer solve than the orders need."""
    verdict, structure = refine(LamellarLevels(problem, options, LocalAlgebra())), structure_of(problem)
    assert isinstance(verdict.recipe, LamellarRecipe)
    truncation, structure = verdict.recipe.truncation, structure.holding(verdict.recipe.far)
    fine, finer = (
        ModalFields(problem, structure.sliced, structure.patterns(math.ceil(GROWTH**steps * truncation)))
        for steps in (1, 2)
    )
    return SolvedField(partial(fields_at, fine), partial(fields_at, finer), verdict.solution(problem, "modal"))
