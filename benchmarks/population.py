"""Seeded random problems of every kind, for the studies of the estimates and of the costs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.random import Generator

import hpc_grating as hg
from benchmarks import applications, bars, blind_spots, cells, structures
from benchmarks.processes_made import random_process
from benchmarks.structures import Sample, log_uniform, xray_medium
from hpc_grating.model.problem import Problem, pose
from hpc_grating.solvers import able_methods
from hpc_grating.solvers.modal.crossed.refinement import structure_of

index = hg.Medium.from_index


def process(rng: Generator) -> Sample:
    """Layers, etches, even coats and fills, which meet in junctions."""
    seed, steps = int(rng.integers(2**31)), int(rng.integers(2, 5))
    grating = random_process(seed, steps=steps, curved=rng.random() < 0.25, lossy=rng.random() < 0.5)
    return grating, hg.Wave(rng.uniform(450, 1200), rng.uniform(-60, 60), rng.uniform(-40, 40) * (rng.random() < 0.3))


def guided_mode(rng: Generator) -> Sample:
    """A shallow grating on a film, whose first order runs within 0.2% of the film's TE mode: a sharp resonance.

    The thickness t solves ky t = atan(γ_cover / ky) + atan(γ_glass / ky) for the mode's index.
    """
    glass, film, theta = 1.45, rng.uniform(1.8, 2.4), rng.uniform(2, 30)
    mode = glass + (film - glass) * rng.uniform(0.2, 0.8)
    ky = math.sqrt(film**2 - mode**2)
    thickness = 600 / (2 * math.pi * ky) * sum(math.atan(math.sqrt(mode**2 - n**2) / ky) for n in (1, glass))
    period, depth = 600 / (mode + math.sin(math.radians(theta))), thickness * log_uniform(rng, 0.03, 0.3)
    layer = hg.Layer(index(film), thickness - depth / 2, hg.Lamellar(depth) if rng.random() < 0.5 else hg.Sine(depth))
    grating = hg.Grating(period=period, substrate=index(glass), layers=[layer])
    return grating, hg.Wave(600 * (1 + rng.uniform(-2e-3, 2e-3)), theta)


def tensor(rng: Generator) -> Sample:
    """Ridges of a uniaxial crystal with any axis, or a slanted hologram."""
    period, ordinary, height = 600 * log_uniform(rng, 0.5, 2), rng.uniform(1.4, 2.2), 600 * log_uniform(rng, 0.2, 1.5)
    wave = hg.Wave(600, rng.uniform(-60, 60), rng.uniform(-40, 40) * (rng.random() < 0.5))
    if rng.random() < 0.3:
        fringes = hg.Modulation(n=log_uniform(rng, 0.005, 0.1), slant=rng.uniform(-30, 30))
        layers = [hg.Layer(index(ordinary), 10 * height, modulation=fringes)]
        return hg.Grating(period=period, substrate=index(1.5), layers=layers), wave
    crystal = hg.Uniaxial(index(ordinary), index(ordinary + rng.uniform(-0.2, 0.3)), tuple(rng.normal(size=3)))
    steps = [hg.Layer(crystal, height), hg.Etch(height, keep=hg.Line(period * rng.uniform(0.2, 0.8)))]
    return hg.Grating(period=period, substrate=index(1.5), layers=steps), wave


def rough_xray(rng: Generator) -> Sample:
    """A rough mirror at grazing incidence, bare or under a coat with a roughness of its own."""
    wavelength, length = log_uniform(rng, 0.15, 5), log_uniform(rng, 10, 200)
    medium = xray_medium(rng, wavelength)
    grazing = math.sqrt(2 * (1 - medium.index.real)) * rng.uniform(0.5, 2)
    roughness = hg.Roughness(
        rms=min(length / 15, wavelength / grazing * rng.uniform(0.01, 0.08)), correlation_length=length
    )
    coat = hg.Layer(xray_medium(rng, wavelength), roughness.rms * rng.uniform(6, 20), roughness=roughness)
    layers = [coat] if rng.random() < 0.4 else []
    grating = hg.Grating(period=length * rng.uniform(8, 25), substrate=medium, roughness=roughness, layers=layers)
    return grating, hg.Wave(wavelength, 90 - math.degrees(grazing))


def rough_optical(rng: Generator) -> Sample:
    """A rough surface of any medium in the visible."""
    length = 600 * log_uniform(rng, 0.3, 1.5)
    roughness = hg.Roughness(rms=length * log_uniform(rng, 0.01, 0.15), correlation_length=length)
    grating = hg.Grating(
        period=length * rng.uniform(6, 12), substrate=structures.optical_medium(rng), roughness=roughness
    )
    return grating, hg.Wave(600, rng.uniform(-60, 60))


def euv(rng: Generator) -> Sample:
    """A multilayer near normal incidence, on a shallow profile or under an absorber with sloped walls."""
    period, pair = (
        log_uniform(rng, 60, 400),
        [hg.Layer(index(0.924 + 0.0064j), 2.8), hg.Layer(index(0.999 + 0.0018j), 4.2)],
    )
    mirror = hg.Grating(period=period, substrate=pair[1].material, layers=[hg.Repeat(int(rng.integers(2, 20)), pair)])
    wave = hg.Wave(rng.uniform(13, 14), rng.uniform(0, 15))
    if rng.random() < 0.5:
        return replace(mirror, profile=structures.profile(rng, period, rng.uniform(2, 10), walls=False)), wave
    height = period * rng.uniform(0.1, 0.4)
    line = hg.Etch(height, keep=hg.Line(period * rng.uniform(0.3, 0.6)), wall=rng.uniform(80, 90))
    return replace(mirror, layers=[*mirror.layers, hg.Layer(index(0.957 + 0.034j), height), line]), wave


def beamline(rng: Generator) -> Sample:
    """A monochromator's laminar grating from 60 to 1500 eV, with upright or sloped walls, bare or under two coats."""
    wavelength, period, depth = log_uniform(rng, 0.8, 20), log_uniform(rng, 800, 3300), rng.uniform(5, 25)
    base, wall = period * rng.uniform(0.3, 0.6), math.radians(rng.choice([90, rng.uniform(60, 88), 20]))
    profile = hg.Trapezoid(depth, base - round(2 * depth / math.tan(wall), 6), base)
    coats = [hg.Layer(xray_medium(rng, wavelength), log_uniform(rng, 2, 35)) for _ in range(rng.integers(3))]
    grating = hg.Grating(period=period, profile=profile, substrate=xray_medium(rng, wavelength), layers=coats)
    return grating, hg.Wave(wavelength, 90 - rng.uniform(0.7, 1.5) * math.sqrt(wavelength))


# The kinds on which the forecasts are fitted and judged.
KINDS: dict[str, Callable[[Generator], Sample]] = {
    **structures.REGIMES,
    **bars.KINDS,
    **{kind.__name__: kind for kind in (process, guided_mode, tensor, rough_xray, rough_optical, euv, beamline)},
}
# The kinds on which the estimates are judged, with one period and with two.
ONE_PERIOD = KINDS | applications.KINDS | blind_spots.KINDS
TWO_PERIODS = applications.CROSSED_KINDS | blind_spots.CROSSED_KINDS | cells.KINDS


def problem_of(kind: str, seed: int) -> Problem:
    """The same problem for the same kind and seed."""
    return pose(*(ONE_PERIOD | TWO_PERIODS)[kind](np.random.default_rng([seed, *kind.encode()])), hg.Realization(seed))


def members(count: int, first_seed: int = 0, among: Iterable[str] = KINDS) -> list[tuple[str, int]]:
    """So many kinds and seeds. The kinds take turns, so that any first part of the list is a fair sample."""
    kinds = list(among)
    return [(kinds[number % len(kinds)], first_seed + number // len(kinds)) for number in range(count)]


def is_within_reach(kind: str, seed: int) -> bool:
    """Whether some method takes this structure, and it has no sloped metal with two periods."""
    try:
        problem = problem_of(kind, seed)
    except hg.InputError:
        return False
    able = able_methods(problem)
    return bool(able) and not (problem.lattice and able == ["modal"] and structure_of(problem).stepped)


def cells_within_reach(count: int, first_seed: int = 0) -> list[tuple[str, int]]:
    """The first so many `members` with two periods that are within reach. That is known without a solve."""
    candidates = members(count * len(TWO_PERIODS), first_seed, TWO_PERIODS)
    return list(islice((member for member in candidates if is_within_reach(*member)), count))
