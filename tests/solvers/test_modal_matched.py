"""The modal method in matched coordinates, against plane waves with normal vectors and its own finer solves."""

from dataclasses import replace

import numpy as np
import pytest

import hpc_grating as hg
from hpc_grating.model.problem import pose
from hpc_grating.solvers.common.discrete_orders import UP, spectrum_of
from hpc_grating.solvers.frame import solver_frame
from hpc_grating.solvers.modal.crossed.matched.structure import GROWTH, Matched
from hpc_grating.solvers.modal.crossed.refinement import solve_on, structure_for, structure_of
from hpc_grating.solvers.modal.recipe import CrossedRecipe
from hpc_grating.solvers.options import Options

index = hg.Medium.from_index
GLASS, DARK, GOLD = index(1.45), index(1.7 + 0.1j), index(0.2 + 5j)
CIRCLE, TURNED = hg.MaskCircle(260, center=(60, -110)), hg.MaskEllipse(330, 190, center=(400, 30), rotation=25)
NORMAL, OBLIQUE = hg.Wave(700, 0), hg.Wave(700, 20, 10)


def etched(shape, medium=DARK, depth=150, way="keep", above=(), **more):
    layers = [hg.Layer(medium, depth), hg.Etch(depth, **{way: shape}), *above]
    return hg.Grating(**{"period": 500, "second_period": 500, "substrate": GLASS, "layers": layers, **more})


def structure(grating, wave):
    return structure_for(solver_frame(pose(grating, wave)), 1)


def distance(fields, other):
    return spectrum_of(fields, fields.problem, Options()).distance(other)


@pytest.mark.parametrize(
    ("grating", "wave"),
    [
        (etched(CIRCLE), hg.Wave(500, 0)),  # the first orders graze
        (etched(CIRCLE, way="open", substrate=hg.PEC), hg.Wave(700, polar=20, azimuth=45)),
        (etched(CIRCLE, lattice_angle=60), hg.Wave(400, 0)),
        (etched(CIRCLE, lattice_angle=120, substrate=GOLD), hg.Wave(700, 20, 0)),
        (etched(TURNED, second_period=430, lattice_angle=75), OBLIQUE),
        (etched(TURNED, above=[hg.Layer(GLASS, 200, hg.Flat())]), NORMAL),
        (etched([hg.MaskCircle(260, center=(c, c)) for c in (20, 370)], period=700, second_period=700), NORMAL),
    ],
)
def test_matched_coordinates_agree_with_normal_vectors_with_phases(grating, wave):
    own = structure(grating, wave)
    assert isinstance(own, Matched)
    assert distance(solve_on(own, GROWTH**2), solve_on(structure_of(own.problem), 2.0)) < 2e-3


def test_matched_coordinates_agree_with_normal_vectors_on_a_lossy_metal():
    own = structure(etched(CIRCLE, index(1 + 2j), 60), NORMAL)
    assert own.metallic
    assert distance(solve_on(own, GROWTH), solve_on(structure_of(own.problem), 3.5)) < 3e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_lossless_ellipse_keeps_the_energy_and_is_reciprocal(seed):
    rng = np.random.default_rng(seed)
    shape = hg.MaskEllipse(*rng.uniform(120, 350, 2), center=rng.uniform(0, 500, 2), rotation=rng.uniform(0, 180))
    grating = etched(shape, index(rng.uniform(1.5, 3.5)), lattice_angle=rng.uniform(70, 110))
    there, back = (solve_on(structure(grating, hg.Wave(700, way * 20, way * 10)), 1.0) for way in (1, -1))
    assert spectrum_of(there, there.problem, Options()).imbalance < 1e-10
    forward, backward = (fields.jones(UP, np.zeros((1, 2), int))[0] for fields in (there, back))
    assert abs(forward) == pytest.approx(abs(backward.T), abs=1e-8)


def test_a_circle_is_found_wherever_the_cell_cuts_it():
    for period, diameter in np.random.default_rng(0).uniform((350, 0.2), (700, 0.8), (12, 2)):
        hole = hg.MaskCircle(period * diameter, center=(30, 70))
        own = structure(etched(hole, way="open", period=period, second_period=period, lattice_angle=60), NORMAL)
        assert own.ellipse.form == pytest.approx(np.eye(2) * (period * diameter / 2) ** 2, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("azimuth", [0, 45])
def test_the_mirrors_change_nothing(azimuth):
    waves = (hg.Wave(700, polar=20, azimuth=azimuth + by) for by in (0, 1e-7))
    folded, full = (solve_on(structure(etched(CIRCLE), wave), 1.0) for wave in waves)
    assert full.unknowns == 2 * folded.unknowns
    assert distance(folded, full) < 1e-7


@pytest.mark.parametrize(("way", "diameter"), [("keep", 200), ("open", 300)])
def test_the_estimate_bounds_the_error_on_gold(way, diameter):
    grating, wave = etched(hg.MaskCircle(diameter), GOLD, 40, way), hg.Wave(800, 0)
    found = hg.solve(grating, wave, method="modal", tolerance=1e-2)
    finer = solve_on(structure(grating, wave), GROWTH**4)
    assert found.converged
    assert found.unknowns < finer.unknowns
    assert abs(found.reflected.jones - finer.jones(UP, found.reflected.orders)).max() < found.error


def test_a_recipe_varies_smoothly_with_the_diameter_of_a_gold_disc():
    problems = [solver_frame(pose(etched(hg.MaskCircle(200 + d), GOLD, 40), NORMAL)) for d in (-0.002, 0, 0.002)]
    solve = CrossedRecipe(1.0).solver(problems[1], Options())
    low, middle, high = (solve(problem, None).jones(UP, np.zeros((1, 2), int)) for problem in problems)
    assert abs(low - 2 * middle + high).max() < 1e-3 * abs(high - low).max()


@pytest.mark.parametrize(
    "grating",
    [
        etched(hg.MaskCircle(495)),
        etched(hg.MaskCircle(560)),
        etched([CIRCLE, hg.MaskCircle(100, center=(300, 150))]),
        etched(hg.MaskPolygon([(150 * np.cos(a), 150 * np.sin(a)) for a in np.arange(24) * np.pi / 12])),
        etched(CIRCLE, hg.TensorMedium(np.diag([2.0, 2.5, 3.0]))),
        etched(CIRCLE, replace(DARK, mu=1.3)),
        etched(CIRCLE, above=[hg.Layer(GOLD, 200, hg.Flat())]),
    ],
)
def test_other_cells_keep_the_plane_waves(grating):
    assert not isinstance(structure(grating, NORMAL), Matched)
