"""Run the named benchmarks, or all of them, on one thread."""

import argparse
import importlib
import os

SUITES = ("speed", "memory", "stacks", "distributed", "ensembles", "choice", "estimates", "farm", "analysis")


def main() -> None:
    """Print each suite's table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="NAME", help=f"any of: {', '.join(SUITES)}")
    suites = parser.parse_args().suites or SUITES
    if unknown := set(suites) - set(SUITES):
        parser.error(f"no benchmark is named {', '.join(sorted(unknown))}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before numpy loads
    for suite in suites:
        importlib.import_module(f"benchmarks.{suite}").main()


if __name__ == "__main__":
    main()
