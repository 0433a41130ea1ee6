"""The levels of the volume method: ever more harmonics, and more polynomials or thinner slabs."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hpc_grating.model.arrays import IntArray
from hpc_grating.solvers.control.convergence import Convergence
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.misses import Miss
from hpc_grating.solvers.omitted.left_out import LeftOut
from hpc_grating.solvers.options import Cost
from hpc_grating.solvers.volume.cost import step_cost
from hpc_grating.solvers.volume.fields import VolumeFields
from hpc_grating.solvers.volume.recipe import VolumeRecipe
from hpc_grating.solvers.volume.refinement import (
    RESIDUAL_SHARE,
    fields_on,
    stages,
    structure_of,
)
from hpc_grating.solvers.volume.residual import left_out_by, steepest_ky
from hpc_grating.solvers.volume.structure import Structure


class VolumeLevels(Levels[VolumeRecipe, VolumeFields]):
    """A level is a stage of the refinement."""

    exhausted = Miss.HARMONICS

    @cached_property
    def structure(self) -> Structure:
        """The boundaries, and what they need of the harmonics."""
        return structure_of(self.problem)

    @property
    def convergence(self) -> Convergence:
        """The constants for this kind of structure."""
        return self.structure.convergence

    @property
    def diffuse_range(self) -> float:
        """Amplitudes below this share of the strongest need no relative accuracy."""
        return self.structure.diffuse_range

    @property
    def looks_early(self) -> bool:
        """In grazing light, walls reflect into far orders. To find that late would waste the finest solves."""
        return self.structure.has_faint_edges

    def sequence(self) -> list[VolumeRecipe]:
        """The stage of each solve."""
        return [VolumeRecipe(self.options.tolerance, stage) for stage in stages(self.structure, self.options.tolerance)]

    def cost(self, level: VolumeRecipe, ranks: int) -> Cost:
        """The cost of one solve, for each of so many ranks."""
        return step_cost(self.structure, level.resolution(self.problem), ranks)

    def _accuracy(self, level: VolumeRecipe) -> float:
        return float(
            max(
                RESIDUAL_SHARE
                * min(self.options.tolerance, 1e-2)
                / 2 ** min(level.stage.number - self.structure.has_faint_edges, 3),
                1e-12,
            )
        )

    def solve(self, level: VolumeRecipe, coarser: VolumeFields | None) -> VolumeFields:
        """The fields at this stage. The iteration starts from the `coarser` solve, whose tables are freed."""
        step, start = level.resolution(self.problem), coarser and coarser.compact()
        harmonics = self.structure.harmonics(step.truncation)
        return fields_on(self.structure, step, harmonics, self._accuracy(level), start, self.options, self.algebra)

    def recipe(self, level: VolumeRecipe) -> VolumeRecipe:
        """The level itself."""
        return level

    def floor(self, level: VolumeRecipe, fields: VolumeFields) -> float:
        """The error that an iteration leaves which has stalled."""
        return fields.residual / RESIDUAL_SHARE if self.obstacle(level, fields) else 0.0

    def obstacle(self, level: VolumeRecipe, fields: VolumeFields) -> Miss | None:
        """An iteration that stalls would do so on a finer level too."""
        return None if fields.residual <= self._accuracy(level) else Miss.ITERATIONS

    def stride(self, level: VolumeRecipe) -> float:
        """After a leap to far orders, the harmonics grow by less than usual."""
        return level.stage.stride

    def left_out(self, level: VolumeRecipe, fields: VolumeFields) -> LeftOut:
        """The light beyond the harmonics."""
        return left_out_by(self.structure, fields, level.stage.truncation, self.options.tolerance)

    def holding(self, ahead: Sequence[VolumeRecipe], bright: IntArray) -> list[VolumeRecipe]:
        """The levels whose harmonics reach the bright orders, and whose slabs follow their waves."""
        if not ahead:
            return []
        stage, reach = ahead[0].stage, math.ceil(self.structure.reach_of(bright).max(initial=0))
        if reach > stage.truncation:
            stride = min(stage.stride + self.structure.stride(stage.truncation, reach), 1.0)
            stage = stage._replace(truncation=reach, stride=stride)
        stage = stage._replace(steepest=max(stage.steepest, steepest_ky(self.structure, bright)))
        return VolumeRecipe(self.options.tolerance, stage).onward(self.problem)

    def inner_field(self, fields: VolumeFields) -> float:
        """The rms of the field in the slabs that a boundary crosses, for the polarisation in which it is larger."""
        thickness = fields.slabs.thickness[fields.slabs.active]
        squares = (np.array([np.linalg.norm(slab) ** 2 for slab in field]) @ thickness for field in fields.fields)
        return math.sqrt(max(map(fields.harmonics.total, squares)) / (thickness.sum() or 1))
