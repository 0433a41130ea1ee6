"""One solve of the boundary integral equations, on given meshes."""

from dataclasses import dataclass

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.media import Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.panel.assembly import Operator
from hpc_grating.solvers.panel.blocks import Block, Density, Face, Region, anomalous_orders
from hpc_grating.solvers.panel.equations import systems_of
from hpc_grating.solvers.panel.green import Green
from hpc_grating.solvers.panel.mesh import Mesh
from hpc_grating.solvers.panel.radiation import amplitudes, load
from hpc_grating.solvers.panel.resolution import Resolution
from hpc_grating.solvers.panel.sheets import ABOVE, BELOW, Sheet
from hpc_grating.solvers.panel.tails import tails
from hpc_grating.solvers.spectrum import DOWN, UP


@dataclass(frozen=True, eq=False)
class DiscreteSolution:
    """The fields of one discretisation, from which any order can be had."""

    density: Density
    absorption: ComplexArray
    tails: RealArray
    unknowns: int
    remainder: float

    def jones(self, direction: int, orders: IntArray) -> ComplexArray:
        """The Jones matrices of propagating orders that leave `UP` or `DOWN`. Shape: (orders, 2, 2)."""
        region = self.density.block.upper if direction == UP else self.density.block.lower
        if region is None or not len(orders):
            return np.zeros((0, 2, 2), complex)
        green = region.green
        incident = green.incidence.ky0 / green.incidence.cover.mu.real
        scale = np.sqrt((green.ky(orders) / green.medium.mu).real / incident)
        return np.asarray(amplitudes(self.density, region, orders, direction) * scale[:, None, None])


def discretize(problem: Problem, mesh: Mesh, resolution: Resolution) -> Block:
    """The unknowns of the problem on this mesh."""
    incidence, carrier = problem.incidence, mesh.scales.carrier
    above = Green(incidence, problem.cover, carrier)
    below = Green(incidence, problem.substrate, carrier) if isinstance(problem.substrate, Medium) else None
    sheet = Sheet(mesh.layout(resolution), below, above)
    height = float(abs(sheet.panels.samples.imag).max())
    upper = Region(above, (Face(0, ABOVE),), anomalous_orders(above, height))
    lower = Region(below, (Face(0, BELOW),), anomalous_orders(below, height)) if below else None
    return Block((sheet,), lower, upper, systems_of(incidence), resolution)


def solve_discrete(problem: Problem, block: Block, algebra: Algebra) -> DiscreteSolution:
    """Assemble the block's equations and solve them for both incident polarisations."""
    matrices = algebra.assemble(Operator.diagonal(block))
    values = [
        algebra.solve_vectors(matrices.pop(0), load(block, block.upper, system, 0, DOWN * problem.incidence.ky0))
        for system in block.systems
    ]
    density = Density(block, values)
    absorbs = isinstance(problem.substrate, Medium) and not problem.substrate.transparent
    absorption = density.flux(0) if absorbs else np.zeros((2, 2), complex)
    unknowns = max(block.size(system) for system in block.systems)
    return DiscreteSolution(density, absorption, tails(density, 0), unknowns, block.remainder)
