"""How far the error estimates can be trusted: default solves of random structures against much tighter ones.

The structures are chosen in advance, and none is dropped. The study resumes, and `mpiexec` shares it among ranks.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median

import hpc_grating as hg
from benchmarks import tight_solves
from benchmarks.journal import Member, folder_for, journal
from benchmarks.measure import OutOfTime, setting, table
from benchmarks.population import ONE_PERIOD, cells_within_reach, members, problem_of
from benchmarks.scores import beyond
from benchmarks.structures import difference
from benchmarks.tight_solves import MAX_SECONDS, TIGHTER, TOLERANCES, limited_solve, periods_of, reference_for
from hpc_grating.campaign.farm.world import World, join_world
from hpc_grating.solvers import solve_problem, warm_up
from hpc_grating.solvers.options import Options

# The structures with one period.
STRUCTURES = 3000
# The structures with two periods.
CELLS = 100
TOLERANCE = TOLERANCES[1]


@dataclass(frozen=True)
class Trial:
    """One structure. `difference` is that from its reference, whose own estimate is `uncertainty`."""

    kind: str
    seed: int
    outcome: str  # "right", "WRONG", or the kind of miss
    method: str = ""
    reference: str = ""
    estimate: float = math.nan
    difference: float = math.nan
    uncertainty: float = math.nan

    @property
    def error(self) -> float:
        """The part of the difference that the reference's own estimate does not explain. NaN without a reference."""
        return beyond(self.difference, self.uncertainty) if self.reference else math.nan


def trial(kind: str, seed: int, method: str = "auto") -> tuple[hg.Solution, float]:
    """A solve at the default tolerance, and its error beyond the uncertainty of a tighter one by panels."""
    problem = problem_of(kind, seed)
    solution = solve_problem(problem, Options(tolerance=TOLERANCE, method=method))
    tighter = solve_problem(
        problem, Options(tolerance=TIGHTER[1] * TOLERANCE, method="panel", memory=tight_solves.MEMORY)
    )
    return solution, beyond(difference(solution, tighter), tighter.error)


def judged(kind: str, seed: int, max_seconds: float, references: Path) -> Trial:
    """The default solve of one structure against its reference. A miss is judged too, for its estimate."""
    try:
        problem = problem_of(kind, seed)
        tolerance = TOLERANCES[periods_of(problem)]
        solution = limited_solve(problem, Options(tolerance=tolerance, max_seconds=max_seconds))
    except OutOfTime:
        return Trial(kind, seed, "too slow")
    except Exception as failure:  # whatever it is, it is a miss to list, and the study goes on
        return Trial(kind, seed, f"failed: {failure!r}")
    miss = "" if solution.converged else "too slow" if "max_seconds" in solution.advice else "not converged"
    if not (reference := reference_for(kind, seed, solution.method, max_seconds, references)):
        return Trial(kind, seed, miss or "no reference", solution.method, estimate=solution.error)
    found = reference.difference(solution)
    if miss or beyond(found, reference.uncertainty) > tolerance:
        outcome = miss or "WRONG"
    else:
        outcome = "right" if reference.uncertainty <= tolerance / 2 else "loose reference"
    return Trial(kind, seed, outcome, solution.method, reference.method, solution.error, found, reference.uncertainty)


def study(
    chosen: Sequence[Member], max_seconds: float, folder: Path, world: World, references: Path | None = None
) -> list[Trial]:
    """Judge the structures that the folder lacks. Rank 0 gets the trials of all."""
    rows = journal(chosen, lambda *member: asdict(judged(*member, max_seconds, references or folder)), folder, world)
    return [Trial(**row) for row in rows]


def _kind_row(name: str, trials: Sequence[Trial]) -> tuple[object, ...]:
    outcomes, methods = Counter(one.outcome for one in trials), Counter(one.method for one in trials if one.method)
    return (
        name,
        len(trials),
        ", ".join(f"{method} {count}" for method, count in methods.most_common()),
        outcomes["right"],
        sum(one.reference != one.method for one in trials if one.outcome == "right"),
        outcomes["WRONG"],
        len(trials) - outcomes["right"] - outcomes["WRONG"],
    )


def _method_row(method: str, trials: Sequence[Trial]) -> tuple[object, ...]:
    """The median counts solves whose reference has a far smaller estimate. The worst counts all that have one."""
    checked = [one for one in trials if one.method == method and one.reference]
    sharp = [one.estimate / one.difference for one in checked if 3 * one.uncertainty < one.estimate and one.difference]
    ratios = [one.estimate / one.error for one in checked if one.error]
    middle, worst = median(sharp) if sharp else math.nan, min(ratios, default=math.nan)
    return method, len(checked), len(sharp), middle, worst, sum(ratio < 1 for ratio in ratios)


def report(title: str, trials: Sequence[Trial]) -> None:
    """Print the tables, and list every miss and every estimate that is too small."""
    kinds = dict.fromkeys(one.kind for one in trials)
    rows = [*(_kind_row(kind, [one for one in trials if one.kind == kind]) for kind in kinds), _kind_row("All", trials)]
    table(title, ("Kind", "Structures", "Methods", "Right", "By another method", "Wrong", "Other misses"), rows)
    rows = [_method_row(method, trials) for method in sorted({one.method for one in trials} - {""})]
    table("Estimate / error", ("Method", "Checked", "With a sharp reference", "Median", "Worst", "Below 1"), rows)
    rows = [tuple(asdict(one).values()) for one in trials if one.outcome != "right" or one.error > one.estimate]
    header = ("Kind", "Seed", "Outcome", "Method", "Reference", "Estimate", "Difference", "Its uncertainty")
    table("The misses, and the estimates that are too small", header, rows)


def main() -> None:
    """Print the tables for one period, and then for two."""
    warm_up()
    world = join_world()
    chosen = (
        members(int(setting("STRUCTURES", STRUCTURES)), 0, ONE_PERIOD),
        cells_within_reach(int(setting("CELLS", CELLS))),
    )
    for periods, some in enumerate(chosen, 1):
        seconds = setting("SECONDS", MAX_SECONDS[periods])
        folder = folder_for("estimates") / f"{periods}-{seconds:g}s"
        if trials := study(some, seconds, folder, world, tight_solves.FOLDER):
            report(f"Periods: {periods}. Tolerance: {TOLERANCES[periods]:g}. max_seconds: {seconds:g}", trials)
