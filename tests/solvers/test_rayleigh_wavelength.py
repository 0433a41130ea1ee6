"""The panels on free-standing grids whose period is a whole number of wavelengths, so that an order grazes exactly."""

from dataclasses import replace

import numpy as np
import pytest

import hpc_grating as hg
from benchmarks.structures import difference
from hpc_grating.model.problem import pose
from hpc_grating.solvers.near_field import near_field
from hpc_grating.solvers.options import Options

CHROMIUM, GLASS, WAVE = hg.Medium.from_index(3 + 3.3j), hg.Medium(2.25), hg.Wave(500)


def grid(period=1000, wall=90, **more):
    layers = [hg.Layer(CHROMIUM, 100), hg.Etch(100, keep=hg.Line(period / 2), wall=wall)]
    return hg.Grating(period=period, substrate=hg.VACUUM, layers=layers, **more)


@pytest.mark.parametrize("grating", [grid(), grid(1500), grid(rods=[hg.Rod(hg.Rectangle(100, 100), (0, 300), GLASS)])])
def test_the_fields_of_the_panels_are_those_of_the_modes(grating):
    places = np.linspace(-450, 450, 7) + 3, [-300, -40, 130, 400]
    found, exact = (near_field(pose(grating, WAVE), Options(method=method), *places) for method in ("panel", "modal"))
    assert found.solution.converged
    assert difference(found.solution, exact.solution) <= found.solution.error + exact.solution.error
    assert abs(found.electric - exact.electric).max() <= found.error + exact.error < 0.05


def test_the_specular_efficiencies_are_those_of_an_independent_modal_code():
    solution = hg.solve(grid(), WAVE, method="panel")
    found = [solution.transmitted.efficiency(state)[solution.transmitted.index(0)] for state in ("TE", "TM")]
    assert found == pytest.approx([0.21502, 0.2672], abs=1e-4)


def test_it_takes_no_more_unknowns_than_a_wavelength_beside_it():
    on, beside = (hg.solve(grid(wall=86), wave, method="panel") for wave in (WAVE, replace(WAVE, wavelength=500.0001)))
    assert on.converged
    assert on.unknowns <= 1.1 * beside.unknowns
    assert difference(on, hg.solve(grid(wall=86), WAVE, method="panel", tolerance=1e-7)) <= on.error
