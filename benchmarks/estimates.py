"""How far the error estimates can be trusted: default solves of random structures against much tighter ones."""

from dataclasses import replace

import numpy as np

import hpc_grating as hg
from benchmarks.measure import table
from benchmarks.structures import difference, sample
from hpc_grating.model.problem import pose
from hpc_grating.solvers import forecast, solve_problem
from hpc_grating.solvers.options import Options

TOLERANCE = 1e-4
# How many structures each regime has. The costly regimes have fewer.
STRUCTURES = {
    "resonance": 85,
    "subwavelength": 25,
    "anomaly": 35,
    "echelle": 15,
    "negative_index": 15,
    "xray": 24,
    "shallow": 15,
    "coated": 15,
    "buried": 25,
    "rods": 35,
    "coated_wall": 3,
    "xray_coated": 8,
}
# The reference is asked for this share of the tolerance. Its own estimate, which is counted, is usually far smaller.
TIGHTER = 1 / 20
# Vertical walls under X-rays would take the reference minutes, so there it stops at about this size.
REFERENCE_MEMORY = 250_000_000


def trial(regime: str, seed: int) -> tuple[hg.Solution, float]:
    """A default solve, and its error beyond the uncertainty of a tighter one by panels."""
    grating, wave = sample(regime, seed)
    solution = hg.solve(grating, wave, tolerance=TOLERANCE)
    memory = max(REFERENCE_MEMORY, 100 * solution.unknowns**2) if regime.startswith("xray") else None
    options = Options(tolerance=TIGHTER * TOLERANCE, method="panel", memory=memory)
    problem = pose(grating, wave)
    tighter = solve_problem(
        problem, replace(options, memory=memory and max(memory, 2 * forecast(problem, options).memory))
    )
    return solution, max(0.0, difference(solution, tighter) - tighter.error)


def main() -> None:
    """Print the table."""
    rows = []
    for regime, count in STRUCTURES.items():
        trials = [trial(regime, seed) for seed in range(count)]
        errors, estimates = np.array([(error, solution.error) for solution, error in trials]).T
        converged = np.array([solution.converged for solution, _ in trials])
        series = sum(solution.method == "chandezon" for solution, _ in trials)
        wrong, low = (converged & (errors > TOLERANCE)).sum(), (errors > 3 * estimates).sum()
        rows.append((regime, count, series, converged.sum(), wrong, low, float((errors / estimates).max())))
    header = ("Regime", "Structures", "By chandezon", "Converged", "But wrong", "Estimate under a third")
    table(f"Error estimates at a tolerance of {TOLERANCE:g}", (*header, "Largest error / estimate"), rows)
