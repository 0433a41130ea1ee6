"""Laying the grooves of levelled lines over one another."""

import numpy as np

from hpc_grating.model.arrays import RealArray

# More points than this add nothing that a solver could use.
MOST_POINTS = 2000
# Bins are made narrower than the scan's step only while each still averages this many samples.
SAMPLES_PER_BIN = 16
# The lines of an image are aligned by one of these first harmonics; a groove may lack the first.
ALIGNING_HARMONICS = 3


def phase_per_line(phase: RealArray, z: RealArray) -> float:
    """By how many periods the grooves advance along x from one line to the next. `phase` is x in periods."""
    whole = phase < max(1, int(phase[-1]))
    z = z[:, whole] - z[:, whole].mean(axis=1, keepdims=True)
    orders = np.arange(1, ALIGNING_HARMONICS + 1)
    harmonics = z @ np.exp(2j * np.pi * np.outer(phase[whole], orders))
    best = int(np.argmax(np.abs(harmonics).mean(axis=0) / orders))
    turns = np.unwrap(np.angle(harmonics[:, best])) / (2 * np.pi * orders[best])
    return float(np.polyfit(np.arange(len(z)), turns, 1)[0])


def fold(phase: RealArray, z: RealArray, per_period: float) -> tuple[RealArray, RealArray]:
    """The mean phase, from 0, and the mean height in each bin of a period. Each line gets an offset of its own."""
    bins = min(MOST_POINTS, max(round(per_period), z.size // SAMPLES_PER_BIN))
    # Bins are centred on the first sample, so that samples of equal phase are not parted by rounding.
    phase = (phase + 0.5 / bins) % 1
    _, index, counts = np.unique((phase * bins).astype(int).ravel(), return_inverse=True, return_counts=True)
    z = z - z.mean(axis=1, keepdims=True)
    x, y = (np.bincount(index, values.ravel()) / counts for values in (phase, z))
    if len(z) > 1:
        # A line's mean depends on which part of a groove it holds, but its distance from the mean groove does not.
        for _ in range(4):
            z = z - (z - np.interp(phase, x, y, period=1)).mean(axis=1, keepdims=True)
            y = np.bincount(index, z.ravel()) / counts
    return x - x[0], y
