"""ε on the grid, the currents that a field induces, and the power that it loses.

With P polynomials in a slab, a product with ε needs only ε's first 2P - 1 Legendre moments. So ε is replaced by the
polynomial with those moments, and multiplies the field at 2P - 1 of Gauss's nodes. That is Galerkin's product exactly.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.model.materials.media import Medium
from hpc_grating.solvers.compiled import compiled
from hpc_grating.solvers.volume.harmonics import Harmonics
from hpc_grating.solvers.volume.legendre import gauss, polynomials
from hpc_grating.solvers.volume.slabs import Geometry, Slabs
from hpc_grating.solvers.volume.thin_blurs import ThinBlurs

# Slabs are transformed in batches of about so many values, which stay in the processor's cache.
VALUES_PER_BATCH = 30_000
# Taking every normal as vertical leaves an error of about (Δε/ε)² sin²(slope) times a small number. Below this, it is
# less than that of a first solve.
GENTLE = 2e-6


@compiled
def _induce(
    field: ComplexArray, excess: ComplexArray, inverse: ComplexArray, normals: RealArray, background: ComplexArray,
    local: ComplexArray,
) -> None:  # fmt: skip
    """Turn F into J, and set `local` to E - F + ŷ J_y / ε_b, for two or three components on the grid.

    `excess` is ε - ε_b, and `inverse` is ε_b / ε - 1. With N = Π F,
    E - F = inverse N and J = excess (F - N) - ε_b inverse N.
    """
    three = field.shape[1] == 3
    x, y = field.shape[1] - 2, field.shape[1] - 1
    for slab in range(len(field)):
        eps, pi = background[slab], normals[slab]
        over, along_z = 1 / eps, len(pi) > 3
        for node in range(field.shape[2]):
            f, u, direct, inverted = field[slab, :, node], local[slab, :, node], excess[slab, node], inverse[slab, node]
            for j in range(field.shape[3]):
                fx, fy = f[x, j], f[y, j]
                nx, ny = pi[0, j] * fx + pi[1, j] * fy, pi[1, j] * fx + pi[2, j] * fy
                if three:
                    fz, nz = f[0, j], 0j
                    if along_z:
                        nx, ny = nx + pi[3, j] * fz, ny + pi[4, j] * fz
                        nz = pi[3, j] * fx + pi[4, j] * fy + pi[5, j] * fz
                    u[0, j] = inverted[j] * nz
                    f[0, j] = direct[j] * (fz - nz) - eps * u[0, j]
                u[x, j], rest = inverted[j] * nx, direct[j] * (fy - ny)
                f[x, j], f[y, j] = direct[j] * (fx - nx) - eps * u[x, j], rest - eps * inverted[j] * ny
                u[y, j] = rest * over


def _by_real_matrix(matrix: RealArray, values: ComplexArray) -> ComplexArray:
    """The matrix times the second to last axis."""
    return np.asarray(matrix @ values.view(matrix.dtype)).view(values.dtype)


class Contrast:
    """A geometry in the active slabs, for so many polynomials in each. `background` is each slab's ε_b.

    A slab that holds a blurred interface has no normals: there F is E. That changes if any blur is thin and has a
    strong contrast. All blurs then keep their normals, as `thin_blurs` explains.
    """

    def __init__(self, geometry: Geometry, slabs: Slabs, count: int, harmonics: Harmonics) -> None:
        self.slabs, self.count, self.harmonics, self._geometry = slabs, count, harmonics, geometry
        nodes, points, place = 2 * count - 1, harmonics.points, np.cumsum(slabs.active) - 1
        (t, self._weights), regions = gauss(nodes), geometry.regions
        real: type = np.float32 if harmonics.precision is np.complex64 else np.float64
        self._real = real
        self._to_nodes: RealArray = polynomials(t, count).astype(real)
        self._from_nodes: RealArray = np.ascontiguousarray(self._to_nodes.T * self._weights, real)
        # A perfect conductor is only ever a flat substrate, under all slabs.
        self._eps = np.array([r.filling.eps if isinstance(r.filling, Medium) else 1.0 for r in regions], complex)
        self._whole = np.zeros(
            (len(slabs.active), len(regions))
        )  # each region's share, but for the crossing boundaries
        self._whole[:, -1] = 1
        direct, inverse = np.zeros((2, len(slabs.numbers), nodes, points), harmonics.precision)
        normals: RealArray = np.zeros((len(slabs.numbers), 3 * len(harmonics.grid), points), real)
        self._blurred = np.zeros(len(slabs.numbers), bool)
        is_thin = any(boundary.is_thinly_blurred for boundary in geometry.boundaries)
        self._thin = ThinBlurs(geometry, self._eps, slabs, nodes, harmonics.grid) if is_thin else None
        self._crossings: list[tuple[slice, int, int, RealArray]] = []
        for index, boundary in enumerate(geometry.boundaries):
            crossed, sides = slabs.crossed_by(boundary), [boundary.below, boundary.above]
            self._whole[: crossed.start, sides] += np.array([1, -1]) * (not boundary.closed)
            if crossed:
                under, tilts = geometry.columns(
                    index, slabs.planes[crossed.start : crossed.stop + 1], nodes, harmonics.grid
                )
                (below, above), rows = (
                    self._eps[sides],
                    slice(place[crossed.start], place[crossed.start] + len(crossed)),
                )
                under = under.astype(real, copy=False)
                direct[rows] += complex(below - above) * under
                inverse[rows] += complex(1 / below - 1 / above) * under
                normals[rows] += abs((below - above) / (below + above)) ** 2 * tilts
                self._blurred[rows] |= boundary.width > 0 and not is_thin
                if below.imag or above.imag:
                    self._crossings.append((rows, boundary.below, boundary.above, under))
        if self._thin:
            inverse += self._thin.weighted(self._eps.conj())
        self.background = self._whole @ self._eps
        means = harmonics.total(direct.sum(axis=2, dtype=complex)) @ self._weights / math.prod(harmonics.grid)
        shift = means + self._off_anomalies(self.background[slabs.active] + means)
        self.background[slabs.active] += shift
        self._active_background = eps = self.background[slabs.active]
        direct -= shift[:, None, None]
        inverse *= eps[:, None, None]
        inverse += (eps * (self._whole @ (1 / self._eps))[slabs.active] - 1)[:, None, None]
        self._excess, self._inverse = direct, inverse
        self._normals = self._projectors(normals)
        if self._normals is None:  # along y, the field is then multiplied by this in place of the excess
            inverse *= -eps[:, None, None]
            inverse[self._blurred] = direct[self._blurred]

    def _off_anomalies(self, eps: ComplexArray) -> ComplexArray:
        """Loss for a background in which an order nearly grazes, where its Green's function would be singular."""
        incidence = self.harmonics.incidence
        squares = incidence.ky_squared(incidence.cover, self.harmonics.orders) - incidence.cover.eps
        least = 1e-4 * incidence.ky0**2
        grazes = np.array([abs(squares + one).min(initial=np.inf) < least for one in eps], bool)
        return np.asarray(2j * least * self.harmonics.largest(grazes))

    def _projectors(self, normals: RealArray) -> RealArray | None:
        """Π on the grid, or None if it may be taken as ŷ ŷ everywhere."""
        normals[self._blurred] = 0
        sloped = normals[:, 0] + (normals[:, 5] if normals.shape[1] > 3 else 0)
        if 4 * self.harmonics.total(sloped.sum(dtype=float)) < GENTLE * math.prod(self.harmonics.grid):
            return None
        normals[~self._blurred, 2] += max(1e-12, 10 * np.finfo(self._real).eps) * self.harmonics.largest(normals.max())
        normals /= (sloped + normals[:, 2] + np.finfo(self._real).tiny)[:, None]
        return normals

    def _batches(self, components: int) -> Iterator[slice]:
        step = max(1, VALUES_PER_BATCH // (components * len(self._weights) * math.prod(self.harmonics.grid)))
        return (slice(start, start + step) for start in range(0, len(self._excess), step))

    def _stretches(self) -> Iterator[slice]:
        """The grid points, in batches too."""
        step = 2 * VALUES_PER_BATCH // (3 * len(self._weights))
        return (slice(start, start + step) for start in range(0, self.harmonics.points, step))

    def induce(self, field: ComplexArray) -> tuple[ComplexArray, ComplexArray | None]:
        """J, and E - F + ŷ J_y / ε_b unless that is zero, from F. Shapes: (slabs, components, polynomials, orders)."""
        components, eps = field.shape[1], self._active_background
        currents = np.empty_like(field)
        normals = self._normals if components > 1 else None
        local = None if normals is None else np.empty_like(field)
        for rows in self._batches(components):
            values = self.harmonics.onto_grid(field[rows])
            extras = values if normals is None else np.empty_like(values)
            for points in self._stretches():
                at_nodes = _by_real_matrix(self._to_nodes, values[..., points])
                excess, inverse = self._excess[rows, :, points], self._inverse[rows, :, points]
                if normals is not None:
                    extra, tables = np.empty_like(at_nodes), (excess, inverse, normals[rows, :, points])
                    excess, inverse, projectors = map(np.ascontiguousarray, tables)
                    _induce(at_nodes, excess, inverse, projectors, eps[rows], extra)
                    extras[..., points] = _by_real_matrix(self._from_nodes, extra)
                for component in range(components if normals is None else 0):
                    at_nodes[:, component] *= inverse if 0 < component == components - 1 else excess
                values[..., points] = _by_real_matrix(self._from_nodes, at_nodes)
            if local is not None:
                self.harmonics.onto_orders(extras, local[rows])
            self.harmonics.onto_orders(values, currents[rows])
        if local is None and components > 1 and self._blurred.any():
            local = np.zeros_like(field)
            local[:, -1] = currents[:, -1] * (self._blurred / eps)[:, None, None]
        return currents, local

    def normal_part(self, slab: int, field: ComplexArray, points: slice | IntArray = slice(None)) -> ComplexArray:
        """Π F in an active slab, on the grid or some `points` of it. Shapes: (..., components, nodes, points)."""
        out, components = np.zeros_like(field), field.shape[-3]
        if components == 1 or self._blurred[slab]:
            return out
        if self._normals is None:
            out[..., -1, :, :] = field[..., -1, :, :]
            return out
        pairs = [(-2, -2), (-2, -1), (-1, -1), (0, -2), (0, -1), (0, 0)]
        for (row, column), entry in zip(pairs, self._normals[slab][:, points], strict=False):
            out[..., row, :, :] += entry * field[..., column, :, :]
            if row != column:
                out[..., column, :, :] += entry * field[..., row, :, :]
        return out

    def filling(self, slab: int) -> int:
        """The region that fills a slab which is not active."""
        return int(self._whole[slab].argmax())

    def _products(self, slab: int, values: ComplexArray, unders: list[RealArray], points: slice) -> ComplexArray:
        """The sums of F* F, F* N and N* N over some points: in a whole slab, and then under each boundary in it."""
        f = _by_real_matrix(self._to_nodes, values[..., points])
        shares = np.array([np.ones(f.shape[2:]), *(under[:, points] for under in unders)]) * self._weights[:, None]
        shares, n = shares.reshape(len(shares), -1).astype(self._real), self.normal_part(slab, f, points)
        sums, some = (
            np.zeros((len(shares), 3, len(f), len(f)), complex),
            slice(-1 if self._normals is None else 0, None),
        )
        pairs = ((f, f), (f[:, some], n[:, some]), (n[:, some], n[:, some]))
        for kind, (left, right) in enumerate(pairs if n[:, some].any() else pairs[:1]):
            densities = (left.conj()[:, None] * right).sum(axis=2).reshape(len(f), len(f), -1, 1)
            sums[:, kind] = np.moveaxis(_by_real_matrix(shares, densities)[..., 0], -1, 0)
        return sums

    @cached_property
    def _thin_losses(self) -> list[list[tuple[int, RealArray]]]:
        """For each active slab, each absorbing region that has a thin blur there, and its g on the grid."""
        found: list[list[tuple[int, RealArray]]] = [[] for _ in self._excess]
        for region in np.flatnonzero(self._eps.imag).tolist() if self._thin else ():
            assert self._thin
            table = self._thin.weighted(np.eye(1, len(self._eps), region, complex)[0]).real
            for slab in np.flatnonzero(table.any(axis=(1, 2))):
                found[slab].append((region, table[slab].copy()))
        return found

    def losses(self, fields: list[ComplexArray]) -> ComplexArray:
        """For each active slab and each region, the form of ∫ Im ε |E|² dy, averaged over the cell.

        The form is in the amplitudes of these fields F. In a region, E = F + η N with η = ε_b / ε - 1 and N = Π F.
        """
        eps, count = self._eps, len(fields)
        out = np.zeros((len(self._excess), len(eps), count, count), complex)
        for slab, number in enumerate(self.slabs.numbers if eps.imag.any() else ()):
            values = np.concatenate([self.harmonics.onto_grid(field[slab : slab + 1]) for field in fields])
            crossings = [
                (*sides, under[slab - rows.start])
                for rows, *sides, under in self._crossings
                if rows.start <= slab < rows.stop
            ]
            thin = self._thin_losses[slab]
            unders = [under for *_, under in (*crossings, *thin)]
            sums = np.sum([self._products(slab, values, unders, points) for points in self._stretches()], axis=0)
            sums *= self.slabs.thickness[number] / math.prod(self.harmonics.grid)
            within = self._whole[number, :, None, None, None] * sums[0]
            for (below, above, _), part in zip(crossings, sums[1:], strict=False):
                within[below] += part
                within[above] -= part
            eta = (self._active_background[slab] / eps - 1)[:, None, None]
            mixed = eta * within[:, 1]
            out[slab] = eps.imag[:, None, None] * (
                within[:, 0] + mixed + mixed.conj().swapaxes(1, 2) + abs(eta) ** 2 * within[:, 2]
            )
            for (region, _), part in zip(thin, sums[1 + len(crossings) :], strict=True):
                out[slab, region] += eps[region].imag * abs(self._active_background[slab]) ** 2 * part[2]
        return np.asarray(self.harmonics.total(out))
