"""One sector's waves on every plane of a sliced structure."""

import copy
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg

from hpc_grating.model.arrays import ComplexArray
from hpc_grating.model.layered.regions import Region
from hpc_grating.model.materials.media import Filling, Medium, PerfectConductor
from hpc_grating.solvers.common.scattering import ScatteringMatrix
from hpc_grating.solvers.modal.basis import Basis, Sector
from hpc_grating.solvers.modal.modes import LEAST_Q, Constitutive, Modes
from hpc_grating.solvers.modal.slabs import Slab, UniformRun, dense, put_on, repeated, times, uniform_slab
from hpc_grating.solvers.modal.slices import Cell, Slice

# A mode whose |Im q| is below this share of |q| neither grows nor decays, and its flux tells its direction.
NEUTRAL = 1e-8


class Pattern(Protocol):
    """The media of a slice that is not uniform and isotropic, on a basis."""

    @property
    def constitutive(self) -> Constitutive:
        """The matrices of ε and μ."""

    def modes(self, sector: Sector) -> Modes:
        """Its modes."""


class Patterns(Protocol):
    """A basis, and how the slices of one structure act on it."""

    @property
    def basis(self) -> Basis:
        """The orders."""

    def pattern(self, fillings: tuple[Filling, ...]) -> Pattern:
        """That of a slice whose regions have these media. Equal media give the same object."""

    def uniform(self, filling: Filling) -> Pattern:
        """That of one medium throughout."""

    def losses(
        self, regions: tuple[Region, ...], e: ComplexArray, h: ComplexArray, absorbers: Sequence[int]
    ) -> list[ComplexArray]:
        """For each absorber, the form in the columns of e and h of the power that it takes per unit height."""


class Waves(NamedTuple):
    """u and d on every plane from the bottom up, shaped (planes, unknowns, incident waves)."""

    up: ComplexArray
    down: ComplexArray

    @property
    def flux(self) -> ComplexArray:
        """The form of the downward flux through each plane."""
        return np.asarray(self.down.conj().swapaxes(1, 2) @ self.down - self.up.conj().swapaxes(1, 2) @ self.up)


def uniform_medium(part: Slice) -> Medium | None:
    """The isotropic medium that fills a slice, if there is one."""
    first = part.regions[0].filling
    return first if isinstance(first, Medium) and all(region.filling == first for region in part.regions[1:]) else None


def downward_modes(modes: Modes) -> Modes:
    """The half of the modes that decay or carry power downward."""
    modes = modes.unpaired()
    neutral, flux = abs(modes.q.imag) < NEUTRAL * abs(modes.q), (modes.e * modes.h.conj()).real.sum(axis=0)
    chosen = np.argsort(np.where(neutral, 1e-300 * np.sign(flux), modes.q.imag))[: len(modes.e)]
    return Modes(modes.e[:, chosen], modes.h[:, chosen], modes.q[chosen], False)


class Ladder:
    """The slabs of one sector, joined from the substrate up. Equal slices share their modes and their matrices."""

    def __init__(self, patterns: Patterns, sector: Sector, parts: Sequence[Slice | Cell], substrate: Filling) -> None:
        self.sector, self._patterns = sector, patterns
        self._modes: Callable[[Hashable], Modes] = cache(lambda fillings: patterns.pattern(fillings).modes(sector))
        self._plane_waves = cache(lambda medium: sector.plane_waves(medium, LEAST_Q))
        self._uniform = cache(lambda medium, height: uniform_slab(*self._plane_waves(medium), height))
        self._slabs: dict[Hashable, Slab] = {}
        self._matrices: dict[int, ScatteringMatrix] = {}
        reflection = self._reflection_of(substrate)
        self._rungs: list[tuple[ComplexArray, ComplexArray, UniformRun | None]] = []
        for diagonal, group in groupby(map(self.matrix, parts), key=lambda matrix: matrix.off_top.ndim == 1):
            runs = [UniformRun(list(group))] if diagonal else []
            for matrix in [runs[0].matrix] if runs else group:
                above, downward = put_on(reflection, matrix)
                self._rungs.append((reflection, downward, runs[0] if runs else None))
                reflection = above
        self._reflection = reflection
        self._meet_the_cover()

    def _meet_the_cover(self) -> None:
        e, h, _ = self.sector.plane_waves(self.sector.basis.incidence.cover)
        self._with, self._against = (e + h) / 2, (e - h) / 2
        self._factors = linalg.lu_factor(np.diag(self._with) - dense(self._reflection) * self._against, True, False)

    def twin(self, sector: Sector) -> "Ladder":
        """The ladder of a sector that is a mirror image of this one's, and so shares its modes and its slabs."""
        other = copy.copy(self)
        other.sector = sector
        other._meet_the_cover()
        return other

    def slab(self, part: Slice) -> Slab:
        """The slab of a slice, with its modes."""
        fillings = tuple(region.filling for region in part.regions)
        if (key := (fillings, part.thickness)) not in self._slabs:
            self._slabs[key] = Slab.of(self._modes(fillings), self._patterns.basis.incidence.k0 * part.thickness)
        return self._slabs[key]

    def matrix(self, part: Slice | Cell) -> ScatteringMatrix:
        """The scattering matrix of a slice, or of all rounds of a cell."""
        if isinstance(part, Cell):
            return repeated([self.matrix(one) for one in part.slices], part.times)
        if id(part) not in self._matrices:
            if medium := uniform_medium(part):
                height = self._patterns.basis.incidence.k0 * part.thickness
                self._matrices[id(part)] = self._uniform(medium, height)
            else:
                self._matrices[id(part)] = self.slab(part).matrix
        return self._matrices[id(part)]

    def _reflection_of(self, substrate: Filling) -> ComplexArray:
        if isinstance(substrate, PerfectConductor):
            return -np.ones(self.sector.size, complex)
        if isinstance(substrate, Medium):
            e, h, _ = self.sector.plane_waves(substrate)
            return np.asarray((e - h) / (e + h))
        e, h, *_ = downward_modes(self._patterns.uniform(substrate).modes(self.sector))
        return np.asarray(linalg.solve((e - h).T, (e + h).T).T)

    def lit(self, arriving: ComplexArray) -> tuple[ComplexArray, Waves]:
        """For the amplitudes of the cover's downward waves: those of its upward ones, and the waves on every plane.

        The planes go from the bottom up, so part i lies between the planes i and i + 1.
        """
        load = times(self._reflection, times(self._with, arriving)) - times(self._against, arriving)
        leaving = linalg.lu_solve(self._factors, load, check_finite=False)
        down = times(self._against, leaving) + times(self._with, arriving)
        planes = [np.array([[times(self._reflection, down)], [down]])]
        for reflection, downward, run in reversed(self._rungs):
            above, down = down, times(downward, down)
            up = times(reflection, down)
            planes += [*([run.waves_between(above, up)] if run else []), np.array([[up], [down]])]
        return leaving, Waves(*np.concatenate(planes[::-1], axis=1))
