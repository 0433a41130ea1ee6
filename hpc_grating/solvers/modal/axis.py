"""The functions along one period in which the fields are expanded, with adaptive spatial resolution.

In a coordinate u that crowds toward the walls (Granet, J. Opt. Soc. Am. A 16, 1999), a strip of width w that takes the
share a⁻¹ w of u has

    dx/du = a + (a - g) cos(2π (u - its centre) / its share),

which falls to the small number g at its walls. The harmonics exp(i k u) are then combined into the eigenfunctions of
-i d/dx, orthonormal in x. The low ones are the plane waves of the orders, to many digits. The high ones sit at the
walls, and have far larger wave numbers than their orders. In that basis the equations are those of plain Fourier
series, and a uniform layer is diagonal.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray

# Integrals over the period take so many points for each harmonic.
POINTS_PER_HARMONIC = 4
# So many halvings of an interval invert x(u) to rounding.
HALVINGS = 52


@dataclass(frozen=True, eq=False)
class Axis:
    """Strips between `walls`, which span one period. x counts from an origin at which u is 0 too.

    `wave_numbers` are those of rising orders, which may have gaps only if u is x. Strip i takes `shares[i]` of the
    period in u. `crowding` is g over the least a; with 1, and shares in proportion to the widths, u is x. A `symmetric`
    axis has walls and orders that mirror each other about the origin. If the strips recur `repeats` times in the
    period, each function holds only harmonics that lie so many orders apart.
    """

    walls: RealArray
    wave_numbers: RealArray
    shares: RealArray
    crowding: float = 1.0
    symmetric: bool = False
    repeats: int = 1

    @property
    def period(self) -> float:
        """The length of the period."""
        return float(self.walls[-1] - self.walls[0])

    @property
    def stretched(self) -> bool:
        """Whether u differs from x."""
        return self.crowding < 1

    @cached_property
    def _places(self) -> IntArray:
        """The number of each order, counted from the first."""
        return np.asarray(np.rint((self.wave_numbers - self.wave_numbers[0]) * self.period / (2 * np.pi)), np.int64)

    @property
    def _span(self) -> int:
        """The number of orders from the first to the last, with those in the gaps."""
        return int(self._places[-1]) + 1

    @cached_property
    def _stretch(self) -> tuple[RealArray, RealArray, RealArray]:
        """For each strip, its centre in u, and the numbers a and a - g."""
        widths = self.period * self.shares
        speeds = np.diff(self.walls) / widths
        centres = np.cumsum(widths) - widths / 2
        # The origin is the centre of a strip or lies on a wall, where x and u can be matched without inverting.
        marks_x = np.append(self.walls, (self.walls[:-1] + self.walls[1:]) / 2)
        marks_u = np.concatenate([[0.0], np.cumsum(widths), centres])
        nearest = abs(marks_x).argmin()
        centres += marks_x[nearest] - marks_u[nearest]
        return centres, speeds, (speeds - self.crowding * speeds.min()) * self.stretched

    def _position(self, strip: IntArray, t: RealArray) -> tuple[RealArray, RealArray, RealArray]:
        """u, x and dx/du at the shares t, from -1/2 to 1/2, of these strips' widths in u."""
        (centres, speeds, swings), widths = self._stretch, self.period * self.shares[strip]
        middle = (self.walls[strip] + self.walls[strip + 1]) / 2
        x = middle + widths * (speeds[strip] * t + swings[strip] * np.sin(2 * np.pi * t) / (2 * np.pi))
        return centres[strip] + widths * t, x, speeds[strip] + swings[strip] * np.cos(2 * np.pi * t)

    @cached_property
    def _harmonic_indicators(self) -> ComplexArray:
        """For each strip, the Fourier coefficients in u of dx/du within it, for every difference of two orders."""
        (centres, speeds, swings), size = (part[:, None] for part in self._stretch), self._span
        p, shares = np.arange(1 - size, size), self.shares[:, None]
        shape = speeds * np.sinc(p * shares) + swings / 2 * (np.sinc(p * shares - 1) + np.sinc(p * shares + 1))
        return np.asarray(shares * np.exp(-2j * np.pi * p * centres / self.period) * shape)

    def _toeplitz(self, coefficients: ComplexArray) -> ComplexArray:
        size = self._span
        if size > len(self._places):
            return np.asarray(coefficients[self._places[:, None] - self._places + size - 1])
        return np.asarray(linalg.toeplitz(coefficients[size - 1 :], coefficients[size - 1 :: -1]))

    @cached_property
    def _samples(self) -> tuple[RealArray, RealArray, RealArray]:
        """Evenly spaced u, with their x and their weights in x."""
        count = POINTS_PER_HARMONIC * self._span + 16
        along, edges = (np.arange(count) + 0.5) / count, np.append(0, np.cumsum(self.shares))
        strip = np.searchsorted(edges, along) - 1
        u, x, speed = self._position(strip, (along - edges[strip]) / self.shares[strip] - 0.5)
        return u, x, speed / count

    def _waves_at(self, places: RealArray) -> ComplexArray:
        """exp(i k place) for consecutive orders, each from the one before. Shape: (places, orders)."""
        factors = np.empty((len(places), len(self.wave_numbers)), complex)
        factors[:, 0] = np.exp(1j * self.wave_numbers[0] * places)
        factors[:, 1:] = np.exp(2j * np.pi / self.period * places)[:, None]
        return np.asarray(np.cumprod(factors, axis=1))

    @cached_property
    def _eigenfunctions(self) -> tuple[RealArray, ComplexArray]:
        """The wave numbers of the eigenfunctions, and their harmonics in u as columns."""
        weight = self._toeplitz(self._harmonic_indicators.sum(axis=0))
        weight = weight.real if self.symmetric else weight
        numbers, vectors = np.zeros(len(weight)), np.zeros_like(weight)
        for first in range(min(self.repeats, len(weight))):
            own = slice(first, None, self.repeats)
            numbers[own], vectors[own, own] = linalg.eigh(np.diag(self.wave_numbers[own]), weight[own, own])
        # Each takes the phase of its order's plane wave.
        u, x, weights = self._samples
        values = self._waves_at(u) @ vectors
        overlaps = weights @ (values * self._waves_at(-x))
        vectors = vectors * (np.where(overlaps.real < 0, -1, 1) if self.symmetric else np.exp(-1j * np.angle(overlaps)))
        if self.symmetric:  # those at different walls have nearly one wave number, and would otherwise mix at random
            half = len(numbers) // 2
            numbers[:half], numbers[half], vectors[:, :half] = -numbers[:half:-1], 0.0, vectors[::-1, :half:-1]
        return numbers, vectors

    @property
    def own_wave_numbers(self) -> RealArray:
        """The wave number of each function of the basis."""
        return self._eigenfunctions[0] if self.stretched else self.wave_numbers

    def _in_the_basis(self, coefficients: ComplexArray) -> ComplexArray:
        matrix = self._toeplitz(coefficients)
        return self._eigenfunctions[1].conj().T @ matrix @ self._eigenfunctions[1] if self.stretched else matrix

    def matrix(self, values: ArrayLike) -> ComplexArray:
        """The matrix of the product with a function that has one value in each strip."""
        values = np.asarray(values, dtype=complex)
        if (values == values[0]).all():
            return np.asarray(values[0] * np.eye(len(self.wave_numbers)))
        return self._in_the_basis(values @ self._harmonic_indicators)

    @property
    def sample_points(self) -> RealArray:
        """The x at which `smooth_matrix` takes a function."""
        return self._samples[1]

    def smooth_matrix(self, values: ComplexArray) -> ComplexArray:
        """The matrix of the product with a smooth function, from its values at the `sample_points`."""
        (u, _, weights), size = self._samples, self._span
        waves = np.exp(-2j * np.pi * np.outer(np.arange(1 - size, size), u) / self.period)
        return self._in_the_basis(waves @ (weights * values))

    def functions_at(self, x: RealArray) -> tuple[ComplexArray, IntArray]:
        """The basis functions at any x, shaped (points, functions), and the strip of each point."""
        image = np.floor((x - self.walls[0]) / self.period)
        local = x - image * self.period
        strip = np.clip(np.searchsorted(self.walls, local) - 1, 0, len(self.shares) - 1)
        if not self.stretched:
            return np.exp(1j * np.outer(x, self.wave_numbers)), strip
        t = np.zeros(len(x))
        for halving in range(HALVINGS):
            t += np.where(self._position(strip, t)[1] < local, 0.25, -0.25) / 2**halving
        u = self._position(strip, t)[0] + image * self.period
        return np.exp(1j * np.outer(u, self.wave_numbers)) @ self._eigenfunctions[1], strip
