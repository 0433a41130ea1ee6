"""The sums of Rayleigh's series for the Green's function, Goray's (3.5) and (3.6), without their factor 1/(2id)."""

import cmath
import math

import numpy as np

from hpc_grating.model.arrays import ComplexArray, RealArray
from hpc_grating.solvers.compiled import compiled

# A term that has decayed by exp(-25) = 1e-11 is far below the error of the midpoint rule.
DECAYED = 25.0


@compiled
def sum_series(
    targets: ComplexArray, sources: ComplexArray, step: float, kx: RealArray, ky: ComplexArray, tail: bool
) -> ComplexArray:
    """Σ exp(i n step X + i ky |Y|) / ky, and the same with the factors kx and ky sign(Y). Shape: (3, targets, sources).

    `kx` and `ky` hold the orders from -P - 2 to P + 2. The outer two of each side serve only the `tail`, which
    continues the series beyond P as a geometric one.
    """
    sums = np.zeros((3, len(targets), len(sources)), np.complex128)
    middle = len(kx) // 2
    terms, inverse = middle - 2, 1 / ky
    for j in range(len(targets)):
        for k in range(len(sources)):
            apart = targets[j] - sources[k]
            height = abs(apart.imag)
            value, across, upward = 0j, 0j, 0j
            for side in (1, -1):
                turn = cmath.exp(1j * side * step * apart.real)
                phase, ended = (1 + 0j if side == 1 else turn), False
                for order in range(0 if side == 1 else 1, terms + 1):
                    n = middle + side * order
                    decay, wave = ky[n].imag * height, phase
                    phase *= turn
                    if decay > DECAYED:
                        ended = side * kx[n] > 0
                        if ended:
                            break
                        continue
                    if height > 0:
                        wave *= math.exp(-decay)
                        if ky[n].real != 0:
                            wave *= complex(math.cos(ky[n].real * height), math.sin(ky[n].real * height))
                    upward += wave
                    wave *= inverse[n]
                    value += wave
                    across += wave * kx[n]
                if tail and not ended and apart != 0:
                    n = middle + side * (terms + 1)
                    wave = phase * cmath.exp(1j * ky[n] * height)
                    ratio = turn * cmath.exp(1j * (ky[n + side] - ky[n]) * height)
                    upward += wave / (1 - ratio)
                    wave, ratio = wave * inverse[n], ratio * ky[n] * inverse[n + side]
                    value += wave / (1 - ratio)
                    across += wave * kx[n] / (1 - ratio * kx[n + side] / kx[n])
            sums[0, j, k], sums[1, j, k], sums[2, j, k] = value, across, upward * np.sign(apart.imag)
    return sums


def warm_up() -> None:
    """Compile or load the kernel, so that the time of the next solve is its own."""
    sum_series(np.zeros(1, complex), np.zeros(1, complex), 1.0, np.ones(5), np.ones(5, complex), False)
