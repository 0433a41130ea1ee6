"""One solve on all ranks of a group."""

from typing import Any

from hpc_grating.linalg.shell import Operator, ShellSolver
from hpc_grating.model.arrays import ComplexArray
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.volume.fields import MOST_ITERATIONS, VolumeFields
from hpc_grating.solvers.volume.harmonics import Harmonics
from hpc_grating.solvers.volume.krylov import RESTART
from hpc_grating.solvers.volume.slabs import Slabs
from hpc_grating.solvers.volume.spread.harmonics import SharedHarmonics
from hpc_grating.solvers.volume.spread.relief import SharedRelief


class SharedFields(VolumeFields):
    """`fields` and `waves` hold this rank's orders. Every rank has the absorption and the Jones matrices whole."""

    def __init__(
        self,
        problem: Problem,
        slabs: Slabs,
        count: int,
        harmonics: Harmonics,
        accuracy: float,
        coarser: VolumeFields | None,
        *,
        comm: Any,
        petsc_options: str,
    ) -> None:
        if len(set(comm.allgather((harmonics.grid, harmonics.size, count, tuple(slabs.active))))) > 1:
            raise ArithmeticError("the ranks of a solve made different grids; put them on processors of one kind")
        self._solver = ShellSolver(comm, petsc_options, RESTART)
        geometry, share = SharedRelief(problem, comm), SharedHarmonics.of(harmonics, comm)
        super().__init__(problem, geometry, slabs, count, share, accuracy, coarser)
        self.compact()  # the absorption needs all ranks, so it cannot wait until one asks for it

    def own_share(self, harmonics: Harmonics) -> Harmonics:
        """This rank's share of other harmonics."""
        assert isinstance(self.harmonics, SharedHarmonics)
        return super().own_share(SharedHarmonics.of(harmonics, self.harmonics.comm))

    def _iterate(self, apply: Operator, residuals: list[ComplexArray], goal: float) -> tuple[ComplexArray, float, int]:
        return self._solver.solve(apply, residuals.pop(), goal, MOST_ITERATIONS)
