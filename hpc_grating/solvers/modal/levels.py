"""The levels of the modal method with one period: ever more harmonics."""

from collections.abc import Sequence
from functools import cached_property

from hpc_grating.model.arrays import IntArray
from hpc_grating.solvers.control import convergence as table
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.misses import Miss
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.one_period import Lamellae
from hpc_grating.solvers.modal.outlines import StripOutlines
from hpc_grating.solvers.modal.recipe import LamellarRecipe
from hpc_grating.solvers.modal.refinement import step_cost, structure_of, truncations
from hpc_grating.solvers.modal.residual import left_out_by
from hpc_grating.solvers.modal.widening import widened
from hpc_grating.solvers.omitted.left_out import NOTHING, LeftOut
from hpc_grating.solvers.options import Cost


class LamellarLevels(Levels[LamellarRecipe, ModalFields]):
    """A level is a truncation, with any far orders that a coarser one has shown to be bright."""

    exhausted = Miss.HARMONICS

    @cached_property
    def structure(self) -> Lamellae:
        """The slices, with the kind of basis that they take."""
        return structure_of(self.problem)

    @property
    def convergence(self) -> table.Convergence:
        """The constants for this kind of basis."""
        structure = self.structure
        if not structure.crowded:
            return table.PLAIN_SERIES if structure.has_walls else table.HOLOGRAM
        return table.LAMELLAR_METAL if structure.metallic else table.LAMELLAR

    @property
    def is_exact(self) -> bool:
        """Whether the structure is flat."""
        return self.structure.is_flat

    def sequence(self) -> list[LamellarRecipe]:
        """The harmonics on either side of each solve."""
        return [LamellarRecipe(truncation) for truncation in truncations(self.structure, self.options.tolerance)]

    def _structure_at(self, level: LamellarRecipe) -> Lamellae:
        return self.structure.holding(level.far) if level.far else self.structure

    def cost(self, level: LamellarRecipe, ranks: int) -> Cost:
        """The cost of one solve, which every rank does alone."""
        return step_cost(self._structure_at(level), level.truncation)

    def solve(self, level: LamellarRecipe, coarser: ModalFields | None) -> ModalFields:
        """The fields on this basis."""
        return ModalFields(self.problem, self.structure.sliced, self._structure_at(level).patterns(level.truncation))

    def recipe(self, level: LamellarRecipe) -> LamellarRecipe:
        """The level itself."""
        return level

    def by_incident_order(self, fields: ModalFields) -> Sequence[ModalFields]:
        """The fields under the one incident wave."""
        return [fields]

    def left_out(self, level: LamellarRecipe, fields: ModalFields) -> LeftOut:
        """The light outside a plain series. A crowded one resolves every wave that travels, and omits no order."""
        if self.structure.crowded or not self.structure.has_walls:
            return NOTHING
        outlines = StripOutlines(self.problem.incidence, self.structure.sliced.walls)
        return left_out_by(self.by_incident_order(fields), outlines, fields.held_orders)

    def holding(self, ahead: Sequence[LamellarRecipe], bright: IntArray) -> list[LamellarRecipe]:
        """The levels that hold the bright orders too."""
        return widened(ahead, bright, lambda level: self._structure_at(level).held_orders(level.truncation))

    def inner_field(self, fields: ModalFields) -> float:
        """The amplitude of the waves between the slices."""
        return fields.inner_amplitude
