"""What a solve by the volume method costs."""

import math

from hpc_grating.model.problem import Problem
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.volume.fields import MOST_ITERATIONS
from hpc_grating.solvers.volume.krylov import RESTART
from hpc_grating.solvers.volume.refinement import Resolution, resolution_at, stages, structure_of, unknowns_of
from hpc_grating.solvers.volume.spread.sharing import sharing_ranks
from hpc_grating.solvers.volume.structure import Structure

# The units of a solve's set-up.
UNITS_PER_SOLVE = 4e-3
# The units to put one boundary on the grid.
UNITS_PER_BOUNDARY = 6e-4
# The units for one node of a slab that a boundary crosses, at one grid point.
UNITS_PER_NODE = 4e-7
# The units of one iteration, whatever its size.
UNITS_PER_ITERATION = 4e-4
# The units of one iteration for one component of one polynomial at one grid point.
UNITS_PER_VALUE = 1.2e-7
# GMRES takes about so many iterations on a faint contrast,
LEAST_ITERATIONS = 4.0
# so many more for each unit of |Δε/ε|,
ITERATIONS_PER_CONTRAST = 8.0
# and so many more for each radian by which the contrast shifts a wave that crosses all the active slabs.
ITERATIONS_PER_RADIAN = 3.0
# This share of a solve's time does not fall with the ranks: every one compares the orders whole, and they exchange.
UNSHARED_TIME = 0.2
# Every rank of a group holds so many bytes for each grid point, in the surface's heights and the orders that leave.
UNSHARED_BYTES = 400
# PETSc's GMRES claims up to so many vectors more than it needs.
VECTORS_AT_ONCE = 10


def likely_iterations(structure: Structure, resolution: Resolution) -> float:
    """The iterations of one polarisation."""
    incidence = structure.problem.incidence
    shaped = [b for b in structure.geometry.boundaries if b.high > b.low or b.width]
    contrast = max((boundary.jump for boundary in shaped), default=0.0)
    height = float(resolution.slabs.thickness[resolution.slabs.active].sum())
    height = min(height, sum(b.high - b.low for b in shaped))
    radians = contrast * height / (2 * math.sqrt(incidence.ky0**2 + contrast))
    return min(MOST_ITERATIONS, LEAST_ITERATIONS + ITERATIONS_PER_CONTRAST * contrast + ITERATIONS_PER_RADIAN * radians)


def step_cost(structure: Structure, resolution: Resolution, ranks: int = 1) -> Cost:
    """The cost of one solve, for each rank of a group."""
    (orders, points, components), slabs, count = (
        structure.size(resolution.truncation),
        resolution.slabs,
        resolution.polynomials,
    )
    active, layers, nodes = len(slabs.numbers), len(slabs.active) + 2, 2 * count - 1
    crossings = [len(slabs.crossed_by(boundary)) for boundary in structure.geometry.boundaries]
    iterations, unknowns = likely_iterations(structure, resolution), unknowns_of(structure, resolution)
    units = (
        UNITS_PER_SOLVE
        + UNITS_PER_BOUNDARY * sum(map(bool, crossings))
        + UNITS_PER_NODE * sum(crossings) * nodes * points
    )
    units += iterations * (2 * UNITS_PER_ITERATION + UNITS_PER_VALUE * active * sum(components) * count * points)
    on_grid = points * (nodes * (32 * active + 8 * sum(crossings) + 500) + 48 * active)
    on_orders = 16 * orders * (active * count * (count + 4) // 2 + 40 * layers)
    krylov = 16 * unknowns * (10 + min(RESTART, 1.5 * iterations))
    # The coarser solve is still held, and is about half as large.
    memory = 1.5 * (on_grid + on_orders) + krylov
    if sharing_ranks(structure, resolution.truncation, unknowns, ranks) > 1:
        memory = (memory + 16 * unknowns * VECTORS_AT_ONCE) / ranks + UNSHARED_BYTES * points
        units *= UNSHARED_TIME + (1 - UNSHARED_TIME) / ranks
    return Cost(unknowns, round(memory) + 20_000_000, units)


def forecast_volume(problem: Problem, options: Options) -> Cost:
    """The cost of a solve that takes the usual number of refinements."""
    structure = structure_of(problem)
    costs = [
        step_cost(structure, resolution_at(structure, options.tolerance, stage), options.ranks)
        for stage in stages(structure, options.tolerance)[: structure.usual_solves]
    ]
    return Cost(costs[-1].unknowns, costs[-1].memory, sum(cost.units for cost in costs))
