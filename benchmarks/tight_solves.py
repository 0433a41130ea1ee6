"""The references of the studies of the estimates: far tighter solves, by another method where one can.

Each is kept in a file, since it costs many times the solve that it judges, and serves again when the estimates change.
"""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hpc_grating as hg
from benchmarks.measure import OutOfTime, cpu_limit
from benchmarks.population import problem_of
from benchmarks.scores import largest
from benchmarks.structures import powers
from hpc_grating.model.problem import Problem
from hpc_grating.solvers import able_methods, forecast, solve_problem
from hpc_grating.solvers.common.discrete_orders import spectrum_of
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.one_period import Lamellae, fastest_wave
from hpc_grating.solvers.options import Options

FOLDER = Path("build/references")
# By the number of periods: the tolerance of the solves that are judged, which is the default of a job.
TOLERANCES = {1: 1e-4, 2: 1e-3}
# By the number of periods: a reference is asked for this share of that tolerance.
TIGHTER = {1: 1 / 20, 2: 1 / 5}
# By the number of periods: the default of `max_seconds` for each solve.
MAX_SECONDS = {1: 60.0, 2: 150.0}
# By the number of periods: the shares of that time in which each method is asked for a reference, round by round.
# With one period, most of the study's time would go to the few solves that run to the end and give nothing.
ROUNDS = {1: (1 / 6, 1.0), 2: (1.0,)}
# `max_seconds` waits for the end of a solve, so the work is also ended after this multiple of it in CPU time.
GRACE = 2.0
# A reference stops refining at this memory.
MEMORY = 6_000_000_000
# These hold every order, so they cannot share a blind spot with a truncated Fourier series.
BOUNDARY_METHODS = ("panel", "chandezon")
# They come first while their forecast is below so many units.
AFFORDABLE_UNITS = 30.0
# A unit takes about so many seconds. A method whose forecast does not fit in the time comes last.
UNIT_SECONDS = 0.5
# A weak contrast by modes takes every order that travels, with at least so many harmonics on either side.
LEAST_HARMONICS = 150
# It takes the usual refinement if that would be more than so many.
MOST_HARMONICS = 300


class Reference(NamedTuple):
    """The `powers` of a tight solve, and its own error estimate."""

    method: str
    powers: np.ndarray
    uncertainty: float

    def difference(self, solution: hg.Solution) -> float:
        """The largest difference of any power."""
        return largest([abs(powers(solution) - self.powers).max()])


def periods_of(problem: Problem) -> int:
    """1 or 2."""
    return 2 if problem.lattice else 1


def limited_solve(problem: Problem, options: Options) -> hg.Solution:
    """A solve that raises `OutOfTime` well after its `max_seconds`."""
    with cpu_limit(GRACE * (options.max_seconds or 0)):
        return solve_problem(problem, options)


def _with_every_order(problem: Problem) -> tuple[hg.Solution, float] | None:
    """A weak contrast by modes on all orders that travel, and twice its change from 1.4 times fewer.

    It rests on no estimate of what is left out. None if the structure takes another basis, or has too many orders.
    """
    structure, incidence = Lamellae(problem), problem.incidence
    fastest = max(fastest_wave(filling) for filling in (problem.cover, *problem.stack.fillings))
    truncation = math.ceil(max((fastest + abs(incidence.kx0)) / incidence.spacing, LEAST_HARMONICS))
    if structure.crowded or not structure.has_walls or truncation > MOST_HARMONICS:
        return None
    coarse, fine = (
        ModalFields(problem, structure.sliced, structure.patterns(n)) for n in (truncation, int(1.4 * truncation))
    )
    spectrum = spectrum_of(fine, problem, Options())
    return spectrum.solution(error=0, converged=True, method="modal", notes=()), 2 * spectrum.power_change(coarse)


def _stored(path: Path, problem: Problem, options: Options) -> Reference:
    """The solve that the file holds, made first if there is none. One that gives no result is infinitely uncertain."""
    if not path.exists():
        values, uncertainty = np.zeros(0), math.inf
        with suppress(OutOfTime, hg.InputError, ArithmeticError):
            found = _with_every_order(problem) if options.method == "modal" and not problem.lattice else None
            solution, uncertainty = found or ((solution := limited_solve(problem, options)), solution.error)
            values = powers(solution)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(unfinished := path.with_suffix(".part.npy"), np.append(values, uncertainty))
        unfinished.replace(path)
    stored = np.load(path)
    return Reference(options.method, stored[:-1], float(stored[-1]))


def reference_for(kind: str, seed: int, method: str, max_seconds: float, folder: Path = FOLDER) -> Reference | None:
    """A reference for a solve by `method`: the first that is right to half the tolerance, or else the best one.

    In each of the `ROUNDS` the other methods are tried first. A solve that had all the time serves if it is stored.
    None says that no method gave any result.
    """
    problem = problem_of(kind, seed)
    tolerance, tighter = TOLERANCES[periods_of(problem)], TIGHTER[periods_of(problem)]
    options = {
        name: Options(tolerance=tighter * tolerance, method=name, memory=MEMORY, max_seconds=max_seconds)
        for name in able_methods(problem)
    }

    def rank(name: str) -> tuple[bool, bool, bool, float]:
        units = forecast(problem, options[name]).units
        return (
            units * UNIT_SECONDS > max_seconds,
            name == method,
            name not in BOUNDARY_METHODS or units > AFFORDABLE_UNITS,
            units,
        )

    def path(name: str, seconds: float) -> Path:
        return folder / f"{kind}-{seed}-{name}-{seconds:g}s.npy"

    tried = []
    for share, name in product(ROUNDS[periods_of(problem)], sorted(options, key=rank)):
        seconds = max_seconds if path(name, max_seconds).exists() else share * max_seconds
        tried.append(_stored(path(name, seconds), problem, replace(options[name], max_seconds=seconds)))
        if tried[-1].uncertainty <= tolerance / 2:
            break
    return min((one for one in tried if len(one.powers)), key=lambda one: one.uncertainty, default=None)
