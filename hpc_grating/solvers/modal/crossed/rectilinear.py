"""Walls that all run along two directions: products of the functions of two `Axis`, with Li's rules.

Each component takes the inverse rule across the walls that it crosses, and Laurent's along them (Li, J. Opt. Soc. Am.
A 14, 1997). Tensors and oblique walls take the rule for crossed anisotropic gratings (Li, J. Opt. A 5, 2003).
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpc_grating.linalg.block_rows import inverted
from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.solvers.modal.axis import Axis
from hpc_grating.solvers.modal.basis import Basis
from hpc_grating.solvers.modal.crossed.curved import CurvedPatterns
from hpc_grating.solvers.modal.crossed.patterns import CrossedPatterns, real_if_close
from hpc_grating.solvers.modal.crossed.plan import Plan
from hpc_grating.solvers.modal.lamellar import factorised
from hpc_grating.solvers.modal.modes import Blocks, X, Y, Z


class Grid(NamedTuple):
    """Two `axes` along the unit vectors `directions`. Strips i and j cross on the tile `tiles[i, j]`.

    Function k of the basis is the product of the functions `places[k]` of the two axes.
    """

    axes: Sequence[Axis]
    directions: ComplexArray
    tiles: IntArray
    places: IntArray


def coordinates(points: ComplexArray, directions: ComplexArray) -> RealArray:
    """The (u, v) of points u directions[0] + v directions[1]. Shape: (2, points)."""
    return np.linalg.solve([directions.real, directions.imag], [points.real, points.imag])


def _exchanged(blocks: Blocks, sign: int) -> Blocks:
    """With the sign -1, from the matrices that give D from E to those with Ez and Dz exchanged. With +1, back."""
    pivot = inverted(blocks[Z, Z])
    row = {j: pivot @ blocks[Z, j] for j in (X, Y) if (Z, j) in blocks}
    out = {place: block for place, block in blocks.items() if Z not in place}
    out |= {(Z, Z): pivot} | {(Z, j): block for j, block in row.items()}
    for i in (X, Y):
        if (i, Z) in blocks:
            out[i, Z] = blocks[i, Z] @ pivot
            out |= {(i, j): out.get((i, j), 0) + sign * blocks[i, Z] @ block for j, block in row.items()}
    return out


class RectilinearPatterns(CrossedPatterns):
    """The patterns on a `Grid`."""

    def __init__(self, basis: Basis, plan: Plan, grid: Grid) -> None:
        super().__init__(basis, plan)
        self.grid = grid

    @cached_property
    def _strips(self) -> list[list[ComplexArray]]:
        """For each axis, the matrix of each strip's indicator."""
        return [[axis.matrix(row) for row in np.eye(len(axis.shares))] for axis in self.grid.axes]

    def _on_each_rank(self) -> AbstractContextManager[None]:
        """The context of work on one axis, which ranks that share a solve each do alone."""
        return nullcontext()

    def _products(self, firsts: Sequence[ComplexArray], seconds: Sequence[ComplexArray]) -> ComplexArray:
        """The sum of the Kronecker products of matrices on the two axes, on the functions of the basis."""
        m, n = (np.ix_(places, places) for places in self.grid.places.T)
        pairs = zip(firsts, seconds, strict=True)
        return np.asarray(sum(real_if_close(first)[m] * real_if_close(second)[n] for first, second in pairs))

    def matrix(self, values: ComplexArray) -> ComplexArray:
        """The matrix of the product with a function that has one value on each tile."""
        return self._products([self.grid.axes[0].matrix(row) for row in values[self.grid.tiles].T], self._strips[1])

    def _of_diagonal(self, tensors: ComplexArray) -> Blocks:
        (first, second), cells = self.grid.axes, tensors[self.grid.tiles]
        with self._on_each_rank():
            across_first = [np.linalg.inv(first.matrix(1 / row)) for row in cells[:, :, X, X].T]
            across_second = [np.linalg.inv(second.matrix(1 / row)) for row in cells[:, :, Z, Z]]
        return {
            (X, X): self._products(across_first, self._strips[1]),
            (Y, Y): self.matrix(tensors[:, Y, Y]),
            (Z, Z): self._products(self._strips[0], across_second),
        }

    def _of_any(self, tensors: ComplexArray) -> Blocks:
        """The rule of one period along the first axis within each strip of the second, and then along the second."""
        with self._on_each_rank():
            rows = [_exchanged(factorised(self.grid.axes[0], tensors[row]), -1) for row in self.grid.tiles.T]
        zero, places = 0 * rows[0][Z, Z], sorted({place for row in rows for place in row})
        return _exchanged({p: self._products([row.get(p, zero) for row in rows], self._strips[1]) for p in places}, 1)

    def _factorised(self, tensors: ComplexArray) -> Blocks:
        """The rules hold for the contravariant components, A⁻¹ ε A⁻ᵀ, where the columns of A are the axes."""
        first, second = self.grid.directions
        frame = np.array([[first.real, 0, second.real], [0, 1, 0], [first.imag, 0, second.imag]])
        own = np.linalg.inv(frame) @ tensors @ np.linalg.inv(frame).T
        own[abs(own) < 1e-15 * abs(own).max(axis=(1, 2), keepdims=True)] = 0
        blocks: Blocks = {}
        for (k, m), block in (self._of_any if (own * (1 - np.eye(3))).any() else self._of_diagonal)(own).items():
            for i, j in np.argwhere(np.outer(frame[:, k], frame[:, m])).tolist():
                blocks[i, j] = blocks.get((i, j), 0) + frame[i, k] * frame[j, m] * block
        return blocks

    def _fringes(self, medium: ModulatedMedium) -> ComplexArray:
        first = self.grid.axes[0]
        eps = medium.eps_at(self.fringe_phase(medium, first.sample_points * self.grid.directions[0]))
        return self._products([first.smooth_matrix(eps)], [sum(self._strips[1][1:], self._strips[1][0])])

    def functions_at(self, points: ComplexArray) -> ComplexArray:
        """The products of the axes' functions at points x + iz."""
        along = zip(self.grid.axes, coordinates(points, self.grid.directions), self.grid.places.T, strict=True)
        first, second = (axis.functions_at(u)[0][:, places] for axis, u, places in along)
        return np.asarray(first * second)

    def at_points(
        self, tensors: ComplexArray, field: ComplexArray, induced: ComplexArray, points: ComplexArray, tiles: IntArray
    ) -> ComplexArray:
        """The component across the nearest walls comes from D, as beside any other walls."""
        return CurvedPatterns(self.basis, self.plan).at_points(tensors, field, induced, points, tiles)
