"""From a sequence of ever finer solves to the one that is reported."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import Fields, Spectrum
from hpc_grating.solvers.common.recipe import Recipe
from hpc_grating.solvers.control.convergence import Convergence
from hpc_grating.solvers.control.estimate import (
    Evidence,
    estimate,
    estimate_of_a_miss,
    likely_error,
    overrules_the_coarser,
)
from hpc_grating.solvers.control.misses import Miss, NoResult, RefinementEnded
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.solution import Solution


@dataclass(frozen=True, eq=False)
class RefinementStep:
    """One solve: a spectrum for each incident order, and the evidence of all solves up to this one.

    `diffuse_settled` says whether a rough surface's light is right against its own size. A step that has only had a
    quick look, which showed that it misses, can still be `scrutinised` in case it is the one to report.
    """

    spectra: Sequence[Spectrum]
    history: Sequence[Evidence]
    convergence: Convergence
    diffuse_settled: bool
    recipe: Recipe | None
    scrutinised: Callable[[], "RefinementStep"] | None = None

    @property
    def error(self) -> float:
        """The estimate of its error."""
        return estimate(self.history, self.convergence)

    @property
    def likely_error(self) -> float:
        """The error by which further refinement is planned. It is infinite if the solve is not finite."""
        return likely_error(self.history, self.convergence)

    @property
    def error_as_a_miss(self) -> float:
        """The estimate of its error, if refinement ends here short of the tolerance."""
        return estimate_of_a_miss(self.history, self.convergence)

    def meets(self, tolerance: float) -> bool:
        """Whether it has converged."""
        return self.error <= tolerance and self.diffuse_settled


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


def first_converged(steps: Iterable[RefinementStep], options: Options) -> Verdict:
    """The first solve that meets the tolerance, or else the last one that is no nonsense.

    An earlier solve may have a smaller estimate, but the later ones have shown it to be too small.
    """
    kept, miss = None, Miss.ROUNDING
    try:
        for step in steps:
            if step.meets(options.tolerance):
                return Verdict(step.spectra, step.error, None, step.recipe)
            if math.isfinite(step.likely_error) and (
                kept is None or overrules_the_coarser(step.history) or step.error_as_a_miss <= kept.error_as_a_miss
            ):
                kept = step
    except RefinementEnded as end:
        miss = end.miss
    if kept is None:
        remedy = "" if options.method == "auto" else '; try solver.method = "auto"'
        raise NoResult(f"no solve gave a finite result: {miss.value}{remedy}")
    kept = kept.scrutinised() if kept.scrutinised else kept
    return Verdict(kept.spectra, kept.error_as_a_miss, miss, kept.recipe)
