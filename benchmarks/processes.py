"""Runs of the command in processes of their own, with their time and peak memory."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import h5py

from hpc_grating.campaign.environment import PERMISSIVE_LAUNCH


@dataclass(frozen=True)
class Run:
    """What a finished run cost."""

    seconds: float
    megabytes: float  # the peak resident memory of the largest process
    unknowns: int  # of its largest solve
    solving: float  # the seconds stored for its points, summed


def run(job: Path, output: Path, *settings: str, ranks: int = 1) -> Run:
    """Run a job to its end."""
    overrides = [word for setting in settings for word in ("--set", setting)]
    command = [sys.executable, "-m", "hpc_grating", "run", str(job), "-o", str(output), "--overwrite", *overrides]
    if ranks > 1:
        command = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks), *command]
    log = output.with_suffix(".log")
    start = time.perf_counter()
    with log.open("w") as stream:
        child = subprocess.Popen(command, stdout=stream, stderr=stream, env=PERMISSIVE_LAUNCH | os.environ)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    if child.returncode:
        raise RuntimeError(f"{job.name} ended with status {child.returncode}: {log.read_text()[-1000:]}")
    with h5py.File(output) as result:
        return Run(
            seconds, usage.ru_maxrss * 1024 / 1e6, int(result["unknowns"][:].max()), float(result["seconds"][:].sum())
        )
