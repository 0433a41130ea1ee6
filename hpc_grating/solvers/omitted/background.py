"""The flat layers of a structure's mean ε and μ, through which each order travels on its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpc_grating.model.arrays import BoolArray, ComplexArray, IntArray, RealArray
from hpc_grating.model.light.crossed_incidence import CrossedIncidence
from hpc_grating.model.light.incidence import Incidence
from hpc_grating.solvers.common.flat_planes import LEAST_KY, Planes, planes_of

# A plasmon's wave number is taken to be at most this multiple of that in the densest dielectric.
PLASMON_REACH = 2.0
# So many pairs of a layer and an order are taken at once, which bounds the memory.
PAIRS_PER_BATCH = 100_000


@dataclass(frozen=True, eq=False)
class Background:
    """`eps`, `mu` and `thickness` of the substrate, the layers and the cover. The half-spaces have no thickness.

    With `conductor`, the substrate is a perfect one, and its entries are those of the vacuum.
    """

    incidence: Incidence
    eps: ComplexArray
    mu: ComplexArray
    thickness: RealArray
    conductor: bool

    @property
    def _indices_squared(self) -> ComplexArray:
        return np.asarray(self.eps * self.mu)

    @property
    def spacing(self) -> float:
        """The least step in the wave vector from one order to the next."""
        incidence = self.incidence
        if isinstance(incidence, CrossedIncidence):
            return incidence.wave.wavelength * float(abs(incidence.lattice.reciprocal).min())
        return incidence.spacing

    @property
    def fastest(self) -> float:
        """The largest |(kx, kz)| of an order that can travel in some layer, or along a guided mode."""
        squares = self._indices_squared.real
        return float(np.sqrt(squares.max()) * (PLASMON_REACH if squares.min() < 0 else 1) + self.spacing)

    @cached_property
    def can_guide(self) -> bool:
        """Whether it may have a guided mode: on a metal, or in a layer that has a rarer one above and one below."""
        squares = self._indices_squared.real
        below, above = np.minimum.accumulate(squares), np.minimum.accumulate(squares[::-1])[::-1]
        return bool(self.conductor or squares.min() < 0 or (squares > np.maximum(below, above)).any())

    def batches(self, places: IntArray, weight: int = 1) -> list[IntArray]:
        """The places of some orders, in parts that fit in memory with `weight` values for each order and layer."""
        step = max(1, PAIRS_PER_BATCH // (weight * len(self.eps)))
        return [places[start : start + step] for start in range(0, len(places), step)]

    def along(self, orders: IntArray) -> RealArray:
        """|(kx, kz)| of each order."""
        return np.asarray(np.hypot(self.incidence.kx(orders), self.incidence.kz_of(orders)))

    def cover_ky_squared(self, orders: IntArray) -> RealArray:
        """ky² of each order in the cover. It keeps its digits at grazing incidence, and stands for the order here."""
        return self.incidence.ky_squared(self.incidence.cover, orders).real

    def is_trapped(self, squares: RealArray) -> BoolArray:
        """Which orders, given by their `cover_ky_squared`, are evanescent somewhere, and so may be guided."""
        return np.asarray(squares + (self._indices_squared - self._indices_squared[-1]).real.min() < 0)

    def ky(self, squares: RealArray) -> ComplexArray:
        """The ky of the upward wave, for orders given by their `cover_ky_squared`. Shape: (layers, orders)."""
        root = np.sqrt(squares + (self._indices_squared - self._indices_squared[-1])[:, None])
        backward = (root.imag < 0) | ((root.imag == 0) & (self.mu.real < 0)[:, None])
        return np.where(abs(root) < LEAST_KY, LEAST_KY, np.where(backward, -root, root))

    def admittance(self, ky: ComplexArray) -> ComplexArray:
        """ky / μ and ky / ε. Shape: (s or p, layers, orders)."""
        return np.asarray(ky / np.array([self.mu, self.eps])[..., None])

    def planes(self, ky: ComplexArray) -> Planes:
        """The planes between the layers, for orders with these ky."""
        return planes_of(self.admittance(ky), ky * self.thickness[:, None], conductor=self.conductor)
