"""The slabs and harmonics for a structure with two periods."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import fft

from hpc_grating.model.arrays import IntArray, RealArray
from hpc_grating.model.crossed.surface import Surface
from hpc_grating.model.light.crossed_incidence import CrossedIncidence
from hpc_grating.model.materials.media import Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import DIFFUSE_RANGE
from hpc_grating.solvers.control.convergence import VOLUME_CROSSED_EDGES, VOLUME_FAINT_SMOOTH, Convergence
from hpc_grating.solvers.omitted.candidates import orders_within
from hpc_grating.solvers.omitted.facets import Facets
from hpc_grating.solvers.omitted.features import phase_shift, resolving_harmonics
from hpc_grating.solvers.volume.harmonics import POINTS_PER_HARMONIC, Harmonics, grid_for
from hpc_grating.solvers.volume.relief import Relief, gradient
from hpc_grating.solvers.volume.slabs import FAINT_CONTRAST
from hpc_grating.solvers.volume.structure import (
    HARMONICS_PER_RADIAN,
    SAMPLED_BOUNDARIES,
    SMOOTH_HARMONICS,
    Structure,
)

# A first solve takes so many harmonics on either side for a surface with edges, beyond those for its depth of phase.
EDGE_HARMONICS = 8
# A surface with edges is examined at so many points along each period.
SURVEY_POINTS = 96
# A survey that misses a narrow part is repeated with more points along each period, up to so many.
FINEST_SURVEY = 1536
# A wall is steep if it runs by less than this share of its rise.
STEEP_RUN = 0.1
# On a rough surface with edges, a first solve holds this share of the roughness's harmonics, whose tail is faint.
RIPPLE_SHARE = 0.7
# There, diffuse amplitudes are right against their own size down to this share of the strongest.
DIFFUSE_RANGE_AT_EDGES = 0.05
# The spectrum of a smooth surface falls quickly, so at a faint contrast a grid of this density aliases nothing of note.
SMOOTH_POINTS_PER_HARMONIC = 2.6
# The needs at this tolerance set the shape of the ellipse.
USUAL_TOLERANCE = 1e-4
# A first solve may leave out harmonics of a Fourier series that scatter about this share of the tolerance.
LEFT_OUT = 0.3
# On a rough surface it leaves out no more than this share of all that is scattered, so that faint light is right too.
LEFT_OUT_OF_DIFFUSE = 30 * DIFFUSE_RANGE**2


def _last_needed(powers: RealArray, spare: float) -> int:
    """The harmonic beyond which the powers, in the order of an FFT, add up to no more than `spare`."""
    numbers = abs(fft.fftfreq(len(powers), 1 / len(powers))).round().astype(np.int64)
    tails = np.cumsum(np.bincount(numbers, powers)[::-1])[::-1]
    return int(np.flatnonzero(tails > spare).max(initial=0))


class TwoPeriods(Structure):
    """The orders fill an ellipse, whose half-axes follow what the surfaces need in each direction."""

    growth = 1.3

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.incidence, CrossedIncidence)
        self.problem, self.geometry, self._lattice = problem, Relief(problem), problem.incidence.lattice
        self._surveys: dict[Surface, RealArray] = {}

    @property
    def _smooth(self) -> bool:
        return all(curve.harmonics for curve in self.problem.stack.curves if isinstance(curve, Surface))

    @cached_property
    def _smooth_and_faint(self) -> bool:
        return self._smooth and self._critical**2 < FAINT_CONTRAST

    @property
    def diffuse_range(self) -> float:
        """Edges send faint light into far orders, which would take far more harmonics than the roughness does."""
        return DIFFUSE_RANGE if self._smooth else DIFFUSE_RANGE_AT_EDGES

    @property
    def usual_solves(self) -> int:
        """The spectrum of a smooth surface tells what it needs, so its first solve is nearly right."""
        return 2 if self._smooth_and_faint else super().usual_solves

    @property
    def convergence(self) -> Convergence:
        """The constants of the error estimate. Smooth surfaces of a faint contrast converge faster than others."""
        if self.has_edges and not self.is_faint:
            return VOLUME_CROSSED_EDGES
        return VOLUME_FAINT_SMOOTH if self._smooth_and_faint else super().convergence

    def _has_steep_walls(self, surface: Surface) -> bool:
        """Whether all that is no horizontal face covers far less of the cell than it has area in upright planes."""
        if surface.terraced or surface.harmonics or not surface.faces:
            return surface.terraced
        heights = self._survey(surface) / self.problem.incidence.k0
        is_face = np.isclose(heights[..., None], surface.faces, rtol=0, atol=1e-9 * np.ptp(heights)).any(axis=-1)
        return bool(1 - is_face.mean() < STEEP_RUN * abs(gradient(heights, self._lattice, heights.shape)).mean())

    @property
    def upright(self) -> bool:
        """Whether every boundary has only horizontal faces and steep, sharp walls."""
        stack = self.problem.stack
        return not stack.blurred and all(self._has_steep_walls(c) for c in stack.curves if isinstance(c, Surface))

    @cached_property
    def _critical(self) -> float:
        """The largest √|Δε|. A wall turns little light through a larger angle, however tall it is."""
        media = [medium for medium in self.problem.stack.fillings if isinstance(medium, Medium)]
        return math.sqrt(max((abs(medium.eps - self.problem.cover.eps) for medium in media), default=0.0))

    def _bands(self, heights: RealArray, tolerance: float) -> list[int]:
        """The harmonics in each direction that hold all but a little of what a smooth surface scatters.

        In the Born approximation an order has the power |2 ky0 c|², where c is its harmonic of exp(i q h) / q, and
        q = ky + ky0. A third of the outermost ky stands for that of all, so the bands are found in two rounds.
        """
        incidence, normal, bands = self.problem.incidence, self.normal_wave_number, [0, 0]
        for _ in range(2):
            outermost = np.array([np.diag(bands), -np.diag(bands)])
            q = normal + max(normal, float(incidence.ky(self.problem.cover, outermost).real.max()) / 3)
            powers = abs(2 * normal / q * fft.fft2(np.exp(1j * q * heights), norm="forward")) ** 2
            powers[0, 0] = 0
            left_out = min(LEFT_OUT * tolerance, LEFT_OUT_OF_DIFFUSE * powers.sum() if self.problem.rough else 1.0)
            bands = [_last_needed(powers.sum(axis=other), left_out) for other in (1, 0)]
        return bands

    def _survey(self, surface: Surface) -> RealArray:
        """A surface's heights on a grid, which is made finer until it has met its highest and its lowest part."""
        if surface not in self._surveys:
            shape = [3 * count + 1 for count in surface.harmonics] if surface.harmonics else [SURVEY_POINTS] * 2
            heights = surface.on_grid(tuple(fft.next_fast_len(max(16, n)) for n in shape))
            while np.ptp(heights) < np.ptp(surface.extent) / 2 and max(heights.shape) < FINEST_SURVEY:
                heights = surface.on_grid(tuple(4 * count for count in heights.shape))
            if surface.harmonics:  # these are large, and are seldom needed twice
                return np.asarray(self.problem.incidence.k0 * heights)
            self._surveys[surface] = self.problem.incidence.k0 * heights
        return self._surveys[surface]

    def _feature_harmonics(self, surface: Surface, heights: RealArray, tolerance: float) -> RealArray:
        """In each direction, the harmonics that resolve the mean width of the posts or holes at half their height."""
        high = heights > (heights.min() + heights.max()) / 2
        area = min(high.mean(), 1 - high.mean())
        walls = np.array([(high != np.roll(high, 1, axis)).sum(axis=axis).mean() for axis in (0, 1)])
        phase = phase_shift(self.jumps.get(surface, 0.0), np.ptp(heights), self.problem.incidence.ky0)
        return np.array(
            [resolving_harmonics([2 * area / count], [area], phase, tolerance) if count else 0 for count in walls]
        )

    def _needs_of(self, surface: Surface, tolerance: float) -> RealArray:
        heights = self._survey(surface)
        climbs = np.array([abs(heights - np.roll(heights, 1, axis)).sum(axis=axis).max() for axis in (0, 1)])
        varies, spare = climbs > 1e-9 * climbs.max(), (max(1.0, -math.log10(tolerance)) / 4) ** 2
        normal = min(self.normal_wave_number, self._critical if surface.terraced else math.inf)
        phase = HARMONICS_PER_RADIAN * normal * climbs
        if not surface.harmonics:
            needs = phase + EDGE_HARMONICS * spare, RIPPLE_SHARE * np.array(surface.ripple)
            return np.asarray(varies * np.max([*needs, self._feature_harmonics(surface, heights, tolerance)], axis=0))
        return np.asarray(varies * np.maximum(self._bands(heights, tolerance), phase + SMOOTH_HARMONICS * spare))

    def _needs(self, tolerance: float) -> RealArray:
        """The harmonics on either side, in both directions."""
        surfaces = [curve for curve in self.problem.stack.curves if isinstance(curve, Surface)]
        chosen = surfaces[:: math.ceil(len(surfaces) / SAMPLED_BOUNDARIES) or 1]
        return np.asarray(np.max([np.zeros(2), *(self._needs_of(surface, tolerance) for surface in chosen)], axis=0))

    @cached_property
    def _usual_needs(self) -> RealArray:
        return self._needs(USUAL_TOLERANCE)

    def first_truncation(self, tolerance: float) -> int:
        """The harmonics on either side that a first solve takes, in the direction that needs more."""
        return math.ceil((self._usual_needs if tolerance == USUAL_TOLERANCE else self._needs(tolerance)).max())

    def _half_axes(self, truncation: int) -> RealArray:
        return np.asarray(truncation * self._usual_needs / max(self._usual_needs.max(), 1e-300))

    def _orders(self, truncation: int) -> IntArray:
        """On a skew lattice the ellipse leans, so that equal needs give a circle of wave vectors."""
        axes, (first, second) = self._half_axes(truncation), self._lattice.reciprocal
        m, n = np.meshgrid(*(np.arange(-count, count + 1) for count in axes.astype(int)), indexing="ij")
        u, v = m / (axes[0] + 0.5), n / (axes[1] + 0.5)
        cosine = (first.conjugate() * second).real / abs(first * second) * (axes.min() > 0)
        inside = u * u + v * v + 2 * cosine * u * v <= 1 - cosine**2
        return np.column_stack([m[inside], n[inside]])

    def reach_of(self, orders: IntArray) -> RealArray:
        """A truncation whose ellipse holds each order. It is infinite along a direction in which nothing varies."""
        axes, (first, second) = self._half_axes(1), self._lattice.reciprocal
        u, v = (orders / np.where(axes > 0, axes, 1)).T
        cosine = (first.conjugate() * second).real / abs(first * second) * (axes.min() > 0)
        reach = np.sqrt((u * u + v * v + 2 * cosine * u * v) / (1 - cosine**2))
        return np.where(orders[:, axes == 0].any(axis=1), np.inf, reach)

    def orders_within(self, fastest: float) -> IntArray:
        """The orders whose |(kx, kz)| is below `fastest`, along the directions in which a surface varies."""
        return orders_within(self.problem.incidence, fastest, np.eye(2, dtype=np.int64)[self._usual_needs > 0])

    def facets(self) -> Iterator[tuple[float, Facets]]:
        """The pieces between the points of the survey, for each surface that has edges."""
        k0, edged = self.problem.incidence.k0, [s for s in self.jumps if isinstance(s, Surface) and not s.harmonics]
        chosen = edged[:: math.ceil(len(edged) / SAMPLED_BOUNDARIES) or 1]
        for surface in chosen:
            slopes = gradient(heights := self._survey(surface) / k0, self._lattice, heights.shape).ravel()
            slopes = slopes[slopes != 0]
            normals = np.array([-slopes.real, np.full(len(slopes), not surface.terraced), -slopes.imag])
            areas = np.linalg.norm(normals, axis=0)
            yield self.jumps[surface], Facets(normals / areas, areas * len(edged) / len(chosen) / heights.size)

    def grid(self, truncation: int) -> tuple[int, ...]:
        """The points along each period."""
        density = SMOOTH_POINTS_PER_HARMONIC if self._smooth_and_faint else POINTS_PER_HARMONIC
        return tuple(grid_for(int(count), density) for count in self._half_axes(truncation))

    def size(self, truncation: int) -> tuple[int, int, list[int]]:
        """The orders, the grid points, and the components of each polarisation."""
        return (
            math.ceil(math.pi * np.prod(self._half_axes(truncation) + 0.6)),
            math.prod(self.grid(truncation)),
            [3, 3],
        )

    def sampled_orders(self, truncation: int) -> tuple[IntArray, IntArray]:
        """Orders along both axes: those halfway out, and evenly spaced ones."""
        steps = np.linspace(-1, 1, 9)[:, None, None] * np.diag(self._half_axes(truncation))
        orders = np.rint(steps).astype(np.int64)
        return orders[[2, -3]], orders

    def harmonics(self, truncation: int) -> Harmonics:
        """The orders within the ellipse."""
        incidence, orders = self.problem.incidence, self._orders(truncation)
        return Harmonics(incidence, orders, incidence.kx(orders), incidence.kz_of(orders), self.grid(truncation))
