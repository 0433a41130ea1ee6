"""What a solver needs of dense matrices, wherever their rows are kept."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from hpc_grating.model.arrays import ComplexArray

Value = TypeVar("Value")
Matrix = Any  # each algebra has its own kind


class Rows(NamedTuple):
    """Consecutive rows of one of several matrices."""

    matrix: int
    first: int
    values: ComplexArray

    def within(self, wanted: range) -> Iterator["Rows"]:
        """The part of these rows that is wanted, if there is any."""
        first, stop = max(self.first, wanted.start), min(self.first + len(self.values), wanted.stop)
        if first < stop:
            yield Rows(self.matrix, first, self.values[first - self.first : stop - self.first])


class RowSource(Protocol):
    """Matrices that are cheapest to make together, and whose rows can be made apart."""

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """The size of each matrix."""

    def rows(self, wanted: Sequence[range]) -> Iterator[Rows]:
        """Batches that hold the wanted rows of each matrix. A row that is left out is zero."""


class Algebra(Protocol):
    """Dense complex matrices. Vectors are plain arrays, shaped (rows, columns), that every rank holds whole."""

    def agreed(self, value: Value) -> Value:
        """One value for all ranks, on which they can decide alike even if their rounding differs."""

    def anywhere(self, condition: bool) -> bool:
        """Whether the condition holds on any rank."""

    def assemble(self, source: RowSource) -> list[Matrix]:
        """The source's matrices."""

    def solve_vectors(self, matrix: Matrix, vectors: ComplexArray) -> ComplexArray:
        """matrix⁻¹ vectors. It may destroy the matrix."""

    def solve(self, matrix: Matrix, sides: Sequence[Matrix]) -> list[Matrix]:
        """matrix⁻¹ times each of the `sides`, from one factorisation. It may destroy the matrix."""

    def add(self, *terms: Matrix | None) -> Matrix:
        """The sum, as a new matrix. None is zero, and the first term is not None."""

    def less_product(self, base: Matrix | None, left: Matrix, right: Matrix) -> Matrix:
        """base - left right, as a new matrix. None is zero."""

    def apply(self, matrix: Matrix, vectors: ComplexArray) -> ComplexArray:
        """The matrix times the vectors."""
