"""Error control: refine until two discretisations that differ everywhere agree within the tolerance."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.arrays import IntArray
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import spectrum_of
from hpc_grating.solvers.common.memory import overflows_indices, require_memory
from hpc_grating.solvers.control.convergence import PANELS, PANELS_ENVELOPE, PANELS_WEAK, Convergence
from hpc_grating.solvers.control.estimate import Evidence
from hpc_grating.solvers.control.misses import Miss, RefinementEnded
from hpc_grating.solvers.control.verdict import RefinementStep, first_converged
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.panel.cost import MESHED_FORECAST, cost_of, least_nodes
from hpc_grating.solvers.panel.discretisation import Discretisation, survey
from hpc_grating.solvers.panel.first_try import first_try, is_coated
from hpc_grating.solvers.panel.mesh.resolution import HIGHEST_ORDER
from hpc_grating.solvers.panel.mesh.scales import Scales
from hpc_grating.solvers.panel.recipe import PanelRecipe
from hpc_grating.solvers.panel.solve import DiscreteSolution, solve_discrete_orders
from hpc_grating.solvers.solution import Solution

# Without layers, refinement stops at this many unknowns, to bound the time of a solve that does not converge.
UNKNOWNS_BUDGET = 8000
# With layers, refinement stops at this many unknowns in one group, since every layer has matrices of that size.
STACK_BUDGET = 4000
# A problem that starts large may always grow to this multiple of the unknowns of its first refinement.
GROWTH_BUDGET = 2.0
# A refinement that divides the error by less than this factor counts as slow convergence.
SLOW_GAIN = 6.0
# Below this distance between two solves, refinements that gain nothing are taken to have met rounding.
STUCK_BELOW = 1e-9
# If the energy balance misses by so many times the distance between two solves, both lack the same waves.
HIDDEN_POWER = 3.0
# Under one or two layers, the first refinement takes the tails as so many times smaller, and splits few panels. Its
# estimate measures the first solve, so more nodes would serve only a further refinement, which is seldom needed.
FIRST_LENIENCE = 5.0


def _convergence(scales: Scales) -> Convergence:
    """The constants of the estimate for a mesh of these scales."""
    return PANELS_ENVELOPE if scales.envelope else PANELS_WEAK if scales.weak else PANELS


def _refinements(
    discretisation: Discretisation, options: Options, algebra: Algebra, orders: Sequence[int] | None = None
) -> Iterator[tuple[RefinementStep, Discretisation]]:
    """Ever finer solves, each with its error estimate, for as long as the budget lasts.

    With incident `orders` there is a spectrum for each. The step has the largest estimate of any.
    """
    memory, structure, envelope = options.memory or 0, discretisation.structure, discretisation.scales.envelope
    cost = cost_of(structure, discretisation.refined({}, options.points).nodes, options)
    require_memory(cost, memory, forced=options.points is not None)
    budget = max(STACK_BUDGET if structure.steps else UNKNOWNS_BUDGET, GROWTH_BUDGET * cost.unknowns)

    def affordable(candidate: Discretisation) -> bool:
        cost = cost_of(structure, candidate.nodes, options)
        return cost.unknowns <= budget and cost.memory <= memory and not overflows_indices(cost, options)

    def solved(candidate: Discretisation) -> list[DiscreteSolution]:
        return [candidate.solve(algebra)] if orders is None else solve_discrete_orders(candidate.chain(algebra), orders)

    coarse = solved(discretisation)
    convergence, history, errors = _convergence(discretisation.scales), list[Evidence](), list[float]()
    tails, slow = algebra.agreed(coarse[0].tails), False
    if is_coated(structure.problem):
        tails = {shape: sizes / FIRST_LENIENCE for shape, sizes in tails.items()}
    while discretisation.resolution.order < HIGHEST_ORDER:
        finer = discretisation.refined(tails, options.points, eagerly=slow)
        discretisation = finer if affordable(finer) else discretisation.refined({}, options.points)
        if not affordable(discretisation):
            raise RefinementEnded(
                Miss.MEMORY if cost_of(structure, discretisation.nodes, options).memory > memory else Miss.UNKNOWNS
            )
        finest = solved(discretisation)
        spectra = [spectrum_of(fields, structure.problem, options) for fields in finest]
        fine, spectrum = finest[0], spectra[0]
        changes = [(each.distance(before), each.imbalance) for each, before in zip(spectra, coarse, strict=True)]
        (distance, imbalance), tails = algebra.agreed((np.max(changes, axis=0).tolist(), fine.tails))
        distance, imbalance = np.nan_to_num([distance, imbalance], nan=math.inf, posinf=math.inf).tolist()
        history.append(Evidence(distance, imbalance=imbalance, floor=fine.remainder))
        shortfall = algebra.agreed(spectrum.diffuse_shortfall(coarse[0])) if structure.problem.rough else 0.0
        step = RefinementStep(spectra, tuple(history), convergence, shortfall <= 1, PanelRecipe.of(discretisation))
        yield step, discretisation
        errors.append(error := max(step.error, step.likely_error))
        distance *= convergence.safety
        stuck = len(errors) > 2 and error > errors[-3] / 2 and distance < STUCK_BELOW and shortfall <= 1
        if stuck or distance < fine.remainder:
            raise RefinementEnded(Miss.ROUNDING if distance >= fine.remainder else Miss.CORNER)
        slow = error > SLOW_GAIN**2 * options.tolerance or (len(errors) > 1 and error > errors[-2] / SLOW_GAIN)
        slow &= max(sizes.max() for sizes in tails.values()) > error / SLOW_GAIN**2
        coarse = finest
        # If the solves agree and still lose power, `alias_filter` hides waves from the tails: split every panel.
        if envelope and imbalance > HIDDEN_POWER * distance:
            tails = {shape: np.ones(len(sizes)) for shape, sizes in tails.items()}
    raise RefinementEnded(Miss.ORDER)


def _require_time(step: RefinementStep, options: Options, algebra: Algebra) -> None:
    """End the refinement if the time is up and there is a result to give."""
    if math.isfinite(step.likely_error) and options.max_seconds and algebra.agreed(options.out_of_time):
        raise RefinementEnded(Miss.TIME)


def discretised_steps(
    problem: Problem, options: Options, algebra: Algebra
) -> Iterator[tuple[RefinementStep, Discretisation]]:
    """Ever finer solves. They start again with every wave resolved if an envelope turns out to save too little."""
    structure, scales = survey(problem)
    nodes = least_nodes(structure, scales, options.points)
    if max(nodes.values()) >= MESHED_FORECAST:
        require_memory(cost_of(structure, nodes, options), options.memory or 0, forced=options.points is not None)
    for step, discretisation in _refinements(first_try(problem, options.tolerance), options, algebra):
        yield step, discretisation
        _require_time(step, options, algebra)
        resolved = max(least_nodes(structure, scales.plain(), None).values())
        if scales.envelope and max(discretisation.nodes.values()) > resolved > (options.points or 0):
            discretisation = Discretisation.first(structure, scales.plain(), options.tolerance)
            if cost_of(structure, discretisation.refined({}, options.points).nodes, options).memory <= (
                options.memory or 0
            ):
                for step, finer in _refinements(discretisation, options, algebra):
                    yield step, finer
                    _require_time(step, options, algebra)


def solve_by_panels(problem: Problem, options: Options, algebra: Algebra) -> Solution:
    """Solve to the tolerance, or else as well as the budget allows, with an estimate that says how well that is."""
    return first_converged((step for step, _ in discretised_steps(problem, options, algebra)), options).solution(
        problem, "panel"
    )


def solve_orders_by_panels(problem: Problem, options: Options, algebra: Algebra, orders: IntArray) -> list[Solution]:
    """One solution for each incident order, on shared meshes. No envelope suits them all, so every wave is resolved."""
    structure, scales = survey(problem)
    nodes = least_nodes(structure, scales.plain(), options.points)
    if max(nodes.values()) >= MESHED_FORECAST:
        require_memory(cost_of(structure, nodes, options), options.memory or 0, forced=options.points is not None)
    if scales.envelope:
        first = Discretisation.first(structure, scales.plain(), options.tolerance)
    else:
        first = first_try(problem, options.tolerance)

    def steps() -> Iterator[RefinementStep]:
        for step, _ in _refinements(first, options, algebra, orders.tolist()):
            yield step
            _require_time(step, options, algebra)

    return first_converged(steps(), options).solutions(problem, "panel")
