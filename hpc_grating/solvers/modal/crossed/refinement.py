"""Where the modal method applies with two periods, the bases of its ever finer solves, and what they cost."""

import math
from functools import lru_cache
from typing import NamedTuple

from hpc_grating.linalg.distributed import DistributedAlgebra
from hpc_grating.linalg.interface import Algebra
from hpc_grating.linalg.together import failing_together
from hpc_grating.model.crossed.surface import Surface
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.control import convergence as table
from hpc_grating.solvers.modal import refinement as one_period
from hpc_grating.solvers.modal.crossed.cost import has_lossy_pattern, step_cost
from hpc_grating.solvers.modal.crossed.matched.structure import GROWTH, Matched, matched
from hpc_grating.solvers.modal.crossed.plan import plan_of
from hpc_grating.solvers.modal.crossed.staircase import Staircase
from hpc_grating.solvers.modal.crossed.structure import Crossed
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.spread.cost import cost_on, is_spread
from hpc_grating.solvers.modal.spread.fields import SpreadFields
from hpc_grating.solvers.modal.spread.patterns import spread_patterns
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import method_named

# One rank takes no sector with more unknowns than this, whose modes take some minutes,
MOST_UNKNOWNS = 3000
# or than this many times those of the first solve if that is more.
GROWTH_BUDGET = 5.0
# No basis is finer than this. Only a line grating comes so far.
FINEST = 60.0
# A staircase has many slices. After its third solve, none takes more units than this, which are some minutes.
MOST_STAIRCASE_UNITS = 300.0
# No staircase is finer than this. The time to cut its tiles grows as the square of its steps.
FINEST_STAIRCASE = 6.0
# Plane waves on a dielectric usually meet 1e-3 with so many orders, and a tenth of that with six times as many.
# Walls that absorb take twice as many.
USUAL_ORDERS = 350
# The most sloped surfaces, whose steps all cut each other's tiles.
MOST_SLOPED_SURFACES = 6


class BasisKind(NamedTuple):
    """How a kind of basis is refined.

    Each solve has `growth` times the fineness of the one before. So many `usual` solves meet 1e-3, and each further
    one divides the error by `gain`. Those two serve only the forecast.
    """

    convergence: table.Convergence
    growth: float
    usual: int
    gain: float


CROWDED = BasisKind(table.CROWDED, growth=1.25, usual=3, gain=8.0)
CROWDED_METAL = BasisKind(table.CROWDED_METAL, growth=1.2, usual=6, gain=2.5)
PLANE_WAVES = BasisKind(table.PLANE_WAVES, growth=math.sqrt(2), usual=4, gain=2.5)
PLANE_WAVES_METAL = BasisKind(table.PLANE_WAVES_METAL, growth=math.sqrt(2), usual=7, gain=2.0)
MATCHED = BasisKind(table.MATCHED, growth=GROWTH, usual=4, gain=2.5)
MATCHED_METAL = BasisKind(table.MATCHED_METAL, growth=GROWTH, usual=5, gain=2.5)
STAIRCASE = BasisKind(table.STAIRCASE, growth=math.sqrt(2), usual=8, gain=1.5)
SMOOTH = BasisKind(table.HOLOGRAM, growth=1.4, usual=2, gain=30.0)


def solve_on(structure: Crossed, fineness: float) -> ModalFields:
    """One solve on one rank."""
    if isinstance(structure, Matched):
        return structure.solve(fineness)
    return ModalFields(structure.problem, structure.sliced, structure.patterns(fineness))


def solve_on_ranks(structure: Crossed, fineness: float, ranks: int, algebra: Algebra) -> ModalFields:
    """One solve: shared among the ranks if it is large, and otherwise on each of them alike."""
    if not is_spread(structure, fineness, ranks):
        return solve_on(structure, fineness)
    assert isinstance(algebra, DistributedAlgebra)
    with failing_together(algebra):
        patterns = structure.patterns(fineness)
    return SpreadFields(structure.problem, structure.sliced, spread_patterns(patterns, algebra))


def _sloped_surfaces(problem: Problem) -> int:
    return sum(isinstance(curve, Surface) and not curve.terraced for curve in problem.stack.curves)


@lru_cache(maxsize=1)
def structure_of(problem: Problem) -> Crossed:
    """The plan and its symmetry. A forecast and the solve after it share the work."""
    return Staircase(problem) if _sloped_surfaces(problem) else Crossed(problem, plan_of(problem))


@lru_cache(maxsize=1)
def _matched_structure(problem: Problem) -> Matched | None:
    return matched(structure_of(problem))


def structure_for(problem: Problem, ranks: int) -> Crossed:
    """The structure with the kind of basis that so many ranks take: only one takes matched coordinates."""
    return (_matched_structure(problem) if ranks == 1 else None) or structure_of(problem)


def refusal(problem: Problem) -> str | None:
    """Why the method cannot do this structure, if it cannot. A staircase is only the last resort."""
    sloped = _sloped_surfaces(problem)
    if sloped and method_named("volume").refusal(problem, Options(method="volume")) is None:
        return "it has faces that are neither flat nor vertical"
    if sloped and problem.rough:
        return "a staircase does not resolve the light that a rough surface scatters"
    if sloped > MOST_SLOPED_SURFACES:
        return f"it has more than {MOST_SLOPED_SURFACES} different surfaces that are neither flat nor vertical"
    if reason := one_period.stack_refusal(problem):
        return reason
    if any(isinstance(filling, ModulatedMedium) for filling in problem.stack.fillings):
        rows = (set(row) for row in structure_of(problem).layouts)
        if any(len(row) > 1 and isinstance(filling, ModulatedMedium) for row in rows for filling in row):
            return "a modulated layer is not flat"
    return None


def basis_kind(structure: Crossed) -> BasisKind:
    """The kind of basis that the structure takes."""
    if structure.stepped:
        return STAIRCASE
    if not structure.has_walls:
        return SMOOTH
    if isinstance(structure, Matched):
        return MATCHED_METAL if structure.metallic else MATCHED
    if structure.crowded:
        return CROWDED_METAL if structure.metallic else CROWDED
    return PLANE_WAVES_METAL if structure.metallic or structure.anisotropic else PLANE_WAVES


def _usual_solves(structure: Crossed, tolerance: float) -> int:
    kind = basis_kind(structure)
    if kind is PLANE_WAVES and structure.rank == 2:
        needed = USUAL_ORDERS * (1e-3 / tolerance) ** 0.75 * (1 + has_lossy_pattern(structure))
        return max(3, 1 + math.ceil(math.log2(needed / structure.order_count(1.0))))
    return max(2 + kind.convergence.two_distances, kind.usual + round(math.log(1e-3 / tolerance, kind.gain)))


def finenesses(structure: Crossed, ranks: int = 1) -> list[float]:
    """The fineness of each solve, from coarse to fine. Each rank takes as many entries of a matrix as one would."""
    growth, ladder = basis_kind(structure).growth, [1.0]
    budget = max(int(MOST_UNKNOWNS * math.sqrt(ranks)), GROWTH_BUDGET * max(structure.sector_sizes(1.0)))
    while structure.rank and ladder[-1] < FINEST and max(structure.sector_sizes(growth * ladder[-1])) <= budget:
        finer = growth * ladder[-1]
        costly = structure.stepped and len(ladder) > 2 and step_cost(structure, finer).units > MOST_STAIRCASE_UNITS
        if costly or (structure.stepped and finer > FINEST_STAIRCASE):
            break
        ladder.append(finer)
    return ladder


def forecast(problem: Problem, options: Options) -> Cost:
    """The cost of a solve that takes the usual number of refinements, or as many of them as fit in memory."""
    structure = structure_for(problem, options.ranks)
    ladder = finenesses(structure, options.ranks)[: _usual_solves(structure, options.tolerance)]
    costs = [cost_on(options.ranks, structure, fineness) for fineness in ladder]
    last = [*costs[:2], *(cost for cost in costs[2:] if cost.memory <= (options.memory or math.inf))][-1]
    return Cost(last.unknowns, last.memory, sum(cost.units for cost in costs))
