"""The levels of the volume method: ever more harmonics, and more polynomials or thinner slabs."""

from functools import cached_property

from hpc_grating.solvers.control.convergence import Convergence
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.verdict import Miss
from hpc_grating.solvers.options import Cost
from hpc_grating.solvers.volume.cost import step_cost
from hpc_grating.solvers.volume.fields import VolumeFields
from hpc_grating.solvers.volume.recipe import VolumeRecipe
from hpc_grating.solvers.volume.refinement import RESIDUAL_SHARE, Resolution, fields_on, resolutions, structure_of
from hpc_grating.solvers.volume.structure import Structure


class VolumeLevels(Levels[int, VolumeFields]):
    """A level is the number of a resolution."""

    exhausted = Miss.HARMONICS

    @cached_property
    def structure(self) -> Structure:
        """The boundaries, and what they need of the harmonics."""
        return structure_of(self.problem)

    @cached_property
    def _resolutions(self) -> list[Resolution]:
        return resolutions(self.structure, self.options.tolerance)

    @property
    def convergence(self) -> Convergence:
        """The constants for this kind of structure."""
        return self.structure.convergence

    @property
    def diffuse_range(self) -> float:
        """Amplitudes below this share of the strongest need no relative accuracy."""
        return self.structure.diffuse_range

    def sequence(self) -> range:
        """The number of each resolution."""
        return range(len(self._resolutions))

    def cost(self, level: int, ranks: int) -> Cost:
        """The cost of one solve, for each of so many ranks."""
        return step_cost(self.structure, self._resolutions[level], ranks)

    def _accuracy(self, level: int) -> float:
        return max(RESIDUAL_SHARE * min(self.options.tolerance, 1e-2) / 2 ** min(level, 3), 1e-12)

    def solve(self, level: int, coarser: VolumeFields | None) -> VolumeFields:
        """The fields at this resolution. The iteration starts from the `coarser` solve, whose tables are freed."""
        step, start = self._resolutions[level], coarser and coarser.compact()
        harmonics = self.structure.harmonics(step.truncation)
        return fields_on(self.structure, step, harmonics, self._accuracy(level), start, self.options, self.algebra)

    def recipe(self, level: int) -> VolumeRecipe:
        """What solves nearby problems at this resolution."""
        return VolumeRecipe(self.options.tolerance, level)

    def floor(self, level: int, fields: VolumeFields) -> float:
        """The error that an iteration leaves which has stalled."""
        return fields.residual / RESIDUAL_SHARE if self.obstacle(level, fields) else 0.0

    def obstacle(self, level: int, fields: VolumeFields) -> Miss | None:
        """An iteration that stalls would do so on a finer level too."""
        return None if fields.residual <= self._accuracy(level) else Miss.ITERATIONS
