"""Power spectra in files, and the command that makes them from traces."""

import numpy as np
import pytest

from hpc_grating import InputError, Roughness
from hpc_grating.formats.spectra import read_spectrum


@pytest.mark.parametrize(
    ("header", "unit", "density"),
    [("f (µm⁻¹) PSD (nm² µm)", None, 1e3), ("", "um", 1e9), ("", ["1/um", "nm^3"], 1), ("# 1/um nm3", None, 1)],
)
def test_units(header, unit, density):
    spectrum = read_spectrum(f"{header}\n2 1\n1 4\n", "psd", unit)
    assert spectrum.frequencies == pytest.approx((1e-3, 2e-3))
    assert spectrum.densities == pytest.approx((4 * density, density))


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("1 1\n2 1", None, "line 1.*unclear"),
        ("1 1\n2 -1", "nm", "line 2.*negative density"),
        ("1 1\n1 2", "nm", "line 2.*repeats"),
        ("f (1/nm) S (nm^4)\n1 1\n2 1", None, "area"),
        ("f (1/nm) S (nm^3)\n1 1\n2 1", "um", "other units"),
    ],
)
def test_refusals(text, unit, message):
    with pytest.raises(InputError, match=message):
        read_spectrum(text, "psd", unit)


@pytest.mark.parametrize("slopes", [False, True])
def test_trace_of_a_sine_on_a_curved_mirror(cli, tmp_path, slopes):
    x, k = np.arange(2000.0), 2 * np.pi / 100
    values = 3 * k * np.cos(k * x) + 2e-3 * x if slopes else 3 * np.sin(k * x) + 1e-3 * x**2
    np.savetxt(tmp_path / "t.dat", np.c_[x, values], header=f"x(mm) y ({'urad' if slopes else 'nm'})")
    lines = cli("trace", "t.dat", "-o", "t.psd").stdout.splitlines()
    assert float(lines[1].split()[1]) == pytest.approx(3 / 2**0.5, rel=0.01)
    assert float(lines[3].split()[2]) == pytest.approx(np.arccos(1 / np.e) / k * 1e6, rel=0.02)
    spectrum = read_spectrum((tmp_path / "t.psd").read_text(), "t.psd")
    assert Roughness(spectrum=spectrum).variance == pytest.approx(4.5, rel=0.01)
    assert spectrum.frequencies[np.argmax(spectrum.densities)] == pytest.approx(1e-8)
    assert cli("trace", "t.dat", "-o", "t.dat").returncode == 2
