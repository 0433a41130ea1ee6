"""The volume method on fixed orders, a fixed grid, and slabs that move with the structure."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.recipe import FixedSolver, OtherKind, require_same
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.volume import cost, refinement
from hpc_grating.solvers.volume.fields import VolumeFields
from hpc_grating.solvers.volume.harmonics import Harmonics
from hpc_grating.solvers.volume.slabs import Slabs, slabs_around

# The residual of these solves. It is far below what a step changes, and takes double precision.
RESIDUAL = 1e-10
# With slabs this thick allowed, the only planes are the structure's own, between which all others move in proportion.
UNDIVIDED = 1e100


@dataclass(frozen=True)
class VolumeRecipe:
    """One stage of the refinement for a `tolerance`."""

    tolerance: float
    stage: refinement.Stage
    noise: ClassVar[float] = 1e-9
    reproduces: ClassVar[bool] = False  # the solve itself stopped at a far larger residual

    def resolution(self, problem: Problem) -> refinement.Resolution:
        """The harmonics, the polynomials and the slabs."""
        return refinement.resolution_at(refinement.structure_of(problem), self.tolerance, self.stage)

    def onward(self, problem: Problem) -> "list[VolumeRecipe]":
        """This stage and all finer ones."""
        found = refinement.stages(refinement.structure_of(problem), self.tolerance, self.stage)
        return [VolumeRecipe(self.tolerance, stage) for stage in found]

    def solver(self, problem: Problem, options: Options) -> FixedSolver:
        """What solves problems close to this one. Each iteration starts from the field of the one before."""
        own, step = refinement.structure_of(problem), self.resolution(problem)
        held, faces = own.harmonics(step.truncation), slabs_around(own.geometry.boundaries, UNDIVIDED)
        last: VolumeFields | None = None

        def solve(moved: Problem, algebra: Algebra) -> VolumeFields:
            nonlocal last
            if refinement.refusal(moved):
                raise OtherKind
            structure, incidence = refinement.structure_of(moved), moved.incidence
            boundaries, orders = structure.geometry.boundaries, held.orders
            moved_faces = slabs_around(boundaries, UNDIVIDED)
            require_same((faces.active, moved_faces.active), (len(own.geometry.boundaries), len(boundaries)))
            slabs = Slabs(np.interp(step.slabs.planes, faces.planes, moved_faces.planes), step.slabs.active)
            harmonics = Harmonics(incidence, orders, incidence.kx(orders), incidence.kz_of(orders), held.grid)
            start = last if last and last.harmonics.classical == harmonics.classical else None
            last = refinement.fields_on(
                structure, step._replace(slabs=slabs), harmonics, RESIDUAL, start, options, algebra
            ).compact()
            return last

        return solve

    def finer(self, problem: Problem, options: Options) -> "VolumeRecipe | None":
        """The next of the method's own refinements."""
        return next(iter(self.onward(problem)[1:]), None)

    def cost(self, problem: Problem, options: Options) -> Cost:
        """That of one solve."""
        return cost.step_cost(refinement.structure_of(problem), self.resolution(problem), options.ranks)
