"""What a method gives the driver: its levels, their costs and their solves.

A *level* is one discretisation of a problem, such as a number of harmonics. A method's levels grow ever finer.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from hpc_grating.linalg.interface import Algebra
from hpc_grating.model.arrays import IntArray
from hpc_grating.model.problem import Problem
from hpc_grating.solvers.common.discrete_orders import DIFFUSE_RANGE, Fields, Spectrum
from hpc_grating.solvers.common.recipe import Recipe
from hpc_grating.solvers.control.convergence import Convergence
from hpc_grating.solvers.control.misses import Miss
from hpc_grating.solvers.omitted.left_out import NOTHING, LeftOut
from hpc_grating.solvers.options import Cost, Options

Level = TypeVar("Level")
Solved = TypeVar("Solved", bound=Fields)


class Levels(ABC, Generic[Level, Solved]):
    """The levels of one method on one problem. A solve is collective over the ranks of the `algebra`.

    A method defines the abstract members. The others have defaults that suit most methods.
    """

    def __init__(self, problem: Problem, options: Options, algebra: Algebra) -> None:
        self.problem, self.options, self.algebra = problem, options, algebra

    @property
    @abstractmethod
    def convergence(self) -> Convergence:
        """The row of the table of constants that describes how these levels converge."""

    @property
    @abstractmethod
    def exhausted(self) -> Miss:
        """Why the result misses the tolerance, if even the last level does."""

    @abstractmethod
    def sequence(self) -> Sequence[Level]:
        """All levels within the method's budget, from coarse to fine."""

    @abstractmethod
    def cost(self, level: Level, ranks: int) -> Cost:
        """The cost of one solve, for each of so many ranks."""

    @abstractmethod
    def solve(self, level: Level, coarser: Solved | None) -> Solved:
        """The fields on a level. An iteration may start from the `coarser` solve. Raises `LinAlgError` if singular."""

    @abstractmethod
    def recipe(self, level: Level) -> Recipe | None:
        """What solves nearby problems on this level, for derivatives."""

    @property
    def is_exact(self) -> bool:
        """Whether the first level has no error but rounding, as one order has on a flat stack."""
        return False

    @property
    def diffuse_range(self) -> float:
        """On a rough surface, amplitudes below this share of the strongest need no relative accuracy."""
        return DIFFUSE_RANGE

    @property
    def looks_early(self) -> bool:
        """Whether to look at the omitted orders beside the first distance, and not only at the end."""
        return False

    def floor(self, level: Level, fields: Solved) -> float:
        """An error of this solve that no comparison shows, such as that of an iteration which has stalled."""
        return 0.0

    def obstacle(self, level: Level, fields: Solved) -> Miss | None:
        """Why no finer level can do better than this solve, if that is so."""
        return None

    def compared_with(self, level: Level, coarser: Solved | None) -> Solved | None:
        """The solve from which the distance of this level is taken."""
        return coarser

    def stride(self, level: Level) -> float:
        """The step to this level, as a share of the usual one. A short step shows only that share of the distance."""
        return 1.0

    def by_incident_order(self, fields: Solved) -> Sequence[Fields]:
        """The fields under each incident order that is asked for."""
        return [fields]

    def preview(self, level: Level, fields: Solved) -> Spectrum | None:
        """The orders nearest to the specular, if they cost far less than all. They may show that a level misses."""
        return None

    def left_out(self, level: Level, fields: Solved) -> LeftOut:
        """The light in the orders that this level omits. A method whose fields radiate into every order omits none."""
        return NOTHING

    def holding(self, ahead: Sequence[Level], bright: IntArray) -> Sequence[Level]:
        """What takes the place of the levels `ahead`, once these omitted orders have turned out to be `bright`."""
        return ahead

    def inner_field(self, fields: Solved) -> float:
        """A measure of the field's amplitude within the structure, which a resonance makes large, or else 0."""
        return 0.0
