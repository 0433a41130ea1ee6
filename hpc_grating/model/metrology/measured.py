"""A profile from a scan."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hpc_grating.model.arrays import ComplexArray, RealArray
from hpc_grating.model.errors import InputError, require_between
from hpc_grating.model.geometry.curves import Curve, FourierArc
from hpc_grating.model.geometry.harmonics import HarmonicSum
from hpc_grating.model.geometry.polylines import distances
from hpc_grating.model.geometry.profiles import FLAT, MOST_VERTICES, Polygon
from hpc_grating.model.grating import Grating
from hpc_grating.model.metrology.folding import MOST_POINTS, thinned
from hpc_grating.model.metrology.groove_fit import Fit, best_fit, corner_shapes, heights
from hpc_grating.model.metrology.grooves import Groove
from hpc_grating.model.metrology.scans import Scan, extract_groove

# By default the curve need not come nearer to the data than this share of the depth.
CLOSE_ENOUGH = 1e-4
# Without `smoothing`, detail finer than this harmonic counts as roughness and is left out of the fit.
DEFAULT_HARMONICS = 64
# With `smoothing`, the fit may take up to this many harmonics to come as near to the data as was asked.
MOST_HARMONICS = 500
# Points with a gap wider than this share of the period are the vertices of a polygon.
WIDEST_GAP = 1 / 15


@dataclass(frozen=True)
class GraphArc:
    """A Fourier series plus a parabola in t, over the shares of the period from `start` to `end`."""

    period: float
    series: tuple[complex, ...]
    start: float
    end: float
    parabola: tuple[float, float, float]

    @property
    def wiggles(self) -> int:
        """Its share of the highest harmonic's waves."""
        return max(1, math.ceil((len(self.series) - 1) * (self.end - self.start)))

    @cached_property
    def _smooth(self) -> HarmonicSum:
        return HarmonicSum(self.series)

    def point(self, t: RealArray) -> ComplexArray:
        """The points at the parameters t."""
        x, (a, b, c) = self.start + (self.end - self.start) * t, self.parabola
        return self.period * x + 1j * (self._smooth(x) + a + t * (b + t * c))

    def velocity(self, t: RealArray) -> ComplexArray:
        """The derivative of `point`."""
        width, (_, b, c) = self.end - self.start, self.parabola
        return self.period * width + 1j * (width * self._smooth(self.start + width * t, 1) + b + 2 * t * c)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


@dataclass(frozen=True, eq=False)
class FittedGroove:
    """The curve that is solved, the data in its coordinates, and their rms and largest distance, all in nm."""

    curve: Curve
    data: ComplexArray
    rms: float
    largest: float
    groove: Groove

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know of it."""
        corners = len(self.curve.arcs) if self.curve.has_corners else 0
        summary = (
            f"{len(self.data)} points, the mean of {_counted(self.groove.grooves, 'groove')}; the curve"
            f" that is solved has {_counted(corners, 'corner')} and lies {self.rms:.2g} nm rms from them,"
            f" {self.largest:.2g} nm at most"
        )
        if self.groove.scatter is not None:
            summary += f"; the single grooves lie {self.groove.scatter:.2g} nm rms from their mean, noise included"
        if len(self.data) < len(self.groove.x):
            summary += f"; the file's {len(self.groove.x)} points were averaged in bins"
        return (summary, *self.groove.notes)


def _curve(fit: Fit, period: float) -> tuple[Curve, float]:
    """The fit as a curve that rests on y = 0, and how far it was lowered for that."""
    if fit.straight:
        y = heights(fit, fit.corners)
        return Polygon(list(zip(period * fit.corners, y, strict=True))).curve(period), float(y.min())
    lowest = float(heights(fit, np.append(np.arange(1 << 16) / (1 << 16), fit.corners)).min())
    series = (complex(fit.series[0] - lowest), *map(complex, fit.series[1:]))
    if not len(fit.corners):
        return Curve((FourierArc(period, series),)) if len(series) > 1 else FLAT.curve(period), lowest
    arcs = []
    for start, end in zip(fit.corners, np.append(fit.corners[1:], fit.corners[0] + 1), strict=True):
        first, middle, last = corner_shapes(np.linspace(start, end, 3), fit.corners) @ fit.jumps
        parabola = first, 4 * middle - 3 * first - last, 2 * (first + last) - 4 * middle
        arcs.append(GraphArc(period, series, float(start), float(end), parabola))
    return Curve(tuple(arcs)), lowest


def _simplified(line: ComplexArray, allowed: float, most: int) -> tuple[ComplexArray, RealArray] | None:
    """The vertices that keep a polyline within a distance (Douglas and Peucker), or None if more than `most` do.

    With them comes each point's distance from the segment that replaces it.
    """
    kept, waiting, apart = [0], [(0, len(line) - 1)], np.zeros(len(line))
    while waiting:
        first, last = waiting.pop()
        between = slice(first + 1, last)
        apart[between] = distances(line[between], line[[first, last]])
        if apart[between].max(initial=0) > allowed:
            kept.append(middle := first + 1 + int(apart[between].argmax()))
            apart[middle] = 0
            waiting += [(first, middle), (middle, last)]
            if len(kept) > most:
                return None
    return line[sorted(kept)], apart[:-1]


def _gaps(data: ComplexArray, period: float) -> RealArray:
    """The steps in x from each point to the next, in periods."""
    return np.diff(data.real, append=data[0].real + period) / period


def _is_polygon(data: ComplexArray, period: float) -> bool:
    """Whether the points overhang, make a vertical wall or leave a wide gap, so that no series can follow them."""
    gaps = _gaps(data, period)
    return bool(gaps.min() <= 0 or gaps.max() > WIDEST_GAP)


def _is_oversampled(data: ComplexArray, period: float, enough: float) -> bool:
    """Whether the points are better averaged in bins: they are many, and neither overhang nor draw a plain polygon."""
    overhang = (np.maximum.accumulate(data.real) - data.real).max()
    if len(data) <= MOST_POINTS or not enough or overhang > period / MOST_POINTS:
        return False
    return not _is_polygon(data, period) or not _simplified(np.append(data, data[0] + period), enough, MOST_POINTS)


def _noise(x: RealArray, y: RealArray) -> float:
    """The rms of white noise, from medians that corners hardly move.

    Curvature inflates the distance from the chord of a point's neighbours, and uneven spacing the fourth difference.
    """
    chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return float(min(np.median(abs(y[1:-1] - chord)) / 1.5**0.5, np.median(abs(np.diff(y, 4))) / 70**0.5)) / 0.6745


def fit_groove(groove: Groove, period: float, smoothing: float | None, flip: bool) -> FittedGroove:
    """The curve for a groove's points. `smoothing` is the rms distance from them that is allowed."""
    data = groove.x + 1j * groove.y
    if flip:
        data = period - data[::-1].conj()
    enough = CLOSE_ENOUGH * float(np.ptp(groove.y)) if smoothing is None else smoothing
    if _is_oversampled(data, period, enough):
        data = thinned(data, period)
    if not enough or _is_polygon(data, period):
        simplified = _simplified(np.append(data, data[0] + period), enough, MOST_VERTICES - 1)
        if simplified is None:
            reason = f"following the points within {enough:.2g} nm takes {MOST_VERTICES} vertices or more"
            raise InputError("file", f"{reason}; set `smoothing` to several times their noise")
        vertices, apart = simplified
        curve = Polygon([(z.real, z.imag) for z in (*vertices, vertices[0] + period)]).curve(period)
        data = data - 1j * vertices.imag.min()
    else:
        data = np.sort(data.real % period + 1j * data.imag)
        x, y = data.real / period, data.imag
        # Asked for a distance, the fit goes on until it is met, whatever the noise.
        noise = max(_noise(x, y) if smoothing is None else 0.0, enough / 100)
        most = min(DEFAULT_HARMONICS if smoothing is None else MOST_HARMONICS, int(1 / (3 * _gaps(data, period).max())))
        fit = best_fit(x, y, enough=enough, noise=noise, most_harmonics=most)
        curve, lowest = _curve(fit, period)
        slope = (heights(fit, x + 1e-7) - heights(fit, x - 1e-7)) / (2e-7 * period)
        data, apart = data - 1j * lowest, abs(heights(fit, x) - y) / np.hypot(1, slope)
    return FittedGroove(curve, data, float(np.sqrt(np.mean(apart**2))), float(apart.max()), groove)


@dataclass(frozen=True)
class Measured:
    """The mean groove of a scan, scaled along x to the grating's period. `flip` mirrors it.

    `smoothing` is the rms distance in nm that the curve may keep from the data. By default the data's noise sets it;
    0 joins the points by straight lines.
    """

    scan: Scan
    smoothing: float | None = None
    flip: bool = False

    def __post_init__(self) -> None:
        if self.smoothing is not None:
            require_between("smoothing", self.smoothing, 0)

    def fitted(self, period: float) -> FittedGroove:
        """The curve, with the data that it follows."""
        return _fitted(self, period)

    def curve(self, period: float) -> Curve:
        """One period of the boundary."""
        return self.fitted(period).curve


@lru_cache(maxsize=64)
def _fitted(profile: Measured, period: float) -> FittedGroove:
    try:
        return fit_groove(extract_groove(profile.scan, period), period, profile.smoothing, profile.flip)
    except InputError as error:
        raise InputError("file", error.reason if error.key in ("points", "file") else str(error)) from None


def fitted_grooves(grating: Grating) -> dict[str, FittedGroove]:
    """The grating's measured profiles, by their keys."""
    return {key: shape.fitted(grating.period) for key, shape in grating.profiles.items() if isinstance(shape, Measured)}
