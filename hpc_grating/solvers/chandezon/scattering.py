"""Scattering matrices of a conformal stack, between the weights of each medium's waves.

A block of tangential fields has the rows (Ez, Et | Ht, -Hz). In the classical mount it splits into TE, (Ez | Ht),
and TM, (Et | -Hz). In each case, the upward flux is the product of the two halves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from hpc_grating.model.arrays import ComplexArray
from hpc_grating.model.media import Filling, Medium
from hpc_grating.model.stack import Film, Item, last_film
from hpc_grating.solvers.chandezon.modes import Basis, Subspace
from hpc_grating.solvers.spectrum import DOWN, UP

# The scalar fields of a system: Ez, Hz or both.
ELECTRIC, MAGNETIC = range(2)
# Entries this small are zero. Arithmetic on subnormal numbers is very slow.
NEGLIGIBLE = 1e-60


class Scattering(NamedTuple):
    """The waves that leave a slab, from those that enter it below and above."""

    through_up: ComplexArray
    off_top: ComplexArray
    off_bottom: ComplexArray
    through_down: ComplexArray


def _flushed(matrix: ComplexArray) -> ComplexArray:
    parts = matrix.view(float)
    parts[abs(parts) < NEGLIGIBLE] = 0
    return matrix


def star(lower: Scattering, upper: Scattering) -> tuple[Scattering, ComplexArray]:
    """One slab on another (Redheffer's product), and the map from the waves entering above to those down between."""
    loop = np.eye(len(upper.off_bottom)) - upper.off_bottom @ lower.off_top
    solved = np.linalg.solve(loop, np.hstack([upper.through_down, upper.off_bottom @ lower.through_up]))
    from_above, from_below = np.hsplit(solved, [upper.through_down.shape[1]])
    joined = Scattering(
        _flushed(upper.through_up @ (lower.through_up + lower.off_top @ from_below)),
        upper.off_top + upper.through_up @ (lower.off_top @ from_above),
        lower.off_bottom + lower.through_down @ from_below,
        _flushed(lower.through_down @ from_above),
    )
    return joined, from_above


class Waves(NamedTuple):
    """The tangential fields of a medium's upward and downward waves."""

    up: ComplexArray
    down: ComplexArray


class Media:
    """The layers' waves. Each material is decomposed once, and each film's decay computed once, for all systems."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self._subspaces: dict[Medium, dict[int, Subspace]] = {}
        self._decays: dict[tuple[Medium, float], tuple[ComplexArray, ComplexArray]] = {}

    def prepare(self, needs: Sequence[tuple[Filling, int]]) -> None:
        """Decompose the media for the directions in which they are needed."""
        for medium in dict.fromkeys(medium for medium, _ in needs):
            if isinstance(medium, Medium):
                self._subspaces[medium] = self.basis.subspaces(medium, tuple({d for m, d in needs if m == medium}))

    def scalar(self, medium: Medium, direction: int) -> ComplexArray:
        """The scalar waves (f, g) that go one way."""
        return self._subspaces[medium][direction].basis

    def decay(self, medium: Medium, thickness: float) -> tuple[ComplexArray, ComplexArray]:
        """What a film does to the weights of the waves that cross it upward and downward."""
        if (medium, thickness) not in self._decays:
            step, spaces = 1j * self.basis.incidence.k0 * thickness, self._subspaces[medium]
            up, down = (
                _flushed(np.ascontiguousarray(linalg.expm(way * step * spaces[way].generator))) for way in (UP, DOWN)
            )
            self._decays[medium, thickness] = up, down
        return self._decays[medium, thickness]

    def tangential(self, medium: Medium, scalar: ComplexArray, system: tuple[int, ...]) -> ComplexArray:
        """The fields of scalar waves that are taken as Ez, and then as Hz."""
        square, (f, g) = self.basis.incidence.kappa_squared(medium), np.vsplit(scalar, 2)
        if system == (ELECTRIC,):
            return np.vstack([f, medium.eps / square * g])
        if system == (MAGNETIC,):
            return np.vstack([-medium.mu / square * g, -f])
        along, zero = -self.basis.incidence.kz / square * (self.basis.along @ f), np.zeros_like(f)
        return np.block([[f, zero], [along, -medium.mu / square * g], [medium.eps / square * g, along], [zero, -f]])


def interface(lower: Waves, upper: Waves) -> Scattering:
    """The boundary between two media."""
    solved = np.linalg.solve(np.hstack([upper.up, -lower.down]), np.hstack([lower.up, -upper.down]))
    rows, columns = upper.up.shape[1], lower.up.shape[1]
    return Scattering(
        solved[:rows, :columns], solved[:rows, columns:], solved[rows:, :columns], solved[rows:, columns:]
    )


class Slabs:
    """The scattering matrices of one system. A slab reaches from under a boundary to the top of its last film."""

    def __init__(self, media: Media, system: tuple[int, ...], substrate: Filling) -> None:
        self._media, self._system = media, system
        size = media.basis.size * len(system)
        down = np.eye(2 * size, dtype=complex)[:, size:]  # on a perfect conductor E vanishes
        if isinstance(substrate, Medium):
            down = media.tangential(substrate, media.scalar(substrate, DOWN), system)
        self._waves: dict[Filling | None, Waves] = {None: Waves(down[:, :0], down)}
        self._interfaces: dict[tuple[Filling | None, Filling], Scattering] = {}

    def waves(self, medium: Filling | None) -> Waves:
        """The waves in a layer, or with None in the substrate."""
        if medium not in self._waves:
            assert isinstance(medium, Medium)
            fields = (
                self._media.tangential(medium, self._media.scalar(medium, way), self._system) for way in (UP, DOWN)
            )
            self._waves[medium] = Waves(*fields)
        return self._waves[medium]

    def _film(self, film: Film, below: Filling | None) -> Scattering:
        assert isinstance(film.filling, Medium)
        if (below, film.filling) not in self._interfaces:
            self._interfaces[below, film.filling] = interface(self.waves(below), self.waves(film.filling))
        bare = self._interfaces[below, film.filling]
        up, down = (
            linalg.block_diag(*[part] * len(self._system)) for part in self._media.decay(film.filling, film.thickness)
        )
        return Scattering(up @ bare.through_up, up @ bare.off_top @ down, bare.off_bottom, bare.through_down @ down)

    def on_top(
        self, lower: Scattering | None, item: Item, below: Filling | None
    ) -> tuple[Scattering, ComplexArray | None]:
        """The item on a slab that ends in the medium `below`, and the map from its top down to that slab's."""
        slab = self._item(item, below)
        return (slab, None) if lower is None else star(lower, slab)

    def _round(self, items: Sequence[Item], below: Filling | None) -> Scattering:
        total = None
        for item in items:
            total, below = self.on_top(total, item, below)[0], last_film(item).filling
        assert total is not None
        return total

    def _item(self, item: Item, below: Filling | None) -> Scattering:
        if isinstance(item, Film):
            return self._film(item, below)
        power, own = self._round(item.items, last_film(item).filling), below == last_film(item).filling
        total, count = power if own else self._round(item.items, below), item.count - 1
        while count:
            if count % 2:
                total = star(total, power)[0]
            if count := count // 2:
                power = star(power, power)[0]
        return total
