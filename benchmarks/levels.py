"""The study behind the constants of the error estimate: random structures, solved level by level.

Each Fourier method that can do a structure goes through its usual levels, whether or not they have converged. Every
level at which some tolerance would end the refinement is set against the reference. So it tries each row of
solvers/control/convergence.py at many tolerances, and also where `auto` would not choose it.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from benchmarks.journal import Row, folder_for, journal
from benchmarks.measure import OutOfTime, cpu_limit, setting, table
from benchmarks.population import ONE_PERIOD, cells_within_reach, members, problem_of
from benchmarks.scores import beyond
from benchmarks.tight_solves import MAX_SECONDS, MEMORY, TOLERANCES, Reference, periods_of, reference_for
from hpc_grating.campaign.farm.world import join_world
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.problem import Problem
from hpc_grating.solvers import able_methods, warm_up
from hpc_grating.solvers.chandezon.levels import ChandezonLevels
from hpc_grating.solvers.control import convergence
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.trial import Trial
from hpc_grating.solvers.modal.crossed.levels import CrossedLevels
from hpc_grating.solvers.modal.levels import LamellarLevels
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.volume.levels import VolumeLevels

# The structures with one period. They are the first of the study `estimates`, and share its references.
STRUCTURES = 330
# The same with two periods.
CELLS = 14
# By the number of periods: no further level of a method starts after so many seconds of CPU time.
SECONDS = {1: 0.8, 2: 20.0}
# Estimates above this belong to no tolerance that is in use.
LARGEST_ESTIMATE = 1e-2
# A distance counts as blind if the error and the omitted power are both so many times as large.
BLIND = 3.0


def _row_name(levels: Levels) -> str:
    """The name of a method's row in the table of constants."""
    taken = levels.table_row if isinstance(levels, ChandezonLevels) else levels.convergence
    return next(name for name, row in vars(convergence).items() if row is taken)


class Judged(NamedTuple):
    """One level against the reference. `error` is the part of the `difference` that the reference does not explain."""

    member: str
    estimate: float
    difference: float
    error: float
    distance: float
    left_out: float
    field_change: float


def _judged_levels(levels: Levels, member: str, reference: Reference, seconds: float) -> Iterator[Judged]:
    """Each level that has a distance, until the reference is too coarse to judge it."""
    start, history, coarse = time.process_time(), (), None
    for level in levels.sequence():
        if time.process_time() - start > seconds or levels.cost(level, 1).memory > MEMORY:
            return
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            fields, coarser = levels.solve(level, coarse), coarse
            coarse = fields
            if coarser:
                step = Trial(levels, level, fields, coarser, history).scrutinised()
                if step.error < reference.uncertainty:
                    return
                history, solution = step.history, step.spectra[0].solution(error=0, converged=True, method="", notes=())
                difference, last = reference.difference(solution), history[-1]
                error = beyond(difference, reference.uncertainty)
                yield Judged(member, step.error, difference, error, last.distance, last.left_out, last.field_change)


def _levels_of(method: str, problem: Problem) -> Levels:
    kinds = {
        "chandezon": ChandezonLevels,
        "volume": VolumeLevels,
        "modal": CrossedLevels if problem.lattice else LamellarLevels,
    }
    return kinds[method](problem, Options(tolerance=TOLERANCES[periods_of(problem)], method=method), LocalAlgebra())


def recorded(kind: str, seed: int) -> Row:
    """The judged levels of a structure, by the name of each row of the table that it takes."""
    problem, found = problem_of(kind, seed), defaultdict(list)
    periods = periods_of(problem)
    reference = reference_for(kind, seed, "", MAX_SECONDS[periods])
    for method in (method for method in able_methods(problem) if reference and method != "panel"):
        with suppress(OutOfTime), cpu_limit(4 * SECONDS[periods]):
            levels = _levels_of(method, problem)
            for level in _judged_levels(levels, f"{kind} {seed}", reference, SECONDS[periods]):
                found[f"{_row_name(levels)}, {periods}"].append(level)
    return found


def _final(levels: Sequence[Judged]) -> Iterator[Judged]:
    """Those levels of one structure at which some tolerance would end the refinement."""
    least = LARGEST_ESTIMATE
    for level in levels:
        if level.estimate < least:
            least = level.estimate
            yield level


def _estimate_row(name: str, levels: Sequence[Judged]) -> tuple[object, ...]:
    ratios = [(level.estimate / level.error if level.error else math.inf, level.member) for level in levels]
    middle = float(np.median([level.estimate / (level.difference or 1e-16) for level in levels]))
    return name, len(levels), middle, *min(ratios), sum(ratio < 1 for ratio, _ in ratios)


def _witness_rows(levels: Sequence[Judged]) -> Iterator[tuple[object, ...]]:
    blind = [level for level in levels if min(level.left_out, level.error) > BLIND * level.distance]
    settled = [level for level in levels if max(level.distance, level.difference) < LARGEST_ESTIMATE]
    for name, values in (
        ("Error / omitted power, where the distance is blind", [level.error / level.left_out for level in blind]),
        ("Change of the inner field, where the powers have settled", [level.field_change for level in settled]),
    ):
        if values:
            yield name, len(values), *map(float, np.percentile(values, [50, 90, 99, 100]))


def main() -> None:
    """Print the tables."""
    warm_up()
    chosen = members(int(setting("STRUCTURES", STRUCTURES)), 0, ONE_PERIOD)
    chosen += cells_within_reach(int(setting("CELLS", CELLS)))
    final, every = defaultdict(list), []
    for found in journal(chosen, recorded, folder_for("levels"), join_world()):
        for name, stored in found.items():
            levels = [Judged(*level) for level in stored]
            final[name] += _final(levels)
            every += levels
    if every:
        rows = [_estimate_row(name, levels) for name, levels in sorted(final.items()) if levels]
        table("Estimate / error, level by level", ("Row, periods", "Levels", "Median", "Worst", "On", "Below 1"), rows)
        table("The other witnesses", ("Ratio", "Levels", "Median", "90%", "99%", "Largest"), list(_witness_rows(every)))
