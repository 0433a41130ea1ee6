"""Where the volume method applies, and the resolutions of its ever finer solves."""

import math
from functools import lru_cache
from typing import NamedTuple

from hpc_grating.linalg.distributed import DistributedAlgebra
from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.layered.stack import film_count, films
from hpc_grating.model.materials.media import Medium, PerfectConductor
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.volume.fields import VolumeFields
from hpc_grating.solvers.volume.harmonics import Harmonics
from hpc_grating.solvers.volume.one_period import OnePeriod
from hpc_grating.solvers.volume.slabs import Slabs, slabs_around
from hpc_grating.solvers.volume.spread.fields import SharedFields
from hpc_grating.solvers.volume.spread.sharing import sharing_ranks
from hpc_grating.solvers.volume.structure import Structure
from hpc_grating.solvers.volume.two_periods import TwoPeriods

# The polynomials in each slab, and how often the slabs are halved, from solve to solve.
VERTICAL = ((3, 0), (4, 0), (5, 0), (7, 0), (5, 1), (7, 1), (5, 2), (7, 2), (5, 3), (7, 3), (5, 4), (7, 4))
# Between steep walls ε hardly varies with y, so the polynomials converge far sooner than the harmonics do.
VERTICAL_AT_WALLS = ((3, 0), (4, 0), (5, 0), (6, 0), (7, 0), (5, 1), (6, 1), (7, 1), (5, 2), (7, 2), (5, 3), (7, 3))
# A slab spans at most this phase of the fastest wave that matters.
SLAB_PHASE = 2.5
# The waves of far orders are faint, and may turn by this phase across a slab.
FAR_PHASE = 6.0
# A first solve takes three polynomials; with one period, where it is cheap, four if a slab spans more than this phase.
THIN_PHASE = 1.2
# After a leap to far orders, the harmonics grow only by this factor a solve. The residual watches what lies beyond.
GROWTH_AFTER_A_LEAP = 1.15
# The first solve's residual is this share of the tolerance. It halves with each solve, so that its errors show.
RESIDUAL_SHARE = 0.03
# Beside a boundary that is not flat and sharp, Re ε must be above this: GMRES stalls on a metal.
LEAST_EPS = 0.1
# There, no two permittivities may differ by a larger factor than this.
MOST_CONTRAST = 17.0
# Every layer is written out, and each has its own column in the table of regions.
MOST_FILMS = 3000


class Resolution(NamedTuple):
    """One solve: its harmonics on either side, the polynomials in each slab, and its slabs."""

    truncation: int
    polynomials: int
    slabs: Slabs


class Stage(NamedTuple):
    """A solve's `number` in the refinement, and its harmonics on either side.

    After a leap to far orders, `steepest` is their largest ky, which the slabs must follow too. The harmonics
    then grow more slowly, and `stride` is their relative growth since the solve before, as a share of the usual one.
    """

    number: int
    truncation: int
    steepest: float = 0.0
    stride: float = 1.0


def refusal(problem: Problem) -> str | None:
    """Why the method cannot do this structure, if it cannot."""
    stack = problem.stack
    if film_count(stack.items) > MOST_FILMS:
        return f"it has more than {MOST_FILMS:,} layers"
    layers = list(films(stack.items, 2))
    inside = [problem.cover, *(film.filling for film in layers), *(body.filling for body in stack.bodies)]
    if not all(
        isinstance(m, Medium) and m.mu == 1
        for m in (*inside, *([] if isinstance(stack.substrate, PerfectConductor) else [stack.substrate]))
    ):
        return "it has a medium that is magnetic, anisotropic, modulated, or a perfect conductor above the substrate"
    media = [stack.substrate, *(film.filling for film in layers), problem.cover]
    uneven = [bool((stack.curve and not stack.curve.flat) or stack.interface_width)]
    uneven += [not film.curve.flat or film.interface_width > 0 for film in layers]
    shaped = [medium for index, flag in enumerate(uneven) if flag for medium in media[index : index + 2]]
    shaped += [*(body.filling for body in stack.bodies), *(film.filling for film in layers if film.bodies)]
    shaped += [stack.substrate] * bool(stack.substrate_bodies) + [problem.cover] * bool(stack.cover_bodies)
    sizes = [abs(medium.eps) for medium in shaped if isinstance(medium, Medium) and medium.eps.real > LEAST_EPS]
    if len(sizes) < len(shaped) or (sizes and max(sizes) > MOST_CONTRAST * min(sizes)):
        return "its contrast is too strong for the iteration to converge, as that of a metal is"
    return None


@lru_cache(maxsize=1)
def structure_of(problem: Problem) -> Structure:
    """The structure's geometry. A forecast and the solve after it share the work."""
    return TwoPeriods(problem) if problem.lattice else OnePeriod(problem)


@lru_cache(maxsize=1)
def _usual(structure: Structure, tolerance: float) -> tuple[Slabs, list[tuple[int, int, int]]]:
    """The slabs of a first solve, and each solve's truncation, polynomials and halvings of those slabs."""
    truncation = structure.first_truncation(tolerance)
    rate = structure.fastest_variation(truncation)
    slabs = slabs_around(structure.geometry.boundaries, min(SLAB_PHASE / rate, structure.thickest_slab))
    thick = not structure.problem.lattice and bool(rate * slabs.thickness[slabs.active].max(initial=0) > THIN_PHASE)
    vertical = VERTICAL_AT_WALLS if structure.upright else VERTICAL
    first = (thick and tolerance < 1e-3) + (tolerance < 3e-6)
    # Edges take two distances. Where one would often do, the third solve is a coarser one, which costs least.
    rows = [(int(truncation / structure.growth), *vertical[max(first - 1, 0)])] if structure.has_faint_edges else []
    for count, halvings in vertical[first:]:
        rows.append((truncation, count, halvings))
        truncation = math.ceil(structure.growth * truncation)
    return slabs, rows


def stages(structure: Structure, tolerance: float, first: Stage | None = None) -> list[Stage]:
    """Each solve's place in the refinement, from the `first` on. After a leap, the usual truncations catch up."""
    rows = _usual(structure, tolerance)[1]
    found = [first or Stage(0, rows[0][0])]
    for number, (usual, _, _) in list(enumerate(rows))[found[0].number + 1 :]:
        before = found[-1].truncation
        truncation = max(usual, math.ceil(GROWTH_AFTER_A_LEAP * before))
        stride = structure.stride(before, truncation) if truncation > usual else 1.0
        found.append(Stage(number, truncation, found[0].steepest, stride))
    return found


def resolution_at(structure: Structure, tolerance: float, stage: Stage) -> Resolution:
    """The resolution of one solve."""
    slabs, rows = _usual(structure, tolerance)
    _, count, halvings = rows[stage.number]
    if stage.steepest:
        slabs = slabs.halved(slabs.halvings_within(FAR_PHASE / stage.steepest))
    return Resolution(stage.truncation, count, slabs.halved(halvings) if halvings else slabs)


def resolutions(structure: Structure, tolerance: float) -> list[Resolution]:
    """The resolution of each solve, if none of them leaves out a bright order."""
    return [resolution_at(structure, tolerance, stage) for stage in stages(structure, tolerance)]


def unknowns_of(structure: Structure, resolution: Resolution) -> int:
    """About how many a solve has."""
    orders, _, components = structure.size(resolution.truncation)
    return len(resolution.slabs.numbers) * components[-1] * resolution.polynomials * orders


def fields_on(
    structure: Structure,
    step: Resolution,
    harmonics: Harmonics,
    accuracy: float,
    coarse: VolumeFields | None,
    options: Options,
    algebra: Algebra,
) -> VolumeFields:
    """One solve: shared among the ranks if it is large, and otherwise on each of them alike."""
    problem, (truncation, count, slabs) = structure.problem, step
    if isinstance(algebra, DistributedAlgebra):
        ranks = sharing_ranks(structure, truncation, unknowns_of(structure, step), algebra.comm.size)
        if algebra.agreed(ranks > 1 or isinstance(coarse, SharedFields)):
            return SharedFields(
                problem,
                slabs,
                count,
                harmonics,
                accuracy,
                coarse,
                comm=algebra.comm,
                petsc_options=options.petsc_options,
            )
    return VolumeFields(problem, structure.geometry, slabs, count, harmonics, accuracy, coarse)
