"""The basis for a structure with one period: its origin, its mirror planes, its coordinate and its truncations."""

import copy
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.geometry.overlay import SAME_POINT
from hpc_grating.model.layered.regions import Region
from hpc_grating.model.materials.media import Filling, Medium, PerfectConductor
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.modal.axis import Axis
from hpc_grating.solvers.modal.basis import Basis, Mirror
from hpc_grating.solvers.modal.far_orders import farthest_bright_order
from hpc_grating.solvers.modal.lamellar import Hologram, Strips, tensors_of
from hpc_grating.solvers.modal.modes import X, Z
from hpc_grating.solvers.modal.slices import sliced
from hpc_grating.solvers.omitted.features import phase_shift, resolving_harmonics

# Where ε or μ jumps by less than this share across every wall, the corners hardly disturb the field, and crowding would
# only take resolution from the waves.
WEAK_CONTRAST = 0.25
# With crowding, a strip takes so many harmonics for each wavelength in its densest medium, for four digits.
HARMONICS_PER_WAVE = 3.2
# With crowding, a strip takes so many harmonics for its walls, for four digits.
HARMONICS_PER_STRIP = 5.5
# Beside a metal, the walls take so many times as many, for its skin.
METAL_FACTOR = 1.6
# The speed dx/du at a wall is this over the square of the harmonics per strip. A fixed one would leave a fixed error,
# which no comparison of two solves could see.
WALL_SPEED = 2.0
# Plain Fourier series start with so many harmonics on either side, for four digits.
PLAIN_HARMONICS = 10
# A hologram starts with so many harmonics on either side, beyond those that its depth of phase lights.
HOLOGRAM_HARMONICS = 3
# A far order has this share of the truncation on either side, so that it is refined along with the specular one.
FAR_MARGIN = 0.5


def _mean(filling: Filling) -> Filling:
    return filling.mean if isinstance(filling, ModulatedMedium) else filling


def fastest_wave(filling: Filling) -> float:
    """The largest k of the waves that travel in a medium; 0 in a metal."""
    if isinstance(filling, PerfectConductor):
        return 0.0
    eps, mu = tensors_of(_mean(filling))
    squares = eps.diagonal()[:, None] * mu.diagonal()
    return float((np.sqrt(squares).real * (squares.real > 0)).max())


def _is_mirrored(filling: Filling, axis: int) -> bool:
    """Whether a medium is the same when this coordinate changes sign."""
    if isinstance(filling, Medium | PerfectConductor):
        return True
    if isinstance(filling, ModulatedMedium):
        return axis == Z
    others = np.arange(3) != axis
    return not (tensors_of(filling)[:, axis, others].any() or tensors_of(filling)[:, others, axis].any())


def _runs(row: Sequence[Filling], shares: RealArray) -> RealArray:
    """The share of the period that each line or gap of a slice takes. It may span several strips."""
    starts = np.array([medium != before for medium, before in zip(row, (row[-1], *row), strict=False)])
    return np.asarray(np.bincount(np.cumsum(starts) % max(1, starts.sum()), shares))


class Lamellae:
    """A rectilinear structure with one period. If not `folded`, its basis has no mirror that moves an order."""

    far: tuple[int, ...] = ()  # bright orders beyond the truncation, each of which has a basis of its own around it

    def __init__(self, problem: Problem, *, folded: bool = True) -> None:
        incidence = problem.incidence
        self.problem, self.sliced = problem, sliced(problem.stack, problem.cover, incidence.period)
        self.layouts = list(
            dict.fromkeys(tuple(region.filling for region in one.regions) for one in self.sliced.slices)
        )
        self._fillings = {problem.cover, problem.substrate, *(filling for layout in self.layouts for filling in layout)}
        self._walls = np.array(self.sliced.walls)
        self._centre = self._mirror_plane() if folded and incidence.kx0 == incidence.kz == 0 else None

    def holding(self, far: Iterable[int]) -> Self:
        """The same structure, with bases that also hold these far orders, and their images in its mirror plane."""
        other, orders = copy.copy(self), {*self.far, *far}
        other.far = tuple(sorted(orders if self._centre is None else orders | {-order for order in orders}))
        return other

    def _mirror_plane(self) -> float | None:
        """The x of a plane about which every slice is symmetric, absorbers included."""
        if not all(_is_mirrored(filling, axis) for filling in self._fillings for axis in (X, Z)):
            return None
        widths, count = np.diff(self._walls), len(self._walls) - 1
        rows = {one.regions for one in self.sliced.slices}
        for twice in range(2 * count):  # twice the number of the wall on the plane; odd for the middle of a strip
            images = (twice - 1 - np.arange(count)) % count
            alike = abs(widths[images] - widths).max() < SAME_POINT * widths.sum()
            if alike and all(row == tuple(row[image] for image in images) for row in rows):
                return float(self._walls[twice // 2] + self._walls[(twice + 1) // 2]) / 2
        return None

    @cached_property
    def _jumps(self) -> ComplexArray:
        """The diagonals of ε and μ on both sides of every wall that parts two media. Shape: (walls, 2, 6)."""
        pairs = {(a, b) for row in self.layouts for a, b in zip(row, (*row[1:], row[0]), strict=True) if a != b}
        return np.array([[tensors_of(side).diagonal(0, 1, 2).ravel() for side in pair] for pair in pairs]).reshape(
            -1, 2, 6
        )

    @property
    def has_walls(self) -> bool:
        """Whether any slice holds two media."""
        return len(self._jumps) > 0

    @cached_property
    def metallic(self) -> bool:
        """Whether a wall bounds a metal."""
        return bool((self._jumps.real < 0).any())

    @cached_property
    def crowded(self) -> bool:
        """Whether the coordinate crowds toward the walls."""
        anisotropic = any(len(set(row)) > 1 and not isinstance(f, Medium) for row in self.layouts for f in row)
        return anisotropic or bool((abs(self._jumps[:, 0] / self._jumps[:, 1] - 1) > WEAK_CONTRAST).any())

    @cached_property
    def _needs(self) -> RealArray:
        """The harmonics that each strip takes for four digits, with crowding."""
        outside = max(fastest_wave(self.problem.cover), fastest_wave(self.problem.substrate) * (not self._opaque_floor))
        numbers = {filling: fastest_wave(filling) for filling in self._fillings}
        fastest = np.max([[max(outside, numbers[filling]) for filling in row] for row in self.layouts], axis=0)
        waves = fastest * np.diff(self._walls) / self.problem.incidence.wave.wavelength
        return np.asarray(HARMONICS_PER_WAVE * waves + HARMONICS_PER_STRIP * (METAL_FACTOR if self.metallic else 1))

    @property
    def _opaque_floor(self) -> bool:
        return not len(self.problem.incidence.listed(self.problem.substrate))

    @property
    def is_flat(self) -> bool:
        """Whether nothing varies across the period, so that one order is exact."""
        return not self.has_walls and not any(isinstance(filling, ModulatedMedium) for filling in self._fillings)

    def first_truncation(self, tolerance: float) -> int:
        """The harmonics on either side that a first solve takes."""
        if self.is_flat:
            return 0
        incidence, digits = self.problem.incidence, max(1.0, -math.log10(tolerance)) / 4
        if self.crowded:
            waves = self._needs.sum() - HARMONICS_PER_STRIP * len(self._needs)
            return math.ceil((waves + (self._needs.sum() - waves) * digits) / 2) + abs(self.central_order)
        first = math.ceil(PLAIN_HARMONICS * digits**2) if self.has_walls else HOLOGRAM_HARMONICS
        depth = sum(
            incidence.k0 * one.thickness * float(np.ptp(abs(np.sqrt(medium.eps_at(np.array([0, np.pi])))))) / 2
            for one in self.sliced.slices
            if isinstance(medium := one.regions[0].filling, ModulatedMedium)
        )
        lit = min(depth, 2 * max(map(fastest_wave, self._fillings)) / incidence.spacing)
        bright = farthest_bright_order(self.problem, self.sliced, tolerance)
        return max(first + math.ceil(lit), bright, self._feature_harmonics(tolerance))

    def _feature_harmonics(self, tolerance: float) -> int:
        """The harmonics that resolve the narrowest line or gap. Orders that travel nowhere add little to that."""
        if not self.has_walls:
            return 0
        incidence, shares = self.problem.incidence, np.diff(self._walls) / self.problem.incidence.period
        widths = np.concatenate([_runs(row, shares) for row in self.layouts])
        jump, height = abs(self._jumps[:, 0] - self._jumps[:, 1]).max(), self.sliced.ceiling - self.sliced.floor
        needed = resolving_harmonics(widths, widths, phase_shift(jump, incidence.k0 * height, incidence.ky0), tolerance)
        return math.ceil(min(needed, (max(map(fastest_wave, self._fillings)) + abs(incidence.kx0)) / incidence.spacing))

    @property
    def fewest_harmonics(self) -> int:
        """No truncation holds the incident order with fewer harmonics on either side."""
        return abs(self.central_order)

    @property
    def central_order(self) -> int:
        """With crowding, the harmonics are centred on the order nearest to the normal, like the waves in a strip."""
        return -round(self.problem.incidence.kx0 / self.problem.incidence.spacing) if self.crowded else 0

    def held_orders(self, truncation: int, central: int | None = None) -> IntArray:
        """So many orders on either side of the `central` one, by default its own, and those around the `far` ones."""
        centre = max(-truncation, min(self.central_order if central is None else central, truncation))
        orders, margin = np.arange(-truncation, truncation + 1) + centre, math.ceil(FAR_MARGIN * truncation)
        return np.union1d(orders, np.add.outer(self.far, np.arange(-margin, margin + 1))) if self.far else orders

    def sector_sizes(self, truncation: int) -> list[int]:
        """The unknowns of each sector."""
        count = len(self.held_orders(truncation)) if self.far else 2 * truncation + 1
        if self._classical:
            return [count if self._centre is None else count // 2 + 1] * 2
        return [2 * count]

    @cached_property
    def _classical(self) -> bool:
        return self.problem.incidence.kz == 0 and all(_is_mirrored(filling, Z) for filling in self._fillings)

    def patterns(self, truncation: int, central: int | None = None) -> "LamellarPatterns":
        """The basis with so many harmonics on either side of the `central` order, by default the structure's own."""
        incidence, widths = self.problem.incidence, np.diff(self._walls)
        orders = self.held_orders(truncation, central)
        origin = self._walls[widths.argmax()] + widths.max() / 2 if self._centre is None else self._centre
        shares, crowding = widths / widths.sum(), 1.0
        if self.crowded:
            shares, crowding = self._needs / self._needs.sum(), min(0.5, WALL_SPEED * (len(widths) / len(orders)) ** 2)
        kx = incidence.kx(orders)
        axis = Axis(incidence.k0 * (self._walls - origin), kx, shares, crowding, self._centre is not None)
        # An order that leaves takes its own wave number, so that it grazes exactly where it should.
        exact = abs(axis.own_wave_numbers - kx) < 1e-6 * incidence.spacing
        for medium in (self.problem.cover, self.problem.substrate):
            leaving = incidence.propagating(medium)
            exact |= (orders >= leaving.start) & (orders < leaving.stop)
        mirrors = [Mirror(np.arange(len(orders)), 1j)] if self._classical else []
        mirrors += [Mirror(np.arange(len(orders))[::-1], 1)] if self._centre is not None else []
        kx, kz = np.where(exact, kx, axis.own_wave_numbers), np.full(len(orders), incidence.kz)
        return LamellarPatterns(Basis(incidence, orders, kx, kz, exact, incidence.k0 * origin, tuple(mirrors)), axis)


class LamellarPatterns:
    """The `ladder.Patterns` of a structure with one period."""

    def __init__(self, basis: Basis, axis: Axis) -> None:
        self.basis, self.axis = basis, axis
        self._known: dict[tuple[Filling, ...], Strips | Hologram] = {}

    def pattern(self, fillings: tuple[Filling, ...]) -> Strips | Hologram:
        """That of a slice whose strips have these media."""
        if fillings not in self._known:
            first, on = fillings[0], (self.basis, self.axis)
            self._known[fillings] = (
                Hologram(*on, first) if isinstance(first, ModulatedMedium) else Strips(*on, fillings)
            )
        return self._known[fillings]

    def uniform(self, filling: Filling) -> Strips | Hologram:
        """That of one medium throughout."""
        return self.pattern((filling,) * len(self.axis.shares))

    def losses(
        self, regions: tuple[Region, ...], e: ComplexArray, h: ComplexArray, absorbers: Sequence[int]
    ) -> list[ComplexArray]:
        """For each absorber, the form in the columns of e and h of the power that it takes per unit height."""
        pattern = self.pattern(tuple(region.filling for region in regions))
        assert isinstance(pattern, Strips)  # a hologram fills its slice alone, and takes the flux
        return pattern.losses(e, h, [[region.absorber == absorber for region in regions] for absorber in absorbers])
