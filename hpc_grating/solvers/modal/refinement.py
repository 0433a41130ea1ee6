"""Where the modal method applies, the harmonics of its ever finer solves with one period, and what they cost."""

import math
from functools import lru_cache

import numpy as np

from hpc_grating.model.layered.stack import Film, Item, film_count, films
from hpc_grating.model.materials.media import Medium, PerfectConductor
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.plain_media import blur_refusal
from hpc_grating.solvers.modal.one_period import Lamellae
from hpc_grating.solvers.modal.slices import Cell, is_rectilinear
from hpc_grating.solvers.options import Cost, Options

# Each solve has this many times the harmonics of the one before.
GROWTH = 1.4
# Refinement may always go on to so many harmonics on either side.
MOST_HARMONICS = 500
# It may also go on to this many times the harmonics of the first solve.
GROWTH_BUDGET = 3.0
# Walls take two distances, where on a dielectric one would often do. So a solve with this share of the harmonics comes
# first there, which costs far less than a finer one.
COARSER_START = 0.8
# The most layers that are written out. Those of a repeat count once, unless it lies within another.
MOST_WRITTEN_FILMS = 50_000
# Units of one sector with r unknowns, as polynomials in r: for the modes of one pattern; and for one dense slab.
PATTERN_UNITS = (1.5e-3, 0, 1e-6, 9e-9)
SLAB_UNITS = (4e-4, 0, 1e-7, 2.5e-9)
# The units of one uniform slice in one sector.
UNIFORM_UNITS = 1.2e-4
# Modes that do not come in pairs cost so many times as much, since their eigenproblem has twice the size.
UNPAIRED_FACTOR = 5.0


def _written_films(items: tuple[Item, ...]) -> int:
    return sum(1 if isinstance(item, Film) else 2 * film_count(item.items) for item in items)


def refusal(problem: Problem) -> str | None:
    """Why the method cannot do this structure, if it cannot."""
    stack = problem.stack
    curves = [*stack.curves, *(hole for body in stack.bodies for hole in body.holes)]
    if not all(is_rectilinear(curve, problem.incidence.period) for curve in curves):
        return blur_refusal(problem) or "it has faces that are neither flat nor vertical"
    return stack_refusal(problem)


def stack_refusal(problem: Problem) -> str | None:
    """The reasons that do not depend on the shapes, and so hold with two periods too."""
    if reason := blur_refusal(problem):
        return reason
    stack = problem.stack
    parts = [*(film.filling for film in films(stack.items)), *(body.filling for body in stack.bodies)]
    level = stack.curve is None or stack.curve.flat
    if any(isinstance(f, PerfectConductor) for f in parts) or (
        isinstance(stack.substrate, PerfectConductor) and not level
    ):
        return "it has a perfect conductor that is not a flat substrate"
    if any(isinstance(film.filling, ModulatedMedium) and film.bodies for film in films(stack.items)):
        return "a rod lies in a modulated layer"
    if _written_films(stack.items) > MOST_WRITTEN_FILMS:
        return f"its repeats within repeats come to more than {MOST_WRITTEN_FILMS:,} layers"
    return None


@lru_cache(maxsize=1)
def structure_of(problem: Problem) -> Lamellae:
    """The sliced structure. A forecast and the solve after it share the work."""
    return Lamellae(problem)


def truncations(structure: Lamellae, tolerance: float) -> list[int]:
    """The harmonics on either side of each solve."""
    ladder = [structure.first_truncation(tolerance)]
    while 0 < ladder[-1] < max(MOST_HARMONICS, GROWTH_BUDGET * ladder[0]):
        ladder.append(math.ceil(GROWTH * ladder[-1]))
    coarser = [int(COARSER_START * ladder[0])] if structure.crowded and not structure.metallic else []
    return [*(size for size in coarser if size > structure.fewest_harmonics), *ladder]


def step_cost(structure: Lamellae, truncation: int) -> Cost:
    """The cost of one solve."""
    sliced, sizes = structure.sliced, structure.sector_sizes(truncation)
    patterned = [row for row in structure.layouts if len(set(row)) > 1 or not isinstance(row[0], Medium)]
    unpaired = any(not isinstance(filling, Medium) for row in patterned for filling in row)
    dense = [one for one in sliced.slices if len({region.filling for region in one.regions}) > 1 or unpaired]
    doublings = sum(
        3 * math.log2(part.times) for part in sliced.parts if isinstance(part, Cell) and set(part.slices) & set(dense)
    )
    slabs = len(dense) + len(set(dense)) + doublings + 1
    # Isotropic strips in a conical mount have two eigenproblems of half the size.
    halves = 2 if len(sizes) == 1 and not unpaired else 1
    units = sum(
        len(patterned)
        * halves
        * np.polynomial.polynomial.polyval(size / halves, PATTERN_UNITS)
        * (UNPAIRED_FACTOR if unpaired else 1)
        + slabs * np.polynomial.polynomial.polyval(size, SLAB_UNITS)
        + len(sliced.slices) * UNIFORM_UNITS
        for size in sizes
    )
    matrices = (20 + 10 * len(patterned) + 8 * len(set(dense)) + 4 * len(dense)) * (4 if unpaired else 1)
    return Cost(max(sizes), 16 * matrices * sum(size**2 for size in sizes) + 20_000_000, float(units))


def forecast_modal(problem: Problem, options: Options) -> Cost:
    """The cost of a solve that takes the usual number of refinements."""
    structure = structure_of(problem)
    usual = 2 if not structure.has_walls else 3 if structure.crowded and not structure.metallic else 4
    costs = [step_cost(structure, truncation) for truncation in truncations(structure, options.tolerance)[:usual]]
    return Cost(costs[-1].unknowns, costs[-1].memory, sum(cost.units for cost in costs))
