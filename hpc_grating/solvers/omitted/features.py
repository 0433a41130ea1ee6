"""The harmonics that resolve a narrow line or gap. Two coarser series would both see only its mean."""

import numpy as np
from numpy.typing import ArrayLike

from hpc_grating.model.arrays import RealArray

# A feature needs no harmonics of its own if it cannot change any power by more than this share of the tolerance.
HARMLESS_SHARE = 0.25


def resolving_harmonics(widths: ArrayLike, areas: ArrayLike, phases: ArrayLike, tolerance: float) -> float:
    """The harmonics on either side whose half wave fits into each feature that matters.

    `widths` are shares of the period, and `areas` shares of the cell. A feature that shifts the light on it by the
    phase φ changes an amplitude by its area times |exp(iφ) - 1| at most, and a power by twice that.
    """
    matters = 2 * np.asarray(areas) * np.minimum(phases, 2.0) > HARMLESS_SHARE * tolerance
    return float(0.5 / np.asarray(widths)[matters].min(initial=np.inf))


def phase_shift(jump: ArrayLike, height: ArrayLike, ky0: float) -> RealArray:
    """The phase by which a jump in ε shifts light that crosses a height, given in units of 1/k0."""
    size = abs(np.asarray(jump))
    return np.asarray(size * np.asarray(height) / np.sqrt(ky0**2 + size))
