"""Surfaces on one rank's share of the grid."""

from typing import Any

import numpy as np
from scipy import fft

from hpc_grating.linalg.transposes import block, transposed
from hpc_grating.model.arrays import RealArray
from hpc_grating.model.crossed.surface import Surface
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.volume.relief import Relief, Samples, samples_of
from hpc_grating.solvers.volume.slabs import smoothing_window


def _coarser_along(values: RealArray, axis: int, count: int, *, smoothed: bool) -> RealArray:
    """Samples along one of the last two axes, with only the harmonics that so many points hold."""
    numbers = np.arange(count // 2 + 1.0)
    series = np.moveaxis(fft.rfft(values, axis=axis, norm="forward"), axis, -1)[..., : len(numbers)]
    series *= smoothing_window(numbers, count) if smoothed else 2 * numbers < count
    return np.asarray(fft.irfft(np.moveaxis(series, -1, axis), count, axis=axis, norm="forward"))


class SharedRelief(Relief):
    """A rank samples a block of rows, and ends with the block of columns that `SharedHarmonics` gives it."""

    def __init__(self, problem: Problem, comm: Any) -> None:
        super().__init__(problem)
        self._comm = comm

    def _own(self, values: RealArray) -> RealArray:
        return values[..., block(values.shape[-1], self._comm)]

    def _samples(self, surface: Surface, shape: tuple[int, ...]) -> Samples:
        return samples_of(surface, shape, block(shape[0], self._comm))

    def _coarsened(
        self, values: RealArray, shape: tuple[int, ...], grid: tuple[int, ...], *, smoothed: bool = False
    ) -> RealArray:
        if shape == grid and not smoothed:
            return transposed(values, grid, self._comm, to_columns=True)
        rows = _coarser_along(values, -1, grid[1], smoothed=smoothed)
        columns = transposed(rows, (shape[0], grid[1]), self._comm, to_columns=True)
        return _coarser_along(columns, -2, grid[0], smoothed=smoothed)
