"""One solve on given slabs and harmonics: its orders, and the absorption of each part."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray
from hpc_grating.model.light.orders import is_specular, places_in
from hpc_grating.model.materials.media import Medium, absorbs
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import UP
from hpc_grating.solvers.common.flat_planes import P, S
from hpc_grating.solvers.volume.background import Layers, Waves, layers_of, radiate, waves_of
from hpc_grating.solvers.volume.contrast import Contrast
from hpc_grating.solvers.volume.harmonics import Harmonics
from hpc_grating.solvers.volume.krylov import gmres
from hpc_grating.solvers.volume.legendre import gauss, polynomials
from hpc_grating.solvers.volume.slabs import FAINT_CONTRAST, Geometry, Slabs

# GMRES stops after so many iterations.
MOST_ITERATIONS = 400
# On a rough surface, the residual is also below this share of the field that is scattered once.
DIFFUSE_RESIDUAL = 1e-4
# Down to this residual, the large grid of two periods takes single precision, which halves its time and its memory.
SINGLE_PRECISION_RESIDUAL = 3e-7
# A slab's flux corrects its volume integrals only where it differs from their sum by much less than this share.
TRUSTED_CORRECTION = 0.05


def _matched_to_the_flux(losses: ComplexArray, fluxes: ComplexArray) -> ComplexArray:
    """The losses, shaped (slabs, regions, 2, 2), changed in proportion so that they add up to each slab's net flux.

    The flux comes from the radiated field, which is several times more accurate than the polynomials that the volume
    integrals square. In a slab of little loss it is the other way round, since the flux has errors of its own.
    """
    sizes = abs(np.trace(losses, axis1=2, axis2=3))
    total, missing = sizes.sum(axis=1), fluxes - losses.sum(axis=1)
    trust = total / (total**2 + (np.linalg.norm(missing, axis=(1, 2)) / TRUSTED_CORRECTION) ** 2 + 1e-300)
    return np.asarray(losses + (sizes * trust[:, None])[..., None, None] * missing[:, None])


class VolumeFields:
    """The fields for incident s and p waves of unit amplitude at the origin, with `count` polynomials in each slab.

    GMRES starts from a `coarser` solve on the same slabs or on twice as thick ones. It aims at a residual of
    `accuracy` times the field of the flat slabs, and `residual` is what it has reached. `fields` are the two F,
    and `background` is each slab's ε_b.
    """

    def __init__(
        self,
        problem: Problem,
        geometry: Geometry,
        slabs: Slabs,
        count: int,
        harmonics: Harmonics,
        accuracy: float,
        coarser: "VolumeFields | None" = None,
    ) -> None:
        if problem.lattice and accuracy >= SINGLE_PRECISION_RESIDUAL:
            harmonics = replace(harmonics, precision=np.complex64)
        self.problem, self.geometry, self.slabs, self.harmonics = problem, geometry, slabs, harmonics
        self.count = count
        self.fields: list[ComplexArray] = []
        self.waves: list[Waves] = []
        self.residual, self.iterations = 0.0, 0
        for polarization in (S, P):
            self._solve(polarization, accuracy, coarser)
        self.background = self.contrast.background
        self.unknowns: int = harmonics.total(self.fields[P].size)
        # In the substrate and in the cover: ky, and the waves that leave for each incident polarisation.
        self._outer_ky = harmonics.gathered(self.layers.ky[[0, -1]])
        self._leaving = harmonics.gathered(np.array([[waves.through, waves.up[:, -1]] for waves in self.waves]))

    @property
    def held_orders(self) -> IntArray:
        """The orders of the harmonics."""
        return self.harmonics.all_orders

    @cached_property
    def contrast(self) -> Contrast:
        """ε on the grid."""
        return Contrast(self.geometry, self.slabs, self.count, self.harmonics)

    @cached_property
    def layers(self) -> Layers:
        """The flat background."""
        return layers_of(self.harmonics, self.slabs, self.contrast.background, self.problem.substrate, self.count)

    def compact(self) -> "VolumeFields":
        """Free the large tables, once the absorption is known. They are made again if they are needed."""
        self.absorption.setflags(write=False)
        for name in ("contrast", "layers"):
            vars(self).pop(name, None)
        return self

    @property
    def _field_precision(self) -> type:
        """That of the grid if the contrast is faint. Otherwise GMRES takes too many steps for single precision."""
        eps = np.array([r.filling.eps for r in self.geometry.regions if isinstance(r.filling, Medium)])
        return self.harmonics.precision if abs(eps - eps[-1]).max() < FAINT_CONTRAST else np.complex128

    def field_on(
        self, polarization: int, slabs: Slabs, count: int, harmonics: Harmonics, precision: type
    ) -> ComplexArray:
        """One F on these slabs, which are its own or parts of them, and on other polynomials and harmonics."""
        own, (t, weights) = self.fields[polarization], gauss(max(count, self.count))
        field: ComplexArray = np.zeros((len(slabs.numbers), own.shape[1], count, harmonics.size), precision)
        places, floors = places_in(harmonics.orders, self.harmonics.orders), self.slabs.planes[self.slabs.numbers]
        heights = slabs.planes[slabs.numbers, None] + slabs.thickness[slabs.numbers, None] * t
        parents = np.searchsorted(floors, heights[:, 0]) - 1
        shares = (heights - floors[parents, None]) / self.slabs.thickness[self.slabs.numbers[parents], None]
        projections = (polynomials(t, count).T * weights) @ polynomials(shares, self.count)
        for slab, (parent, projection) in enumerate(zip(parents, projections, strict=True)):
            field[slab][..., places[places >= 0]] = projection @ own[parent][..., places >= 0]
        return field

    def own_share(self, harmonics: Harmonics) -> Harmonics:
        """Other harmonics as this solve would hold them: in its precision, and on several ranks only this one's."""
        return replace(harmonics, precision=self.harmonics.precision)

    def _iterate(
        self, apply: Callable[[ComplexArray], ComplexArray], residuals: list[ComplexArray], goal: float
    ) -> tuple[ComplexArray | complex, float, int]:
        """The change that takes the one residual in the list below the goal, the norm reached, and the iterations."""
        return gmres(apply, residuals.pop(), goal, MOST_ITERATIONS)

    def _solve(self, polarization: int, accuracy: float, coarser: "VolumeFields | None") -> None:
        harmonics, contrast, incidence = self.harmonics, self.contrast, self.problem.incidence
        components = 1 + polarization if harmonics.classical else 3
        currents: ComplexArray = np.zeros(
            (len(self.slabs.numbers), components, contrast.count, harmonics.size), self._field_precision
        )
        dark, arriving = np.zeros((2, 2, harmonics.size), complex)
        amplitude = incidence.cover.wave_number if polarization == P else 1.0
        arriving[polarization, is_specular(harmonics.orders)] = amplitude * np.exp(
            -1j * incidence.ky0 * self.slabs.planes[-1]
        )
        field = flat = radiate(self.layers, currents, arriving)[0]

        def apply(trial: ComplexArray) -> ComplexArray:
            """F + (E - F + ŷ J_y / ε_b) - G' J, where G' is Green's function without its local term."""
            induced, local = contrast.induce(trial)
            out = radiate(self.layers, induced, dark)[0]
            np.subtract(trial, out, out=out)
            return out if local is None else np.add(out, local, out=out)

        if size := harmonics.norm(flat):
            field = (
                coarser.field_on(polarization, self.slabs, self.count, harmonics, self._field_precision)
                if coarser
                else flat
            )
            residuals = [flat - apply(field)]  # GMRES takes it out of the list, and so can free it
            scattered = harmonics.norm(field - flat if coarser else residuals[0])
            del flat, currents
            goal = min(accuracy * size, max(DIFFUSE_RESIDUAL * scattered, 1e-14 * size) if self.problem.rough else size)
            change, reached, steps = self._iterate(apply, residuals, goal)
            field += change
            del change
            self.residual, self.iterations = max(reached / size, self.residual), self.iterations + steps + 2
            currents = contrast.induce(field)[0]
        self.fields.append(field)
        self.waves.append(waves_of(radiate(self.layers, currents, arriving)[1]))

    def _fluxes(self) -> ComplexArray:
        """The form of the downward flux just above each plane, Re Y (d - u) conj(d + u). Shape: (planes, 2, 2)."""
        ky, eps = self.layers.ky[1:], self.layers.eps[1:, None]
        up, down = (np.array([getattr(waves, way) for waves in self.waves]) for way in ("up", "down"))
        forms = np.einsum("iwpm,jwpm->pij", (down + up).conj(), np.array([ky, ky / eps]) * (down - up))
        forms = self.harmonics.total(forms)
        return np.asarray((forms + forms.conj().swapaxes(1, 2)) / 2)

    @cached_property
    def absorption(self) -> ComplexArray:
        """The Hermitian form of the power that each absorber takes. Shape: (absorbers, 2, 2)."""
        regions, fluxes = self.geometry.regions, self._fluxes()
        if self.harmonics.classical:
            losses = np.concatenate([self.contrast.losses([field]) for field in self.fields], axis=3) * np.eye(2)
        else:
            losses = self.contrast.losses(self.fields)
        losses = _matched_to_the_flux(losses, np.diff(fluxes, axis=0)[self.slabs.active]).sum(axis=0)
        for slab in np.flatnonzero(~self.slabs.active & (self.contrast.background.imag != 0)):
            losses[self.contrast.filling(slab)] += fluxes[slab + 1] - fluxes[slab]
        losses[0] += absorbs(self.problem.substrate) * fluxes[0]
        out = np.zeros((len(self.problem.absorbers), 2, 2), complex)
        np.add.at(out, [region.absorber for region in regions[:-1]], losses[:-1])
        return np.asarray(out / self.problem.incidence.ky0)

    def jones(self, direction: int, orders: IntArray) -> ComplexArray:
        """The Jones matrices of propagating orders that leave `UP` or `DOWN`. Those beyond the harmonics are zero."""
        problem, incidence, out = self.problem, self.problem.incidence, np.zeros((len(orders), 2, 2), complex)
        medium, places = (
            problem.cover if direction == UP else problem.substrate,
            places_in(self.held_orders, orders),
        )
        if not (held := places >= 0).any() or not isinstance(medium, Medium):
            return out
        end = -1 if direction == UP else 0
        ky, plane = self._outer_ky[end, places[held]], self.slabs.planes[end]
        amplitudes = self._leaving[:, end][..., places[held]].T / np.array([[1], [medium.wave_number]])
        # In an absorbing substrate the sizes hold at the structure's lowest point, which a blur lies around.
        rise = min(boundary.low for boundary in self.geometry.boundaries) - plane if ky.imag.any() else 0.0
        phase = np.exp(-1j * direction * ky.real * plane + ky.imag * rise)
        out[held] = amplitudes * phase[:, None, None] * incidence.power_scale(medium, ky)
        return out
