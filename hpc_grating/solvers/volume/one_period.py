"""The slabs and harmonics for a structure with one period."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from hpc_grating.model.arrays import IntArray, RealArray
from hpc_grating.model.geometry.curves import Curve
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import DIFFUSE_RANGE
from hpc_grating.solvers.omitted.candidates import orders_within
from hpc_grating.solvers.omitted.facets import Facets, facets_of
from hpc_grating.solvers.omitted.features import phase_shift, resolving_harmonics
from hpc_grating.solvers.volume.harmonics import Harmonics, grid_for
from hpc_grating.solvers.volume.outline import Outline
from hpc_grating.solvers.volume.structure import (
    HARMONICS_PER_RADIAN,
    SAMPLED_BOUNDARIES,
    SMOOTH_HARMONICS,
    Structure,
    is_edged,
)

# A first solve takes so many more harmonics for a profile with corners, whose orders fall only as a power.
CORNER_HARMONICS = 12
# The strongest harmonic of a random surface is about so many times the rms of its neighbours.
SPECKLE_PEAK = 2.5
# A boundary is cut by at most so many horizontal planes, in search of its narrowest line or gap.
MOST_CUTS = 6
# A face is horizontal if the sine of its slope is below this,
LEVEL_SINE = 1e-9
# and a steep wall if it is above this.
STEEP_SINE = 0.95


def _heights(curve: Curve, period: float) -> RealArray:
    """A boundary at evenly spaced x, enough for twice the harmonics of its wiggles. Overhangs are cut off."""
    line, count = curve.outline, fft.next_fast_len(8 * sum(arc.wiggles for arc in curve.arcs))
    x = line.real[0] + period * np.arange(count) / count
    return np.asarray(np.interp(x, np.maximum.accumulate(line.real), line.imag))


def _last_above(sizes: RealArray, least: float) -> int:
    return int(np.flatnonzero(sizes >= least).max(initial=0))


def _bandwidth(curve: Curve, problem: Problem) -> int:
    """The last harmonic of a boundary's wiggles that is not faint, or the last diffuse order that is not.

    In the Born approximation, an order's amplitude is the harmonic of exp(i q h) / q, where q = ky + ky0. That reaches
    further than the spectrum of h where q h is not small.
    """
    incidence = problem.incidence
    if curve.closed or not any(arc.wiggles for arc in curve.arcs):
        return 0
    heights = incidence.k0 * _heights(curve, incidence.period)
    sizes = abs(fft.rfft(heights - heights.mean()))
    last, orders = _last_above(sizes, 3 * DIFFUSE_RANGE * sizes.max()), incidence.listed(problem.cover)
    for _ in range(2 * problem.rough):
        q = incidence.ky0 + float(incidence.ky(problem.cover, [-last, last]).real.max())
        scattered = abs(fft.fft(np.exp(1j * q * heights)))[: len(sizes)] / q
        last = max(
            last, min(_last_above(scattered, DIFFUSE_RANGE * sizes.max() / SPECKLE_PEAK), int(abs(orders).max()))
        )
    return last


class OnePeriod(Structure):
    """The orders are those up to the truncation on either side."""

    growth = 1.4

    def __init__(self, problem: Problem) -> None:
        self.problem, self.geometry = problem, Outline(problem)

    @property
    def upright(self) -> bool:
        """Whether every boundary has only horizontal faces and steep, sharp walls."""
        stack = self.problem.stack
        chords = (np.diff(curve.outline) for curve in stack.curves)
        sines = (abs(chord.imag) / (abs(chord) + 1e-300) for chord in chords)
        return not stack.blurred and all(((sine < LEVEL_SINE) | (sine > STEEP_SINE)).all() for sine in sines)

    def first_truncation(self, tolerance: float) -> int:
        """The harmonics on either side that a first solve takes."""
        incidence, curves = self.problem.incidence, [curve for curve in self.problem.stack.curves if not curve.flat]
        if not curves:
            return 0
        curves = curves[:: math.ceil(len(curves) / SAMPLED_BOUNDARIES)]
        climb = incidence.k0 * max(float(abs(np.diff(curve.outline.imag)).sum()) for curve in curves)
        spare = CORNER_HARMONICS if any(map(is_edged, curves)) else SMOOTH_HARMONICS
        digits = max(1.0, -math.log10(tolerance)) / 4
        needed = HARMONICS_PER_RADIAN * self.normal_wave_number * climb + spare * digits**2
        features = (self._feature_harmonics(curve, tolerance) for curve in curves)
        return math.ceil(max(needed, *features, *(_bandwidth(curve, self.problem) for curve in curves)))

    def _feature_harmonics(self, curve: Curve, tolerance: float) -> float:
        """The harmonics that resolve a boundary's narrowest line or gap, halfway between the heights of its corners."""
        incidence, line = self.problem.incidence, curve.outline
        heights = np.unique([*([] if self.problem.rough else curve.corners.imag), line.imag.min(), line.imag.max()])
        rises, needed = np.diff(heights), 0.0
        for floor in np.argsort(-rises)[: MOST_CUTS * (curve.closed or not self.problem.rough)]:
            above = line.imag - (heights[floor] + rises[floor] / 2)
            before = np.flatnonzero((above[:-1] > 0) != (above[1:] > 0))
            x = line.real[before] + np.diff(line.real)[before] * above[before] / (above[before] - above[before + 1])
            shares = np.sort(x / incidence.period % 1)
            widths = np.diff(np.append(shares, shares[:1] + 1))
            phase = phase_shift(self.jumps.get(curve, 0.0), incidence.k0 * rises[floor], incidence.ky0)
            needed = max(needed, resolving_harmonics(widths, widths, phase, tolerance))
        return needed

    def reach_of(self, orders: IntArray) -> RealArray:
        """The least truncation that holds each order."""
        return np.asarray(abs(orders), float)

    def orders_within(self, fastest: float) -> IntArray:
        """The orders whose |(kx, kz)| is below `fastest`."""
        return orders_within(self.problem.incidence, fastest)

    def facets(self) -> Iterator[tuple[float, Facets]]:
        """The chords of each boundary that has corners, or is closed."""
        for curve, jump in self.jumps.items():
            if is_edged(curve):
                yield jump, facets_of(curve, self.problem.incidence.period)

    def size(self, truncation: int) -> tuple[int, int, list[int]]:
        """The orders, the grid points, and the components of each polarisation."""
        return 2 * truncation + 1, grid_for(truncation), [3, 3] if self.problem.incidence.kz else [1, 2]

    def sampled_orders(self, truncation: int) -> tuple[IntArray, IntArray]:
        """The orders halfway out, and all."""
        return np.array([-truncation, truncation]) // 2, np.arange(-truncation, truncation + 1)

    def harmonics(self, truncation: int) -> Harmonics:
        """The orders up to this one on either side."""
        incidence, orders = self.problem.incidence, np.arange(-truncation, truncation + 1)
        return Harmonics(
            incidence, orders, incidence.kx(orders), np.full(len(orders), incidence.kz), (grid_for(truncation),)
        )
