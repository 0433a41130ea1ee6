"""A study that resumes: each finished structure is a line in a file, and under `mpiexec` the ranks share them."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from hpc_grating.campaign.farm.world import World
from hpc_grating.solvers.compiled import PACKAGE, source_digest

Member = tuple[str, int]
Row = dict[str, Any]


def folder_for(study: str) -> Path:
    """Where a study of the present source keeps its lines. Those of other sources say nothing of this one."""
    return Path("build", study, source_digest(PACKAGE))


def _stored(folder: Path) -> dict[Member, Row]:
    """The rows so far. A line that an interruption cut short is made again."""
    lines = (line for path in sorted(folder.glob("*.jsonl")) for line in path.read_text().splitlines())
    rows = (json.loads(line) for line in lines if line.endswith('"end": true}'))
    return {tuple(row["member"]): row["found"] for row in rows}


def journal(chosen: Sequence[Member], work: Callable[[str, int], Row], folder: Path, world: World) -> list[Row]:
    """Do the work for the members that the folder lacks. Rank 0 gets the rows of all."""
    folder.mkdir(parents=True, exist_ok=True)
    done = world.on_root(lambda: set(_stored(folder)))
    with (folder / f"rank-{world.rank}.jsonl").open("a") as file:
        for member in [member for member in chosen if member not in done][world.rank :: world.size]:
            line = json.dumps({"member": member, "found": work(*member), "end": True})
            print("\n" + line, end="", file=file, flush=True)
    world.gather(None)  # waits for every rank
    stored = {} if world.rank else _stored(folder)
    return [stored[member] for member in chosen if member in stored]
