"""Seeded random cells with two periods, one kind for each basis that the modal and the volume method have there."""

from numpy.random import Generator

import hpc_grating as hg
from benchmarks.applications import GLASS, cell_light, etched_cell
from benchmarks.structures import Sample, log_uniform

index = hg.Medium.from_index


def _dielectric(rng: Generator) -> hg.Medium:
    return index(complex(rng.uniform(1.5, 3.5), log_uniform(rng, 0.01, 0.3) * (rng.random() < 0.3)))


def brick(rng: Generator) -> Sample:
    """An upright dielectric block or hole along the lattice, which takes crowded axes."""
    pitch = 600 * rng.uniform(0.4, 1.3)
    mask = {str(rng.choice(["keep", "open"])): hg.MaskRectangle(*(pitch * rng.uniform(0.25, 0.75, 2)))}
    return etched_cell(pitch, _dielectric(rng), 600 * rng.uniform(0.1, 0.8), **mask), cell_light(rng, 600)


def disc(rng: Generator) -> Sample:
    """An upright dielectric ellipse or hole, which takes matched coordinates."""
    pitch = 600 * rng.uniform(0.4, 1.1)
    mask = {str(rng.choice(["keep", "open"])): hg.MaskEllipse(*(pitch * rng.uniform(0.3, 0.75, 2)))}
    return etched_cell(pitch, _dielectric(rng), 600 * rng.uniform(0.1, 0.8), **mask), cell_light(rng, 600)


def euv_cell(rng: Generator) -> Sample:
    """A hole in an EUV absorber on a multilayer: a weak contrast, which takes plain series."""
    pitch, height = rng.uniform(60, 160), rng.uniform(30, 70)
    hole = hg.MaskCircle(pitch * rng.uniform(0.3, 0.6))
    pair = [hg.Layer(index(0.924 + 0.0064j), 2.8), hg.Layer(index(0.999 + 0.0018j), 4.2)]
    layers = [
        hg.Repeat(int(rng.integers(5, 40)), pair),
        hg.Layer(index(0.957 + 0.034j), height),
        hg.Etch(height, open=hole),
    ]
    grating = hg.Grating(period=pitch, second_period=pitch, substrate=pair[1].material, layers=layers)
    return grating, hg.Wave(13.5, polar=rng.uniform(0, 8), azimuth=rng.uniform(0, 90))


def texture(rng: Generator) -> Sample:
    """Glass with pyramids or with a smooth, random relief, which takes the volume method."""
    pitch = 600 * rng.uniform(0.4, 1.5)
    if rng.random() < 0.5:
        shape = {"profile": hg.Pyramid(pitch * rng.uniform(0.2, 1))}
    else:
        shape = {"roughness": hg.Roughness(rms=pitch * rng.uniform(0.01, 0.05), correlation_length=pitch / 4)}
    return hg.Grating(period=pitch, second_period=pitch, substrate=GLASS, **shape), cell_light(rng, 600)


def woodpile(rng: Generator) -> Sample:
    """Two to four layers of dielectric logs, each across the last, and each second one moved by half a period."""
    pitch = 1000.0
    width, height, medium, layers = pitch * rng.uniform(0.22, 0.35), pitch * 0.3536, index(rng.uniform(2, 3.45)), []
    for number in range(rng.integers(2, 5)):
        shift = pitch / 2 * (number // 2)
        log = (
            hg.MaskRectangle(pitch, width, center=(0, shift))
            if number % 2
            else hg.MaskRectangle(width, pitch, center=(shift, 0))
        )
        layers += [
            hg.Layer(medium, height, hg.Flat()),
            hg.Etch(height, keep=log),
            hg.Layer(hg.VACUUM, height, hg.Flat()),
        ]
    grating = hg.Grating(period=pitch, second_period=pitch, substrate=hg.VACUUM, layers=layers)
    return grating, cell_light(rng, pitch / rng.uniform(0.25, 0.6))


KINDS = {kind.__name__: kind for kind in (brick, disc, euv_cell, texture, woodpile)}
