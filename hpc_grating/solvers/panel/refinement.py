"""Error control: refine until two discretisations that differ everywhere agree within the tolerance."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.arrays import IntArray
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import spectrum_of
from hpc_grating.solvers.common.memory import overflows_indices, require_memory
from hpc_grating.solvers.control.verdict import (
    SLOW_GAIN,
    SUDDEN_GAIN,
    Miss,
    RefinementEnded,
    RefinementStep,
    first_converged,
)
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
# The error is taken as this multiple of the distance between two solves where convergence is slow: envelopes leave weak
# waves unresolved, and weak corners are not compressed. Elsewhere the distance itself is usually ten times the error.
ENVELOPE_SAFETY = 2.0
# Below this distance between two solves, refinements that gain nothing are taken to have met rounding.
ROUNDING_REGIME = 1e-9
# No smaller error is claimed: the Hankel tables are good to this, and their error is the same in every solve.
LEAST_ERROR = 1e-12
# If the energy balance misses by so many times the distance between two solves, both lack the same waves.
HIDDEN_POWER = 3.0
# Under one or two layers, the first refinement takes the tails as so many times smaller, and splits few panels. Its
# estimate measures the first solve, so more nodes would serve only a further refinement, which is seldom needed.
FIRST_LENIENCE = 5.0


def _safety(scales: Scales) -> float:
    """The factor from the distance of two solves to the error of the finer one."""
    return ENVELOPE_SAFETY if scales.envelope or scales.weak else 1.0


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
    errors: list[float] = []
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
        distance *= _safety(discretisation.scales)
        distance = distance if math.isfinite(distance) else math.inf
        # An envelope's errors scatter, so a sudden fall may be chance.
        trend = errors[-1] / SUDDEN_GAIN if errors and envelope else 0.0
        errors.append(error := max(distance, trend, imbalance, fine.remainder, LEAST_ERROR))
        shortfall = algebra.agreed(spectrum.diffuse_shortfall(coarse[0])) if structure.problem.rough else 0.0
        yield RefinementStep(spectra, error, shortfall <= 1, PanelRecipe.of(discretisation)), discretisation
        stuck = len(errors) > 2 and error > errors[-3] / 2 and distance < ROUNDING_REGIME and shortfall <= 1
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
    if math.isfinite(step.error) and options.max_seconds and algebra.agreed(options.out_of_time):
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
