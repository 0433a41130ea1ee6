"""What the method takes, what it costs, and its levels of ever larger N."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.errors import InputError
from hpc_grating.model.materials.media import PEC, Filling, Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import Fields
from hpc_grating.solvers.common.plain_media import media_refusal
from hpc_grating.solvers.control.convergence import MIM
from hpc_grating.solvers.control.driver import refine
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.misses import Miss
from hpc_grating.solvers.mim import fresnel
from hpc_grating.solvers.mim.fields import MimFields
from hpc_grating.solvers.mim.green import GRAZING
from hpc_grating.solvers.mim.system import BATCH, is_coupled
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.solution import Solution

# Without `points`, the number N of collocation points starts here and doubles.
FIRST_POINTS = 128
# Doubling stops at this N, about the largest in the tables of the papers that docs/mim.md cites.
LAST_POINTS = 2048
# Below this N, a solve with N/2 points says nothing, so the estimate compares with one that has this many more.
FEWEST_HALVED = 16
# Both solves share the floor on ky at a Wood anomaly, so their difference misses it.
ANOMALY_ERROR = 10 * GRAZING
# The cost of one term of the Green's series for one pair of points. It is no fit: about 10 ns over a unit of 0.5 s.
UNITS_PER_TERM = 2e-8
# Evanescent terms end within so many orders, times period/depth, on the average over all pairs of points.
TERMS_PER_ASPECT = 50
# Where the substrate's κ² = k² - kz² is below this share of the cover's, Ez and Hz do not determine the field.
DEGENERATE = 1e-10


def refusal(problem: Problem, options: Options) -> str | None:
    """Why the method cannot do this structure, or None if it can."""
    stack, substrate, incidence = problem.stack, problem.substrate, problem.incidence
    if reason := media_refusal(problem):
        return reason
    if stack.bodies:
        return "it takes one boundary, and the structure has rods"
    if stack.items:
        return "it takes one boundary, and the structure has layers"
    if stack.curve is None:
        return "it takes one boundary, and the substrate is the cover's own medium"
    if options.approximation == "fresnel":
        if not isinstance(substrate, Medium) or substrate.transparent or incidence.propagating(substrate):
            return "the Fresnel approximation needs an opaque substrate of finite conductivity"
    elif isinstance(substrate, Medium):
        ratio = incidence.kappa_squared(substrate) / incidence.kappa_squared(problem.cover)
        if is_coupled(incidence, substrate) and abs(ratio) < DEGENERATE:
            return "the substrate's wave number equals that along the grooves, where Ez and Hz do not fix the field"
    return None


def _substrate(problem: Problem, options: Options) -> Filling:
    return PEC if options.approximation == "fresnel" else problem.substrate


def _terms(options: Options, points: int) -> int:
    return options.terms or max(1, points // 2)


def _cost(problem: Problem, options: Options, points: int) -> Cost:
    substrate, terms = _substrate(problem, options), _terms(options, points)
    width = 2 if is_coupled(problem.incidence, substrate) else 1
    size, systems = width * points, 2 // width
    # Each factor is twice the size of the system, which is held with one copy.
    entries = (2 * (1 + systems) + 2) * size**2 / options.ranks + 32 * BATCH * points + 16 * terms
    entries += 4 * points * len(problem.incidence.listed(problem.cover, (-terms, terms)))
    depth = max(
        (float(curve.outline.imag.max() - curve.outline.imag.min()) for curve in problem.stack.curves), default=0
    )
    waves = len(problem.incidence.propagating(problem.cover))
    summed = min(2 * terms, waves + TERMS_PER_ASPECT * problem.incidence.period / depth) if depth else 2 * terms
    series = UNITS_PER_TERM * points**2 * summed * (2 if isinstance(substrate, Medium) else 1)
    # The product of the factors is six factorisations' work, and the solve at N/2 adds up to a quarter.
    return Cost(size, int(16 * entries), 1.25 * (series + 7 * systems * (size / 2000) ** 3) / options.ranks)


def forecast_mim(problem: Problem, options: Options) -> Cost:
    """The cost of a solve. Without `points`, N is that at which an error of 1/N meets the tolerance."""
    points = options.points
    if points is None:
        points = min(LAST_POINTS, max(FIRST_POINTS, 2 ** math.ceil(-math.log2(options.tolerance))))
        while options.memory and points > FIRST_POINTS and _cost(problem, options, points).memory > options.memory:
            points //= 2
    return _cost(problem, options, points)


class Size(NamedTuple):
    """The N and the P of one solve."""

    points: int
    terms: int


class MimLevels(Levels[Size, Fields]):
    """The options' N and a second solve beside it, or else an N that doubles."""

    convergence = MIM
    exhausted = Miss.POINTS

    def sequence(self) -> list[Size]:
        """The first N with half of it before, and every double of it unless `points` fixes it."""
        options, first = self.options, self.options.points or FIRST_POINTS
        counts = [first]
        while not options.points and counts[-1] < LAST_POINTS:
            counts.append(2 * counts[-1])
        terms = _terms(options, first)
        other = Size(first // 2, terms // 2) if first >= FEWEST_HALVED else Size(first + FEWEST_HALVED, 2 * terms + 8)
        return [other, *(Size(points, _terms(options, points)) for points in counts)]

    def cost(self, level: Size, ranks: int) -> Cost:
        """The cost of one solve, for each of so many ranks."""
        return _cost(self.problem, replace(self.options, ranks=ranks), level.points)

    def solve(self, level: Size, coarser: Fields | None) -> Fields:
        """The fields with this N and P."""
        fields = MimFields(self.problem, _substrate(self.problem, self.options), *level, self.algebra)
        return fresnel.FresnelFields(fields, self.problem) if self.options.approximation == "fresnel" else fields

    def compared_with(self, level: Size, coarser: Fields | None) -> Fields | None:
        """A fixed P is halved in the second solve too, or the estimate would not see what it leaves out."""
        doubled = not self.options.points and level.points > FIRST_POINTS
        return (
            self.solve(Size(level.points // 2, level.terms // 2), None) if doubled and self.options.terms else coarser
        )

    def recipe(self, level: Size) -> None:
        """None: the derivatives of this method are differences of whole solves."""

    def floor(self, level: Size, fields: Fields) -> float:
        """The error at a Wood anomaly, where every solve has the same floor on ky."""
        problem, incidence, orders = self.problem, self.problem.incidence, np.arange(-level.terms, level.terms + 1)
        media = [medium for medium in (problem.cover, problem.substrate) if isinstance(medium, Medium)]
        grazing = min(abs(incidence.ky(medium, orders)).min() for medium in media) < GRAZING * incidence.ky0
        return ANOMALY_ERROR if grazing else 0.0


def solve_by_mim(problem: Problem, options: Options, algebra: Algebra) -> Solution:
    """Solve with the options' N and P, or else double N until the estimate meets the tolerance or the budget ends."""
    if reason := refusal(problem, options):
        raise InputError("solver.method", f'"mim" cannot do this: {reason}; use "panel"')
    shortcut = options.approximation == "fresnel"
    solution = refine(MimLevels(problem, options, algebra)).solution(problem, "mim-fresnel" if shortcut else "mim")
    return replace(solution, notes=(*solution.notes, fresnel.NOTE)) if shortcut else solution
