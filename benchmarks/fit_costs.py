"""Fit the factors of the forecasts and the shares of `auto` to solves of seeded random structures.

It prints the values for calibration.py and contender.py in solvers/control, and changes nothing. They depend on the
machine. The benchmark `forecasts` judges them on other seeds.
"""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, median
from types import SimpleNamespace
from unittest import mock

import numpy as np
from scipy import optimize, stats

from benchmarks.measure import setting, table
from benchmarks.population import members
from benchmarks.recordings import Recording, recordings
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.solvers.control.auto import race
from hpc_grating.solvers.control.calibration import RATES
from hpc_grating.solvers.control.contender import Contender, Shares
from hpc_grating.solvers.control.misses import NoResult
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import AUTOMATIC, Attempt, GoOn

FILE = Path("build/fit_costs.jsonl")
# The seeds start here, above those of `estimates` and below those of `forecasts`.
FIRST_SEED = 1000
# The standard deviation of a solve's log time about its forecast.
SCATTER = 0.85
# The standard deviation of a trait's log factor, before any solve is seen. It keeps rare traits near 1.
PRIOR = 0.6
# A factor this near to 1 is left out.
NEGLIGIBLE = 0.1
# The values that the shares are tried at.
TRIAL_SHARES, REST_SHARES = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8), (0.6, 0.8, 1.0, 1.3, 1.7, 2.2)
HOPES = (0.25, 0.35, 0.5, 0.7, 1.0)
RETRIAL_SHARES = (0.07, 0.15)
# Other shares than the present ones must save this much of the time: less is the noise of the timings.
LEAST_SAVING = 0.01
# In a replay, a solve that was cut short is taken to converge after so many times as long.
CUT_FACTOR = 3.0


def fit_factors(found: Sequence[Recording]) -> dict[str, float]:
    """The most likely factors, if log(time / model) is normal about the sum of the traits' log factors.

    A solve that did not converge counts too: it says that the time is longer than what it took.
    """
    names = list(dict.fromkeys(trait for one in found for trait in one.traits))
    design = np.array([[name in one.traits for name in names] for one in found], float)
    logs, converged = np.log([one.units / one.model for one in found]), [one.converged for one in found]

    def surprise(weights: np.ndarray) -> float:
        residuals = (logs - design @ weights) / SCATTER
        each = np.where(converged, residuals**2 / 2, -stats.norm.logsf(residuals))
        return float(each.sum() + ((weights / PRIOR) ** 2).sum() / 2)

    weights = optimize.minimize(surprise, np.zeros(len(names))).x
    pairs = zip(names, weights, strict=True)
    return {name: float(f"{math.exp(weight):.2g}") for name, weight in pairs if abs(weight) > NEGLIGIBLE}


def fit_rate(found: Sequence[Recording]) -> float:
    """The median time of a refinement over its modelled time."""
    steps = (pair for one in found for pair in itertools.pairwise(one.steps))
    return float(f"{median((end - start) / ahead[0] for (ahead, errors, start), (*_, end) in steps if errors):.2g}")


def _whole_time(one: Recording) -> float:
    return one.units * (CUT_FACTOR if one.cut else 1)


def _replayed(one: Recording, factors: dict[str, float], spent: list[float]) -> Contender:
    """A contender that goes through the recorded steps, and adds their time to `spent`."""

    def solve(problem: None, options: Options, algebra: LocalAlgebra, go_on: GoOn) -> SimpleNamespace:
        for ahead, errors, units in one.steps:
            if not go_on([Cost(0, 0, cost) for cost in ahead], errors):
                spent.append(units)
                raise NoResult
        spent.append(_whole_time(one))
        return SimpleNamespace(converged=one.converged or one.cut, advice="", error=1.0)

    forecast = Cost(0, 0, one.model * math.prod(factors.get(trait, 1) for trait in one.traits))
    attempt = Attempt(bounds=lambda *_: [], least_gain=lambda _: one.least_gain, solve=solve)
    return Contender(one.method, SimpleNamespace(attempt=attempt, forecast=lambda *_: forecast), None, Options())


def lost_time(shares: Shares, factors: dict[str, dict[str, float]], found: Sequence[Recording]) -> float:
    """The geometric mean of the time of `auto` over that of the fastest method, where one was seen to converge."""
    ratios = []
    for _, group in itertools.groupby(found, key=lambda one: (one.kind, one.seed)):
        methods, spent = list(group), list[float]()
        if any(one.converged for one in methods):
            race([_replayed(one, factors[one.method], spent) for one in methods], LocalAlgebra(), shares)
            ratios.append(sum(spent) / min(one.units for one in methods if one.converged))
    return geometric_mean(ratios)


def main() -> None:
    """Print the fitted values."""
    count, most_units = int(setting("STRUCTURES", 660)), setting("UNITS", 20)
    found = recordings(members(count, FIRST_SEED), most_units, FILE)
    by_method = {name: [one for one in found if one.method == name] for name in AUTOMATIC}
    factors = {name: fit_factors(own) for name, own in by_method.items()}
    rates = {name: fit_rate(own) for name, own in by_method.items()}
    with mock.patch.dict(RATES, rates):
        tried = [
            Shares(),
            *itertools.starmap(Shares, itertools.product(HOPES, TRIAL_SHARES, REST_SHARES, RETRIAL_SHARES)),
        ]
        losses = {shares: lost_time(shares, factors, found) for shares in tried}
    best = min(tried, key=lambda shares: losses[shares] * (1 if shares == Shares() else 1 + LEAST_SAVING))
    rows = [(name, len(own), sum(one.converged for one in own)) for name, own in by_method.items()]
    table(f"{count} structures, for at most {most_units:g} units a solve", ("Method", "Solves", "Converged"), rows)
    print(f"FACTORS = {factors}\nRATES = {rates}\n{best}")
    print(f"auto takes {losses[best]:.3f} times the fastest method's time, and {losses[Shares()]:.3f} with {Shares()}")
