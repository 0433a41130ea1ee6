"""Dense matrices spread over the ranks of a communicator, through PETSc and ScaLAPACK.

Each rank makes its own block of rows. For a factorisation, the rows pass in small batches into ScaLAPACK's
block-cyclic layout, so a rank never holds much more than its share. Every method is collective.

ScaLAPACK's wrapper needs the same number of rows on every rank, and hangs or fails otherwise. So all sizes are padded
to a multiple of the ranks: with zeros, and with ones on the diagonal of a matrix that is about to be inverted.
"""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from hpc_grating.linalg.interface import Rows, RowSource, Value
from hpc_grating.linalg.petsc import call_unlocked, options_in_force, petsc
from hpc_grating.linalg.process_grid import BLOCK, grid_shape, indexable, kept_by_each, too_many_entries
from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.model.errors import InputError

# Entries that a rank sends at once: few enough to stay in the processor's cache on the way.
ENTRIES_PER_EXCHANGE = 1 << 18
# Columns that are stored at once. PETSc writes row by row, and each column lies on a memory page of its own.
TILE = 48
# GMRES without restarts suits equations of the second kind, and its result does not depend on the ranks.
DEFAULT_OPTIONS = {
    "ksp_type": "gmres",
    "pc_type": "none",
    "ksp_rtol": "1e-11",
    "ksp_max_it": "4000",
    "ksp_gmres_restart": "1000",
    "ksp_gmres_cgs_refinement_type": "refine_always",
    "mat_scalapack_block_sizes": str(BLOCK),
}
# PETSc's MAT_INITIAL_MATRIX, which asks for a result in a new matrix.
NEW_MATRIX = 0
# PETSc's DIFFERENT_NONZERO_PATTERN, which promises nothing about the zeros of two matrices.
ANY_PATTERN = 0
# Room for PETSc's MatFactorInfo, whose dozen numbers are all zero by default.
FACTOR_INFO = ctypes.c_double * 32


@dataclass(frozen=True, eq=False)
class Spread:
    """A PETSc matrix, "dense" in block rows or "scalapack", and its size without the padding."""

    mat: Any
    shape: tuple[int, int]


@cache
def _anchor_key() -> int:
    from mpi4py import MPI

    return int(MPI.Comm.Create_keyval())


def _letter(batch: Rows, rows: IntArray, columns: IntArray) -> tuple[int, IntArray, ComplexArray] | tuple[()]:
    """The part of a batch for the rank that keeps these rows and columns. It is empty if there is none."""
    low, high = np.searchsorted(rows, np.array([batch.first, batch.first + len(batch.values)], rows.dtype))
    if low == high:
        return ()
    wanted = batch.values if high - low == len(batch.values) else batch.values[rows[low:high] - batch.first]
    return batch.matrix, rows[low:high], wanted.take(columns, axis=1)


class DistributedAlgebra:
    """With `krylov`, vectors are solved for by PETSc's KSP. The elimination of layers is always direct."""

    def __init__(self, comm: Any, *, krylov: bool) -> None:
        self._petsc, self.comm, self._krylov = petsc(), comm, krylov
        # PETSc makes a new process grid whenever a communicator has no matrix left, and never frees the old one.
        if comm.Get_attr(_anchor_key()) is None:
            # PETSc's own grid is a single row, unless the root of the ranks, rounded down, divides them.
            with options_in_force("", {"mat_scalapack_grid_height": str(grid_shape(comm.size)[0])}):
                comm.Set_attr(_anchor_key(), self._create((1, 1), "scalapack").mat)

    def agreed(self, value: Value) -> Value:
        """The first rank's value."""
        return self.comm.bcast(value)

    def anywhere(self, condition: bool) -> bool:
        """Whether the condition holds on any rank."""
        return any(self.comm.allgather(condition))

    def _share(self, size: int) -> int:
        return -(-size // self.comm.size)

    def _layout(self, size: int) -> tuple[int, int]:
        return self._share(size), self._share(size) * self.comm.size

    def block(self, size: int, rank: int) -> range:
        """The rows of so many that a rank makes."""
        return range(size)[rank * self._share(size) :][: self._share(size)]

    def own(self, size: int) -> range:
        """The rows of so many that this rank makes."""
        return self.block(size, self.comm.rank)

    def _tidy(self) -> None:
        """Free the matrices that all ranks have dropped. PETSc leaves that to a collective call."""
        self._petsc.garbage_cleanup(self.comm)

    def _create(self, shape: tuple[int, int], kind: str) -> Spread:
        if not indexable(shape, self.comm.size):
            raise InputError("solver.ranks_per_solve", too_many_entries(shape, self.comm.size))
        mat = self._petsc.Mat().create(self.comm)
        mat.setSizes(tuple(map(self._layout, shape)))
        mat.setType(kind)
        mat.setUp()
        mat.assemble()
        return Spread(mat, shape)

    def _as(self, matrix: Spread, kind: str) -> Any:
        return matrix.mat if matrix.mat.getType().endswith(kind) else matrix.mat.convert(kind, self._petsc.Mat())

    def _batches(self, source: RowSource) -> Iterator[Rows]:
        for which, first, values in source.rows([self.own(rows) for rows, _ in source.shapes]):
            step = max(1, ENTRIES_PER_EXCHANGE // values.shape[1])
            for start in range(0, len(values), step):
                yield Rows(which, first + start, values[start : start + step])

    def assemble(self, source: RowSource) -> list[Spread]:
        """The source's matrices. What fails on one rank is raised on all."""
        if any(shapes != source.shapes for shapes in self.comm.allgather(source.shapes)):
            raise ArithmeticError("the ranks of a solve made different meshes; put them on processors of one kind")
        self._tidy()
        matrices = [self._create(shape, "dense" if self._krylov else "scalapack") for shape in source.shapes]
        holders = [] if self._krylov else [self._holders(matrix) for matrix in matrices]
        batches = self._batches(source)
        while True:
            letters: list[Any] = [None] * self.comm.size
            try:
                batch = next(batches, None)
                if batch is not None and self._krylov:
                    mat, (height, width) = matrices[batch.matrix].mat, batch.values.shape
                    mat.getDenseArray()[batch.first - mat.getOwnershipRange()[0] :][:height, :width] = batch.values
                    letters = [()] * self.comm.size
                elif batch is not None:
                    letters = [_letter(batch, *holder) for holder in holders[batch.matrix]]
            except Exception as error:
                letters = [f"rank {self.comm.rank} of the solve: {type(error).__name__}: {error}"] * self.comm.size
            received = [letter for letter in self._exchange(letters) if letter is not None]
            if not received:
                break
            for letter in filter(None, received):
                if isinstance(letter, str):
                    raise RuntimeError(letter)
                which, rows, values = letter
                columns = holders[which][self.comm.rank][1]
                for tile in (slice(start, start + TILE) for start in range(0, len(columns), TILE)):
                    matrices[which].mat.setValues(rows, columns[tile], values[:, tile])
        for matrix in matrices:
            matrix.mat.assemble()
        return matrices

    def _exchange(self, letters: list[Any]) -> list[Any]:
        """The letter from each rank, given one for each. The rank's own stays here, which saves copying it."""
        rank = self.comm.rank
        received = list(self.comm.alltoall([*letters[:rank], None, *letters[rank + 1 :]]))
        received[rank] = letters[rank]
        return received

    def _holders(self, matrix: Spread) -> list[tuple[IntArray, IntArray]]:
        """The rows and columns that ScaLAPACK keeps on each rank. Sending them there is faster than PETSc's stash."""
        sets = zip(matrix.mat.getOwnershipIS(), matrix.shape, strict=True)
        rows, columns = (kept_by_each(self.comm, kept.getIndices(), size) for kept, size in sets)
        return list(zip(rows, columns, strict=True))

    def own_rows(self, matrix: Spread) -> ComplexArray:
        """This rank's block of rows. It destroys the matrix."""
        dense = self._as(matrix, "dense")
        if dense is not matrix.mat:
            matrix.mat.destroy()
        rows = np.array(dense.getDenseArray()[: len(self.own(matrix.shape[0])), : matrix.shape[1]], order="C")
        dense.destroy()
        return rows

    def regular(self, matrix: Spread, kind: str) -> Any:
        """The matrix with ones on the diagonal of its padding."""
        mat = self._as(matrix, kind)
        mat.setOption(self._petsc.Mat.Option.NO_OFF_PROC_ENTRIES, False)  # a conversion leaves it set
        if self.comm.rank == 0:
            for row in range(matrix.shape[0], mat.getSize()[0]):
                mat.setValue(row, row, 1.0)
        mat.assemble()
        return mat

    def _factored(self, matrix: Spread) -> Any:
        mat = self.regular(matrix, "scalapack")
        order = self._petsc.IS().createStride(0, comm=self._petsc.COMM_SELF)
        call_unlocked("MatLUFactor", mat, order, order, FACTOR_INFO())
        return mat

    def _map(self, action: Any, vectors: ComplexArray, rows: int) -> ComplexArray:
        """Call action(x, y) on PETSc vectors for each column, and gather the results on every rank."""
        x, y = (self._petsc.Vec().createMPI(self._layout(size), comm=self.comm) for size in (len(vectors), rows))
        own, out = self.own(len(vectors)), np.empty((vectors.shape[1], y.getSize()), complex)
        for column, result in zip(vectors.T, out, strict=True):
            x.array[:] = np.pad(column[own.start : own.stop], (0, x.getLocalSize() - len(own)))
            action(x, y)
            self.comm.Allgather(y.array_r, result)
        x.destroy()
        y.destroy()
        return out.T[:rows]

    def solve_vectors(self, matrix: Spread, vectors: ComplexArray) -> ComplexArray:
        """matrix⁻¹ vectors. It destroys the matrix."""
        if self._krylov:
            ksp = self._petsc.KSP().create(self.comm)
            ksp.setOperators(self.regular(matrix, "dense"))
            ksp.setFromOptions()

            def solve(load: Any, solution: Any) -> None:
                ksp.solve(load, solution)
                if ksp.getConvergedReason() < 0:
                    raise ArithmeticError(
                        f"PETSc's {ksp.getType()} did not converge in {ksp.getIterationNumber()} iterations;"
                        ' use solver.linear_solver = "direct", or other solver.petsc_options'
                    )

        solution = self._map(solve if self._krylov else self._factored(matrix).solve, vectors, len(vectors))
        matrix.mat.destroy()
        return solution

    def solve(self, matrix: Spread, sides: Sequence[Spread]) -> list[Spread]:
        """matrix⁻¹ times each of the `sides`. It destroys the matrix."""
        self._tidy()
        factors, solutions = self._factored(matrix), [self._create(side.shape, "scalapack") for side in sides]
        for side, solution in zip(sides, solutions, strict=True):
            call_unlocked("MatMatSolve", factors, self._as(side, "scalapack"), solution.mat)
        factors.destroy()
        return solutions

    def add(self, *terms: Spread | None) -> Spread:
        """The sum, as a new matrix."""
        self._tidy()
        present = [term for term in terms if term is not None]
        total = self._create(present[0].shape, "scalapack")
        for term in present:
            total.mat.axpy(1.0, self._as(term, "scalapack"))
        return total

    def less_product(self, base: Spread | None, left: Spread, right: Spread) -> Spread:
        """base - left right, as a new matrix."""
        self._tidy()
        factors, product = [self._as(each, "scalapack") for each in (left, right)], ctypes.c_void_p()
        call_unlocked("MatMatMult", *factors, NEW_MATRIX, ctypes.c_double(1.0), ctypes.byref(product))
        # A product refers to its factors, and would keep a whole chain of them alive. A copy does not.
        total = self._create((left.shape[0], right.shape[1]), "scalapack")
        call_unlocked("MatCopy", product, total.mat, ANY_PATTERN)
        call_unlocked("MatDestroy", ctypes.byref(product))
        total.mat.scale(-1.0)
        if base is not None:
            total.mat.axpy(1.0, self._as(base, "scalapack"))
        return total

    def apply(self, matrix: Spread, vectors: ComplexArray) -> ComplexArray:
        """The matrix times the vectors."""
        return self._map(matrix.mat.mult, vectors, matrix.shape[0])


@contextmanager
def distributed_algebra(comm: Any, options: str, *, krylov: bool) -> Iterator[DistributedAlgebra]:
    """The algebra of a communicator, or with None of this rank alone, under PETSc's `options`."""
    module = petsc()
    if comm is None:
        from mpi4py import MPI

        comm = MPI.COMM_SELF
    with options_in_force(options, DEFAULT_OPTIONS):
        yield DistributedAlgebra(comm, krylov=krylov)
    module.garbage_cleanup(comm)


def check_options(options: str, key: str) -> None:
    """Refuse a PETSc that is missing, which the job's `key` needs, and options that PETSc rejects."""
    module = petsc(key)
    with options_in_force(options, DEFAULT_OPTIONS):
        try:
            module.KSP().create(module.COMM_SELF).setFromOptions()
        except module.Error as error:
            reason = str(error).strip().splitlines()[-1].removeprefix("[0]").strip()
            raise InputError("solver.petsc_options", f"PETSc rejects them: {reason}") from None
