"""One sector's waves on every plane of a sliced structure, with the matrices in block rows."""

from collections import deque
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from hpc_grating.linalg.block_rows import BlockRows
from hpc_grating.linalg.together import failing_together
from hpc_grating.model.arrays import ComplexArray
from hpc_grating.model.materials.media import Filling, Medium, PerfectConductor
from hpc_grating.model.materials.tensor import ModulatedMedium
from hpc_grating.solvers.common.scattering import ScatteringMatrix
from hpc_grating.solvers.modal import slabs
from hpc_grating.solvers.modal.basis import Basis, Sector, sectors_of
from hpc_grating.solvers.modal.ladder import Waves, downward_modes, uniform_medium
from hpc_grating.solvers.modal.lamellar import tensors_of
from hpc_grating.solvers.modal.modes import LEAST_Q, Constitutive
from hpc_grating.solvers.modal.slices import Cell, Slice
from hpc_grating.solvers.modal.spread.doubling import SpreadSlab, growing_slabs, repeated
from hpc_grating.solvers.modal.spread.equations import channel_matrix, shear_of
from hpc_grating.solvers.modal.spread.patterns import SpreadPatterns


def _is_uniform(part: Slice | Cell) -> bool:
    return all(map(uniform_medium, part.slices if isinstance(part, Cell) else [part]))


def _off_a_tensor(sector: Sector, substrate: Filling) -> Any:
    """The sparse reflection of a uniform anisotropic medium, which couples only the two channels of each order."""
    basis, blocks = sector.basis, []
    eps, mu = ({(i, j): t[i, j].reshape(1, 1) for i, j in np.argwhere(t).tolist()} for t in tensors_of(substrate))
    for place in np.arange(basis.size)[:, None]:
        one = Basis(basis.incidence, basis.orders[place], basis.kx[place], basis.kz[place], basis.exact[place])
        e, h, *_ = downward_modes(Constitutive(one, eps, mu).modes(sectors_of(one)[0]))
        blocks.append(np.linalg.solve((e - h).T, (e + h).T).T)
    by_order = sparse.csr_array(channel_matrix(sector))[np.arange(2 * basis.size).reshape(2, -1).T.ravel()]
    return sparse.csr_array(by_order.T @ sparse.block_diag(blocks) @ by_order)


class SpreadLadder:
    """A `Ladder` that keeps two matrices for each rung, and no slab."""

    def __init__(
        self, patterns: SpreadPatterns, sector: Sector, parts: Sequence[Slice | Cell], substrate: Filling
    ) -> None:
        self.sector, self._algebra, self._patterns = sector, patterns.algebra, patterns
        reflection = self._reflection_of(substrate)
        self._rungs: list[tuple[BlockRows, BlockRows, slabs.UniformRun | None]] = []
        for uniform, group in groupby(parts, key=_is_uniform):
            if uniform:
                run = slabs.UniformRun([self._diagonals(part) for part in group])
                reflection = self._put_run_on(reflection, run)
            for part in group if not uniform else ():
                reflection = self._put_on(reflection, self._slab(part))
        self._reflection = reflection
        e, h, _ = sector.plane_waves(sector.basis.incidence.cover)
        self._with, self._against = (e + h) / 2, (e - h) / 2
        self._inverse = reflection.times(self._against).plus_diagonal(self._with, -1).inverse()

    def _put_on(self, reflection: BlockRows, slab: SpreadSlab) -> BlockRows:
        """Add a rung, as in `slabs.put_on`, and give the reflection above it."""
        (downward,) = (slab.off_bottom @ reflection).plus_diagonal(1, -1).solve(slab.through_down)
        self._rungs.append((reflection, downward, None))
        return slab.off_top + slab.through_up @ (reflection @ downward)

    def _put_run_on(self, reflection: BlockRows, run: slabs.UniformRun) -> BlockRows:
        slab = run.matrix
        downward = reflection.rows_times(slab.off_bottom).plus_diagonal(1, -1).inverse().times(slab.through_down)
        self._rungs.append((reflection, downward, run))
        return (reflection @ downward).rows_times(slab.through_up).plus_diagonal(slab.off_top)

    def _diagonals(self, part: Slice | Cell) -> ScatteringMatrix:
        if isinstance(part, Cell):
            return slabs.repeated([self._diagonals(one) for one in part.slices], part.times)
        medium = uniform_medium(part)
        assert medium
        height = self.sector.basis.incidence.k0 * part.thickness
        return slabs.uniform_slab(*self.sector.plane_waves(medium, LEAST_Q), height)

    def _slab(self, part: Slice | Cell) -> SpreadSlab:
        if isinstance(part, Cell):
            return repeated(map(self._slab, part.slices), part.times)
        if _is_uniform(part):
            return SpreadSlab(*(BlockRows.diagonal(self._algebra, values) for values in self._diagonals(part)))
        height, medium = self.sector.basis.incidence.k0 * part.thickness, part.regions[0].filling
        slab = deque(growing_slabs(self._patterns.equations(part, self.sector), height), maxlen=1).pop()
        if not (isinstance(medium, ModulatedMedium) and medium.slope):
            return slab
        turn = np.exp(1j * shear_of(self.sector, medium.slope) * height)  # from the sheared frame, on the top face
        off_top = slab.off_top.rows_times(turn).times(1 / turn)
        return SpreadSlab(slab.through_up.rows_times(turn), off_top, slab.off_bottom, slab.through_down.times(1 / turn))

    def _reflection_of(self, substrate: Filling) -> BlockRows:
        if isinstance(substrate, PerfectConductor):
            return BlockRows.diagonal(self._algebra, -np.ones(self.sector.size, complex))
        if isinstance(substrate, Medium):
            e, h, _ = self.sector.plane_waves(substrate)
            return BlockRows.diagonal(self._algebra, (e - h) / (e + h))
        with failing_together(self._algebra):
            matrix = _off_a_tensor(self.sector, substrate)
        return BlockRows.of(self._algebra, matrix.shape, lambda rows: matrix[rows].toarray())

    def lit(self, arriving: ComplexArray) -> tuple[ComplexArray, Waves]:
        """As `Ladder.lit`. It is collective, and every rank gets the same numbers."""
        along, against = self._with[:, None], self._against[:, None]
        leaving = self._inverse @ (self._reflection @ (along * arriving) - against * arriving)
        down = against * leaving + along * arriving
        planes = [np.array([[self._reflection @ down], [down]])]
        for reflection, downward, run in reversed(self._rungs):
            above, down = down, downward @ down
            up = reflection @ down
            planes += [*([run.waves_between(above, up)] if run else []), np.array([[up], [down]])]
        return leaving, Waves(*np.concatenate(planes[::-1], axis=1))
