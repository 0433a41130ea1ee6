"""Which parameters the adjoint takes, whether that pays, and its error control."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.errors import InputError
from hpc_grating.model.layered.stack import film_count, films
from hpc_grating.model.materials.media import absorbs
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.chandezon import refinement
from hpc_grating.solvers.common.discrete_orders import DOWN, UP
from hpc_grating.solvers.common.memory import memory_limit
from hpc_grating.solvers.control.convergence import CHANDEZON_SMOOTH
from hpc_grating.solvers.derivatives.adjoint.motion import Layers, Motion, layers_of, motion_of
from hpc_grating.solvers.derivatives.adjoint.reciprocity import jones_derivatives
from hpc_grating.solvers.derivatives.slope import ACCURACY
from hpc_grating.solvers.dispatch import forecast
from hpc_grating.solvers.flat import is_flat
from hpc_grating.solvers.frame import solver_frame, turned
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.solution import Orders, Solution

# A parameter is nudged by this share of its size. Nothing is solved there, so only rounding in the curves bounds it.
NUDGE = 1e-6
# Derivatives that symmetry cancels are judged against this amplitude for each unit of `Motion.size`.
FAINTEST = 1e-5
# Each order adds two columns to every field. Up to so many orders, that costs little beside the factorisations.
MOST_ORDERS = 32
# The adjoint writes every repetition out and keeps a matrix for each film, so it takes no more films than this.
MOST_FILMS = 2000
# A checked derivative by differences takes this many solves, and an unchecked one takes one.
SOLVES_PER_CHECKED_DIFFERENCE = 4
# The forward and the backward fields together cost about this many solves with the same harmonics.
SOLVES_PER_ADJOINT = 2


class AdjointSlope(NamedTuple):
    """One parameter's derivatives of the Jones matrices of a solution's orders; NaN for those that are not wanted."""

    reflected: ComplexArray
    transmitted: ComplexArray
    error: float


def _applies(problem: Problem, options: Options, solution: Solution) -> bool:
    """Whether Chandezon's harmonics can hold the fields, and the options leave the choice to them."""
    if options.method not in ("auto", "chandezon") or options.points is not None or options.ranks > 1:
        return False
    if problem.stack.curve is None or problem.incoherent or film_count(problem.stack.items) > MOST_FILMS:
        return False
    return refinement.refusal(problem) is None and (
        solution.method == "chandezon" or not refinement.has_corners(problem)
    )


def _motions(
    problem_at: Callable[[RealArray], Problem], box: RealArray, problem: Problem, layers: Layers
) -> dict[int, Motion]:
    """By its number, the motion of each parameter that has one. `box` holds values, lows and highs."""
    found = {}
    for index, (value, low, high) in enumerate(box.T):
        step, nudged = NUDGE * min(high - low, max(abs(value), 1.0)), box[0].copy()
        nudged[index] += step if value + step <= high else -step
        if nudged[index] == value:
            continue
        try:
            motion = motion_of(problem, layers, solver_frame(problem_at(nudged)), nudged[index] - value)
        except InputError:  # differences can step the other way
            continue
        if motion:
            found[index] = motion
    return found


def _reaches(problem: Problem, options: Options, solution: Solution, solves: int, checked: bool) -> Iterator[int]:
    """The harmonics on either side for each try, while the tries are forecast to cost less than so many `solves`."""
    ladder = refinement.truncation_orders(problem, options.tolerance)
    if solution.method == "chandezon":
        own = solution.unknowns // (4 if problem.incidence.kz else 2) // 2
        coarser = [reach for reach in ladder if reach < own][-1:] if checked else []
        ladder, solve = [*coarser, *(reach for reach in ladder if reach >= own)], refinement.step_cost(problem, own)
    else:
        solve = forecast(problem, options)
    written_out = replace(problem, stack=replace(problem.stack, items=tuple(films(problem.stack.items, MOST_FILMS))))
    costs = [refinement.step_cost(written_out, reach) for reach in ladder]
    spent = SOLVES_PER_ADJOINT * np.cumsum([cost.units for cost in costs])
    affordable = int((spent < solves * solve.units).sum())
    for reach, cost in zip(ladder[: affordable if affordable > checked else 0], costs, strict=False):
        # Each film keeps three more matrices than in a solve.
        if cost.memory + 48 * film_count(problem.stack.items) * cost.unknowns**2 < (options.memory or memory_limit()):
            yield reach


def _settled(
    problem: Problem,
    layers: Layers,
    motions: Sequence[Motion],
    orders: Mapping[int, IntArray],
    reaches: Iterator[int],
    checked: bool,
) -> tuple[ComplexArray, RealArray] | None:
    """The derivatives, and each parameter's error: NaN if it is not `checked`, and infinite if it is too large."""
    faintest = FAINTEST * np.array([motion.size for motion in motions])
    coarse, found = None, None
    for reach in reaches:
        fine = jones_derivatives(problem, layers, motions, orders, refinement.harmonics_of(problem, reach))
        if not np.isfinite(fine).all():
            break
        if not checked:
            return fine, np.full(len(motions), np.nan)
        if coarse is not None or reach == 0:  # one harmonic holds the fields of a flat stack exactly
            sizes = np.maximum(abs(fine).max(axis=(1, 2, 3)), faintest)
            change = 0.0 if coarse is None else CHANDEZON_SMOOTH.safety * abs(fine - coarse).max(axis=(1, 2, 3))
            error = change + NUDGE * sizes
            found = fine, np.where(error <= ACCURACY * sizes, error, math.inf)
            if np.isfinite(found[1]).all():
                break
        coarse = fine
    return found


def adjoint_slopes(
    problem_at: Callable[[RealArray], Problem],
    box: RealArray,
    options: Options,
    solution: Solution,
    places: Mapping[int, IntArray],
    *,
    checked: bool,
) -> dict[int, AdjointSlope]:
    """By its number, the derivatives of each parameter for which the adjoint is accurate, and cheaper than differences.

    The rows of `box` are the parameters' values, lows and highs, and `solution` is that at the values. `places` are
    those of the wanted orders among the solution's that leave `UP` or `DOWN`.
    """
    sides = {UP: solution.reflected, DOWN: solution.transmitted}
    orders = {way: sides[way].orders[chosen] for way, chosen in places.items() if len(chosen)}
    if not 0 < sum(map(len, orders.values())) <= MOST_ORDERS:
        return {}
    given = problem_at(box[0])
    problem = solver_frame(given)
    if not _applies(problem, options, solution) or (DOWN in orders and absorbs(problem.substrate)):
        return {}
    layers, flat = layers_of(problem), is_flat(problem)
    motions = _motions(problem_at, box, problem, layers)
    if DOWN in orders:  # a new substrate would change the transmitted waves themselves
        motions = {index: motion for index, motion in motions.items() if 0 not in motion.media}
    # The closed form doubles its way through a repetition, so differences are cheaper on a long one.
    if len(motions) < 2 or (flat and len(layers.thicknesses) > len(motions) * len(problem.stack.items)):
        return {}
    solves = len(motions) * (SOLVES_PER_CHECKED_DIFFERENCE if checked else 1)
    checked |= not flat and solution.method != "chandezon"  # another method's solve says nothing of the harmonics
    reaches = iter([0]) if flat else _reaches(problem, options, solution, solves, checked)
    try:
        with np.errstate(all="ignore"):
            found = _settled(problem, layers, list(motions.values()), orders, reaches, checked)
    except np.linalg.LinAlgError:  # an order runs exactly along a film
        return {}
    if found is None:
        return {}
    jones = {way: np.full((len(motions), *side.jones.shape), np.nan, complex) for way, side in sides.items()}
    starts = np.cumsum([len(numbers) for numbers in orders.values()])[:-1]
    for way, part in zip(orders, np.split(found[0], starts, axis=1), strict=True):
        jones[way][:, places[way]] = part
    up, down = (Orders(side.orders, jones[way]) for way, side in sides.items())
    slopes = turned(replace(solution, reflected=up, transmitted=down), given)
    return {
        index: AdjointSlope(slopes.reflected.jones[row], slopes.transmitted.jones[row], float(error))
        for row, (index, error) in enumerate(zip(motions, found[1], strict=True))
        if error != math.inf
    }
