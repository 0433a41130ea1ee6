"""The choice of a solver for a problem."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from hpc_grating.linalg.distributed import check_options, distributed_algebra
from hpc_grating.linalg.interface import Algebra
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.linalg.petsc import parse_options
from hpc_grating.model.grating import Grating
from hpc_grating.model.media import Medium
from hpc_grating.model.problem import Problem, pose
from hpc_grating.model.profiles import Triangle
from hpc_grating.model.wave import Wave
from hpc_grating.solvers.flat import FlatFields, is_flat
from hpc_grating.solvers.memory import available_memory
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.solution import Solution
from hpc_grating.solvers.spectrum import spectrum_of

# A closed form takes about a third of a millisecond.
CLOSED_FORM = Cost(unknowns=0, memory=0, units=5e-4)


def _has_closed_form(problem: Problem, options: Options) -> bool:
    return is_flat(problem) and (options.points is None or not problem.stack.curves)


def forecast(problem: Problem, options: Options) -> Cost:
    """The cost of a solve, found without solving."""
    if _has_closed_form(problem, options):
        return CLOSED_FORM
    from hpc_grating.solvers.panel.cost import forecast_panels  # numba takes half a second to import

    return forecast_panels(problem, options)


def _needs_petsc(options: Options) -> bool:
    return options.ranks > 1 or options.linear_solver == "krylov"


def require_distributed(options: Options) -> None:
    """Raise `InputError` if the options need a PETSc that is not there, or one that rejects their `petsc_options`."""
    parse_options(options.petsc_options)
    if _needs_petsc(options):
        check_options(options.petsc_options, "solver.ranks_per_solve" if options.ranks > 1 else "solver.linear_solver")


def _algebra(options: Options, comm: Any) -> AbstractContextManager[Algebra]:
    if options.ranks != (comm.size if comm else 1):
        raise ValueError(f"the options are for {options.ranks} ranks, which the communicator does not have")
    if _needs_petsc(options):
        return distributed_algebra(comm, options.petsc_options, krylov=options.linear_solver == "krylov")
    return nullcontext(LocalAlgebra())


def solve_problem(problem: Problem, options: Options, comm: Any = None) -> Solution:
    """Solve to the options' tolerance. Raises `InputError` if the solve does not fit in memory.

    With an mpi4py communicator it is collective, and gives every rank the solution.
    """
    if _has_closed_form(problem, options):
        fields = FlatFields(problem)
        converged = fields.error <= options.tolerance
        return spectrum_of(fields, problem, options).solution(
            error=fields.error, converged=converged, method="panel", notes=problem.notes
        )
    from hpc_grating.solvers.panel.refinement import solve_by_panels

    with _algebra(options, comm) as algebra:
        memory = algebra.agreed(options.memory or available_memory())
        return solve_by_panels(problem, replace(options, memory=memory), algebra)


def warm_up() -> None:
    """Compile or load every kernel, by a small solve, so that the time of the next one is its own."""
    grating = Grating(period=500, profile=Triangle(100), substrate=Medium(2 + 1j))
    solve_problem(pose(grating, Wave(600, 10)), Options(tolerance=0.1))
