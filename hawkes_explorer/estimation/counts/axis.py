"""The lag axis, which runs from linear at short lags to logarithmic at long ones."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats


@dataclass(frozen=True)
class LagAxis:
    """Lags t from 0 to `support` (A), measured by u(t) = c · log(1 + t/c), where c is `scale`.

    Bins and nodes are evenly spaced in u. An infinite scale gives the linear axis u = t.
    """

    support: float
    scale: float = math.inf

    @property
    def is_linear(self) -> bool:
        return math.isinf(self.scale)

    @property
    def length(self) -> float:
        """u(A)."""
        return float(self.position(self.support))

    def position(self, lags: ArrayLike) -> Floats:
        """u(t)."""
        lags = np.asarray(lags, dtype=float)
        return lags if self.is_linear else self.scale * np.log1p(lags / self.scale)

    def lag(self, positions: ArrayLike) -> Floats:
        """The inverse of `position`."""
        positions = np.asarray(positions, dtype=float)
        return positions if self.is_linear else self.scale * np.expm1(positions / self.scale)

    def nodes(self, count: int) -> Floats:
        """`count` lags from 0 to A, evenly spaced in u."""
        nodes = self.lag(np.linspace(0.0, self.length, count))
        nodes[-1] = self.support
        return nodes

    def edges(self, bandwidth: float) -> Floats:
        """Edges of bins that are `bandwidth` wide in u. The last ends at A, and is 0.5–1.5 as wide."""
        count = max(1, round(self.length / bandwidth))
        return np.append(self.lag(np.arange(count) * bandwidth), self.support)
