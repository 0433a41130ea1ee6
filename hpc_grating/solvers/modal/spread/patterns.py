"""The patterns of a crossed cell, with each rank making its own rows from the tables of Fourier coefficients.

The rules of factorisation are those of one rank. Only the making of a matrix differs.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from scipy import sparse

from hpc_grating.linalg.block_rows import BlockRows
from hpc_grating.linalg.distributed import DistributedAlgebra
from hpc_grating.linalg.together import failing_together
from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.model.materials.media import Filling
from hpc_grating.solvers.modal.basis import Sector
from hpc_grating.solvers.modal.crossed.curved import CurvedPatterns
from hpc_grating.solvers.modal.crossed.patterns import CrossedPatterns, Tiling, real_if_close
from hpc_grating.solvers.modal.crossed.rectilinear import RectilinearPatterns
from hpc_grating.solvers.modal.modes import Blocks
from hpc_grating.solvers.modal.slices import Slice
from hpc_grating.solvers.modal.spread.doubling import Equations
from hpc_grating.solvers.modal.spread.equations import equations_of


class SpreadPatterns(CrossedPatterns):
    """Patterns whose blocks are `BlockRows`, or sparse if a tensor is uniform. None is kept, to save memory."""

    algebra: DistributedAlgebra

    def _blocks(self, tensors: ComplexArray) -> Blocks:
        if (tensors != tensors[0]).any():
            return self._factorised(tensors)
        unit, tensor = sparse.csr_array(sparse.identity(self.basis.size)), real_if_close(tensors[0])
        return {(i, j): tensor[i, j] * unit for i, j in np.argwhere(tensor).tolist()}

    def pattern(self, fillings: tuple[Filling, ...]) -> Tiling:
        """That of a slice whose tiles have these media."""
        return self._tiling(fillings)

    def equations(self, part: Slice, sector: Sector) -> Equations:
        """Maxwell's equations of a slice."""
        tiling = self.pattern(tuple(region.filling for region in part.regions))
        return equations_of(self.algebra, sector, tiling.constitutive, tiling.slope)


class _Curved(SpreadPatterns, CurvedPatterns):
    def _toeplitz(self, table: ComplexArray) -> Any:
        places, values = self.basis.orders @ [table.shape[1], 1], real_if_close(table).ravel()
        shape = self.basis.size, self.basis.size
        return BlockRows.of(self.algebra, shape, lambda rows: values[places[rows, None] - places + table.size // 2])


class _Rectilinear(SpreadPatterns, RectilinearPatterns):
    def _on_each_rank(self) -> AbstractContextManager[None]:
        return failing_together(self.algebra)

    def _products(self, firsts: Sequence[ComplexArray], seconds: Sequence[ComplexArray]) -> Any:
        m, n = self.grid.places.T
        pairs = list(zip(map(real_if_close, firsts), map(real_if_close, seconds), strict=True))

        def rows_at(rows: IntArray) -> ComplexArray:
            return np.asarray(sum(first[np.ix_(m[rows], m)] * second[np.ix_(n[rows], n)] for first, second in pairs))

        return BlockRows.of(self.algebra, (self.basis.size, self.basis.size), rows_at)


def spread_patterns(patterns: CrossedPatterns, algebra: DistributedAlgebra) -> SpreadPatterns:
    """The same patterns on the ranks of an algebra."""
    spread: SpreadPatterns
    if isinstance(patterns, RectilinearPatterns):
        spread = _Rectilinear(patterns.basis, patterns.plan, patterns.grid)
    else:
        assert isinstance(patterns, CurvedPatterns)
        spread = _Curved(patterns.basis, patterns.plan)
    spread.algebra = algebra
    return spread
