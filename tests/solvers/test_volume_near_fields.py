"""Near fields by the volume method, against the panels and against the power that is absorbed."""

import numpy as np
import pytest

import hpc_grating as hg
from hpc_grating.linalg.local import LocalAlgebra
from hpc_grating.model.problem import pose
from hpc_grating.solvers.common.discrete_orders import DOWN, UP
from hpc_grating.solvers.control.driver import refine
from hpc_grating.solvers.flat import FlatFields
from hpc_grating.solvers.grating_field import grating_field
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.volume.levels import VolumeLevels

LOSSY, CLEAR = hg.Medium(0.87 + 0.02j), hg.Medium(1.15)
X, Y = np.linspace(-31, 140, 9), np.linspace(-12.3, 33, 11)
GRATINGS = {
    "sine": hg.Grating(period=100, substrate=LOSSY, profile=hg.Sine(12), layers=[hg.Layer(CLEAR, 6)]),
    "walls": hg.Grating(period=100, substrate=CLEAR, layers=[hg.Layer(LOSSY, 5, hg.Lamellar(12))]),
    "rod": hg.Grating(period=100, substrate=hg.PEC, rods=[hg.Rod(hg.Ellipse(50, 14), (5, 13), LOSSY)]),
}


def field_by(method, grating, wave, x=X, y=Y):
    return grating_field(pose(grating, wave), Options(method=method), x, y)


@pytest.mark.parametrize(
    ("name", "wave"),
    [
        ("sine", hg.Wave(30, 25)),
        ("sine", hg.Wave(30, -25, 20)),
        ("walls", hg.Wave(30, 25, side="substrate")),
        ("rod", hg.Wave(30, 0)),
    ],
)
def test_the_fields_agree_with_the_panels(name, wave):
    ours, theirs = (field_by(method, GRATINGS[name], wave) for method in ("volume", "panel"))
    assert ours.solution.method == "volume"
    np.testing.assert_array_equal(ours.part, theirs.part)
    np.testing.assert_array_equal(ours.eps, theirs.eps)
    electric, magnetic = abs(ours.electric - theirs.electric).max(), abs(ours.magnetic - theirs.magnetic).max()
    assert magnetic < 1e-3
    assert max(electric, magnetic) < ours.error < 0.01


def test_the_density_in_a_blurred_grating_adds_up_to_the_absorption():
    layers = [hg.Layer(LOSSY, 6, interface_width=1.5)]
    grating = hg.Grating(period=100, substrate=CLEAR, profile=hg.Sine(8), layers=layers, interface_width=1)
    field = field_by("volume", grating, hg.Wave(30, 40), np.arange(0, 100, 4), np.arange(-8, 25, 0.5))
    for polarization in ("TE", "TM"):
        absorbed = field.absorbed(polarization).sum() * 4 * 0.5
        assert absorbed == pytest.approx(field.solution.absorption(polarization), abs=1e-5)


@pytest.mark.parametrize("transmitted", ["far", "surface"])
def test_the_volume_method_agrees_with_the_integration_of_flat_blurred_layers(transmitted):
    cell = [hg.Layer(LOSSY, 3, interface_width=0.4), hg.Layer(hg.Medium(0.99 + 0.004j), 4, interface_width=0.9)]
    grating = hg.Grating(period=5, substrate=hg.Medium(0.95 + 0.01j), layers=[hg.Repeat(5, cell)], interface_width=0.5)
    problem, specular = pose(grating, hg.Wave(13.5, 15), transmitted=transmitted), np.zeros(1, int)
    volume = refine(VolumeLevels(problem, Options(tolerance=1e-7, method="volume"), LocalAlgebra())).fields
    flat = FlatFields(problem)
    assert volume.absorption == pytest.approx(flat.absorption, abs=1e-7)
    for direction in (UP, DOWN) if transmitted == "surface" else (UP,):
        assert volume.jones(direction, specular) == pytest.approx(flat.jones(direction, specular), abs=1e-7)


def test_the_fields_command_maps_a_blurred_grating(cli, tmp_path):
    (tmp_path / "job.toml").write_text(
        '[grating]\nperiod = 100\nprofile = { shape = "sine", depth = 8 }\nsubstrate = { n = [0.93, 0.01] }\n'
        "interface_width = 1\n[light]\nwavelength = 30\ntheta = 40\n"
    )
    run = cli("fields", "job.toml", "--nx", "16", "--ny", "100")
    assert run.returncode == 0, run.stderr
    assert "volume integral" in run.stdout
    assert "the integrals differ" not in run.stdout
