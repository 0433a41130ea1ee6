"""What a solve on plain Fourier series leaves of Maxwell's equations: its currents in the orders outside its basis.

In a slice, the field of order n is Σ_j E_nj a_j exp(i q_j y), over the modes j with the amplitudes a_j. The current in
an omitted order m is Σ_n ε_(m - n) times that, and its integral with a wave exp(± i ky y) has a closed form. So a layer
of any thickness keeps its phase matching.

Plain series serve a weak contrast, and the currents are right to its first order.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.light.orders import places_in
from hpc_grating.model.materials.media import Filling, PerfectConductor
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.flat_planes import LEAST_KY
from hpc_grating.solvers.modal.fields import ModalFields
from hpc_grating.solvers.modal.interior import into_slices
from hpc_grating.solvers.modal.ladder import Ladder
from hpc_grating.solvers.modal.lamellar import tensors_of
from hpc_grating.solvers.modal.outlines import Outlines
from hpc_grating.solvers.modal.slices import Cell, Slice, Sliced
from hpc_grating.solvers.omitted.background import Background
from hpc_grating.solvers.omitted.guided import mode_gains
from hpc_grating.solvers.omitted.left_out import NOTHING, LeftOut
from hpc_grating.solvers.omitted.powers import omitted_powers

# A repetition is written out to at most so many slices, from its top down.
MOST_WRITTEN_SLICES = 2000
# The currents are worked out in half as many omitted orders as the basis holds, and in at least so many.
LEAST_EXAMINED = 60
# An order is at its Bragg angle if it slips by less than this phase across the layer, and its neighbours slip further.
BRAGG_PHASE = 4 * np.pi
# Those neighbours feed it too, and are omitted with it. Their share can all but cancel the rest, and leave the power
# 20 times too small, as on the population's kind `bragg_order`. So the power of such an order counts so many times.
BRAGG_GAIN = 100.0
# Each wave is damped by this share across a slice, so that its ky never equals the q of a mode to the last digit.
DETUNING = 1e-6


def _scalars(filling: Filling) -> ComplexArray:
    """The mean ε and μ of a medium. A perfect conductor has those of the vacuum."""
    if isinstance(filling, PerfectConductor):
        return np.ones(2, complex)
    tensors = tensors_of(filling.mean if isinstance(filling, ModulatedMedium) else filling)
    return np.asarray(tensors.trace(axis1=1, axis2=2) / 3)


def _rounds(part: Slice | Cell) -> tuple[tuple[Slice, ...], int]:
    """A part's slices, and how often they are written out."""
    if isinstance(part, Slice):
        return (part,), 1
    return part.slices, min(part.times, max(1, MOST_WRITTEN_SLICES // len(part.slices)))


class _Layers:
    """The slices, written out as the layers of a `background`. The `active` layers have walls, and a `height` in all.

    A slice is known by its `id`: `constants` has the ε and the μ of its strips, and `walled` holds it if they differ.
    """

    def __init__(self, problem: Problem, sliced: Sliced, shares: RealArray) -> None:
        written = [one for slices, count in map(_rounds, sliced.parts) for one in slices * count]
        distinct = {id(one): one for one in written}
        self.constants = {key: np.array([_scalars(r.filling) for r in one.regions]).T for key, one in distinct.items()}
        means = {key: constants @ shares for key, constants in self.constants.items()}
        eps, mu = np.array(
            [_scalars(problem.substrate), *(means[id(one)] for one in written), _scalars(problem.cover)]
        ).T
        thickness = problem.incidence.k0 * np.array([0.0, *(one.thickness for one in written), 0.0])
        self.background = Background(
            problem.incidence, eps, mu, thickness, isinstance(problem.substrate, PerfectConductor)
        )
        self.walled = {key for key, constants in self.constants.items() if (constants != constants[:, :1]).any()}
        self.active = 1 + np.flatnonzero([id(one) in self.walled for one in written])
        self.height = float(thickness[self.active].sum())


class _Source(NamedTuple):
    """One patterned slice in one sector, with all its copies."""

    slice: Slice
    rows: IntArray  # its copies among the layers that hold currents
    columns: IntArray  # the incident waves that the sector holds
    q: ComplexArray  # (modes,)
    fields: ComplexArray  # (E or H, x y z, orders, modes)
    ends: ComplexArray  # (modes, floor or top, copies, columns): the amplitudes there


def _mode_fields(ladder: Ladder, part: Slice, eps: complex, mu: complex) -> tuple[ComplexArray, ComplexArray]:
    """The q of a slice's modes, and their E and H. Dy = -K·h and By = -J·e give the components along y."""
    modes, sector = ladder.slab(part).modes.unpaired(), ladder.sector
    kx, kz, scale = sector.basis.kx[:, None], sector.basis.kz[:, None], sector.scale[:, None]
    (ex, ez), (minus_hz, hx) = (np.split(sector.to_cartesian(part), 2) for part in (modes.e / scale, modes.h * scale))
    return modes.q, np.array([[ex, -(kx * minus_hz + kz * hx) / eps, ez], [hx, (kz * ex - kx * ez) / mu, -minus_hz]])


class _ModalCurrents:
    """The `powers.Currents` of one solve, under each of its incident orders."""

    def __init__(self, lit: Sequence[ModalFields], layers: _Layers, outlines: Outlines, orders: IntArray) -> None:
        self._lit, self._written, self._outlines, self._basis = lit, layers, outlines, lit[0].basis
        self.orders, self.layers, self.columns = orders, layers.active, 2 * len(lit)
        self._magnetic = any(np.ptp(mu) for _, mu in layers.constants.values())

    def _sources_in(self, number: int) -> Iterator[_Source]:
        """Those of the sector with this number."""
        first, background, k0 = self._lit[0], self._written.background, self._basis.incidence.k0
        ladder, floor = first.ladders[number], 1
        columns = (2 * np.arange(len(self._lit))[:, None] + ladder.sector.polarizations).ravel()
        weights = [np.sqrt(first.problem.cover.mu.real / fields.incident_ky) for fields in self._lit]
        up, down = np.concatenate([w * np.array(f.planes[number]) for w, f in zip(weights, self._lit, strict=True)], 3)
        for index, part in enumerate(first.sliced.parts):
            slices, count = _rounds(part)
            if any(id(one) in self._written.walled for one in slices):
                times = part.times if isinstance(part, Cell) else 1
                entering = down[index + 1, :, None], up[index, :, None]
                waves = into_slices([ladder.matrix(one) for one in slices], times, count, entering)
                for place, (above, below) in zip(reversed(range(len(slices))), waves, strict=True):
                    if id(one := slices[place]) in self._written.walled:
                        layer, slab = floor + place, ladder.slab(one)
                        q, fields = _mode_fields(ladder, one, background.eps[layer], background.mu[layer])
                        amplitudes = slab.amplitudes(above.reshape(len(above), -1), below.reshape(len(below), -1))
                        profiles = np.exp(1j * q[:, None] * (np.array([0, k0 * one.thickness]) - slab.starts[:, None]))
                        ends = profiles[:, :, None, None] * amplitudes.reshape(len(q), 1, count, -1)
                        rows = np.searchsorted(self.layers, layer + len(slices) * np.arange(count))
                        yield _Source(one, rows, columns, q, fields[: 1 + self._magnetic], ends)
            floor += len(slices) * count

    @cached_property
    def _sources(self) -> list[_Source]:
        return [source for number in range(len(self._lit[0].ladders)) for source in self._sources_in(number)]

    def overlaps(self, places: IntArray, ky: ComplexArray) -> ComplexArray:
        """For a mode f = exp(i q y) in a slice of the thickness t, the integrals toward the top and the floor are

        (f(t) - f(0) exp(i ky t)) / (i (q - ky))     and     (f(t) exp(i ky t) - f(0)) / (i (q + ky)).
        """
        basis, incidence, orders = self._basis, self._basis.incidence, self.orders[places]
        coefficients = self._outlines.coefficients(orders[:, None] - basis.orders, basis.origin / incidence.k0)
        out = np.zeros((1 + self._magnetic, 3, self.columns, 2, len(self.layers), len(places)), complex)
        for one, rows, columns, q, fields, ends in self._sources:
            thickness = incidence.k0 * one.thickness
            own = ky[rows[0]] + 1j * DETUNING / thickness
            kernels, passage = -1j / np.array([q - own[:, None], q + own[:, None]]), np.exp(1j * own * thickness)
            for kind, constants in enumerate(self._written.constants[id(one)][: len(fields)]):
                contrast = np.tensordot(constants, coefficients, 1)
                for axis in (axis for axis in range(3) if fields[kind, axis].any()):
                    sums = (kernels * (contrast @ fields[kind, axis])) @ ends.reshape(len(q), -1)
                    top, floor = sums.reshape(2, len(places), *ends.shape[1:]).transpose(0, 2, 4, 3, 1)
                    both = np.stack([top[1] - top[0] * passage, floor[1] * passage - floor[0]], axis=1)
                    out[kind, axis][np.ix_(columns, np.arange(2), rows)] = both
        heading = np.exp(1j * np.arctan2(incidence.kz_of(orders), incidence.kx(orders)))
        x, y, z = out.swapaxes(0, 1)
        turned = [heading.real * z - heading.imag * x, heading.real * x + heading.imag * z, y]
        return np.stack(turned, axis=1).reshape(-1, *out.shape[2:])


def _mismatches(layers: _Layers, orders: IntArray) -> tuple[RealArray, RealArray]:
    """Each order's |ky - ky0| in the thickest slice with walls, and about how much that differs in its neighbours."""
    background, ky0 = layers.background, layers.background.incidence.ky0
    thickest = layers.active[background.thickness[layers.active].argmax()]
    contrast = background.eps[thickest] * background.mu[thickest] - background.eps[-1] * background.mu[-1]
    ky = np.sqrt(background.cover_ky_squared(orders) + contrast)
    return abs(ky - np.sqrt(ky0**2 + contrast)), background.along(orders) * background.spacing / (abs(ky) + LEAST_KY)


def _amplitude_bounds(layers: _Layers, orders: IntArray, mismatch: RealArray) -> RealArray:
    """How large each omitted order's amplitude can be, up to a common factor. It needs no field.

    A wall's harmonics fall as one over the distance from the specular order. Across n slices of the height H in all,
    their waves add up to min(H, 2 n / Δky) at most, where Δky is the `mismatch`. A guided mode nearby multiplies that
    by its gain.
    """
    incidence = layers.background.incidence
    length = 1 / np.maximum(1 / layers.height, mismatch / (2 * len(layers.active)))
    distance = np.hypot(incidence.kx(orders) - incidence.kx0, incidence.kz_of(orders) - incidence.kz)
    return np.asarray(mode_gains(layers.background, orders).max(axis=0) * length / distance)


def _representatives(bounds: RealArray, count: int) -> IntArray:
    """For each order, the place of the one that stands for it. There are about `count` of those.

    Neighbours form a group until their bounds add up to a fixed share of the sum, and the largest stands for all. So an
    order that may be bright stands for itself, and a stretch of faint ones is sampled. No bound counts for more than
    that share, or a single guided order would leave all the others to one sample.
    """
    if len(bounds) <= count:
        return np.arange(len(bounds))
    # With the k largest bounds in groups of their own, the others share count - k groups.
    share = (np.cumsum(np.sort(bounds))[::-1][:count] / np.arange(count, 0, -1)).min()
    weights = np.minimum(bounds / share, 1)
    groups = (np.cumsum(weights) - weights / 2).astype(np.int64)
    falling = np.lexsort((-bounds, groups))
    return np.asarray(falling[np.searchsorted(groups, groups)])


def left_out_by(lit: Sequence[ModalFields], outlines: Outlines, held: IntArray) -> LeftOut:
    """The light outside the `held` orders, from the fields of one solve under each of its incident orders.

    That solve may have fewer orders than are `held`.
    """
    layers = _Layers(lit[0].problem, lit[0].sliced, outlines.shares)
    orders = outlines.orders_within(layers.background.fastest)
    orders = orders[places_in(held, orders) < 0]
    if not len(layers.active) or not len(orders):
        return NOTHING
    mismatch, step = _mismatches(layers, orders)
    is_bragg = (mismatch * layers.height < BRAGG_PHASE) & (step * layers.height > np.pi)
    gains = np.where(is_bragg, BRAGG_GAIN, 1.0)
    bounds = np.sqrt(gains) * _amplitude_bounds(layers, orders, mismatch)
    examined, own = np.unique(_representatives(bounds, max(LEAST_EXAMINED, len(held) // 2)), return_inverse=True)
    powers = gains[examined] * omitted_powers(
        layers.background, _ModalCurrents(lit, layers, outlines, orders[examined])
    )
    return LeftOut(orders, np.minimum((powers / bounds[examined] ** 2)[own] * bounds**2, 1))
