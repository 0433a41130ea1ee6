"""From the evidence of ever finer solves to the error of the last one. These are pure functions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hpc_grating.solvers.control.convergence import Convergence

TAIL_SAFETY = 1.5
MOST_SAFETY = 5.0


class Evidence(NamedTuple):
    """What one solve shows of its error."""

    distance: float
    power_change: float = 0.0
    imbalance: float = 0.0
    floor: float = 0.0


def likely_error(history: Sequence[Evidence], convergence: Convergence) -> float:
    """The error of the last solve, if its distance from the one before is no accident."""
    last, safety = history[-1], convergence.safety
    if convergence.tail and len(history) > 1:
        fall = max(history[-2].distance - last.distance, TAIL_SAFETY * last.distance / MOST_SAFETY, 1e-300)
        safety = max(safety, TAIL_SAFETY * last.distance / fall)
    parts = safety * last.distance, convergence.power_safety * last.power_change, last.imbalance, last.floor
    return max(*parts, convergence.least_error) if all(map(math.isfinite, parts)) else math.inf


def estimate(history: Sequence[Evidence], convergence: Convergence) -> float:
    """The error of the last solve."""
    before = convergence.safety * history[-2].distance if len(history) > 1 else math.inf if convergence.wander else 0.0
    chance = 0.0 if math.isinf(convergence.chance_gain) else min(before / convergence.chance_gain, 1.0)
    return max(likely_error(history, convergence), chance)


def has_met_rounding(errors: Sequence[float], least_error: float) -> bool:
    """Whether further levels would gain nothing."""
    stalled = len(errors) > 3 and min(errors[-3:]) > min(errors[:-3]) / 2 and min(errors) < 1e-7
    return stalled or (len(errors) > 1 and max(errors[-2:]) <= least_error)
