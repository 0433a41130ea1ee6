"""A measured scan, and the one groove that it holds."""

import math
from dataclasses import dataclass

import numpy as np

from hpc_grating.model.arrays import RealArray
from hpc_grating.model.errors import InputError, require_positive
from hpc_grating.model.folding import MOST_POINTS, fold, phase_per_line
from hpc_grating.model.grooves import Groove
from hpc_grating.model.periodicity import drift, find_period, levelled

# One period in no more points than this was typed, not measured.
MOST_POLYGON_VERTICES = 32
# A scan with fewer samples in a line cannot show that it repeats.
FEWEST_SAMPLES = 16
# A scan that does not repeat is one groove if its length is the job's period within this share.
ONE_PERIOD_SLACK = 0.25
# Scanners are calibrated to about this share, so that a larger difference of periods deserves a note.
PERIOD_TOLERANCE = 0.02
# Printed numbers that differ by this share of their range are the same.
ROUNDING = 1e-6
# A lone groove must stand out from the noise by this factor in rms.
LEAST_CONTRAST = 2.0
# The height at an end of a lone groove is fitted to at most this share of the samples.
END_SHARE = 0.1
# An end is straight while a line fits it within this factor of the noise.
STRAIGHT = 1.15
# A step has all but this share of its samples within this share of its rise from its two levels.
STEP_SLACK = 0.15


@dataclass(frozen=True, eq=False)
class Scan:
    """Heights `z`, one row for each line, at positions `x`: in nm, or in periods if `divided`."""

    name: str
    x: RealArray
    z: RealArray  # (lines, samples)
    divided: bool = False
    line_spacing: float = 0.0


def _refusal(scan: Scan, reason: str) -> InputError:
    return InputError(scan.name, f"holds no groove: {reason}")


def _noise(z: RealArray) -> float:
    """The rms of white noise, from the median second difference, which edges do not move."""
    return float(np.median(np.abs(np.diff(z, 2))) / (0.6745 * math.sqrt(6)))


def _height_at(place: float, x: RealArray, z: RealArray, noise: float) -> float:
    """The height at `place`, from the longest straight stretch with which the samples begin."""
    count = int(END_SHARE * len(x))
    while True:
        count = max(count, 2)
        fit = np.polyfit(x[:count] - place, z[:count], 1)
        if count == 2 or np.std(z[:count] - np.polyval(fit, x[:count] - place)) <= STRAIGHT * noise:
            return float(fit[1])
        count = 2 * count // 3


def _lone_groove(scan: Scan, x: RealArray, z: RealArray, period: float) -> tuple[float, RealArray]:
    """The period of a scan that does not repeat, and its heights with the ends brought level."""
    mean = z.mean(axis=0)
    noise = _noise(mean)
    if levelled(mean[None]).std() < LEAST_CONTRAST * noise:
        raise _refusal(scan, "it shows only noise along x")
    if abs(x[-1] / period - 1) > ONE_PERIOD_SLACK:
        length = f"its length of {x[-1]:.6g} nm is not about one period of {period:.6g} nm"
        raise _refusal(scan, f"it does not repeat along x, and {length}; check `unit`, or scan two grooves or more")
    # The last sample either repeats the first or lies one step before the period's end.
    own = float(min(x[-1], 2 * x[-1] - x[-2], key=lambda length: abs(length - period)))
    start, end = _height_at(0, x, mean, noise), _height_at(own, x[::-1], mean[::-1], noise)
    away = np.minimum(np.abs(mean - start), np.abs(mean - end))
    if np.ptp(mean) < 2 * abs(end - start) and np.mean(away > STEP_SLACK * abs(end - start)) < STEP_SLACK:
        raise _refusal(scan, "it shows a single step")
    return own, z - (end - start) * x / own


def _disagreement(own: float, period: float) -> tuple[str, ...]:
    if abs(own / period - 1) <= PERIOD_TOLERANCE:
        return ()
    share = f"{abs(own / period - 1):.1%}"
    return (f"the scan's period of {own:.5g} nm differs from the job's {period:.5g} nm by {share}; x is scaled to fit",)


def _polygon(scan: Scan, x: RealArray, y: RealArray, period: float) -> Groove:
    """The vertices as given, without the closing one."""
    level = abs(y[-1] - y[0]) <= ROUNDING * np.ptp(y)
    own = period if scan.divided or (x[-1] < period and not level) else float(x[-1])
    if level and abs(x[-1] - own) <= ROUNDING * own:
        x, y = x[:-1], y[:-1]
    return Groove(x * (period / own), y, None if scan.divided else own, 1, _disagreement(own, period))


def _ascending(x: RealArray, z: RealArray) -> tuple[RealArray, RealArray]:
    """The samples in order from x = 0, with those at the same x averaged."""
    places, index, counts = np.unique(x, return_inverse=True, return_counts=True)
    return places - places[0], np.array([np.bincount(index, line) / counts for line in z])


def _averaged(scan: Scan, x: RealArray, z: RealArray, period: float) -> Groove:
    step = x[-1] / (len(x) - 1)
    even = np.array([np.interp(np.arange(len(x)) * step, x, line) for line in z])
    if np.ptp(levelled(z if len(z) > 1 else even)) <= ROUNDING * np.ptp(z):
        raise _refusal(scan, "it is flat along x")
    samples = find_period(even)
    notes: tuple[str, ...] = ()
    if samples is None:
        own, z = _lone_groove(scan, x, z, period)
        notes = ("the scan does not repeat, so it is taken as exactly one groove and its ends are brought level",)
    else:
        own, z = samples * step, z - np.polyval(drift(even, samples), x / step)
    phase = x / own
    grooves = max(1, round(phase[-1]))
    if samples is None and len(z) == 1 and len(x) <= MOST_POINTS + 1:
        phase, y = phase[phase < 1], z[0, phase < 1]
    else:
        advance = phase_per_line(phase, z) if len(z) > 1 else 0.0
        phase, y = fold(phase - advance * np.arange(len(z))[:, None], z, own / step)
        if advance:
            own /= math.hypot(1, advance * own / scan.line_spacing)
    return Groove(
        phase * period, y - y.min(), None if scan.divided else own, grooves, notes + _disagreement(own, period)
    )


def extract_groove(scan: Scan, period: float) -> Groove:
    """The scan's mean groove, scaled along x to the job's `period` in nm. Raises `InputError` if it holds none."""
    require_positive("period", period)
    scale = period if scan.divided else 1.0
    x, z = (scan.x - scan.x[0]) * scale, scan.z * scale
    if not np.ptp(z):
        raise _refusal(scan, "it is flat")
    if len(z) == 1 and len(x) > 2:
        if scan.divided and x[-1] <= period * (1 + ROUNDING):
            return _polygon(scan, x, z[0], period)
        if len(x) <= MOST_POLYGON_VERTICES and abs(x[-1] / period - 1) <= ONE_PERIOD_SLACK:
            if np.ptp(z[0] - (z[0, -1] - z[0, 0]) * x / x[-1]) <= ROUNDING * np.ptp(z):
                raise _refusal(scan, "it is a straight line")
            return _polygon(scan, x, z[0], period)
    x, z = _ascending(x, z)
    if len(x) < FEWEST_SAMPLES:
        reason = f"it has {len(x)} samples along x, and needs {FEWEST_SAMPLES} unless it is a polygon one period long"
        raise _refusal(scan, reason)
    return _averaged(scan, x, z, period)
