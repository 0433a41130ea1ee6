"""The fields at any point of a structure, from the currents of the volume method.

Green's function of `background` gives each order's waves at the point's own height, and so H and all of E but its
jumps. Those come from the point's own ε: E = F + (ε_b / ε - 1) Π F, where F is continuous and Π projects on the normal.
"""

from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.solvers.common.flat_planes import P, S
from hpc_grating.solvers.common.memory import require_memory
from hpc_grating.solvers.common.order_sums import OrderSums
from hpc_grating.solvers.common.point_fields import NUDGE, CrossedField, PointFields, SolvedField
from hpc_grating.solvers.control.verdict import Verdict
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.volume.cost import step_cost
from hpc_grating.solvers.volume.fields import VolumeFields
from hpc_grating.solvers.volume.legendre import gauss, lag_overlaps, polynomials, wave_integrals
from hpc_grating.solvers.volume.point_media import crossed_media_at, media_at
from hpc_grating.solvers.volume.recipe import VolumeRecipe
from hpc_grating.solvers.volume.refinement import RESIDUAL_SHARE, Stage, resolution_at, structure_of

# So many pairs of a height and an order are taken at once, which bounds the memory.
PAIRS_PER_BATCH = 100_000
# A point keeps this share of its slab's thickness from the planes, so that no wave's phase is exactly zero.
EDGE = 1e-12
# The fields take two solves more than the orders do, and up to so many, which gains about one more digit,
MOST_FURTHER = 6
# while each costs fewer units than this.
CHEAP_UNITS = 1.0


def _all_components(field: ComplexArray) -> ComplexArray:
    """(s, t, y) along the first axis, from only s or only (t, y)."""
    padding = {1: (0, 2), 2: (1, 0), 3: (0, 0)}[len(field)]
    return np.pad(field, (padding, (0, 0), (0, 0)))


class _Sampler:
    """One solve, ready for points. Layer 0 is the substrate, and the last is the cover."""

    def __init__(self, solve: VolumeFields) -> None:
        self._solve, self._layers, self._planes = solve, solve.layers, solve.slabs.planes
        self._slab_of = {layer: slab for slab, layer in enumerate(solve.layers.active.tolist())}
        self._sums = OrderSums(solve.harmonics.kx, solve.harmonics.kz)
        self._gridded: tuple[int, RealArray] = (-1, np.zeros(0))  # the last layer's projectors
        # Shapes: (incident polarisation, s or p, planes, orders).
        self._up, self._down = (np.array([getattr(waves, way) for waves in solve.waves]) for way in ("up", "down"))

    @cached_property
    def _currents(self) -> list[ComplexArray]:
        return [self._solve.contrast.induce(field)[0] for field in self._solve.fields]

    def _entering_from_above(self, layer: int) -> ComplexArray:
        """The downward waves at a slab's top, from the continuity of the tangential fields across that plane."""
        ky, eps = self._layers.ky[layer : layer + 2], self._layers.eps[layer : layer + 2]
        ratio = ky[1] / ky[0] * np.array([[1], [eps[0] / eps[1]]])
        up, down = self._up[:, :, layer], self._down[:, :, layer]
        return np.asarray((up + down - ratio * (up - down)) / 2)

    def _sent(self, layer: int, share: RealArray, way: int) -> ComplexArray:
        """The waves going up (`way` = 1) or down (-1) at these shares of a slab's thickness, from its own currents."""
        count, ky, slab = self._solve.contrast.count, self._layers.ky[layer], self._slab_of[layer]
        js, jt, jy = np.array([_all_components(currents[slab]) for currents in self._currents]).swapaxes(0, 1)
        sources = np.stack([js, self._layers.along * jy - way * ky * jt], axis=1)
        (t, weights), span = gauss(count), share if way > 0 else 1 - share
        behind = polynomials(share[:, None] - way * span[:, None] * t, count)
        expansion = (polynomials(t, count).T * weights) @ behind
        length = span[:, None] * (self._planes[layer] - self._planes[layer - 1])
        moments = expansion.swapaxes(1, 2) @ wave_integrals(length * ky, lag_overlaps(count))[0]
        return np.asarray(0.5j * length / ky * np.einsum("hlm,iwlm->iwhm", moments, sources))

    def _share(self, layer: int, y: RealArray) -> RealArray:
        floor, top = self._planes[layer - 1 : layer + 1]
        return np.asarray(np.clip((y - floor) / (top - floor), EDGE, 1 - EDGE))

    def _waves(self, layer: int, y: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """The upward and the downward waves at these heights. Shapes: (incident, s or p, heights, orders)."""
        ky, planes = self._layers.ky[layer], self._planes

        def travelled(amplitudes: ComplexArray, distance: RealArray) -> ComplexArray:
            phases = np.where(amplitudes.any(axis=(0, 1)), 1j * np.outer(distance, ky), 0)
            return np.asarray(amplitudes[:, :, None] * np.exp(phases))

        if layer == 0:
            down = travelled(np.array([waves.through for waves in self._solve.waves]), planes[0] - y)
            return 0 * down, down
        up = travelled(self._up[:, :, layer - 1], y - planes[layer - 1])
        if layer == len(planes):
            return up, travelled(self._down[:, :, -1], planes[-1] - y)
        down = travelled(self._entering_from_above(layer), planes[layer] - y)
        if layer not in self._slab_of:
            return up, down
        share = self._share(layer, y)
        return up + self._sent(layer, share, 1), down + self._sent(layer, share, -1)

    def _projectors(self, layer: int, plan: ComplexArray) -> RealArray | None:
        """Π at these x + iz, shaped (points, 3, 3) for (x, y, z). None where the solve takes it as ŷ ŷ."""
        if layer not in self._slab_of:
            return None
        grid, problem = self._solve.harmonics.grid, self._solve.problem
        if self._gridded[0] != layer:
            axes = np.tile(np.eye(3, dtype=complex)[:, :, None, None], int(np.prod(grid)))  # (z, x, y) on the grid
            parts = self._solve.contrast.normal_part(self._slab_of[layer], axes)[:, :, 0].real
            self._gridded = layer, np.roll(parts, -1, axis=(0, 1)).reshape(9, *grid)
        on_grid, plan = self._gridded[1], plan / problem.incidence.k0
        if not on_grid[[0, -1]].any():
            return None
        shares = problem.lattice.fractions(plan) if problem.lattice else plan.real[:, None] / problem.incidence.period
        places = (shares % 1 * grid).T
        entries = [map_coordinates(entry, places, order=1, mode="grid-wrap") for entry in on_grid]
        return np.stack(entries, axis=-1).reshape(-1, 3, 3)

    def _in_layer(self, layer: int, plan: ComplexArray, y: RealArray, eps: ComplexArray) -> ComplexArray:
        """(E, H) at x + iz and rising y, in units of 1/k0, with these permittivities. Shape: (points, 6, 2)."""
        harmonics, ky, background = self._solve.harmonics, self._layers.ky[layer], self._layers.eps[layer]
        heights, row = np.unique(y, return_inverse=True)
        up, down = self._waves(layer, heights)
        even, odd, along = up + down, up - down, harmonics.along
        electric = np.array([even[:, S], -ky * odd[:, P] / background, along * even[:, P] / background])
        magnetic = np.array([even[:, P], ky * odd[:, S], -along * even[:, S]])
        projectors = self._projectors(layer, plan)
        if projectors is not None:  # across a wall the waves' own E jumps, and its series rings; that of F does not
            shapes = polynomials(self._share(layer, heights), self._solve.contrast.count)
            for incident, field in enumerate(self._solve.fields):
                if field.shape[1] > 1:
                    electric[:, incident] = shapes @ _all_components(field[self._slab_of[layer]])
        cosine, sine = harmonics.heading.real, harmonics.heading.imag
        series = np.array([(cosine * t - sine * s, y, cosine * s + sine * t) for s, t, y in (electric, magnetic)])
        out = self._sums.at_heights(series.reshape(12, len(heights), -1), row, plan).reshape(-1, 6, 2)
        normal = out[:, :3] * np.array([[0], [1], [0]]) if projectors is None else projectors @ out[:, :3]
        out[:, :3] += (background / eps - 1)[:, None, None] * normal
        return np.asarray(out)

    def at(self, points: ComplexArray) -> PointFields:
        """The fields at points x + iy, in nm."""
        points = points + NUDGE * self._solve.problem.incidence.period
        return self._sampled(points.real + 0j, points.imag, *media_at(self._solve.problem, points))

    def crossed_at(self, plan: ComplexArray, y: RealArray) -> PointFields:
        """With two periods, the fields at the places x + iz and heights y, in nm."""
        return self._sampled(plan, y, *crossed_media_at(self._solve.problem, plan, y))

    def _sampled(self, plan: ComplexArray, y: RealArray, eps: ComplexArray, part: IntArray) -> PointFields:
        k0 = self._solve.problem.incidence.k0
        plan, y = k0 * plan, k0 * y
        fields, lit = np.zeros((len(y), 6, 2), complex), np.flatnonzero(np.isfinite(eps))
        lit = lit[np.argsort(y[lit], kind="stable")]
        step = 1 + PAIRS_PER_BATCH // self._solve.harmonics.size
        for layer, within in enumerate(np.split(lit, np.searchsorted(y[lit], self._planes))):
            starts = np.unique(y[within], return_index=True)[1]
            for batch in np.split(within, starts[step::step]) if len(within) else ():
                fields[batch] = self._in_layer(layer, plan[batch], y[batch], eps[batch])
        return PointFields(fields, np.column_stack([eps, 1 + 0 * eps]), part)


def fields_after(verdict: Verdict, options: Options) -> SolvedField | CrossedField:
    """The fields from finer solves than a verdict's: at a boundary they converge far more slowly than the orders."""
    solve = verdict.fields
    assert isinstance(solve, VolumeFields)
    problem, structure, memory = solve.problem, structure_of(solve.problem), options.memory or 0
    assert isinstance(verdict.recipe, VolumeRecipe)
    finer = [recipe.resolution(problem) for recipe in verdict.recipe.onward(problem)[1:][:MOST_FURTHER]]
    number, truncation, steepest, _ = verdict.recipe.stage
    coarser = Stage(max(number - 1, 0), int(truncation / structure.growth), steepest)
    accuracy = RESIDUAL_SHARE * max(min(options.tolerance, 1e-2) / 10, structure.convergence.least_error)
    solves = [solve]
    # After the last solve of all, only the one before it is left to compare with.
    for taken, step in enumerate(finer or [resolution_at(structure, options.tolerance, coarser)]):
        cost = step_cost(structure, step)
        if taken and (cost.memory > memory or options.out_of_time or (taken > 1 and cost.units > CHEAP_UNITS)):
            break
        require_memory(cost, memory, forced=False)
        harmonics, start = structure.harmonics(step.truncation), solves[-1] if finer else None
        fine = VolumeFields(problem, structure.geometry, step.slabs, step.polynomials, harmonics, accuracy, start)
        solves, accuracy = [*solves[-2:], fine] if start else [fine, solve], accuracy / 2
    # The error falls only as one over the harmonics, so the finest solve is compared with one that has half of them.
    finest, other, solution = _Sampler(solves[-1]), _Sampler(solves[0]), verdict.solution(problem, "volume")
    if problem.lattice:
        return CrossedField(finest.crossed_at, other.crossed_at, solution)
    return SolvedField(finest.at, other.at, solution)
