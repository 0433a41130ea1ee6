"""From a sequence of ever finer solves to a result."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from hpc_grating.model.problem import Problem
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.solution import Solution
from hpc_grating.solvers.spectrum import Spectrum

# A refinement that gains less than this factor is slow. One that gains more than the second may be chance.
SLOW_GAIN, SUDDEN_GAIN = 6.0, 20.0
# A balance of powers proves nothing, but an imbalance of so many estimates disproves the estimate, and raises it.
BALANCE_SLACK = 3.0


class Rung(NamedTuple):
    """One solve, its error estimate, and whether its diffuse light is right against its own size."""

    spectrum: Spectrum
    error: float
    diffuse_settled: bool


def settle(rungs: Iterable[Rung], problem: Problem, options: Options, method: str) -> Solution:
    """The first solve that meets the tolerance, or else the best one, with an estimate that says how good it is."""
    best: tuple[float, Spectrum] | None = None
    previous = 0.0
    for spectrum, error, diffuse_settled in rungs:
        if math.isinf(error):
            continue
        if error <= options.tolerance and diffuse_settled:
            return spectrum.solution(error=error, converged=True, method=method, notes=problem.notes)
        # Short of convergence a distance says less: the solves may be creeping, and two may meet by chance.
        cautious = max(2 * error, previous / SLOW_GAIN, spectrum.imbalance)
        if best is None or cautious < 2 * best[0]:
            best = cautious, spectrum
        previous = error
    if best is None:
        raise ArithmeticError(f"the equations of the {method} method are singular")
    return best[1].solution(error=best[0], converged=False, method=method, notes=problem.notes)
