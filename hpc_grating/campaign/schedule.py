"""Which tasks a group gets next."""

from collections import deque

import numpy as np

from hpc_grating.campaign.tasks import Task
from hpc_grating.model.arrays import IntArray, RealArray

# Cheap tasks go out in batches of so many units, which is long beside the time that a message takes.
BATCH_UNITS = 0.1
# This bounds the rows that a group can have on their way to rank 0.
LARGEST_BATCH = 64


class Schedule:
    """Deals the tasks with these flat indices to `groups`, the costly ones first. `costs` has each point's units."""

    def __init__(self, indices: IntArray, costs: RealArray, groups: int) -> None:
        self._points = len(costs)
        self._indices = indices[np.argsort(-costs[indices % self._points], kind="stable")]
        self._sums = np.append(0.0, np.cumsum(costs[self._indices % self._points]))
        self._held: list[deque[float]] = [deque() for _ in range(groups)]
        self._dealt = self._done = 0
        self._units_done = 0.0

    @property
    def finished(self) -> bool:
        """Whether every task is done."""
        return self._done == len(self._indices)

    @property
    def share_done(self) -> float:
        """The share of the forecast work that is done."""
        return min(1.0, self._units_done / float(self._sums[-1]))

    def complete(self, group: int) -> None:
        """Note that a group has done the oldest of its tasks."""
        self._units_done += self._held[group].popleft()
        self._done += 1

    def deal(self, group: int) -> list[Task]:
        """More tasks for a group that has none, or soon will.

        A group holds a batch in reserve, so that it need not wait for rank 0. It gets none once the other groups
        would run out of work before it had begun on the reserve.
        """
        held, first, sums, groups = self._held[group], self._dealt, self._sums, len(self._held)
        if first == len(self._indices) or len(held) >= LARGEST_BATCH:
            return []
        busy = sum(held)
        if (len(held) > 1 and busy >= BATCH_UNITS) or sums[-1] - sums[first + 1] < (groups - 1) * busy:
            return []
        budget = min(BATCH_UNITS, (sums[-1] - sums[first]) / (2 * groups))
        self._dealt = min(max(int(np.searchsorted(sums, sums[first] + budget)) - 1, first + 1), first + LARGEST_BATCH)
        held.extend(np.diff(sums[first : self._dealt + 1]).tolist())
        return [Task(*divmod(index, self._points)) for index in self._indices[first : self._dealt].tolist()]
