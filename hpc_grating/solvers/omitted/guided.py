"""How much brighter an order could be, if it ran exactly along a guided mode that lies close to it.

The modes of the flat background are not quite those of the grating, and a resonance may be far narrower than the
difference. So each order is judged at the worst wave number within one order's spacing of its own.
"""

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.solvers.omitted.background import Background

# So many steps of the secant method approach a mode. Each gains a factor of ten or more once it is near.
SECANT_STEPS = 5
# The field of a mode without loss is taken to grow by no more than this factor, from one order's spacing away.
MOST_GAIN = 1e6
# The first secant spans this share of the spacing.
FIRST_STEP = 1e-3


def _log_wronskian(background: Background, squares: RealArray, wave: IntArray) -> ComplexArray:
    """The logarithm of W, whose zeros in ky² are the modes, and by which Green's function is divided.

        W = Π_planes (Y_above + Y_below) / pivot  /  Π_layers 2 Y,

    for the admittances Y of each order's `wave`, s or p. It lacks the layers' own phases, which have no zero.
    """
    ky, each = background.ky(squares), np.arange(len(squares))
    admittance, pivot = background.admittance(ky)[wave, :, each], background.planes(ky).pivot[wave, :, each]
    sums = admittance[:, 1:] + admittance[:, :-1]
    if background.conductor:
        sums[:, 0] = admittance[:, 1]
    return np.asarray(np.log(sums / pivot).sum(axis=1) - np.log(2 * admittance[:, 1:-1]).sum(axis=1))


def _gains_of_trapped(background: Background, orders: IntArray) -> RealArray:
    own, wave = np.tile(background.cover_ky_squared(orders), 2), np.repeat([0, 1], len(orders))
    spacing = np.tile(2 * background.along(orders) * background.spacing + background.spacing**2, 2)  # in ky²
    start = _log_wronskian(background, own, wave)
    last, last_value, least = np.zeros(len(own)), np.ones(len(own), complex), np.ones(len(own))
    shift: RealArray = FIRST_STEP * np.asarray(spacing, float)
    for _ in range(SECANT_STEPS + 1):
        value = np.exp(_log_wronskian(background, own + shift, wave) - start)
        least = np.fmin(least, abs(value))
        step = (value * (shift - last) / np.where(value == last_value, 1, last_value - value)).real
        last, last_value, shift = shift, value, np.clip(shift + step, -spacing, spacing)
    return np.asarray(1 / np.maximum(least, 1 / MOST_GAIN)).reshape(2, -1)


def mode_gains(background: Background, orders: IntArray) -> RealArray:
    """The most by which the field of each order's s and p waves grows within one spacing. Shape: (2, orders)."""
    gains = np.ones((2, len(orders)))
    trapped = np.flatnonzero(background.is_trapped(background.cover_ky_squared(orders)))
    for places in background.batches(trapped) if background.can_guide else ():
        gains[:, places] = _gains_of_trapped(background, orders[places])
    return gains
