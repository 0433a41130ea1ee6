"""The waves that enter each patterned slice, those within a repetition included."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from hpc_grating.model.arrays import ComplexArray
from hpc_grating.solvers.common.scattering import ScatteringMatrix
from hpc_grating.solvers.modal.slabs import repeated, stacked, waves_between

# The waves that enter a slab from above and from below, each shaped (unknowns, copies of the slab, incident waves).
Entering = tuple[ComplexArray, ComplexArray]


def _split(lower: ScatteringMatrix, upper: ScatteringMatrix, waves: Entering) -> tuple[Entering, Entering]:
    """The waves that enter the lower and the upper of two slabs, from those that enter the pair."""
    above, below = waves
    up, down = waves_between(lower, upper, above.reshape(len(above), -1), below.reshape(len(below), -1))
    return (down.reshape(above.shape), below), (above, up.reshape(above.shape))


def _into_rounds(cell: ScatteringMatrix, count: int, waves: Entering) -> Entering:
    """The waves that enter each of `count` cells on each other, from the bottom up. It undoes `repeated`."""
    if count == 1:
        return waves
    totals, doubled = [cell], []
    for bit in f"{count:b}"[1:]:
        for doubles in (True, False) if bit == "1" else (True,):
            doubled.append(doubles)
            totals.append(stacked(totals[-1], totals[-1] if doubles else cell))
    rounds, length = np.zeros((2, len(waves[0]), count, waves[0].shape[2]), complex), count
    floors = np.zeros(1, np.int64)  # the lowest round of each stack whose waves are in hand
    for doubles, part in zip(doubled[::-1], totals[-2::-1], strict=True):
        length = length // 2 if doubles else length - 1
        lower, upper = _split(part, part if doubles else cell, waves)
        if doubles:
            above, below = (np.concatenate(pair, axis=1) for pair in zip(lower, upper, strict=True))
            waves, floors = (above, below), np.append(floors, floors + length)
        else:
            waves, rounds[:, :, floors + length] = lower, upper
    rounds[:, :, floors] = waves
    return rounds[0], rounds[1]


def into_slices(slabs: Sequence[ScatteringMatrix], count: int, kept: int, waves: Entering) -> Iterator[Entering]:
    """For slabs that follow each other `count` times: the waves that enter each slab in the top `kept` rounds.

    The slabs are listed from the bottom up, and their waves come from the top down.
    """
    stacks = list(accumulate(slabs, stacked))
    if kept < count:
        waves = _split(repeated(stacks[-1:], count - kept), repeated(stacks[-1:], kept), waves)[1]
    waves = _into_rounds(stacks[-1], kept, waves)
    for under, slab in zip(stacks[-2::-1], slabs[:0:-1], strict=True):
        waves, own = _split(under, slab, waves)
        yield own
    yield waves
