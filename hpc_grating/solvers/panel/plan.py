"""One rung of the refinement: a mesh at a resolution."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.arrays import RealArray
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.panel.discrete import DiscreteSolution, discretize, solve_discrete
from hpc_grating.solvers.panel.mesh import Mesh
from hpc_grating.solvers.panel.meshing import first_mesh
from hpc_grating.solvers.panel.resolution import Resolution
from hpc_grating.solvers.panel.scales import Scales

# A panel is split if its tail is within this share of the worst,
MARKED_SHARE = 0.15
# and this many times what its order promises.
TAIL_EXCESS = 10.0


def scales_of(problem: Problem) -> Scales:
    """The wave numbers on the problem's curves."""
    return Scales.of(problem.incidence, [problem.substrate], [problem.curve])


@dataclass(frozen=True, eq=False)
class Plan:
    """A discretisation."""

    mesh: Mesh
    resolution: Resolution

    @classmethod
    def first(cls, problem: Problem, scales: Scales, resolution: Resolution) -> Self:
        """The discretisation to start from."""
        return cls(first_mesh(problem.curve, problem.incidence.period, scales, resolution), resolution)

    @property
    def scales(self) -> Scales:
        """The wave numbers that the mesh follows."""
        return self.mesh.scales

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return int(self.mesh.orders(self.resolution).sum())

    def solve(self, problem: Problem, algebra: Algebra) -> DiscreteSolution:
        """The fields on this discretisation."""
        return solve_discrete(problem, discretize(problem, self.mesh, self.resolution), algebra)

    def refined(self, tails: RealArray | None, points: int | None, *, eagerly: bool = False) -> "Plan":
        """A plan that is finer everywhere: in every panel's order, at every corner, and in the quadrature.

        Panels with large `tails` are split too; `eagerly`, also if those are no larger than the order promises.
        """
        marked = np.zeros(len(self.mesh.arc), bool)
        if tails is not None:
            floor = 0.0 if eagerly else TAIL_EXCESS * self.resolution.tail
            marked = tails > max(floor, MARKED_SHARE * (tails * self.mesh.free).max())
        resolution = self.resolution.refined()
        mesh = self.mesh.refined(marked).within_orders(resolution)
        return Plan(mesh.with_nodes(resolution, points or 0), resolution)
