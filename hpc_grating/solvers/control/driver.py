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
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.memory import ranks_that_fit, require_memory
from hpc_grating.solvers.control.estimate import Evidence, has_met_rounding
from hpc_grating.solvers.control.levels import Level, Levels, Solved
from hpc_grating.solvers.control.misses import Miss, NoResult, RefinementEnded
from hpc_grating.solvers.control.trial import Trial, guarded
from hpc_grating.solvers.control.verdict import RefinementStep, Verdict, first_converged
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import GoOn, Refiner
from hpc_grating.solvers.solution import Solution

# The usual levels follow each other while the omitted orders take less than this share of the tolerance. That leaves
# room for the distance, which those levels reduce.
LEAP_SHARE = 0.55
# Otherwise the next level holds the brightest of them, until the rest take no more than this share.
SPARED_SHARE = 0.25
# The errors before such a leap say nothing of those after it. It usually takes so many solves, for two new distances.
SOLVES_AFTER_A_LEAP = 3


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


def _require_room(levels: Levels[Level, Solved], level: Level) -> None:
    """End the refinement if this level does not fit in memory."""
    options = levels.options
    if options.memory and levels.cost(level, options.ranks).memory > options.memory:
        raise RefinementEnded(Miss.MEMORY)


def _require_prospects(levels: Levels[Level, Solved], step: RefinementStep, errors: Sequence[float]) -> None:
    """End the refinement after a step if the time is up, or if only rounding is left."""
    if math.isfinite(errors[-1]) and levels.options.max_seconds and levels.algebra.agreed(levels.options.out_of_time):
        raise RefinementEnded(Miss.TIME)
    least = max(step.convergence.least_error, step.history[-1].floor)
    if levels.is_exact or (step.diffuse_settled and has_met_rounding(errors, least)):
        raise RefinementEnded(Miss.ROUNDING)


def refinement_steps(levels: Levels[Level, Solved], go_on: GoOn | None = None) -> Iterator[RefinementStep]:
    """Ever finer solves. `go_on` is asked before each, with the costs of those that are left and the errors so far."""
    ahead, tolerance = list(levels.sequence()), levels.options.tolerance
    _require_memory(levels, ahead[:2][-1])
    history: Sequence[Evidence] = ()
    errors: list[float] = []
    coarse, owed, blind = None, 0, 0  # the first `blind` errors have not seen the orders that were left out
    while ahead:
        _require_room(levels, ahead[0])
        if go_on and not levels.algebra.agreed(go_on(_costs(levels, ahead), errors, min(owed, len(ahead)) or None)):
            raise NoResult("the method gave way to another")
        (level, *ahead), owed = ahead, max(owed - 1, 0)
        try:
            with guarded(levels.algebra):
                fine, other = levels.solve(level, coarse), levels.compared_with(level, coarse)
            trial = Trial(levels, level, fine, other, history) if other or levels.is_exact else None
            step = trial and trial.glanced()
            if trial and step and (step.meets(tolerance) or (levels.looks_early and not history)):
                step = trial.scrutinised()
        except np.linalg.LinAlgError:  # a singular matrix is an accident of this level, which the next does not share
            continue
        coarse = other = fine
        if trial and step:
            yield step
            history = step.history
            errors.append(step.likely_error)
            if trial.left_out.total > LEAP_SHARE * tolerance:
                usual, ahead = ahead, list(levels.holding(ahead, trial.left_out.brightest(SPARED_SHARE * tolerance)))
                owed, blind = SOLVES_AFTER_A_LEAP * (ahead[:1] != usual[:1]), len(errors) - 1
        if obstacle := levels.algebra.agreed(levels.obstacle(level, fine)):
            raise RefinementEnded(obstacle)
        if step:
            _require_prospects(levels, step, errors[blind:])
    raise RefinementEnded(levels.exhausted)


def refine(levels: Levels[Level, Solved], go_on: GoOn | None = None) -> Verdict:
    """The solve that meets the tolerance, or else the best one that the budget allows."""
    return first_converged(refinement_steps(levels, go_on), levels.options)


def solver_of(levels_of: Callable[[Problem, Options, Algebra], Levels[Any, Any]], name: str) -> Refiner:
    """The solve of the method with this name and these levels, as the registry holds it."""

    def solve(problem: Problem, options: Options, algebra: Algebra, go_on: GoOn | None = None) -> Solution:
        return algebra.agreed(refine(levels_of(problem, options, algebra), go_on).solution(problem, name))

    return solve
