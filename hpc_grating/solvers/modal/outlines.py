"""The strips of one period and the tiles of two, as sources of light in any order."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.crossed.footprints import indicator_harmonics
from hpc_grating.model.light.incidence import Incidence
from hpc_grating.solvers.modal.crossed.plan import Plan
from hpc_grating.solvers.modal.crossed.symmetry import Harmonics
from hpc_grating.solvers.omitted.candidates import orders_within


class Outlines(Protocol):
    """The parts into which the walls divide a period, or a cell."""

    @property
    def shares(self) -> RealArray:
        """The share of the whole that each part takes."""

    def orders_within(self, fastest: float) -> IntArray:
        """The orders that the structure couples and whose |(kx, kz)| is below `fastest`, ascending."""

    def coefficients(self, orders: IntArray, origin: complex) -> ComplexArray:
        """Each part's Fourier coefficients about the point x + iz, in nm, for an array of orders."""


@dataclass(frozen=True, eq=False)
class StripOutlines:
    """The strips between `walls`, in nm, that span one period."""

    incidence: Incidence
    walls: tuple[float, ...]

    @property
    def shares(self) -> RealArray:
        """The share of the period that each strip takes."""
        return np.asarray(np.diff(self.walls) / self.incidence.period)

    def orders_within(self, fastest: float) -> IntArray:
        """The orders whose |(kx, kz)| is below `fastest`."""
        return orders_within(self.incidence, fastest)

    def coefficients(self, orders: IntArray, origin: complex) -> ComplexArray:
        """w sinc(m w) exp(-2πi m c) for each strip of the share w about c. Shape: (strips, *orders.shape)."""
        lowest, shares = orders.min(), self.shares[:, None]
        present = np.bincount((orders - lowest).ravel()) > 0
        m = lowest + np.flatnonzero(present)
        centres = (np.array(self.walls[:-1])[:, None] - origin.real) / self.incidence.period + shares / 2
        table = shares * np.sinc(m * shares) * np.exp(-2j * np.pi * m * centres)
        return np.asarray(table[:, (np.cumsum(present) - 1)[orders - lowest]])


@dataclass(frozen=True, eq=False)
class TileOutlines:
    """The tiles of a plan, which couple only the orders of its `harmonics`."""

    incidence: Incidence
    plan: Plan
    harmonics: Harmonics

    @property
    def shares(self) -> RealArray:
        """The share of the cell that each tile takes."""
        return np.array([tile.area for tile in self.plan.tiles]) / self.plan.lattice.area

    def orders_within(self, fastest: float) -> IntArray:
        """The coupled orders whose |(kx, kz)| is below `fastest`."""
        return orders_within(self.incidence, fastest, self.harmonics.generators)

    def coefficients(self, orders: IntArray, origin: complex) -> ComplexArray:
        """Each tile's coefficients, for orders that are not (0, 0). Shape: (tiles, *orders.shape[:-1])."""
        lattice, pairs = self.plan.lattice, orders.reshape(-1, 2)
        _, first, places = np.unique((pairs[:, 0] << 32) + pairs[:, 1], return_index=True, return_inverse=True)
        table = np.array([indicator_harmonics(tile, lattice, *pairs[first].T) for tile in self.plan.tiles[1:]])
        table = np.vstack([-table.sum(axis=0), table]) * np.exp(
            2j * np.pi * pairs[first] @ lattice.fractions(np.array(origin))
        )
        return np.asarray(table[:, places].reshape(len(table), *orders.shape[:-1]))
