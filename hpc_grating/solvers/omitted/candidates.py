"""The orders in which omitted light is looked for."""

import math

import numpy as np

from hpc_grating.model.arrays import IntArray
from hpc_grating.model.light.crossed_incidence import CrossedIncidence
from hpc_grating.model.light.incidence import Incidence

# About so many orders are looked at, those nearest to the specular one. That takes some tens of milliseconds.
MOST_ORDERS = 1 << 18


def orders_within(incidence: Incidence, fastest: float, generators: IntArray | None = None) -> IntArray:
    """The orders whose |(kx, kz)| is below `fastest`.

    With two periods, they are the sums of multiples of the one or two `generators`, by default (1, 0) and (0, 1).
    """
    if not isinstance(incidence, CrossedIncidence):
        across = math.sqrt(max(fastest**2 - incidence.kz**2, 0.0))
        first, last = ((side * across - incidence.kx0) / incidence.spacing for side in (-1, 1))
        return np.arange(math.ceil(max(first, -MOST_ORDERS / 2)), math.floor(min(last, MOST_ORDERS / 2)) + 1)
    generators = np.eye(2, dtype=np.int64) if generators is None else generators
    steps = incidence.wave.wavelength * incidence.lattice.harmonic(generators)
    distance = fastest + math.hypot(incidence.kx0, incidence.kz)
    if len(steps) == 2:  # each generator leads so far away from the line of the other
        counts = distance * abs(steps[::-1]) / abs((steps[0].conjugate() * steps[1]).imag)
        counts = np.minimum(counts, MOST_ORDERS / 2 / min(2 * counts.min() + 1, math.sqrt(MOST_ORDERS)))
    else:
        counts = np.minimum(distance / abs(steps), MOST_ORDERS / 2)
    multiples = np.meshgrid(*(np.arange(-count, count + 1) for count in counts.astype(int)), indexing="ij")
    orders = np.stack(multiples, axis=-1).reshape(-1, len(steps)) @ generators
    return np.asarray(orders[np.hypot(incidence.kx(orders), incidence.kz_of(orders)) < fastest])
