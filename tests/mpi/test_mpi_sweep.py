"""Sweeps under a real `mpiexec`."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

SWEEP = "--set=light.wavelength={start=450, stop=800, num=7}"
# Let Open MPI 4 and 5 run as root, and on more ranks than there are cores. Other MPIs ignore these.
PERMISSIONS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def launcher(ranks):
    path = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    assert path, "these tests need mpiexec: run `make setup`"
    return [path, "-n", str(ranks)]


@pytest.fixture
def mpiexec(launch):
    return lambda ranks, *arguments: launch(*arguments, launcher=launcher(ranks), environment=PERMISSIONS)


def assert_same_results(first, second):
    with h5py.File(first) as one, h5py.File(second) as other:
        for name in ("reflected/efficiency", "transmitted/jones", "absorption", "status", "materials/eps"):
            np.testing.assert_allclose(one[name][:], other[name][:], rtol=0, atol=1e-10)
        assert (one["method"][:] == other["method"][:]).all()


@pytest.mark.parametrize(("ranks", "flags"), [(1, []), (2, []), (3, []), (3, ["--single-writer"])])
def test_any_number_of_ranks_gives_the_result_of_one(cli, mpiexec, finish, job_file, ranks, flags):
    assert cli("run", job_file, SWEEP, "-o", "alone.h5").returncode == 0
    result = finish(mpiexec(ranks, "run", job_file, SWEEP, *flags))
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("7 of 7 points converged") == 1
    assert_same_results("job.h5", "alone.h5")
    with h5py.File("job.h5") as file:
        assert file.attrs["ranks"] == ranks


def test_parallel_hdf5_is_used_where_it_exists_and_idle_ranks_do_no_harm(mpiexec, finish, job_file):
    probe = [*launcher(1), sys.executable, "-c", "import h5py; print(h5py.get_config().mpi)"]
    parallel = "True" in subprocess.check_output(probe, env={**os.environ, **PERMISSIONS}, text=True, timeout=120)
    result = finish(mpiexec(2, "run", job_file, "--set=grating.substrate=pec"))
    assert result.returncode == 0, result.stderr
    assert ("parallel HDF5" if parallel else "rank 0 writes") in result.stderr
    assert finish(mpiexec(2, "show", "job.h5")).stdout.count("1 of 1 points converged") == 1


@pytest.mark.parametrize(
    ("argument", "message"),
    [("--set=light.thta=1", "light.thta"), ("--set=light.theta=[0, 95]", "point 1"), ("--bogus", "--bogus")],
)
def test_bad_input_is_told_once_and_ends_every_rank(mpiexec, finish, job_file, argument, message):
    result = finish(mpiexec(2, "run", job_file, argument))
    assert result.returncode == 2
    assert result.stderr.count(message) == 1 and "Traceback" not in result.stderr
    assert list(job_file.parent.iterdir()) == [job_file]


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGKILL])
def test_a_stopped_run_resumes_on_another_number_of_ranks(cli, mpiexec, finish, await_line, job_file, number):
    sweep = "--set=light.wavelength={start=500, stop=700, num=300}"
    child = mpiexec(2, "run", job_file, sweep)
    await_line(child, "30/300")
    ranks = [process for process in psutil.Process(child.pid).children(recursive=True) if not process.children()]
    for rank in ranks:
        with suppress(psutil.NoSuchProcess):  # mpiexec ends the other ranks once one is killed
            rank.send_signal(number)
    status = finish(child).returncode
    assert status == 75 if number == signal.SIGUSR1 else status != 0
    with h5py.File("job.h5") as file:
        done, seconds = file["status"][0] == 1, file["seconds"][0]
    assert 30 <= done.sum() < 300
    assert cli("run", job_file, sweep).returncode == 0
    with h5py.File("job.h5") as file:
        assert (file["seconds"][0][done] == seconds[done]).all()
        power = sum(file[f"{side}/efficiency"][:].sum(axis=-1) for side in ("reflected", "transmitted"))
    np.testing.assert_allclose(power, 1, atol=1e-3)
