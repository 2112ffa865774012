"""What the tests on held-out time measure."""

import math
from dataclasses import dataclass

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.diagnostics.goodness.residuals import QQ
from hawkes_explorer.diagnostics.goodness.score import Score

ALPHA = 0.05 / 6
"""Of each test, so that about one true model in twenty fails any, however many components it has."""
SMALL = 0.03
"""A misfit of a smaller size is of little practical weight."""


@dataclass(frozen=True)
class Departure:
    """What one test finds beyond chance."""

    kind: str
    """Where it lies: "waits", "memory", "counts", "marks", "hours" or "places"."""
    words: str
    """A clause that says so."""
    size: float
    """About the share of the events that come elsewhere than the model expects them."""
    names: tuple[str, ...] = ()
    """The components at fault, where the test names any."""


@dataclass(frozen=True, eq=False)
class ComponentCheck(HandsOutCopies):
    """The tests of one component. Where it has too few held-out intervals, their figures are NaN."""

    name: str
    n_intervals: int
    qq: QQ
    ks_distance: float
    ks_pvalue: float
    autocorrelation: Floats
    """At lags of 1 to 20 intervals."""
    autocorrelation_limit: float
    """Under the true model, 95% of autocorrelations are smaller in size."""
    observed: Floats
    expected: Floats
    """The events in each bin of `Goodness.count_edges`, and the integral of the intensity over it."""
    ks_wait: float = math.nan
    """A typical wait, in real time, among those that the largest gap sets apart."""
    ks_ratio: float = math.nan
    """How many times as common they are as the model expects."""
    ks_is_short: bool = True
    """Whether they are the short waits, or the long ones."""

    @property
    def excess(self) -> Floats:
        """Observed less expected, in standard deviations. Under the true model 95% lie within ±2."""
        return 2 * (np.sqrt(self.observed + 0.375) - np.sqrt(self.expected + 0.375))


@dataclass(frozen=True, eq=False, repr=False)
class Measures(HandsOutCopies):
    """The figures of all the tests, before they are put into words."""

    components: tuple[ComponentCheck, ...]
    score: Score
    count_edges: Floats
    """Bins over the whole record, in observed time since its start, with realizations laid end to end."""
    held_out_from: float
    """Where the held-out part begins, on the axis of `count_edges`."""
    extrapolates: bool
    """Whether a piecewise baseline was held at its last level over the held-out part."""
    time_unit: str | None = None
    in_cells: tuple[Departure, ...] = ()
    """What the tests by mark, by hour and by place find."""
