"""The datasets of a result file that hold one row for each solved point."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

FORMAT_VERSION = 1
SIDES = ("reflected", "transmitted")
# Rows that are read or written at once, which bounds the memory whatever the length of the sweep.
BLOCK = 1 << 16
# Parallel HDF5 writes only strings of a fixed length. This one holds the solvers' messages, and every task pays for it.
FAILURE_BYTES = 200


class Status(IntEnum):
    """The values of `/status`."""

    PENDING = 0
    CONVERGED = 1
    MISSED = 2
    FAILED = 3


@dataclass(frozen=True)
class Column:
    """A dataset, with the path of the scale of each dimension."""

    dtype: str
    scales: tuple[str, ...]
    units: str | None = None


REALIZATION, POINT, POLARIZATION, COMPONENT = "realizations", "points/index", "polarizations", "components"
ABSORBER, MATERIAL = "absorbers", "materials/names"


def columns() -> dict[str, Column]:
    """Every dataset that solving fills, by its path, in the order of writing: the status comes last."""
    task = (REALIZATION, POINT)
    found = {f"materials/{name}": Column("c16", (POINT, MATERIAL), "1") for name in ("eps", "mu")}
    for side in SIDES:
        found[f"{side}/efficiency"] = Column("f8", (*task, POLARIZATION, f"{side}/orders"), "1")
        found[f"{side}/jones"] = Column("c16", (*task, f"{side}/orders", COMPONENT, COMPONENT), "1")
        found[f"{side}/theta"] = Column("f8", (POINT, f"{side}/orders"), "deg")
        found[f"{side}/phi"] = Column("f8", (POINT,), "deg")
    return found | {
        "absorption": Column("f8", (*task, POLARIZATION), "1"),
        "absorption_form": Column("c16", (*task, COMPONENT, COMPONENT), "1"),
        "absorption_by_part": Column("f8", (*task, POLARIZATION, ABSORBER), "1"),
        "absorption_form_by_part": Column("c16", (*task, ABSORBER, COMPONENT, COMPONENT), "1"),
        "unlisted": Column("f8", (*task, POLARIZATION), "1"),
        "error": Column("f8", task, "1"),
        "seconds": Column("f8", task, "s"),
        "unknowns": Column("i8", task),
        "crossings": Column("i4", task),
        "method": Column("S16", task),
        "failure": Column(f"S{FAILURE_BYTES}", task),
        "status": Column("i1", task),
    }


def byte_count(column: Column, lengths: dict[str, int]) -> int:
    """The size of a dataset, given the length of each scale."""
    return np.dtype(column.dtype).itemsize * math.prod(lengths[scale] for scale in column.scales)
