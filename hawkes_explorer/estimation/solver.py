"""What every method's module provides: a Solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.estimation.linear import MAX_N_QUAD, check_size
from hawkes_explorer.estimation.selection.bandwidth import FEWEST_BINS, ContrastCurve
from hawkes_explorer.estimation.selection.n_quad import held_out_size
from hawkes_explorer.estimation.selection.planning import plan_counts
from hawkes_explorer.estimation.selection.support import farthest_lag
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.model import MarkLaw
from hawkes_explorer.work import Progress, portion

LIVE_UNKNOWNS = 2000
"""A system of this size is solved in about the time of a slider's step."""


@dataclass(frozen=True)
class SolverSettings:
    """What may change between fits of the same statistics."""

    bandwidth: float
    n_quad: int
    penalty: bool = False


@dataclass(frozen=True, eq=False)
class SolverResult:
    """A solution, and what its intervals are made from."""

    solution: Solution
    centre: Solution | Callable[[], Solution]
    """What intervals are centred on. A penalty or a Lasso biases `solution`, so theirs is a looser fit.
    One that is costly may be a function, which is called when an interval is first wanted."""
    replicates: Callable[[], list[Solution]]
    """Computes `centre` without each time block in turn."""
    tests_norms: bool = field(default=False, kw_only=True)
    """Whether a link's norm must also stand out of its own replicates, as that of a positive kernel can."""
    stretched: Callable[[], Solution] | None = field(default=None, kw_only=True)
    """Computes `solution` as it would be with the rare large marks that the record may have missed."""


class Solver(ABC):
    """One method at work on one record. Every refit by that method shares it, so it may keep results.

    Only `solve` must be written. The rest defaults to what the second-order statistics give.
    """

    first_share = 0.5
    """For the progress bar: how much of a fit's time `of_catalog` takes."""

    def __init__(self, statistics: Statistics) -> None:
        self.statistics = statistics

    @classmethod
    def of_catalog(cls, catalog: Catalog, settings: Settings, progress: Progress) -> Self:
        """Choose the mark bins, the support and the lag axis, and then count the pairs."""
        plan = plan_counts(catalog, settings, portion(progress, 0.0, 0.5))
        return cls(Statistics.count(catalog, plan, settings, portion(progress, 0.5, 1.0)))

    def of_other_events(self, catalog: Catalog, chosen: SolverSettings, progress: Progress) -> Self:
        """The solver of other events, with this one's bins and lag axis."""
        own = self.statistics
        return type(self)(Statistics.count(catalog, own.plan, own.settings, progress))

    def of_earlier_part(
        self, catalog: Catalog, chosen: SolverSettings, progress: Progress
    ) -> tuple[Solution, list[MarkLaw | None]] | None:
        """The solution for an earlier part of the events and its `mark_laws`, if there is a short way."""
        return None

    def fine_enough(self, bandwidth: float) -> Self:
        """A solver that can take this bandwidth, which may mean counting the pairs again."""
        finer = self.statistics.fine_enough(bandwidth)
        return self if finer is self.statistics else type(self)(finer)

    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        """Fill in h and Q from the data: h*, and the Q of least held-out contrast."""
        own = self.statistics
        return SolverSettings(
            bandwidth or self.contrast.best,
            n_quad or held_out_size(own.measure_noise(progress), own.plan.axis),
        )

    def check_size(self, n_quad: int) -> None:
        """Refuse a Q whose system would be too large."""
        check_size(len(self.statistics.plan.classes), n_quad)

    @abstractmethod
    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult: ...

    def doubled(self, chosen: SolverSettings, progress: Progress) -> Solution:
        """The solution on twice the nodes, with all else the same."""
        return self.solve(replace(chosen, n_quad=2 * chosen.n_quad), progress).solution

    def without(self, chosen: SolverSettings, blocks: list[int]) -> Solution:
        """The solution from all the time blocks but these. Only the rivals of `automatic` need it."""
        raise NotImplementedError

    @property
    def contrast(self) -> ContrastCurve:
        return self.statistics.contrast

    @property
    def automatic_bandwidth(self) -> float:
        return self.contrast.best

    def measure_noise(self) -> UnpenalisedFit:
        """Kernels with no penalty and no bound, and their noise, on which links and tails are tested."""
        return self.statistics.measure_noise()

    @property
    def link_pvalues(self) -> Floats:
        """[target, source]: the p-value of each kernel's being 0 at every lag."""
        return self.statistics.link_pvalues

    @property
    def mark_laws(self) -> list[MarkLaw | None]:
        """The law of each component's marks, under which its mark functions have a mean of 1."""
        return self.statistics.mark_laws

    @property
    def is_cut_short(self) -> bool:
        """Whether a longer support might hold more of the kernels. It may unless one was tried and lost."""
        own = self.statistics
        if own.catalog is None or own.settings.support is not None:
            return True
        return own.plan.axis.support >= farthest_lag(own.catalog, own.settings) * (1 - 1e-9)

    @property
    def bandwidth_range(self) -> tuple[float, float]:
        """The useful values of h that need no new pass over the events."""
        plan = self.statistics.plan
        return plan.fine_width, plan.axis.length / FEWEST_BINS

    @property
    def live_n_quad(self) -> int:
        """The largest Q that solves quickly enough for a slider."""
        return max(4, min(MAX_N_QUAD // 2, LIVE_UNKNOWNS // len(self.statistics.plan.classes)))
