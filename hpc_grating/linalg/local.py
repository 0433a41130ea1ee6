"""Dense matrices on one rank, through LAPACK."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from hpc_grating.linalg.interface import RowSource, Value
from hpc_grating.model.arrays import ComplexArray

# A product whose entries are all below this is taken as zero.
NEGLIGIBLE = 1e-60


class LocalAlgebra:
    """Matrices are C-ordered arrays. LAPACK sees their transposes, and factors them in place."""

    def agreed(self, value: Value) -> Value:
        """The value itself."""
        return value

    def anywhere(self, condition: bool) -> bool:
        """The condition itself."""
        return condition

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

    def solve(self, matrix: ComplexArray, sides: Sequence[ComplexArray]) -> list[ComplexArray]:
        """matrix⁻¹ times each of the `sides`. It destroys the matrix."""
        factors, pivots, _ = lapack.zgetrf(matrix.T, overwrite_a=True)
        return [lapack.zgetrs(factors, pivots, side, trans=1)[0] for side in sides]

    def add(self, *terms: ComplexArray | None) -> ComplexArray:
        """The sum, as a new matrix."""
        first, *rest = (term for term in terms if term is not None)
        total = first.copy()
        for term in rest:
            total += term
        return total

    def less_product(self, base: ComplexArray | None, left: ComplexArray, right: ComplexArray) -> ComplexArray:
        """base - left right, as a new matrix."""
        product = left @ right
        # Across an opaque slab the entries fall without end, and arithmetic on subnormal numbers is very slow.
        if abs(product[:: len(product) // 8 + 1]).max(initial=0) < NEGLIGIBLE and abs(product).max() < NEGLIGIBLE:
            product[:] = 0
        return np.subtract(0 if base is None else base, product, out=product)

    def apply(self, matrix: ComplexArray, vectors: ComplexArray) -> ComplexArray:
        """The matrix times the vectors."""
        return matrix @ vectors
