"""The modal method with two periods, against the panels, closed forms and its own symmetries."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import hpc_grating as hg
from hpc_grating.model.problem import pose
from hpc_grating.solvers import solve_problem
from hpc_grating.solvers.common.discrete_orders import DOWN, UP, spectrum_of
from hpc_grating.solvers.frame import solver_frame
from hpc_grating.solvers.modal.crossed.refinement import refusal, solve_on, structure_of
from hpc_grating.solvers.modal.crossed.symmetry import Harmonics, index_grid
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.near_field import near_field
from hpc_grating.solvers.options import Options

index = hg.Medium.from_index
GLASS, DARK, GOLD = index(1.45), index(1.9 + 0.2j), index(0.3 + 3j)
GYROTROPIC = hg.TensorMedium([[2.6, 0, 0.4j], [0, 2.2, 0], [-0.4j, 0, 2.4]])
TILTED = hg.TensorMedium([[2.7, 0.2 + 0.1j, 0.5], [0.2 - 0.1j, 3.2, -0.4], [0.5, -0.4, 3.1]], np.diag([1.2, 1, 0.9]))
TRIANGLE = hg.MaskPolygon([(0, 0), (310, 40), (90, 280)])


def etched(shapes, medium=DARK, *, period=500, second_period=500, above=(), **more):
    layers = [hg.Layer(medium, 150), hg.Etch(150, keep=shapes), *above]
    return hg.Grating(period=period, second_period=second_period, layers=layers, **{"substrate": GLASS, **more})


def structure(grating, wave):
    return structure_of(solver_frame(pose(grating, wave)))


def by_modes(grating, wave, tolerance):
    solution = hg.solve(grating, wave, method="modal", tolerance=tolerance)
    assert (solution.method, solution.converged) == ("modal", True)
    return solution


def distance(fields, other):
    return spectrum_of(fields, fields.problem, Options()).distance(other)


def assert_same_orders(found, exact, pair_of, tolerance):
    """Each order of `exact` has the same Jones matrix in `found`, where all others are dark."""
    for ours, theirs in ((found.reflected, exact.reflected), (found.transmitted, exact.transmitted)):
        expected = {pair_of(order): jones for order, jones in zip(theirs.orders.tolist(), theirs.jones, strict=True)}
        for order, jones in zip(ours.orders.tolist(), ours.jones, strict=True):
            assert abs(jones - expected.pop(tuple(order), 0)).max() < tolerance
        assert not expected


DIAGONAL = 700 * np.sqrt(2)
LINES = {
    "along z": (hg.Line(280, 90), 700, 330, 0, (1, 0)),
    "along x": (hg.MaskRectangle(330, 280, center=(0, 90)), 330, 700, 90, (0, 1)),
    "diagonal": (hg.MaskRectangle(280, 1400, center=(90 / 2**0.5,) * 2, rotation=45), DIAGONAL, DIAGONAL, 45, (1, 1)),
}


@cache
def line_by_panels(azimuth):
    plain = etched(hg.Line(280, 90), period=700, second_period=None)
    return hg.solve(plain, hg.Wave(600, polar=20, azimuth=azimuth), method="panel", tolerance=1e-6)


@pytest.mark.parametrize("azimuth", [0, 25])
@pytest.mark.parametrize("line", LINES)
def test_a_line_grating_written_as_a_crossed_one_equals_the_panels_with_phases(line, azimuth):
    shape, period, second_period, turn, step = LINES[line]
    crossed = etched(shape, period=period, second_period=second_period)
    found = by_modes(crossed, hg.Wave(600, polar=20, azimuth=azimuth + turn), 1e-5)
    assert found.unknowns < 200
    assert_same_orders(found, line_by_panels(azimuth), lambda m: (m * step[0], m * step[1]), 2e-5)


@pytest.mark.parametrize("medium", [TILTED, DARK])
def test_a_line_on_an_oblique_lattice_equals_the_modes_of_one_period(medium):
    across = 700 * np.sin(np.radians(60))
    turn = np.array([[3**0.5 / 2, 0, 0.5], [0, 1, 0], [-0.5, 0, 3**0.5 / 2]])  # takes x to b1
    own = medium if medium is DARK else hg.TensorMedium(turn.T @ medium.eps @ turn, turn.T @ medium.mu @ turn)
    plain = etched(hg.Line(0.4 * across), own, period=across, second_period=None)
    exact = by_modes(plain, hg.Wave(600, polar=20, azimuth=40), 1e-5)
    crossed = etched(hg.Line(280), medium, period=700, lattice_angle=60)
    assert_same_orders(by_modes(crossed, hg.Wave(600, polar=20, azimuth=10), 1e-5), exact, lambda m: (m, 0), 5e-5)


def test_a_slanted_hologram_on_a_repeat_and_a_conductor_equals_that_with_one_period():
    hologram = hg.Layer(index(1.6 + 0.02j), 700, modulation=hg.Modulation(eps=0.3, slant=25))
    layers = [hg.Repeat(5, [hg.Layer(GLASS, 60), hg.Layer(DARK, 20)]), hologram, hg.Layer(TILTED, 80)]
    plain, wave = hg.Grating(period=700, substrate=hg.PEC, layers=layers), hg.Wave(600, 20, 15)
    found = by_modes(replace(plain, second_period=400), wave, 1e-7)
    assert_same_orders(found, by_modes(plain, wave, 1e-8), lambda m: (m, 0), 1e-6)


def test_a_flat_tensor_takes_one_order():
    plain, wave = hg.Grating(period=700, substrate=GYROTROPIC, layers=[hg.Layer(TILTED, 80)]), hg.Wave(600, 20, 15)
    found = by_modes(replace(plain, second_period=400), wave, 1e-8)
    assert found.unknowns == 2
    assert_same_orders(found, by_modes(plain, wave, 1e-8), lambda m: (m, 0), 1e-10)


@pytest.mark.parametrize("shape", [hg.MaskRectangle, hg.MaskEllipse])
def test_a_doubled_cell_changes_nothing(shape):
    wave, twins = hg.Wave(700, polar=15, azimuth=0), [shape(200, 300, center=(x, 70)) for x in (40, 540)]
    single, doubled = (by_modes(g, wave, 5e-3) for g in (etched(twins[0]), etched(twins, period=1000)))
    assert doubled.unknowns < 1.3 * single.unknowns
    assert_same_orders(doubled, single, lambda order: (2 * order[0], order[1]), 1e-3)


def test_harmonics_hold_the_sums_of_their_orders_and_no_others():
    rng, every = np.random.default_rng(1), index_grid(range(-4, 5), range(-4, 5))
    for orders in rng.integers(-3, 4, (40, 2, 2)):
        sums = set(map(tuple, (index_grid(range(-25, 26), range(-25, 26)) @ orders).tolist()))
        held = Harmonics.spanned_by(orders.tolist()).holds(every)
        assert held.tolist() == [tuple(order) in sums for order in every.tolist()]


SQUARE, CIRCLE = hg.MaskRectangle(230, 230, center=(70, 70)), hg.MaskCircle(260, center=(60, -110))
CHECKERS = [hg.MaskRectangle(250, 250, center=(c, c)) for c in (30, 280)]


@pytest.mark.parametrize(
    ("grating", "polar", "azimuth", "parts"),
    [
        (etched(SQUARE, GOLD), 0, 0, 4),
        (etched(SQUARE), 20, 90, 2),
        (etched(SQUARE), 20, 45, 2),
        (etched(SQUARE, index(1.1)), 20, 135, 2),
        (etched(CHECKERS), 0, 0, 4),
        (etched(SQUARE, GYROTROPIC), 0, 0, 2),
        (etched(CIRCLE), 0, 0, 4),
        (etched(hg.MaskEllipse(200, 300)), 0, 0, 4),
        (etched(CIRCLE), 20, 45, 2),
        (etched(CIRCLE, lattice_angle=60), 20, 30, 2),
        (etched(TRIANGLE), 0, 0, 1),
    ],
)
def test_the_symmetric_solve_equals_the_full_one(grating, polar, azimuth, parts):
    own = structure(grating, hg.Wave(700, polar=polar, azimuth=azimuth))
    folded, patterns = solve_on(own, 0.8), own.patterns(0.8)
    patterns.basis = replace(patterns.basis, mirrors=(), half_turn=None, exchange=None)
    full = ModalFields(own.problem, own.sliced, patterns)
    assert round(full.unknowns / folded.unknowns) == parts
    assert distance(folded, full) < (1e-8 if own.frame else 1e-5)  # the field of normals is sampled


@pytest.mark.parametrize("medium", [index(2.1), TILTED])
@pytest.mark.parametrize(
    ("shape", "angle"),
    [
        (TRIANGLE, 75),
        (SQUARE, 90),
        (hg.MaskPolygon([(0, 0), (200, 0), (300, 173.20508075688772), (100, 173.20508075688772)]), 60),
    ],
)
def test_a_lossless_cell_keeps_the_energy_and_is_reciprocal(shape, angle, medium):
    there = solve_on(structure(etched(shape, medium, lattice_angle=angle), hg.Wave(700, 20, 10)), 0.7)
    assert spectrum_of(there, there.problem, Options()).imbalance < 1e-9
    transposed = medium.transposed() if medium is TILTED else medium
    back = solve_on(structure(etched(shape, transposed, lattice_angle=angle), hg.Wave(700, -20, -10)), 0.7)
    forward, backward = (fields.jones(UP, np.zeros((1, 2), int))[0] for fields in (there, back))
    assert abs(forward) == pytest.approx(abs(backward.T), abs=1e-8)


def test_oblique_walls_by_lis_rule_agree_with_normal_vectors():
    rhombus = hg.MaskPolygon([(0, 0), (250, 0), (375, 125 * 3**0.5), (125, 125 * 3**0.5)])
    own = structure(etched(rhombus, index(1.5 + 0.1j), lattice_angle=60), hg.Wave(700, polar=20, azimuth=30))
    assert own.crowded
    by_li, other = solve_on(own, 1.3), type(own)(own.problem, own.plan)
    other.frame = None
    assert distance(by_li, solve_on(other, 2.0)) < 1e-3


def test_an_order_that_grazes_exactly_is_the_limit_of_its_neighbours():
    at, beside = (solve_on(structure(etched(SQUARE), hg.Wave(w, 0)), 1.0) for w in (500, 500 * (1 + 1e-11)))
    assert distance(at, beside) < 1e-4


@pytest.mark.parametrize("shape", [SQUARE, CIRCLE])
def test_the_volume_integrals_of_the_loss_add_up_to_the_flux(shape):
    own = structure(etched(shape, above=[hg.Layer(index(1.3 + 0.3j), 200)]), hg.Wave(700, 0))
    by_flux, by_volume = (ModalFields(own.problem, own.sliced, own.patterns(1.8), by_volume=v) for v in (False, True))
    assert (by_flux.absorption[1:, 0, 0].real > 0.03).all()
    assert abs(by_flux.absorption - by_volume.absorption).max() < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_the_estimate_bounds_the_error_on_random_cells(seed):
    rng = np.random.default_rng(seed)
    shape = (hg.MaskRectangle, hg.MaskEllipse)[seed % 2](*rng.uniform(150, 380, 2), center=rng.uniform(0, 500, 2))
    grating, wave = etched(shape, index(rng.uniform(1.4, 2.3))), hg.Wave(rng.uniform(550, 900), 0)
    found, exact = by_modes(grating, wave, 1e-2), solve_on(structure(grating, wave), 4.0 if seed % 2 else 2.4)
    for direction, side in ((UP, found.reflected), (DOWN, found.transmitted)):
        powers = [(abs(jones) ** 2).sum(axis=1) for jones in (side.jones, exact.jones(direction, side.orders))]
        assert abs(powers[0] - powers[1]).max() < found.error


def test_the_fields_of_a_line_written_as_a_crossed_one_are_those_of_one_period():
    wave, grid = hg.Wave(600, 20, 15), (np.linspace(-300, 330, 7), [-40.0, 37, 110, 230], 90.0)
    exact, found = (
        near_field(
            pose(etched(hg.Line(280, 70), second_period=p), wave), Options(tolerance=1e-5, method="modal"), *grid
        )
        for p in (None, 300)
    )
    assert abs(found.electric - exact.electric).max() < 5e-3
    assert abs(found.magnetic - exact.magnetic).max() < 5e-3
    assert np.array_equal(found.part, exact.part)


def test_the_fields_in_a_pillar_account_for_its_absorption():
    problem, across = pose(etched(CIRCLE), hg.Wave(700, 0)), (np.arange(48) + 0.5) * 500 / 48
    nodes, weights = np.polynomial.legendre.leggauss(5)
    field = near_field(problem, Options(tolerance=1e-2, method="modal"), 0.0, 0.0)
    x, y, z = np.meshgrid(across, 75 * (nodes + 1), across, indexing="ij")
    found = field.at(x + 1j * y, z)
    density = (found.constants[:, 0].imag * (abs(found.fields[:, :3, 0]) ** 2).sum(axis=1)).reshape(x.shape)
    absorbed = density.mean(axis=(0, 2)) @ weights * 75 * problem.incidence.k0
    assert absorbed == pytest.approx(field.solution.absorber_forms[:, 0, 0].real.sum(), rel=0.03)


def test_a_staircase_on_a_sloped_metal_is_right_within_its_estimate():
    plain, wave = hg.Grating(period=500, substrate=GOLD, profile=hg.Sine(60)), hg.Wave(700, 15)
    exact, found = hg.solve(plain, wave, method="panel"), by_modes(replace(plain, second_period=400), wave, 0.1)
    assert_same_orders(found, exact, lambda m: (m, 0), min(found.error, 0.02))


def test_a_staircase_on_a_sloped_metal_comes_near_the_panels():
    plain, wave = hg.Grating(period=500, substrate=GOLD, profile=hg.Sine(60)), hg.Wave(700, 15)
    exact, steps = hg.solve(plain, wave, method="panel"), structure(replace(plain, second_period=400), wave).at(1.41)
    found = solve_on(steps, 1.41).jones(UP, np.zeros((1, 2), int))
    assert abs(found - exact.reflected.jones).max() < 0.02


def test_a_slope_that_the_volume_method_can_do_takes_no_staircase():
    pyramids = hg.Grating(period=500, second_period=500, substrate=GLASS, profile=hg.Pyramid(100))
    assert "neither flat nor vertical" in refusal(pose(pyramids, hg.Wave(700, 0)))
    assert refusal(pose(replace(pyramids, substrate=GOLD), hg.Wave(700, 0))) is None


def test_a_cell_too_large_for_the_memory_is_refused():
    huge = etched(hg.MaskCircle(2e5), period=5e5, second_period=5e5)
    with pytest.raises(hg.InputError, match="GB of memory"):
        solve_problem(pose(huge, hg.Wave(500, 0)), Options(method="modal"))
