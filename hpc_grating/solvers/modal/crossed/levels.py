"""The levels of the modal method with two periods: ever finer bases of one kind."""

from collections.abc import Sequence
from functools import cached_property

from hpc_grating.model.arrays import IntArray
from hpc_grating.solvers.control.convergence import Convergence
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.misses import Miss
from hpc_grating.solvers.modal.crossed.refinement import basis_kind, finenesses, solve_on, solve_on_ranks, structure_for
from hpc_grating.solvers.modal.crossed.structure import Crossed
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.outlines import TileOutlines
from hpc_grating.solvers.modal.recipe import CrossedRecipe
from hpc_grating.solvers.modal.residual import left_out_by
from hpc_grating.solvers.modal.spread.cost import is_spread
from hpc_grating.solvers.modal.widening import widened
from hpc_grating.solvers.omitted.left_out import NOTHING, LeftOut
from hpc_grating.solvers.options import Cost

# No basis that stands in for a shared one is coarser than this, however many far orders it has.
COARSEST = 0.1


class CrossedLevels(Levels[CrossedRecipe, ModalFields]):
    """A level is the fineness of the basis, with any far orders that a coarser one has shown to be bright."""

    exhausted = Miss.HARMONICS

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

    def sequence(self) -> list[CrossedRecipe]:
        """The fineness of each solve."""
        return [CrossedRecipe(fineness) for fineness in finenesses(self.structure, self.options.ranks)]

    def cost(self, level: CrossedRecipe, ranks: int) -> Cost:
        """The cost of one solve, for each of so many ranks."""
        return level.cost_on(ranks, self.structure)

    def solve(self, level: CrossedRecipe, coarser: ModalFields | None) -> ModalFields:
        """The fields on this basis."""
        return solve_on_ranks(level.applied_to(self.structure), level.fineness, self.options.ranks, self.algebra)

    def recipe(self, level: CrossedRecipe) -> CrossedRecipe:
        """The level itself."""
        return level

    def left_out(self, level: CrossedRecipe, fields: ModalFields) -> LeftOut:
        """The light outside the basis of a weak contrast. That of a strong one holds every order that travels.

        A solve that ranks share has no modes. So its residual is that of a coarser one, which each rank does alone.
        """
        structure, fineness, held = level.applied_to(self.structure), level.fineness, fields.held_orders
        if structure.crowded or structure.stepped or not structure.has_walls or not structure.weak:
            return NOTHING
        while is_spread(structure, fineness, self.options.ranks) and fineness > COARSEST:
            fineness /= basis_kind(structure).growth
        modal = fields if fineness == level.fineness else solve_on(structure, fineness)
        return left_out_by([modal], TileOutlines(self.problem.incidence, structure.plan, structure.harmonics), held)

    def holding(self, ahead: Sequence[CrossedRecipe], bright: IntArray) -> list[CrossedRecipe]:
        """The levels that hold the bright orders too."""
        return widened(ahead, bright, lambda level: level.applied_to(self.structure).held_orders(level.fineness))

    def inner_field(self, fields: ModalFields) -> float:
        """The amplitude of the waves between the slices."""
        return fields.inner_amplitude
