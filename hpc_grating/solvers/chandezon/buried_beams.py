"""The light that the facets within a stack reflect, in directions that the harmonics cannot follow.

Green's identity sends the outermost boundaries' light into every order. But from one boundary to the next, a beam can
travel only as harmonics. Too few of them let it be absorbed where it starts, and all such solves agree on that. So the
error is about the power with which the beam would leave the stack. Lengths are in units of 1/k0.
"""

from itertools import islice

import numpy as np

from hpc_grating.model.arrays import RealArray
from hpc_grating.model.layered.stack import Film, films
from hpc_grating.model.materials.media import Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.omitted.facets import Beams, beams_off, facets_of
from hpc_grating.solvers.omitted.left_out import NOTHING, LeftOut

# A beam in the order m needs this many times |m| harmonics on either side, since the coordinate spends some on the
# corners. On blazed multilayers, the error sets in between 1.4 and 1.9.
HARMONICS_PER_ORDER = 1.8
# The repetitions are written out to about so many films at most.
MOST_FILMS = 2000
# So many pairs of a beam and a boundary are taken at once, which bounds the memory.
PAIRS_PER_BATCH = 100_000


def _from_the_top(problem: Problem) -> list[Film]:
    """The films, with as many rounds of each repetition as `MOST_FILMS` allows."""
    rounds = MOST_FILMS
    while rounds > 1 and next(islice(films(problem.stack.items, rounds), MOST_FILMS, None), None):
        rounds //= 2
    return list(films(problem.stack.items, rounds))[::-1]


def _escaping_powers(problem: Problem, stack: list[Film], beams: Beams) -> RealArray:
    """Each beam's power behind the films that it crosses, summed over the boundaries that send it through any."""
    incidence, curve = problem.incidence, problem.stack.curve
    assert curve is not None
    fillings = [problem.cover, *(film.filling for film in stack), problem.substrate]
    contrasts = np.array([incidence.contrast(one) if isinstance(one, Medium) else np.nan for one in fillings])
    jumps, inner = np.nan_to_num(abs(np.diff(contrasts))), np.nan_to_num(contrasts[1:-1], nan=-1e6)
    thickness = incidence.k0 * np.array([film.thickness for film in stack])

    def transmissions(ky: RealArray) -> tuple[RealArray, RealArray]:
        """The share of a wave's power that passes the films above each boundary, and those below it."""
        losses = np.cumsum(2 * abs(np.sqrt(ky[:, None] ** 2 + inner).imag) * thickness, axis=1)
        losses = np.pad(losses, ((0, 0), (1, 0)))
        return np.exp(-losses), np.exp(losses - losses[:, -1:])

    # The light reaches a facet through the films above it, and on average through half the height of its ridge.
    decay = abs(np.sqrt(incidence.ky0**2 + inner).imag) @ thickness / (thickness.sum() or 1)
    lit = transmissions(np.array([incidence.ky0]))[0][0] * np.exp(-decay * incidence.k0 * np.ptp(curve.outline.imag))
    powers = []
    for places in np.array_split(np.arange(len(beams.ky)), 1 + len(beams.ky) * len(jumps) // PAIRS_PER_BATCH):
        some = beams.at(places)
        up, down = transmissions(some.ky)
        up[:, 0] = down[:, -1] = 0
        powers.append((some.powers(jumps[:, None]).T * np.where(some.ky[:, None] > 0, up, down)) @ lit)
    return np.concatenate(powers)


def beams_beyond(problem: Problem, reach: int) -> LeftOut:
    """The beams that `reach` harmonics on either side cannot carry through the stack. A smooth profile has none."""
    curve = problem.stack.curve
    if not problem.stack.items or curve is None or not curve.has_corners:
        return NOTHING
    beams = beams_off(facets_of(curve, problem.incidence.period), problem)
    lost = HARMONICS_PER_ORDER * abs(beams.orders) > reach
    if not lost.any():
        return NOTHING
    beams = beams.at(np.flatnonzero(lost))
    return LeftOut(beams.orders, _escaping_powers(problem, _from_the_top(problem), beams))


def harmonics_for_beams(problem: Problem, reach: int, spare: float) -> float:
    """The harmonics on either side, from `reach` up, whose lost beams take no more than the power `spare`."""
    return float(max(reach, HARMONICS_PER_ORDER * abs(beams_beyond(problem, reach).brightest(spare)).max(initial=0)))
