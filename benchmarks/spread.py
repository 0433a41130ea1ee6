"""The memory of one modal solve of a crossed cell, on one rank and on four, beside its forecast."""

import sys
from pathlib import Path

from benchmarks.measure import table, verdict
from benchmarks.processes import measured
from hpc_grating.job.job import read_job
from hpc_grating.linalg.distributed import distributed_algebra
from hpc_grating.solvers.modal.crossed.refinement import solve_on_ranks, structure_of
from hpc_grating.solvers.modal.crossed.structure import Crossed
from hpc_grating.solvers.modal.spread.cost import cost_on

# Each case, and the unknowns of a sector that its basis is to have at least.
CASES = {"lossy-holes": 750}
RANKS, MOST_MEMORY = 4, 0.45


def _sized(name: str, unknowns: int) -> tuple[Crossed, float]:
    """A case's structure, and the fineness at which it has so many unknowns."""
    job = read_job(Path(__file__).parent / "cases" / "crossed" / f"{name}.toml", ())
    structure, fineness = structure_of(job.point(0).problem), 1.0
    while max(structure.sector_sizes(fineness)) < unknowns:
        fineness *= 1.01
    return structure, fineness


def _solve(name: str, unknowns: int) -> None:
    """One solve on all ranks of this run."""
    from mpi4py import MPI

    with distributed_algebra(MPI.COMM_WORLD, "", krylov=False) as algebra:
        fields = solve_on_ranks(*_sized(name, unknowns), MPI.COMM_WORLD.size, algebra)
        print(fields.absorption.sum(axis=0).diagonal().real)


def _megabytes(name: str, unknowns: int, ranks: int) -> float:
    launch = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks), sys.executable]
    return measured([*launch, "-m", "mpi4py", "-m", "benchmarks.spread", name, str(unknowns)])[1]


def main() -> None:
    """Print the table. The idle process is one that has solved the coarsest basis."""
    rows = []
    for name, unknowns in CASES.items():
        idle = _megabytes(name, 0, 1)
        one, shared = (_megabytes(name, unknowns, ranks) - idle for ranks in (1, RANKS))
        costs = [cost_on(ranks, *_sized(name, unknowns)) for ranks in (1, RANKS)]
        model, share = " and ".join(f"{cost.memory / 1e6:.0f}" for cost in costs), shared / one
        rows.append((name, costs[0].unknowns, round(one), round(shared), model, share, verdict(share <= MOST_MEMORY)))
    heads = (
        "Case",
        "Unknowns",
        "MB, 1 rank",
        f"MB, each of {RANKS}",
        "Forecasts",
        f"Share (at most {MOST_MEMORY})",
        "",
    )
    table("A crossed cell on several ranks", heads, rows)


if __name__ == "__main__":
    _solve(sys.argv[1], int(sys.argv[2]))
