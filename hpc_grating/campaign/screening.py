"""Finding a job's bad points before any is solved, in a time that does not grow with its grid.

The limits on the light, and on every shape but the polygon, bound a convex set of values: where the corners of the
grid meet them, all its points do. The rest (a polygon that crosses itself, a permittivity of zero) depend on the
values of one part of the grating alone, so each part is also scanned by itself.
"""

import itertools
import math
from collections.abc import Iterator

from hpc_grating.campaign.job import Job, Point
from hpc_grating.campaign.sweeps import Grid
from hpc_grating.model.errors import InputError

# So many points are built in about a second. A smaller grid is examined in full.
FULL_SCAN = 2000
_SHAPE = ("grating.period", "grating.profile")
_MATERIALS = ("grating.substrate", "grating.cover")


def corners(grid: Grid) -> list[int]:
    """The points at which every sweep is least, greatest or nearest to zero."""
    steps = zip(grid.axes.values(), grid.strides, strict=True)
    return [sum(offsets) for offsets in itertools.product(*([i * stride for i in s.extremes()] for s, stride in steps))]


def spread(size: int, most: int) -> list[int]:
    """At most `most` indices below `size`, spread by the golden ratio so that they keep step with no axis."""
    if size <= most:
        return list(range(size))
    return sorted({int(step * (math.sqrt(5) - 1) / 2 % 1 * size) for step in range(most)})


def _part(grid: Grid, keys: str | tuple[str, ...], *, whole: bool) -> Iterator[int]:
    """Points that vary only the sweeps under `keys`: all of them if `whole`, or else up to `FULL_SCAN`."""
    steps = zip(grid.axes.items(), grid.strides, strict=True)
    axes = [(sweep.size, stride) for (key, sweep), stride in steps if key.startswith(keys)]
    size = math.prod(length for length, _ in axes)
    for index in range(size) if whole else spread(size, FULL_SCAN):
        point, rest = 0, index
        for length, stride in reversed(axes):
            rest, step = divmod(rest, length)
            point += step * stride
        yield point


def _telling(job: Job) -> Iterator[int]:
    grid = job.grid
    yield from corners(grid)
    yield from spread(grid.size, FULL_SCAN)
    if grid.size > FULL_SCAN:
        yield from _part(grid, _SHAPE, whole=job.table.grating.profile.shape == "polygon")
        for key in _MATERIALS:
            yield from _part(grid, key, whole=False)


def screened_points(job: Job) -> Iterator[Point]:
    """Points that stand for all of the job's. Raises `InputError` if one of them is bad."""
    for index in _telling(job):
        try:
            point = job.point(index)
        except InputError:
            for earlier in range(min(index, FULL_SCAN)):
                job.point(earlier)  # the first bad point tells the user most
            raise
        yield point
