"""From one discretisation's fields to its orders, and from two of them to an error estimate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import ndimage

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.light.orders import is_specular, places_in
from hpc_grating.model.materials.media import Medium, absorbs
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.options import Options
from hpc_grating.solvers.solution import Orders, Solution, power_form

# The sign of ky of a wave that goes toward the cover.
UP = 1
# The sign of ky of a wave that goes into the substrate.
DOWN = -1
# Unlisted orders up to this |n| are always summed. Further ones are summed outward until the power is accounted for.
FEW_ORDERS = 256
# No order beyond this one is summed. Any power that they carry shows in the power balance.
FARTHEST_ORDER = 1 << 18
# Two discretisations are compared on every listed order, and on so many of the strongest unlisted ones of each side.
COMPARED_ORDERS = 128
# A diffuse amplitude must be right to this share of the rms of its neighbours; speckle can make its own size zero.
DIFFUSE_ACCURACY = 0.02
# The orders on either side of a diffuse order that enter its local rms.
NEIGHBOURS = 3
# Diffuse orders whose local rms is below this share of the largest one need no relative accuracy.
DIFFUSE_RANGE = 3e-3
# Diffuse orders whose local rms amplitude is below this are too near to rounding to be compared.
FAINTEST = 1e-9


class Fields(Protocol):
    """The solution of one discretisation."""

    @property
    def absorption(self) -> ComplexArray:
        """The Hermitian form of the power that each absorber takes. Shape: (absorbers, 2, 2)."""

    @property
    def unknowns(self) -> int:
        """The size of the largest linear system."""

    def jones(self, direction: int, orders: IntArray) -> ComplexArray:
        """The Jones matrices of propagating orders that leave `UP` or `DOWN`. Shape: (orders, 2, 2)."""


@runtime_checkable
class Truncated(Protocol):
    """Fields with two periods, which are zero in all but some orders."""

    @property
    def held_orders(self) -> IntArray:
        """Those orders, ascending. Shape: (orders, 2)."""


def _local_rms(orders: IntArray, sizes: RealArray) -> RealArray:
    """The rms of each order's size with those of its neighbours."""
    places = tuple((orders - orders.min(axis=0)).reshape(len(orders), -1).T)
    table = np.zeros([1 + place.max() for place in places])
    table[places] = sizes**2
    for axis in np.flatnonzero(np.array(table.shape) > 1):
        table = ndimage.convolve1d(table, np.full(2 * NEIGHBOURS + 1, 1 / (2 * NEIGHBOURS + 1)), axis, mode="constant")
    return np.asarray(np.sqrt(table[places]))


def _norm(matrices: ComplexArray) -> RealArray:
    """The largest singular value of each 2 × 2 matrix."""
    form = power_form(matrices)
    a, d = form[..., 0, 0].real, form[..., 1, 1].real
    return np.sqrt((a + d) / 2 + np.hypot((a - d) / 2, abs(form[..., 0, 1])))


def _joined(first: Orders, second: Orders) -> Orders:
    return Orders(np.concatenate([first.orders, second.orders]), np.concatenate([first.jones, second.jones]))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The orders of one discretisation, by direction: the listed ones, and the others that carry power.

    `lossy_substrate` says that the transmitted orders are part of what the fields count as the substrate's absorption.
    """

    fields: Fields
    absorbers: tuple[str, ...]
    listed: dict[int, Orders]
    unlisted: dict[int, Orders]
    lossy_substrate: bool = False

    def solution(
        self, *, error: float, converged: bool, method: str, notes: tuple[str, ...], advice: str = ""
    ) -> Solution:
        """The spectrum as a result. The `advice` is kept only if it has not `converged`."""
        absorbed = self.fields.absorption.copy()
        if self.lossy_substrate:
            absorbed[0] -= power_form(_joined(self.listed[DOWN], self.unlisted[DOWN]).jones).sum(axis=0)
        return Solution(
            reflected=self.listed[UP],
            transmitted=self.listed[DOWN],
            absorbers=self.absorbers,
            absorber_forms=absorbed,
            unlisted_form=power_form(np.concatenate([side.jones for side in self.unlisted.values()])).sum(axis=0),
            error=error,
            converged=converged,
            unknowns=self.fields.unknowns,
            method=method,
            notes=notes,
            advice="" if converged else advice,
        )

    @cached_property
    def imbalance(self) -> float:
        """How far the powers are from adding up to 1."""
        return self.solution(error=0, converged=False, method="", notes=()).imbalance

    def distance(self, other: Fields) -> float:
        """A bound on how much any efficiency or absorption differs in `other`, for any polarisation.

        It comes from the complex amplitudes: two wrong efficiencies agree by chance far more often than they do.
        """
        absorbed, changes = self.fields.absorption - other.absorption, []
        for direction in (UP, DOWN):
            unlisted = self.unlisted[direction]
            strongest = np.argsort(-_norm(unlisted.jones), kind="stable")[:COMPARED_ORDERS]
            side = _joined(self.listed[direction], Orders(unlisted.orders[strongest], unlisted.jones[strongest]))
            ours, theirs = side.jones, other.jones(direction, side.orders)
            changes.append(_norm(ours - theirs) * (_norm(ours) + _norm(theirs)))
            if side.orders.ndim == 2:  # so many orders may each be right, and their sum not
                every = _joined(self.listed[direction], unlisted)
                sums = (power_form(every.jones) - power_form(other.jones(direction, every.orders))).sum(axis=0)
                changes.append(_norm(sums[None]))
            if direction == DOWN and self.lossy_substrate:
                absorbed[0] -= (power_form(ours) - power_form(theirs)).sum(axis=0)
        return float(np.concatenate([*changes, _norm(absorbed), _norm(absorbed.sum(axis=0, keepdims=True))]).max())

    def power_change(self, other: Fields) -> float:
        """The most that a listed efficiency or an absorption differs in `other`. It ignores their phases."""
        changes = [self.fields.absorption - other.absorption]
        changes += [
            power_form(own.jones) - power_form(other.jones(way, own.orders)) for way, own in self.listed.items()
        ]
        return float(_norm(np.concatenate(changes)).max())

    def diffuse_shortfall(self, other: Fields, faint: float = DIFFUSE_RANGE) -> float:
        """How far the weak orders differ in `other` against their own size, in units of what is allowed.

        Those below the share `faint` of the strongest do not count.
        """
        shortfall = 0.0
        for direction, side in self.listed.items():
            if len(side.orders) > 1:
                sizes, diffuse = _norm(side.jones), ~is_specular(side.orders)
                local = _local_rms(side.orders, sizes * diffuse)
                seen = np.flatnonzero(diffuse & (local > max(faint * local.max(), FAINTEST)))
                seen = seen[:: 1 + len(seen) // (2 * COMPARED_ORDERS)]
                change = _norm(side.jones[seen] - other.jones(direction, side.orders[seen]))
                shortfall = max(shortfall, float((change / local[seen]).max(initial=0)) / DIFFUSE_ACCURACY)
        return shortfall


def spectrum_of(fields: Fields, problem: Problem, options: Options, *, thorough: bool = True) -> Spectrum:
    """The listed orders, and the unlisted ones out to where they stop to matter; the first few, unless `thorough`."""
    incidence, media = problem.incidence, {UP: problem.cover, DOWN: problem.substrate}
    listed = {direction: incidence.listed(medium, options.orders) for direction, medium in media.items()}
    nothing = Orders(listed[UP][:0], np.zeros((0, 2, 2), complex))
    spectrum = Spectrum(
        fields,
        problem.absorbers,
        {direction: Orders(orders, fields.jones(direction, orders)) for direction, orders in listed.items()},
        dict.fromkeys(media, nothing),
        absorbs(problem.substrate),
    )
    if problem.lattice:
        for direction, medium in media.items():
            if isinstance(fields, Truncated) and isinstance(medium, Medium) and incidence.propagating(medium):
                orders = fields.held_orders[places_in(listed[direction], fields.held_orders) < 0]
                orders = orders[incidence.ky_squared(medium, orders).real > 0]
                spectrum.unlisted[direction] = Orders(orders, fields.jones(direction, orders))
        return spectrum
    ranges = [incidence.propagating(medium) for medium in media.values()]
    farthest = min(
        FARTHEST_ORDER if thorough else FEW_ORDERS,
        max(max(-orders.start, orders.stop - 1) for orders in ranges if orders),
    )
    done, reach = -1, FEW_ORDERS
    while done < farthest:
        added, count, unlisted = 0.0, 0, dict(spectrum.unlisted)
        for direction, medium in media.items():
            orders = incidence.listed(medium, (-reach, reach))
            orders = orders[(abs(orders) > done) & (places_in(listed[direction], orders) < 0)]
            more = Orders(orders, fields.jones(direction, orders)) if len(orders) else nothing
            unlisted[direction] = _joined(unlisted[direction], more)
            added, count = added + float((abs(more.jones) ** 2).sum()), count + len(orders)
        spectrum = replace(spectrum, unlisted=unlisted) if count else spectrum
        # An imbalance that the new orders are far too weak to mend is the discretisation's own.
        imbalance = spectrum.imbalance
        settled = imbalance < options.tolerance or 1e4 * added < imbalance < 0.01
        if count and settled and added < 0.01 * options.tolerance:
            break
        done, reach = reach, reach + max(FEW_ORDERS, reach // 4)
    return spectrum
