"""The modal method on a fixed basis, with one period and with two."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import Fields
from hpc_grating.solvers.common.recipe import FixedSolver, OtherKind, require_same
from hpc_grating.solvers.modal import refinement
from hpc_grating.solvers.modal.crossed import refinement as crossed
from hpc_grating.solvers.modal.crossed.matched.structure import Matched
from hpc_grating.solvers.modal.crossed.structure import Crossed
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.one_period import Lamellae
from hpc_grating.solvers.modal.spread.cost import cost_on
from hpc_grating.solvers.options import Cost, Options


def _lamellar_kind(structure: Lamellae) -> list[int]:
    counts = [len(structure.sliced.walls), len(structure.sliced.slices), len(structure.layouts)]
    return [*counts, structure.has_walls, structure.crowded, structure.metallic]


@dataclass(frozen=True)
class LamellarRecipe:
    """The harmonics on either side of the central one, and the `far` orders that have harmonics of their own."""

    truncation: int
    far: tuple[int, ...] = ()
    noise: ClassVar[float] = 1e-10
    reproduces: ClassVar[bool] = True

    def solver(self, problem: Problem, options: Options) -> FixedSolver:
        """What solves problems close to this one. A mirror plane that they lack changes only the cost."""
        own = refinement.structure_of(problem)

        def solve(moved: Problem, algebra: Algebra) -> Fields:
            if refinement.refusal(moved):
                raise OtherKind
            structure = Lamellae(moved).holding(self.far)
            require_same((_lamellar_kind(own), _lamellar_kind(structure)))
            with np.errstate(all="ignore"):
                return ModalFields(moved, structure.sliced, structure.patterns(self.truncation, own.central_order))

        return solve

    def finer(self, problem: Problem, options: Options) -> "LamellarRecipe | None":
        """The next of the method's own refinements. A flat stack's one order is exact."""
        ladder = refinement.truncations(refinement.structure_of(problem), options.tolerance)
        found = (LamellarRecipe(truncation, self.far) for truncation in ladder if truncation > self.truncation)
        return next(found, None) if self.truncation else self

    def cost(self, problem: Problem, options: Options) -> Cost:
        """That of one solve."""
        return refinement.step_cost(refinement.structure_of(problem).holding(self.far), self.truncation)


def _crossed_kind(structure: Crossed) -> list[int]:
    """With plane waves, the field of normals comes from the pieces of the walls, so their number counts too."""
    if isinstance(structure, Matched):
        return [len(structure.sliced.slices), len(structure.layouts), structure.metallic]
    strips = [len(walls) for walls in structure.frame.walls] if structure.frame else [len(structure.plan.walls.steps)]
    counts = [len(structure.plan.tiles), len(structure.sliced.slices), len(structure.layouts), structure.rank]
    return [*counts, structure.crowded, structure.metallic, *strips]


@dataclass(frozen=True)
class CrossedRecipe:
    """The fineness of the basis, and the `far` orders that have harmonics of their own."""

    fineness: float
    far: tuple[tuple[int, int], ...] = ()
    noise: ClassVar[float] = 1e-9
    reproduces: ClassVar[bool] = True

    def applied_to(self, structure: Crossed) -> Crossed:
        """The structure as this basis takes it."""
        return structure.holding(self.far) if self.far else structure.at(self.fineness)

    def solver(self, problem: Problem, options: Options) -> FixedSolver:
        """What solves problems close to this one, if this fineness gives them the same orders."""
        own = self.applied_to(crossed.structure_for(problem, options.ranks))
        kind, orders = _crossed_kind(own), own.held_orders(self.fineness)

        def solve(moved: Problem, algebra: Algebra) -> Fields:
            if crossed.refusal(moved):
                raise OtherKind
            structure = self.applied_to(crossed.structure_for(moved, options.ranks))
            require_same((kind, _crossed_kind(structure)), (orders, structure.held_orders(self.fineness)))
            with np.errstate(all="ignore"):
                return crossed.solve_on_ranks(structure, self.fineness, options.ranks, algebra)

        return solve

    def finer(self, problem: Problem, options: Options) -> "CrossedRecipe | None":
        """The next of the method's own refinements. A flat stack's one order is exact."""
        structure = crossed.structure_for(problem, options.ranks)
        ladder = crossed.finenesses(structure, options.ranks)
        found = (CrossedRecipe(fineness, self.far) for fineness in ladder if fineness > self.fineness)
        return next(found, None) if structure.rank else self

    def cost(self, problem: Problem, options: Options) -> Cost:
        """That of one solve."""
        return self.cost_on(options.ranks, crossed.structure_for(problem, options.ranks))

    def cost_on(self, ranks: int, structure: Crossed) -> Cost:
        """The cost of one solve of a structure, for each of so many ranks. It cuts no finer staircase."""
        return cost_on(ranks, structure.holding(self.far) if self.far else structure, self.fineness)
