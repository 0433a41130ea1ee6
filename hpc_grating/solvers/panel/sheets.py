"""The curves of one discretisation, with the media that they part. Lengths are in units of 1/k0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpc_grating.model.arrays import ComplexArray
from hpc_grating.solvers.panel.direct import Summation
from hpc_grating.solvers.panel.equations import System, Terms, row_weight, terms
from hpc_grating.solvers.panel.green import Green
from hpc_grating.solvers.panel.hankel import SMALL
from hpc_grating.solvers.panel.mesh import Layout
from hpc_grating.solvers.panel.panels import Panels

# The side of a curve on which a medium lies, which is also the sign of its operator.
BELOW, ABOVE = 1, -1


@dataclass(frozen=True)
class Sheet:
    """A meshed curve between two media. None stands for a perfect conductor."""

    layout: Layout
    below: Green | None
    above: Green | None

    @property
    def panels(self) -> Panels:
        """The nodes."""
        return self.layout.panels

    @cached_property
    def sides(self) -> dict[int, Green]:
        """The media that hold a field, by their side."""
        return {side: green for side, green in ((BELOW, self.below), (ABOVE, self.above)) if green is not None}

    def components(self, system: System) -> tuple[int, ...]:
        """The unknowns at each node."""
        return system.on(conductor=len(self.sides) < 2)

    def size(self, system: System) -> int:
        """The number of unknowns."""
        return self.panels.size * len(self.components(system))

    def row_factors(self, system: System, green: Green) -> dict[int, complex]:
        """The factor on each of one medium's equations. The rows are scaled to a diagonal of size 1 at most."""
        return {
            component: 2 * row_weight(system, green.medium, component)
            / sum(abs(row_weight(system, other.medium, component)) for other in self.sides.values())
            for component in self.components(system)
        }  # fmt: skip

    def diagonal(self, system: System) -> ComplexArray:
        """The multiple of the identity in each of a node's equations."""
        return np.asarray(sum(np.array([*self.row_factors(system, g).values()]) for g in self.sides.values()) / 2)

    def terms(self, system: System, green: Green, source: "Sheet", side: int) -> Terms:
        """The operator from a source to this sheet, through the medium on that side of the source."""
        rows = {component: side * factor for component, factor in self.row_factors(system, green).items()}
        return terms(system, green.medium, rows, source.components(system))

    def summation(self, green: Green, images: int, digits: float) -> Summation:
        """How the sheet acts on itself. Both media leave out the same static part, so that it cancels exactly."""
        radius = 0.95 * SMALL / max(max(abs(g.kappa), abs(g.carrier)) for g in self.sides.values())
        return Summation(images, green.period, green.bloch, radius, 0 if self.layout.closed else 1, digits)
