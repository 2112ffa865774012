"""Mark functions: log f is a straight line in the mark, or in its logarithm, plus gentle bends; or steps."""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.model import EmpiricalMarks
from hawkes_explorer.model.marks import SmoothFunction

N_LEVELS = 200
"""Marks are rounded to this many even quantiles, and as many again that close in on the largest."""
N_KNOTS, LOW_KNOTS = 25, (0.01, 0.03, 0.1, 0.2, 0.35, 0.5)
"""Even knots, and the quantiles at which more follow a function that falls to 0 at the smallest marks."""
FLAT_BELOW = 0.001
"""Below this quantile f is flat, so that one absurdly low mark does not stretch the axis."""
HEAVY_TAIL = 6.0
"""Marks go by their logarithm if the top 0.1% lie this many times as far past the median as the top 10%.
The ratio is 3.9 for magnitudes, and 8 for log-normal sizes with σ = 1."""
NEAR_ZERO = 0.1
"""Positive marks that reach below this share of their median may also act as a power."""
BENDS, BEND_WIDTH = (0.2, 0.45, 0.7), 0.06
"""Where log f may bend, and over how long, as shares of the marks' range. The last stretch holds few
marks."""
SLOPE_SPREAD, OTHER_SPREAD = 8.0, 1.0
"""Prior standard deviations: of the rise of log f over the range, and of a power or the factor of events with
no mark. Earthquakes rise by 4 to 9."""
BEND_SPREADS = (1.0, 0.6, 0.15)
"""And of each bend's change to that rise. The last bend rests on a few large events. Each has a productivity
of its own, which its many children make look like a law."""
STEP_SPREAD = 1.5
"""And of log f on a bin, where f is made of steps. It holds f flat where a kernel is too faint to show it."""
LARGEST_LOG = 30.0
"""f spans at most e to this power, which keeps a wild step of a replicate finite."""


class MarkBasis:
    """The marks of one source, rounded to levels, and the functions of them that log f is made of."""

    def __init__(
        self, marks: Floats, edges: Floats, is_drawn: NDArray[np.bool_], steps: bool = False
    ) -> None:
        """Marks that are not `is_drawn` were given, as those that begin cascades are, and are no part of the
        law. With `steps`, log f is free on each mark bin."""
        known = np.sort(marks[~np.isnan(marks)])
        ranks = np.r_[
            np.linspace(0, 1, N_LEVELS)[:-1] * len(known), len(known) - np.geomspace(1, len(known), N_LEVELS)
        ]
        self._cuts = np.union1d(
            known[np.maximum(ranks, 0).astype(int)], edges[(edges > known[0]) & (edges < known[-1])]
        )
        self._cuts = np.unique(known[np.searchsorted(known, self._cuts)])
        firsts = np.searchsorted(known, self._cuts)
        sizes = np.diff(firsts, append=len(known))
        means = np.clip(np.add.reduceat(known, firsts) / sizes, self._cuts, known[firsts + sizes - 1])
        self.marks, self._sizes = np.append(means, np.nan), np.append(sizes, len(marks) - len(known))
        drawn = (
            np.bincount(self.levels(marks[is_drawn]), minlength=len(self.marks))
            if is_drawn.any()
            else self._sizes
        )
        self.shares = drawn / drawn.sum()
        """Each level's mean mark and share of the events. The last level is for events with no mark."""
        self.bins = np.append(np.searchsorted(edges, means, "right"), len(edges) + 1)
        """Each level's mark bin."""
        self.n_bins = len(edges) + 1 + (len(known) < len(marks))
        self.is_steps = steps
        if steps:
            self.values = 1.0 * (self.bins[:, None] == np.arange(self.n_bins))
            self.precisions, self.size = np.full(self.n_bins, STEP_SPREAD**-2), self.n_bins
            return

        least, middle, high, top = np.quantile(known, [FLAT_BELOW, 0.5, 0.9, 1 - FLAT_BELOW])
        if known[0] >= 0 and top - middle > HEAVY_TAIL * (high - middle) and (known > 0).any():
            least, self._is_power = max(least, known[known > 0][0]), True
        else:
            self._is_power = False
        self._knots, self._at_knots, spreads = self._shapes(known, least, 0 < least < NEAR_ZERO * middle)
        at = self._position(self._knots), self._position(np.maximum(means, least))
        values = np.column_stack([np.interp(at[1], at[0], shape) for shape in self._at_knots.T])
        self.values = np.vstack([values, sizes @ values / sizes.sum()])
        """[level, parameter]: log f is this times the parameters, less a constant."""
        if self._sizes[-1]:
            self.values = np.column_stack([self.values, np.isnan(self.marks)])
            spreads = np.append(spreads, OTHER_SPREAD)
        self.precisions = spreads**-2.0
        self.size = len(spreads)

    def _position(self, marks: Floats) -> Floats:
        return np.log(marks) if self._is_power else marks

    def _shapes(self, known: Floats, least: float, may_be_power: bool) -> tuple[Floats, Floats, Floats]:
        """The knots, each shape's values there, and each shape's prior spread."""
        greatest = max(known[-1], least + max(abs(least), 1.0) * 1e-6)
        even = (np.geomspace if self._is_power else np.linspace)(least, greatest, N_KNOTS)
        knots = np.union1d(even, np.quantile(known, LOW_KNOTS).clip(least, (even[0] + even[1]) / 2))
        position = self._position(knots)
        share = (position - position[0]) / np.ptp(position)
        shapes = [share, *(BEND_WIDTH * np.logaddexp(0, (share - bend) / BEND_WIDTH) for bend in BENDS)]
        spreads = [SLOPE_SPREAD, *BEND_SPREADS]
        if may_be_power and not self._is_power:
            shapes, spreads = [*shapes, np.log(knots / greatest)], [*spreads, OTHER_SPREAD]
        return knots, np.column_stack(shapes), np.array(spreads)

    def levels(self, marks: Floats) -> NDArray[np.int16]:
        found = np.searchsorted(self._cuts, marks, "right").astype(np.int16) - 1
        found[np.isnan(marks)] = len(self._cuts)
        return found

    def factors(self, parameters: Floats) -> Floats:
        """f at each level, with a mean of 1."""
        logs = self.values @ parameters
        factors = np.exp(np.maximum(logs - logs.max(), -LARGEST_LOG))
        return np.asarray(factors / (self.shares @ factors))

    def weights(self, parameters: Floats, by_bin: bool) -> Floats:
        """[level, column]: f, its derivative by each parameter, and if asked its part in each mark bin."""
        factors = self.factors(parameters)
        centred = self.values - (self.shares * factors) @ self.values
        inside = self.bins[:, None] == np.arange(self.n_bins * by_bin)
        return factors[:, None] * np.column_stack([np.ones(len(factors)), centred, inside])

    def bin_means(self, parameters: Floats) -> Floats:
        """The mean of f over the events of each mark bin."""
        sums = (
            np.bincount(self.bins, self._sizes * each)[: self.n_bins]
            for each in (self.factors(parameters), 1.0)
        )
        return ratio(*sums)

    def function(self, parameters: Floats, scale: float = 1.0) -> SmoothFunction:
        """f at any mark, divided by `scale`."""
        factors, logs = self.factors(parameters) / scale, self.values @ parameters
        at_knots = self._at_knots @ parameters[: self._at_knots.shape[1]] - logs.max()
        values = factors.max() * np.exp(np.clip(at_knots, -LARGEST_LOG, LARGEST_LOG))
        return SmoothFunction(self._knots, values, self._is_power, factors[-1] if self._sizes[-1] else 1.0)

    @property
    def law(self) -> EmpiricalMarks:
        """The levels as a law, under which f has a mean of exactly 1."""
        return EmpiricalMarks(self.marks[self.shares > 0], self.shares[self.shares > 0])
