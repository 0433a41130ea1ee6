"""Plane curves made of smooth arcs. A point (x, y) is the complex number x + iy, in nm."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hpc_grating.model.arrays import ComplexArray, RealArray
from hpc_grating.model.geometry.harmonics import HarmonicSum

# Vertices closer than this share of the curve's size are one vertex: the rest is rounding.
COINCIDENT = 1e-13
# Enough samples on the shortest wiggle of an arc for a polyline to follow it within 0.1% of its height.
SAMPLES_PER_WIGGLE = 64
# A curve has a corner where it turns by more than so many radians.
LEAST_TURN = 1e-9


class Arc(Hashable, Protocol):
    """A smooth piece of a curve, traced as t runs from 0 to 1."""

    @property
    def wiggles(self) -> int:
        """How many times its shortest feature fits into it; 0 for a straight line."""

    def point(self, t: RealArray) -> ComplexArray:
        """The points at the parameters t, in the shape of t."""

    def velocity(self, t: RealArray) -> ComplexArray:
        """The derivative of `point`."""


@dataclass(frozen=True)
class Segment:
    """A straight arc."""

    start: complex
    end: complex
    wiggles = 0

    def point(self, t: RealArray) -> ComplexArray:
        """The points at the parameters t."""
        return np.asarray(self.start + (self.end - self.start) * t, dtype=complex)

    def velocity(self, t: RealArray) -> ComplexArray:
        """The derivative of `point`."""
        return np.full(np.shape(t), self.end - self.start, dtype=complex)


@dataclass(frozen=True)
class FourierArc:
    """One period of the graph y = Re Σ series[m] exp(2πi m x / period), with m from 0."""

    period: float
    series: tuple[complex, ...]

    @property
    def wiggles(self) -> int:
        """The highest harmonic."""
        return len(self.series) - 1

    @cached_property
    def _height(self) -> HarmonicSum:
        return HarmonicSum(self.series)

    def point(self, t: RealArray) -> ComplexArray:
        """The points at x = t period."""
        return np.asarray(self.period * t + 1j * self._height(t))

    def velocity(self, t: RealArray) -> ComplexArray:
        """The derivative of `point`."""
        return np.asarray(self.period + 1j * self._height(t, 1))


@dataclass(frozen=True)
class EllipseArc:
    """A whole ellipse, clockwise from its left end."""

    centre: complex
    width: float
    height: float
    wiggles = 4

    def point(self, t: RealArray) -> ComplexArray:
        """The points at the parameters t."""
        return self.centre + (1j * self.height * np.sin(2 * np.pi * t) - self.width * np.cos(2 * np.pi * t)) / 2

    def velocity(self, t: RealArray) -> ComplexArray:
        """The derivative of `point`."""
        return np.pi * (1j * self.height * np.cos(2 * np.pi * t) + self.width * np.sin(2 * np.pi * t))


@dataclass(frozen=True)
class Part:
    """The stretch of an arc from the parameter `start` to `end`, moved by `shift`."""

    arc: Arc
    start: float = 0.0
    end: float = 1.0
    shift: complex = 0j

    @property
    def wiggles(self) -> int:
        """Its share of the arc's wiggles."""
        return math.ceil(self.arc.wiggles * abs(self.end - self.start))

    def point(self, t: RealArray) -> ComplexArray:
        """The points at the parameters t."""
        return self.shift + self.arc.point(self.start + (self.end - self.start) * t)

    def velocity(self, t: RealArray) -> ComplexArray:
        """The derivative of `point`."""
        return (self.end - self.start) * self.arc.velocity(self.start + (self.end - self.start) * t)


@dataclass(frozen=True)
class Curve:
    """Arcs joined end to end: one period of a boundary from left to right, or a closed outline, clockwise.

    Either way the medium "below" is on the right hand.
    """

    arcs: tuple[Arc, ...]
    closed: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.arcs)

    def moved(self, shift: complex) -> "Curve":
        """The same curve elsewhere."""
        return Curve(tuple(Part(arc, shift=shift) for arc in self.arcs), self.closed) if shift else self

    @property
    def flat(self) -> bool:
        """Whether the curve is a horizontal line."""
        return len(self.arcs) == 1 and self.arcs[0].wiggles == 0

    @cached_property
    def turns(self) -> RealArray:
        """The angle in radians by which the curve turns left at the start of each arc."""
        ends = np.array([arc.velocity(np.array([0.0, 1.0])) for arc in self.arcs])
        return np.asarray(np.angle(ends[:, 0] / np.roll(ends[:, 1], 1)))

    @property
    def has_corners(self) -> bool:
        """Whether it turns at the start of any arc."""
        return bool(abs(self.turns).max(initial=0) > LEAST_TURN)

    @cached_property
    def corners(self) -> ComplexArray:
        """The start of each arc."""
        return np.concatenate([arc.point(np.zeros(1)) for arc in self.arcs])

    @cached_property
    def lowest(self) -> float:
        """The least y, found on the outline and then refined on each arc by repeated sampling."""
        least = math.inf
        for arc, count in zip(self.arcs, self.outline_steps, strict=True):
            t = np.linspace(0, 1, count + 1)
            for _ in range(4 if arc.wiggles else 0):
                best = int(arc.point(t).imag.argmin())
                t = np.linspace(t[max(best - 1, 0)], t[min(best + 1, len(t) - 1)], SAMPLES_PER_WIGGLE + 1)
            least = min(least, float(arc.point(t).imag.min()))
        return least

    @cached_property
    def outline_steps(self) -> list[int]:
        """How many segments of `outline` each arc has."""
        return [max(1, SAMPLES_PER_WIGGLE * arc.wiggles) for arc in self.arcs]

    @cached_property
    def outline(self) -> ComplexArray:
        """A polyline along the curve, with both of its ends. It is exact on straight arcs."""
        parts = [arc.point(np.arange(count) / count) for arc, count in zip(self.arcs, self.outline_steps, strict=True)]
        return np.concatenate([*parts, self.arcs[-1].point(np.ones(1))])


def polyline(vertices: Sequence[complex], *, closed: bool = False) -> Curve:
    """Straight arcs through the vertices, leaving out those that are repeated or make no corner.

    The last vertex is the first one again, a period further on unless the curve is closed.
    """
    points = np.array(vertices, dtype=complex)
    shift = points[-1] - points[0]
    steps = np.diff(points)
    points = points[:-1][abs(steps) > COINCIDENT * abs(steps).sum()]
    steps = np.diff(points, append=points[0] + shift)
    corners = points[abs(np.angle(steps / np.roll(steps, 1))) > COINCIDENT]
    kept = [complex(point) for point in (corners if len(corners) else points[:1])]
    ends = [*kept[1:], complex(kept[0] + shift)]
    return Curve(tuple(Segment(start, end) for start, end in zip(kept, ends, strict=True)), closed)
