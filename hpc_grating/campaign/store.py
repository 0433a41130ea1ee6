"""A rank's handle on a prepared result file."""

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from hpc_grating.campaign import layout
from hpc_grating.campaign.layout import BLOCK, REALIZATION, Status
from hpc_grating.campaign.plan import Plan
from hpc_grating.campaign.records import Record
from hpc_grating.campaign.result_file import open_file
from hpc_grating.campaign.shard import Shard
from hpc_grating.campaign.world import World


class Store:
    """Every rank writes its own rows where HDF5 is parallel. Otherwise rank 0 writes them all, and the others read.

    All ranks open and close the store together.
    """

    def __init__(self, path: Path, plan: Plan, world: World, shard: Shard, *, single_writer: bool = False) -> None:
        self.shard = shard
        self.parallel = world.size > 1 and not single_writer and all(world.gather(bool(h5py.get_config().mpi)))
        self.writable = self.parallel or world.rank == 0
        if self.parallel:
            self._file = h5py.File(path, "r+", driver="mpio", comm=world.comm)
        else:
            self._file = open_file(path, "r+" if self.writable else "r")
        self._columns = layout.columns()
        self._datasets = {name: self._file[name] for name in self._columns}

    def pending(self, first: int, step: int) -> Iterator[int]:
        """Those of the points `first`, `first + step` and so on that are yet to be solved."""
        status = self._datasets["status"]
        for start in range(0, status.shape[1], BLOCK):
            waiting = start + np.flatnonzero(status[0, start : start + BLOCK] == Status.PENDING)
            yield from map(int, waiting[waiting % step == first])

    def write(self, record: Record) -> None:
        """Store one point, its status last. The numbers that a failed point lacks become NaN."""
        for name, column in self._columns.items():
            dataset = self._datasets[name]
            place = (0, record.index) if column.scales[0] == REALIZATION else (record.index,)
            if name == "status":
                self._flush()
            row = np.zeros(dataset.shape[len(place) :], column.dtype)
            row[...] = record.rows.get(name, np.nan if row.dtype.kind in "fc" else row)
            if row.size:
                dataset[place] = row
        self._flush()

    def _flush(self) -> None:
        # MPI-IO does not buffer rows, and there a flush on one rank alone would hang.
        if not self.parallel:
            self._file.flush()

    def close(self) -> None:
        """Close the file."""
        self._file.close()
