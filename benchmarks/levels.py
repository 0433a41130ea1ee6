"""The study behind the constants of the error estimate: random structures, solved level by level.

Each Fourier method that can do a structure goes through its usual levels, whether or not they have converged. Every
level at which some tolerance would end the refinement is set against the reference. So it tries each row of
solvers/control/convergence.py at many tolerances, and also where `auto` would not choose it.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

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
STRUCTURES = 660
# The same with two periods.
CELLS = 42
# By the number of periods: no further level of a method starts after so many seconds of CPU time.
SECONDS = {1: 0.8, 2: 20.0}
# Estimates above this belong to no tolerance that is in use.
LARGEST_ESTIMATE = 1e-2


def _row_name(levels: Levels) -> str:
    """Chandezon's method raises its row's `safety` at a singular corner, and so has a copy of it."""
    names = (name for name, row in vars(convergence).items() if row is levels.convergence)
    return next(names, "CHANDEZON_CORNERS")


def _estimates(levels: Levels, reference: Reference, seconds: float) -> Iterator[tuple[float, float]]:
    """The estimate and the difference from the reference at each level, until the reference is too coarse to judge."""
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
                yield step.error, reference.difference(solution)


def _levels_of(method: str, problem: Problem) -> Levels:
    kinds = {
        "chandezon": ChandezonLevels,
        "volume": VolumeLevels,
        "modal": CrossedLevels if problem.lattice else LamellarLevels,
    }
    return kinds[method](problem, Options(tolerance=TOLERANCES[periods_of(problem)], method=method), LocalAlgebra())


def recorded(kind: str, seed: int) -> Row:
    """For each row of the table that the structure takes, the estimate, the difference and the error of its levels."""
    problem, found = problem_of(kind, seed), defaultdict(list)
    periods = periods_of(problem)
    reference = reference_for(kind, seed, "", MAX_SECONDS[periods])
    for method in able_methods(problem) if reference else ():
        with suppress(OutOfTime), cpu_limit(4 * SECONDS[periods]):
            levels, least = _levels_of(method, problem) if method != "panel" else None, LARGEST_ESTIMATE
            for estimate, difference in _estimates(levels, reference, SECONDS[periods]) if levels else ():
                if estimate < least:
                    least, error = estimate, beyond(difference, reference.uncertainty)
                    found[f"{_row_name(levels)}, {periods}"].append((estimate, difference, error, f"{kind} {seed}"))
    return found


def main() -> None:
    """Print the table."""
    warm_up()
    chosen = members(int(setting("STRUCTURES", STRUCTURES)), 0, ONE_PERIOD) + cells_within_reach(
        int(setting("CELLS", CELLS))
    )
    by_row, rows = defaultdict(list), []
    for found in journal(chosen, recorded, folder_for("levels"), join_world()):
        for name, points in found.items():
            by_row[name] += points
    for name, points in sorted(by_row.items()):
        ratios = [(estimate / error if error else math.inf, member) for estimate, _, error, member in points]
        middle = float(np.median([estimate / (difference or 1e-16) for estimate, difference, *_ in points]))
        rows.append((name, len(points), middle, *min(ratios), sum(ratio < 1 for ratio, _ in ratios)))
    if rows:
        table("Estimate / error, level by level", ("Row, periods", "Levels", "Median", "Worst", "On", "Below 1"), rows)
