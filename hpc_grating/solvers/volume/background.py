"""Green's function of the flat slabs, order by order.

Each order has an s wave, whose amplitude is its E·s, and a p wave, whose amplitude a is its H·s and whose field is
E = a (∓ky t + |k| ŷ) / ε, going up or down. A current J in a slab sends out

    (i / (2 ky)) ∫ exp(i ky |y - y'|) J_s dy'     and     (i / (2 ky)) ∫ exp(i ky |y - y'|) (∓ky J_t + |k| J_y) dy',

and adds -ŷ J_y / ε_b where it flows. That last term is left to `contrast`.
"""

from typing import NamedTuple

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.light.incidence import outgoing_root
from hpc_grating.model.materials.media import VACUUM, Filling, Medium
from hpc_grating.solvers.common.flat_planes import LEAST_KY, P, Planes, S, planes_of, sweep
from hpc_grating.solvers.compiled import compiled
from hpc_grating.solvers.volume.harmonics import Harmonics
from hpc_grating.solvers.volume.legendre import lag_overlaps, wave_integrals
from hpc_grating.solvers.volume.slabs import Slabs


class Layers(NamedTuple):
    """The substrate, the slabs and the cover, for M orders."""

    ky: ComplexArray  # (layers, M)
    eps: ComplexArray  # (layers,)
    planes: Planes
    active: IntArray  # the layers that hold currents
    source: ComplexArray  # (active, M): i thickness / (2 ky)
    moments: ComplexArray  # (active, polynomials, M): those of a wave that leaves the floor
    kernel: ComplexArray  # (active, pairs, M): see `wave_integrals`
    along: RealArray  # (M,): |k|


class Waves(NamedTuple):
    """The waves that go `up` and `down` just above each plane, and `through` the lowest into the substrate."""

    up: ComplexArray  # (s or p, planes, M)
    down: ComplexArray
    through: ComplexArray  # (s or p, M)


def layers_of(harmonics: Harmonics, slabs: Slabs, eps: ComplexArray, substrate: Filling, count: int) -> Layers:
    """The flat slabs with these permittivities, for so many polynomials in each active one."""
    incidence, cover = harmonics.incidence, harmonics.incidence.cover
    ends = [incidence.ky(m, harmonics.orders) for m in (substrate if isinstance(substrate, Medium) else cover, cover)]
    ky = outgoing_root(incidence.ky_squared(cover, harmonics.orders) + (eps - cover.eps)[:, None], VACUUM)
    ky = np.vstack([ends[0], np.where(abs(ky) < LEAST_KY, LEAST_KY, ky), ends[1]])
    eps = np.concatenate([[substrate.eps if isinstance(substrate, Medium) else 1.0], eps, [cover.eps]])
    thickness = np.concatenate([[0.0], slabs.thickness, [0.0]])[:, None]
    planes = planes_of(np.array([ky, ky / eps[:, None]]), ky * thickness, conductor=not isinstance(substrate, Medium))
    active = slabs.numbers + 1
    phases = ky[active] * thickness[active]
    source, (moments, kernel) = 0.5j * thickness[active] / ky[active], wave_integrals(phases, lag_overlaps(count))
    return Layers(ky, eps, planes, active, source, moments, kernel, harmonics.along)


@compiled
def _radiate_s(layers: Layers, currents: ComplexArray, arriving: ComplexArray, field: ComplexArray) -> ComplexArray:
    """Set the field's first component, from that of the currents. Returns the waves of `sweep`."""
    count, size = currents.shape[2], currents.shape[3]
    sent, waves = (
        np.zeros((2, len(layers.eps), size), np.complex128),
        np.zeros((3, len(layers.eps), size), np.complex128),
    )
    for slab, layer in enumerate(layers.active):
        for degree in range(count):
            sign = 1.0 - 2 * (degree % 2)
            for j in range(size):
                part = layers.source[slab, j] * layers.moments[slab, degree, j] * currents[slab, 0, degree, j]
                sent[0, layer, j] += sign * part
                sent[1, layer, j] += part
    sweep(layers.planes, S, sent, arriving, waves)
    total = np.empty(size, np.complex128)
    for slab, layer in enumerate(layers.active):
        for row in range(count):
            total[:] = 0
            for column in range(row % 2, count, 2):
                high = max(row, column)
                kernel, current = (
                    layers.kernel[slab, high * (high + 1) // 2 + min(row, column)],
                    currents[slab, 0, column],
                )
                for j in range(size):
                    total[j] += kernel[j] * current[j]
            sign, line, moments = 1.0 - 2 * (row % 2), field[slab, 0, row], layers.moments[slab, row]
            for j in range(size):
                line[j] = 2 * layers.source[slab, j] * total[j] + moments[j] * (
                    waves[0, layer, j] + sign * waves[2, layer, j]
                )
    return waves


@compiled
def _radiate_p(layers: Layers, currents: ComplexArray, arriving: ComplexArray, field: ComplexArray) -> ComplexArray:
    """Set the field's last two components, from those of the currents. Returns the waves of `_sweep`."""
    count, size, t, y = currents.shape[2], currents.shape[3], currents.shape[1] - 2, currents.shape[1] - 1
    sent, waves = (
        np.zeros((2, len(layers.eps), size), np.complex128),
        np.zeros((3, len(layers.eps), size), np.complex128),
    )
    drive = np.empty((2, count, size), np.complex128)  # the sources times ky J_t, and times |k| J_y
    total = np.empty((2, size), np.complex128)  # the upward less the downward amplitude, and their sum
    for slab, layer in enumerate(layers.active):
        ky, source, over = layers.ky[layer], layers.source[slab], 2 / layers.eps[layer]
        for degree in range(count):
            sign, moments = 1.0 - 2 * (degree % 2), layers.moments[slab, degree]
            for j in range(size):
                along, up = (
                    source[j] * ky[j] * currents[slab, t, degree, j],
                    source[j] * layers.along[j] * currents[slab, y, degree, j],
                )
                drive[0, degree, j], drive[1, degree, j] = -along, up
                sent[0, layer, j] += sign * moments[j] * (up - along)
                sent[1, layer, j] += moments[j] * (up + along)
        for row in range(count):
            total[:] = 0
            for column in range(count):
                high, odd = max(row, column), (row + column) % 2
                kernel = layers.kernel[slab, high * (high + 1) // 2 + min(row, column)]
                first, second, sign = drive[odd, column], drive[1 - odd, column], -1.0 if odd and column > row else 1.0
                for j in range(size):
                    entry = complex(sign * kernel[j].real, sign * kernel[j].imag)
                    total[0, j] += entry * first[j]
                    total[1, j] += entry * second[j]
            for j in range(size):
                field[slab, t, row, j], field[slab, y, row, j] = (
                    -ky[j] * over * total[0, j],
                    layers.along[j] * over * total[1, j],
                )
    sweep(layers.planes, P, sent, arriving, waves)
    for slab, layer in enumerate(layers.active):
        ky, over = layers.ky[layer], 1 / layers.eps[layer]
        for row in range(count):
            sign, moments = 1.0 - 2 * (row % 2), layers.moments[slab, row]
            for j in range(size):
                up, down, weight = waves[0, layer, j], sign * waves[2, layer, j], over * moments[j]
                field[slab, t, row, j] -= weight * ky[j] * (up - down)
                field[slab, y, row, j] += weight * layers.along[j] * (up + down)
    return waves


def radiate(
    layers: Layers, currents: ComplexArray, arriving: ComplexArray
) -> tuple[ComplexArray, list[ComplexArray | None]]:
    """The field in the active slabs, from the currents and the s and p waves that arrive on the top plane.

    Also each polarisation's waves for `waves_of`, or None if the currents lack its components.
    """
    field, components = np.empty_like(currents), currents.shape[1]
    return field, [
        _radiate_s(layers, currents, arriving[S], field) if components != 2 else None,
        _radiate_p(layers, currents, arriving[P], field) if components != 1 else None,
    ]


def waves_of(found: list[ComplexArray | None]) -> Waves:
    """The waves on the planes, from what `radiate` returns."""
    known = next(waves for waves in found if waves is not None)
    waves = np.array([0 * known if one is None else one for one in found])
    return Waves(waves[:, 0, 1:], waves[:, 1, 1:], waves[:, 2, 0])
