"""The methods of a Fit that put its model to work on its events."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.fit.forecasts import Forecasts
from hawkes_explorer.work import Progress, silent

if TYPE_CHECKING:
    from hawkes_explorer.model.intensity.declustering import Declustering


class Uses(Forecasts):
    """The part of a `Fit` that applies its model to events."""

    def intensity(self, t: ArrayLike, realization: int = 0) -> Floats:
        """Each component's intensity, given the earlier events.

        Args:
            t: Times, on the catalog's clock.
            realization: The one whose events count.

        Returns:
            Shape (D, len(t)).

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> fit.intensity([100.0, 200.0]).shape
        (1, 2)
        """
        return self.model.intensity(self._events("The intensity"), t, realization)

    def residuals(self, last: int | None = None) -> list[Floats]:
        """The intervals between events, rescaled by the intensity. Under the true model they are independent
        unit exponentials. These come from the events that were fitted, which flatters the fit, so use
        `goodness` for tests.

        Args:
            last: How many of each component's to give, from the end. By default, all.

        Returns:
            An array for each component.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> round(float(fit.residuals()[0].mean()), 1)
        1.0
        """
        return self.model.residuals(self._events("Residuals"), last=last)

    def decluster(self, progress: Progress = silent) -> Declustering:
        """Tell the background events from the triggered ones.

        Args:
            progress: Called with the fraction done and a few words on the step.

        Returns:
            Each event's probability of being background, and its likeliest parent. The result's `to_frame()`
            joins them to the rows that the events were read from.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> len(fit.decluster().to_frame()) == fit.n_events
        True
        """
        return self.model.decluster(self._events("Declustering"), progress=progress)

    def simulate(self, end: Duration | None = None, seed: int = 0, progress: Progress = silent) -> Catalog:
        """Draw new events from the fitted model.

        Args:
            end: They run from time 0 to here. By default they cover the fitted windows.
            seed: The same seed gives the same events.
            progress: Called with the fraction done and a few words on the step.

        Returns:
            The events, with marks where the fit has them.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> fit.simulate(1000).duration
        1000.0
        """
        if self.settings.baseline == "none":
            raise InputError(
                "With no baseline, no event would begin. Use forecast, which continues a cascade."
            )
        if end is None and self.catalog is not None:
            return self.model.simulate_like(self.catalog, seed, progress)
        return self.model.simulate(self.duration if end is None else end, seed, progress=progress)
