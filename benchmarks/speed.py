"""The time of single solves by the panel method: TE and TM to 1e-4, with the error estimate."""

from functools import partial

from benchmarks.measure import in_units, table, verdict
from benchmarks.reference import Case

TARGETS = {"xray-blazed": 0.3, "metal-sine": 0.3, "metal-lamellar": 0.6, "echelle": 2.0}


def main() -> None:
    """Print the table."""
    rows = []
    for name, target in TARGETS.items():
        case = Case(name)
        units, solution = in_units(partial(case.solve, "solver.method=panel"))
        holds = units <= target and solution.converged and case.error(solution) <= 1e-4
        rows.append((name, solution.unknowns, solution.error, case.error(solution), units, target, verdict(holds)))
    table("Single solves", ("Case", "Unknowns", "Estimate", "Error", "Units", "At most", ""), rows)
