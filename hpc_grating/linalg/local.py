"""Dense matrices on one rank, through LAPACK."""

import numpy as np
from scipy.linalg import lapack

from hpc_grating.linalg.interface import RowSource
from hpc_grating.model.arrays import ComplexArray


class LocalAlgebra:
    """Matrices are C-ordered arrays. LAPACK sees their transposes, and factors them in place."""

    def assemble(self, source: RowSource) -> list[ComplexArray]:
        """The source's matrices."""
        matrices = [np.zeros(shape, complex) for shape in source.shapes]
        for which, first, values in source.rows([range(len(matrix)) for matrix in matrices]):
            matrices[which][first : first + len(values)] = values
        return matrices

    def solve_vectors(self, matrix: ComplexArray, vectors: ComplexArray) -> ComplexArray:
        """matrix⁻¹ vectors. It destroys the matrix."""
        factors, pivots, _ = lapack.zgetrf(matrix.T, overwrite_a=True)
        return np.asarray(lapack.zgetrs(factors, pivots, vectors, trans=1)[0])
