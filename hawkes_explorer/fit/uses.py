"""The methods of a Fit that put its model to work on its events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.diagnostics.goodness.held_out import training_part
from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.inference.jackknife import check_probability
from hawkes_explorer.fit.cascades import final_sizes
from hawkes_explorer.work import Progress, silent

if TYPE_CHECKING:
    from hawkes_explorer.model.forecast.results import Backtest, Forecast
    from hawkes_explorer.model.intensity.declustering import Declustering


class Uses(Estimate):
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

    def forecast(self, horizon: Duration, **options: Any) -> Forecast:
        """Simulate what follows the observed events, many times over.

        Args:
            horizon: How far ahead.
            options: Those of `HawkesModel.forecast`, such as `start`, `n_paths` and `seed`.

        Returns:
            The counts over the horizon, with intervals.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> ahead = fit.forecast(100, n_paths=200)
        """
        return self.model.forecast(self._events("A forecast"), horizon, **options)

    def backtest(self, horizon: Duration | None = None, *, held_out: float = 0.3, **options: Any) -> Backtest:
        """Fit the earlier part alone, and forecast windows of the rest.

        Args:
            horizon: The length of each window.
            held_out: The share of the time that is left for the windows.
            options: Those of `HawkesModel.backtest`, such as `n_windows`, `n_paths` and `seed`.

        Returns:
            Each window's forecast beside what happened.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> tried = fit.backtest(100, n_windows=5, n_paths=200)
        """
        check_probability(held_out, "held_out", 0.3)
        catalog = self._events("A back-test")
        model = self.on(training_part(catalog, 1 - held_out)).model
        return model.backtest(catalog, horizon, held_out=held_out, **options)

    def final_size(self, catalog: Catalog | None = None, age: Duration | None = None) -> Floats:
        """Foretell how large cascades in progress will grow, if nothing but their own events feeds them.

        Args:
            catalog: The cascades, one a realization. By default, those that were fitted.
            age: How long after its first event each is known. By default, until its window ends.

        Returns:
            For each realization, the events so far plus all that they are expected to trigger. It is infinite
            where the model is explosive.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> fit.final_size(Catalog.from_arrays([[0.0]], start=0, end=1), age=0).round()
        array([2.])
        """
        return final_sizes(self.model, self._events("A final size") if catalog is None else catalog, age)
