"""The choice of a solver for a problem."""

from dataclasses import replace

from hpc_grating.linalg.local import LocalAlgebra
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


def solve_problem(problem: Problem, options: Options) -> Solution:
    """Solve to the options' tolerance. Raises `InputError` if the solve does not fit in memory."""
    if _has_closed_form(problem, options):
        fields = FlatFields(problem)
        converged = fields.error <= options.tolerance
        return spectrum_of(fields, problem, options).solution(
            error=fields.error, converged=converged, method="panel", notes=problem.notes
        )
    from hpc_grating.solvers.panel.refinement import solve_by_panels

    memory = options.memory or available_memory()
    return solve_by_panels(problem, replace(options, memory=memory), LocalAlgebra())


def warm_up() -> None:
    """Compile or load every kernel, by a small solve, so that the time of the next one is its own."""
    grating = Grating(period=500, profile=Triangle(100), substrate=Medium(2 + 1j))
    solve_problem(pose(grating, Wave(600, 10)), Options(tolerance=0.1))
