"""What counts as converged, and what a solve says when it misses."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import hpc_grating as hg
from benchmarks.population import problem_of
from benchmarks.structures import difference
from hpc_grating.model.problem import pose
from hpc_grating.solvers import solve_problem
from hpc_grating.solvers.common.discrete_orders import spectrum_of
from hpc_grating.solvers.control.contender import refinements_needed
from hpc_grating.solvers.control.misses import Miss, best_of_the_misses, with_remedies
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.panel import solve as discrete
from hpc_grating.solvers.volume.levels import VolumeLevels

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


@pytest.mark.parametrize("error", [1.234e-3, 1.0])
@pytest.mark.parametrize("miss", Miss)
def test_every_advice_fits_the_result_file(miss, error):
    mirror = hg.Grating(period=500, substrate=hg.PEC), hg.Wave(630)
    missed = replace(hg.solve(*mirror), converged=False, error=error, advice=miss.value, method="panel")
    advice = with_remedies(missed, pose(*mirror), Options(method="panel"), lambda: ["panel", "modal"]).advice
    assert advice.startswith(miss.value)
    assert len(advice.encode()) <= 200


def test_the_advice_of_a_miss_works():
    wave = hg.Wave(630, 20)
    missed = hg.solve(ECHELETTE, wave, method="chandezon", tolerance=1e-11)
    assert not missed.converged
    tolerance = float(missed.advice.partition("solver.tolerance = ")[2])
    assert hg.solve(ECHELETTE, wave, method="chandezon", tolerance=tolerance).converged


def test_a_miss_beside_a_sharp_resonance_says_that_its_error_is_unknown(monkeypatch):
    """The resonance is 1e-5 nm wide. Coarse levels put it far from the wavelength, and so agree with each other."""
    layers = [hg.Layer(hg.Medium.from_index(3.4), 200), hg.Etch(200, keep=hg.Line(220))]
    grating = hg.Grating(period=350, substrate=hg.Medium.from_index(1.45), layers=layers)
    wave, every_level = hg.Wave(693.1020967, 0.01), VolumeLevels.sequence
    exact = hg.solve(grating, wave, method="modal", tolerance=0.1)
    for count in (3, 5):
        monkeypatch.setattr(VolumeLevels, "sequence", lambda levels, count=count: every_level(levels)[:count])
        missed = hg.solve(grating, wave, method="volume")
        assert 0.3 < difference(missed, exact) <= missed.error == 1
        assert "the error is unknown" in missed.advice


@pytest.mark.parametrize("seconds", [0, -1, math.nan])
def test_max_seconds_must_be_positive(seconds):
    with pytest.raises(hg.InputError, match="max_seconds"):
        hg.solve(ECHELETTE, hg.Wave(630), max_seconds=seconds)


@pytest.mark.parametrize(
    ("kind", "seed", "tolerance"), [("anomaly", 46, 7e-6), ("resonance", 26, 3e-6), ("coated", 23, 1e-4)]
)
def test_the_volume_method_covers_the_error_at_a_crest_that_halving_the_slabs_leaves(kind, seed, tolerance):
    problem = problem_of(kind, seed)
    exact = solve_problem(problem, Options(method="panel", tolerance=1e-8))
    volume = solve_problem(problem, Options(method="volume", tolerance=tolerance))
    assert volume.converged
    assert difference(volume, exact) <= volume.error


@pytest.mark.parametrize(
    ("estimates", "chosen", "error"),
    [((0.02, 0.001), 1, 0.001), ((0.002, 0.001), 0, 0.011), ((0.001, 0.004), 1, 0.011), ((1.0, 0.001), 1, 0.001)],
)
def test_misses_that_contradict_each_other_cover_their_difference(estimates, chosen, error):
    """The two differ by 0.01 in what the substrate absorbs."""
    mirror = hg.solve(hg.Grating(period=500, substrate=hg.Medium.from_index(1.3 + 7j)), hg.Wave(630))
    missed = [
        replace(mirror, absorber_forms=mirror.absorber_forms + 0.01 * n * np.eye(2), error=own, method=str(n))
        for n, own in enumerate(estimates)
    ]
    best = best_of_the_misses(missed)
    assert (best.method, best.error) == (str(chosen), pytest.approx(error))
