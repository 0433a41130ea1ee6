"""Seeded random gratings of the kinds that users make: seven with one period, and seven with two."""

import math

import numpy as np
from numpy.random import Generator

import hpc_grating as hg
from benchmarks.structures import Sample, log_uniform
from hpc_grating.model.geometry.profiles import Profile

index = hg.Medium.from_index
GLASS = index(1.45)
MAGNESIUM_FLUORIDE = index(1.38)
# The product of a photon's energy in eV and its wavelength in nm.
EV_NM = 1239.84


def _monochromator_light(rng: Generator) -> tuple[float, float]:
    """The period for 300 to 2400 lines/mm, and the wavelength for 50 to 1500 eV."""
    return 1e6 / log_uniform(rng, 300, 2400), EV_NM / log_uniform(rng, 50, 1500)


def _in_a_monochromator(rng: Generator, period: float, wavelength: float, profile: Profile) -> Sample:
    """The profile in silicon under a metal, half of the time with a film of carbon, at a fixed focus."""
    coats = [hg.Layer(hg.Henke(str(rng.choice(["Au", "Pt", "Ni", "Rh"]))), rng.uniform(20, 40))]
    if rng.random() < 0.5:
        coats.append(hg.Layer(hg.Henke("C"), rng.uniform(0.5, 2)))
    grating = hg.Grating(period=period, profile=profile, substrate=hg.Henke("Si"), layers=coats)
    return grating, hg.FixedFocus(cff=rng.uniform(1.6, 3)).wave(grating, wavelength)


def blazed(rng: Generator) -> Sample:
    """A monochromator's blazed grating, with about the blaze angle that suits its light."""
    period, wavelength = _monochromator_light(rng)
    blaze = float(np.clip(25 * math.sqrt(wavelength / period) * rng.uniform(0.7, 1.4), 0.4, 4))
    return _in_a_monochromator(rng, period, wavelength, hg.Blazed(blaze, rng.uniform(5, 15)))


def laminar(rng: Generator) -> Sample:
    """A monochromator's laminar grating, with about the depth that suits its light."""
    period, wavelength = _monochromator_light(rng)
    depth = float(np.clip(0.15 * math.sqrt(wavelength * period) * rng.uniform(0.7, 1.4), 4, 30))
    wall = 90 if rng.random() < 0.4 else rng.uniform(20, 85)
    return _in_a_monochromator(rng, period, wavelength, hg.Trapezoid(depth, duty=rng.uniform(0.3, 0.45), wall=wall))


def multilayer(rng: Generator) -> Sample:
    """A blazed Cr/C grating for tender X-rays, near the Bragg angle of its first order."""
    spacing, wavelength, period = rng.uniform(4, 7), EV_NM / log_uniform(rng, 1500, 5000), 1e6 / rng.uniform(1200, 2400)
    pair = [hg.Layer(hg.Henke("Cr"), 0.4 * spacing), hg.Layer(hg.Henke("C"), 0.6 * spacing)]
    blaze, bragg = math.degrees(spacing / period), math.degrees(1.05 * wavelength / (2 * spacing))
    grating = hg.Grating(
        period=period,
        profile=hg.Blazed(1.1 * blaze, rng.uniform(4, 12)),
        substrate=hg.Henke("Si"),
        layers=[hg.Repeat(int(rng.integers(20, 60)), pair)],
    )
    return grating, hg.Wave(wavelength, 90 - max(bragg - blaze, 0.3))


def etched(rng: Generator) -> Sample:
    """A dielectric ridge with upright, tapered or slanted walls, at times under an even coat."""
    wavelength = rng.uniform(450, 1550)
    period = wavelength * rng.uniform(0.55, 1.6)
    depth, upright = period * rng.uniform(0.3, 1.2), rng.random() < 0.3
    wall = 90 if upright else rng.uniform(84, 90)
    slant = 0 if upright or rng.random() < 0.5 else rng.uniform(10, 40)
    steps = [
        hg.Layer(index(rng.uniform(1.45, 3.5)), depth),
        hg.Etch(depth, keep=hg.Line(period * rng.uniform(0.35, 0.65)), wall=wall, slant=slant, at="middle"),
    ]
    if rng.random() < 0.3:
        steps.append(hg.Layer(index(1.65), rng.uniform(3, 20), growth="normal"))
    wave = hg.Wave(wavelength, rng.uniform(0, 50), float(rng.choice([0, 25])))
    return hg.Grating(period=period, substrate=GLASS, layers=steps), wave


def metal(rng: Generator) -> Sample:
    """A spectrometer's aluminium grating, bare or protected."""
    wavelength = rng.uniform(300, 1100)
    period, depth = wavelength * log_uniform(rng, 0.6, 8), wavelength * rng.uniform(0.15, 0.45)
    shapes = (
        hg.Sine(depth),
        hg.Triangle(depth, rng.uniform(0.7, 0.95)),
        hg.Trapezoid(depth, duty=0.5, wall=80, at="middle"),
    )
    coats = [hg.Layer(MAGNESIUM_FLUORIDE, rng.uniform(3, 40))] if rng.random() < 0.5 else []
    grating = hg.Grating(period=period, profile=shapes[rng.integers(3)], substrate=hg.material("Al"), layers=coats)
    return grating, hg.Wave(wavelength, rng.uniform(0, 60))


def transmission(rng: Generator) -> Sample:
    """Free bars for X-rays: deep ones of silicon, or shallower ones of gold."""
    if rng.random() < 0.5:
        element, period, depth = "Si", 200.0, rng.uniform(2000, 5000)
    else:
        element, period, depth = "Au", rng.uniform(200, 1000), rng.uniform(200, 600)
    steps = [hg.Layer(hg.Henke(element), depth), hg.Etch(depth, keep=hg.Line(period * rng.uniform(0.25, 0.55)))]
    wave = hg.Wave(log_uniform(rng, 0.15, 3), rng.uniform(0, 1.5))
    return hg.Grating(period=period, substrate=hg.VACUUM, layers=steps), wave


def ruled_echelle(rng: Generator) -> Sample:
    """An aluminium echelle of 79 to 316 lines/mm near Littrow, bare or protected."""
    blaze, period = rng.uniform(55, 76), 1e6 / log_uniform(rng, 79, 316)
    coats = [hg.Layer(MAGNESIUM_FLUORIDE, rng.uniform(10, 30))] if rng.random() < 0.3 else []
    grating = hg.Grating(period=period, profile=hg.Blazed(blaze, 90 - blaze), substrate=hg.material("Al"), layers=coats)
    return grating, hg.Wave(rng.uniform(400, 900), blaze + rng.uniform(-3, 3))


def cell_light(rng: Generator, wavelength: float, steepest: float = 30) -> hg.Wave:
    """Normal incidence half of the time, and otherwise a tilt in a mirror plane or off it."""
    if rng.random() < 0.5:
        return hg.Wave(wavelength, polar=0, azimuth=0)
    return hg.Wave(wavelength, polar=rng.uniform(0, steepest), azimuth=rng.uniform(0, 90) * (rng.random() < 0.5))


def etched_cell(
    period: float, material: object, depth: float, *, columns: int = 1, substrate: object = GLASS, **etch: object
) -> hg.Grating:
    """One layer that is etched through, in a row of so many square cells."""
    layers = [hg.Layer(material, depth), hg.Etch(depth, at="middle", **etch)]
    return hg.Grating(period=columns * period, second_period=period, substrate=substrate, layers=layers)


def _meta_atom(rng: Generator) -> tuple[float, float, hg.Medium, float]:
    """The wavelength, the pitch, the medium and the height of a metasurface whose pillars span about 2π of phase."""
    wavelength, n = rng.uniform(500, 1550), float(rng.choice([2.0, 2.4, 3.5]))
    return wavelength, wavelength * rng.uniform(0.35, 0.6), index(n), wavelength / (n - 1) * rng.uniform(0.6, 1.2)


def pillar(rng: Generator) -> Sample:
    """A tapered elliptical pillar."""
    wavelength, pitch, medium, height = _meta_atom(rng)
    ellipse = hg.MaskEllipse(*(pitch * rng.uniform(0.35, 0.65, 2)))
    return etched_cell(pitch, medium, height, keep=ellipse, wall=rng.uniform(85, 90)), cell_light(rng, wavelength)


def fin(rng: Generator) -> Sample:
    """An upright rectangle that is turned against the lattice."""
    wavelength, pitch, medium, height = _meta_atom(rng)
    sides = pitch * rng.uniform(0.5, 0.75), pitch * rng.uniform(0.2, 0.35)
    rectangle = hg.MaskRectangle(*sides, rotation=rng.uniform(5, 85))
    return etched_cell(pitch, medium, height, keep=rectangle), cell_light(rng, wavelength)


def supercell(rng: Generator) -> Sample:
    """A deflector: two to four upright pillars of rising diameter."""
    wavelength, pitch, medium, height = _meta_atom(rng)
    diameters = pitch * np.sort(rng.uniform(0.25, 0.6, rng.integers(2, 5)))
    discs = [hg.MaskCircle(diameter, center=(pitch * place, 0)) for place, diameter in enumerate(diameters)]
    return etched_cell(pitch, medium, height, columns=len(discs), keep=discs), cell_light(rng, wavelength)


def slanted(rng: Generator) -> Sample:
    """A waveguide coupler's leaning pillar."""
    pitch, height = rng.uniform(320, 450), rng.uniform(80, 250)
    disc = hg.MaskCircle(pitch * rng.uniform(0.4, 0.6))
    grating = etched_cell(pitch, index(2.4), height, substrate=index(1.9), keep=disc, slant=rng.uniform(10, 40))
    return grating, cell_light(rng, rng.uniform(460, 630))


def particle(rng: Generator) -> Sample:
    """A disc or a brick of gold or silver, with upright or sloped walls."""
    pitch, (width, length) = rng.uniform(350, 600), rng.uniform(90, 220, 2)
    shape = hg.MaskCircle(width) if rng.random() < 0.5 else hg.MaskRectangle(width, length)
    noble, wall = hg.material(str(rng.choice(["Au", "Ag"]))), 90 if rng.random() < 0.5 else rng.uniform(70, 88)
    return etched_cell(pitch, noble, rng.uniform(30, 60), keep=shape, wall=wall), cell_light(
        rng, rng.uniform(680, 1100)
    )


def holes(rng: Generator) -> Sample:
    """Tapered holes in a film of gold or aluminium."""
    pitch, film = rng.uniform(350, 650), hg.material(str(rng.choice(["Au", "Al"])))
    hole = hg.MaskCircle(pitch * rng.uniform(0.35, 0.6))
    grating = etched_cell(pitch, film, rng.uniform(60, 180), open=hole, wall=rng.uniform(75, 90))
    return grating, cell_light(rng, rng.uniform(650, 1000))


def contact(rng: Generator) -> Sample:
    """Deep, tapered holes in an oxide on silicon, as a scatterometer sees them."""
    pitch = rng.uniform(100, 300)
    hole, depth = hg.MaskCircle(pitch * rng.uniform(0.4, 0.6)), pitch * rng.uniform(0.8, 2)
    grating = etched_cell(pitch, index(1.47), depth, substrate=hg.material("Si"), open=hole, wall=rng.uniform(86, 89.5))
    return grating, cell_light(rng, log_uniform(rng, 250, 800), steepest=70)


KINDS = {kind.__name__: kind for kind in (blazed, laminar, multilayer, etched, metal, transmission, ruled_echelle)}
CROSSED_KINDS = {kind.__name__: kind for kind in (pillar, fin, supercell, slanted, particle, holes, contact)}
