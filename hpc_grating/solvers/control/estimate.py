"""From the evidence of ever finer solves to the error of the last one. These are pure functions.

With d for the distance between the last two solves, d' for the one before, and L for the power that the last one's
omitted orders would take, the estimate is the largest of

    max(s d, previous_share d') + LEFT_OUT_SAFETY L,     the imbalance of the powers,     the floor.

s is the row's `safety`, or more where d is not far below d'. `convergence` has the constants. No power is off by more
than 1, so 1 is the estimate wherever the evidence supports no smaller one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hpc_grating.solvers.control.convergence import (
    LEFT_OUT_SAFETY,
    MISS_PREVIOUS_SHARE,
    MISS_SAFETY,
    NONSENSE_SHARE,
    ROUNDING_REGIME,
    TAIL_SAFETY,
    UNSETTLED_FIELD,
    Convergence,
)

# The estimate that says nothing.
UNKNOWN = 1.0


class Evidence(NamedTuple):
    """What one solve shows of its error, beside the solve before it. What could not be worked out is infinite.

    distance       a bound, from the complex amplitudes, on how much any efficiency or absorption has changed
    power_change   how much any has changed in fact
    left_out       the power that the orders outside the basis would take
    imbalance      how far the powers are from adding up to 1
    floor          an error that no comparison shows, such as that of an iteration which has stalled
    field_change   the factor by which the field in the structure has grown or shrunk; at least 1
    """

    distance: float
    power_change: float = 0.0
    left_out: float = 0.0
    imbalance: float = 0.0
    floor: float = 0.0
    field_change: float = 1.0


def _error(history: Sequence[Evidence], convergence: Convergence, previous_share: float) -> float:
    """The module's formula, for this share of the distance one level before. It is not yet bounded by 1."""
    last, safety = history[-1], convergence.safety
    if not all(map(math.isfinite, last)):
        return math.inf
    by_chance = 0.0
    if len(history) > 1:
        fall = history[-2].distance - last.distance
        tail = TAIL_SAFETY * last.distance / fall if fall > 0 else math.inf
        safety = max(safety, min(tail, convergence.slow_safety))
        by_chance = previous_share * history[-2].distance if previous_share else 0.0
    seen = max(safety * last.distance, convergence.power_safety * last.power_change, by_chance)
    return max(seen + LEFT_OUT_SAFETY * last.left_out, last.imbalance, last.floor, convergence.least_error)


def likely_error(history: Sequence[Evidence], convergence: Convergence) -> float:
    """The error of the last solve if its distance is no accident. It serves to plan the refinement, and is no bound."""
    return _error(history, convergence, 0.0)


def estimate(history: Sequence[Evidence], convergence: Convergence) -> float:
    """The estimate of the last solve's error. `history` has the evidence of each solve but the first."""
    if (convergence.two_distances and len(history) < 2) or history[-1].field_change > UNSETTLED_FIELD:
        return UNKNOWN
    return min(_error(history, convergence, convergence.previous_share), UNKNOWN)


def estimate_of_a_miss(history: Sequence[Evidence], convergence: Convergence) -> float:
    """The more cautious estimate of a solve at which refinement has ended short of the tolerance.

    Distances that have only ever grown say nothing of where they would end, unless they are rounding.
    """
    distances = [evidence.distance for evidence in history]
    if len(distances) > 2 and distances[-1] > ROUNDING_REGIME and distances == sorted(distances):
        return UNKNOWN
    before = MISS_PREVIOUS_SHARE * distances[-2] if len(distances) > 1 else 0.0
    return min(max(MISS_SAFETY * estimate(history, convergence), before), UNKNOWN)


def overrules_the_coarser(history: Sequence[Evidence]) -> bool:
    """Whether the last solve is to be believed against the ones before it, even if its estimate is larger."""
    return len(history) > 1 and history[-1].imbalance < NONSENSE_SHARE * history[-1].distance < math.inf


def has_met_rounding(errors: Sequence[float], least_error: float) -> bool:
    """Whether further levels would gain nothing, by the `likely_error` of each level so far."""
    stalled = len(errors) > 3 and min(errors[-3:]) > min(errors[:-3]) / 2 and min(errors) < ROUNDING_REGIME
    return stalled or (len(errors) > 1 and max(errors[-2:]) <= least_error)
