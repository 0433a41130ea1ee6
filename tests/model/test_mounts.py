"""Every mount, held to the grating equation and to its own rule."""

import numpy as np
import pytest
from pytest import approx

import hpc_grating as hg

GRATING = hg.Grating(period=1000, substrate=hg.Medium.from_index(1.5), cover=hg.Medium.from_index(1.33))


def sin(angle):
    return np.sin(np.radians(angle))


def cos(angle):
    return np.cos(np.radians(angle))


@pytest.mark.parametrize(
    ("mount", "wavelength", "rule", "expected"),
    [
        (hg.FixedAngle(20, 30, -1), 600, lambda t, b, p: (t, p), (20, 30)),
        (hg.Littrow(-2), 600, lambda t, b, p: (t + b, p), (0, 0)),
        (hg.Littrow(1, phi=40), 600, lambda t, b, p: (t + b, p), (0, 40)),
        (hg.IncludedAngle(174), 2, lambda t, b, p: t + b, 174),
        (hg.IncludedAngle(-30, 1), 600, lambda t, b, p: t + b, -30),
        (hg.Deviation(8, 1), 2, lambda t, b, p: 180 - t - b, 8),
        (hg.FixedFocus(2.25), 0.1, lambda t, b, p: (cos(b) / cos(t), t > 0), (2.25, True)),
        (hg.FixedFocus(0.4, 2), 2, lambda t, b, p: (cos(b) / cos(t), t > 0), (0.4, True)),
        (hg.FixedFocus(1), 600, lambda t, b, p: t + b, 0),
        (hg.OnBlaze(0.7), 2, lambda t, b, p: (t - b, t > 45), (1.4, True)),
        (hg.OnBlaze(-20, 1, phi=25), 600, lambda t, b, p: (t - b, p), (-40, 25)),
        (hg.OffPlane(1.5, 0.8, -1), 2, lambda t, b, p: (cos(t) * cos(p), sin(p)), (sin(1.5), cos(1.5) * cos(0.8))),
        (hg.OffPlane(10, -3), 2, lambda t, b, p: sin(t) * cos(p), cos(10) * sin(-3)),
    ],
)
def test_a_mount_meets_the_grating_equation_and_its_rule(mount, wavelength, rule, expected):
    wave = mount.wave(GRATING, wavelength)
    (beta,), phi = hg.directions(GRATING, wave, [mount.order])
    assert phi == approx(wave.phi)
    assert 1.33 * cos(phi) * (sin(beta) - sin(wave.theta)) == approx(mount.order * wavelength / 1000)
    assert rule(wave.theta, beta, phi) == approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("mount", "wavelength"),
    [
        (hg.FixedAngle(20, order=1), 1000),
        (hg.Littrow(), 2661),
        (hg.Littrow(phi=60), 1331),
        (hg.IncludedAngle(174), 8),
        (hg.Deviation(6, 1), 8),
        (hg.FixedFocus(2), 2661),
        (hg.OnBlaze(1), 47),
        (hg.OnBlaze(1), 0.5),
        (hg.OffPlane(1, order=1), 24),
    ],
)
def test_a_wavelength_out_of_reach_is_refused(mount, wavelength):
    with pytest.raises(hg.InputError, match="cannot reach"):
        mount.wave(GRATING, wavelength)


@pytest.mark.parametrize(("substrate", "index"), [(hg.Medium(2.25), 1.5), (hg.Medium(-2.25, -1), -1.5)])
def test_transmitted_orders_obey_snell(substrate, index):
    grating = hg.Grating(period=1000, substrate=substrate)
    theta, phi = hg.directions(grating, hg.Wave(600, 30, 20), [0, 1, 2], "transmitted")
    assert index * sin(phi) == approx(sin(20))
    assert index * sin(theta[:2]) * cos(phi) == approx(sin(30) * cos(20) + np.array([0, 0.6]))
    assert np.isnan(theta[2])
