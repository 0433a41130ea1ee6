"""The period and the drift of evenly sampled lines, from how they match themselves when shifted.

Arrays hold one line in each row, and periods are counted in samples.
scipy is imported where it is used, since it loads slowly and most jobs have no scan.
"""

import numpy as np

from hpc_grating.model.arrays import RealArray

# A longer shift, as a share of the scan, leaves too little overlap to trust.
LONGEST_SHIFT = 0.75
# Fewer samples than this do not describe a groove.
FEWEST_PER_GROOVE = 6
# Unrelated stretches have a mismatch of 1; grooves about as strong as their noise have this.
WORST_MISMATCH = 0.4
# Straight stretches match at any shift, so an overlap must hold this share of the scan's variance.
LEAST_FEATURE = 0.01
# A shift is the period, and not a part of it, if it matches within this factor of the best one.
NEARLY_BEST = 1.5
# A period that falls between samples costs half the mismatch of a shift by one, and some more by chance.
BETWEEN_SAMPLES = 0.8
# Shifts are matched on a copy blurred over this share of a period, so that noise makes no false minima.
MATCHING_BLUR = 0.01
# With fewer grooves than this, a scanner's bow cannot be told from the groove's shape.
FEWEST_FOR_BOW = 3
# These many lines fix the period as well as all lines of an image would.
MOST_LINES = 64
# In medians of the error; this is four standard deviations of Gaussian noise.
OUTLIER = 6


def levelled(z: RealArray) -> RealArray:
    """Each line less its least-squares straight line."""
    t = np.arange(z.shape[1]) - (z.shape[1] - 1) / 2
    return np.asarray(z - z.mean(axis=1, keepdims=True) - np.outer(z @ t / (t @ t), t))


def _heads(z: RealArray, counts: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """The mean, the mean square and the variance about a straight line of each line's first `counts` samples."""
    last = counts.astype(int) - 1
    mean, square, moment = (np.cumsum(v, axis=1)[:, last] / counts for v in (z, z * z, z * np.arange(z.shape[1])))
    return mean, square, square - mean**2 - (moment - mean * last / 2) ** 2 * 12 / (counts**2 - 1)


def _whole_shift(z: RealArray) -> int | None:
    """The shortest shift at which the lines repeat. The variance of a difference does not feel a tilt."""
    from scipy.signal import fftconvolve

    size = z.shape[1]
    shifts = np.arange(int(LONGEST_SHIFT * size) + 1)
    counts = (size - shifts).astype(float)
    head, tail = _heads(z, counts), _heads(z[:, ::-1], counts)
    product = fftconvolve(z, z[:, ::-1], axes=1)[:, size - 1 + shifts] / counts
    gap = np.maximum((head[1] + tail[1] - 2 * product - (head[0] - tail[0]) ** 2).mean(axis=0), 0)
    feature = (head[2] + tail[2]).mean(axis=0)
    matches = gap < WORST_MISMATCH * np.minimum(feature, np.cumsum(gap) / np.maximum(shifts, 1))
    # Rough stretches match by chance, so an overlap of fewer than two grooves must match better.
    matches &= gap * 2 * shifts < WORST_MISMATCH * feature * counts
    matches &= feature > LEAST_FEATURE * z.var()
    if not matches.any():
        return None
    # The mismatch grows linearly with the shift at a wall, and quadratically, so more slowly at first, elsewhere.
    slack = BETWEEN_SAMPLES * gap[1] * (2 * gap[1] / gap[2] if gap[2] > 2 * gap[1] else 1)
    first = int(np.argmax(matches & (gap <= NEARLY_BEST * gap[matches].min() + slack)))
    best = first + int(np.argmin(np.where(matches, gap, np.inf)[first : first + first // 4 + 2]))
    return best if FEWEST_PER_GROOVE <= best < shifts[-1] else None


def _difference(z: RealArray, shift: float, count: int) -> RealArray:
    whole = int(shift)
    part = shift - whole
    return (1 - part) * z[:, whole : whole + count] + part * z[:, whole + 1 : whole + 1 + count] - z[:, :count]


def _best_shift(z: RealArray, guess: float, reach: float) -> float:
    from scipy.optimize import minimize_scalar

    high = min(guess + reach, z.shape[1] - 3)
    count = z.shape[1] - int(high) - 1

    def mismatch(offset: float) -> float:
        difference = _difference(z, guess + offset, count)
        return float((levelled(difference) if count > guess else difference).var(axis=1).mean())

    return guess + float(minimize_scalar(mismatch, bounds=(-reach, high - guess), method="bounded").x)


def _longest_multiple(size: int, period: float) -> int:
    """Comparing the first third of a scan with the last gives the least variance of a rate."""
    return max(1, int(2 / 3 * size / period))


def find_period(z: RealArray) -> float | None:
    """The period, to a fraction of a sample, or None if the lines do not repeat."""
    from scipy.ndimage import gaussian_filter1d

    z = levelled(z[:: -(-len(z) // MOST_LINES)])
    whole = _whole_shift(z)
    if whole is None:
        # A bow that is deeper than the grooves hides them.
        t = np.linspace(-1, 1, z.shape[1])
        z = z - np.outer(np.polyfit(t, z.T, 2)[0], t * t)
        whole = _whole_shift(levelled(z))
        if whole is None or whole * FEWEST_FOR_BOW > z.shape[1]:
            return None
    blur = max(1.0, MATCHING_BLUR * whole)
    margin = int(2 * blur)
    z = gaussian_filter1d(z, blur, axis=1, radius=margin)[:, margin:-margin] if blur < whole / 12 else z
    period, multiple = float(whole), 1
    while True:
        period = _best_shift(z, multiple * period, max(1.0, (0.05 if multiple == 1 else 0.15) * period)) / multiple
        longest = _longest_multiple(z.shape[1], period)
        if multiple >= longest:
            return period
        multiple = min(2 * multiple, longest)


def drift(z: RealArray, period: float) -> RealArray:
    """The coefficients, in the sample's index, of the tilt and the bow that the lines share."""
    size = z.shape[1]
    shift = period * max(1, int(size / period / 2))
    count = size - int(shift) - 1
    difference = _difference(z, shift, count)
    # Where an edge falls between samples the difference has spikes, which carry nothing of the drift.
    index = np.broadcast_to(np.arange(count), difference.shape)
    keep = np.ones(difference.shape, dtype=bool)
    degree = int(size >= FEWEST_FOR_BOW * period)
    for _ in range(3):
        fit = np.polyfit(index[keep], difference[keep], degree)
        error = np.abs(difference - np.polyval(fit, index))
        keep = error <= OUTLIER * np.median(error)
    bow = fit[0] / (2 * shift) if degree else 0.0
    return np.array([bow, fit[-1] / shift - bow * shift, 0.0])
