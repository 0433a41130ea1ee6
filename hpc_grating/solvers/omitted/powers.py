"""The power that each omitted order would take, in the distorted-wave Born approximation.

The currents J = (ε - ε_b) E and M = (μ - μ_b) H in a layer of the background send out, up and down,

    s:  (i / (2 ky)) ∫ exp(i ky |y - y'|) (μ_b J_s ± ky M_t - |k| M_y) dy',
    p:  (i / (2 ky)) ∫ exp(i ky |y - y'|) (ε_b M_s ∓ ky J_t + |k| J_y) dy',

where k = (kx, kz) has the direction t, and s = t × y. An order that leaves takes the flux of these waves. One that is
trapped acts back on the currents instead. Its reaction ∫ (conj J·E + conj M·H) dy, over the incident flux, is what it
changes a bright order's efficiency by.
"""

from typing import Protocol

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.solvers.common.flat_planes import P, S, waves_from
from hpc_grating.solvers.omitted.background import Background
from hpc_grating.solvers.omitted.guided import mode_gains


class Currents(Protocol):
    """The residual of a solve in some orders. Each column belongs to an incident wave that brings a unit flux."""

    @property
    def orders(self) -> IntArray:
        """The omitted orders."""

    @property
    def layers(self) -> IntArray:
        """The layers of the background in which currents flow."""

    @property
    def columns(self) -> int:
        """The number of incident waves."""

    def overlaps(self, places: IntArray, ky: ComplexArray) -> ComplexArray:
        """∫ exp(i ky d) J dy in the orders at these places, where d is the distance to the layer's top, or its floor.

        `ky` is shaped (layers, places), and has Im ky ≥ 0. The components are (s, t, y) of J, and then those of M if it
        is not zero. Shape: (3 or 6 components, columns, top or floor, layers, places).
        """


def _drives(background: Background, currents: Currents, places: IntArray, ky: ComplexArray) -> ComplexArray:
    """The integrals in the module's formulas. Shape: (s or p, columns, up or down, layers, places)."""
    overlaps, along = currents.overlaps(places, ky), background.along(currents.orders[places])
    eps, mu = background.eps[currents.layers, None], background.mu[currents.layers, None]
    slopes = np.array([-ky, ky])
    drives = np.array([mu * overlaps[0], slopes * overlaps[1] + along * overlaps[2]])
    if len(overlaps) > 3:
        drives += np.array([-slopes * overlaps[4] - along * overlaps[5], eps * overlaps[3]])
    return drives


def _powers_of_batch(background: Background, currents: Currents, places: IntArray) -> RealArray:
    orders, active = currents.orders[places], currents.layers
    squares = background.cover_ky_squared(orders)
    ky = background.ky(squares)
    sent = np.zeros((2, currents.columns, 2, *ky.shape), complex)
    sent[:, :, :, active] = 0.5j / ky[active] * _drives(background, currents, places, ky[active])
    planes, flux = background.planes(ky), abs(background.admittance(ky).real)[:, None]
    waves = np.array([waves_from(planes, wave, sent[wave]) for wave in (S, P)])
    powers = abs(waves[:, :, 0, -1]) ** 2 * flux[:, :, -1]
    if not background.conductor:
        powers += abs(waves[:, :, 2, 0]) ** 2 * flux[:, :, 0]
    if len(trapped := np.flatnonzero(background.is_trapped(squares))):
        # The conjugate of a wave that rises from the floor is one that leaves downward with the wave number -conj ky.
        taken = _drives(background, currents, places[trapped], -ky[np.ix_(active, trapped)].conj()).conj()
        arriving = waves[..., trapped][:, :, [2, 0]][:, :, :, active]
        constants = np.array([background.mu, background.eps])[:, None, None, active, None]
        reaction, gain = abs((taken * arriving / constants).sum(axis=(2, 3))), mode_gains(background, orders[trapped])
        powers[..., trapped] = gain[:, None] * (gain[:, None] * powers[..., trapped] + reaction)
    return np.asarray(powers.sum(axis=0).max(axis=0))


def omitted_powers(background: Background, currents: Currents) -> RealArray:
    """The share of the incident power that each of the currents' orders would take, for its worst incident wave."""
    powers = np.zeros(len(currents.orders))
    for places in background.batches(np.arange(len(powers)), currents.columns):
        powers[places] = _powers_of_batch(background, currents, places)
    return np.fmin(powers, 1.0)
