"""What counts as converged, and what a solve says when it misses."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import hpc_grating as hg
from hpc_grating.model.problem import pose
from hpc_grating.solvers.common.discrete_orders import spectrum_of
from hpc_grating.solvers.control.contender import refinements_needed
from hpc_grating.solvers.control.misses import Miss
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.panel import solve as discrete

ECHELETTE = hg.Grating(period=1500, profile=hg.Triangle(400, 0.8), substrate=hg.Medium.from_index(1.3 + 7j))


@dataclass
class Made:
    """Fields whose orders weaken outward, and whose order 290 has an amplitude of its own."""

    faint: float
    unknowns = 0
    absorption = np.zeros((1, 2, 2), complex)

    def jones(self, direction, orders):
        return np.where(orders == 290, self.faint, 0.1 / (1 + abs(orders)))[:, None, None] * np.eye(2, dtype=complex)


def test_the_estimate_covers_the_weakest_listed_order():
    problem = pose(hg.Grating(period=300.5, substrate=hg.PEC), hg.Wave(1))
    assert spectrum_of(Made(0.0), problem, Options()).distance(Made(0.1)) == pytest.approx(0.01)


def test_panels_that_lose_power_do_not_converge(monkeypatch):
    """Both solves of a pair lose twice the tolerance, so their distance does not show it."""
    true = discrete.DiscreteSolution.jones
    monkeypatch.setattr(discrete.DiscreteSolution, "jones", lambda *words: true(*words) * math.sqrt(1 - 2e-4))
    grating = hg.Grating(period=500, profile=hg.Sine(50), substrate=hg.PEC)
    solution = hg.solve(grating, hg.Wave(630, 5), method="panel", tolerance=1e-4)
    assert not solution.converged
    assert solution.error >= 2e-4


@pytest.mark.parametrize("errors", [[math.inf], [math.inf, math.inf], [0.0, 0.0], [math.inf, 1e-2], [1e-2, math.inf]])
def test_auto_plans_from_any_errors(errors):
    assert 1 <= refinements_needed(errors, 1e-4, 20.0) <= 10


@pytest.mark.parametrize("method", ["panel", "chandezon", "mim", "auto"])
def test_a_solve_out_of_time_gives_its_best_result(method):
    wave = hg.Wave(630, 20)
    expected = hg.solve(ECHELETTE, wave, method="panel", tolerance=1e-7)
    found = hg.solve(ECHELETTE, wave, method=method, tolerance=1e-13, max_seconds=1e-9)
    assert not found.converged
    assert "max_seconds" in found.advice
    assert abs(found.reflected.efficiency("TM") - expected.reflected.efficiency("TM")).max() < found.error + 1e-7


def test_a_solve_that_converges_has_no_advice():
    solution = hg.solve(ECHELETTE, hg.Wave(630, 20), method="panel", tolerance=1e-2, max_seconds=1e-9)
    assert solution.converged
    assert solution.advice == ""


def test_every_advice_fits_the_result_file():
    assert max(len(miss.value.encode()) for miss in Miss) <= 200


@pytest.mark.parametrize("seconds", [0, -1, math.nan])
def test_max_seconds_must_be_positive(seconds):
    with pytest.raises(hg.InputError, match="max_seconds"):
        hg.solve(ECHELETTE, hg.Wave(630), max_seconds=seconds)
