"""The kernels from one sheet to another through one medium, a few rows at a time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpc_grating.model.arrays import ComplexArray, IntArray, RealArray
from hpc_grating.solvers.panel import kernels
from hpc_grating.solvers.panel.direct import Summation, Targets, integrate
from hpc_grating.solvers.panel.green import Green
from hpc_grating.solvers.panel.images import NO_WAVES, Extent, PlaneWaves, direct_images, distant_waves
from hpc_grating.solvers.panel.mesh import ZONE_PANELS
from hpc_grating.solvers.panel.moments import plane_waves, wave_moments
from hpc_grating.solvers.panel.radiation import MOMENTS_PER_BATCH
from hpc_grating.solvers.panel.sheets import Sheet
from hpc_grating.solvers.panel.sieve import pass_band, transmissions


@dataclass(frozen=True, eq=False)
class Link:
    """From `source` to `target`, through the medium on this `side` of the source."""

    target: Sheet
    source: Sheet
    green: Green
    side: int
    digits: float
    own: bool  # whether the sheet acts on itself
    periodic: bool = True
    rise: float = 0.0  # of the target over the source
    anomalies: tuple[int, ...] = ()

    @cached_property
    def _box(self) -> tuple[complex, Extent]:
        """The centre of the targets and sources together, and how far apart they get."""
        targets = self.target.panels.samples.ravel() + 1j * self.rise
        points = np.concatenate([targets, self.source.panels.samples.ravel(), self.source.panels.position])
        low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
        return (low + high) / 2, Extent((high - low).real, (high - low).imag)

    @cached_property
    def _sums(self) -> tuple[Summation, PlaneWaves]:
        """The periods to sum directly, and the plane waves for the rest."""
        green, images, waves = self.green, 0, NO_WAVES
        if self.periodic:
            # Below the wavelength, the static parts of the kernels are large and cancel.
            digits = min(14.0, self.digits - min(0.0, math.log10(green.period * min(1.0, abs(green.kappa)))))
            images, _ = direct_images(green, self._box[1], digits)
            waves = distant_waves(green, self._box[1], images, digits, self.anomalies)
        summation = Summation(images, green.period, green.bloch, 0.0, 0, self.digits)
        if self.own:
            summation = self.source.summation(green, images, self.digits)
        return summation._replace(leak=self.target.layout.leak), waves

    @cached_property
    def _shift(self) -> ComplexArray:
        """The phase of each wave at the centre. Targets count from there, so that no factor overflows."""
        waves, centre = self._sums[1], self._box[0]
        return np.asarray(waves.envelope_kx * centre.real + waves.ky * centre.imag)

    @cached_property
    def _source_factors(self) -> ComplexArray:
        """Each wave's moments for ds and k × ds; in a conical mount also for k·ds, dx and dy."""
        waves, panels = self._sums[1], self.source.panels
        out = np.empty((5 if self.green.incidence.kz else 2, len(waves.kx), panels.size), complex)
        batch = max(1, MOMENTS_PER_BATCH // panels.size)
        shift = waves.phase / 2 + self._shift
        for first in range(0, len(waves.kx), batch):
            part = slice(first, first + batch)
            ds, dx, dy = wave_moments(waves.envelope_kx[part], waves.ky[part], shift[part], panels, self.digits)
            kx, ky = waves.kx[part, None], waves.ky[part, None]
            out[0, part], out[1, part] = ds, ky * dx - kx * dy
            if len(out) > 2:
                out[2, part], out[3, part], out[4, part] = kx * dx + ky * dy, dx, dy
        return out

    def _set_distant(self, out: ComplexArray, position: ComplexArray, tangent: ComplexArray, band: RealArray) -> None:
        waves, kz, factors = self._sums[1], self.green.incidence.kz, self._source_factors
        plain = plane_waves(waves.envelope_kx, waves.ky, waves.phase / 2 - self._shift, position) * waves.weight
        tx, ty = tangent.real[:, None], tangent.imag[:, None]
        if (leak := self.target.layout.leak) < 1:  # the waves to the right, and then those to the left
            for half in (waves.kx.real > 0, waves.kx.real <= 0):
                along = math.copysign(self.green.kappa.real, waves.kx.real[half].sum()) - self.green.carrier
                plain[:, half] *= transmissions(along * tx[:, 0], self.green.period, band, leak)[:, None]
        across = plain * (tx * waves.ky - ty * waves.kx)
        np.matmul(self.green.kappa**2 * plain, factors[0], out=out[kernels.SINGLE])
        np.matmul(across, factors[1], out=out[kernels.HYPERSINGULAR])
        np.matmul(-1j * plain, factors[1], out=out[kernels.DOUBLE])
        np.matmul(1j * across, factors[0], out=out[kernels.ADJOINT])
        if kz:
            dx, dy = plain @ factors[3], plain @ factors[4]
            out[kernels.HYPERSINGULAR] += kz**2 * (tx * dx + ty * dy)
            np.matmul(-kz * plain, factors[2], out=out[kernels.ALONG_SOURCE])
            np.matmul(-kz * plain * (tx * waves.kx + ty * waves.ky), factors[0], out=out[kernels.ALONG_TARGET])
            out[kernels.TWIST] = 1j * kz * (ty * dx - tx * dy)

    @cached_property
    def _hidden(self) -> IntArray:
        """For each target panel, the panels whose action on it is part of a compressed corner."""
        hidden = np.zeros((len(self.target.panels.length), 2), np.int64)
        for zone in self.source.layout.zones if self.own else ():
            hidden[zone.panel : zone.panel + ZONE_PANELS] = zone.panel, zone.panel + ZONE_PANELS
        return hidden

    def values(self, nodes: slice) -> ComplexArray:
        """The kernels at these nodes of the target. Shape: (kernels, nodes, the source's nodes)."""
        target, source, green = self.target.panels, self.source.panels, self.green
        position, tangent = target.position[nodes] + 1j * self.rise, target.tangent[nodes]
        count = kernels.CONICAL_KERNELS if green.incidence.kz else kernels.CLASSICAL_KERNELS
        out = np.zeros((count, len(position), source.size), complex)
        summation, waves = self._sums
        band = pass_band(target)[nodes]
        if len(waves.kx):
            self._set_distant(out, position, tangent, band)
        own = np.arange(target.size)[nodes] if self.own else np.full(len(position), -1)
        visible = np.tile([0, len(source.length)], (len(position), 1))
        targets = Targets(position, tangent, band, own, visible, self._hidden[target.panel[nodes]])
        integrate(out, targets, source, green.kernel, green.table, summation)
        return out
