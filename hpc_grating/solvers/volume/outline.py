"""Curves with one period on the grid, by integrals along them.

In a slab, let f be the height of the curve as a share of the thickness. The moment μ_k(x) of what lies under it changes
along the curve by φ_k(f) df, so its Fourier coefficients are ∫ φ_k(f) exp(-2πi m x / period) df / (2πi m). That holds
for walls and overhangs too, with each in its exact place. The integrals are taken for all m at once, by spreading their
points on a fine grid with the kernel of Barnett, Magland and af Klinteberg (SIAM J. Sci. Comput. 41, 2019).
"""

import math
from functools import cache, cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy import fft

from hpc_grating.model.arrays import ComplexArray, RealArray
from hpc_grating.model.geometry.curves import Curve
from hpc_grating.model.geometry.overlay import SAME_POINT, Strand
from hpc_grating.model.layered.regions import cross_section
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.compiled import compiled, inner
from hpc_grating.solvers.volume.legendre import gauss, nodes_from_moments, plain_legendre
from hpc_grating.solvers.volume.slabs import BLUR_REACH, Boundary, Columns, Sheets, jump_across, smoothing_window

# The spreading kernel covers so many points of a grid that is twice as fine as needed, which gives nine digits.
SPREAD = 10
# Its shape, exp(β (√(1 - z²) - 1)), has β equal to this times `SPREAD`.
SHARPNESS = 2.3
# A curve is followed by cubics that span at most so many grid points.
POINTS_PER_SEGMENT = 1.5
# A curved arc takes as many cubics as one with so many wiggles, since a few more cost nothing.
LEAST_WIGGLES = 16
# The integrals over a blur take so many nodes.
BLUR_NODES = 24
# A curved arc bulges past its outline by less than this share of the curve's height.
BULGE = 2e-3
# A horizontal face gets a plane of its own if it spans this share of the period.
LEAST_FACE = 0.01
# A face lies on a plane if it is closer to it than this share of the slab's thickness.
ON_A_PLANE = 1e-6
# A thin blur is sampled in so many columns for each grid point.
COLUMNS_PER_POINT = 4
# Its heights there come from so many points on each cubic.
POINTS_PER_CUBIC = 8
# The columns are moved by this share of their spacing.
OFF_THE_WALLS = 1e-3
# The height of a sheet in a column that it does not cross. Nothing lies under it.
ABSENT = -1e300


@inner
def _step(f: float, width: float, rule: RealArray, work: RealArray, filled: RealArray, edge: RealArray) -> None:
    """The moments against P_k of a step down at f, blurred by `width`, and their derivatives by f."""
    low, high = min(max(f - BLUR_REACH * width, 0.0), 1.0), min(max(f + BLUR_REACH * width, 0.0), 1.0)
    plain_legendre(low if width else f, work)
    filled[0] = low if width else f
    for k in range(len(filled)):
        if k:
            filled[k] = (work[k + 1] - work[k - 1]) / (4 * k + 2)
        edge[k] = 0.0 if width else work[k]
    for node in range(rule.shape[1] if high > low else 0):
        t, weight = low + (high - low) * rule[0, node], (high - low) * rule[1, node]
        distance = (f - t) / (math.sqrt(2) * width)
        share, density = math.erfc(-distance) / 2, math.exp(-distance * distance) / (math.sqrt(2 * math.pi) * width)
        plain_legendre(t, work)
        for k in range(len(filled)):
            filled[k] += weight * share * work[k]
            edge[k] += weight * density * work[k]


@compiled
def step_moments(heights: RealArray, width: float, rule: RealArray, count: int) -> RealArray:
    """The first moments of steps down at these shares of a slab's thickness. Shape: (count, steps)."""
    out, work, filled, edge = np.zeros((count, len(heights))), np.empty(count + 1), np.empty(count), np.empty(count)
    for j, f in enumerate(heights):
        if f >= 1 + BLUR_REACH * width:
            out[0, j] = 1.0
        elif f > -BLUR_REACH * width:
            _step(f, width, rule, work, filled, edge)
            for k in range(count):
                out[k, j] = filled[k]
    return out


@inner
def _crossing(cubic: ComplexArray, y: float) -> float:
    """The parameter at which a cubic reaches a height that lies between those of its ends."""
    a, b, c, d = cubic[0].imag - y, cubic[1].imag, cubic[2].imag, cubic[3].imag
    low, high, t = 0.0, 1.0, min(max(-a / (b + c + d), 0.0), 1.0)
    for _ in range(6):
        value, slope = a + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * t * d)
        low, high = (t, high) if (value < 0) == (b + c + d > 0) else (low, t)
        t -= value / (slope + 1e-300)
        t = t if low <= t <= high else (low + high) / 2
    return t


@inner
def _cuts(cubic: ComplexArray, floor: float, top: float, width: float, out: RealArray) -> int:
    """Fill `out` with the ends of the pieces of a cubic on which a blurred step's moments in a slab are smooth.

    Those change quickly as the blur passes through either plane. Returns the number of pieces.
    """
    start, end, pieces = cubic[0].imag, cubic[0].imag + cubic[1].imag + cubic[2].imag + cubic[3].imag, 0
    out[0] = 0.0
    count = 6 * (abs(end - start) > width)
    for cut in range(count):
        rising = cut if end > start else 5 - cut
        y = (floor if rising < 3 else top) + (rising % 3 - 1) * BLUR_REACH * width
        t = _crossing(cubic, y) if (y - start) * (y - end) < 0 else 0.0
        if t > out[pieces]:
            pieces += 1
            out[pieces] = t
    out[pieces + 1] = 1.0
    return pieces + 1


@compiled
def _integrate(
    cubics: ComplexArray, planes: RealArray, period: float, width: float, rule: RealArray, blur_rule: RealArray,
    spread: RealArray, means: RealArray,
) -> None:  # fmt: skip
    """Add the curve to `spread`, shaped (slabs, fine grid, moments and then normals), and to the moments' `means`."""
    slabs, count, size = len(planes) - 1, means.shape[1], spread.shape[1] - SPREAD
    work, filled, values, cuts = np.empty(count + 1), np.empty(count), np.empty(count + 3), np.empty(8)
    passing = np.zeros(slabs + 1)  # the x covered above all the slabs before this one
    for cubic in cubics:
        start, end = cubic[0].imag, cubic.sum().imag
        reach = BLUR_REACH * width + (abs(cubic[2].imag) + abs(cubic[3].imag)) * (width > 0)
        first = min(max(np.searchsorted(planes, min(start, end) - reach) - 1, 0), slabs - 1)
        last = min(max(np.searchsorted(planes, max(start, end) + reach) - 1, first), slabs - 1)
        if width:
            passing[first] += cubic[1:].sum().real
        for slab in range(first, last + 1):
            floor, thickness, pieces = planes[slab], planes[slab + 1] - planes[slab], 1
            cuts[0], cuts[1] = 0.0, 1.0
            if width:
                pieces = _cuts(cubic, floor, planes[slab + 1], width, cuts)
            elif first < last:
                cuts[0] = _crossing(cubic, floor) if slab > first else 1.0 * (end < start)
                cuts[1] = _crossing(cubic, planes[slab + 1]) if slab < last else 1.0 * (end > start)
            for number in range(pieces * rule.shape[1]):
                piece, node = divmod(number, rule.shape[1])
                a, b = cuts[piece], cuts[piece + 1]
                t = a + (b - a) * rule[0, node]
                point = cubic[0] + t * (cubic[1] + t * (cubic[2] + t * cubic[3]))
                step = (cubic[1] + t * (2 * cubic[2] + 3 * t * cubic[3])) * abs(b - a) * rule[1, node]
                _step((point.imag - floor) / thickness, width / thickness, blur_rule, work, filled, values[:count])
                passing[slab] += 0.0 if width else step.real
                for k in range(count):
                    means[slab, k] += filled[k] * step.real / period
                    values[k] *= step.imag / thickness
                # A face on a plane lies in neither slab. Within one, it needs its own normal, or would take a wall's.
                on_plane = (
                    not width and min(point.imag - floor, floor + thickness - point.imag) < ON_A_PLANE * thickness
                )
                if step.imag == 0 and (on_plane or step.real == 0):
                    continue
                length = abs(step) * period
                values[count], values[count + 1] = step.imag**2 / length, -step.real * step.imag / length
                values[count + 2] = step.real**2 / length
                place = (point.real / period % 1.0) * size
                nearest = min(int(place), size - 1)
                for j in range(SPREAD):
                    z = (nearest + j + 1 - SPREAD // 2 - place) * (2 / SPREAD)
                    weight = math.exp(SHARPNESS * SPREAD * (math.sqrt(max(1 - z * z, 0.0)) - 1))
                    line = spread[slab, nearest + j]
                    for k in range(count + 3):
                        line[k] += weight * values[k]
    for slab in range(slabs - 1, -1, -1):
        means[slab, 0] += passing[slab + 1] / period
        passing[slab] += passing[slab + 1]


@cache
def _unspreading(size: int, highest: int) -> ComplexArray:
    """The factors that undo the spreading kernel and the shift of its first point, for the harmonics from 0."""
    t, weights = gauss(4 * SPREAD)
    z, harmonics = 2 * t - 1, np.arange(highest + 1)
    kernel = SPREAD * weights * np.exp(SHARPNESS * SPREAD * (np.sqrt(1 - z * z) - 1))
    transform = np.cos(np.pi * SPREAD / size * np.outer(harmonics, z)) @ kernel
    return np.asarray(np.exp(2j * np.pi * harmonics * (SPREAD // 2 - 1) / size) / transform)


@lru_cache(maxsize=4)
def _cubics(curve: Curve, period: float, grid: int, nodes: int, faces: bool = False) -> ComplexArray:
    """Hermite's cubics along a curve, as coefficients of powers of t. Shape: (segments, 4).

    A horizontal arc is one cubic, unless the normals of the `faces` are needed at every grid point.
    """
    parts, bounds = [], np.cumsum([0, *curve.outline_steps])
    for arc, start, stop in zip(curve.arcs, bounds, bounds[1:], strict=False):
        steps = np.diff(curve.outline[start : stop + 1])
        across = abs(steps.real).sum() / period * grid / POINTS_PER_SEGMENT * (faces or bool(steps.imag.any()))
        t = np.linspace(
            0, 1, 1 + max(1, math.ceil(across), max(arc.wiggles, LEAST_WIGGLES * bool(arc.wiggles)) * nodes // 2)
        )
        points, slopes = arc.point(t), arc.velocity(t) / (len(t) - 1)
        chord, before, after = np.diff(points), slopes[:-1], slopes[1:]
        bend, twist = (3 * chord - 2 * before - after, before + after - 2 * chord) if arc.wiggles else (0 * chord,) * 2
        parts.append(np.column_stack([points[:-1], before, bend, twist]))
    return np.concatenate(parts)


class Outline:
    """The `slabs.Geometry` of a stack with one period."""

    def __init__(self, problem: Problem) -> None:
        self._k0, self._period = problem.incidence.k0, problem.incidence.period
        self.regions, self.strands = cross_section(problem.stack, problem.cover)

    def _boundary(self, strand: Strand) -> Boundary:
        line, k0 = strand.curve.outline, self._k0
        low, high, steps = float(line.imag.min()), float(line.imag.max()), np.diff(line)
        bulge = BULGE * (high - low) * any(arc.wiggles for arc in strand.curve.arcs)
        level = (abs(steps.imag) <= SAME_POINT * (high - low)) & (abs(steps.real) >= LEAST_FACE * self._period)
        straight = np.repeat([not arc.wiggles for arc in strand.curve.arcs], strand.curve.outline_steps)
        faces = k0 * (line.imag[:-1][level & straight] + strand.lift)
        low, high = k0 * (low - bulge + strand.lift), k0 * (high + bulge + strand.lift)
        width, jump = k0 * strand.width, jump_across(strand, self.regions)
        return Boundary(strand.below, strand.above, low, high, width, strand.curve.closed, tuple(faces), jump)

    @cached_property
    def boundaries(self) -> list[Boundary]:
        """One for each curve."""
        return [self._boundary(strand) for strand in self.strands]

    def columns(self, index: int, planes: RealArray, nodes: int, grid: tuple[int, ...]) -> Columns:
        """A curve in the slabs between these planes, which enclose it."""
        strand, (size,) = self.strands[index], grid
        fine, highest = fft.next_fast_len(max(2 * size, SPREAD), real=True), (size - 1) // 2
        spread, means = np.zeros((len(planes) - 1, fine + SPREAD, nodes + 3)), np.zeros((len(planes) - 1, nodes))
        rules = np.array(gauss(nodes // 2 + 2)), np.array(gauss(BLUR_NODES))
        faces = strand.width > 0 and any(boundary.is_thinly_blurred for boundary in self.boundaries)
        cubics = _cubics(strand.curve, self._period, size, nodes, faces)
        _integrate(
            cubics, planes / self._k0 - strand.lift, float(self._period), float(strand.width), *rules, spread, means
        )
        spread[:, :SPREAD] += spread[:, fine:]
        series = fft.rfft(spread[:, :fine].swapaxes(1, 2))[..., : highest + 1] * _unspreading(fine, highest)
        series[:, :nodes, 1:] /= 2j * np.pi * np.arange(1, highest + 1)
        series[:, :nodes, 0] = means
        series[:, nodes:] *= smoothing_window(np.arange(highest + 1.0), size)
        values = fft.irfft(series, size, norm="forward")
        return Columns(nodes_from_moments(nodes) @ values[:, :nodes], values[:, nodes:])

    def sheets(self, grid: tuple[int, ...]) -> Sheets:
        """Each stretch of a curve that runs one way along x, over columns that lie closer than the grid's points."""
        (size,), found = grid, []
        count, t = COLUMNS_PER_POINT * size, np.arange(POINTS_PER_CUBIC) / POINTS_PER_CUBIC
        for number, strand in enumerate(self.strands):
            cubics = _cubics(strand.curve, self._period, size, POINTS_PER_CUBIC)
            line = np.append(np.polynomial.polynomial.polyval(t, cubics.T), cubics[-1].sum())
            # The columns lie a little off their places, so that none meets a wall that a round number has put there.
            x, y = line.real * count / self._period - OFF_THE_WALLS, self._k0 * (line.imag + strand.lift)
            turns = np.flatnonzero(np.diff(np.diff(x) < -SAME_POINT * count)) + 1
            for start, end in pairwise([0, *turns, len(x) - 1]):
                sign = 1 if x[end] > x[start] else -1
                along, heights = x[start : end + 1][::sign], y[start : end + 1][::sign]
                columns = np.arange(math.ceil(along[0]), math.ceil(along[-1]))
                for first in range(0, len(columns), count):
                    sheet, part = np.full(count, ABSENT), columns[first : first + count]
                    sheet[part % count] = np.interp(part, along, heights)
                    found.append((number, sign, sheet))

        def onto_grid(values: RealArray) -> RealArray:
            return np.asarray(fft.irfft(fft.rfft(values, norm="forward")[..., : (size + 1) // 2], size, norm="forward"))

        numbers, signs, sheets = map(np.array, zip(*found, strict=True))
        return Sheets(numbers, signs, sheets, onto_grid)
