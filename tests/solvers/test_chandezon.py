"""Chandezon's method against the panels, with which it shares no numerics, and the choice between the two."""

import numpy as np
import pytest

import hpc_grating as hg
from benchmarks.population import problem_of
from benchmarks.structures import difference
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.solvers import solve_problem
from hpc_grating.solvers.chandezon import levels
from hpc_grating.solvers.common.discrete_orders import spectrum_of
from hpc_grating.solvers.options import Options

GLASS, METAL = hg.Medium(2.25), hg.Medium(-12 + 2j)
PAIR = [hg.Layer(hg.Medium(5 + 0.1j), 60), hg.Layer(hg.Medium(2, 1.2), 90)]
GRATINGS = {
    "glass": hg.Grating(period=900, profile=hg.Fourier([40, 10], [0, 25]), substrate=GLASS, cover=hg.Medium(1.3)),
    "left-handed": hg.Grating(period=900, profile=hg.Sine(150), substrate=hg.Medium(-3, -1.5)),
    "conductor": hg.Grating(period=900, profile=hg.Blazed(15, 50), substrate=hg.PEC),
    "stack": hg.Grating(
        period=700, profile=hg.Sine(90), substrate=GLASS, layers=[hg.Layer(METAL, 5), hg.Repeat(11, PAIR)]
    ),
    "rough": hg.Grating(
        period=3000, substrate=METAL, layers=PAIR, roughness=hg.Roughness(rms=8, correlation_length=300)
    ),
}


@pytest.mark.parametrize("phi", [0, -35])
@pytest.mark.parametrize("name", GRATINGS)
def test_amplitudes_and_absorptions_agree_with_the_panels(name, phi):
    series, panels = (
        hg.solve(GRATINGS[name], hg.Wave(600, 17, phi), tolerance=1e-5, method=m) for m in ("chandezon", "panel")
    )
    assert (series.method, series.converged) == ("chandezon", True)
    np.testing.assert_allclose(series.reflected.jones, panels.reflected.jones, atol=2e-5)
    np.testing.assert_allclose(series.transmitted.jones, panels.transmitted.jones, atol=2e-5)
    np.testing.assert_allclose(series.absorber_forms, panels.absorber_forms, atol=1e-5)


def test_a_coated_wall_agrees_with_the_panels():
    grating = hg.Grating(period=400, profile=hg.Lamellar(60), substrate=GLASS, layers=[hg.Layer(hg.Medium(3), 25)])
    series, panels = (hg.solve(grating, hg.Wave(600, 17), method=method) for method in ("chandezon", "panel"))
    np.testing.assert_allclose(series.transmitted.jones, panels.transmitted.jones, atol=1e-4)


@pytest.mark.parametrize(("seed", "tolerance"), [(8, 2e-5), (25, 3e-5)])
def test_the_slow_error_of_a_coated_wall_is_not_taken_for_convergence(seed, tolerance):
    problem = problem_of("coated_wall", seed)
    series = solve_problem(problem, Options(method="chandezon", tolerance=tolerance))
    assert difference(series, solve_problem(problem, Options(method="panel", tolerance=1e-6))) <= series.error


@pytest.mark.parametrize("harmonics", [53, 74, 84, 104])
def test_an_order_that_all_but_grazes_goes_the_right_way_on_every_level(harmonics):
    """Its ky is 1e-6, and taking the incoming wave for the outgoing one loses 1e-5 of the power."""
    problem = problem_of("anomaly", 7)
    fields = levels.ChandezonLevels(problem, Options(), LocalAlgebra()).solve(harmonics, None)
    assert spectrum_of(fields, problem, Options()).imbalance < 1e-7


def test_nonsense_on_a_deep_groove_is_not_converged(monkeypatch):
    monkeypatch.setattr(levels, "truncation_orders", lambda *_: [6, 8, 11, 15])
    grating = hg.Grating(period=1000, profile=hg.Lamellar(10_000), substrate=GLASS)
    solution = hg.solve(grating, hg.Wave(1000, 30), method="chandezon")
    assert not solution.converged
    assert solution.error > 1e-2


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"profile": hg.Trapezoid(50, 300, 200)}, "overhangs"),
        ({"rods": [hg.Rod(hg.Ellipse(50, 50), (0, 200), METAL)]}, "rods"),
        ({"profile": hg.Sine(50), "layers": [hg.Layer(METAL, 90, hg.Flat())]}, "differ in shape"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(parts, reason):
    with pytest.raises(hg.InputError, match=f'solver.method: .*{reason}.*; "panel".* can'):
        hg.solve(hg.Grating(period=500, substrate=GLASS, **parts), hg.Wave(600), method="chandezon")


def test_no_step_where_the_automatic_choice_changes():
    methods = set()
    for depth in np.geomspace(30, 4000, 9):
        grating = hg.Grating(period=1000, profile=hg.Triangle(depth, 0.3), substrate=GLASS)
        chosen, again, panels = (
            hg.solve(grating, hg.Wave(700, 20), method=method) for method in ("auto", "auto", "panel")
        )
        methods.add(chosen.method)
        np.testing.assert_array_equal(chosen.transmitted.jones, again.transmitted.jones)
        np.testing.assert_allclose(chosen.transmitted.efficiency("TM"), panels.transmitted.efficiency("TM"), atol=1e-4)
    assert methods == {"chandezon", "panel"}
