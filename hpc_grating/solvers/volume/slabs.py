"""The horizontal planes, and what a structure gives the method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from hpc_grating.model.arrays import BoolArray, IntArray, RealArray
from hpc_grating.model.geometry.overlay import Strand
from hpc_grating.model.layered.regions import Region
from hpc_grating.model.materials.media import Medium

# A blurred interface ends so many σ away, where its step is complete to 1e-8.
BLUR_REACH = 5.6
# No slab in a blurred interface is thicker than so many σ.
BLUR_SLAB = 6.0
# Planes that are closer than this share of the structure's height are one.
SAME_PLANE = 1e-10
# Below this |Δε|, GMRES takes few steps, and the jump of the normal field does not limit the order of convergence.
FAINT_CONTRAST = 0.2


class Boundary(NamedTuple):
    """A surface between the regions `below` and `above`, from y = `low` to `high`, blurred by the σ `width`.

    It is `closed` if it surrounds a body, and otherwise spans the period. It has horizontal `faces` at these heights.
    ε changes across it by the size `jump`.
    """

    below: int
    above: int
    low: float
    high: float
    width: float
    closed: bool
    faces: tuple[float, ...]
    jump: float

    @property
    def is_thinly_blurred(self) -> bool:
        """Whether the field sees a strong, sharp step, since the blur is far thinner than the boundary is high."""
        return self.jump > FAINT_CONTRAST and 0 < BLUR_SLAB * self.width < (self.high - self.low) / 2

    @property
    def extent(self) -> tuple[float, float]:
        """The heights between which it changes ε within a plane, or gradually."""
        return self.low - BLUR_REACH * self.width, self.high + BLUR_REACH * self.width


@dataclass(frozen=True, eq=False)
class Slabs:
    """Slab i lies between the `planes` i and i + 1. It is `active` unless one medium fills it."""

    planes: RealArray
    active: BoolArray

    @cached_property
    def thickness(self) -> RealArray:
        """That of each slab."""
        return np.diff(self.planes)

    @cached_property
    def numbers(self) -> IntArray:
        """The active slabs."""
        return np.flatnonzero(self.active)

    def crossed_by(self, boundary: Boundary) -> range:
        """The slabs within a boundary's extent. It lies over all those before them."""
        slack, (low, high) = SAME_PLANE * max(np.ptp(self.planes), 1e-300), boundary.extent
        first = int(np.searchsorted(self.planes, low + 2 * slack)) - 1
        return range(max(first, 0), max(int(np.searchsorted(self.planes, high - 2 * slack)), first, 0))

    def halved(self, times: int | IntArray) -> "Slabs":
        """Every active slab cut in two, so many times."""
        parts = np.where(self.active, 2**times, 1)
        return _divided(self.planes, self.active, parts)

    def halvings_within(self, thickest: float) -> IntArray:
        """How often each slab must be cut in two, for none to be thicker than this."""
        return np.asarray(np.ceil(np.log2(np.maximum(1, self.thickness / thickest))), np.int64)


def _divided(planes: RealArray, active: BoolArray, parts: IntArray) -> Slabs:
    parent = np.repeat(np.arange(len(parts)), parts)
    rank = np.arange(len(parent)) - np.repeat(np.cumsum(parts) - parts, parts)
    return Slabs(np.append(planes[parent] + (np.diff(planes) / parts)[parent] * rank, planes[-1]), active[parent])


def slabs_around(boundaries: Sequence[Boundary], thickest: float) -> Slabs:
    """Planes on every sharp horizontal face, around thinly blurred ones and all else, and at most `thickest` apart."""
    spans = sorted(boundary.extent for boundary in boundaries if boundary.high > boundary.low or boundary.width)
    merged: list[list[float]] = []
    for low, high in spans:
        if merged and low <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    faces = [face for boundary in boundaries if not boundary.width for face in boundary.faces]
    thin = (boundary for boundary in boundaries if boundary.is_thinly_blurred)
    faces += [face + side * BLUR_REACH * one.width for one in thin for face in one.faces for side in (-1, 1)]
    planes = np.sort(np.append(np.ravel(merged), faces)) if boundaries else np.zeros(1)
    planes = planes[np.append(True, np.diff(planes) > SAME_PLANE * np.ptp(planes))]
    middles, limits = (planes[:-1] + planes[1:]) / 2, np.full(len(planes) - 1, thickest)
    active = np.searchsorted(np.ravel(merged), middles) % 2 == 1
    for boundary in (boundary for boundary in boundaries if boundary.width):
        # A blur far thinner than the boundary is high is a sharp step to the field.
        limit = max(BLUR_SLAB * boundary.width, (boundary.high - boundary.low) / 2)
        within = (planes[1:] > boundary.extent[0]) & (planes[:-1] < boundary.extent[1])
        limits[within] = np.minimum(limits[within], limit)
    return _divided(planes, active, np.where(active, np.ceil(np.diff(planes) / limits), 1).astype(np.int64))


class Columns(NamedTuple):
    """One boundary on the grid, in each of the slabs that it crosses.

    `under` is the share of the column that lies under it, as a polynomial in y with the same Legendre moments, at
    Gauss's nodes. Shape: (slabs, nodes, grid points). `normals` is n n^T dS per unit area, smoothed over a few grid
    points, with the entries xx, xy, yy and, with two periods, xz, yz, zz. Shape: (slabs, entries, grid points).
    """

    under: RealArray
    normals: RealArray


class Sheets(NamedTuple):
    """The boundaries as `heights` over some columns, shaped (sheets, columns). One that overhangs has several sheets.

    Sheet i belongs to the boundary `boundaries[i]`, and its sign is -1 if that boundary's lower region lies above it.
    `onto_grid` takes values in the columns, on the last axis, to those on the grid.
    """

    boundaries: IntArray
    signs: IntArray
    heights: RealArray
    onto_grid: Callable[[RealArray], RealArray]


class Geometry(Protocol):
    """A structure with one or two periods. The cover is the last of its regions."""

    @property
    def regions(self) -> Sequence[Region]:
        """Its media and absorbers."""

    @property
    def strands(self) -> Sequence[Strand]:
        """The curves or surfaces between them."""

    @property
    def boundaries(self) -> Sequence[Boundary]:
        """The heights that each strand spans."""

    def columns(self, index: int, planes: RealArray, nodes: int, grid: tuple[int, ...]) -> Columns:
        """A boundary in the slabs between these planes, which enclose it."""

    def sheets(self, grid: tuple[int, ...]) -> Sheets:
        """All boundaries, over columns that lie closer than the points of this grid."""


def smoothing_window(harmonics: RealArray, grid: int) -> RealArray:
    """The Fourier coefficients of a positive kernel that is a few grid points wide, and has tails that fall as 1/x².

    A ratio of two sums that it has smoothed varies as slowly as the sources lie apart.
    """
    share = abs(harmonics) / math.ceil(grid / 2)
    return np.asarray(np.maximum(1 - share, 0) * np.exp(-3 * share))


def jump_across(strand: Strand, regions: Sequence[Region]) -> float:
    """|Δε| between the two sides of a strand. A perfect conductor, which is only ever flat, counts as the vacuum."""
    below, above = (regions[side].filling for side in (strand.below, strand.above))
    return abs((below.eps if isinstance(below, Medium) else 1) - (above.eps if isinstance(above, Medium) else 1))
