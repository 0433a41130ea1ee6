"""What `auto` needs to know of the panel method."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.layered.stack import film_count
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.control.calibration import factor
from hpc_grating.solvers.control.misses import NoResult
from hpc_grating.solvers.control.verdict import RefinementStep, first_converged
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.panel.cost import cost_of, least_nodes
from hpc_grating.solvers.panel.discretisation import survey
from hpc_grating.solvers.panel.refinement import discretised_steps, solve_by_panels
from hpc_grating.solvers.registry import Attempt, GoOn
from hpc_grating.solvers.solution import Solution

# The panels, with the mesh that their forecast needs, hardly ever take fewer units than this for each curve.
LEAST_UNITS_PER_CURVE = 0.08
# Nor do they take fewer than this where curves touch, or are many.
LEAST_UNITS_AT_JUNCTIONS = 0.4
# A refinement is hoped to divide the error by at least this.
LEAST_GAIN = 8.0
# A refinement costs about so many times as much as the solve before it.
COST_GROWTH = 1.7


def _bounds(problem: Problem, options: Options) -> Iterator[float]:
    """From the number of curves, and then from the waves on them. Neither needs a mesh."""
    curves = 1 + film_count(problem.stack.items) + len(problem.stack.bodies)
    yield min(LEAST_UNITS_PER_CURVE * curves + problem.stack.touching, LEAST_UNITS_AT_JUNCTIONS)
    structure, scales = survey(problem)
    cost = cost_of(structure, least_nodes(structure, scales, None), replace(options, ranks=1))
    yield cost.units * factor("panel", problem)


def _steps(problem: Problem, options: Options, algebra: Algebra, go_on: GoOn) -> Iterator[RefinementStep]:
    """The panels keep within the memory by themselves, so their costs name none."""
    errors: list[float] = []
    for step, discretisation in discretised_steps(problem, options, algebra):
        yield step
        if options.max_seconds and algebra.agreed(options.out_of_time):
            continue  # the refinement ends by itself, and names the time as the cause
        units = cost_of(discretisation.structure, discretisation.nodes, replace(options, ranks=1)).units
        if not errors:
            go_on([Cost(0, 0, units)], [])  # the first two solves, which are done, count as one
        errors.append(max(step.error, step.likely_error))
        if not go_on((Cost(0, 0, units * COST_GROWTH**ahead) for ahead in count(1)), errors):
            raise NoResult("the method gave way to another")


def _solve(problem: Problem, options: Options, algebra: Algebra, go_on: GoOn | None = None) -> Solution:
    if go_on is None:
        return solve_by_panels(problem, options, algebra)
    return first_converged(_steps(problem, options, algebra, go_on), options).solution(problem, "panel")


ATTEMPT = Attempt(bounds=_bounds, least_gain=lambda problem: LEAST_GAIN, solve=_solve)
