"""The open solvers and ours on the same cases, in one run."""

from benchmarks.peers.comparison import main

__all__ = ["main"]
