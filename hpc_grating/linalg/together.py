"""Work that each rank of a group does on its own, and that must fail on all of them or on none."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hpc_grating.linalg.interface import Algebra


@contextmanager
def failing_together(algebra: Algebra) -> Iterator[None]:
    """Raise `LinAlgError` on every rank if the work raises it on any. It is collective.

    Processors round differently, so a matrix may be singular on one rank alone. That rank would skip the next
    collective call, in which the others then wait for ever. The work itself may hold collective calls only if they
    come before all that can fail, or fail on all ranks alike.
    """
    failure = None
    try:
        yield
    except np.linalg.LinAlgError as error:
        failure = error
    if algebra.anywhere(failure is not None):
        raise failure or np.linalg.LinAlgError("a matrix is singular on another rank")
