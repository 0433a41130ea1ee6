"""The levels of the modal method with one period: ever more harmonics."""

from functools import cached_property

from hpc_grating.solvers.control import convergence as table
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.verdict import Miss
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.one_period import Lamellae
from hpc_grating.solvers.modal.recipe import LamellarRecipe
from hpc_grating.solvers.modal.refinement import step_cost, structure_of, truncations
from hpc_grating.solvers.options import Cost

# Light with a smaller ky than this grazes, and sees more of a weak contrast.
GRAZING = 0.25


class LamellarLevels(Levels[int, ModalFields]):
    """A level is the number of harmonics on either side of the central one."""

    exhausted = Miss.HARMONICS

    @cached_property
    def structure(self) -> Lamellae:
        """The slices, with the kind of basis that they take."""
        return structure_of(self.problem)

    @property
    def convergence(self) -> table.Convergence:
        """The constants for this kind of basis."""
        if self.structure.metallic:
            return table.LAMELLAR_METAL
        return table.LAMELLAR if self.structure.crowded or self.problem.incidence.ky0 < GRAZING else table.FAINT_SERIES

    @property
    def is_exact(self) -> bool:
        """Whether the structure is flat."""
        return self.structure.is_flat

    def sequence(self) -> list[int]:
        """The harmonics on either side of each solve."""
        return truncations(self.structure, self.options.tolerance)

    def cost(self, level: int, ranks: int) -> Cost:
        """The cost of one solve, which every rank does alone."""
        return step_cost(self.structure, level)

    def solve(self, level: int, coarser: ModalFields | None) -> ModalFields:
        """The fields with so many harmonics."""
        return ModalFields(self.problem, self.structure.sliced, self.structure.patterns(level))

    def recipe(self, level: int) -> LamellarRecipe:
        """What solves nearby problems with so many harmonics."""
        return LamellarRecipe(level)
