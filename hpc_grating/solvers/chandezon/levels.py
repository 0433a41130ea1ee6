"""The levels of Chandezon's method: ever more harmonics, on a coordinate that crowds ever more toward the corners."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from hpc_grating.model.materials.media import Medium, absorbs
from hpc_grating.solvers.chandezon.buried_beams import beams_beyond
from hpc_grating.solvers.chandezon.fields import ChandezonFields
from hpc_grating.solvers.chandezon.recipe import ChandezonRecipe
from hpc_grating.solvers.chandezon.refinement import (
    GROWTH,
    harmonics_of,
    has_coated_walls,
    has_corners,
    singular_exponent,
    step_cost,
    truncation_orders,
)
from hpc_grating.solvers.common.discrete_orders import DOWN, UP, Spectrum
from hpc_grating.solvers.control.convergence import (
    CHANDEZON_COATED_WALLS,
    CHANDEZON_CORNERS,
    CHANDEZON_SMOOTH,
    Convergence,
)
from hpc_grating.solvers.control.levels import Levels
from hpc_grating.solvers.control.misses import Miss
from hpc_grating.solvers.omitted.left_out import LeftOut
from hpc_grating.solvers.options import Cost
from hpc_grating.solvers.solution import Orders

# The factor on the distance of two solves grows as a corner's exponent ν tends to 0, and this bound keeps it finite.
MOST_SAFETY = 1000.0
# No estimate is below this at a Wood anomaly, where two eigenvalues merge and half of all digits are lost.
ANOMALOUS_ERROR = 1e-7
# An order whose |ky| / k0 is below this counts as being at a Wood anomaly.
ANOMALOUS_KY = 1e-5


class ChandezonLevels(Levels[int, ChandezonFields]):
    """A level is the number of harmonics on either side of the central one."""

    exhausted = Miss.HARMONICS

    @property
    def table_row(self) -> Convergence:
        """The constants for this kind of profile, whatever its media."""
        if not has_corners(self.problem):
            return CHANDEZON_SMOOTH
        return CHANDEZON_COATED_WALLS if has_coated_walls(self.problem) else CHANDEZON_CORNERS

    @cached_property
    def convergence(self) -> Convergence:
        """At a corner of exponent ν, the error falls as the harmonics to the power -3ν.

        So a level gains g = GROWTH^(3ν), and leaves an error of 1 / (g - 1) times its distance from the one before.
        """
        row, gain = self.table_row, GROWTH ** (3 * singular_exponent(self.problem))
        return replace(row, safety=max(row.safety, 1 / max(gain - 1, 1 / MOST_SAFETY)))

    @cached_property
    def _rounding_error(self) -> float:
        """What rounding leaves of any solve, which is far more where an order grazes in one of the media."""
        problem, incidence, least_ky = self.problem, self.problem.incidence, math.inf
        for medium in (problem.cover, *problem.stack.fillings):
            if isinstance(medium, Medium):
                kappa = math.sqrt(abs(incidence.kappa_squared(medium)))
                grazing = np.rint((np.array([kappa, -kappa]) - incidence.kx0) / incidence.spacing)
                least_ky = min(least_ky, float(abs(incidence.ky(medium, grazing)).min()))
        return ANOMALOUS_ERROR if least_ky < ANOMALOUS_KY else self.convergence.least_error

    def sequence(self) -> list[int]:
        """The harmonics on either side of each solve."""
        return truncation_orders(self.problem, self.options.tolerance)

    def cost(self, level: int, ranks: int) -> Cost:
        """The cost of one solve, which every rank does alone."""
        return step_cost(self.problem, level)

    def solve(self, level: int, coarser: ChandezonFields | None) -> ChandezonFields:
        """The fields with so many harmonics. Too few give nonsense, which the comparison of two solves shows."""
        return ChandezonFields(self.problem, *harmonics_of(self.problem, level))

    def recipe(self, level: int) -> ChandezonRecipe:
        """What solves nearby problems with so many harmonics."""
        return ChandezonRecipe(level, self._rounding_error)

    def floor(self, level: int, fields: ChandezonFields) -> float:
        """The rounding error, which is the same in every solve."""
        return self._rounding_error

    def preview(self, level: int, fields: ChandezonFields) -> Spectrum:
        """The orders out to twice the harmonics. Each order is an integral of its own, and a job may list thousands."""
        problem, sides, nothing = self.problem, {}, Orders(np.zeros(0, np.int64), np.zeros((0, 2, 2), complex))
        for direction, medium in ((UP, problem.cover), (DOWN, problem.substrate)):
            orders = problem.incidence.listed(medium, (-2 * level, 2 * level))
            sides[direction] = Orders(orders, fields.jones(direction, orders))
        return Spectrum(fields, problem.absorbers, sides, dict.fromkeys(sides, nothing), absorbs(problem.substrate))

    def left_out(self, level: int, fields: ChandezonFields) -> LeftOut:
        """The light that the facets within a stack reflect beyond these harmonics."""
        return beams_beyond(self.problem, level)

    def inner_field(self, fields: ChandezonFields) -> float:
        """The amplitude of the field on the outermost boundaries."""
        return fields.outer_amplitude
