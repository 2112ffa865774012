"""What kernels are built of: decays, which cost nothing, and bumps, each of which must earn its place."""

from dataclasses import dataclass

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.hats import areas, hats
from hawkes_explorer.work import lazy

DECAY_RATIO = 10 ** (1 / 3)
"""Between neighbouring time scales. A mixture then follows any exponential or power law to about 1%."""
NARROWEST_BUMP = 0.6
"""The standard deviation of the narrowest bump, in steps between nodes. Each width is twice the last."""
BUMP_STEP = 1.25
"""Bumps of one width lie this many standard deviations apart, or a whole step if that is more."""
BUMP_SPAN = 4.0
"""A bump's width, in standard deviations."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Lag cells in which earlier events are counted, and the nodes between which kernels are straight."""

    axis: LagAxis
    edges: Floats
    nodes: Floats
    onto_cells: Floats
    """[cell, node]: takes a kernel's values to its mean over each cell."""

    @classmethod
    def of(cls, axis: LagAxis, n_cells: int, n_nodes: int) -> "Grid":
        edges, nodes = axis.nodes(n_cells + 1), axis.nodes(n_nodes)
        return cls(axis, edges, nodes, cell_means(nodes, edges))

    @lazy
    def is_steps(self) -> bool:
        return np.array_equal(self.onto_cells, np.eye(len(self.nodes)))

    @classmethod
    def of_steps(cls, axis: LagAxis, edges: Floats) -> "Grid":
        """Each cell has a height of its own, at a node in its middle."""
        return cls(axis, edges, (edges[1:] + edges[:-1]) / 2, np.eye(len(edges) - 1))


def cell_means(nodes: Floats, edges: Floats) -> Floats:
    """[cell, node]: the mean of each hat over each cell."""
    cuts = np.union1d(nodes, edges)
    masses = hats(nodes, (cuts[1:] + cuts[:-1]) / 2).T * np.diff(cuts)[:, None]
    return np.add.reduceat(masses, np.searchsorted(cuts, edges[:-1])) / np.diff(edges)[:, None]


@dataclass(frozen=True, eq=False)
class Shapes:
    """Exponential decays, and Gaussian bumps along the lag axis. The decays come first."""

    axis: LagAxis
    time_scales: Floats
    centres: Floats
    spreads: Floats
    """Of each bump, in u."""

    @classmethod
    def of(cls, grid: Grid) -> "Shapes":
        axis, step = grid.axis, grid.axis.length / (len(grid.nodes) - 1)
        shortest, longest = grid.nodes[1], DECAY_RATIO * axis.support
        time_scales = np.geomspace(
            shortest, longest, 1 + round(np.log(longest / shortest) / np.log(DECAY_RATIO))
        )
        centres: list[Floats] = []
        spreads, spread = [], NARROWEST_BUMP * step
        while not centres or BUMP_SPAN * spread < axis.length:
            count = 1 + round(axis.length / max(step, BUMP_STEP * spread))
            centres.append(np.linspace(0, axis.length, count))
            spreads.append(np.full(count, spread))
            spread *= 2
        return cls(axis, time_scales, np.concatenate(centres), np.concatenate(spreads))

    @property
    def n_decays(self) -> int:
        return len(self.time_scales)

    def __len__(self) -> int:
        return len(self.time_scales) + len(self.centres)

    def on(self, nodes: Floats) -> Floats:
        """[node, shape]: their values. A decay has an area of 1, and a bump a height of 1."""
        decays = np.exp(-nodes[:, None] / self.time_scales)
        bumps = np.exp(-0.5 * ((self.axis.position(nodes)[:, None] - self.centres) / self.spreads) ** 2)
        return np.hstack([decays / (areas(nodes) @ decays), bumps])

    def carried_over(self, other: "Shapes", weights: Floats) -> Floats:
        """[source, decay]: from the weights of `other` shapes, with each decay shared by its two nearest."""
        old, new = other.time_scales, self.time_scales
        shares = np.array([np.interp(np.log(old), np.log(new), row) for row in np.eye(len(new))]).T
        kept = np.expm1(-self.axis.support / old) / np.expm1(-other.axis.support / old)
        return np.asarray(weights[:, : len(old)] * kept @ shares)

    def per_rate(self, nodes: Floats, rate: float) -> Floats:
        """The same for intensities in units of `rate`, so that a decay's coefficient is still its norm."""
        return self.on(nodes) / np.where(np.arange(len(self)) < self.n_decays, rate, 1.0)
