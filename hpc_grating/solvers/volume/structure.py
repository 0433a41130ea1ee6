"""What the refinement needs to know of a stack, with one period or two."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hpc_grating.model.arrays import IntArray, RealArray
from hpc_grating.model.geometry.curves import Curve
from hpc_grating.model.layered.stack import film_count, films
from hpc_grating.model.materials.media import Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import DIFFUSE_RANGE
from hpc_grating.solvers.control.convergence import (
    VOLUME_CRESTS,
    VOLUME_EDGES,
    VOLUME_FAINT_EDGES,
    VOLUME_SMOOTH,
    Convergence,
)
from hpc_grating.solvers.omitted.facets import Facets
from hpc_grating.solvers.volume.harmonics import Harmonics
from hpc_grating.solvers.volume.slabs import FAINT_CONTRAST, Geometry

# From so many films on, a stack may reflect a Bragg order that leaves far more steeply than the light came.
FEWEST_BRAGG_FILMS = 6
# Where boundaries differ in shape, a slab is at most this share of the mean film thick,
SLAB_PER_FILM = 0.7
# unless the tallest boundary would then cross more than so many.
MOST_SLABS_PER_BOUNDARY = 8
# A first solve takes so many harmonics on either side for each radian of phase that the light gains along a profile.
HARMONICS_PER_RADIAN = 0.4
# It takes so many more for a smooth profile.
SMOOTH_HARMONICS = 4
# The spectra of so many boundaries stand for those of all.
SAMPLED_BOUNDARIES = 6


def is_edged(curve: Curve) -> bool:
    """Whether a boundary has a corner, or is a rod's, whose upright sides converge as slowly."""
    return curve.closed or curve.has_corners


class Structure(ABC):
    """A truncation is the number of harmonics on either side. Each solve has `growth` times that of the one before."""

    problem: Problem
    geometry: Geometry
    growth: float

    @property
    def diffuse_range(self) -> float:
        """Diffuse amplitudes below this share of the strongest need no relative accuracy."""
        return DIFFUSE_RANGE

    @property
    def usual_solves(self) -> int:
        """The number of solves that usually meets the tolerance."""
        return 3 + self.has_faint_edges

    @cached_property
    def has_edges(self) -> bool:
        """Whether any boundary has a corner, or is a rod's."""
        return any(map(is_edged, self.problem.stack.curves))

    @cached_property
    def is_faint(self) -> bool:
        """Whether ε jumps by little across every boundary that is not flat, as it does for X-rays."""
        shaped = (boundary for boundary in self.geometry.boundaries if boundary.high > boundary.low)
        return all(boundary.jump < FAINT_CONTRAST for boundary in shaped)

    @property
    def has_faint_edges(self) -> bool:
        """Whether it has one period, corners and a faint contrast. The first solve is then often right already."""
        return self.has_edges and self.is_faint and not self.problem.lattice

    @property
    def convergence(self) -> Convergence:
        """The constants of the error estimate."""
        if not self.has_edges:
            return VOLUME_SMOOTH if self.is_faint else VOLUME_CRESTS
        return VOLUME_FAINT_EDGES if self.is_faint else VOLUME_EDGES

    def stride(self, coarse: int, fine: int) -> float:
        """The relative growth from one truncation to another, as a share of the usual one. It is at most 1."""
        return min((fine / coarse - 1) / (self.growth - 1), 1.0)

    @property
    @abstractmethod
    def upright(self) -> bool:
        """Whether every boundary has only horizontal faces and steep, sharp walls."""

    @abstractmethod
    def first_truncation(self, tolerance: float) -> int:
        """That of a first solve."""

    @abstractmethod
    def size(self, truncation: int) -> tuple[int, int, list[int]]:
        """The orders, the grid points, and the components of each polarisation."""

    @abstractmethod
    def sampled_orders(self, truncation: int) -> tuple[IntArray, IntArray]:
        """Some orders that lie halfway out, and some from all over the truncation."""

    @abstractmethod
    def harmonics(self, truncation: int) -> Harmonics:
        """The orders of a solve."""

    @abstractmethod
    def reach_of(self, orders: IntArray) -> RealArray:
        """About the least truncation that holds each order. It is infinite if the structure never couples to it."""

    @abstractmethod
    def orders_within(self, fastest: float) -> IntArray:
        """The orders whose |(kx, kz)| is below `fastest`, or so many of them as can be looked at quickly."""

    @abstractmethod
    def facets(self) -> Iterator[tuple[float, Facets]]:
        """The jump in ε across each boundary that has edges, and its small plane pieces."""

    @cached_property
    def jumps(self) -> dict[Curve, float]:
        """The jump in ε across each boundary that is not flat. Those of one shape add as powers do."""
        found: dict[Curve, float] = {}
        for strand, boundary in zip(self.geometry.strands, self.geometry.boundaries, strict=True):
            if not strand.curve.flat:
                found[strand.curve] = math.hypot(found.get(strand.curve, 0.0), boundary.jump)
        return found

    @cached_property
    def normal_wave_number(self) -> float:
        """The largest |ky| of the specular wave, or of a Bragg reflection."""
        problem, incidence, items = self.problem, self.problem.incidence, self.problem.stack.items
        media = [medium for medium in (problem.cover, *problem.stack.fillings) if isinstance(medium, Medium)]
        normal = max(abs(complex(incidence.ky(medium, 0))) for medium in media)
        if film_count(items) < FEWEST_BRAGG_FILMS:
            return normal
        pair = 2 * incidence.k0 * float(np.median([film.thickness for film in films(items)]))
        return max(normal, min(1.0, 2 * math.pi / (pair + 1e-300) - incidence.ky0))

    @property
    def thickest_slab(self) -> float:
        """A column of a slab has one normal. So where boundaries differ in shape, a slab should seldom hold two."""
        stack = self.problem.stack
        heights = [film.thickness for film in films(stack.items) if film.thickness > 0]
        if sum(not curve.flat for curve in stack.boundaries) < 2 or not heights:
            return math.inf
        span = max(boundary.high - boundary.low for boundary in self.geometry.boundaries)
        return max(SLAB_PER_FILM * self.problem.incidence.k0 * float(np.mean(heights)), span / MOST_SLABS_PER_BOUNDARY)

    def fastest_variation(self, truncation: int) -> float:
        """The |ky| that the slabs must resolve: half that of the orders halfway out, which are weak.

        Diffuse light must be right against its own size, so there every order that leaves counts in full. So it
        does with two periods, where the sum of the many weak orders matters.
        """
        incidence, cover = self.problem.incidence, self.problem.cover
        halfway, spread = (incidence.ky(cover, orders) for orders in self.sampled_orders(truncation))
        leaving = float(spread.real.max()) * bool(self.problem.rough or self.problem.lattice)
        return max(self.normal_wave_number, float(abs(halfway).max()) / 2, leaving)
