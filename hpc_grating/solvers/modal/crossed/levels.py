"""The levels of the modal method with two periods: ever finer bases of one kind."""

from functools import cached_property

from hpc_grating.solvers.control.convergence import Convergence
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.verdict import Miss
from hpc_grating.solvers.modal.crossed.refinement import basis_kind, finenesses, solve_on_ranks, structure_for
from hpc_grating.solvers.modal.crossed.structure import Crossed
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.recipe import CrossedRecipe
from hpc_grating.solvers.modal.spread.cost import cost_on
from hpc_grating.solvers.options import Cost


class CrossedLevels(Levels[float, ModalFields]):
    """A level is the fineness of the basis."""

    exhausted = Miss.CROSSED_HARMONICS

    @cached_property
    def structure(self) -> Crossed:
        """The plan, with the kind of basis that it takes."""
        return structure_for(self.problem, self.options.ranks)

    @property
    def convergence(self) -> Convergence:
        """The constants for this kind of basis."""
        return basis_kind(self.structure).convergence

    @property
    def is_exact(self) -> bool:
        """Whether the structure is flat."""
        return not self.structure.rank

    def sequence(self) -> list[float]:
        """The fineness of each solve."""
        return finenesses(self.structure, self.options.ranks)

    def cost(self, level: float, ranks: int) -> Cost:
        """The cost of one solve, for each of so many ranks."""
        return cost_on(ranks, self.structure, level)

    def solve(self, level: float, coarser: ModalFields | None) -> ModalFields:
        """The fields on the basis of this fineness."""
        return solve_on_ranks(self.structure.at(level), level, self.options.ranks, self.algebra)

    def recipe(self, level: float) -> CrossedRecipe:
        """What solves nearby problems on this basis."""
        return CrossedRecipe(level)
