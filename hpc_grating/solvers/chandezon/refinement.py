"""Where Chandezon's method applies, the harmonics of its ever finer solves, and what they cost."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hpc_grating.model.geometry.curves import COINCIDENT
from hpc_grating.model.layered.stack import Film, Item, film_count, films
from hpc_grating.model.materials.media import Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.chandezon.buried_beams import harmonics_for_beams
from hpc_grating.solvers.chandezon.coordinate import Coordinate
from hpc_grating.solvers.common.corner_exponents import JUNCTION_MEDIA, exponent, junction_exponent
from hpc_grating.solvers.common.plain_media import media_refusal
from hpc_grating.solvers.options import Cost, Options

# Each solve has this many times the harmonics of the one before.
GROWTH = 1.4
# The first solve has at least this many harmonics on either side of the central one.
FEWEST_HARMONICS = 6
# Harmonics on either side for each radian of phase that the profile gives the light. This and the next two are rules of
# thumb for a tolerance of 1e-4: they set where refinement starts, and not its accuracy.
HARMONICS_PER_RADIAN = 0.5
# Harmonics on either side that each corner of the profile adds to the first solve.
HARMONICS_PER_CORNER = 2
# Harmonics on either side that the first solve gets on any profile.
SPARE_HARMONICS = 2
# Light dies so soon in a medium whose Im ky / k0 is above this that its phase there needs no harmonics.
OPAQUE = 0.5
# Refinement may always go on to this many harmonics on either side.
MOST_HARMONICS = 160
# Refinement may also go on to this many times the harmonics of the first solve.
GROWTH_BUDGET = 3.0
# Under grazing light, a wave that runs along a steep facet lags behind the incident one by kx0 times (length - width)
# of the facet. Such waves are weak, so only this share of the lag counts as phase to resolve.
LAG_SHARE = 0.7
# With N harmonics on either side, the speed of the coordinate at a corner is this over N². A fixed speed would leave a
# fixed error, which no comparison of two solves could see.
CORNER_SPEED = 1.5
# A facet that rises by more than this many times its width is a wall.
WALL_SLOPE = 5.0
# A film coats a wall if it is thinner than this many times the wall's height.
COAT_PER_WALL = 1.25
# A stack of at least this many films counts as a multilayer, whose Bragg reflections lie on one side of order 0.
FEWEST_BRAGG_FILMS = 6
# Light counts as grazing where ky0 / |kx0|, the tangent of its grazing angle, is below this.
GRAZING = 0.25
# For a multilayer under grazing light, the central harmonic moves toward the Bragg reflections by this share of N. The
# value is empirical, and affects only how soon the solves converge.
LEAN = 0.3
# The cost of one material's Schur form, as coefficients of 1, n, n² and n³ for n harmonics in all. These and SLAB_UNITS
# were set from measured times of solves.
MATERIAL_UNITS = (2e-3, 0, 2.5e-6, 4e-8)
# The cost of one scattering matrix or Redheffer product of size m, as coefficients of 1, m, m² and m³.
SLAB_UNITS = (2e-4, 0, 0, 2.8e-9)
# The cost of the Rayleigh amplitudes of one listed order, set from measured times.
ORDER_UNITS = 3e-5


def refusal(problem: Problem) -> str | None:
    """Why the method cannot do this structure, if it cannot."""
    stack = problem.stack
    if reason := media_refusal(problem):
        return reason
    if stack.bodies:
        return "it has rods"
    if len(stack.boundaries) > 1:
        return "its boundaries differ in shape"
    if any((np.diff(curve.outline.real) < -COINCIDENT * problem.incidence.period).any() for curve in stack.boundaries):
        return "its profile overhangs"
    if any(
        isinstance(medium, Medium) and abs(problem.incidence.kappa_squared(medium)) < 1e-8 * problem.incidence.kz**2
        for medium in stack.fillings
    ):
        return "the light is at the critical cone of one of its media"
    return None


def has_corners(problem: Problem) -> bool:
    """Whether the profile has any corner."""
    assert problem.stack.curve is not None
    return problem.stack.curve.has_corners


def has_coated_walls(problem: Problem) -> bool:
    """Whether some film is so thin that a corner of one boundary lies on a wall of the next, or close to it."""
    assert problem.stack.curve is not None
    facets = np.diff(problem.stack.curve.outline)
    tallest = abs(facets.imag)[abs(facets.imag) > WALL_SLOPE * abs(facets.real)].max(initial=0)
    return any(film.thickness < COAT_PER_WALL * tallest for film in films(problem.stack.items, 1))


@lru_cache(maxsize=1)
def singular_exponent(problem: Problem) -> float:
    """The least exponent ν of the field at any corner; 1 if there is none."""
    if not has_corners(problem):
        return 1.0
    assert problem.stack.curve is not None
    layers = [problem.substrate, *(film.filling for film in films(problem.stack.items, 2)), problem.cover]
    least = junction_exponent([problem.cover, *problem.stack.fillings]) if problem.stack.touching else 1.0
    turn = round(float(abs(problem.stack.curve.turns).max()), 9)
    for a, b in list(dict.fromkeys(itertools.pairwise(layers)))[:JUNCTION_MEDIA]:
        pairs = [(a.eps, b.eps), (a.mu, b.mu)] if isinstance(a, Medium) and isinstance(b, Medium) else [(1, 0)]
        least = min(least, *(exponent(complex((x - y) / (x + y or 1e-16)), turn) for x, y in pairs))
    return least


def truncation_orders(problem: Problem, tolerance: float) -> list[int]:
    """The highest harmonic of each solve.

    The first is about what the corners and the phase that the profile gives the light need. The second also holds
    every wiggle, so that no two solves can agree by both missing one.
    """
    curve, incidence = problem.stack.curve, problem.incidence
    assert curve is not None
    normals = [complex(incidence.ky(m, 0)) for m in (problem.cover, *problem.stack.fillings) if isinstance(m, Medium)]
    normal = max(abs(ky) for ky in normals if ky.imag < OPAQUE)
    steps = incidence.k0 * np.diff(curve.outline)
    climb = normal * float(abs(steps.imag).sum())
    if incidence.ky0 < GRAZING * abs(incidence.kx0):  # waves that run along a steep facet fall behind the incident one
        climb += LAG_SHARE * abs(incidence.kx0) * float((abs(steps) - abs(steps.real)).sum())
    needed = (
        HARMONICS_PER_RADIAN * climb + SPARE_HARMONICS + HARMONICS_PER_CORNER * len(curve.arcs) * has_corners(problem)
    )
    wiggles = sum(arc.wiggles for arc in curve.arcs)
    ladder = [math.ceil(max(FEWEST_HARMONICS, wiggles / GROWTH, needed * math.sqrt(-math.log10(tolerance) / 4)))]
    while ladder[-1] < max(MOST_HARMONICS, GROWTH_BUDGET * ladder[0]):
        ladder.append(round(GROWTH * ladder[-1]))
    return ladder


def _lean(problem: Problem) -> float:
    """Where the harmonics are centred, as a share of their number on either side.

    Under grazing light a multilayer's reflections all leave more steeply than the light came, on one side of
    order 0.
    """
    incidence = problem.incidence
    leans = film_count(problem.stack.items) >= FEWEST_BRAGG_FILMS and incidence.ky0 < GRAZING * abs(incidence.kx0)
    return -math.copysign(LEAN, incidence.kx0) * (leans and has_corners(problem))


def harmonics_of(problem: Problem, reach: int) -> tuple[Coordinate, int, int]:
    """The coordinate for `reach` harmonics on either side, that reach, and the number of the central harmonic."""
    assert problem.stack.curve is not None
    crowding = 1 - CORNER_SPEED / reach**2 if has_corners(problem) else 0.0
    return Coordinate(problem.stack.curve, problem.incidence.k0, crowding), reach, round(_lean(problem) * reach)


def _products(items: Sequence[Item]) -> float:
    """About how many Redheffer products the items take. A repeated cell is doubled, so its count enters by its
    logarithm.
    """
    return sum(
        1 if isinstance(item, Film) else 2 * _products(item.items) + 1.5 * math.log2(item.count) for item in items
    )


def step_cost(problem: Problem, reach: int) -> Cost:
    """The cost of one solve with `reach` harmonics on either side of the central one."""
    size, conical, items = 2 * reach + 1, bool(problem.incidence.kz), problem.stack.items
    materials = len({problem.cover, *(medium for medium in problem.stack.fillings if isinstance(medium, Medium))})
    slab = float(np.polynomial.polynomial.polyval(size * (1 + conical), SLAB_UNITS)) * (2 - conical)
    units = (
        materials * float(np.polynomial.polynomial.polyval(size, MATERIAL_UNITS)) + (1 + 2 * _products(items)) * slab
    )
    distinct = len(set(films(items)))
    matrices = 40 + 16 * materials + (2 * len(items) + 6 * distinct + 30) * (1 + conical) ** 2
    return Cost(2 * size * (1 + conical), 16 * size**2 * matrices + 20_000_000, units)


def forecast_chandezon(problem: Problem, options: Options) -> Cost:
    """The cost of a solve that converges at its second refinement, as most do, or once it holds its facets' beams."""
    ladder = truncation_orders(problem, options.tolerance)
    needed = harmonics_for_beams(problem, ladder[2], options.tolerance / 2)
    costs = [step_cost(problem, reach) for reach in ladder[: 1 + bisect_left(ladder, needed)]]
    orders = len(problem.incidence.listed(problem.cover, options.orders))
    return Cost(costs[-1].unknowns, costs[-1].memory, sum(cost.units for cost in costs) + ORDER_UNITS * orders)
