"""The matrices and the modes of a slice with one period: strips of uniform media, or a hologram."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.model.materials.media import Filling, Medium
from hpc_grating.model.materials.tensor import ModulatedMedium, TensorMedium
from hpc_grating.solvers.modal.axis import Axis
from hpc_grating.solvers.modal.basis import Basis, Sector
from hpc_grating.solvers.modal.modes import Blocks, Constitutive, Modes, X, Y, Z, decaying_root, eigenpairs, induction


def tensors_of(filling: Filling) -> ComplexArray:
    """ε and μ of a uniform medium. Shape: (2, 3, 3)."""
    if isinstance(filling, Medium):
        return np.array([filling.eps, filling.mu])[:, None, None] * np.eye(3)
    assert isinstance(filling, TensorMedium)
    return np.array([filling.eps, filling.mu], dtype=complex)


def _from_continuous(tensors: ComplexArray) -> ComplexArray:
    """For each strip, the matrix from (Dx, Ey, Ez), which are continuous across the walls, to E."""
    matrices = np.tile(np.eye(3, dtype=complex), (len(tensors), 1, 1))
    matrices[:, X] = np.column_stack([np.ones(len(tensors)), -tensors[:, X, Y], -tensors[:, X, Z]]) / tensors[:, X, :1]
    return matrices


def factorised(axis: Axis, tensors: ComplexArray) -> Blocks:
    """Li's rule (J. Mod. Opt. 45, 1998): only products with fields that are continuous are taken as convolutions.

    In each strip, (Ex, Dy, Dz) is a matrix times (Dx, Ey, Ez). Those products are formed, and then solved for Dx.
    """
    to_field = _from_continuous(tensors)
    mixed = np.concatenate([to_field[:, :1], (tensors @ to_field)[:, 1:]], axis=1)
    products = {place: axis.matrix(mixed[:, *place]) for place in np.ndindex(3, 3) if mixed[:, *place].any()}
    blocks = {(X, X): linalg.inv(products.pop((X, X)), check_finite=False)}
    blocks |= {(X, column): -blocks[X, X] @ products[X, column] for column in (Y, Z) if (X, column) in products}
    for row, column in np.ndindex(3, 3):
        terms = (
            [products[row, X] @ blocks[X, column]]
            if row != X and {(row, X)} <= products.keys() and (X, column) in blocks
            else []
        )
        terms += [products[row, column]] if X not in (row, column) and (row, column) in products else []
        if terms:
            blocks[row, column] = sum(terms[1:], terms[0])
    return blocks


def _folded(rows: ComplexArray) -> ComplexArray:
    """The rows of the even functions, which are order 0 and the sums of the orders m and -m over √2."""
    centre = len(rows) // 2
    return np.concatenate([rows[centre : centre + 1], (rows[centre + 1 :] + rows[:centre][::-1]) / np.sqrt(2)])


@dataclass(frozen=True, eq=False)
class Strips:
    """One uniform medium between each two walls."""

    basis: Basis
    axis: Axis
    fillings: Sequence[Filling]

    @cached_property
    def _tensors(self) -> ComplexArray:
        """Shape: (ε or μ, strips, 3, 3)."""
        return np.stack([tensors_of(filling) for filling in self.fillings], axis=1)

    @cached_property
    def constitutive(self) -> Constitutive:
        """The matrices of ε and μ."""
        return Constitutive(self.basis, *(factorised(self.axis, tensors) for tensors in self._tensors))

    @cached_property
    def _matrices(self) -> dict[bytes, ComplexArray]:
        return {}

    def _matrix(self, values: ComplexArray) -> ComplexArray:
        """`Axis.matrix`, kept since both polarisations need those of ε and of μ."""
        if (key := values.tobytes()) not in self._matrices:
            self._matrices[key] = self.axis.matrix(values)
        return self._matrices[key]

    def _scalar_problem(self, along: ComplexArray, across: ComplexArray, even: bool) -> tuple[ComplexArray, ...]:
        """The λ and ψ of ([a] - kx [b]⁻¹ kx) ψ = λ [1/b] ψ, and the products [1/b] ψ and [b]⁻¹ kx ψ.

        [f] is the matrix of f. For the modes with Ex = 0, a is ε and b is μ; for those with Hx = 0, the reverse.
        If `even`, ψ is the same in the orders m and -m.
        """
        kx, uniform = self.basis.kx, bool((across == across[0]).all())
        mass = self._matrix(1 / across)
        slope = np.diag(kx / across[0]) if uniform else np.linalg.inv(self._matrix(across)) * kx
        stiffness, weight = self._matrix(along) - kx[:, None] * slope, mass
        if even:
            stiffness, weight = (_folded(_folded(matrix).T).T for matrix in (stiffness, mass))
        if not (along.imag.any() or across.imag.any()) and (across.real > 0).all():
            order = np.argsort(-abs(stiffness.diagonal()), kind="stable")
            graded = np.ix_(order, order)
            values, vectors = linalg.eigh(stiffness[graded], weight[graded], driver="gv", check_finite=False)
            vectors = vectors[np.argsort(order)]
        else:
            values, vectors = eigenpairs(across[0] * stiffness if uniform else np.linalg.solve(weight, stiffness))
        vectors = np.concatenate([vectors[:0:-1], np.sqrt(2) * vectors[:1], vectors[1:]]) if even else vectors
        conical = self.basis.kz[0] != 0
        return (
            values + 0j,
            vectors,
            vectors / across[0] if uniform else mass @ vectors,
            slope @ vectors if conical else 0 * vectors,
        )

    def modes(self, sector: Sector) -> Modes:
        """Isotropic strips have modes with Ex = 0 and modes with Hx = 0, each from a scalar problem, with q² = λ - kz².

        They are those of the classical mount, turned about the x axis.
        """
        media = [filling for filling in self.fillings if isinstance(filling, Medium)]
        if len(media) < len(self.fillings):
            return self.constitutive.modes(sector)
        eps, mu = np.array([(medium.eps, medium.mu) for medium in media], complex).T
        kz = self.basis.kz[0]
        columns = []
        for polarization in sector.polarizations:
            even = sector.size < self.basis.size
            values, psi, weighted, slope = self._scalar_problem(*((mu, eps) if polarization else (eps, mu)), even)
            q = decaying_root(values - kz**2)
            values = q**2 + kz**2
            if polarization:
                columns.append(
                    (np.concatenate([weighted * values, -kz * slope]), np.concatenate([psi * q, 0 * psi]), q)
                )
            else:
                columns.append((np.concatenate([0 * psi, psi * q]), np.concatenate([kz * slope, weighted * values]), q))
        scale = sector.scale[:, None]
        e, h, q = (np.concatenate(parts, axis=-1) for parts in zip(*columns, strict=True))
        return Modes(sector.from_cartesian(e) * scale, sector.from_cartesian(h) / scale, q, True)

    def continuous(self, e: ComplexArray, h: ComplexArray) -> ComplexArray:
        """(Dx, Ey, Ez) and (Bx, Hy, Hz), whose series converge at the walls. Shape: (2, 3, orders, columns)."""
        fields, blocks = self.constitutive.fields(e, h), (self.constitutive.eps, self.constitutive.mu)
        return np.array([[induction(of, X, field), *field[1:]] for of, field in zip(blocks, fields, strict=True)])

    def losses(self, e: ComplexArray, h: ComplexArray, parts: Sequence[Sequence[bool]]) -> list[ComplexArray]:
        """For each part, given by its strips, the form of conj E·Im(ε) E + conj H·Im(μ) H in the columns of e and h.

        That is the power absorbed per unit height, averaged over the period. Im is the anti-Hermitian part over i.
        """
        forms = [np.zeros((e.shape[1],) * 2, complex) for _ in parts]
        for tensors, field in zip(self._tensors, self.continuous(e, h), strict=True):
            to_field, loss = _from_continuous(tensors), (tensors - tensors.conj().swapaxes(1, 2)) / 2j
            weights = to_field.conj().swapaxes(1, 2) @ loss @ to_field
            for form, strips in zip(forms, parts, strict=True):
                for row, column in np.ndindex(3, 3):
                    values = weights[:, row, column] * np.array(strips)
                    if values.any() and field[row].any() and field[column].any():
                        form += field[row].conj().T @ (self.axis.matrix(values) @ field[column])
        return forms

    def with_jumps(self, values: ComplexArray, strip: IntArray) -> ComplexArray:
        """E and H from the `continuous` fields at points in these strips. Shapes: (points, 6, columns)."""
        halves = zip(self._tensors, np.split(values, 2, axis=1), strict=True)
        return np.concatenate([_from_continuous(tensors)[strip] @ half for tensors, half in halves], axis=1)


@dataclass(frozen=True, eq=False)
class Hologram:
    """A smooth modulation. In the frame x - y slope it does not vary with y, so a slant needs no thin slices."""

    basis: Basis
    axis: Axis
    medium: ModulatedMedium

    @cached_property
    def constitutive(self) -> Constitutive:
        """The matrices of ε and μ at the slice's floor."""
        axis, offset = self.axis, self.basis.incidence.k0 * self.medium.offset - self.basis.origin.real
        eps = axis.smooth_matrix(self.medium.eps_at(2 * np.pi * (axis.sample_points - offset) / axis.period))
        mu = self.medium.mean.mu * np.eye(self.basis.size)
        return Constitutive(self.basis, {(i, i): eps for i in range(3)}, {(i, i): mu for i in range(3)})

    def modes(self, sector: Sector) -> Modes:
        """The modes in the sheared frame, in which order m gains the phase -(kx_m - kx_0) slope y."""
        shear = (self.basis.kx[self.basis.specular] - self.basis.kx) * self.medium.slope
        return self.constitutive.modes(sector, shear if self.medium.slope else None)

    def continuous(self, e: ComplexArray, h: ComplexArray) -> ComplexArray:
        """E and H, which are smooth. Shape: (2, 3, orders, columns)."""
        return np.array(self.constitutive.fields(e, h))
