"""The matrices between blocks, produced a few rows at a time, so that any rank can make any of the rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hpc_grating.linalg.interface import Rows
from hpc_grating.model.arrays import ComplexArray
from hpc_grating.solvers.panel.blocks import Block
from hpc_grating.solvers.panel.corners import zone_nodes
from hpc_grating.solvers.panel.equations import add_terms
from hpc_grating.solvers.panel.links import Link
from hpc_grating.solvers.panel.radiation import border

# Pairs of nodes in one batch of rows: enough for fast matrix products, and little memory.
PAIRS_PER_BATCH = 1 << 17
FEWEST_ROWS = 48


@dataclass(frozen=True, eq=False)
class Operator:
    """The action of one block on another, or on itself, as one matrix for each system."""

    target: Block
    source: Block
    own: bool  # whether it holds a block's own equations
    rise: float = 0.0  # of the target over the source

    @classmethod
    def diagonal(cls, block: Block) -> Self:
        """A block's own equations."""
        return cls(block, block, own=True)

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """The size of each system's matrix."""
        return [(self.target.size(system), self.source.size(system)) for system in self.target.systems]

    def _links(self, index: int) -> list[tuple[int, Link]]:
        """The links that end on one sheet of the target, each with the number of its source."""
        block, digits = self.target, self.target.resolution.digits
        sheet = block.sheets[index]
        return [
            (
                other,
                Link(
                    sheet, block.sheets[other], region.green, side, digits, other == index, anomalies=region.anomalies
                ),
            )
            for region in block.regions
            if any(face.sheet == index for face in region.faces)
            for other, side in region.faces
        ]

    def _add_own_terms(self, out: ComplexArray, which: int, index: int, nodes: slice) -> None:
        """Add the multiple of the identity to a batch of rows, or for a corner's zone, its compressed block."""
        system, sheet = self.target.systems[which], self.target.sheets[index]
        count, start = len(sheet.components(system)), self.target.span(system, index).start
        offset = nodes.start * count
        diagonal = np.tile(sheet.diagonal(system), nodes.stop - nodes.start)
        for zone, corner in zip(sheet.layout.zones, self.target.compressions[index][which], strict=True):
            unknowns = (zone_nodes(sheet.panels, zone)[:, None] * count + np.arange(count)).ravel()
            here = (unknowns >= offset) & (unknowns < offset + len(out))
            diagonal[unknowns[here] - offset] = 0
            out[np.ix_(unknowns[here] - offset, start + unknowns)] += corner.block[here]
        rows = np.arange(len(out))
        out[rows, start + offset + rows] += diagonal

    def _sheet_rows(self, index: int, wanted: Sequence[range]) -> Iterator[Rows]:
        """The rows of one target sheet that cover the wanted ones."""
        sheet, systems = self.target.sheets[index], self.target.systems
        counts = [len(sheet.components(system)) for system in systems]
        starts = [self.target.span(system, index).start for system in systems]
        first = max(0, min((rows.start - a) // n for rows, a, n in zip(wanted, starts, counts, strict=True)))
        last = min(
            sheet.panels.size, max(-((a - rows.stop) // n) for rows, a, n in zip(wanted, starts, counts, strict=True))
        )
        links = self._links(index)
        operators = [
            [sheet.terms(system, link.green, link.source, link.side) for system in systems] for _, link in links
        ]
        batch = max(FEWEST_ROWS, PAIRS_PER_BATCH // sum(source.panels.size for source in self.source.sheets))
        for start in range(first, last, batch):
            nodes = slice(start, min(start + batch, last))
            outs = [
                np.zeros(((nodes.stop - start) * n, shape[1]), complex)
                for n, shape in zip(counts, self.shapes, strict=True)
            ]
            for (other, link), terms in zip(links, operators, strict=True):
                values = link.values(nodes)
                for system, out, count, operator in zip(systems, outs, counts, terms, strict=True):
                    columns = len(link.source.components(system))
                    add_terms(out, self.source.span(system, other).start, count, columns, values, operator)
            for which, out in enumerate(outs):
                if self.own:
                    self._add_own_terms(out, which, index, nodes)
                yield Rows(which, starts[which] + start * counts[which], out)

    def rows(self, wanted: Sequence[range]) -> Iterator[Rows]:
        """Batches that hold the wanted rows of each system's matrix, each row once."""
        block = self.target
        borders = [
            [(unknowns, *border(block, region, system, order)) for region, order, unknowns in block.borders(system)]
            if self.own
            else []
            for system in block.systems
        ]
        for index in range(len(block.sheets)):
            for batch in self._sheet_rows(index, wanted):
                for unknowns, columns, _ in borders[batch.matrix]:
                    batch.values[:, unknowns] = columns[batch.first : batch.first + len(batch.values)]
                yield from batch.within(wanted[batch.matrix])
        for which, bordered in enumerate(borders):
            for unknowns, _, rows in bordered:
                yield from Rows(which, unknowns.start, rows).within(wanted[which])
