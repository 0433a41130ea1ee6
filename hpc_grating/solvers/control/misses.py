"""Why a solve misses its tolerance, and what its user can do about that."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum

from hpc_grating.model.problem import Problem
from hpc_grating.solvers.comparison import largest_difference
from hpc_grating.solvers.control.convergence import MISS_SAFETY
from hpc_grating.solvers.control.estimate import UNKNOWN
from hpc_grating.solvers.options import TOLERANCES, Options
from hpc_grating.solvers.solution import Solution


class Miss(Enum):
    """Why refinement ended short of the tolerance. With its remedies, each text fits a result file's `/failure`."""

    TIME = "it ran for solver.max_seconds"
    MEMORY = "the next refinement does not fit in memory"
    UNKNOWNS = "the next refinement exceeds the budget of unknowns"
    ORDER = "the panels reached their highest order"
    ROUNDING = "rounding errors leave no more digits"
    CORNER = "a corner's field is too singular, as where eps is between -3 and -1/3"
    HARMONICS = "the budget of harmonics is spent"
    ITERATIONS = "the iteration does not converge at this contrast and depth"
    POINTS = "this method converges slowly"


class RefinementEnded(Exception):
    """Raised by a sequence of solves that can go no further."""

    def __init__(self, miss: Miss) -> None:
        super().__init__(miss.value)
        self.miss = miss


class NoResult(ArithmeticError):
    """A sequence of solves has no result: their equations are singular, or the method has given way to another."""


# What helps against one cause alone.
_REMEDIES = {
    Miss.TIME: "more time",
    Miss.MEMORY: "more memory",
    Miss.UNKNOWNS: "a finer start with solver.points",
    Miss.ORDER: "a finer start with solver.points",
    Miss.CORNER: "a rounded corner or the metal's true loss",
    Miss.POINTS: "more solver.points",
}
# These methods spread any large solve over the ranks of a group. With two periods, the others do too.
_SHARED_WITH_ONE_PERIOD = ("panel", "mim", "mim-fresnel")


def best_of_the_misses(missed: Sequence[Solution]) -> Solution:
    """The miss with the least estimate, once each has been set against those of the other methods.

    If two differ by more than their estimates add up to, one estimate is too small, and nothing says which. Each then
    takes the difference plus the other's estimate, which covers its error if the other is the honest one.
    """

    def covering(own: Solution) -> float:
        apart = ((largest_difference(own, other)[0], other.error) for other in missed if other is not own)
        return min(max([own.error, *(gap + error for gap, error in apart if gap > own.error + error)]), UNKNOWN)

    return min((replace(one, error=covering(one)) for one in missed), key=lambda one: one.error)


def _rounded_up(number: float) -> float:
    """The least number of one digit that is not smaller."""
    decade = 10.0 ** math.floor(math.log10(number))
    return float(f"{math.ceil(number / decade) * decade:.0e}")


def with_remedies(solution: Solution, problem: Problem, options: Options, able: Callable[[], list[str]]) -> Solution:
    """The solution of a miss, with what could help on this problem after the cause in its advice.

    `able` lists the methods that can do the problem. `auto` has tried all of them that were worth it.
    """
    if solution.converged or solution.advice not in {miss.value for miss in Miss}:
        return solution
    miss = Miss(solution.advice)
    remedies = [_REMEDIES[miss]] if miss in _REMEDIES else []
    if miss is Miss.MEMORY and (problem.lattice or solution.method in _SHARED_WITH_ONE_PERIOD):
        remedies.append("more nodes with solver.ranks_per_solve")
    if options.method != "auto" and miss not in (Miss.ROUNDING, Miss.CORNER) and set(able()) - {options.method}:
        remedies.append('solver.method = "auto"')
    # A smaller estimate has missed in its diffuse light, which no tolerance loosens.
    if MISS_SAFETY * options.tolerance < solution.error <= TOLERANCES[1]:
        remedies.append(f"solver.tolerance = {_rounded_up(solution.error):g}")
    parts = [miss.value, *["the error is unknown"] * (solution.error >= UNKNOWN)]
    return replace(solution, advice="; ".join([*parts, *["try " + ", or ".join(remedies)] * bool(remedies)]))
