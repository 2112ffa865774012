"""The history term: Σ φ(t − s) · f(m) over the earlier events of each source.

With x(t) the earlier events in each lag cell, weighted by f, it is θ·x for kernels of height θ on the cells.
"""

from collections.abc import Sequence

import numpy as np

from hawkes_explorer.arrays import Floats, Singles
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.targets import Instants, Record, Target
from hawkes_explorer.estimation.likelihood.terms import Slopes, loops


class History:
    """Its unknowns are the kernels' values at the nodes, and then the parameters of the marks.

    `on_cells`, its slopes are by each cell in place of each node, and end with a factor for each mark bin.
    """

    def __init__(
        self, record: Record, target: Target, grid: Grid, kernels: Floats, marks: Floats, on_cells: bool
    ) -> None:
        self.record, self.target, self.edges = record, target, grid.edges
        self.heights = kernels @ grid.onto_cells.T
        self._onto = None if on_cells or grid.is_steps else grid.onto_cells
        tables, first = [], 0
        for basis in target.marks:
            if basis is None:
                tables.append(np.array([[1.0], [0.0]]))
            else:
                table = basis.weights(marks[first : first + basis.size], on_cells)
                tables.append(np.vstack([table, 0 * table[0]]))
                first += basis.size
        self._sizes = [0 if basis is None else basis.size for basis in target.marks]
        self._totals = [
            [
                loops.running_totals(source.levels, table) if basis else source.running_counts
                for source, table, basis in zip(view.sources, tables, target.marks, strict=True)
            ]
            for view in target.views
        ]

    def running_factors(self, view: int) -> list[Floats]:
        """For each source, f summed up to each of its events."""
        return [totals[1:, 0] for totals in self._totals[view]]

    def at(self, instants: Instants) -> tuple[Singles, list[Slopes]]:
        size, kept = len(instants.times), instants.kept.get("counts")
        counts, marks = np.empty((size, *self.heights.shape), "f4") if kept is None else kept, []
        sources = zip(self.target.views[instants.view].sources, self._totals[instants.view], strict=True)
        for j, (source, totals) in enumerate(sources):
            marks.append(np.empty((size, totals.shape[1] - 1), "f4"))
            if kept is None or self._sizes[j]:
                where, events = (
                    (instants.times, instants.realizations),
                    (source.times, source.offsets, totals),
                )
                loops.fill_rows(*where, *events, self.edges, self.heights[j], j, counts, marks[j])
        if instants.has_room and not all(self._sizes):
            instants.kept["counts"] = counts
        return counts.reshape(size, -1) @ self.heights.ravel().astype("f4"), self._slopes(counts, marks)

    def integral(self, by_block: bool) -> tuple[float, list[Slopes]]:
        stretches, n_blocks = (self.record.by_block, N_BLOCKS) if by_block else (self.record.whole, 1)
        cells = np.zeros((n_blocks, *self.heights.shape))
        marks = [np.zeros((n_blocks, totals.shape[1] - 1)) for totals in self._totals[0]]
        for view, totals in zip(self.target.views, self._totals, strict=True):
            for j, source in enumerate(view.sources):
                key = (n_blocks, self.edges.tobytes())
                if self._sizes[j] or (seen := source.exposures.get(key)) is None:
                    seen = loops.exposures(
                        stretches, source.times, source.offsets, totals[j], self.edges, n_blocks
                    )
                    if not self._sizes[j]:
                        source.exposures[key] = seen
                cells[:, j] += seen[..., 0]
                marks[j] += self.heights[j] @ seen[..., 1:]
        return float(np.vdot(cells.sum(axis=0), self.heights)), self._slopes(cells, marks)

    def _slopes(self, cells: Floats | Singles, marks: Sequence[Floats | Singles]) -> list[Slopes]:
        marked = [(own, size) for own, size in zip(marks, self._sizes, strict=True) if size]
        parameters, bins = [own[:, :size] for own, size in marked], [own[:, size:] for own, size in marked]
        return [Slopes(cells, self._onto), *map(Slopes, parameters + bins)]
