"""A baseline that varies in time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.errors import LimitError
from hawkes_explorer.model.parts import Floats, Part

MAX_PIECES = 20_000_000


@dataclass(frozen=True, eq=False)
class BaselineProfile(Part, tag="baseline_profile"):
    """The baseline of component i is rates[i, k] from edges[k] to edges[k + 1].

    Edges are in catalog time, and the nearest piece continues outside them. With a `period`,
    they are in time modulo the period and run from 0 to it.
    """

    edges: Floats
    rates: Floats
    period: float | None = None

    def __post_init__(self) -> None:
        self._array("edges")
        self._array("rates", ndim=2)
        self._require(len(self.edges) == self.rates.shape[1] + 1 >= 2, "one more edge than rates in a row")
        self._require((np.diff(self.edges) > 0).all(), "edges that rise")
        if self.period is not None:
            self._number("period", above=0)
            spans_period = self.edges[0] == 0 and math.isclose(self.edges[-1], self.period)
            self._require(spans_period, "edges that run from 0 to the period")

    def __call__(self, t: ArrayLike) -> Floats:
        """Shape (D, len(t)): the baseline at each time."""
        t = np.asarray(t, dtype=float)
        phase = t if self.period is None else t % self.period
        return self.rates[:, np.searchsorted(self.edges[1:-1], phase, "right")]

    @property
    def mean(self) -> Floats:
        """Shape (D,): the time average from the first edge to the last."""
        return np.asarray(np.average(self.rates, axis=1, weights=np.diff(self.edges)))

    def between(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The edges, from `start` to `end`, of the pieces in that stretch, and their rates."""
        cuts = self.edges[1:-1]
        if self.period is not None:
            first, last = math.floor(start / self.period), math.floor(end / self.period)
            if (last - first + 1) * self.rates.size > MAX_PIECES:
                raise LimitError(
                    f"The baseline repeats {last - first:,} times in this stretch, which is too many to "
                    "follow. Use a longer period or a shorter stretch."
                )
            cuts = (np.arange(first, last + 1)[:, None] * self.period + self.edges[:-1]).ravel()
        edges = np.concatenate([[start], cuts[(cuts > start) & (cuts < end)], [end]])
        return edges, self((edges[:-1] + edges[1:]) / 2)
