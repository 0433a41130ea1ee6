"""Surfaces with two periods on the grid."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.crossed.footprints import indicator_coefficients
from hpc_grating.model.crossed.lattice import Lattice
from hpc_grating.model.crossed.surface import Surface
from hpc_grating.model.geometry.curves import Curve
from hpc_grating.model.geometry.overlay import Strand
from hpc_grating.model.layered.regions import cross_section
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.volume.legendre import gauss, nodes_from_moments
from hpc_grating.solvers.volume.outline import BLUR_NODES, step_moments
from hpc_grating.solvers.volume.slabs import Boundary, Columns, Sheets, jump_across, smoothing_window

# A surface with edges is sampled at least so many times more finely than the grid.
LEAST_OVERSAMPLING = 2
# Steep walls are sampled until one step climbs a share of the slab, but at most so many times more finely.
MOST_OVERSAMPLING = 4
# That share.
CLIMB_PER_SAMPLE = 0.3
# A sample has a wall beside it if the surface climbs there by more than this share of its depth.
STEEP_CLIMB = 0.1
# The points in the cell of such a sample, and the stride that spreads them evenly in both directions.
FIBONACCI_LATTICE = (21, 13)


def _harmonics(grid: tuple[int, ...]) -> tuple[RealArray, RealArray]:
    """The m and n of the coefficients that `rfft2` gives."""
    return fft.fftfreq(grid[0], 1 / grid[0])[:, None], fft.rfftfreq(grid[1], 1 / grid[1])


def _on_a_coarser_grid(values: RealArray, grid: tuple[int, ...], *, smoothed: bool = False) -> RealArray:
    """Functions that are sampled on the last two axes, with only the harmonics that the grid holds."""
    if values.shape[-2:] == grid and not smoothed:
        return values
    m, n = _harmonics(grid)
    series = fft.rfft2(values, norm="forward")[..., m[:, 0].astype(int), : len(n)]
    series *= (
        smoothing_window(m, grid[0]) * smoothing_window(n, grid[1])
        if smoothed
        else (2 * abs(m) < grid[0]) * (2 * n < grid[1])
    )
    return np.asarray(fft.irfft2(series, grid, norm="forward"))


def gradient(values: RealArray, lattice: Lattice, grid: tuple[int, ...]) -> ComplexArray:
    """d/dx + i d/dz of a function on a grid or on some rows of it, by central differences."""
    steps = [(np.roll(values, -1, axis) - np.roll(values, 1, axis)) * count / 2 for axis, count in enumerate(grid)]
    return np.asarray(steps[0] * lattice.reciprocal[0] + steps[1] * lattice.reciprocal[1])


def _dyads(across: ComplexArray, up: RealArray | float) -> RealArray:
    """n n^T |n| for the vectors with the components x + iz `across` and y `up`, in the order of `Columns.normals`."""
    x, y, z = across.real, up + 0 * across.real, across.imag
    return np.asarray(np.array([x * x, x * y, y * y, x * z, y * z, z * z]) / np.sqrt(x * x + y * y + z * z + 1e-300))


class Samples(NamedTuple):
    """A surface's heights, its normals as `_dyads`, and how far it climbs and falls around each sample.

    The samples at the flat places `steep` have a wall beside them. `around` has more heights within the cell of each.
    """

    heights: RealArray
    tilts: RealArray
    reach: RealArray
    steep: IntArray
    around: RealArray


def samples_of(surface: Surface, shape: tuple[int, ...], rows: slice) -> Samples:
    """The samples on some rows of a grid of this shape.

    A wall that is narrower than a sample's cell would jump from sample to sample as the grid is refined, and two solves
    would differ, or agree, by that chance. So the cells beside it are sampled on a Fibonacci lattice.
    """
    # The slopes need one more row on either side.
    heights = surface.on_grid(shape).take(np.arange(rows.start - 1, rows.stop + 1), axis=0, mode="wrap")
    reach = np.asarray(sum(abs(np.roll(heights, -1, axis) - np.roll(heights, 1, axis)) for axis in (0, 1)) / 2)[1:-1]
    steep = np.flatnonzero(reach > (math.inf if surface.harmonics else STEEP_CLIMB * np.ptp(surface.extent)))
    count, stride = FIBONACCI_LATTICE
    offsets = (np.outer(np.arange(count), [1, stride]) % count + 0.5) / count - 0.5
    cells = np.column_stack(np.divmod(steep + rows.start * shape[1], shape[1]))
    around = (
        surface.heights(((cells[:, None] + offsets) / shape) @ surface.lattice.vectors) if len(steep) else offsets[:0]
    )
    return Samples(heights[1:-1], _dyads(-gradient(heights, surface.lattice, shape)[1:-1], 1.0), reach, steep, around)


@lru_cache(maxsize=2)
def _heights(surface: Surface, shape: tuple[int, ...]) -> Samples:
    """The samples on a whole grid. Layers that conform share them."""
    return samples_of(surface, shape, slice(0, shape[0]))


@lru_cache(maxsize=16)
def _terrace(surface: Surface, level: float, grid: tuple[int, ...]) -> tuple[RealArray, RealArray]:
    """On the grid, the indicator of where a terraced surface is higher than a level, and the normals of its walls."""
    highest, (m, n) = ((grid[0] - 1) // 2, (grid[1] - 1) // 2), _harmonics(grid)
    coefficients = indicator_coefficients(surface.above(level), surface.lattice, highest)
    series = np.zeros((grid[0], len(n)), complex)
    series[np.arange(-highest[0], highest[0] + 1), : highest[1] + 1] = coefficients[:, highest[1] :]
    blurred = fft.irfft2(series * np.exp(-16 * ((m / grid[0]) ** 2 + (n / grid[1]) ** 2)), grid, norm="forward")
    normals = _on_a_coarser_grid(_dyads(gradient(blurred, surface.lattice, grid), 0.0), grid, smoothed=True)
    return fft.irfft2(series, grid, norm="forward"), normals


class Relief:
    """The `slabs.Geometry` of a stack with two periods."""

    def __init__(self, problem: Problem) -> None:
        self._k0 = problem.incidence.k0
        self.regions, self.strands = cross_section(problem.stack, problem.cover)

    def _boundary(self, strand: Strand) -> Boundary:
        curve = strand.curve
        low, high, *faces = self._k0 * (
            strand.lift + np.array([*curve.extent, *curve.faces] if isinstance(curve, Surface) else [curve.lowest] * 3)
        )
        width, jump = self._k0 * strand.width, jump_across(strand, self.regions)
        return Boundary(strand.below, strand.above, low, high, width, False, tuple(faces), jump)

    @cached_property
    def boundaries(self) -> list[Boundary]:
        """One for each surface."""
        return [self._boundary(strand) for strand in self.strands]

    def _own(self, values: RealArray) -> RealArray:
        """This rank's share of a grid. `spread.relief` replaces this and the next two."""
        return values

    def _samples(self, surface: Surface, shape: tuple[int, ...]) -> Samples:
        return _heights(surface, shape)

    def _coarsened(
        self, values: RealArray, shape: tuple[int, ...], grid: tuple[int, ...], *, smoothed: bool = False
    ) -> RealArray:
        """Functions of the `_samples` of this shape, on this rank's share of the grid."""
        return _on_a_coarser_grid(values, grid, smoothed=smoothed)

    def columns(self, index: int, planes: RealArray, nodes: int, grid: tuple[int, ...]) -> Columns:
        """A surface in the slabs between these planes, which enclose it."""
        strand, points = self.strands[index], self._own(np.broadcast_to(0.0, grid)).size
        planes, surface = planes / self._k0 - strand.lift, strand.curve
        at_nodes = nodes_from_moments(nodes)
        under, normals = np.zeros((len(planes) - 1, nodes, points)), np.zeros((len(planes) - 1, 6, points))

        def step(heights: RealArray, slab: int) -> RealArray:
            thickness = planes[slab + 1] - planes[slab]
            shares = (heights.ravel() - planes[slab]) / thickness
            return at_nodes @ step_moments(shares, strand.width / thickness, np.array(gauss(BLUR_NODES)), nodes)

        if isinstance(surface, Surface) and not surface.terraced:
            shape = self._sampling(surface, grid, float(np.median(np.diff(planes))))
            heights, tilts, reach, steep, around = self._samples(surface, shape)
            # A sharp horizontal face lies on a plane, and so in neither slab.
            sloping = (reach > 0) | (not surface.faces) | (strand.width > 0)
            for slab in range(len(under)):
                shares = step(heights, slab)
                shares[:, steep] = step(around, slab).reshape(nodes, *around.shape).mean(axis=2)
                under[slab] = self._coarsened(shares.reshape(-1, *heights.shape), shape, grid).reshape(nodes, -1)
                if not strand.width or any(boundary.is_thinly_blurred for boundary in self.boundaries):
                    within = _within(heights, reach + strand.width, *planes[slab : slab + 2]) * sloping
                    normals[slab] = self._coarsened(tilts * within, shape, grid, smoothed=True).reshape(6, -1)
            return Columns(under, normals)
        levels = np.array(surface.faces if isinstance(surface, Surface) else [surface.lowest])
        for slab in range(len(under)):
            steps = step(levels, slab)
            under[slab] = steps[:, :1]
            # A blurred face has no plane of its own, and so has its normal in each slab that it reaches into.
            reached = 1.0 * (abs(levels - planes[slab : slab + 2].mean()) < np.diff(planes)[slab] / 2 + strand.width)
            reached *= strand.width > 0
            normals[slab, 2] = reached[0]
            for low, high, rise, face in zip(levels, levels[1:], np.diff(steps).T, np.diff(reached), strict=False):
                if abs(rise).max() > 1e-9:
                    indicator, walls = map(self._own, _terrace(surface, (low + high) / 2, grid))
                    under[slab] += np.outer(rise, indicator)
                    normals[slab, 2] += face * np.clip(indicator.ravel(), 0, 1)
                    normals[slab] += walls.reshape(6, -1) * (planes[slab + 1] - planes[slab])
        return Columns(under, normals)

    def sheets(self, grid: tuple[int, ...]) -> Sheets:
        """Each surface is one sheet, over a grid that is finer than the solve's."""
        shape, curves = tuple(LEAST_OVERSAMPLING * count for count in grid), {strand.curve for strand in self.strands}
        sampled: dict[Curve, RealArray] = {c: self._samples(c, shape).heights for c in curves if isinstance(c, Surface)}
        level = 0 * next(iter(sampled.values()))
        heights = [sampled.get(one.curve, level + one.curve.lowest).ravel() + one.lift for one in self.strands]

        def onto_grid(values: RealArray) -> RealArray:
            rows = values.reshape(-1, *level.shape)
            return self._coarsened(rows, shape, grid).reshape(*values.shape[:-1], -1)

        return Sheets(np.arange(len(heights)), np.ones(len(heights), np.int64), self._k0 * np.array(heights), onto_grid)

    @staticmethod
    def _sampling(surface: Surface, grid: tuple[int, ...], thickness: float) -> tuple[int, ...]:
        """The points along each period at which to take the heights."""
        if surface.harmonics:  # they must hold its own harmonics, and the first few of their products
            return tuple(
                max(count, fft.next_fast_len(2 * own + 1)) for count, own in zip(grid, surface.harmonics, strict=True)
            )
        heights = surface.on_grid(tuple(LEAST_OVERSAMPLING * count for count in grid))
        climb = max(float(abs(heights - np.roll(heights, 1, axis)).max()) for axis in (0, 1))
        factor = min(MOST_OVERSAMPLING, LEAST_OVERSAMPLING * math.ceil(climb / (CLIMB_PER_SAMPLE * thickness) + 1e-9))
        least = (fft.next_fast_len(2 * own + 1) for own in surface.ripple)
        return tuple(max(factor * count, own) if count > 1 else 1 for count, own in zip(grid, least, strict=True))


def _within(heights: RealArray, reach: RealArray, low: float, high: float) -> RealArray:
    """The share of the surface around each sample that lies between two planes. A steep wall spans many slabs."""
    reach = reach + 1e-9 * (high - low)
    return np.asarray((np.clip(heights + reach, low, high) - np.clip(heights - reach, low, high)) / (2 * reach))
