"""Run under mpiexec: solves on all ranks together, against the same ones on each rank alone."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from mpi4py import MPI

import hpc_grating as hg
from benchmarks.structures import difference
from hpc_grating.linalg.block_rows import BlockRows
from hpc_grating.linalg.distributed import distributed_algebra
from hpc_grating.linalg.interface import Rows
from hpc_grating.linalg.process_grid import grid_shape
from hpc_grating.model.problem import pose
from hpc_grating.solvers import solve_problem
from hpc_grating.solvers.control.driver import refine
from hpc_grating.solvers.modal.levels import LamellarLevels
from hpc_grating.solvers.options import Options

COMM = MPI.COMM_WORLD
METAL, GLASS = hg.Medium(-20 + 3j), hg.Medium(2.25)
PAIR = [hg.Layer(hg.Medium(4 + 0.1j), 70), hg.Layer(GLASS, 90)]
RODS = [hg.Rod(hg.Ellipse(200, 100), (0, 400), hg.PEC), hg.Rod(hg.Ellipse(100, 150), (400, 400), METAL)]
PROBLEMS = {
    "corners": (hg.Grating(period=900, profile=hg.Blazed(25, 60), substrate=METAL), hg.Wave(600, 15)),
    "anomaly": (hg.Grating(period=1000, profile=hg.Sine(300), substrate=GLASS), hg.Wave(500, 30)),
    "stack": (
        hg.Grating(period=700, profile=hg.Sine(99), substrate=hg.PEC, layers=[hg.Repeat(14, PAIR)]),
        hg.Wave(600, 9, 30),
    ),
    "junctions": (
        hg.Grating(period=700, substrate=GLASS, layers=[*PAIR, hg.Etch(120, keep=hg.Line(300))]),
        hg.Wave(900, 20),
    ),
    "rods": (
        hg.Grating(period=800, profile=hg.Sine(90), substrate=GLASS, layers=PAIR[:1], rods=RODS),
        hg.Wave(600, 20),
    ),
}

# By default NumPy takes NaN on both sides for agreement.
assert_close = partial(np.testing.assert_allclose, equal_nan=False)


class Source:
    """A random matrix whose size no rank count divides. It notes the rows that are asked for."""

    def __init__(self, size, fail_on=None):
        self.shapes, self.asked, self.fail_on = [(size, size)], None, fail_on
        self.matrix = np.random.default_rng(size).normal(size=(size, 2 * size)).view(complex) + 3 * size**0.5 * np.eye(
            size
        )

    def rows(self, wanted):
        (self.asked,) = wanted
        if COMM.rank == self.fail_on:
            raise MemoryError("no room")
        yield from Rows(0, 0, self.matrix).within(self.asked)


def check_algebra(krylov):
    for size in (301, 5, 1):
        with distributed_algebra(COMM, "-mat_scalapack_block_sizes 7", krylov=krylov) as algebra:
            source, load = Source(size), np.arange(2 * size).reshape(size, 2) + 1j
            solution = algebra.solve_vectors(algebra.assemble(source)[0], load)
        assert_close(source.matrix @ solution, load, atol=1e-7)
        assert len(source.asked) <= -(-size // COMM.size)
        assert COMM.allreduce(len(source.asked)) == size


def check_block_rows(krylov):
    """With so few rows, the last rank may have none."""
    for size in (4, 101):
        matrix, load = Source(size).matrix, np.arange(2.0 * size).reshape(size, 2)
        with distributed_algebra(COMM, "-mat_scalapack_block_sizes 7", krylov=krylov) as algebra:
            spread, real = (BlockRows.of(algebra, m.shape, m.__getitem__) for m in (matrix, matrix.real))
            found = (spread.T @ real.inverse()).plus_diagonal(2j) @ load
        assert_close(found, matrix.T @ np.linalg.solve(matrix.real, load) + 2j * load, atol=1e-9)


def check_grid():
    """The grid is the squarest one, unless the user asks for another."""
    for options, height in (("", grid_shape(COMM.size)[0]), (f"-mat_scalapack_grid_height {COMM.size}", COMM.size)):
        with distributed_algebra(COMM.Dup(), options, krylov=False) as algebra:
            source, load = Source(200), np.ones((200, 1), complex)
            (matrix,) = algebra.assemble(source)
            assert len(set(COMM.allgather(matrix.mat.getOwnershipIS()[0].getIndices()[0]))) == height
            assert_close(source.matrix @ algebra.solve_vectors(matrix, load), load, atol=1e-9)


def check_refusal_of_too_many_entries():
    with distributed_algebra(COMM, "", krylov=False) as algebra:
        huge = BlockRows(algebra, 100_000, np.broadcast_to(0j, (len(algebra.own(100_000)), 100_000)))
        with pytest.raises(hg.InputError, match="at least 5 ranks"):
            huge.solve(huge)


def check_failure():
    try:
        with distributed_algebra(COMM, "", krylov=False) as algebra:
            algebra.assemble(Source(20, fail_on=COMM.size - 1))
    except RuntimeError as error:
        assert "no room" in str(error)
    else:
        raise AssertionError("one rank's failure did not reach this one")


def check_a_matrix_that_is_singular_on_one_rank():
    """All ranks pass over that level together, and so meet in the next collective call."""
    problem, options = pose(*PROBLEMS["junctions"]), Options(method="modal", tolerance=1e-3)

    class Unlucky(LamellarLevels):
        def solve(self, level, coarser):
            if level == self.sequence()[1] and COMM.rank == COMM.size - 1:
                raise np.linalg.LinAlgError("singular")
            return super().solve(level, coarser)

    with distributed_algebra(COMM, "", krylov=False) as algebra:
        found = refine(Unlucky(problem, options, algebra)).solution(problem, "modal")
    assert found.converged
    assert len(set(COMM.allgather((found.unknowns, found.error)))) == 1
    assert difference(found, solve_problem(problem, options)) < 2e-3


def check_solves(solver, tolerance):
    for name, (grating, wave) in PROBLEMS.items():
        problem, options = pose(grating, wave), Options(method="panel", tolerance=1e-3)
        alone = solve_problem(problem, options)
        together = solve_problem(problem, replace(options, ranks=COMM.size, linear_solver=solver), COMM)
        assert (together.unknowns, together.converged) == (alone.unknowns, True), name
        for part in ("reflected", "transmitted"):
            assert_close(getattr(together, part).jones, getattr(alone, part).jones, atol=tolerance, err_msg=name)
        assert_close(together.absorber_forms, alone.absorber_forms, atol=tolerance, err_msg=name)
        assert_close(together.error, alone.error, atol=tolerance, err_msg=name)


if __name__ == "__main__":
    check_algebra(krylov=sys.argv[1] == "krylov")
    check_block_rows(krylov=sys.argv[1] == "krylov")
    check_grid()
    check_refusal_of_too_many_entries()
    check_failure()
    check_a_matrix_that_is_singular_on_one_rank()
    check_solves(sys.argv[1], 1e-8 if sys.argv[1] == "krylov" else 1e-11)
    print("agreed")
