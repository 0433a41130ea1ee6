"""The omitted orders of a solve with their powers, and which of them a finer basis must hold."""

from typing import NamedTuple

import numpy as np

from hpc_grating.model.arrays import IntArray, RealArray


class LeftOut(NamedTuple):
    """The share of the incident power that each of some omitted `orders` would take."""

    orders: IntArray
    powers: RealArray

    @property
    def total(self) -> float:
        """The power of all of them."""
        return float(self.powers.sum())

    def brightest(self, spare: float) -> IntArray:
        """The fewest orders without which the others take no more than the power `spare`."""
        rising = np.argsort(self.powers, kind="stable")
        return np.asarray(self.orders[np.sort(rising[np.cumsum(self.powers[rising]) > spare])])


NOTHING = LeftOut(np.zeros(0, np.int64), np.zeros(0))
