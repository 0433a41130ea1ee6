"""Scattering matrices of slices.

At every plane the fields are split into the waves u and d of a reference medium of no thickness: e = u + d and
h = u - d, so that the downward flux is |d|² - |u|². A passive slab then has a matrix of norm 1 at most, whatever its
thickness, and an order that grazes is no special case. A diagonal matrix is kept as a vector.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import linalg

from hpc_grating.model.arrays import ComplexArray, RealArray
from hpc_grating.solvers.common.scattering import NEGLIGIBLE, ScatteringMatrix, redheffer_product
from hpc_grating.solvers.compiled import compiled
from hpc_grating.solvers.modal.modes import Modes


def times(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """The product of two matrices, either of which may be a diagonal."""
    if left.ndim == 1:
        return np.asarray(left * right if right.ndim == 1 else left[:, None] * right)
    return np.asarray(left * right if right.ndim == 1 else left @ right)


def dense(matrix: ComplexArray) -> ComplexArray:
    """The matrix with all its entries."""
    return np.diag(matrix) if matrix.ndim == 1 else matrix


def stacked(lower: ScatteringMatrix, upper: ScatteringMatrix) -> ScatteringMatrix:
    """One slab on another."""
    if lower.off_top.ndim > 1 or upper.off_top.ndim > 1:
        return redheffer_product(*(ScatteringMatrix(*map(dense, slab)) for slab in (lower, upper)))[0]
    return UniformRun([lower, upper]).matrix


def repeated(slabs: Sequence[ScatteringMatrix], count: int) -> ScatteringMatrix:
    """These slabs, from the bottom up, `count` times over, by doubling."""
    cell = total = reduce(stacked, slabs)
    for bit in f"{count:b}"[1:]:
        total = stacked(total, total)
        total = stacked(total, cell) if bit == "1" else total
    return total


def waves_between(
    lower: ScatteringMatrix, upper: ScatteringMatrix, from_above: ComplexArray, from_below: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """u and d on the plane between two slabs, from the columns of the waves that enter the pair."""
    rising = times(lower.through_up, from_below)
    load = times(upper.through_down, from_above) + times(upper.off_bottom, rising)
    down = np.linalg.solve(np.eye(len(load)) - dense(times(upper.off_bottom, lower.off_top)), load)
    return rising + times(lower.off_top, down), down


def put_on(reflection: ComplexArray, slab: ScatteringMatrix) -> tuple[ComplexArray, ComplexArray]:
    """For a slab on something with u = reflection d: the reflection above the slab, and d below it from d above it."""
    loop = times(slab.off_bottom, reflection)
    if loop.ndim == 1:
        downward = slab.through_down / (1 - loop)
    else:
        loop = np.eye(len(loop)) - loop
        downward = linalg.lu_solve(linalg.lu_factor(loop, True, False), dense(slab.through_down), check_finite=False)
    returned = times(slab.through_up, times(reflection, downward))
    return (returned + (dense(slab.off_top) if returned.ndim > 1 else slab.off_top)), downward


def uniform_slab(e: ComplexArray, h: ComplexArray, q: ComplexArray, thickness: float) -> ScatteringMatrix:
    """The diagonal matrix of a uniform medium, as in `Slab.of`."""
    change = np.expm1(1j * q * thickness)
    even, odd = e * (2 + change) / (e * (2 + change) - h * change), -e * change / (h * (2 + change) - e * change)
    return ScatteringMatrix(even - odd, even + odd - 1, even + odd - 1, even - odd)


@dataclass(frozen=True, eq=False)
class Slab:
    """A patterned slice. `inverses` lead from the waves that enter it to the amplitudes of its modes."""

    modes: Modes
    thickness: float
    matrix: ScatteringMatrix
    inverses: tuple[ComplexArray, ...]

    @classmethod
    def of(cls, modes: Modes, thickness: float) -> "Slab":
        """Each mode counts from the face at which it is largest, so that no exponential grows.

        With paired modes and X = exp(i q thickness), the fields that are even about the middle have e (X + 1) and
        h (X - 1) on the top face, and the odd ones e (1 - X) and -h (1 + X). Those give r + t and r - t.
        """
        e, h, size = modes.e, modes.h, len(modes.e)
        if modes.paired:
            change = np.expm1(1j * modes.q * thickness)
            faces = (e * (2 + change), h * change), (-e * change, -h * (2 + change))
            inverses = tuple(linalg.inv(top_e - top_h, True, False) for top_e, top_h in faces)
            even, odd = (top_e @ inverse for (top_e, _), inverse in zip(faces, inverses, strict=True))
            through, off = even - odd, even + odd - np.eye(size)
            return cls(modes, thickness, ScatteringMatrix(through, off, off, through), inverses)
        bottom, top = profiles(modes.q, np.array([0.0, thickness]), thickness)
        turn = 1.0 if modes.shear is None else np.exp(1j * modes.shear * thickness)[:, None]
        inverse = linalg.inv(np.vstack([turn * (e - h) * top, (e + h) * bottom]) / 2, True, False)
        up, down = turn * (e + h) * top / 2 @ inverse, (e - h) * bottom / 2 @ inverse
        matrix = ScatteringMatrix(up[:, size:], up[:, :size], down[:, size:], down[:, :size])
        return cls(modes, thickness, matrix, (inverse,))

    def amplitudes(self, from_above: ComplexArray, from_below: ComplexArray) -> ComplexArray:
        """The amplitudes of `modes.unpaired()`, for the `profiles` that they have."""
        if not self.modes.paired:
            return np.asarray(self.inverses[0] @ np.vstack([from_above, from_below]))
        even, odd = self.inverses[0] @ (from_above + from_below), self.inverses[1] @ (from_above - from_below)
        return np.vstack([even - odd, even + odd])

    @property
    def starts(self) -> RealArray:
        """For each of `modes.unpaired()`, the height at which it is 1."""
        if self.modes.paired:
            return np.repeat([0.0, self.thickness], len(self.modes.q))
        return np.where(self.modes.q.imag < 0, self.thickness, 0.0)

    def overlaps(self) -> ComplexArray:
        """∫ conj(f_j) f_k dy over the slice, for the profiles f = exp(i q (y - start)) of all modes."""
        q = np.append(self.modes.q, -self.modes.q) if self.modes.paired else self.modes.q
        ends = np.exp(1j * q * (np.array([[0.0], [self.thickness]]) - self.starts))
        bottom, top = (np.outer(end.conj(), end) for end in ends)
        rate = 1j * (q - q.conj()[:, None]) * self.thickness
        small = abs(rate) < 1e-4
        return np.asarray(
            self.thickness
            * np.where(small, bottom * (1 + rate / 2 + rate**2 / 6), (top - bottom) / np.where(small, 1, rate))
        )


def profiles(q: ComplexArray, y: RealArray, thickness: float) -> ComplexArray:
    """exp(i q y) at these heights, counted from the face at which each mode is largest. Shape: (heights, modes)."""
    return np.asarray(np.exp(1j * q * (y[:, None] - np.where(q.imag < 0, thickness, 0.0))))


@compiled
def _stack_diagonals(slabs: ComplexArray) -> ComplexArray:
    """For diagonal slabs shaped (slabs, 4, size), the matrix of each together with all those under it."""
    out = slabs.copy()
    for i in range(1, len(slabs)):
        for j in range(slabs.shape[2]):
            up, top, bottom, down = out[i - 1, 0, j], out[i - 1, 1, j], out[i - 1, 2, j], out[i - 1, 3, j]
            if abs(up.real) + abs(up.imag) < NEGLIGIBLE:
                up = down = 0j
            loop = 1 / (1 - slabs[i, 2, j] * top)
            out[i, 0, j], out[i, 3, j] = slabs[i, 0, j] * loop * up, down * loop * slabs[i, 3, j]
            out[i, 1, j] = slabs[i, 1, j] + slabs[i, 0, j] * top * loop * slabs[i, 3, j]
            out[i, 2, j] = bottom + down * loop * slabs[i, 2, j] * up
    return out


@compiled
def _descend(
    slabs: ComplexArray, stacks: ComplexArray, from_above: ComplexArray, from_below: ComplexArray
) -> ComplexArray:
    """u and d on the planes between diagonal slabs, from the bottom up. Shape: (2, planes, size, columns)."""
    out = np.empty((2, len(slabs) - 1, slabs.shape[2], from_above.shape[1]), np.complex128)
    for j in range(slabs.shape[2]):
        for column in range(from_above.shape[1]):
            down = from_above[j, column]
            for i in range(len(slabs) - 1, 0, -1):
                rising, top = stacks[i - 1, 0, j] * from_below[j, column], stacks[i - 1, 1, j]
                down = (slabs[i, 3, j] * down + slabs[i, 2, j] * rising) / (1 - slabs[i, 2, j] * top)
                down = 0j if abs(down.real) + abs(down.imag) < NEGLIGIBLE else down
                out[0, i - 1, j, column], out[1, i - 1, j, column] = top * down + rising, down
    return out


class UniformRun:
    """Diagonal slabs on each other, which act on the rest as one and can still give the waves between them."""

    def __init__(self, slabs: Sequence[ScatteringMatrix]) -> None:
        self._slabs = np.array(slabs, dtype=complex)
        self._stacks = _stack_diagonals(self._slabs)
        self.matrix = ScatteringMatrix(*self._stacks[-1])

    def waves_between(self, from_above: ComplexArray, from_below: ComplexArray) -> ComplexArray:
        """u and d on the planes between the slabs, from the bottom up. Shape: (2, planes, size, columns)."""
        return _descend(self._slabs, self._stacks, np.ascontiguousarray(from_above), np.ascontiguousarray(from_below))
