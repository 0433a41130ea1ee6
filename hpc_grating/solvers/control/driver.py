"""The loop that solves a method's levels in turn, until the estimate meets the tolerance or the budget ends.

Ranks may round differently, so all of them decide by the numbers of the first, and a solve that fails on one fails on
all.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.linalg.together import failing_together
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import Fields, Spectrum, spectrum_of
from hpc_grating.solvers.common.memory import ranks_that_fit, require_memory
from hpc_grating.solvers.control.estimate import Evidence, estimate, has_met_rounding, likely_error
from hpc_grating.solvers.control.levels import Level, Levels, Solved
from hpc_grating.solvers.control.verdict import (
    Miss,
    NoResult,
    RefinementEnded,
    RefinementStep,
    Verdict,
    first_converged,
)
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import GoOn, Refiner
from hpc_grating.solvers.solution import Solution


def _require_memory(levels: Levels[Level, Solved], level: Level) -> None:
    """Refuse a problem if this level does not fit, and say how many ranks would hold it."""
    options = levels.options
    if options.memory and (cost := levels.cost(level, options.ranks)).memory > options.memory:
        advice = ranks_that_fit(lambda ranks: levels.cost(level, ranks), options.memory)
        require_memory(cost, options.memory, forced=options.points is not None, advice=advice)


def _costs(levels: Levels[Level, Solved], ahead: Sequence[Level]) -> Iterator[Cost]:
    """The memory of each rank, with the time of one alone: the choice of a method does not rest on the ranks."""
    for level in ahead:
        alone, ranks = levels.cost(level, 1), levels.options.ranks
        yield alone if ranks == 1 else replace(levels.cost(level, ranks), units=alone.units)


def _evidence(levels: Levels[Any, Any], spectra: Sequence[Spectrum], coarser: Sequence[Fields]) -> Evidence:
    pairs = list(zip(spectra, coarser, strict=False))
    distances = [spectrum.distance(other) for spectrum, other in pairs]
    changes = [spectrum.power_change(other) for spectrum, other in pairs if levels.convergence.power_safety]
    found = np.max(distances, initial=0), np.max(changes, initial=0), max(spectrum.imbalance for spectrum in spectra)
    return Evidence(*np.nan_to_num(found, nan=math.inf, posinf=math.inf).tolist())


def refinement_steps(levels: Levels[Level, Solved], go_on: GoOn | None = None) -> Iterator[RefinementStep]:
    """Ever finer solves. `go_on` is asked before each, with the costs of those that are left and the errors so far."""
    problem, options, algebra, convergence = levels.problem, levels.options, levels.algebra, levels.convergence
    sequence = levels.sequence()
    _require_memory(levels, sequence[:2][-1])
    history: list[Evidence] = []
    errors: list[float] = []
    coarse = None
    for index, level in enumerate(sequence):
        if options.memory and levels.cost(level, options.ranks).memory > options.memory:
            raise RefinementEnded(Miss.MEMORY)
        if go_on and not algebra.agreed(go_on(_costs(levels, sequence[index:]), errors)):
            raise NoResult("the method gave way to another")
        step = None
        try:
            with np.errstate(all="ignore"), failing_together(algebra):
                fine = levels.solve(level, coarse)
                other = levels.compared_with(level, coarse)
                floor = levels.floor(level, fine)
                if other or levels.is_exact:
                    coarser = levels.by_incident_order(other) if other else []
                    preview = levels.preview(level, fine)
                    spectra = [preview] if preview else []
                    if preview:
                        evidence = Evidence(preview.distance(coarser[0]), floor=floor)
                    if (
                        not preview
                        or options.method != "auto"
                        or options.out_of_time
                        or estimate([*history, evidence], convergence) <= options.tolerance
                    ):
                        spectra = [spectrum_of(each, problem, options) for each in levels.by_incident_order(fine)]
                        evidence = _evidence(levels, spectra, coarser)._replace(floor=floor)
                        settled = (
                            not (problem.rough and coarser)
                            or spectra[0].diffuse_shortfall(coarser[0], levels.diffuse_range) <= 1
                        )
                        step = RefinementStep(spectra, 0.0, settled, levels.recipe(level))
        except np.linalg.LinAlgError:
            continue
        coarse = fine
        if other or levels.is_exact:
            history.append(algebra.agreed(evidence))
            errors.append(likely_error(history, convergence))
            if step:
                yield step._replace(
                    error=estimate(history, convergence), diffuse_settled=algebra.agreed(step.diffuse_settled)
                )
            if math.isfinite(errors[-1]) and algebra.agreed(options.out_of_time):
                raise RefinementEnded(Miss.TIME)
            if levels.is_exact or has_met_rounding(errors, max(convergence.least_error, floor)):
                raise RefinementEnded(Miss.ROUNDING)
        if obstacle := algebra.agreed(levels.obstacle(level, fine)):
            raise RefinementEnded(obstacle)
    raise RefinementEnded(levels.exhausted)


def refine(levels: Levels[Level, Solved], go_on: GoOn | None = None) -> Verdict:
    """The solve that meets the tolerance, or else the best one that the budget allows."""
    return first_converged(refinement_steps(levels, go_on), levels.options)


def solver_of(levels_of: Callable[[Problem, Options, Algebra], Levels[Any, Any]], name: str) -> Refiner:
    """The solve of the method with this name and these levels, as the registry holds it."""

    def solve(problem: Problem, options: Options, algebra: Algebra, go_on: GoOn | None = None) -> Solution:
        return algebra.agreed(refine(levels_of(problem, options, algebra), go_on).solution(problem, name))

    return solve
