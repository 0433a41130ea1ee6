"""Solving one point, and turning its solution into rows of the result file."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpc_grating import solvers
from hpc_grating.campaign.job import Point
from hpc_grating.campaign.layout import SIDES, Status
from hpc_grating.campaign.plan import Plan
from hpc_grating.model.errors import InputError
from hpc_grating.solvers.solution import Solution, power


@dataclass(frozen=True)
class Record:
    """The outcome of one point. `rows` holds a value for each dataset; `failure` says why a point failed."""

    index: int
    status: Status
    error: float
    notes: tuple[str, ...] = ()
    failure: str = ""
    rows: dict[str, Any] = field(default_factory=dict)


def _rows(plan: Plan, point: Point, solution: Solution) -> dict[str, Any]:
    rows: dict[str, Any] = {}
    unlisted = np.array([solution.unlisted(polarization) for polarization in point.polarizations])
    for side in SIDES:
        found, stored = getattr(solution, side), plan.orders[side]
        powers = np.array([found.efficiency(polarization) for polarization in point.polarizations])
        kept = (found.orders >= stored.start) & (found.orders < stored.stop)
        places = found.orders[kept] - stored.start
        efficiency = rows[f"{side}/efficiency"] = np.zeros((len(powers), len(stored)))
        jones = rows[f"{side}/jones"] = np.zeros((len(stored), 2, 2), dtype=complex)
        efficiency[:, places], jones[places] = powers[:, kept], found.jones[kept]
        unlisted += powers[:, ~kept].sum(axis=1)
    rows |= {
        "materials/eps": np.array([point.media[key].eps for key in plan.media]),
        "materials/mu": np.array([point.media[key].mu for key in plan.media]),
        "absorption_by_part": [power(solution.absorber_forms, polarization) for polarization in point.polarizations],
        "absorption_form_by_part": solution.absorber_forms,
        "absorption": [solution.absorption(polarization) for polarization in point.polarizations],
        "absorption_form": solution.absorption_form,
        "unlisted": unlisted,
    }
    if not all(np.isfinite(row).all() for row in rows.values()):
        raise FloatingPointError("the solution is not finite")
    return rows | {"error": solution.error, "unknowns": solution.unknowns, "method": solution.method.encode()}


def solve_point(plan: Plan, index: int) -> Record:
    """Solve one point. A point that raises is recorded as failed, so that the others go on."""
    start = time.perf_counter()
    try:
        point = plan.job.point(index)
        solution = solvers.solve_problem(point.problem, plan.options)
        rows = _rows(plan, point, solution)
    except Exception as error:
        failure = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        rows = {"seconds": time.perf_counter() - start, "status": Status.FAILED}
        return Record(index, Status.FAILED, np.nan, failure=failure, rows=rows)
    status = Status.CONVERGED if solution.converged else Status.MISSED
    rows |= {"seconds": time.perf_counter() - start, "status": status}
    return Record(index, status, solution.error, (*point.problem.notes, *solution.notes), rows=rows)
