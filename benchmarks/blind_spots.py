"""Seeded random gratings on which two small truncations agree, since both lack the same light."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import optimize

import hpc_grating as hg
from benchmarks.applications import EV_NM, cell_light, etched_cell
from benchmarks.structures import Sample, log_uniform

index = hg.Medium.from_index
WAVELENGTH = 633.0


def _buried_lines(low: float, high: float, height: float, line: object, wall: float = 90) -> list[object]:
    """The steps that make lines of the index `high`, with `low` between them."""
    etch = hg.Etch(height, keep=line, wall=wall, at="middle")
    return [hg.Layer(index(high), height), etch, hg.Layer(index(low), height, hg.Flat())]


def bragg_order(rng: Generator) -> Sample:
    """A thick, faint grating within the width of a high order's Bragg peak, where kx0 = m λ / (2 period)."""
    mean, period, height = rng.uniform(1.45, 1.8), log_uniform(rng, 3000, 20_000), log_uniform(rng, 5e4, 2e6)
    order = int(rng.integers(6, min(60, 1.7 * mean * period / WAVELENGTH)))
    step = log_uniform(rng, 0.3, 5) * WAVELENGTH / height
    kx = order * WAVELENGTH / (2 * period) + rng.uniform(-0.3, 0.3) * period / (order * height)
    layers = _buried_lines(mean - step / 2, mean + step / 2, height, hg.Line(period * rng.uniform(0.2, 0.8)))
    grating = hg.Grating(period=period, cover=index(mean), substrate=index(mean), layers=layers)
    return grating, hg.Wave(WAVELENGTH, math.degrees(math.asin(kx / mean)))


def mode_index(cladding: float, layers: Sequence[tuple[float, float]], tm: bool) -> float:
    """The index of the first guided mode of flat `layers`, each an ε and a thickness in nm, in a cladding of that ε."""

    def mismatch(effective: float) -> float:
        """The field that decays downward, carried to the top, against the one that decays upward."""
        decay = math.sqrt(effective**2 - cladding) / (cladding if tm else 1)
        field, slope = 1 + 0j, decay + 0j
        for eps, thickness in layers:
            ky = np.sqrt(eps - effective**2 + 0j)
            admittance, phase = ky / (eps if tm else 1), 2 * math.pi * ky * thickness / WAVELENGTH
            field, slope = (
                field * np.cos(phase) + slope * np.sin(phase) / admittance,
                slope * np.cos(phase) - field * admittance * np.sin(phase),
            )
        return float((slope + decay * field).real)

    trials = np.linspace(math.sqrt(max(eps for eps, _ in layers)), math.sqrt(cladding), 200)[1:-1]
    first = np.flatnonzero(np.diff(np.sign([mismatch(trial) for trial in trials])))[0]
    return float(optimize.brentq(mismatch, trials[first], trials[first + 1], xtol=1e-14))


def guided_order(rng: Generator) -> Sample:
    """Shallow lines over a waveguide, of which a high order runs along its TE or TM mode.

    The mode is that of the lines' mean ε, so the light lies on the resonance or just beside it.
    """
    cladding, core, thickness = 1.45, rng.uniform(1.8, 2.2), rng.uniform(120, 220)
    gap = rng.uniform(0, 100)
    height = rng.uniform(10, 60)
    line = 1.45 + log_uniform(rng, 0.03, 0.5)
    duty = rng.uniform(0.3, 0.7)
    period, mean = log_uniform(rng, 4000, 20_000), duty * line**2 + (1 - duty) * cladding**2
    mode = mode_index(cladding**2, [(core**2, thickness), (cladding**2, gap), (mean, height)], rng.random() < 0.4)
    kx = mode - round((mode - rng.uniform(0, 0.6)) * period / WAVELENGTH) * WAVELENGTH / period
    layers = [
        hg.Layer(index(complex(core, log_uniform(rng, 1e-6, 1e-4))), thickness),
        hg.Layer(index(cladding), gap),
        hg.Layer(index(line), height),
        hg.Etch(
            height, keep=hg.Line(duty * period), wall=90 if rng.random() < 0.7 else rng.uniform(30, 80), at="middle"
        ),
    ]
    grating = hg.Grating(period=period, cover=index(cladding), substrate=index(cladding), layers=layers)
    return grating, hg.Wave(WAVELENGTH, math.degrees(math.asin(kx / cladding)))


def narrow_feature(rng: Generator) -> Sample:
    """A line or a trench that takes from a thirtieth to a thousandth of a long period."""
    period = log_uniform(rng, 1e4, 1.2e5)
    width, height = max(100.0, period / log_uniform(rng, 30, 1000)), log_uniform(rng, 100, 1500)
    cover = float(rng.choice([1.0, 1.5]))
    wall = 90 if rng.random() < 0.7 else 90 - math.degrees(math.atan(width / height)) * rng.uniform(0.1, 0.6)
    mask = {str(rng.choice(["keep", "open"])): hg.Line(width)}
    layers = [
        hg.Layer(index(cover + log_uniform(rng, 0.02, 0.5)), height),
        hg.Etch(height, **mask, wall=wall, at="middle"),
    ]
    grating = hg.Grating(period=period, cover=index(cover), substrate=index(1.5), layers=layers)
    return grating, hg.Wave(WAVELENGTH, rng.uniform(0, 50) * (rng.random() < 0.6))


def grazing_trapezoid(rng: Generator) -> Sample:
    """A bare laminar grating for soft X-rays, whose sloped wall is a mirror for a far order."""
    energy, element = log_uniform(rng, 100, 1500), str(rng.choice(["Au", "Pt", "Ni", "Rh"]))
    profile = hg.Trapezoid(rng.uniform(5, 30), duty=rng.uniform(0.3, 0.6), wall=log_uniform(rng, 8, 80))
    grating = hg.Grating(period=1e6 / log_uniform(rng, 150, 1200), profile=profile, substrate=hg.Henke(element))
    return grating, hg.Wave(EV_NM / energy, 90 - rng.uniform(1, 5))


def crossed_bragg_order(rng: Generator) -> Sample:
    """The lines of `bragg_order` with a second period, in which they are cut half of the time."""
    lines, wave = bragg_order(rng)
    second_period, (core, etch, fill) = rng.uniform(200, 400), lines.layers
    if rng.random() < 0.5:
        etch = replace(etch, keep=hg.MaskRectangle(lines.period * rng.uniform(0.2, 0.8), 0.7 * second_period))
    return replace(lines, second_period=second_period, layers=[core, etch, fill]), wave


def crossed_guided_order(rng: Generator) -> Sample:
    """The lines of `guided_order` with a second period."""
    lines, wave = guided_order(rng)
    return replace(lines, second_period=rng.uniform(200, 400)), wave


def narrow_post(rng: Generator) -> Sample:
    """A faint post that takes from a tenth to a thirtieth of each side of its cell."""
    pitch = log_uniform(rng, 3000, 6000)
    post = hg.MaskRectangle(*(pitch / rng.uniform(10, 30, 2)))
    grating = etched_cell(
        pitch, index(rng.uniform(1.52, 1.65)), rng.uniform(500, 2000), substrate=index(1.5), keep=post
    )
    return replace(grating, cover=index(1.5)), cell_light(rng, WAVELENGTH)


def steep_post(rng: Generator) -> Sample:
    """A low post of a high index, whose walls are within a degree or two of upright."""
    wavelength = rng.uniform(900, 1600)
    pitch = wavelength * rng.uniform(0.3, 0.5)
    post, medium = hg.MaskRectangle(*(pitch * rng.uniform(0.3, 0.6, 2))), index(rng.uniform(2, 3.5))
    wall = 90 - log_uniform(rng, 0.05, 2)
    return etched_cell(pitch, medium, pitch * rng.uniform(0.15, 0.4), keep=post, wall=wall), cell_light(rng, wavelength)


KINDS = {kind.__name__: kind for kind in (bragg_order, guided_order, narrow_feature, grazing_trapezoid)}
CROSSED_KINDS = {kind.__name__: kind for kind in (crossed_bragg_order, crossed_guided_order, narrow_post, steep_post)}
