"""The waves that sources send through flat, isotropic layers, order by order. Lengths are in units of 1/k0.

Layer 0 is the substrate, the last is the cover, and plane j lies on layer j. An s wave's amplitude is its E·s, and its
admittance ky / μ. A p wave's amplitude is its H·s, and its admittance ky / ε.
"""

from typing import NamedTuple

import numpy as np

from hpc_grating.model.arrays import ComplexArray
from hpc_grating.solvers.compiled import compiled, inner

S, P = 0, 1
# No ky in a layer is smaller than this. Its field is a smooth function of ky², so this changes it by the square.
LEAST_KY = 1e-7
# Amplitudes below this are dropped, since arithmetic on the subnormal numbers that they lead to is very slow.
NEGLIGIBLE = 1e-100


class Planes(NamedTuple):
    """The planes between the layers, for M orders."""

    passage: ComplexArray  # (layers, M): exp(i ky thickness); 1 in the half-spaces
    fresnel: ComplexArray  # (s or p, planes, M): the plane's own reflection, from above
    pivot: ComplexArray  # (s or p, planes, M): 1 / (1 + fresnel × the reflection of what lies under the plane)
    reflection: ComplexArray  # (s or p, planes, M): that of the plane and all under it


@compiled
def _reflections(admittance: ComplexArray, passage: ComplexArray, first: ComplexArray) -> ComplexArray:
    """`fresnel`, `pivot` and `reflection` of `Planes`, from the substrate up. `first` is the lowest plane's own."""
    out = np.empty((3, 2, admittance.shape[1] - 1, admittance.shape[2]), np.complex128)
    for wave in range(2):
        for plane in range(out.shape[2]):
            for j in range(out.shape[3]):
                lower, upper = admittance[wave, plane, j], admittance[wave, plane + 1, j]
                own = (upper - lower) / (upper + lower) if plane else first[wave, j]
                under = out[2, wave, plane - 1, j] * passage[plane, j] ** 2 if plane else 0j
                pivot = 1 / (1 + own * under)
                out[0, wave, plane, j], out[1, wave, plane, j] = own, pivot
                out[2, wave, plane, j] = (own + under) * pivot
    return out


def planes_of(admittance: ComplexArray, phases: ComplexArray, *, conductor: bool) -> Planes:
    """From the admittances, shaped (s or p, layers, M), and each layer's ky times its thickness.

    With `conductor`, the substrate is a perfect one, whatever its admittance.
    """
    passage = np.exp(1j * phases)
    passage[abs(passage) < NEGLIGIBLE] = 0
    total = admittance[:, 1] + admittance[:, 0]
    first = (admittance[:, 1] - admittance[:, 0]) / np.where(total == 0, 1, total)
    return Planes(
        passage, *_reflections(admittance, passage, 0 * first + np.array([[-1], [1]]) if conductor else first)
    )


@inner
def sweep(planes: Planes, wave: int, sent: ComplexArray, arriving: ComplexArray, out: ComplexArray) -> None:
    """One polarisation's waves, from those that each layer has `sent` up through its top and down through its floor.

    `out` gets the waves that go up and down at each layer's floor, and down at its top.
    """
    last, size = len(planes.passage) - 1, planes.passage.shape[1]
    for layer in range(1, last + 1):  # first what would go up if nothing came down
        own = planes.fresnel[wave, layer - 1]
        pivot = planes.pivot[wave, layer - 1]
        below = planes.reflection[wave, layer - 1]
        for j in range(size):
            out[0, layer, j] = (1 - own[j]) * pivot[j] * sent[0, layer - 1, j]
            sent[0, layer, j] += planes.passage[layer, j] * (out[0, layer, j] + below[j] * sent[1, layer, j])
    for j in range(size):
        out[2, last, j] = arriving[j]
    for layer in range(last, 0, -1):
        own = planes.fresnel[wave, layer - 1]
        pivot = planes.pivot[wave, layer - 1]
        below = planes.reflection[wave, layer - 1]
        for j in range(size):
            down = planes.passage[layer, j] * out[2, layer, j] + sent[1, layer, j]
            down = down if abs(down.real) + abs(down.imag) > NEGLIGIBLE else 0j
            out[0, layer, j] += below[j] * down
            out[1, layer, j] = down
            out[2, layer - 1, j] = pivot[j] * ((1 + own[j]) * down - own[j] * sent[0, layer - 1, j])


@compiled
def waves_from(planes: Planes, wave: int, sent: ComplexArray) -> ComplexArray:
    """What `sweep` gives with no light from above, for sources shaped (columns, up or down, layers, M)."""
    out = np.zeros((len(sent), 3, sent.shape[2], sent.shape[3]), np.complex128)
    dark = np.zeros(sent.shape[3], np.complex128)
    for column in range(len(sent)):
        sweep(planes, wave, sent[column].copy(), dark, out[column])
    return out
