"""How far the error estimates can be trusted: default solves of random structures against much tighter ones."""

import numpy as np

import hpc_grating as hg
from benchmarks.measure import table
from benchmarks.structures import REGIMES, difference, sample

SEEDS = range(12)
TOLERANCE = 1e-4
ENVELOPES = ("xray", "xray_coated", "shallow")


def trial(regime: str, seed: int) -> tuple[hg.Solution, float]:
    """A default solve, and its error beyond the uncertainty of a tighter one."""
    grating, wave = sample(regime, seed)
    solution = hg.solve(grating, wave, tolerance=TOLERANCE)
    # An envelope's long panels could hide the same wave from both solves, so the tighter one gets shorter panels.
    points = solution.unknowns // 2 + 20 if regime in ENVELOPES else None
    tighter = hg.solve(grating, wave, tolerance=TOLERANCE / 30, method="panel", points=points)
    return solution, max(0.0, difference(solution, tighter) - tighter.error)


def main() -> None:
    """Print the table."""
    rows = []
    for regime in REGIMES:
        trials = [trial(regime, seed) for seed in SEEDS]
        errors, estimates = np.array([(error, solution.error) for solution, error in trials]).T
        converged = np.array([solution.converged for solution, _ in trials])
        wrong, low = (converged & (errors > TOLERANCE)).sum(), (errors > 3 * estimates).sum()
        rows.append((regime, len(trials), converged.sum(), wrong, low, float((errors / estimates).max())))
    header = (
        "Regime",
        "Structures",
        "Converged",
        "Converged, but wrong",
        "Estimate under a third",
        "Largest error / estimate",
    )
    table(f"Error estimates at a tolerance of {TOLERANCE:g}", header, rows)
