"""The basis for a structure with two periods: its origin, its mirror planes, its orders and its coordinates."""

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.light.orders import places_in, union
from hpc_grating.model.materials.media import Filling, Medium, PerfectConductor
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.modal.axis import Axis
from hpc_grating.solvers.modal.basis import Basis, Mirror
from hpc_grating.solvers.modal.crossed.curved import CurvedPatterns
from hpc_grating.solvers.modal.crossed.frame import frame_of
from hpc_grating.solvers.modal.crossed.patterns import CrossedPatterns
from hpc_grating.solvers.modal.crossed.plan import Plan
from hpc_grating.solvers.modal.crossed.rectilinear import Grid, RectilinearPatterns
from hpc_grating.solvers.modal.crossed.symmetry import Symmetry, index_grid, mirrored_orders, reflected
from hpc_grating.solvers.modal.lamellar import tensors_of
from hpc_grating.solvers.modal.one_period import FAR_MARGIN, WEAK_CONTRAST, fastest_wave

# With crowding, a strip of the coarsest basis takes so many harmonics for each wavelength in its densest medium,
HARMONICS_PER_WAVE = 2.6
# and so many for its walls,
HARMONICS_PER_STRIP = 3.5
# or so many beside a metal.
HARMONICS_PER_METAL_STRIP = 5.0
# The speed dx/du at a wall is this over the square of the harmonics per strip.
WALL_SPEED = 2.0
# The coarsest basis of plane waves has so many orders,
LEAST_ORDERS = 40
# and so many more for each that travels in the densest medium.
ORDERS_PER_WAVE = 2.0
# It has at least so many orders for each square in the cell whose side is the narrowest tile's width,
ORDERS_PER_FEATURE = 4.0
# but no more than so many on that account.
MOST_FEATURE_ORDERS = 200
# It reaches at least so many orders in every direction, however oblong the cell.
LEAST_REACH = 2.1
# The normal of the plane x = z.
DIAGONAL = (1 - 1j) / math.sqrt(2)


def _is_kept(filling: Filling, x_image: complex, z_image: complex, fringes: complex) -> bool:
    """Whether a medium is the same when x and z go to these vectors. A hologram has the harmonic `fringes`."""
    if isinstance(filling, Medium | PerfectConductor):
        return True
    if isinstance(filling, ModulatedMedium):
        return abs(fringes.real * x_image + fringes.imag * z_image - fringes) < 1e-12 * abs(fringes)
    motion = np.array([[x_image.real, 0, z_image.real], [0, 1, 0], [x_image.imag, 0, z_image.imag]])
    tensors = tensors_of(filling)
    return bool(abs(motion @ tensors @ motion.T - tensors).max() < 1e-13 * abs(tensors).max())


def shortest_pair(first: complex, second: complex) -> tuple[complex, complex]:
    """The shortest two vectors that span the same lattice, by Lagrange's reduction. The longer is the second."""
    while abs(second := second - round((second / first).real) * first) < abs(first) * (1 - 1e-9):
        first, second = second, first
    return first, second


class Crossed:
    """A terraced structure with two periods.

    A basis is chosen by its `fineness`: the harmonics along each direction, over those of the coarsest basis.
    """

    stepped = False  # whether the terraces stand for sloped faces
    fineness = 1.0  # that of the basis for which such terraces were cut
    far: tuple[tuple[int, int], ...] = ()  # bright orders beyond the disc, each of which has a small disc around it

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.sliced = problem, plan, plan.sliced
        self.layouts = list(dict.fromkeys(tuple(r.filling for r in one.regions) for one in self.sliced.slices))
        self.fillings = {problem.cover, problem.substrate, *(filling for row in self.layouts for filling in row)}
        self._modulated = any(isinstance(filling, ModulatedMedium) for filling in self.fillings)
        symmetry = Symmetry(plan, [[1, 0]] if self._modulated else [])
        self.harmonics, self._incident = symmetry.harmonics, complex(problem.incidence.kx0, problem.incidence.kz)
        self.rank = len(self.harmonics.generators)
        # The planes across x and z serve even where the light lacks them: about their crossing the matrices are real.
        heading = self._incident / abs(self._incident) if self._incident else 1 + 0j
        for along in dict.fromkeys([heading, 1 + 0j]):
            offsets = {normal: symmetry.mirror_offset(normal) for normal in (1j * along, along)}
            self._planes = {normal: offset for normal, offset in offsets.items() if offset is not None}
            if 1j * along in self._planes:
                break
        self._origin = complex(sum(normal * offset for normal, offset in self._planes.items()))
        self._fourfold = False
        if not self._incident and len(self._planes) == 2 and self.rank == 2 and self._media_keep(1j, 1 + 0j):
            for centre in (self._origin, self._origin + plan.lattice.period / 2):
                if not self._fourfold and symmetry.mirror_offset(DIAGONAL, centre) is not None:
                    self._origin, self._fourfold = centre, True
        self.frame = frame_of(plan, self.harmonics, self._origin)

    def at(self, fineness: float) -> "Crossed":
        """The terraces to solve on the basis of this fineness."""
        return self

    def holding(self, far: Iterable[tuple[int, int]]) -> Self:
        """The same structure, with bases that also hold these far orders, and their images under its symmetries."""
        other, orders = copy.copy(self), np.array([*self.far, *far], np.int64).reshape(-1, 2)
        for normal in (*self.normals, *[DIAGONAL] * self.exchanges):
            orders = np.vstack([orders, mirrored_orders(self.plan.lattice, orders, normal)[0]])
        other.far = tuple(sorted({(m, n) for m, n in np.vstack([orders, *[-orders] * self._turns]).tolist()}))
        return other

    def _media_keep(self, x_image: complex, z_image: complex) -> bool:
        return all(_is_kept(filling, x_image, z_image, self.plan.lattice.reciprocal[0]) for filling in self.fillings)

    @cached_property
    def _swaps_axes(self) -> bool:
        """Whether a mirror that keeps the light exchanges the two axes of a frame."""
        if not self.frame or self.rank < 2:
            return False
        first, second = self.frame.vectors
        normal = 1j * self._incident / abs(self._incident) if self._incident else DIAGONAL
        return (self._fourfold or normal in self._planes) and abs(reflected(first, normal) - second) < 1e-12 * abs(
            first
        )

    @cached_property
    def normals(self) -> list[complex]:
        """Those of the mirror planes that the tiles, the media, the light and the basis share."""
        found = []
        for normal in self._planes:
            shared = abs((self._incident * normal.conjugate()).real) <= 1e-14 * abs(self._incident)
            if self.frame and self.crowded and not self._swaps_axes:
                cosines = (self.frame.directions * normal.conjugate()).real
                shared &= bool((abs(cosines * (1 - cosines**2)) < 1e-12).all())
            if shared and self._media_keep(-(normal**2), 1j * normal**2):
                found.append(normal)
        return found

    @cached_property
    def exchanges(self) -> bool:
        """Whether the plane x = z is a third mirror, so that one polarisation's matrices serve the other too."""
        return self._fourfold and len(self.normals) == 2 and (self._swaps_axes or not self.frame)

    @cached_property
    def _turns(self) -> bool:
        """Whether half a turn about the origin keeps the structure, and takes the light to minus itself."""
        return not self._incident and len(self._planes) == 2 and self._media_keep(-1 + 0j, -1j)

    @cached_property
    def _jumps(self) -> ComplexArray:
        """ε and μ on both sides of every wall that parts two media. Shape: (walls, 2, 2, 3, 3)."""
        sides = set(zip(self.plan.walls.left.tolist(), self.plan.walls.right.tolist(), strict=True))
        pairs = {(row[left], row[right]) for row in self.layouts for left, right in sides if row[left] != row[right]}
        return np.array([[tensors_of(side) for side in pair] for pair in pairs]).reshape(-1, 2, 2, 3, 3)

    @property
    def has_walls(self) -> bool:
        """Whether any slice holds two media."""
        return len(self._jumps) > 0

    @cached_property
    def metallic(self) -> bool:
        """Whether a wall bounds a metal."""
        return bool((self._jumps.diagonal(0, 3, 4).real < 0).any())

    @cached_property
    def anisotropic(self) -> bool:
        """Whether a wall bounds a medium that is not isotropic."""
        return bool((self._jumps != self._jumps[..., :1, :1] * np.eye(3)).any())

    @cached_property
    def weak(self) -> bool:
        """Whether ε and μ jump by little across every wall."""
        near, far = self._jumps[:, 0], self._jumps[:, 1]
        return bool((abs(near - far).max(axis=(2, 3)) <= WEAK_CONTRAST * abs(far).max(axis=(2, 3))).all())

    @cached_property
    def crowded(self) -> bool:
        """Whether the coordinates crowd toward the walls."""
        return self.frame is not None and (not self.weak or self.anisotropic)

    @cached_property
    def _fastest(self) -> RealArray:
        """For each tile, the largest k of the waves that travel over it."""
        problem = self.problem
        outside = [problem.cover, *([problem.substrate] * bool(problem.incidence.propagating(problem.substrate)))]
        columns = ({*outside, *(row[tile] for row in self.layouts)} for tile in range(len(self.plan.tiles)))
        return np.array([max(map(fastest_wave, column)) for column in columns])

    @cached_property
    def _needs(self) -> list[tuple[RealArray, float]]:
        """For each axis, the harmonics that each strip takes for its waves, and those that it takes for its walls."""
        assert self.frame
        waves = self._fastest[self.frame.tiles] / self.problem.incidence.wave.wavelength
        own = HARMONICS_PER_METAL_STRIP if self.metallic else HARMONICS_PER_STRIP
        return [(HARMONICS_PER_WAVE * waves.max(axis=1 - i) * np.diff(self.frame.walls[i]), own) for i in (0, 1)]

    def _ranges(self, fineness: float) -> list[range]:
        """The harmonics of each crowded axis. They are centred on the normal, like the waves in a strip."""
        assert self.frame
        ranges = []
        for vector, step, (waves, own) in zip(self.frame.vectors, self.frame.steps, self._needs, strict=True):
            half = math.ceil(fineness * (waves + own).sum() / 2 - 0.5)
            centre = -round((self._incident * vector.conjugate()).real / self.problem.incidence.wave.wavelength)
            ranges.append(range(centre - half, centre + half + 1) if step.any() else range(1))
        return ranges

    @cached_property
    def _disc(self) -> tuple[complex, float]:
        """The centre and the radius, in 1/nm, of the harmonics of the coarsest basis of plane waves.

        A weak contrast scatters into the orders near the specular, and a strong one into all that travel.
        """
        plan, incidence = self.plan, self.problem.incidence
        wavelength, steps = incidence.wave.wavelength, plan.lattice.harmonic(self.harmonics.generators)
        centre, travel = (0j, 0.0) if self.weak else (-self._incident / wavelength, self._fastest.max() / wavelength)
        if self._modulated:
            lit = sum(
                incidence.k0 * one.thickness * float(np.ptp(abs(np.sqrt(medium.eps_at(np.array([0, np.pi])))))) / 2
                for one in self.sliced.slices
                if isinstance(medium := one.regions[0].filling, ModulatedMedium)
            )
            travel = max(travel, min(lit * abs(plan.lattice.reciprocal[0]), 2 * self._fastest.max() / wavelength))
        lengths = np.bincount(plan.walls.left, abs(plan.walls.steps), len(plan.tiles))
        narrowness = max(length / (4 * tile.area) for length, tile in zip(lengths, plan.tiles, strict=True))
        if self.rank < 2:  # the narrowness of a line is the harmonic whose half wave fits into it
            travelling = (self._fastest.max() + abs(self._incident)) / wavelength
            resolving = min(narrowness, travelling, 0 if self.stepped else MOST_FEATURE_ORDERS * abs(steps).sum())
            return centre, max(travel + math.sqrt(LEAST_ORDERS) * abs(steps).sum(), resolving)
        area = plan.lattice.area / (self.harmonics.a * self.harmonics.d)
        count = max(
            LEAST_ORDERS + ORDERS_PER_WAVE * math.pi * travel**2 * area,
            min(ORDERS_PER_FEATURE * area * narrowness**2, 0 if self.stepped else MOST_FEATURE_ORDERS),
        )
        return centre, max(math.sqrt(count / (math.pi * area)), LEAST_REACH * abs(shortest_pair(*steps)[1]))

    def order_count(self, fineness: float) -> int:
        """About how many orders a basis has, found without listing them unless some are far."""
        if self.far:
            return len(self.held_orders(fineness))
        cells = self.harmonics.a * self.harmonics.d or 1
        if self.crowded or not self.rank:
            return math.prod(map(len, self._ranges(fineness))) // cells
        radius, lattice = fineness * self._disc[1], self.plan.lattice
        if self.rank == 1:
            return math.ceil(2 * radius / abs(lattice.harmonic(self.harmonics.generators[0])))
        return math.ceil(math.pi * radius**2 * lattice.area / cells)

    def sector_sizes(self, fineness: float) -> list[int]:
        """About how many unknowns each sector has."""
        count = self.order_count(fineness)
        if self.normals:
            return [math.ceil(count / (len(self.normals) if self.rank == 2 else 1))] * 2
        return [count + 1 if self._turns else 2 * count]

    def _indices(self, fineness: float) -> tuple[IntArray, IntArray]:
        """The harmonics along the frame's axes, or else along the lattice vectors, and their orders, which ascend."""
        lattice, frame = self.plan.lattice, self.frame
        vectors, steps = frame[:2] if frame else (lattice.vectors, np.eye(2, dtype=np.int64))

        def within(centre: complex, radius: float) -> IntArray:
            reach = np.ceil((abs(centre) + radius) * abs(vectors)).astype(int) * steps.any(axis=1)
            grid = index_grid(*(range(-far, far + 1) for far in reach))
            return np.asarray(grid[abs(lattice.harmonic(grid @ steps) - centre) <= radius * (1 + 1e-6)])

        if self.crowded or not self.rank:
            indices = index_grid(*self._ranges(fineness))
        else:
            indices = within(self._disc[0], fineness * self._disc[1])
        if self.far:
            centres = np.rint(np.array(self.far) @ np.linalg.pinv(steps)).astype(np.int64)
            around = centres[:, None] + within(0j, FAR_MARGIN * fineness * self._disc[1])
            indices = union(indices, around.reshape(-1, 2))
        indices = indices[self.harmonics.holds(indices @ steps)]
        return indices, indices @ steps

    def held_orders(self, fineness: float) -> IntArray:
        """The orders of the basis of this fineness."""
        return self._indices(fineness)[1]

    def _axes(self, indices: IntArray) -> list[Axis]:
        frame, k0, axes = self.frame, self.problem.incidence.k0, []
        assert frame
        for i, (vector, walls, (waves, own)) in enumerate(zip(frame.vectors, frame.walls, self._needs, strict=True)):
            along, harmonics = vector / abs(vector), np.arange(indices[:, i].min(), indices[:, i].max() + 1)
            numbers = (self._incident * along.conjugate()).real + 2 * np.pi * harmonics / (k0 * abs(vector))
            if not self.crowded or len(walls) == 2:
                axes.append(Axis(k0 * walls, numbers, np.diff(walls) / abs(vector)))
                continue
            symmetric = self._turns or any(abs((along * normal.conjugate()).imag) < 1e-12 for normal in self.normals)
            crowding = min(0.5, WALL_SPEED * (len(waves) / len(numbers)) ** 2)
            shares = (waves + own) / (waves + own).sum()
            axes.append(Axis(k0 * walls, numbers, shares, crowding, symmetric, frame.repeats[i]))
        return [axes[0], axes[0]] if self._swaps_axes else axes

    def _with_symmetry(self, basis: Basis) -> Basis:
        # An order along y has its s along z, so only the planes across x and z keep its two channels apart.
        upright = (np.hypot(basis.kx, basis.kz) < 1e-9).any()
        mirrors = [
            Mirror(places_in(basis.orders, mirrored_orders(self.plan.lattice, basis.orders, normal)[0]), normal)
            for normal in self.normals
            if not upright or abs((normal**2).imag) < 1e-12
        ]
        half_turn = places_in(basis.orders, -basis.orders) if self._turns else None
        if self.exchanges:
            exchange = places_in(basis.orders, mirrored_orders(self.plan.lattice, basis.orders, DIAGONAL)[0])
            basis = replace(basis, exchange=exchange)
        return replace(basis, mirrors=tuple(m for m in mirrors if (m.images >= 0).all()), half_turn=half_turn)

    def patterns(self, fineness: float) -> CrossedPatterns:
        """The basis of this fineness, with the matrices of the slices on it."""
        problem, frame, incidence = self.problem, self.frame, self.problem.incidence
        indices, orders = self._indices(fineness)
        kx, kz, exact = incidence.kx(orders), incidence.kz_of(orders), np.ones(len(orders), bool)
        basis = Basis(incidence, orders, kx, kz, exact, incidence.k0 * self._origin)
        if not frame:
            return CurvedPatterns(self._with_symmetry(basis), self.plan)
        axes, places = self._axes(indices), indices - indices.min(axis=0)
        # An order that leaves takes its own wave numbers, so that it grazes exactly where it should.
        leaves = np.zeros(len(orders), bool)
        for medium in (problem.cover, problem.substrate):
            if isinstance(medium, Medium) and incidence.propagating(medium):
                leaves |= incidence.ky_squared(medium, orders).real >= 0
        shifts = np.array([(a.own_wave_numbers - a.wave_numbers)[own] for a, own in zip(axes, places.T, strict=True)])
        for shift, own in zip(shifts, places.T, strict=True):
            shift[np.isin(own, own[leaves]) | (abs(shift) < 1e-6 * incidence.spacing)] = 0
        dx, dz = np.linalg.solve(np.column_stack([frame.directions.real, frame.directions.imag]), shifts)
        basis = self._with_symmetry(replace(basis, kx=kx + dx, kz=kz + dz, exact=~shifts.any(axis=0)))
        return RectilinearPatterns(basis, self.plan, Grid(axes, frame.directions, frame.tiles, places))
