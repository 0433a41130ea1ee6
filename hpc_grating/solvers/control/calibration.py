"""From a method's count of operations to the time that it usually takes to converge.

A model of cost knows the size of a solve, but not how many refinements a structure will need. That depends on a few
traits of the structure, each of which multiplies the time by a factor. `python -m benchmarks fit_costs` fits them.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hpc_grating.model.materials.media import Medium, PerfectConductor
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.options import Cost, Options

# Light grazes if its ky / k0 is below this.
GRAZING = 0.25
# The contrast is weak, as for X-rays and EUV, if no permittivity differs from the cover's by this share.
WEAK_CONTRAST = 0.3
# A face is a wall if the sine of its slope is above this.
WALL_SINE = 0.9
# A wall is narrow against the period, and needs many harmonics, from so many wavelengths in a period on.
LONG_PERIOD = 50.0
# Grazing light is reflected totally, and feels every edge, where |Δε| is above this multiple of (ky / k0)².
TOTAL_REFLECTION = 2.0

# For each method, the factor on its modelled time of each trait that a structure has.
FACTORS: dict[str, dict[str, float]] = {
    "panel": {
        "any": 0.73,
        "corners": 0.84,
        "metal corners": 1.4,
        "weak": 2.0,
        "layers": 0.73,
        "junctions": 1.4,
        "weak layers": 1.7,
        "weak walls": 0.26,
        "grazing walls": 1.9,
        "long period with walls": 2.2,
        "total reflection at walls": 1.7,
        "rough": 1.2,
    },
    "modal": {
        "any": 0.79,
        "layers": 0.71,
        "corners": 1.5,
        "weak layers": 0.6,
        "grazing walls": 0.56,
        "long period with walls": 1.5,
        "total reflection at corners": 1.1,
        "total reflection at walls": 1.1,
        "metal corners": 0.72,
    },
    "chandezon": {
        "any": 0.54,
        "corners": 1.7,
        "metal corners": 3.7,
        "weak": 1.5,
        "total reflection at corners": 0.76,
        "layers": 1.6,
        "junctions": 2.0,
        "weak layers": 0.53,
        "weak walls": 1.7,
        "grazing walls": 1.4,
        "long period with walls": 0.76,
        "total reflection at walls": 0.86,
        "rough": 2.2,
    },
    "volume": {
        "any": 1.3,
        "corners": 0.75,
        "total reflection at corners": 1.7,
        "junctions": 1.1,
        "weak layers": 0.89,
        "weak walls": 0.71,
        "total reflection at walls": 0.83,
        "rough": 1.1,
    },
}
# For each method, the time of one solve over its modelled time.
RATES: dict[str, float] = {"panel": 0.59, "modal": 0.79, "chandezon": 0.86, "volume": 0.44}


@lru_cache(maxsize=1)
def traits(problem: Problem) -> tuple[str, ...]:
    """What is known to slow or speed convergence, and is found without a mesh."""
    stack, incidence = problem.stack, problem.incidence
    fillings = set(stack.fillings)
    permittivities = [medium.eps for medium in fillings if isinstance(medium, Medium)]
    contrast = max((abs(eps / problem.cover.eps - 1) for eps in permittivities), default=0.0)
    weak = len(permittivities) == len(fillings) and contrast < WEAK_CONTRAST
    metal = any(eps.real < 0 for eps in permittivities) or any(isinstance(f, PerfectConductor) for f in fillings)
    curves = stack.curves[:1] if problem.rough else stack.curves  # rough boundaries are many, and alike
    corners = any(curve.has_corners for curve in curves)
    chords = (np.diff(curve.outline) for curve in curves)
    walls = corners and any((abs(chord.imag) > WALL_SINE * abs(chord)).any() for chord in chords)
    long = incidence.k0 * incidence.period > 2 * math.pi * LONG_PERIOD
    totally_reflected = weak and contrast > TOTAL_REFLECTION * incidence.ky0**2
    present = {
        "any": True,
        "layers": bool(stack.items),
        "junctions": bool(stack.touching),
        "rough": problem.rough,
        "corners": corners,
        "metal corners": metal and corners,
        "weak": weak,
        "weak layers": weak and bool(stack.items),
        "weak walls": weak and walls,
        "grazing walls": walls and incidence.ky0 < GRAZING,
        "long period with walls": long and walls,
        "total reflection at corners": totally_reflected and corners,
        "total reflection at walls": totally_reflected and walls,
    }
    return tuple(trait for trait, holds in present.items() if holds)


def factor(method: str, problem: Problem) -> float:
    """The usual time of a method on such a structure, over the modelled one."""
    return math.prod(FACTORS.get(method, {}).get(trait, 1.0) for trait in traits(problem))


def calibrated(method: str, model: Callable[[Problem, Options], Cost]) -> Callable[[Problem, Options], Cost]:
    """A method's forecast, from its model. `solver.points` sets the size of a solve, and needs no factor."""

    def forecast(problem: Problem, options: Options) -> Cost:
        cost = model(problem, options)
        return cost if options.points else replace(cost, units=cost.units * factor(method, problem))

    return forecast
