"""The closed form for a flat boundary."""

import math

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.model.media import Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.spectrum import UP


def is_flat(problem: Problem) -> bool:
    """Whether nothing varies across the period."""
    return problem.curve.flat or problem.substrate == problem.cover


class FlatFields:
    """Fresnel's amplitudes. The s and the p wave are scalar, in E·s and in H·s."""

    unknowns = 0

    def __init__(self, problem: Problem) -> None:
        incidence, cover, substrate = problem.incidence, problem.cover, problem.substrate
        incident = incidence.ky0 / np.array([cover.mu, cover.eps])
        # The field and the partner that multiplies it in the flux, up to a factor.
        field, partner = np.array([0j, 1]), np.array([1, 0j])
        if isinstance(substrate, Medium):
            field, partner = np.ones(2, complex), incidence.ky(substrate, 0) / np.array([substrate.mu, substrate.eps])
        amplitude = 2 * incident / (incident * field + partner)
        self._reflected = amplitude * field - 1
        self._transmitted = np.zeros(2, complex)
        entering = abs(amplitude) ** 2 * (field * partner.conj()).real / incident.real
        self.absorption = np.diag(entering).astype(complex)
        if isinstance(substrate, Medium) and substrate.transparent:
            signs = np.array([1, math.copysign(1, substrate.mu.real)])
            self._transmitted = signs * amplitude * np.sqrt(abs(partner.real) / incident.real)
            self.absorption = np.zeros((2, 2), complex)

    def jones(self, direction: int, orders: IntArray) -> ComplexArray:
        """The Jones matrices of propagating orders that leave `UP` or `DOWN`. Shape: (orders, 2, 2)."""
        specular = np.diag(self._reflected if direction == UP else self._transmitted)
        return np.asarray((orders == 0)[:, None, None] * specular)
