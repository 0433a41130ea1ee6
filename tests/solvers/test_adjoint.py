"""Derivatives by reciprocity, against central differences of tight solves."""

import numpy as np
import pytest

from hpc_grating import PEC, Fourier, Grating, Layer, Medium, Repeat, Trapezoid, Wave
from hpc_grating.job.quantities import Reads
from hpc_grating.model.problem import pose
from hpc_grating.solvers.common.discrete_orders import DOWN, UP
from hpc_grating.solvers.derivatives import differentiate
from hpc_grating.solvers.derivatives.adjoint import gradient
from hpc_grating.solvers.derivatives.adjoint.gradient import adjoint_slopes
from hpc_grating.solvers.dispatch import solve_problem
from hpc_grating.solvers.options import Options

GLASS, TITANIA, GOLD = (Medium.from_index(n) for n in (1.5, 2.3, 0.2 + 3.4j))
MAGNETIC = Medium(2 + 0.1j, 1.6)
CLASSICAL, CONICAL = Wave(633, 17), Wave(633, 17, 25)


def groove(substrate, coats, wave):
    """Three Fourier coefficients, of which the last starts at zero, and the thickness of every coat."""

    def problem_at(x):
        layers = [Layer(coat, x[3] * (1 + place)) for place, coat in enumerate(coats)]
        profile = Fourier(cos=[x[0], 4.0], sin=[9.0, x[1], x[2]])
        return pose(Grating(period=800, profile=profile, substrate=substrate, layers=layers), wave)

    return problem_at, [50.0, -12.0, 0.0, 40.0][: 3 + bool(coats)]


def multilayer(profile, substrate, wave):
    def problem_at(x):
        layers = [Layer(MAGNETIC, x[0]), Repeat(2, [Layer(TITANIA, x[1]), Layer(GLASS, x[2])]), Layer(TITANIA, x[3])]
        return pose(Grating(period=800, profile=profile, substrate=substrate, layers=layers), wave)

    return problem_at, [30.0, 70.0, 100.0, 45.0]


def adjoint(problem_at, values, options, checked=True):
    solution = solve_problem(problem_at(values), options)
    places = {UP: np.arange(len(solution.reflected.orders)), DOWN: np.arange(len(solution.transmitted.orders))}
    box = np.array([values, np.subtract(values, 100), np.add(values, 100)])
    return adjoint_slopes(problem_at, box, options, solution, places, checked=checked)


def difference(problem_at, values, direction, options, step):
    before, after = (solve_problem(problem_at(values + sign * step * direction), options) for sign in (-1, 1))
    sides = (before.reflected, after.reflected), (before.transmitted, after.transmitted)
    return np.concatenate([b.jones - a.jones for a, b in sides]) / (2 * step)


def assert_matches_differences(problem_at, values, options, tight, step=0.02, checked=True):
    slopes = adjoint(problem_at, values, options, checked)
    assert list(slopes) == list(range(len(values)))
    direction = np.random.default_rng(0).uniform(0.5, 1, len(values))
    found = sum(share * np.concatenate(slopes[index][:2]) for index, share in enumerate(direction))
    expected = difference(problem_at, values, direction, tight, step)
    assert abs(found - expected).max() < 1e-3 * abs(expected).max()


@pytest.mark.parametrize("checked", [True, False])
@pytest.mark.parametrize(
    ("substrate", "coats", "wave"),
    [
        (GLASS, [], CLASSICAL),
        (GOLD, [], CONICAL),
        (PEC, [], CONICAL),
        (PEC, [GLASS], CLASSICAL),
        (GLASS, [MAGNETIC, TITANIA], CONICAL),
        (GLASS, [TITANIA], Wave(633, polar=0, azimuth=30)),
        (GLASS, [GOLD], Wave(633, 10, 15, side="substrate")),
    ],
)
def test_free_form_groove_by_chandezon(substrate, coats, wave, checked):
    tight = Options(method="chandezon", tolerance=1e-8)
    assert_matches_differences(*groove(substrate, coats, wave), Options(method="chandezon"), tight, checked=checked)


def test_free_form_groove_against_panels():
    tight = Options(method="panel", tolerance=1e-7)
    assert_matches_differences(*groove(GOLD, [], CLASSICAL), Options(method="chandezon"), tight, step=0.2)


@pytest.mark.parametrize("substrate", [GLASS, GOLD, PEC])
@pytest.mark.parametrize("wave", [CLASSICAL, CONICAL])
def test_flat_multilayer_against_the_closed_form(substrate, wave):
    assert_matches_differences(*multilayer(Fourier(), substrate, wave), Options(), Options())


@pytest.mark.parametrize("wave", [CLASSICAL, CONICAL])
def test_thicknesses_over_corners_by_chandezon(wave):
    case = multilayer(Trapezoid(depth=60, duty=0.5, wall=30, at="middle"), GLASS, wave)
    assert_matches_differences(*case, Options(method="chandezon"), Options(method="chandezon", tolerance=1e-6))


@pytest.mark.parametrize("wave", [CLASSICAL, CONICAL])
@pytest.mark.parametrize("profile", [Fourier(), Fourier(cos=[40], sin=[0, 9]), Trapezoid(depth=40, top=200, base=400)])
def test_indices_by_chandezon(profile, wave):
    def problem_at(x):
        pair = [Layer(Medium.from_index(x[0]), 70), Layer(Medium(2 + 1j * x[1], x[2]), 20 * x[2])]
        substrate = Medium.from_index(0.8 + 1j * x[3])
        return pose(Grating(period=800, profile=profile, substrate=substrate, layers=[Repeat(2, pair)]), wave)

    tight = Options(method="chandezon", tolerance=1e-6)
    assert_matches_differences(problem_at, [1.7, 0.1, 1.3, 0.5], Options(method="chandezon"), tight, step=1e-3)


def test_the_first_loss_in_a_glass_substrate_is_not_taken_for_no_change():
    def problem_at(x):
        layers = [Layer(TITANIA, x[0]), Layer(GOLD, x[1])]
        substrate = Medium.from_index(1.5 + 0.1j * x[2])
        return pose(Grating(period=800, profile=Fourier(), substrate=substrate, layers=layers), CLASSICAL)

    assert list(adjoint(problem_at, [30.0, 10.0, 0.0], Options())) == [0, 1]


def test_other_parameters_are_left_to_differences():
    def problem_at(x):
        layers = [Layer(TITANIA, x[0]), Layer(Medium(x[1] / 20), x[2]), Layer(GOLD, x[3]), Layer(TITANIA, x[4])]
        profile = Trapezoid(depth=x[5], duty=0.5, wall=20, at="middle")
        return pose(Grating(period=x[6], profile=profile, substrate=GLASS, layers=layers), Wave(x[7], x[8]))

    values = [30.0, 40.0, 50.0, 0.0, 20.0, 30.0, 800.0, 633.0, 17.0]
    assert list(adjoint(problem_at, values, Options(method="chandezon"), checked=False)) == [0, 1, 2, 4]


@pytest.mark.parametrize("absorption", [False, True])
def test_differentiate_joins_the_adjoint_with_differences(absorption):
    def problem_at(x):
        return groove(GLASS, [TITANIA], Wave(x[4], 17, 25))[0](x)

    values = np.array([50.0, -12.0, 0.0, 40.0, 633.0])
    given = problem_at, values, values - 50, values + 50, Options()
    wanted = Reads(frozenset({("reflected", -1), ("transmitted", 1)}), absorption, False)
    found, expected = differentiate(*given, wanted=wanted), differentiate(*given)
    assert found.converged.all()
    assert np.isnan(found.absorption("TE")).tolist() == [not absorption] * 4 + [False]
    for side, order in wanted.orders:
        place = getattr(found.solution, side).index(order)
        ours, theirs = (getattr(each, side).forms[:, place] for each in (found, expected))
        assert (abs(ours - theirs).max(axis=(1, 2)) < 1e-3 * abs(theirs).max(axis=(1, 2))).all()


def test_a_groove_that_panels_solved_takes_the_adjoint_only_under_auto():
    problem_at, values = groove(GOLD, [], CLASSICAL)
    solution = solve_problem(problem_at(values), Options(method="panel"))
    box = np.array([values, np.subtract(values, 100), np.add(values, 100)])
    places = {UP: np.arange(len(solution.reflected.orders))}
    assert not adjoint_slopes(problem_at, box, Options(method="panel"), solution, places, checked=True)
    slopes = adjoint_slopes(problem_at, box, Options(), solution, places, checked=True)
    expected = difference(problem_at, values, np.eye(3)[0], Options(tolerance=1e-8), 0.02)
    assert abs(slopes[0].reflected - expected).max() < slopes[0].error < 1e-3 * abs(expected).max()


def test_a_fault_in_the_adjoint_does_not_fall_back_on_differences(monkeypatch):
    def fault(*_):
        raise ValueError("a fault in the code")

    monkeypatch.setattr(gradient, "jones_derivatives", fault)
    with pytest.raises(ValueError, match="a fault in the code"):
        adjoint(*groove(GLASS, [], CLASSICAL), Options(method="chandezon"))
