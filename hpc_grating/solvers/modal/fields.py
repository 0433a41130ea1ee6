"""One solve on a given basis: its orders, and the absorption of each part."""

import copy
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.model.light.orders import Order, places_in
from hpc_grating.model.materials.media import Medium, PerfectConductor, absorbs
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import DOWN, UP
from hpc_grating.solvers.modal.basis import Sector, sectors_of
from hpc_grating.solvers.modal.ladder import Ladder, Patterns, Waves
from hpc_grating.solvers.modal.slices import Cell, Slice, Sliced


def lossy_absorbers(part: Slice | Cell) -> list[int]:
    """The absorbers that take power within a part."""
    regions = [region for one in (part.slices if isinstance(part, Cell) else [part]) for region in one.regions]
    lossy = {r.absorber for r in regions if not isinstance(r.filling, PerfectConductor) and not r.filling.lossless}
    return [part.absorber] if isinstance(part, Cell) and lossy else sorted(lossy)


class ModalFields:
    """The fields for incident s and p waves of unit amplitude at the origin.

    A slice absorbs the flux that enters it less what leaves: the surface formula (14) of Goray (2021). Where it holds
    several absorbers, all but one take the volume integral (13) of their loss. With `by_volume` all of them do.
    """

    def __init__(self, problem: Problem, sliced: Sliced, patterns: Patterns, *, by_volume: bool = False) -> None:
        self.problem, self.sliced, self.patterns, self.basis = problem, sliced, patterns, patterns.basis
        first, *others = self._sectors()
        self.ladders = [ladder := self._ladder(first)]
        twins = self.basis.exchange is not None and isinstance(ladder, Ladder)  # on several ranks, each has its own
        self.ladders += [ladder.twin(sector) if twins else self._ladder(sector) for sector in others]
        self.unknowns = max(ladder.sector.size for ladder in self.ladders)
        self._by_volume, self._lossy = by_volume, [lossy_absorbers(part) for part in sliced.parts]
        self._losses: dict[Hashable, list[ComplexArray]] = {}
        self._light(self.basis.specular)

    def _sectors(self) -> list[Sector]:
        return sectors_of(self.basis)

    def _ladder(self, sector: Sector) -> Ladder:
        return Ladder(self.patterns, sector, self.sliced.parts, self.problem.substrate)

    @property
    def held_orders(self) -> IntArray:
        """The orders of the basis. All others are zero."""
        return self.basis.orders

    @property
    def inner_amplitude(self) -> float:
        """The largest norm of the waves on any plane, the evanescent ones included."""
        return max(float(np.linalg.norm(planes, axis=(0, 2)).max()) for planes in self.planes)

    def lit_by(self, order: Order) -> "ModalFields":
        """The fields for another incident order, from the same matrices. No mirror of the basis may move that order."""
        other = copy.copy(self)
        vars(other).pop("absorption", None)
        other._light(int(places_in(self.basis.orders, np.array([order]))[0]))
        return other

    def _light(self, place: int) -> None:
        """Send in the order at this place of the basis.

        A wave's amplitude in `Sector.plane_waves` is Es for s. For t it is Ep ε/k downward, and minus that upward.
        """
        basis, incidence, cover = self.basis, self.basis.incidence, self.problem.cover
        self.incident_ky = float(basis.ky(cover)[place].real)
        arriving = np.zeros((2 * basis.size, 2), complex)
        arriving[[place, basis.size + place], [0, 1]] = 1, cover.eps / cover.wave_number
        along = basis.kx[place] * basis.origin.real + basis.kz[place] * basis.origin.imag
        arriving *= np.exp(1j * (along - self.incident_ky * incidence.k0 * self.sliced.ceiling))
        self.arriving, self.leaving = arriving, {way: np.zeros_like(arriving) for way in (UP, DOWN)}
        self.planes: list[Waves] = []
        for ladder in self.ladders:
            sector, columns = ladder.sector, list(ladder.sector.polarizations)
            leaving, planes = ladder.lit(sector.from_channels(arriving[:, columns]))
            self.leaving[UP][:, columns] = sector.to_channels(leaving)
            if isinstance(self.problem.substrate, Medium):
                e, h, _ = sector.plane_waves(self.problem.substrate)
                self.leaving[DOWN][:, columns] = sector.to_channels(2 * planes.down[0] / (e + h)[:, None])
            self.planes.append(planes)

    def _volume_integrals(
        self, ladder: Ladder, part: Slice, absorbers: list[int], from_above: ComplexArray, from_below: ComplexArray
    ) -> list[ComplexArray]:
        amplitudes = ladder.slab(part).amplitudes(from_above, from_below)
        if (key := (ladder, part)) not in self._losses:
            slab, sector = ladder.slab(part), ladder.sector
            modes, scale = slab.modes.unpaired(), sector.scale[:, None]
            e, h = sector.to_cartesian(modes.e / scale), sector.to_cartesian(modes.h * scale)
            overlaps = slab.overlaps()
            self._losses[key] = [form * overlaps for form in self.patterns.losses(part.regions, e, h, absorbers)]
        return [amplitudes.conj().T @ form @ amplitudes for form in self._losses[key]]

    @cached_property
    def absorption(self) -> ComplexArray:
        """The Hermitian form of the power that each absorber takes. Shape: (absorbers, 2, 2)."""
        out = np.zeros((len(self.problem.absorbers), 2, 2), complex)
        for ladder, planes in zip(self.ladders, self.planes, strict=True):
            fluxes = planes.flux
            forms = np.zeros((len(out), *fluxes.shape[1:]), complex)
            forms[0] += absorbs(self.problem.substrate) * fluxes[0]
            for index, (part, absorbers) in enumerate(zip(self.sliced.parts, self._lossy, strict=True)):
                rest = fluxes[index + 1] - fluxes[index]
                integrated = absorbers if self._by_volume else absorbers[1:]
                if integrated and isinstance(part, Slice):
                    integrals = self._volume_integrals(
                        ladder, part, integrated, planes.down[index + 1], planes.up[index]
                    )
                    forms[integrated] += integrals
                    rest = 0 * rest if self._by_volume else rest - sum(integrals)
                if absorbers:
                    forms[absorbers[0]] += rest
            out[:, *np.ix_(ladder.sector.polarizations, ladder.sector.polarizations)] = forms
        return np.asarray((out + out.conj().swapaxes(1, 2)) * self.problem.cover.mu.real / (2 * self.incident_ky))

    def jones(self, direction: int, orders: IntArray) -> ComplexArray:
        """The Jones matrices of propagating orders that leave `UP` or `DOWN`. Those outside the basis are zero."""
        basis, incidence, out = self.basis, self.basis.incidence, np.zeros((len(orders), 2, 2), complex)
        medium = self.problem.cover if direction == UP else self.problem.substrate
        places = places_in(basis.orders, orders)
        if not (held := places >= 0).any() or not isinstance(medium, Medium):
            return out
        places = places[held]
        ky, plane = basis.ky(medium)[places], self.sliced.ceiling if direction == UP else self.sliced.floor
        along = basis.kx[places] * basis.origin.real + basis.kz[places] * basis.origin.imag
        phase = np.exp(-1j * (along + direction * ky.real * incidence.k0 * plane))
        phase *= np.sqrt(incidence.ky0 / self.incident_ky)
        s, t = self.leaving[direction][places], self.leaving[direction][basis.size + places]
        amplitudes = np.stack([s, -direction * t * medium.wave_number / medium.eps], axis=1)
        out[held] = amplitudes * phase[:, None, None] * incidence.power_scale(medium, ky)
        return out
