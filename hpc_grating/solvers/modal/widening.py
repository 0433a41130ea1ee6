"""The bases that come after one which has left out bright orders."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar

from hpc_grating.model.arrays import IntArray
from hpc_grating.model.light.orders import as_orders, places_in
from hpc_grating.solvers.modal.recipe import CrossedRecipe, LamellarRecipe

Level = TypeVar("Level", LamellarRecipe, CrossedRecipe)

# A finer level that holds the bright orders anyway is preferred while it is at most so many times as large, since it
# goes on growing everywhere.
PLAIN_PREFERENCE = 1.5


def widened(ahead: Sequence[Level], bright: IntArray, orders_of: Callable[[Level], IntArray]) -> list[Level]:
    """The levels `ahead`, from the smallest on that holds the `bright` orders: by itself, or as far orders.

    None of them has more orders than the last would have had, so they keep to the budget.
    """
    options: list[tuple[float, int, Any]] = []
    for index, level in enumerate(ahead):
        held = orders_of(level)
        if options and len(held) > PLAIN_PREFERENCE * min(options)[0]:
            break
        missing = as_orders(bright[places_in(held, bright) < 0])
        far: Any = tuple(chain(level.far, missing))
        size = len(orders_of(replace(level, far=far))) if missing else len(held) / PLAIN_PREFERENCE
        options.append((size, index, far))
    if not options:
        return []
    (_, start, far), most = min(options), len(orders_of(ahead[-1]))
    levels = (replace(level, far=far) for level in ahead[start:])
    return [level for level in levels if len(orders_of(level)) <= most]
