"""Fixtures for the tests that work with job files and the command line."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Enough to compile the kernels on a slow machine. It is there so that a hang fails.
TIME_LIMIT = 300

SMALL_JOB = """\
title = "Glass sine"

[grating]
period = 1000
profile = { shape = "sine", depth = 100 }
substrate = { n = 1.5 }

[light]
wavelength = 630
theta = 10
"""


@pytest.fixture
def job_file(tmp_path):
    """A job of one quick point, alone in its folder."""
    path = tmp_path / "job.toml"
    path.write_text(SMALL_JOB)
    return path


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in the test's folder. Returns what a child process would."""
    from hpc_grating.cli import main

    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, exit_.value.code, *capsys.readouterr())

    return invoke


@pytest.fixture
def launch(tmp_path):
    """Starts the command line as a child process, after the words of `launcher`. The test's end stops it."""
    children = []

    def start(*arguments, launcher=(), environment=(), program=("-m", "hpc_grating"), **streams):
        paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        child = subprocess.Popen(
            [*launcher, sys.executable, *program, *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": paths, **dict(environment)},
            text=True,
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams},
        )
        children.append(child)
        return child

    yield start
    for child in children:
        child.terminate()
        try:
            child.wait(timeout=10)
        except subprocess.TimeoutExpired:
            child.kill()


@pytest.fixture
def finish():
    """Waits for a child process, within the time limit."""

    def wait(child):
        output, errors = child.communicate(timeout=TIME_LIMIT)
        return subprocess.CompletedProcess(child.args, child.returncode, output, errors)

    return wait


@pytest.fixture
def await_line():
    """Reads a child's standard error, within the time limit, until a line holds the given text."""

    def wait(child, text):
        watchdog = threading.Timer(TIME_LIMIT, child.terminate)
        watchdog.start()
        try:
            assert any(text in line for line in child.stderr), f"the run ended without saying {text!r}"
        finally:
            watchdog.cancel()

    return wait
