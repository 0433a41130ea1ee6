"""The methods, by name. A method is a package whose module `method` holds a `Method` called `METHOD`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from hpc_grating.linalg.interface import Algebra
    from hpc_grating.model.arrays import IntArray
    from hpc_grating.model.problem import Problem
    from hpc_grating.solvers.common.point_fields import CrossedField, SolvedField
    from hpc_grating.solvers.options import Cost, Options
    from hpc_grating.solvers.solution import Solution

# Each method's package. It is imported on first use, since numba takes half a second to load.
PACKAGES = {
    "panel": "hpc_grating.solvers.panel",
    "chandezon": "hpc_grating.solvers.chandezon",
    "modal": "hpc_grating.solvers.modal",
    "volume": "hpc_grating.solvers.volume",
    "mim": "hpc_grating.solvers.mim",
}
# The methods among which `auto` chooses, and which `verify` sets against each other. Its last
# resort is the first of them that can do a structure.
AUTOMATIC = ("panel", "modal", "chandezon", "volume")


class GoOn(Protocol):
    """What is asked before each solve."""

    def __call__(self, costs: Iterable[Cost], errors: list[float], needed: int | None = None) -> bool:
        """Whether to go on, given the `costs` of the solves that are left and the `errors` so far.

        A method that knows better than those errors tell gives the number of solves that are still `needed`.
        """


class Refiner(Protocol):
    """A method's solve. It raises `NoResult` if it is told not to go on."""

    def __call__(self, problem: Problem, options: Options, algebra: Algebra, go_on: GoOn | None = None) -> Solution:
        """Refine to the tolerance, or else as far as the budget allows."""


@dataclass(frozen=True, kw_only=True)
class Attempt:
    """What `auto` needs to know of a method, on a structure that it does not refuse.

    `bounds` are lower bounds on its forecast's time, from the quickest to work out; an infinite one says that it is not
    worth a try. `least_gain` is the factor by which a refinement should divide the error. `solve` refines while `GoOn`
    lets it.
    """

    bounds: Callable[[Problem, Options], Iterable[float]]
    least_gain: Callable[[Problem], float]
    solve: Refiner


@dataclass(frozen=True, kw_only=True)
class Method:
    """All that the rest of the package knows of a method.

    `refusal` says why it cannot do a structure, or gives None. `forecast` is the cost of a solve with the
    refinements that it usually takes. `attempt` lets `auto` choose it. `solve` is collective over the
    algebra's ranks. `warm_up` compiles or loads its kernels. `takes_points` says whether `solver.points` has a meaning,
    and `discretises_flat` whether it is meant to discretise even a flat stack, which otherwise takes the closed form.

    `solve_orders` gives one solution for each of some orders that propagate in the cover, taken as the incident wave,
    from shared factorisations. The outgoing orders keep the problem's numbers. Without it, each is solved on its own.
    `attempt_orders` does the same, but gives None once it has cost as much as a rival would. `near_field` solves for
    the fields at any point.
    """

    refusal: Callable[[Problem, Options], str | None]
    forecast: Callable[[Problem, Options], Cost]
    solve: Callable[[Problem, Options, Algebra], Solution]
    warm_up: Callable[[], None]
    attempt: Attempt | None = None
    solve_orders: Callable[[Problem, Options, Algebra, IntArray], list[Solution]] | None = None
    attempt_orders: Callable[[Problem, Options, Callable[[], float], IntArray], list[Solution] | None] | None = None
    near_field: Callable[[Problem, Options], SolvedField | CrossedField] | None = None
    takes_points: bool = False
    discretises_flat: bool = False

    def expected_units(self, problem: Problem, options: Options) -> float:
        """The time that a solve is expected to take."""
        return self.forecast(problem, options).units


def method_named(name: str) -> Method:
    """A method of `PACKAGES`."""
    method: Method = import_module(f"{PACKAGES[name]}.method").METHOD
    return method
