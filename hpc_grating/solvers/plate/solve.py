"""A plate to a tolerance: its faces are solved again, more finely, if the passes amplify their errors too much."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.arrays import IntArray
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.control.estimate import UNKNOWN
from hpc_grating.solvers.control.misses import Miss, NoResult
from hpc_grating.solvers.options import ROUNDING, Cost, Options
from hpc_grating.solvers.plate.faces import Faces
from hpc_grating.solvers.plate.passes import LEAK, Outcomes, add_passes
from hpc_grating.solvers.solution import Orders, Solution, mueller_matrices

# The faces are first solved to this share of the tolerance, which suffices unless much light is trapped.
FIRST_SHARE = 0.25
# A face that is solved again aims at this share of the error that is allowed: there are three, and their gains change.
SECOND_SHARE = 0.25
# The gains are known well after one round, so a third is rare, and a fourth would gain nothing.
MOST_ROUNDS = 3
# The bytes for each pair of orders in the plate: some ten arrays of Mueller matrices, and the faces' Jones matrices.
BYTES_PER_PAIR = 2000
# The cost units for each pair of orders in the plate, to take each face's outgoing orders and to sum the passes.
UNITS_PER_PAIR = 2e-5
LOSSY_PLATE = (
    "the incoherent layer absorbs too much within a wavelength or a groove's depth for its passes to add as powers"
    " so exactly; raise solver.tolerance"
)
AMPLIFIED = "light that is trapped in the incoherent layer amplifies the errors of its faces; raise solver.tolerance"

SolveOrders = Callable[[Problem, Options, IntArray], list[Solution]]


def face_options(faces: Faces, options: Options) -> Options:
    """The options of a face's first solve."""
    return replace(options, tolerance=max(ROUNDING, FIRST_SHARE * options.tolerance), orders=faces.bounds)


def plate_cost(faces: Faces, costs: Sequence[Cost]) -> Cost:
    """The cost of a plate, from those of `Faces.all`, which are solved in turn."""
    pairs = len(faces.orders) ** 2
    return Cost(
        unknowns=max(cost.unknowns for cost in costs),
        memory=max(cost.memory for cost in costs) + BYTES_PER_PAIR * pairs,
        units=sum(cost.units for cost in costs) + UNITS_PER_PAIR * pairs,
    )


def without_phases(solution: Solution) -> Solution:
    """The solution in Mueller matrices, as every point of a job with an incoherent layer has it."""
    reflected, transmitted = (
        Orders.of_powers(side.orders, mueller_matrices(side)) for side in (solution.reflected, solution.transmitted)
    )
    return replace(solution, reflected=reflected, transmitted=transmitted)


def solve_plate(
    problem: Problem, faces: Faces, options: Options, algebra: Algebra, solve_orders: SolveOrders
) -> Solution:
    """The sum of all passes. `solve_orders` solves one face for its incident orders."""
    listed = (problem.incidence.listed(medium, options.orders) for medium in (problem.cover, problem.substrate))
    outcomes = Outcomes(next(listed), next(listed), len(problem.absorbers))
    first = face_options(faces, options)
    solutions = [solve_orders(face.problem, first, face.orders) for face in faces.all]
    for round_number in range(1, MOST_ROUNDS + 1):
        passes = algebra.agreed(add_passes(faces, solutions, outcomes))
        if not np.isfinite(passes.rows).all():
            raise NoResult("the passes through the incoherent layer have no finite sum")
        gains = [reach * load for reach, load in zip(passes.reach, passes.loads, strict=True)]
        errors = [float(gain @ [each.error for each in face]) for gain, face in zip(gains, solutions, strict=True)]
        inherent = sum(
            (loss + LEAK) * float(load.sum()) for loss, load in zip(faces.loss_errors, passes.loads[1:], strict=True)
        )
        allowed = options.tolerance - inherent if inherent < options.tolerance else options.tolerance
        coarse = [
            number
            for number, face in enumerate(solutions)
            if errors[number] > SECOND_SHARE * allowed and all(each.converged and each.unknowns for each in face)
        ]
        if sum(errors) <= allowed or not coarse or round_number == MOST_ROUNDS:
            break
        for number in coarse:
            finer = replace(first, tolerance=max(ROUNDING, SECOND_SHARE * allowed / float(gains[number].sum())))
            solutions[number] = solve_orders(faces.all[number].problem, finer, faces.all[number].orders)

    total, parts = outcomes.solution(passes.rows, problem.absorbers), [each for face in solutions for each in face]
    error, largest = max(sum(errors) + inherent, total.imbalance), max(parts, key=lambda each: each.unknowns)
    missed = [each.advice for each in solutions[int(np.argmax(errors))] if not each.converged]
    if inherent > sum(errors):
        missed = [LOSSY_PLATE if any(faces.loss_errors) else Miss.ROUNDING.value]
    return replace(
        total,
        error=min(error, UNKNOWN),
        converged=error <= options.tolerance,
        unknowns=largest.unknowns,
        method=largest.method,
        notes=tuple(dict.fromkeys([*problem.notes, *(note for each in parts for note in each.notes)])),
        advice="" if error <= options.tolerance else [*missed, AMPLIFIED][0],
    )
