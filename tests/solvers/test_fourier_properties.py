"""What holds for any lines that the modal and the volume method solve, each within the estimates that it gives."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hpc_grating as hg
from benchmarks.structures import difference

WAVELENGTH = 633.0
# Reversing a wave, or mirroring it, turns s over and leaves p.
TURNED = np.array([[1, -1], [-1, 1]])

methods = pytest.mark.parametrize("method", ["modal", "volume"])
few = settings(max_examples=12)
thetas = st.integers(-5000, 5000).map(lambda hundredths: hundredths / 100)
waves = st.builds(hg.Wave, st.just(WAVELENGTH), thetas, st.just(0.0) | st.floats(5, 40))


@st.composite
def lines(draw, losses=(0.0, 0.05)):
    """Two unlike lines in each period, so that there is no mirror plane."""
    period, height = draw(st.floats(400, 2500)), draw(st.floats(30, 300))
    medium = hg.Medium.from_index(complex(draw(st.floats(1.02, 1.7)), draw(st.sampled_from(losses))))
    masks = [hg.Line(period * draw(st.floats(0.05, 0.4))), hg.Line(period * 0.1, period * draw(st.floats(0.3, 0.45)))]
    layers = [hg.Layer(medium, height), hg.Etch(height, keep=masks)]
    return hg.Grating(period=period, substrate=hg.Medium(2.1), layers=layers)


def solved(grating, wave, method, tolerance=1e-3):
    solution = hg.solve(grating, wave, method=method, tolerance=tolerance)
    assert solution.converged
    return solution


@methods
@few
@given(lines(losses=(0.0,)), waves)
def test_clear_lines_lose_no_energy(method, grating, wave):
    solution = solved(grating, wave, method)
    for state in ("TE", "TM", hg.Polarization(30, 70)):
        leaving = solution.reflected.efficiency(state).sum() + solution.transmitted.efficiency(state).sum()
        assert abs(leaving - 1) <= solution.error + 1e-12


@methods
@few
@given(lines(), waves, st.integers(0, 20))
def test_reciprocity(method, grating, wave, choice):
    forward = solved(grating, wave, method)
    spacing = WAVELENGTH / grating.period / math.cos(math.radians(wave.phi))
    sines = math.sin(math.radians(wave.theta)) + forward.reflected.orders * spacing
    steep = np.flatnonzero(abs(sines) < 0.95)
    place = steep[choice % len(steep)]
    backward = solved(grating, hg.Wave(WAVELENGTH, -math.degrees(math.asin(sines[place])), -wave.phi), method)
    back = backward.reflected.jones[backward.reflected.index(forward.reflected.orders[place])]
    assert abs(abs(back) ** 2 - abs(forward.reflected.jones[place].T) ** 2).max() <= forward.error + backward.error


@methods
@few
@given(lines(), waves.filter(lambda wave: wave.theta))
def test_mirror_symmetry(method, grating, wave):
    """At normal incidence the mirrored wave would be the wave itself, whose s is not turned over."""
    film, etch = grating.layers
    masks = [replace(line, center=-line.center) for line in etch.keep]
    first = solved(grating, wave, method)
    second = solved(
        replace(grating, layers=[film, replace(etch, keep=masks)]), replace(wave, theta=-wave.theta), method
    )
    for ours, theirs in ((first.reflected, second.reflected), (first.transmitted, second.transmitted)):
        np.testing.assert_allclose(ours.jones, theirs.jones[::-1] * TURNED, atol=first.error + second.error)


@few
@given(lines(), waves)
def test_the_two_methods_agree_within_their_estimates(grating, wave):
    by_modes, by_volume = solved(grating, wave, "modal", 1e-4), solved(grating, wave, "volume")
    assert difference(by_modes, by_volume) <= by_modes.error + by_volume.error
