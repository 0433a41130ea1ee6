"""The policy of `auto`, on made-up methods whose costs and errors are known."""

import math
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import hpc_grating as hg
from benchmarks.estimates import study
from hpc_grating.campaign.farm.world import join_world
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.solvers.control.auto import race
from hpc_grating.solvers.control.contender import Contender, Shares
from hpc_grating.solvers.control.misses import Miss, best_of_the_misses
from hpc_grating.solvers.options import Cost, Options
from hpc_grating.solvers.registry import Attempt

TOLERANCE = 1e-4


@cache
def mirror():
    """The powers that every made-up solve returns, so that no two misses contradict each other."""
    return hg.solve(hg.Grating(period=500, substrate=hg.PEC), hg.Wave(630))


def contender(name, spent, *, first, gain, promise=None, solves=30, bounds=(), miss=Miss.HARMONICS):
    """Each solve costs twice the one before, and divides the error by `gain`. `spent` gets the name and the cost."""

    def solve(problem, options, algebra, go_on):
        if not solves:
            raise hg.InputError("grating", f"{name} needs more memory")
        errors = []
        for step in range(solves):
            if not go_on((Cost(0, 0, first * 2**later) for later in range(step, solves)), errors):
                break
            spent.append((name, first * 2**step))
            errors.append(0.1 / gain**step)
            if errors[-1] <= TOLERANCE:
                break
        return replace(mirror(), method=name, error=errors[-1], converged=errors[-1] <= TOLERANCE, advice=miss.value)

    def forecast(problem, options):
        spent.append((f"forecast of {name}", 0))
        return Cost(0, 0, promise or 3 * first)

    attempt = Attempt(bounds=lambda *_: bounds, least_gain=lambda _: 3, solve=solve)
    return Contender(name, SimpleNamespace(attempt=attempt, forecast=forecast), None, Options(tolerance=TOLERANCE))


def winner(spent, **methods):
    found = race([contender(name, spent, **own) for name, own in methods.items()], LocalAlgebra(), Shares())
    return best_of_the_misses(found)


def test_a_lower_bound_spares_the_forecast_of_a_costly_method():
    spent = []
    found = winner(spent, panel={"first": 5, "gain": 100, "bounds": [1]}, modal={"first": 0.01, "gain": 100})
    assert found.method == "modal"
    assert {name for name, _ in spent} == {"modal", "forecast of modal"}


@pytest.mark.parametrize("seed", range(40))
def test_it_never_stalls_while_another_would_finish(seed):
    rng, spent = np.random.default_rng(seed), []
    methods = {name: {"first": 10 ** rng.uniform(-2, 1), "gain": 1.1} for name in ("panel", "modal", "chandezon")}
    name = str(rng.choice(list(methods)))
    methods[name]["gain"] = 40  # it converges at its third solve, for 7 times its first
    assert winner(spent, **methods).method == name
    assert sum(units for _, units in spent) < 10 * 7 * methods[name]["first"]


@pytest.mark.parametrize("solves", [0, 2])
def test_another_goes_on_if_the_panels_miss_or_do_not_fit(solves):
    found = winner([], panel={"first": 0.1, "gain": 5, "solves": solves}, modal={"first": 1, "gain": 100})
    assert found.converged and found.method == "modal"


def test_if_all_miss_the_best_result_comes_with_its_advice():
    panel = {"first": 0.1, "gain": 2, "solves": 2, "miss": Miss.ORDER}
    found = winner([], panel=panel, modal={"first": 0.1, "gain": 40, "solves": 2, "promise": 1})
    assert (found.converged, found.method, found.advice) == (False, "modal", Miss.HARMONICS.value)


def test_a_miss_of_the_panels_starts_no_endless_solve():
    spent = []
    found = winner(spent, panel={"first": 0.1, "gain": 2, "solves": 2}, modal={"first": 0.1, "gain": 1.1})
    assert not found.converged and sum(units for _, units in spent) < 50


def test_if_none_fits_the_refusal_is_that_of_the_panels():
    modal = {"first": 0.1, "gain": 2, "solves": 0, "bounds": [math.inf]}
    with pytest.raises(hg.InputError, match="panel needs more memory"):
        winner([], panel={"first": 1, "gain": 2, "solves": 0}, modal=modal)


def test_the_study_of_estimates_lists_a_slow_structure_and_resumes(tmp_path):
    slow, quick = ("echelle", 0), ("negative_index", 0)
    assert [one.outcome for one in study([slow], 1e-3, tmp_path, join_world())] == ["too slow"]
    trials = study([slow, quick], 600, tmp_path, join_world())
    assert [one.outcome for one in trials] == ["too slow", "right"]
    assert trials[1].reference != trials[1].method
