"""The share of a job's tasks that one run takes."""

from typing import NamedTuple


class Shard(NamedTuple):
    """The tasks whose flat index, realization × points + point, is `number` modulo `total`."""

    number: int = 0
    total: int = 1


WHOLE = Shard()
