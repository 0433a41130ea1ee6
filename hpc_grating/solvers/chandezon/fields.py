"""One solve with a given number of harmonics, and the orders that it radiates."""

import math

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.model.layered.stack import films, last_film, thickness
from hpc_grating.model.materials.media import Filling, Medium, absorbs
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.chandezon.coordinate import Coordinate
from hpc_grating.solvers.chandezon.modes import Basis, harmonics_at
from hpc_grating.solvers.chandezon.scattering import ELECTRIC, MAGNETIC, Media, Slabs, System
from hpc_grating.solvers.common.discrete_orders import DOWN, UP
from hpc_grating.solvers.common.exponentials import plane_waves, wave_sums
from hpc_grating.solvers.common.scattering import redheffer_product

# Orders are computed in bands of |n|, or tiers, each with its own quadrature. The first reaches at least this order.
FIRST_TIER = 32
# Each tier of orders reaches this many times further than the one before.
TIER_GROWTH = 1.6
# Beyond a tier with less power than this, a smooth profile radiates nothing.
SILENT = 1e-20


class ChandezonFields:
    """The fields of a conformal stack, with the harmonics within `reach` of `centre`."""

    def __init__(self, problem: Problem, coordinate: Coordinate, reach: int, centre: int = 0) -> None:
        incidence, stack = problem.incidence, problem.stack
        self._problem, self._basis = problem, Basis(incidence, coordinate, reach, centre)
        media = Media(self._basis)
        layers = [(film.filling, way) for film in films(stack.items) for way in (UP, DOWN)]
        media.prepare([(problem.cover, UP), (problem.substrate, DOWN), *dict.fromkeys(layers)])
        systems = [(ELECTRIC, MAGNETIC)] if incidence.kz else [(ELECTRIC,), (MAGNETIC,)]
        self.unknowns = 2 * self._basis.size * len(systems[0])
        self.absorption = np.zeros((len(problem.absorbers), 2, 2), complex)
        # By direction and harmonic: (f, g) of Ez and Hz, for incident s and p.
        self._leaving = {way: np.zeros((self._basis.size, 2, 2, 2), complex) for way in (UP, DOWN)}
        incident = incidence.axial_fields(problem.cover, incidence.kx([0]), np.array([-incidence.ky0 + 0j]))[0]
        for system in systems:
            self._solve(media, system, incident[list(system)])

    def _solve(self, media: Media, system: System, incident: ComplexArray) -> None:
        problem, cover, items = self._problem, self._problem.cover, self._problem.stack.items
        slabs = Slabs(media, system, problem.substrate)
        total, below, tops = None, None, []
        for item in items:
            total, downward = slabs.on_top(total, item, below)
            below = last_film(item).filling
            tops.append((item, total.off_top, downward))
        f, g = self._basis.incident
        falling = np.concatenate([f * row for row in incident]), media.tangential(cover, f, g, system) @ incident
        last = slabs.interface(below, cover, *falling)
        total, down = (last, last.through_down) if total is None else redheffer_product(total, last)

        def flux(medium: Filling, waves: dict[int, ComplexArray]) -> ComplexArray:
            if not isinstance(medium, Medium):
                return np.zeros((2, 2), complex)
            u = np.sum(list(waves.values()), axis=0)
            form = u.conj().T @ sum(slabs.admittance(medium, way) @ weights for way, weights in waves.items())
            return np.asarray(-(form + form.conj().T) * cover.mu.real / (2 * problem.incidence.ky0))

        fluxes = []
        for item, reflection, downward in reversed(tops):
            fluxes.append(flux(last_film(item).filling, {DOWN: down, UP: reflection @ down}))
            down = down if downward is None else downward @ down
        fluxes = [flux(problem.substrate, {DOWN: total.through_down}), *reversed(fluxes)]
        self.absorption[0] += absorbs(problem.substrate) * fluxes[0]
        for item, lower, upper in zip(items, fluxes, fluxes[1:], strict=False):
            self.absorption[last_film(item).absorber] += any(absorbs(film.filling) for film in films([item])) * (
                upper - lower
            )
        for way, medium, weights in ((UP, cover, total.off_top), (DOWN, problem.substrate, total.through_down)):
            if isinstance(medium, Medium):
                for field, part in zip(system, weights.reshape(len(system), -1, 2), strict=True):
                    self._leaving[way][:, 0, field] = part
                    self._leaving[way][:, 1, field] = media.slope(medium, way) @ part

    @property
    def outer_amplitude(self) -> float:
        """The norm of the outgoing fields on the highest and the lowest boundary, with the incident one's."""
        return math.hypot(1.0, *(float(np.linalg.norm(waves[:, 0])) for waves in self._leaving.values()))

    def _amplitudes(self, direction: int, orders: IntArray, ky: ComplexArray) -> ComplexArray:
        """The Rayleigh amplitudes of Ez and Hz, by Green's identity over one period d. Shape: (orders, 2, 2).

            a_n = ∫ [g + (ky X' - kx Y') f] exp(-i (2πn X/d + ky Y)) ds / (2 ky d)

        f and g are the outgoing field and its scaled normal derivative, and ky is signed by the direction.
        """
        basis, incidence = self._basis, self._problem.incidence
        samples = basis.coordinate.samples(basis.highest, abs(orders).max() * incidence.spacing, abs(ky).max())
        fields = harmonics_at(samples, basis.numbers) @ self._leaving[direction].reshape(-1, 8)
        f, g = fields[:, :4], fields[:, 4:]
        dx, dy = samples.velocity.real[:, None], samples.velocity.imag[:, None]
        sources = (np.hstack([g, dx * f, dy * f]) * samples.weight[:, None]).T
        used = sources.any(axis=1)  # half of them vanish in the classical mount
        sums = np.zeros((12, len(orders)), complex)
        across = -orders * incidence.spacing
        if ky.imag.any():  # in an absorbing substrate, the sizes hold at the profile's lowest point
            floor = incidence.k0 * (self._problem.stack.floor - self._problem.stack.lift)
            sums[used] = sources[used] @ plane_waves(across + 0j, -ky, 1j * ky.imag * floor, samples.position)
        else:
            sums[used] = wave_sums(across, -ky.real, samples.position, np.ascontiguousarray(sources[used]))
        return ((sums[:4] + ky * sums[4:8] - incidence.kx(orders) * sums[8:]) / (2 * ky)).T.reshape(-1, 2, 2)

    def jones(self, direction: int, orders: IntArray) -> ComplexArray:
        """The Jones matrices of propagating orders that leave `UP` or `DOWN`. Shape: (orders, 2, 2)."""
        problem, incidence, stack = self._problem, self._problem.incidence, self._problem.stack
        medium, out = problem.cover if direction == UP else problem.substrate, np.zeros((len(orders), 2, 2), complex)
        if not len(orders) or not isinstance(medium, Medium):
            return out
        ky = incidence.ky(medium, orders)
        done, reach = -1, max(FIRST_TIER, 2 * self._basis.highest)
        while done < abs(orders).max():
            tier = (abs(orders) > done) & (abs(orders) <= reach)
            if tier.any():
                out[tier] = self._amplitudes(direction, orders[tier], direction * ky[tier])
                if done > 0 and (abs(out[tier]) ** 2).sum() < SILENT:
                    break
            done, reach = reach, int(TIER_GROWTH * reach)
        top = incidence.k0 * (stack.lift + thickness(stack.items))
        phase = np.exp(-1j * (incidence.ky0 * top + ky.real * (top if direction == UP else -incidence.k0 * stack.lift)))
        polarized = np.linalg.solve(incidence.axial_fields(medium, incidence.kx(orders), direction * ky), out)
        return polarized * phase[:, None, None] * incidence.power_scale(medium, ky)
