"""One method's part in the automatic choice: what it promises to cost, and how long it goes on."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.errors import InputError
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.control.calibration import RATES
from hpc_grating.solvers.control.misses import NoResult
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import Method
from hpc_grating.solvers.solution import Solution

# However much the last refinement gained, the next is not expected to divide the error by more than this.
MOST_GAIN = 1000.0


@dataclass(frozen=True)
class Shares:
    """How much of its cheapest rival's promise a method may spend. `python -m benchmarks fit_costs` fits them."""

    # The panels' time is the surest. Another method often converges early, so it starts on this share of its forecast.
    hope: float = 0.5
    # It goes on refining, whatever its errors, until it has spent this share.
    trial: float = 0.3
    # After that it goes on while the refinements that it still needs cost less than this share.
    rest: float = 0.8
    # Early errors may mislead, so it comes back once starting again and going one solve further costs this share.
    retrial: float = 0.15


def refinements_needed(errors: list[float], tolerance: float, least_gain: float) -> int:
    """How many more solves should meet the tolerance, if each gains what the last one did. Errors may be infinite."""
    bounded = [min(max(error, 1e-300), 1e9) for error in errors[-2:]]
    gain = min(max(bounded[0] / bounded[-1], least_gain), MOST_GAIN)
    return max(1, math.ceil(math.log(bounded[-1] / tolerance, gain)))


class Contender:
    """A method that can do a problem.

    `promise` is the time in which it should converge. It starts as a lower bound that costs nothing, and `sharpen`
    raises it toward the forecast. A method that gives way keeps no matrices: its new promise is that of starting again
    and refining as far as its errors call for. `allows` says whether a solve may take so many bytes for now, and
    `hope` is the share of its promise that counts when a method that has not run yet is to be started.
    """

    def __init__(self, name: str, method: Method, problem: Problem, options: Options) -> None:
        assert method.attempt
        self.name, self._method, self._attempt = name, method, method.attempt
        self._problem, self._options = problem, options
        self.allows: Callable[[int], bool] = lambda memory: True
        self.promise, self.sharp, self.hope = 0.0, False, 1.0
        self.spent, self.gave_way = 0.0, False
        self._solves_before = -1  # how far it came before it last gave way
        self._bounds = self._rising_bounds()

    @cached_property
    def forecast(self) -> Cost:
        """The method's forecast on one rank, so that the choice does not depend on the ranks."""
        return self._method.forecast(self._problem, replace(self._options, ranks=1))

    @cached_property
    def group_forecast(self) -> Cost:
        """The forecast for the ranks that share the solve. A cell with two periods may fit only on all of them."""
        shared = self._options.ranks > 1 and self._problem.lattice
        return self._method.forecast(self._problem, self._options) if shared else self.forecast

    def _rising_bounds(self) -> Iterator[float]:
        yield from self._attempt.bounds(self._problem, self._options)
        self.sharp = True
        yield self.forecast.units if self.allows(self.group_forecast.memory) else math.inf

    def sharpen(self) -> None:
        """Work out the next bound."""
        bound = next(self._bounds)
        self.promise = bound if self.sharp else max(bound, self.promise)
        self.sharp |= math.isinf(bound)

    def takes_at_least(self, units: float) -> bool:
        """Whether the promise is that large. No more of it is worked out than the answer needs."""
        while self.promise < units and not self.sharp:
            self.sharpen()
        return self.promise >= units

    def run(
        self, algebra: Algebra, rivals_take: Callable[[float], bool] | None, shares: Shares
    ) -> Solution | InputError | NoResult:
        """Refine to the end, or until it gives way. `rivals_take` says whether every rival needs so many units."""
        options, rate, solves = self._options, RATES.get(self.name, 1.0), 0
        self.spent, self.gave_way = 0.0, False

        def go_on(costs: Iterable[Cost], errors: list[float], needed: int | None = None) -> bool:
            nonlocal solves
            gain = self._attempt.least_gain(self._problem)
            needed = needed or (refinements_needed(errors, options.tolerance, gain) if errors else 1)
            ahead = list(islice(costs, needed))
            if rivals_take and solves > self._solves_before:
                allowed = self.allows(ahead[0].memory)
                rest = rate * sum(cost.units for cost in ahead) if allowed and len(ahead) == needed else math.inf
                after_next = self.spent + rate * ahead[0].units
                if not allowed or (errors and not rivals_take(min(after_next / shares.trial, rest / shares.rest))):
                    self.promise = min(self.spent + rest, after_next / shares.retrial) if allowed else math.inf
                    self.gave_way, self._solves_before = True, solves
                    return False
            self.spent, solves = self.spent + rate * ahead[0].units, solves + 1
            return True

        outcome: Solution | InputError | NoResult
        try:
            # Under its own name, a method also reports the solves that miss the tolerance.
            own = options if rivals_take else replace(options, method=self.name)
            outcome = self._attempt.solve(self._problem, own, algebra, go_on)
        except (InputError, NoResult) as failure:
            outcome = failure
        # Ranks that each solve on their own may round differently, so all follow the first.
        found = None if isinstance(outcome, Exception) else outcome
        state = algebra.agreed((found, self.gave_way, self.promise, self.spent, self._solves_before))
        found, self.gave_way, self.promise, self.spent, self._solves_before = state
        self.sharp, self.hope = True, 1.0
        return found or (outcome if isinstance(outcome, Exception) else NoResult("no solve gave a finite result"))
