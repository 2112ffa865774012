"""A record and its settings, as one likelihood for each target."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.blocks import cut_pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.design import allowed_links, check_mirrored_marks, twins_of
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.objective import Likelihood
from hawkes_explorer.estimation.likelihood.targets import Record, Target
from hawkes_explorer.estimation.likelihood.terms.choice import baseline_of
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.work import Progress, in_threads

T = TypeVar("T")


class Problem:
    """With `mark_steps`, each mark bin has a factor of its own, in place of a smooth function."""

    def __init__(
        self, catalog: Catalog, classes: Classes, settings: Settings, mark_steps: bool = False
    ) -> None:
        self.catalog, self.settings = catalog, settings
        allowed, twins = allowed_links(settings, catalog.names), twins_of(settings, catalog.names)
        check_mirrored_marks(catalog, twins, [edges is not None for edges in classes.edges])
        stretches, self.given = cut_pieces(catalog), _given_events(catalog, settings)
        self.record = Record(catalog, stretches, classes, allowed, twins, self.given, mark_steps)
        self.targets = self.record.targets
        self.baseline = baseline_of(catalog, settings, stretches)

    def likelihood(self, target: Target, grid: Grid, stride: int = 1) -> Likelihood:
        return Likelihood(self.record, target, self.baseline, grid, stride)

    def each(self, fit: Callable[[Target, bool, Progress], T], progress: Progress, step: str) -> list[T]:
        """Call `fit(target, threads, progress)` for each. Threads take a target each, or share a lone one."""
        sizes = np.array([1 + self.record.n_explained(target) for target in self.targets])
        done = np.zeros(len(sizes))

        def one(k: int) -> T:
            def report(fraction: float, _: str) -> None:
                done[k] = fraction
                progress(float(np.average(done, weights=sizes)), step)

            found = fit(self.targets[k], len(sizes) == 1, report)
            report(1.0, step)
            return found

        return list(in_threads(one, range(len(sizes))))


def _given_events(catalog: Catalog, settings: Settings) -> NDArray[np.bool_]:
    """Those that the model need not explain: a cascade's first, and where the rate may be anything at the
    very start of a window, the event that opens it."""
    if not (settings.nonlinear or settings.baseline in ("none", "trial")):
        return np.zeros(len(catalog), bool)
    stored = catalog.stored
    is_first = stored.times <= stored.times[stored.offsets[catalog.realizations]]
    stamps = stored.times if stored.stamps is None else stored.stamps
    return np.asarray(
        is_first & ((settings.baseline == "none") | (stamps <= stored.windows[catalog.realizations, 0]))
    )
