"""What a solve by panels costs, in bytes and in the time units of `Cost`.

For a group with n nodes and systems of N unknowns, the time on one rank is modelled as

    UNITS_PER_SOLVE + assemblies × (UNITS_PER_NODE n + UNITS_PER_PAIR n²) + factorisations × Σ (N / 2000)³.

The rates for a solve, a node, a pair and a corner are rounded from timed solves. The other constants are counts or
estimates. The further refinements that a kind of structure usually takes are in solvers/control/calibration.py.
"""

import math

from hpc_grating.linalg.process_grid import grid_shape
from hpc_grating.linalg.reflections import FEWEST_UNKNOWNS
from hpc_grating.model.geometry.curves import Curve
from hpc_grating.model.layered.regions import Network
from hpc_grating.model.materials.media import Medium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.panel.discretisation import survey
from hpc_grating.solvers.panel.first_try import first_try
from hpc_grating.solvers.panel.formulation.muller import systems_of
from hpc_grating.solvers.panel.mesh.scales import STRONG_CONTRAST, Scales
from hpc_grating.solvers.panel.system.chain import REUSED_PARTS, kept_matrices
from hpc_grating.solvers.panel.system.topology import JOIN_COST, STEP_COST, InterfaceGroup, Structure

# With more nodes than this, counting them on a real mesh would itself take long.
MESHED_FORECAST = 30_000
# Each oscillation of a smooth curve, and each corner, takes at least so many nodes.
NODES_PER_FEATURE = 3
# The bytes, beside the matrices, for the batches of rows that are being assembled.
WORKSPACE = 60_000_000
# The bytes for one node's moments of the plane waves that stand for the distant periods.
WORKSPACE_PER_NODE = 40_000
# The matrices that one step of the block elimination holds.
STEP_MATRICES = 6
# The matrices that are kept for each doubled cell of a multilayer.
CELL_MATRICES = 4
# The further matrices that are held while two slabs are joined.
JOIN_MATRICES = 6
# The factorisations that are saved by summing the reflections in the top layer, in place of its elimination.
REFLECTIONS_SAVING = 4.0
# The time to set up a solve of any size.
UNITS_PER_SOLVE = 0.012
# The time of one node's near integrals on straight panels.
UNITS_PER_NODE = 2e-4
# The time to assemble the entries between two nodes.
UNITS_PER_PAIR = 1e-6
# The time of one node's near integrals on curved panels, or where the densities are envelopes.
UNITS_PER_HARD_NODE = 5e-4
# The time to compress the corners of one angle, in a system of two field components.
UNITS_PER_CORNER = 0.02
# A corner that turns by more than so many radians is usually compressed.
SHARP_TURN = 0.3
# The coarser solve behind the error estimate adds this share of the time.
ESTIMATE_SHARE = 0.6
# The coarser solve adds only this share of the time if `solver.points` makes the finer one large.
FORCED_ESTIMATE_SHARE = 0.07
# The bytes that PETSc itself takes on each rank of a distributed solve.
PETSC_MEMORY = 80_000_000
# ScaLAPACK's speed on each rank, as a share of LAPACK's.
SCALAPACK_EFFICIENCY = 0.95
# The time to send one entry of a matrix to the rank that holds it.
UNITS_PER_ENTRY = 8e-8
# The latency of passing one column of a distributed factorisation between ranks.
UNITS_PER_COLUMN = 2e-5


def _sizes(problem: Problem, group: InterfaceGroup, nodes: dict[Curve, int]) -> list[int]:
    """The unknowns of an interface group in each system."""
    below = problem.cover if isinstance(group.boundary, Network) else group.below  # few of its edges are conductors
    insides = [*([below] if group.boundary else []), *(body.filling for body in group.bodies)]
    interfaces = list(zip(group.shapes, insides, strict=True))
    return [
        sum(nodes[shape] * len(system.on(conductor=not isinstance(inside, Medium))) for shape, inside in interfaces)
        for system in systems_of(problem.incidence)
    ]


def _kinds_of_corner(curve: Curve) -> float:
    """How many corners are compressed apart. On average, a network's vertex costs as much as two."""
    sharp = curve.turns[abs(curve.turns) > SHARP_TURN]
    return 2 * len(sharp) if isinstance(curve, Network) else len(set(sharp.round(6)))


def cost_of(structure: Structure, nodes: dict[Curve, int], options: Options) -> Cost:
    """The cost of a solve with so many nodes on each shape, and of its error estimate."""
    problem, census, steps = structure.problem, structure.census, len(structure.steps)
    groups = [part for part in census.uses if isinstance(part, InterfaceGroup)]
    sizes = max(_sizes(problem, group, nodes) for group in groups)
    most = max(sum(nodes[shape] for shape in group.shapes) for group in groups)
    matrix = 16 * sum(size**2 for size in sizes)
    matrices, passes, kept = 1, 1, kept_matrices(matrix)
    if steps:
        while kept**passes < steps:
            passes += 1
        reused = [1 if isinstance(part, InterfaceGroup) else 2 for part, uses in census.uses.items() if uses > 1]
        matrices = STEP_MATRICES + min(steps, kept * passes) + sum(reused[:REUSED_PARTS])
        matrices += census.cells and JOIN_MATRICES + CELL_MATRICES * min(census.cells, REUSED_PARTS // 4)
    curves, scales = structure.shapes, survey(problem)[1]
    hard = scales.envelope or any(arc.wiggles for curve in curves for arc in curve.arcs)
    kinds = max(map(_kinds_of_corner, curves))
    linear = (UNITS_PER_HARD_NODE if hard else UNITS_PER_NODE) * most + UNITS_PER_CORNER * kinds * (
        scales.contrast > STRONG_CONTRAST
    )
    fields = sum(sizes) / (4 * most) * (2 if len(sizes) == 1 else 1)
    assembly = (linear + UNITS_PER_PAIR * most**2) * fields * len(census.uses)
    factorisations = 1 + STEP_COST * steps + JOIN_COST * census.joins
    if steps and options.ranks == 1 and min(sizes) >= FEWEST_UNKNOWNS:
        factorisations -= REFLECTIONS_SAVING
    factorisation, ranks = sum((size / 2000) ** 3 for size in sizes), options.ranks
    memory = matrices * matrix // ranks + WORKSPACE + WORKSPACE_PER_NODE * most
    if ranks > 1:
        memory += PETSC_MEMORY
        # Every rank prepares all sources and corners, which is about half of the work that is linear in the nodes.
        assembly = (assembly + UNITS_PER_ENTRY * matrix / 16 * len(census.uses)) / ranks
        assembly += UNITS_PER_NODE * most * len(census.uses) / 2
        latency = UNITS_PER_COLUMN * sum(sizes) * math.log2(ranks)
        # Each rank gets the panels of its row and its column of the grid, so a narrow grid sends more than a square.
        height, width = grid_shape(ranks)
        traffic = UNITS_PER_ENTRY * matrix / 16 * math.log2(ranks) * (1 / height + 1 / width) / 20
        factorisation = factorisation / (SCALAPACK_EFFICIENCY * ranks) + latency + traffic
    units = UNITS_PER_SOLVE + passes * (assembly + factorisations * factorisation)
    return Cost(max(sizes), memory, (1 + (FORCED_ESTIMATE_SHARE if options.points else ESTIMATE_SHARE)) * units)


def least_nodes(structure: Structure, scales: Scales, points: int | None) -> dict[Curve, int]:
    """A count of nodes from the waves and the features alone, which needs no mesh."""
    return {
        shape: max(
            points or 0,
            NODES_PER_FEATURE * sum(max(1, arc.wiggles) for arc in shape.arcs),
            round(scales.nodes(shape)),
        )
        for shape in structure.shapes
    }


def forecast_panels(problem: Problem, options: Options) -> Cost:
    """The cost of a solve that converges at its first refinement."""
    structure, scales = survey(problem)
    nodes = least_nodes(structure, scales, options.points)
    if max(nodes.values()) < MESHED_FORECAST:
        nodes = first_try(problem, options.tolerance).refined({}, options.points).nodes
    return cost_of(structure, nodes, options)
