"""`hpc-grating check`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hpc_grating.cli.common import all_ranks, job_argument, set_option, shared_plan

if TYPE_CHECKING:
    from hpc_grating.campaign.plan import Plan

# One unit of cost, the LU factorisation of a complex 2000 × 2000 matrix, takes about this long on one core.
SECONDS_PER_UNIT = 0.7


def _duration(seconds: float) -> str:
    for name, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {name}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def _facts(plan: Plan) -> Iterator[tuple[str, str]]:
    from hpc_grating.campaign.plan import in_bytes
    from hpc_grating.campaign.result_file import file_size

    job = plan.job
    if job.table.title:
        yield "title", " ".join(job.table.title.split())
    grid = " x ".join(f"{sweep.size} {key}" for key, sweep in job.grid.axes.items())
    yield "points", f"{job.grid.size} ({grid})" if grid else "1"
    yield "polarizations", "; ".join(job.table.light.labels)
    yield from job.sources.items()
    for side, orders in plan.orders.items():
        yield side, f"orders {orders[0]} to {orders[-1]}" if orders else "no orders"
    yield "solver", f"{plan.options.method}, tolerance {plan.options.tolerance:g}"
    yield "unknowns", f"about {plan.peak.unknowns} at the largest point"
    yield "memory", f"about {in_bytes(plan.peak.memory)} per rank, of {in_bytes(plan.options.memory or 0)} available"
    yield "time", f"about {_duration(plan.units * SECONDS_PER_UNIT)} on one core, if no point needs more refinement"
    yield "result file", in_bytes(file_size(plan))
    yield from (("note", note) for note in plan.notes)


@click.command()
@job_argument
@set_option
def check(job: Path, settings: tuple[str, ...]) -> None:
    """Validate JOB and forecast its cost, without solving."""
    with all_ranks() as world:
        facts = list(_facts(shared_plan(world, job, settings)))
        if world.rank == 0:
            click.echo("\n".join(f"{name:14} {value}" for name, value in facts))
