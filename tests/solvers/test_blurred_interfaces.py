"""Blurred interfaces against Névot-Croce and thin sharp slices, and their way into the stack."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import hpc_grating as hg
from hpc_grating.model.layered.mirror import mirrored
from hpc_grating.model.layered.regions import cross_section
from hpc_grating.model.layered.stack import film_count
from hpc_grating.model.problem import pose

GLASS, TITANIA, METAL = hg.Medium(2.25), hg.Medium(5.5 + 0.1j), hg.Medium(-11 + 1.5j)
LIGHT = hg.Wave(600, 40)


def blurred(material, thickness, width, **more):
    return hg.Layer(material, thickness, interface_width=width, **more)


def amplitudes(solution):
    return np.concatenate([solution.reflected.jones, solution.transmitted.jones])


def widths(grating, wave=LIGHT):
    problem = pose(grating, wave)
    return [strand.width for strand in cross_section(problem.stack, problem.cover)[1]]


def sliced(grating, wave, step):
    """The amplitudes, and each layer's absorption of s and p, from sharp slices that hold ε at their middles."""
    media = [grating.substrate, *(layer.material for layer in grating.layers), grating.cover]
    heights = np.cumsum([0, *(layer.thickness for layer in grating.layers)])
    sigma = np.array([grating.interface_width, *(layer.interface_width for layer in grating.layers)])
    margin = 7 * np.ceil(sigma.max())
    y = np.arange(-margin + step / 2, heights[-1] + margin, step)
    above = ndtr((y[:, None] - heights) / np.maximum(sigma, 1e-9))
    shares = -np.diff(above, prepend=1, append=0) * [medium.eps for medium in media]
    slices = [hg.Layer(hg.Medium(complex(eps.real, max(eps.imag, 0))), step) for eps in shares.sum(axis=1)]
    solution = hg.solve(hg.Grating(period=100, substrate=media[0], cover=media[-1], layers=slices), wave)
    losses = solution.absorber_forms[1:].diagonal(0, 1, 2).real
    parts = (shares.imag / (shares.imag.sum(axis=1, keepdims=True) + 1e-300)).T[1:-1] @ losses
    return np.append(abs(amplitudes(solution)), parts)


def test_an_xray_mirror_agrees_with_nevot_croce():
    """The factor exp(-2 ky ky' σ²) is right to first order in the contrast times (k0 σ)², which is 0.008 here."""
    mirror = hg.Grating(period=100, substrate=hg.Medium(1 - 1.5e-5 + 4e-7j))
    for grazing in (0.1, 0.3, 0.5, 1.0):
        wave, sine = hg.Wave(0.154, 90 - grazing), np.sin(np.radians(grazing))
        factor = np.exp(-2 * (2 * np.pi / 0.154 * 0.4) ** 2 * sine * np.sqrt(sine**2 + mirror.substrate.eps - 1))
        sharp, soft = (hg.solve(replace(mirror, interface_width=w), wave).reflected.jones[0, 0, 0] for w in (0, 0.4))
        assert abs(soft) == pytest.approx(abs(sharp * factor), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_flat_layers_of_any_contrast_agree_with_thin_slices(seed):
    random = np.random.default_rng(seed)
    width = float(random.uniform(1, 2))
    layers = [blurred(METAL, 12, width), blurred(TITANIA, 3, width), blurred(hg.Medium(2 + 0.3j), 20, seed % 2)]
    grating = hg.Grating(period=100, substrate=GLASS, layers=layers, interface_width=width)
    wave = hg.Wave(500, random.uniform(10, 70), random.uniform(0, 15))
    solution = hg.solve(grating, wave, tolerance=1e-9)
    found = np.append(abs(amplitudes(solution)), solution.absorber_forms[1:].diagonal(0, 1, 2).real)
    assert solution.converged
    assert solution.imbalance < 1e-10
    assert found == pytest.approx((4 * sliced(grating, wave, 1 / 32) - sliced(grating, wave, 1 / 16)) / 3, abs=1e-6)


@pytest.mark.parametrize("side", ["cover", "substrate"])
def test_a_vanishing_width_gives_the_sharp_amplitudes(side):
    def solved(width):
        layers = [hg.Repeat(3, [blurred(TITANIA, 60, width), blurred(GLASS, 90, 2 * width)])]
        grating = hg.Grating(period=100, substrate=hg.Medium(3), layers=layers, interface_width=3 * width)
        return amplitudes(hg.solve(grating, hg.Wave(600, 20, side=side)))

    assert solved(1e-8) == pytest.approx(solved(0), abs=1e-9)
    assert solved(1e-40) == pytest.approx(solved(0), abs=1e-11)


def test_light_from_below_meets_the_same_widths():
    cell = [blurred(TITANIA, 30, 2), blurred(GLASS, 40, 3)]
    grating = hg.Grating(period=100, substrate=hg.Medium(3), layers=[hg.Repeat(3, cell)], interface_width=1)
    assert widths(grating) == [1, 2, 3, 2, 3, 2, 3]
    assert widths(grating, hg.Wave(600, 0, side="substrate")) == [3, 2, 3, 2, 3, 2, 1]
    down, up = (hg.solve(grating, hg.Wave(600, 0, side=side)).transmitted for side in ("cover", "substrate"))
    assert down.efficiency("TE") == pytest.approx(up.efficiency("TE"), abs=1e-11)

    coated = replace(grating, layers=[hg.Repeat(3, [replace(layer, growth="normal") for layer in cell])])
    assert widths(coated, hg.Wave(600, 0, side="substrate")) == [3, 2, 3, 2, 3, 2, 1]
    stack = pose(coated, LIGHT).stack
    assert film_count(mirrored(stack, hg.VACUUM).items) == 6


def test_an_idle_boundary_leaves_the_width_of_the_real_one():
    high = hg.Medium(4)
    layers = [blurred(GLASS, 10, 2), blurred(high, 10, 3), blurred(high, 10, 4), blurred(hg.VACUUM, 10, 5)]
    assert widths(hg.Grating(period=100, substrate=GLASS, layers=layers, interface_width=1)) == [2, 4]


def test_a_thickness_of_zero_is_the_limit_of_thin_layers():
    def solved(thickness):
        grating = hg.Grating(period=100, substrate=GLASS, layers=[blurred(hg.Medium(3), thickness, 20)])
        return amplitudes(hg.solve(grating, LIGHT))

    assert solved(0) == pytest.approx(solved(1e-7), abs=1e-8)


def test_widths_pass_through_etches_and_rough_samples():
    layers = [blurred(TITANIA, 30, 2), blurred(METAL, 20, 2), hg.Etch(20, keep=hg.Line(40))]
    etched = hg.Grating(period=100, substrate=GLASS, layers=layers, interface_width=1)
    assert widths(etched) == [1, 2, 2]
    with pytest.raises(hg.InputError, match=r"layers\.1\.interface_width: is 0 nm, but must equal the 2 nm"):
        widths(replace(etched, layers=[layers[0], hg.Layer(METAL, 20), layers[2]]))
    roughness = hg.Roughness(rms=0.5, correlation_length=10)
    rough = [blurred(TITANIA, 30, 2, roughness=roughness), hg.Layer(METAL, 20)]
    assert widths(replace(etched, layers=rough)) == [1, 2, 0]


def test_both_faces_of_a_plate_keep_their_widths():
    face = hg.Grating(period=100, substrate=GLASS, interface_width=40)
    front, back = (hg.solve(replace(face, interface_width=w), LIGHT).reflected.efficiency("TE")[0] for w in (40, 25))
    layers = [blurred(GLASS, 1e6, 40, incoherent=True)]
    plate = hg.solve(hg.Grating(period=100, substrate=hg.VACUUM, layers=layers, interface_width=25), LIGHT)
    assert plate.transmitted.efficiency("TE") == pytest.approx((1 - front) * (1 - back) / (1 - front * back), abs=1e-10)


def test_a_blurred_layer_may_lie_on_a_conductor():
    solution = hg.solve(hg.Grating(period=100, substrate=hg.PEC, layers=[blurred(TITANIA, 10, 5)]), LIGHT)
    assert solution.converged
    assert solution.imbalance < 1e-11
    assert solution.absorptions("TM")["substrate"] == 0


@pytest.mark.parametrize("method", ["panel", "chandezon", "modal", "mim"])
def test_methods_for_sharp_boundaries_refuse_a_blur(method):
    grating = hg.Grating(period=500, substrate=GLASS, profile=hg.Lamellar(50), interface_width=1)
    with pytest.raises(hg.InputError, match="blurred interface"):
        hg.solve(grating, LIGHT, method=method)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"interface_width": -1}, "interface_width: must be at least 0"),
        ({"interface_width": float("nan")}, "interface_width: must be a finite"),
        ({"substrate": hg.PEC}, "perfect conductor"),
        ({"layers": [blurred(hg.PEC, 10, 1)]}, "perfect conductor"),
        ({"substrate": hg.Medium(-10)}, "passes through zero"),
        ({"interface_width": 1e12}, "too many wavelengths"),
        ({"layers": [hg.Repeat(20_000, [hg.Layer(METAL, 1), hg.Layer(GLASS, 1)])]}, "the limit is 20,000"),
    ],
)
def test_bad_widths_are_refused(given, reason):
    with pytest.raises(hg.InputError, match=reason):
        hg.solve(hg.Grating(**{"period": 100, "substrate": GLASS, "interface_width": 1} | given), LIGHT)


def test_a_roughness_with_only_an_rms_points_to_the_width():
    with pytest.raises(hg.InputError, match="interface_width"):
        hg.Roughness(rms=0.3)


@pytest.mark.parametrize(("profile", "width"), [(hg.Sine(300), 0.2), (hg.Sine(150), 1.0)])
def test_a_blur_far_thinner_than_the_groove_agrees_with_graded_coats(profile, width):
    grating = hg.Grating(period=600, profile=profile, substrate=hg.Medium(5.8), interface_width=width)
    depths, wave = (np.arange(32) - 15.5) * 9 / 32, hg.Wave(633, 10)
    coats = [hg.Layer(hg.Medium(1 + 4.8 * ndtr(-depth)), 9 * width / 32) for depth in depths]
    graded = hg.solve(replace(grating, interface_width=0, layers=coats), wave, method="chandezon", tolerance=1e-6)
    found = hg.solve(grating, wave, method="volume")
    assert found.converged
    for ours, theirs in ((found.reflected, graded.reflected), (found.transmitted, graded.transmitted)):
        for state in ("TE", "TM"):
            assert ours.efficiency(state) == pytest.approx(theirs.efficiency(state), abs=found.error)
