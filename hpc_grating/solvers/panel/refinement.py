"""Error control: refine until two discretisations that differ everywhere agree within the tolerance."""

import math
from collections.abc import Iterator

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.memory import require_memory
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.panel.cost import MESHED_FORECAST, cost_of, least_nodes
from hpc_grating.solvers.panel.plan import Plan, scales_of
from hpc_grating.solvers.panel.resolution import HIGHEST_ORDER, Resolution
from hpc_grating.solvers.solution import Solution
from hpc_grating.solvers.spectrum import Spectrum, spectrum_of

# The budget: refinement stops at this many unknowns, or at this multiple of the first estimate's if that is more.
UNKNOWNS_BUDGET = 8000
GROWTH_BUDGET = 2.0
# The finer of two solves is usually ten times better than their distance. An envelope leaves weak waves unresolved
# and converges more slowly, so its distance is taken twice.
SAFETY = {False: 1.0, True: 2.0}
# A refinement that gains less than this factor is slow, and the next one splits panels eagerly.
SLOW_GAIN = 6.0
SUDDEN_GAIN = 20.0
# Below this error, refinements that gain nothing have met rounding.
ROUNDING_REGIME = 1e-9
# The kernels' tables are good to this, and all discretisations share them.
LEAST_ERROR = 1e-12
# A balance of powers proves nothing, but an imbalance of so many estimates disproves the estimate, and raises it.
BALANCE_SLACK = 3.0


def _ladder(problem: Problem, options: Options, algebra: Algebra, plan: Plan) -> Iterator[tuple[Spectrum, float, Plan]]:
    """Ever finer solves, each with its error estimate, for as long as the budget lasts."""
    assert options.memory is not None
    finer = plan.refined(None, options.points)
    cost = cost_of(problem, finer.nodes)
    require_memory(cost, options.memory, forced=options.points is not None)
    budget = max(UNKNOWNS_BUDGET, GROWTH_BUDGET * cost.unknowns)

    def affordable(candidate: Plan) -> bool:
        cost = cost_of(problem, candidate.nodes)
        return cost.unknowns <= budget and cost.memory <= (options.memory or 0)

    coarse = plan.solve(problem, algebra)
    errors: list[float] = []
    tails, slow = coarse.tails, False
    while plan.resolution.order < HIGHEST_ORDER:
        finer = plan.refined(tails, options.points, eagerly=slow)
        plan = finer if affordable(finer) else plan.refined(None, options.points)
        if not affordable(plan):
            return
        fine = plan.solve(problem, algebra)
        spectrum = spectrum_of(fine, problem, options)
        distance = SAFETY[plan.scales.envelope] * spectrum.distance(coarse)
        distance = distance if math.isfinite(distance) else math.inf
        # An envelope's errors scatter, so a sudden fall may be chance.
        trend = errors[-1] / SUDDEN_GAIN if errors and plan.scales.envelope else 0.0
        missing = spectrum.imbalance / BALANCE_SLACK
        errors.append(max(distance, trend, missing, fine.remainder, LEAST_ERROR))
        yield spectrum, errors[-1], plan
        stuck = len(errors) > 2 and errors[-1] > errors[-3] / 2 and distance < ROUNDING_REGIME
        if stuck or distance < fine.remainder:
            return
        slow = errors[-1] > SLOW_GAIN**2 * options.tolerance or (
            len(errors) > 1 and errors[-1] > errors[-2] / SLOW_GAIN
        )
        slow &= fine.tails.max() > errors[-1] / SLOW_GAIN**2
        # Power that is missing while the solves agree is in waves that the filter hides from the tails.
        hidden = plan.scales.envelope and missing > distance
        tails, coarse = np.ones(len(fine.tails)) if hidden else fine.tails, fine


def rungs(problem: Problem, options: Options, algebra: Algebra) -> Iterator[tuple[Spectrum, float]]:
    """The ladder, which starts again with every wave resolved if an envelope turns out to save too little."""
    scales, resolution = scales_of(problem), Resolution.first(options.tolerance)
    for spectrum, error, plan in _ladder(problem, options, algebra, Plan.first(problem, scales, resolution)):
        yield spectrum, error
        if scales.envelope and plan.nodes > scales.plain().nodes(problem.curve) > (options.points or 0):
            plan = Plan.first(problem, scales.plain(), resolution)
            if cost_of(problem, plan.refined(None, options.points).nodes).memory <= (options.memory or 0):
                yield from ((spectrum, error) for spectrum, error, _ in _ladder(problem, options, algebra, plan))
                return


def solve_by_panels(problem: Problem, options: Options, algebra: Algebra) -> Solution:
    """Solve to the tolerance, or else as well as the budget allows, with an estimate that says how well that is."""
    nodes = least_nodes(problem, options)
    if nodes >= MESHED_FORECAST:
        require_memory(cost_of(problem, nodes), options.memory or 0, forced=options.points is not None)
    best: tuple[float, Spectrum] | None = None
    previous = 0.0
    for spectrum, error in rungs(problem, options, algebra):
        if math.isinf(error):
            continue
        if error <= options.tolerance:
            return spectrum.solution(error=error, converged=True, method="panel", notes=problem.notes)
        # Short of convergence a distance says less: the solves may be creeping, and two may meet by chance.
        cautious = max(2 * error, previous / SLOW_GAIN, spectrum.imbalance)
        if best is None or cautious < 2 * best[0]:
            best = cautious, spectrum
        previous = error
    if best is None:
        raise ArithmeticError("the boundary integral equations are singular")
    return best[1].solution(error=best[0], converged=False, method="panel", notes=problem.notes)
