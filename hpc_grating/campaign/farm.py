"""Sharing the pending points among the ranks. Of n ranks, rank r takes the points r, r + n, r + 2n and so on."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from hpc_grating import solvers
from hpc_grating.campaign.plan import Plan
from hpc_grating.campaign.records import Record, solve_point
from hpc_grating.campaign.stopping import Stop
from hpc_grating.campaign.store import Store
from hpc_grating.campaign.world import World

# How many records a rank may be ahead of rank 0. It bounds the memory, and rides out a slow point there.
MOST_IN_FLIGHT = 64
# A waiting rank sleeps, since MPI's own waits keep a core busy.
POLL_SECONDS = 0.002


def _solve_share(plan: Plan, store: Store, world: World, stop: Stop) -> Iterator[Record]:
    """This rank's records. Those that it could store itself come without their rows."""
    for index in store.pending(store.shard.number + store.shard.total * world.rank, store.shard.total * world.size):
        record = stop.unless_stopped(solve_point, plan, index)
        if record is None:
            return
        if store.writable:
            store.write(record)
            record = replace(record, rows={})
        yield record


def _send(records: Iterator[Record], world: World) -> None:
    in_flight: deque[Any] = deque()

    def settle(most: int) -> None:
        while in_flight:
            if in_flight[0].Test():
                in_flight.popleft()
            elif len(in_flight) > most:
                time.sleep(POLL_SECONDS)
            else:
                return

    for record in records:
        in_flight.append(world.comm.issend(record, dest=0))
        settle(MOST_IN_FLIGHT)
    settle(0)
    world.comm.send(None, dest=0)


def _collect(records: Iterator[Record], store: Store, world: World, report: Callable[[Record], None]) -> None:
    working = world.size - 1

    def receive() -> None:
        nonlocal working
        while working and (message := world.comm.improbe() or world.comm.improbe()):  # the first may only make progress
            record = message.recv()
            if record is None:
                working -= 1
                continue
            if record.rows:
                store.write(record)
            report(record)

    for record in records:
        report(record)
        receive()
    while working:
        time.sleep(POLL_SECONDS)
        receive()


def run_points(plan: Plan, store: Store, world: World, stop: Stop, report: Callable[[Record], None]) -> None:
    """Solve and store every pending point, or stop early on a signal. Rank 0 calls `report` for each stored point."""
    # One rank on each node compiles the kernels, and the others load them from its cache.
    for turn in (world.node_rank == 0, world.node_rank != 0):
        if turn:
            stop.unless_stopped(solvers.warm_up)
        world.gather(None)
    records = _solve_share(plan, store, world, stop)
    if world.rank == 0:
        _collect(records, store, world, report)
    else:
        _send(records, world)
