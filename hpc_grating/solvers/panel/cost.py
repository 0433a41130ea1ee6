"""What a solve by panels costs."""

from hpc_grating.model.problem import Problem
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.panel.equations import systems_of
from hpc_grating.solvers.panel.plan import Plan, scales_of
from hpc_grating.solvers.panel.resolution import Resolution

# With more nodes than this, counting them on a real mesh would itself take long.
MESHED_FORECAST = 30_000
# A smooth wiggle or a corner takes at least so many nodes.
NODES_PER_FEATURE = 3
# Beside the matrices: batches of rows, and for each node its plane waves for the distant periods.
WORKSPACE = 60_000_000
WORKSPACE_PER_NODE = 40_000
# Measured units: of a solve's set-up, of a node's near integrals, and of a pair of nodes.
UNITS_PER_SOLVE, UNITS_PER_NODE, UNITS_PER_PAIR = 0.005, 4e-4, 1e-6
# The coarser solve behind the error estimate adds this share.
ESTIMATE_SHARE = 0.6


def cost_of(problem: Problem, nodes: int) -> Cost:
    """The cost of a solve with so many nodes, and of its error estimate."""
    systems = systems_of(problem.incidence)
    sizes = [nodes * len(system.on(problem.on_conductor)) for system in systems]
    memory = 16 * sum(size**2 for size in sizes) + WORKSPACE + WORKSPACE_PER_NODE * nodes
    assembly = (UNITS_PER_NODE * nodes + UNITS_PER_PAIR * nodes**2) * (2 if systems[0].conical else 1)
    units = UNITS_PER_SOLVE + assembly + sum((size / 2000) ** 3 for size in sizes)
    return Cost(max(sizes), memory, (1 + ESTIMATE_SHARE) * units)


def least_nodes(problem: Problem, options: Options) -> int:
    """A count of nodes from the waves and the features alone, which needs no mesh."""
    features = sum(max(1, arc.wiggles) for arc in problem.curve.arcs)
    return max(options.points or 0, NODES_PER_FEATURE * features, round(scales_of(problem).nodes(problem.curve)))


def forecast_panels(problem: Problem, options: Options) -> Cost:
    """The cost of a solve that converges at its first refinement."""
    nodes = least_nodes(problem, options)
    if nodes < MESHED_FORECAST:
        plan = Plan.first(problem, scales_of(problem), Resolution.first(options.tolerance))
        nodes = plan.refined(None, options.points).nodes
    return cost_of(problem, nodes)
