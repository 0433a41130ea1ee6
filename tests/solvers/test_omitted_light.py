"""Gratings on which small truncations agree since all lack the same light, and the witness that sees it."""

import math
from dataclasses import replace

import numpy as np
import pytest

import hpc_grating as hg
from benchmarks.population import problem_of
from benchmarks.structures import difference
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.problem import pose
from hpc_grating.solvers import solve_problem
from hpc_grating.solvers.common.discrete_orders import spectrum_of
from hpc_grating.solvers.modal.levels import LamellarLevels
from hpc_grating.solvers.modal.recipe import LamellarRecipe
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.volume.levels import VolumeLevels

index = hg.Medium.from_index
GLASS, SILICA = index(1.5), index(1.45)


def on_harmonics(grating, wave, truncation):
    """The modal solve on a fixed basis, which rests on no estimate."""
    problem = pose(grating, wave)
    fields = LamellarLevels(problem, Options(), LocalAlgebra()).solve(LamellarRecipe(truncation), None)
    return spectrum_of(fields, problem, Options()).solution(error=0, converged=True, method="modal", notes=())


def buried(period, height, step, width=None):
    lines = [hg.Layer(index(1.5 + step / 2), height), hg.Etch(height, keep=hg.Line(width or period / 2))]
    layers = [*lines, hg.Layer(index(1.5 - step / 2), height, hg.Flat())]
    return hg.Grating(period=period, cover=GLASS, substrate=GLASS, layers=layers)


def at_bragg_angle(period, order):
    return hg.Wave(633, math.degrees(math.asin(order * 633 / (2 * period * 1.5))))


def efficiency(side, order, polarization="TE"):
    return side.efficiency(polarization)[side.index(order)]


def assert_right(found, exact, tolerance=1e-4):
    assert found.converged
    assert difference(found, exact) <= found.error + exact.error
    assert found.error <= tolerance


# The witness against the true efficiencies.

FAINT = hg.Medium(2.25 + 0.004)
LINES = [hg.Layer(FAINT, 700), hg.Etch(700, keep=hg.Line(2100, 300))]
WITNESSED = {
    "lines": LINES,
    "magnetic": [hg.Layer(hg.Medium(2.25, 1.002), 700), LINES[1]],
    "under a film": [*LINES, hg.Layer(GLASS, 900, hg.Flat()), hg.Layer(index(1.49), 150)],
    "repeated": [hg.Repeat(5, [hg.Layer(FAINT, 150), hg.Layer(GLASS, 100)]), hg.Etch(1250, keep=hg.Line(2100))],
}


@pytest.mark.parametrize("phi", [0, 30])
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        *((LamellarLevels, name) for name in WITNESSED),
        *((VolumeLevels, name) for name in WITNESSED if name != "magnetic"),
    ],
)
def test_the_witness_gives_the_power_of_the_omitted_orders(kind, name, phi):
    """The orders that leave steeply are compared. Those near a guided mode are counted too bright on purpose."""
    grating = hg.Grating(period=20_000, cover=GLASS, substrate=GLASS, layers=WITNESSED[name])
    wave = hg.Wave(633, 10, phi)
    problem, exact = pose(grating, wave), on_harmonics(grating, wave, 120)
    levels = kind(problem, Options(), LocalAlgebra())
    left_out = levels.left_out(level := levels.sequence()[0], levels.solve(level, None))
    steep = np.isin(left_out.orders, exact.reflected.orders[1:-1])
    true = [
        max(efficiency(exact.reflected, m, state) + efficiency(exact.transmitted, m, state) for state in ("TE", "TM"))
        for m in left_out.orders[steep]
    ]
    assert left_out.powers[steep].sum() == pytest.approx(sum(true), rel=0.1)


# Gratings with a blind spot.


@pytest.mark.parametrize("second_period", [None, 200])
@pytest.mark.parametrize(
    ("period", "height", "step", "order"), [(5000, 5e5, 1e-3, 15), (10_000, 5e5, 1e-3, 15), (8000, 3e5, 2e-3, 27)]
)
def test_a_high_bragg_order_is_found(period, height, step, order, second_period):
    grating, wave = buried(period, height, step), at_bragg_angle(period, order)
    exact = efficiency(on_harmonics(grating, wave, 120).transmitted, -order)
    found = hg.solve(replace(grating, second_period=second_period), wave)
    assert exact > 1e-3
    assert found.converged
    assert abs(efficiency(found.transmitted, (-order, 0) if second_period else -order) - exact) <= found.error


def test_derivatives_and_near_fields_keep_the_far_order():
    wave = at_bragg_angle(5000, 15)
    slopes = hg.differentiate(lambda x: (buried(5000, 5e5, x[0] * 1e-3), wave), [1.0])
    before, after = (on_harmonics(buried(5000, 5e5, step), wave, 90).transmitted for step in (0.999e-3, 1.001e-3))
    expected = (efficiency(after, -15) - efficiency(before, -15)) / 0.002
    assert slopes.transmitted.efficiency("TE")[0, slopes.solution.transmitted.index(-15)] == pytest.approx(
        expected, 1e-3
    )
    across = np.arange(128) * 5000 / 128
    below = hg.near_field(buried(5000, 5e5, 1e-3), wave, across, [-2e4]).electric[0, :, 2, 0]
    # The Bragg order mirrors the incident one, so its efficiency is its amplitude squared.
    amplitude = np.mean(below * np.exp(2j * np.pi * 7.5 * across / 5000))
    assert abs(amplitude) ** 2 == pytest.approx((efficiency(after, -15) + efficiency(before, -15)) / 2, abs=1e-4)


@pytest.mark.parametrize(("period", "theta", "state"), [(10_000, 10.84829, "TE"), (7000, 10.672417, "TM")])
def test_a_guided_mode_that_a_high_order_feeds_is_found(period, theta, state):
    core = [hg.Layer(index(2 + 1e-5j), 150), hg.Layer(SILICA, 60)]
    lines = [hg.Layer(index(1.55), 40), hg.Etch(40, keep=hg.Line(period * (0.5 if state == "TE" else 0.37)))]
    grating, wave = hg.Grating(period=period, cover=SILICA, substrate=SILICA, layers=core + lines), hg.Wave(633, theta)
    exact = hg.solve(grating, wave, method="panel", tolerance=1e-5)
    assert exact.absorption(state) > 1e-3
    for method in ("modal", "volume"):
        assert_right(hg.solve(grating, wave, method=method), exact)


@pytest.mark.parametrize("method", ["modal", "volume"])
@pytest.mark.parametrize("way", ["keep", "open"])
def test_a_narrow_line_or_trench_is_resolved(way, method):
    layers = [hg.Layer(index(1.6), 1000), hg.Etch(1000, **{way: hg.Line(200)})]
    grating, wave = hg.Grating(period=20_000, cover=GLASS, substrate=GLASS, layers=layers), hg.Wave(633)
    assert_right(hg.solve(grating, wave, method=method), on_harmonics(grating, wave, 250))


@pytest.mark.parametrize(("depth", "wall", "energy"), [(18.45, 23.57, 461.2), (12.0, 15.0, 700.0)])
def test_the_light_that_a_wall_reflects_far_away_is_not_taken_for_absorbed(depth, wall, energy):
    profile = hg.Trapezoid(depth, duty=0.4371, wall=wall)
    grating = hg.Grating(period=3333.33, profile=profile, substrate=hg.Henke("Pt"))
    wave = hg.Wave(1239.841984 / energy, 90 - 3.148)
    assert_right(hg.solve(grating, wave, method="volume"), hg.solve(grating, wave, method="panel", tolerance=2e-5))


@pytest.mark.parametrize(("kind", "seed"), [("beamline", 4), ("process", 13)])
def test_the_volume_method_covers_its_error_at_a_far_reflection_and_at_a_level_face_of_a_coat(kind, seed):
    problem = problem_of(kind, seed)
    exact = solve_problem(problem, Options(method="panel", tolerance=5e-6))
    assert_right(solve_problem(problem, Options(method="volume")), exact)


@pytest.mark.parametrize(("kind", "seed"), [("laminar", 35), ("rods", 35), ("process", 32), ("process", 38)])
def test_the_volume_method_covers_a_slow_error_after_a_leap_and_on_a_thin_rod_or_coat(kind, seed):
    problem = problem_of(kind, seed)
    exact = solve_problem(problem, Options(method="chandezon" if kind == "laminar" else "panel", tolerance=5e-6))
    volume = solve_problem(problem, Options(method="volume"))
    assert volume.converged
    assert difference(volume, exact) <= volume.error


@pytest.mark.parametrize(("kind", "seed"), [("multilayer", 20), ("blazed", 7)])
def test_chandezon_waits_for_the_beam_that_a_steep_facet_sends_through_the_layers(kind, seed):
    problem = problem_of(kind, seed)
    exact = solve_problem(problem, Options(method="volume", tolerance=3e-5))
    assert_right(solve_problem(problem, Options(method="chandezon")), exact)


@pytest.mark.parametrize("wall", [89.9, 89.99])
def test_a_post_with_steep_walls_scatters_like_an_upright_one(wall):
    """About their middles, such walls move the efficiencies by less than 1e-4."""

    def post(angle):
        etch = hg.Etch(93.9, keep=hg.MaskRectangle(247.9, 156.3), wall=angle, at="middle")
        return hg.Grating(
            period=467.5, second_period=467.5, substrate=SILICA, layers=[hg.Layer(index(3.5), 93.9), etch]
        )

    upright = hg.solve(post(90), hg.Wave(1397.5), method="modal", tolerance=2e-4)
    assert_right(hg.solve(post(wall), hg.Wave(1397.5), method="volume", tolerance=1e-3), upright, 1e-3)
