"""The evidence of one level's solve: first what is quick to see, and then, if it may be reported, the rest."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic

import numpy as np

from hpc_grating.linalg.interface import Algebra
from hpc_grating.linalg.together import failing_together
from hpc_grating.solvers.common.discrete_orders import Fields, Spectrum, spectrum_of
from hpc_grating.solvers.control.estimate import Evidence
from hpc_grating.solvers.control.levels import Level, Levels, Solved
from hpc_grating.solvers.control.verdict import RefinementStep
from hpc_grating.solvers.omitted.left_out import NOTHING


@contextmanager
def guarded(algebra: Algebra) -> Iterator[None]:
    """Work on a level. Too coarse a one gives NaN, which its evidence shows, or a singular matrix on some rank."""
    with np.errstate(all="ignore"), failing_together(algebra):
        yield


def _largest(values: Sequence[float]) -> float:
    """The largest value, or 0 of none. NaN counts as infinite."""
    return max((math.inf if math.isnan(value) else value for value in values), default=0.0)


class Trial(Generic[Level, Solved]):
    """The `fields` on one level beside a `coarser` solve, which an exact level lacks. Its methods are collective.

    `history` is the evidence of the levels before it.
    """

    def __init__(
        self,
        levels: Levels[Level, Solved],
        level: Level,
        fields: Solved,
        coarser: Solved | None,
        history: Sequence[Evidence],
    ) -> None:
        self._levels, self._level, self._fields, self._history = levels, level, fields, tuple(history)
        self.left_out = NOTHING
        with guarded(levels.algebra):
            self._coarser: Sequence[Fields] = levels.by_incident_order(coarser) if coarser else []
            sizes = [levels.inner_field(solved) for solved in (fields, coarser or fields)]
            self._field_change = max(sizes) / min(sizes) if min(sizes) > 0 else 1.0
            preview = levels.preview(level, fields)
            self._spectra = [preview] if preview else self._all_orders()
            self._is_preview = preview is not None
            found = self._compared()
        self._evidence, self._settled = levels.algebra.agreed(found)

    def _all_orders(self) -> list[Spectrum]:
        levels = self._levels
        return [spectrum_of(lit, levels.problem, levels.options) for lit in levels.by_incident_order(self._fields)]

    def _compared(self) -> tuple[Evidence, bool]:
        """The evidence of the spectra in hand, and whether their diffuse light has settled."""
        levels, pairs = self._levels, list(zip(self._spectra, self._coarser, strict=False))
        evidence = Evidence(
            distance=_largest([spectrum.distance(other) for spectrum, other in pairs]) / levels.stride(self._level),
            power_change=_largest([own.power_change(other) for own, other in pairs if levels.convergence.power_safety]),
            imbalance=0.0 if self._is_preview else _largest([spectrum.imbalance for spectrum in self._spectra]),
            floor=levels.floor(self._level, self._fields),
            field_change=self._field_change,
        )
        if self._is_preview:
            return evidence, True
        diffuse = (own.diffuse_shortfall(other, levels.diffuse_range) for own, other in pairs if levels.problem.rough)
        settled, self._coarser = all(shortfall <= 1 for shortfall in diffuse), []  # its memory is free from here on
        return evidence, settled

    def glanced(self) -> RefinementStep:
        """The step by the evidence so far. More evidence can only raise its estimate."""
        levels, history = self._levels, (*self._history, self._evidence)
        convergence = replace(levels.convergence, two_distances=False) if levels.is_exact else levels.convergence
        recipe = levels.recipe(self._level)
        return RefinementStep(self._spectra, history, convergence, self._settled, recipe, self.scrutinised)

    def scrutinised(self) -> RefinementStep:
        """The step by all its orders, and by the light in those that it omits."""
        levels, evidence, settled = self._levels, self._evidence, self._settled
        with guarded(levels.algebra):
            if self._is_preview:
                self._spectra, self._is_preview = self._all_orders(), False
                evidence, settled = self._compared()
            left_out = levels.left_out(self._level, self._fields)
        found = evidence._replace(left_out=left_out.total), settled, left_out
        self._evidence, self._settled, self.left_out = levels.algebra.agreed(found)
        return replace(self.glanced(), scrutinised=None)
