"""Run the named benchmarks, or all but those of `ON_REQUEST`, on one thread."""

import argparse
import importlib
import os

SUITES = (
    "speed",
    "everyday",
    "crossed",
    "throughput",
    "scaling",
    "memory",
    "stacks",
    "distributed",
    "spread",
    "surfaces",
    "ensembles",
    "two_cuts",
    "choice",
    "forecasts",
    "farm",
    "analysis",
    "fitting",
    "gradients",
)
# These install other software, fit constants or take hours, so they run only when they are named.
ON_REQUEST = ("peers", "fit_costs", "estimates", "levels", "faults")


def main() -> None:
    """Print each suite's table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="NAME", help=f"any of: {', '.join(SUITES + ON_REQUEST)}")
    suites = parser.parse_args().suites or SUITES
    if unknown := set(suites) - set(SUITES + ON_REQUEST):
        parser.error(f"no benchmark is named {', '.join(sorted(unknown))}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before numpy loads
    for suite in suites:
        importlib.import_module(f"benchmarks.{suite}").main()


if __name__ == "__main__":
    main()
