"""Several incident orders from the same modes and scattering matrices."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from hpc_grating.linalg.interface import Algebra
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.arrays import IntArray
from hpc_grating.model.errors import InputError
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.incident_orders import one_by_one
from hpc_grating.solvers.control.auto import MOST_TRIAL_MEMORY
from hpc_grating.solvers.control.driver import refine
from hpc_grating.solvers.control.misses import Miss, NoResult
from hpc_grating.solvers.modal.attempt import ATTEMPT
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.levels import LamellarLevels
from hpc_grating.solvers.modal.one_period import Lamellae
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import GoOn
from hpc_grating.solvers.solution import Solution

# So many units are spent before a rival's cost is worked out, which itself takes a good part of that.
FREE_UNITS = 0.2


class _WideLamellae(Lamellae):
    """A structure whose every basis holds the incident orders, and has no mirror that moves them."""

    def __init__(self, problem: Problem, orders: IntArray) -> None:
        super().__init__(problem, folded=False)
        self._farthest = int(abs(orders - self.central_order).max())

    @property
    def fewest_harmonics(self) -> int:
        """No truncation holds every incident order with fewer harmonics on either side."""
        return self._farthest

    def first_truncation(self, tolerance: float) -> int:
        """Crowded harmonics resolve every wave already. Plain ones need their usual margin around each order."""
        usual = super().first_truncation(tolerance)
        return max(usual, self._farthest + 1) if self.crowded else usual + self._farthest


class _WideLevels(LamellarLevels):
    """Levels that have converged only once every incident order has."""

    def __init__(self, problem: Problem, options: Options, algebra: Algebra, orders: IntArray) -> None:
        super().__init__(problem, options, algebra)
        self.structure, self._orders = _WideLamellae(problem, orders), orders.tolist()

    def by_incident_order(self, fields: ModalFields) -> list[ModalFields]:
        """The fields under each incident order, from the same matrices."""
        return [fields.lit_by(order) for order in self._orders]


def solve_orders_by_modes(
    problem: Problem, options: Options, algebra: Algebra, orders: IntArray, go_on: GoOn | None = None
) -> list[Solution]:
    """One solution for each incident order. A flat structure has a basis of one order, and is solved for each.

    So is a crossed one, since each solve then keeps the symmetry that its own light leaves.
    """
    if problem.lattice or (levels := _WideLevels(problem, options, algebra, orders)).is_exact:
        return one_by_one(lambda lit, own: ATTEMPT.solve(lit, own, algebra), problem, options, orders)
    return algebra.agreed(refine(levels, go_on).solutions(problem, "modal"))


def attempt_orders(
    problem: Problem, options: Options, rival_units: Callable[[], float], orders: IntArray
) -> list[Solution] | None:
    """The solutions, if they converge for less than the rival's cost, or if the time is up. Each rank works alone."""
    if problem.lattice:
        return None
    spent = 0.0

    def go_on(costs: Iterable[Cost], errors: list[float], needed: int | None = None) -> bool:
        nonlocal spent
        spent += next(iter(costs)).units
        return spent <= FREE_UNITS or spent <= rival_units()

    alone = replace(options, ranks=1, memory=options.memory or MOST_TRIAL_MEMORY)
    try:
        found = solve_orders_by_modes(problem, alone, LocalAlgebra(), orders, go_on)
    except (NoResult, InputError):  # it gave way, or does not fit in memory
        return None
    return found if found[0].advice in ("", Miss.TIME.value) else None
