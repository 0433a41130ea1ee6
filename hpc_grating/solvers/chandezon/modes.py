"""The waves of a medium in the coordinates x = X(s), y = Y(s) + u (Chandezon, Maystre and Raoult, J. Optics 11, 1980).

A scalar field is exp(i kx0 X) times a Fourier series f in s. With -i times its normal derivative g, scaled by the
metric, Helmholtz's equation becomes d(f, g)/du = i M (f, g). The upward and the downward waves are invariant
subspaces of M. They come from Schur forms, which stay well conditioned where eigenvectors do not.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.light.incidence import Incidence
from hpc_grating.model.materials.media import Medium
from hpc_grating.solvers.chandezon.coordinate import Coordinate, Samples
from hpc_grating.solvers.common.exponentials import real_waves
from hpc_grating.solvers.common.schur import eigenvectors, invariant_subspace, schur

# An eigenvalue whose imaginary part is below this share of its size is undamped, and its flux tells its direction.
UNDAMPED = 1e-6
# Beside a Wood anomaly two eigenvalues nearly meet at 0, and rounding turns them by far more than that share. So one
# that is smaller than this is undamped if it is more real than imaginary.
GRAZING_EIGENVALUE = 1e-3


class Subspace(NamedTuple):
    """Waves that go one way: g = slope f, and df/du = i generator f."""

    slope: ComplexArray
    generator: ComplexArray


def harmonics_at(samples: Samples, numbers: IntArray) -> ComplexArray:
    """exp(i m angle). Shape: (samples, numbers)."""
    return real_waves(numbers.astype(float), np.zeros(len(numbers)), samples.angle + 0j)


class Basis:
    """The harmonics m within `reach` of `centre`, and the matrices of the profile that all media share.

    A and B are the Toeplitz matrices of dX/ds and dY/ds, K = kx0 A + diag(2πm / period) is -i d/ds (`along`), and
    C and D are Hermitian with C - iD = (A + iB)⁻¹.
    """

    def __init__(self, incidence: Incidence, coordinate: Coordinate, reach: int, centre: int) -> None:
        self.incidence, self.coordinate, self.highest = incidence, coordinate, reach + abs(centre)
        self.numbers, self.size = centre + np.arange(-reach, reach + 1), 2 * reach + 1
        samples = coordinate.samples(2 * reach, 0.0, incidence.ky0)
        analysis = harmonics_at(samples, -np.arange(-self.highest, 2 * reach + 1)).T
        wave = samples.weight * np.exp(-1j * incidence.ky0 * samples.position.imag)
        dx, dy = samples.velocity.real, samples.velocity.imag
        spectra = analysis @ np.stack(
            [samples.weight * dx, samples.weight * dy, wave, -wave * (incidence.ky0 * dx + incidence.kx0 * dy)], axis=1
        )
        self.incident = spectra[self.highest + self.numbers, 2:].T[..., None]  # f and g
        self._dx, metric_y = linalg.toeplitz(spectra[self.highest :, 0]), linalg.toeplitz(spectra[self.highest :, 1])
        self.along = incidence.kx0 * self._dx + np.diag(incidence.spacing * self.numbers)  # -i d/ds
        inverse = np.linalg.inv(self._dx + 1j * metric_y)
        self._c, self._d = (inverse + inverse.conj().T) / 2, 0.5j * (inverse - inverse.conj().T)
        self._shear, self._stiffness = self._d @ self.along, self.along @ self._c @ self.along

    def subspaces(self, medium: Medium, directions: tuple[int, ...]) -> dict[int, Subspace]:
        """The waves that go up (1) or down (-1): the invariant subspaces of M = [[DK, C], [κ²A - KCK, KD]]."""
        size, square = self.size, self.incidence.kappa_squared(medium)
        # g is about ky times f, and so tiny at grazing incidence. Dividing it by this scale balances the matrix.
        scale = max(abs(complex(self.incidence.ky(medium, 0))), self.incidence.ky0)
        matrix = np.block(
            [[self._shear, scale * self._c], [(square * self._dx - self._stiffness) / scale, self._shear.conj().T]]
        )
        triangle, vectors = schur(matrix)
        rank = np.argsort(-_upwardness(triangle, vectors, np.sign(medium.mu.real)), kind="stable")
        found = {}
        for direction in directions:
            chosen = np.zeros(2 * size, bool)
            chosen[rank[:size] if direction > 0 else rank[size:]] = True
            f, g = invariant_subspace(triangle, vectors, chosen).reshape(2, size, size)
            slope = np.linalg.solve(f.T, scale * g.T).T
            found[direction] = Subspace(slope, self._shear + self._c @ slope)
        return found


def _upwardness(triangle: ComplexArray, vectors: ComplexArray, handedness: float) -> RealArray:
    """For each eigenvalue of a Schur form, a number that is positive if its wave decays, or carries power, upward."""
    values = triangle.diagonal()
    score = values.imag / (abs(values) + 1e-300)
    is_grazing = (abs(values) < GRAZING_EIGENVALUE) & (abs(values.imag) < abs(values.real))
    if len(undamped := np.flatnonzero((abs(score) < UNDAMPED) | is_grazing)):
        waves = vectors @ eigenvectors(triangle, undamped)
        f, g = waves.reshape(2, -1, len(undamped))
        score[undamped] = handedness * UNDAMPED * (f.conj() * g).real.sum(axis=0) / (abs(waves) ** 2).sum(axis=0)
    return score
