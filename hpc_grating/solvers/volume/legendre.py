"""The polynomials φ_l(t) = √(2l + 1) P_l(2t - 1), orthonormal on [0, 1], and their integrals with waves."""

import cmath
import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from hpc_grating.model.arrays import ComplexArray, RealArray
from hpc_grating.solvers.compiled import compiled, inner

# Below this |z|, the spherical Bessel functions come from their continued fraction, and above it by rising recurrence.
RISING_FROM = 50.0


@cache
def gauss(count: int) -> tuple[RealArray, RealArray]:
    """The nodes and weights of Gauss's rule on [0, 1]."""
    t, weights = legendre.leggauss(count)
    return (t + 1) / 2, weights / 2


def polynomials(t: RealArray, count: int) -> RealArray:
    """φ_0 to φ_(count - 1). Shape: (*t.shape, count)."""
    return np.asarray(legendre.legvander(2 * t - 1, count - 1) * np.sqrt(2 * np.arange(count) + 1))


def nodes_from_moments(count: int) -> RealArray:
    """The matrix from a function's first moments against the plain P_k to its polynomial's values at Gauss's nodes."""
    return np.asarray(polynomials(gauss(count)[0], count) * np.sqrt(2 * np.arange(count) + 1))


@inner
def plain_legendre(t: float, out: RealArray) -> None:
    """The plain Legendre polynomials at 2t - 1."""
    x = 2 * t - 1
    out[0], out[1] = 1.0, x
    for k in range(2, len(out)):
        out[k] = ((2 * k - 1) * x * out[k - 1] - (k - 1) * out[k - 2]) / k


@cache
def lag_overlaps(count: int) -> RealArray:
    """The coefficients in φ_k(t) of ∫ φ_l(t' + t) φ_m(t') dt', over 0 < t' < 1 - t. Shape: (l, m, k < 2 count)."""
    (t, w), (u, v) = gauss(2 * count), gauss(count)
    lower = np.outer(1 - t, u)
    overlaps = np.einsum("tul,tum,u->tlm", polynomials(lower + t[:, None], count), polynomials(lower, count), v)
    return np.ascontiguousarray(np.einsum("tlm,t,tk->lmk", overlaps, w * (1 - t), polynomials(t, 2 * count)))


@inner
def _wave_moments(phase: complex, out: ComplexArray) -> None:
    """∫ φ_k(t) exp(i phase t) dt = √(2k + 1) i^k exp(iz) j_k(z), with z = phase / 2 and Im z ≥ 0."""
    z, count = phase / 2, len(out)
    size, inverse, wave = abs(z), 1 / z, cmath.exp(1j * phase)
    zeroth = (wave - 1) * inverse / 2j if size > 1e-3 else cmath.exp(1j * z) * (1 - z * z / 6)
    first = zeroth * inverse - (wave + 1) * inverse / 2
    if size > RISING_FROM:
        out[0], out[1] = zeroth, first
        for k in range(2, count):
            out[k] = (2 * k - 1) * inverse * out[k - 1] - out[k - 2]
    else:
        ratio = 0j  # j_k / j_(k - 1)
        for k in range(max(count, int(1.2 * size)) + 6 + int(2 * math.sqrt(size)), 0, -1):
            divisor = (2 * k + 1) - z * ratio
            ratio = z * divisor.conjugate() * (1 / (divisor.real**2 + divisor.imag**2 + 1e-300))
            if k < count:
                out[k] = ratio
        # Near a zero of j_0, the series is scaled by j_1.
        out[0], out[1] = zeroth, first if size > 1 and abs(first) > abs(zeroth) else zeroth * out[1]
        for k in range(2, count):
            out[k] *= out[k - 1]
    turn = 1 + 0j
    for k in range(count):
        out[k] *= turn * math.sqrt(2 * k + 1)
        turn *= 1j


@compiled
def wave_moments(phases: ComplexArray, count: int) -> ComplexArray:
    """∫ φ_l(t) exp(i phase t) dt, for phases shaped (slabs, orders). Shape: (slabs, orders, l < count)."""
    moments = np.empty((phases.shape[0], phases.shape[1], count), np.complex128)
    for slab in range(phases.shape[0]):
        for order in range(phases.shape[1]):
            _wave_moments(phases[slab, order], moments[slab, order])
    return moments


@compiled
def wave_integrals(phases: ComplexArray, overlaps: RealArray) -> tuple[ComplexArray, ComplexArray]:
    """For waves exp(i phase t), shaped (slabs, orders): their moments, and the kernel between two polynomials.

    The kernel is K_lm = ∫∫ φ_l(t) exp(i phase (t - t')) φ_m(t') over t > t'. Since K_ml = (-1)^(l + m) K_lm, only
    m ≤ l is kept, row by row. Shapes: (slabs, l, orders) and (slabs, pairs, orders).
    """
    (slabs, orders), count = phases.shape, len(overlaps)
    moments = np.empty((slabs, count, orders), np.complex128)
    kernel = np.empty((slabs, count * (count + 1) // 2, orders), np.complex128)
    work = np.empty(2 * count, np.complex128)
    for slab in range(slabs):
        for order in range(orders):
            _wave_moments(phases[slab, order], work)
            pair = 0
            for row in range(count):
                moments[slab, row, order] = work[row]
                for column in range(row + 1):
                    real = imag = 0.0
                    for k in range(row + column + 2):
                        real += overlaps[row, column, k] * work[k].real
                        imag += overlaps[row, column, k] * work[k].imag
                    kernel[slab, pair, order] = complex(real, imag)
                    pair += 1
    return moments, kernel
