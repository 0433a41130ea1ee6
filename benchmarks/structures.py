"""Seeded random gratings from every regime, for the study of the error estimates and for property tests."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

import hpc_grating as hg
from benchmarks.scores import largest
from hpc_grating.model.geometry.profiles import Profile
from hpc_grating.model.materials.media import Filling

Sample = tuple[hg.Grating, hg.Wave]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number that is as likely to fall in any octave."""
    return float(math.exp(rng.uniform(math.log(low), math.log(high))))


def profile(rng: Generator, period: float, depth: float, *, walls: bool = True) -> Profile:
    """Any shape of about this depth. Without `walls`, none is vertical or overhangs."""
    kind = rng.integers(8 if walls else 4)
    if kind == 0:
        return hg.Sine(depth)
    if kind == 1:
        size = depth / 3 / np.arange(1, 1 + rng.integers(2, 6)) ** 1.5
        return hg.Fourier(list(size * rng.normal(size=len(size))), list(size * rng.normal(size=len(size))))
    if kind == 2:
        return hg.Triangle(depth, rng.uniform(0.1, 0.9))
    base = period * rng.uniform(0.3, 0.8)
    if kind == 3:
        return hg.Trapezoid(depth, base * rng.uniform(0.2, 0.8), base)
    if kind == 4:
        return hg.Triangle(depth, float(rng.integers(2)))
    if kind == 5:
        return hg.Lamellar(depth, rng.uniform(0.05, 0.95))
    if kind == 6:
        return hg.Trapezoid(depth, base + min(0.15 * period, depth), base)
    x = np.sort(rng.uniform(0, period, rng.integers(3, 8)))
    return hg.Polygon([(a, b) for a, b in zip(x, rng.uniform(0, depth, len(x)), strict=True)])


def optical_medium(rng: Generator) -> Filling:
    """A dielectric, a semiconductor, a metal, a perfect conductor or a magnetic medium."""
    kind = rng.integers(7)
    if kind < 2:
        return hg.Medium.from_index(rng.uniform(1.2, 3.5))
    if kind == 2:
        return hg.Medium.from_index(complex(rng.uniform(0.6, 5), log_uniform(rng, 1e-3, 1)))
    if kind == 3:
        return hg.Medium.from_index(complex(log_uniform(rng, 0.05, 2), rng.uniform(2.5, 8)))
    if kind == 4:
        k = log_uniform(rng, 10, 3000)
        return hg.Medium.from_index(complex(k * rng.uniform(0.1, 1), k))
    if kind == 5:
        return hg.PEC
    return hg.Medium(complex(rng.uniform(1, 5), rng.uniform(0, 0.5)), complex(rng.uniform(0.5, 3), rng.uniform(0, 0.3)))


def xray_medium(rng: Generator, wavelength: float) -> hg.Medium:
    """A medium whose decrement scales with the wavelength in nm as those of real ones do."""
    delta = min(0.1, log_uniform(rng, 2e-4, 2e-3) * wavelength**2)
    return hg.Medium.from_index(complex(1 - delta, delta * log_uniform(rng, 0.02, 1)))


def _wave(rng: Generator, wavelength: float) -> hg.Wave:
    return hg.Wave(wavelength, rng.uniform(-80, 80), rng.uniform(-70, 70) if rng.random() < 0.35 else 0.0)


def resonance(rng: Generator) -> Sample:
    """A period of about a wavelength."""
    period = 600 * log_uniform(rng, 0.3, 4)
    shape = profile(rng, period, period * log_uniform(rng, 0.03, 1.5))
    cover = hg.Medium.from_index(rng.uniform(1.1, 1.8)) if rng.random() < 0.2 else hg.VACUUM
    return hg.Grating(period=period, profile=shape, substrate=optical_medium(rng), cover=cover), _wave(rng, 600)


def subwavelength(rng: Generator) -> Sample:
    """A period far below the wavelength, as in microwaves."""
    period = log_uniform(rng, 1e2, 1e6)
    shape = profile(rng, period, period * log_uniform(rng, 0.1, 3))
    return hg.Grating(period=period, profile=shape, substrate=optical_medium(rng)), _wave(rng, 1e7)


def anomaly(rng: Generator) -> Sample:
    """An order at or just beside grazing exit."""
    grating, _ = resonance(rng)
    theta, detuning = rng.uniform(-60, 60), rng.choice([0, 1e-12, -1e-9, 1e-6, -1e-3])
    cover = grating.cover.at(600)
    assert isinstance(cover, hg.Medium)
    wavelength = grating.period * cover.index.real * (1 - math.sin(math.radians(theta))) / rng.integers(1, 3)
    return grating, hg.Wave(wavelength * (1 + detuning), theta)


def echelle(rng: Generator) -> Sample:
    """A coarse metal grating near Littrow."""
    blaze = rng.uniform(20, 75)
    shape = hg.Blazed(blaze, rng.uniform(80, 95) - blaze)
    metal = hg.Medium.from_index(complex(rng.uniform(0.2, 1.5), rng.uniform(2.5, 8)))
    grating = hg.Grating(period=500 * rng.uniform(5, 30), profile=shape, substrate=metal)
    return grating, hg.Wave(500, blaze + rng.uniform(-4, 4))


def negative_index(rng: Generator) -> Sample:
    """A smooth boundary of a left-handed medium, with or without loss."""
    loss = rng.choice([0, 0.1])
    medium = hg.Medium(complex(-rng.uniform(1.5, 5), loss), complex(-rng.uniform(1.3, 3), loss))
    period = 600 * log_uniform(rng, 0.5, 2)
    return hg.Grating(period=period, profile=hg.Sine(period * rng.uniform(0.05, 0.4)), substrate=medium), _wave(
        rng, 600
    )


def xray(rng: Generator) -> Sample:
    """A shallow grating at grazing incidence, in the plane or off it."""
    wavelength, period = log_uniform(rng, 0.2, 10), log_uniform(rng, 200, 3000)
    medium = xray_medium(rng, wavelength)
    grazing = math.sqrt(2 * (1 - medium.index.real)) * rng.uniform(0.4, 1.5)
    shape = profile(rng, period, min(period / 8, wavelength / grazing * rng.uniform(0.05, 0.5)))
    grating = hg.Grating(period=period, profile=shape, substrate=medium)
    if rng.random() < 0.3 and period * grazing < 25 * wavelength:
        return grating, hg.Wave(wavelength, rng.uniform(-40, 40), 90 - math.degrees(grazing))
    return grating, hg.Wave(wavelength, (90 - math.degrees(grazing)) * rng.choice([-1, 1]))


def shallow(rng: Generator) -> Sample:
    """A period of hundreds of wavelengths with gentle slopes, far from grazing incidence."""
    period = 100 * log_uniform(rng, 30, 300)
    shape = profile(rng, period, 100 * log_uniform(rng, 0.1, 2), walls=False)
    medium = optical_medium(rng) if rng.random() < 0.6 else xray_medium(rng, 10)
    return hg.Grating(period=period, profile=shape, substrate=medium), hg.Wave(100, rng.uniform(-80, 80))


def _coating(rng: Generator) -> Filling:
    while (medium := optical_medium(rng)) == hg.PEC or abs(medium.eps) > 100:
        pass
    return medium


def coated(rng: Generator) -> Sample:
    """One to three conformal layers, from an atom to a wavelength thick."""
    period = 600 * log_uniform(rng, 0.4, 3)
    shape = profile(rng, period, period * log_uniform(rng, 0.05, 0.6), walls=False)
    layers = [hg.Layer(_coating(rng), log_uniform(rng, 0.1, 600)) for _ in range(rng.integers(1, 4))]
    return hg.Grating(period=period, profile=shape, substrate=optical_medium(rng), layers=layers), _wave(rng, 600)


def buried(rng: Generator) -> Sample:
    """A layer with a profile of its own, from nearly touching to a hundred wavelengths away."""
    period = 600 * log_uniform(rng, 0.4, 3)
    shape = profile(rng, period, period * log_uniform(rng, 0.05, 0.6))
    depth = float(shape.curve(period).outline.imag.max())
    top = hg.Flat() if rng.random() < 0.5 else profile(rng, period, depth / 2)
    layer = hg.Layer(hg.Medium.from_index(rng.uniform(1.2, 2.2)), depth + log_uniform(rng, 1, 60_000), top)
    return hg.Grating(period=period, profile=shape, substrate=optical_medium(rng), layers=[layer]), _wave(rng, 600)


def coated_wall(rng: Generator) -> Sample:
    """A coating that is thinner than the vertical walls are high."""
    period = 600 * log_uniform(rng, 0.4, 2)
    depth = period * log_uniform(rng, 0.1, 0.5)
    shape = hg.Lamellar(depth, rng.uniform(0.3, 0.7)) if rng.random() < 0.7 else hg.Triangle(depth, 1)
    layer = hg.Layer(_coating(rng), depth * rng.uniform(0.05, 1))
    grating = hg.Grating(period=period, profile=shape, substrate=optical_medium(rng), layers=[layer])
    return grating, hg.Wave(600, rng.uniform(-70, 70))


def rods(rng: Generator) -> Sample:
    """One or two rods, free, over a grating, or inside a layer."""
    period, count = 600 * log_uniform(rng, 0.3, 2.5), rng.integers(1, 3)
    bodies = []
    for index in range(count):
        width, height = period / count * rng.uniform(0.1, 0.9), period * log_uniform(rng, 0.005, 0.6)
        triangle = hg.Outline([(-width / 2, -height / 2), (width / 2, -height / 2), (0, height / 2)])
        shape = (hg.Ellipse(width, height), hg.Rectangle(width, height), triangle)[rng.integers(3)]
        bodies.append(hg.Rod(shape, (period * index / count, 0.5 * period), optical_medium(rng)))
    kind = rng.integers(3)
    layers = [hg.Layer(_coating(rng), period)] if kind == 2 else []
    substrate = optical_medium(rng) if kind else hg.VACUUM
    grating = hg.Grating(period=period, profile=hg.Sine(period / 10), substrate=substrate, layers=layers, rods=bodies)
    return grating, _wave(rng, 600)


def xray_coated(rng: Generator) -> Sample:
    """An X-ray grating under a coating, or under a few pairs of layers."""
    grating, wave = xray(rng)
    while not isinstance(grating.profile, hg.Sine | hg.Fourier | hg.Polygon) and rng.random() < 0.5:
        grating, wave = xray(rng)
    if isinstance(grating.profile, hg.Trapezoid) and grating.profile.top > grating.profile.base:
        grating = replace(grating, profile=hg.Lamellar(grating.profile.depth))
    pair = [hg.Layer(xray_medium(rng, wave.wavelength), log_uniform(rng, 2, 30)) for _ in range(2)]
    return replace(grating, layers=pair[:1] if rng.random() < 0.6 else [hg.Repeat(rng.integers(2, 9), pair)]), wave


REGIMES: dict[str, Callable[[Generator], Sample]] = {
    regime.__name__: regime
    for regime in (
        resonance,
        subwavelength,
        anomaly,
        echelle,
        negative_index,
        xray,
        shallow,
        coated,
        buried,
        coated_wall,
        rods,
        xray_coated,
    )
}


def sample(regime: str, seed: int) -> Sample:
    """The same structure for the same regime and seed."""
    return REGIMES[regime](np.random.default_rng([seed, *regime.encode()]))


def powers(solution: hg.Solution) -> np.ndarray:
    """Every efficiency, each part's absorption and their sum, for four polarisations, in one vector."""
    parts = []
    for state in (hg.Polarization(90), hg.Polarization(0), hg.Polarization(45), hg.Polarization(45, 90)):
        parts += [[solution.absorption(state)], list(solution.absorptions(state).values())]
        parts += [solution.reflected.efficiency(state), solution.transmitted.efficiency(state)]
    return np.concatenate(parts)


def difference(first: hg.Solution, second: hg.Solution) -> float:
    """The largest difference of any of their `powers`."""
    return largest([abs(powers(first) - powers(second)).max()])
