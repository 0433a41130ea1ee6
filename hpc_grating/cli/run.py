"""`hpc-grating run`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hpc_grating.campaign.shard import WHOLE, Shard
from hpc_grating.campaign.stopping import Stop
from hpc_grating.campaign.world import World
from hpc_grating.cli.common import PATH, Exit, all_ranks, job_argument, set_option, shared_plan
from hpc_grating.model.errors import InputError

if TYPE_CHECKING:
    from hpc_grating.campaign.plan import Plan


def _require_distinct(job: Path, output: Path) -> None:
    if output.is_file() and output.samefile(job):
        raise InputError(str(output), "is the job file itself; name the result file with -o")


def _solve(plan: Plan, output: Path, world: World, pending: int, shard: Shard, *, single_writer: bool) -> None:
    from hpc_grating.campaign.farm import run_points
    from hpc_grating.campaign.store import Store
    from hpc_grating.cli.progress import Progress

    stop = Stop()
    with stop.listening():
        store = Store(output, plan, world, shard, single_writer=single_writer)
        progress = None
        if world.rank == 0:
            writers = "parallel HDF5" if store.parallel else "rank 0 writes"
            ranks = f"{world.size} ranks ({writers})" if world.size > 1 else "1 rank"
            click.echo(f"solving {pending} of {plan.job.grid.size} points on {ranks}", err=True)
            for note in plan.notes:
                click.echo(f"note: {note}", err=True)
            progress = Progress(plan, pending)
        run_points(plan, store, world, stop, progress.report if progress else lambda _: None)
        if progress:
            progress.close()
        store.close()
        world.gather(None)


@click.command()
@job_argument
@click.option("-o", "--output", type=PATH, help="The result file. By default the job's name with .h5, in this folder.")
@set_option
@click.option("--overwrite", is_flag=True, help="Start afresh, replacing the result file if there is one.")
@click.option("--single-writer", is_flag=True, help="Let rank 0 write all rows, even where HDF5 is parallel.")
@click.option("--shard", "part", metavar="I/N", help="Take only the tasks whose index modulo N is I.")
def run(
    job: Path, output: Path | None, settings: tuple[str, ...], overwrite: bool, single_writer: bool, part: str | None
) -> Exit:
    """Solve JOB. Run again on the same job and file, it resumes."""
    shard = Shard(*map(int, part.split("/"))) if part else None
    with all_ranks() as world:
        plan = shared_plan(world, job, settings)

        from hpc_grating.campaign.layout import Status
        from hpc_grating.campaign.result_file import prepare, tally
        from hpc_grating.results.table import summary

        path = output or Path(f"{job.stem}.h5")
        world.on_root(lambda: _require_distinct(job, path))
        counts = world.on_root(lambda: prepare(path, plan, ranks=world.size, overwrite=overwrite, shard=shard))
        if counts[Status.PENDING]:
            _solve(plan, path, world, counts[Status.PENDING], shard or WHOLE, single_writer=single_writer)
            counts = world.on_root(lambda: tally(path, shard or WHOLE))
        if world.rank == 0:
            advice = "; run the same command again to resume" if counts[Status.PENDING] else ""
            click.echo(f"{path}: {summary(counts)}{advice}")
    if counts[Status.PENDING]:
        return Exit.STOPPED
    return Exit.OK if counts[Status.CONVERGED] == counts.total() else Exit.INCOMPLETE
