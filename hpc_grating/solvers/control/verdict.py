"""From a sequence of ever finer solves to a result."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import Fields, Spectrum
from hpc_grating.solvers.common.recipe import Recipe
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.solution import Solution

# A refinement that divides the error by less than this factor counts as slow convergence.
SLOW_GAIN = 6.0
# A refinement that divides the error by more than this factor may have met the solve before it by chance.
SUDDEN_GAIN = 20.0


class Miss(Enum):
    """Why refinement ended short of the tolerance, and what to try. Each text fits a result file's `/failure`."""

    TIME = "it ran for solver.max_seconds; allow more time, or raise solver.tolerance"
    MEMORY = (
        "the next refinement does not fit in memory; raise solver.tolerance, or share the solve among more nodes"
        " with solver.ranks_per_solve"
    )
    UNKNOWNS = (
        "the next refinement exceeds the budget of unknowns; raise solver.tolerance, or start finer with solver.points"
    )
    ORDER = "the panels reached their highest order; raise solver.tolerance, or start finer with solver.points"
    ROUNDING = "rounding errors leave no more digits; raise solver.tolerance"
    CORNER = (
        "the field at a corner is too singular, as on a metal of little loss with eps between -3 and -1/3;"
        " round the corner, or give the metal its true loss"
    )
    HARMONICS = 'the budget of harmonics is spent, as on deep grooves or sharp corners; try solver.method = "panel"'
    CROSSED_HARMONICS = (
        "the budget of harmonics for two periods is spent, as on curved or sloped metal walls; raise solver.tolerance"
    )
    ITERATIONS = 'the iteration does not converge at this contrast and depth; try solver.method = "panel" or "modal"'
    POINTS = 'this method converges slowly; give more solver.points, or try solver.method = "panel"'


class RefinementEnded(Exception):
    """Raised by a sequence of solves that can go no further."""

    def __init__(self, miss: Miss) -> None:
        super().__init__(miss.value)
        self.miss = miss


class NoResult(ArithmeticError):
    """No solve of a sequence has a finite estimate, as when the equations are singular."""


class RefinementStep(NamedTuple):
    """One solve, its error estimate, whether its diffuse light is right against its own size, and its recipe."""

    spectra: Sequence[Spectrum]
    error: float
    diffuse_settled: bool
    recipe: Recipe | None = None


class Verdict(NamedTuple):
    """The solve to report, with its estimate. `miss` is None if it meets the tolerance."""

    spectra: Sequence[Spectrum]
    error: float
    miss: Miss | None
    recipe: Recipe | None = None

    @property
    def fields(self) -> Fields:
        """The fields under the first incident order."""
        return self.spectra[0].fields

    def solutions(self, problem: Problem, method: str) -> list[Solution]:
        """The solve as a result for each incident order."""
        advice, converged = self.miss.value if self.miss else "", self.miss is None
        found = (
            spectrum.solution(error=self.error, converged=converged, method=method, notes=problem.notes, advice=advice)
            for spectrum in self.spectra
        )
        return [replace(solution, recipe=self.recipe) for solution in found]

    def solution(self, problem: Problem, method: str) -> Solution:
        """The solve as a result, where only one order is incident."""
        return self.solutions(problem, method)[0]


def first_converged(refinement_steps: Iterable[RefinementStep], options: Options) -> Verdict:
    """The first solve that meets the tolerance, or else the best one, with an estimate that says how good it is."""
    best: tuple[float, Sequence[Spectrum], Recipe | None] | None = None
    previous, miss = 0.0, Miss.ROUNDING
    try:
        for spectrum, error, diffuse_settled, recipe in refinement_steps:
            if not math.isfinite(error):
                continue
            if error <= options.tolerance and diffuse_settled:
                return Verdict(spectrum, error, None, recipe)
            # Short of convergence a distance says less: the solves may be creeping, and two may meet by chance.
            cautious = max(2 * error, previous / SLOW_GAIN)
            if best is None or cautious < 2 * best[0]:
                best = cautious, spectrum, recipe
            previous = error
    except RefinementEnded as end:
        miss = end.miss
    if best is None:
        raise NoResult(f"no solve gave a finite result: {miss.value}")
    return Verdict(best[1], best[0], miss, best[2])
