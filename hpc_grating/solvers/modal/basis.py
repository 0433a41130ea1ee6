"""A set of orders, and the sectors into which mirror planes split it.

Each order has two channels: the components of e and h along its s, and along its t = (kx, kz) / |(kx, kz)|. In a
uniform isotropic medium they do not couple. An order with no wave vector in the plane has s = z and t = x.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpc_grating.model.arrays import BoolArray, ComplexArray, IntArray, RealArray
from hpc_grating.model.light.incidence import Incidence, outgoing_root
from hpc_grating.model.light.orders import is_specular
from hpc_grating.model.materials.media import Medium

S, T = 0, 1


class Mirror(NamedTuple):
    """A vertical mirror plane of the structure and the light. It takes order i to `images[i]`."""

    images: IntArray
    normal: complex  # its unit normal, as x + iz


@dataclass(frozen=True, eq=False)
class Basis:
    """The `orders`, whose functions have the wave numbers `kx` and `kz`. Those that are `exact` have their order's.

    The functions count from the point `origin`, which is x + iz. If half a turn about it leaves the structure the same
    and the light is normal, `half_turn` may give the place of each order's opposite. If the planes across x and z
    are mirrors and so is the plane x = z, `exchange` may give the place of each order's image in that one.
    """

    incidence: Incidence
    orders: IntArray
    kx: RealArray
    kz: RealArray
    exact: BoolArray
    origin: complex = 0j
    mirrors: tuple[Mirror, ...] = ()
    half_turn: IntArray | None = None
    exchange: IntArray | None = None

    @property
    def size(self) -> int:
        """The number of orders."""
        return len(self.orders)

    @cached_property
    def specular(self) -> int:
        """The place of the specular order."""
        return int(is_specular(self.orders).argmax())

    @cached_property
    def heading(self) -> ComplexArray:
        """Each order's t, as x + iz. Its s is i times that."""
        along = self.kx + 1j * self.kz
        return np.where(along == 0, 1.0, along / np.where(along == 0, 1.0, abs(along)))

    @cached_property
    def _normals(self) -> dict[Medium, ComplexArray]:
        return {}

    def ky(self, medium: Medium) -> ComplexArray:
        """The normal wave number of each function that leaves upward through a uniform medium. It is read-only."""
        if medium not in self._normals:
            own = medium.eps * medium.mu - self.kx**2 - self.kz**2
            squares = np.where(self.exact, self.incidence.ky_squared(medium, self.orders), own)
            self._normals[medium] = outgoing_root(squares, medium)
            self._normals[medium].setflags(write=False)
        return self._normals[medium]


@dataclass(frozen=True, eq=False)
class Sector:
    """Combinations of channels that couple to no others: unknown j is Σ weights[g, j] times channel `channels[g, j]`.

    Channel i is the s of order i, and channel size + i its t. `polarizations` are the incident ones that it holds.
    """

    basis: Basis
    channels: IntArray
    weights: RealArray
    polarizations: tuple[int, ...]

    @property
    def like(self) -> IntArray:
        """For each unknown, one of its channels. They all behave alike in a uniform medium."""
        return np.asarray(self.channels[0])

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.channels.shape[1]

    def from_channels(self, values: ComplexArray) -> ComplexArray:
        """The unknowns from the rows of all channels."""
        out = self.weights[0, :, None] * values[self.channels[0]]
        for rows, weights in zip(self.channels[1:], self.weights[1:], strict=True):
            out += weights[:, None] * values[rows]
        return np.asarray(out)

    def to_channels(self, values: ComplexArray) -> ComplexArray:
        """The rows of all channels from those of the unknowns."""
        out = np.zeros((2 * self.basis.size, values.shape[1]), complex)
        for rows, weights in zip(self.channels, self.weights, strict=True):
            out[rows] += weights[:, None] * values
        return out

    def _turned(self, values: ComplexArray) -> ComplexArray:
        """Between the components along (s, t) and those along (x, z). The matrix is its own inverse."""
        t, first, second = self.basis.heading[:, None], values[: self.basis.size], values[self.basis.size :]
        return np.concatenate([t.real * second - t.imag * first, t.real * first + t.imag * second])

    def to_cartesian(self, values: ComplexArray) -> ComplexArray:
        """From the unknowns to the components of all orders along x, and then along z."""
        return self._turned(self.to_channels(values))

    def from_cartesian(self, values: ComplexArray) -> ComplexArray:
        """The transpose of `to_cartesian`."""
        return self.from_channels(self._turned(values))

    @cached_property
    def scale(self) -> RealArray:
        """The root of a reference admittance for each unknown: e is multiplied by it, and h divided.

        It keeps the two alike in size for evanescent orders, whose admittance is about |k| for s and 1/|k| for t.
        """
        k = np.maximum(1.0, np.hypot(self.basis.kx, self.basis.kz))
        return np.asarray(np.sqrt(np.append(k, 1 / k))[self.like])

    def ky(self, medium: Medium) -> ComplexArray:
        """The normal wave number of each unknown that leaves upward through a uniform medium."""
        return np.asarray(self.basis.ky(medium)[self.like % self.basis.size])

    def plane_waves(self, medium: Medium, least: float = 0.0) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """The scaled e and h, and the q, of the upward waves in a uniform medium. No |q| is below `least`.

        Before scaling they are (1, q/μ) for s and (q/ε, 1) for t, which stay finite for an order that grazes.
        """
        is_s, q = self.like < self.basis.size, self.ky(medium)
        q = np.where(abs(q) < least, least, q)
        return np.where(is_s, 1, q / medium.eps) * self.scale, np.where(is_s, q / medium.mu, 1) / self.scale, q


def _images(basis: Basis, mirror: Mirror) -> tuple[IntArray, RealArray]:
    """The channel that each channel becomes, and its sign. t is a vector in the plane, and s is at right angles."""
    mirrored = -(mirror.normal**2) * basis.heading.conj()
    sign = np.rint((mirrored / basis.heading[mirror.images]).real)
    return np.append(mirror.images, basis.size + mirror.images), np.append(-sign, sign)


def _sector(basis: Basis, actions: Sequence[tuple[IntArray, RealArray]], polarization: int) -> Sector:
    """The combinations of channels that each mirror treats as it treats this incident polarisation."""
    channels, signs = np.arange(2 * basis.size)[None], np.ones((1, 2 * basis.size))
    for images, factors in actions:
        parity = factors[polarization * basis.size + basis.specular]
        channels, signs = (
            np.vstack([channels, images[channels]]),
            np.vstack([signs, parity * signs * factors[channels]]),
        )
    # A channel that a mirror takes to minus itself has no part in the sector.
    weights = (signs * (channels == channels[0])).sum(axis=0)
    like = np.flatnonzero((channels.min(axis=0) == channels[0]) & (weights > 0))
    channels, weights = channels[:, like], signs[:, like] / np.sqrt(len(channels) * weights[like])
    if (channels == channels[0]).all():
        channels, weights = channels[:1], weights.sum(axis=0, keepdims=True)
    return Sector(basis, channels, weights, (polarization,))


def _exchanged(sector: Sector, exchange: IntArray) -> Sector:
    """The image of the sector of s in the plane x = z. It is that of t, and has the very same matrices."""
    basis = sector.basis
    images, signs = _images(basis, Mirror(exchange, (1 - 1j) / np.sqrt(2)))
    specular = [basis.specular, basis.size + basis.specular]  # its s is z, and its t is x
    images[specular], signs[specular] = specular[::-1], 1
    return Sector(basis, images[sector.channels], signs[sector.channels] * sector.weights, (T,))


def sectors_of(basis: Basis) -> list[Sector]:
    """One sector for each incident polarisation if there is a mirror plane, and otherwise one for both."""
    if not basis.mirrors and (opposite := basis.half_turn) is not None:
        signs = np.rint((-basis.heading / basis.heading[opposite]).real)
        turn = np.append(opposite, basis.size + opposite), np.tile(signs, 2)
        return [replace(_sector(basis, [turn], S), polarizations=(S, T))]
    if not basis.mirrors:
        return [Sector(basis, np.arange(2 * basis.size)[None], np.ones((1, 2 * basis.size)), (S, T))]
    actions = [_images(basis, mirror) for mirror in basis.mirrors]
    if basis.exchange is not None:
        return [first := _sector(basis, actions, S), _exchanged(first, basis.exchange)]
    return [_sector(basis, actions, polarization) for polarization in (S, T)]
