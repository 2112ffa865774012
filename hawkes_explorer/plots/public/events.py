"""The functions of `hx.plots` that draw events, residuals and forecasts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from hawkes_explorer.catalog import Catalog, magnitudes
from hawkes_explorer.errors import InputError
from hawkes_explorer.fit import Fit
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.plots.backends.holoviews import to_holoviews
from hawkes_explorer.plots.figures import events, forecast, matrix, residuals
from hawkes_explorer.plots.figures.matrix import Components

if TYPE_CHECKING:
    from hawkes_explorer.model.forecast.results import Backtest, Forecast
    from hawkes_explorer.model.intensity.declustering import Declustering


def qq(fit: Fit, components: Components = None, *, held_out: bool = False) -> Any:
    """Q-Q plots of the intervals rescaled by the intensity. A good fit follows the diagonal.

    Args:
        fit: The result of `estimate`.
        components: Names or indices. By default all of up to eight, or else six.
        held_out: Whether to use only the events that `fit.goodness` holds out.

    Returns:
        A Layout with a cell for each component, or an Overlay for one.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.qq(fit, held_out=True)
    """
    if held_out:
        return to_holoviews(residuals.held_out_qq_chart(fit.goodness(), components))
    return to_holoviews(residuals.qq_chart(fit.residuals(), fit.names, components))


def autocorrelation(fit: Fit, components: Components = None) -> Any:
    """The autocorrelation of held-out rescaled intervals, over the band that chance allows.

    Args:
        fit: The result of `estimate`.
        components: Names or indices. By default all of up to eight, or else six.

    Returns:
        A Layout with a cell for each component, or an Overlay for one.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.autocorrelation(fit)
    """
    return to_holoviews(residuals.autocorrelation_chart(fit.goodness(), components))


def residual_counts(fit: Fit, components: Components = None) -> Any:
    """Events observed less those expected, over time, in standard deviations.

    Args:
        fit: The result of `estimate`.
        components: Names or indices. By default all of up to eight, or else six.

    Returns:
        A Layout with a cell for each component, or an Overlay for one.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.residual_counts(fit)
    """
    return to_holoviews(residuals.count_chart(fit.goodness(), fit.time_unit, components, fit.catalog))


def event_times(catalog: Catalog) -> Any:
    """The events over time: their marks, or a row for each component. A large catalog is thinned.

    Args:
        catalog: The events.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.event_times(hx.examples.load("new_zealand"))
    """
    return to_holoviews(events.events_chart(catalog))


def event_rate(catalog: Catalog) -> Any:
    """The rate of events over time.

    Args:
        catalog: The events.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.event_rate(hx.examples.load("new_zealand"))
    """
    return to_holoviews(events.rate_chart(catalog))


def intervals(catalog: Catalog) -> Any:
    """The distribution of the intervals between events.

    Args:
        catalog: The events.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.intervals(hx.examples.load("new_zealand"))
    """
    return to_holoviews(events.interval_chart(catalog))


def mark_distribution(catalog: Catalog) -> Any:
    """The distribution of the marks.

    Args:
        catalog: The events.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.mark_distribution(hx.examples.load("new_zealand"))
    """
    return to_holoviews(events.mark_distribution_chart(catalog))


def gutenberg_richter(catalog: Catalog) -> Any:
    """The number of events above each magnitude, with the b-value and a completeness threshold.

    Args:
        catalog: Events whose marks are magnitudes.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.gutenberg_richter(hx.examples.load("new_zealand"))
    """
    if (marks := catalog.marks) is None:
        raise InputError("The catalog has no marks. Read it with its column of magnitudes as the mark.")
    return to_holoviews(events.gutenberg_richter_chart(magnitudes.gutenberg_richter(marks)))


def intensity(
    model: HawkesModel,
    catalog: Catalog,
    start: float,
    end: float,
    realization: int = 0,
    components: Components = None,
) -> Any:
    """The intensity over a stretch of time, above the events.

    Args:
        model: A model, such as `fit.model`.
        catalog: The events, such as `fit.catalog`.
        start: The first time shown.
        end: The last.
        realization: The index of the realization.
        components: Names or indices. By default, the busiest.

    Returns:
        An Overlay, or a Layout of them.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.intensity(fit.model, fit.catalog, 1000, 1500)
    """
    shown = None if components is None else matrix.indices(model.names, components)
    return to_holoviews(forecast.intensity_chart(model, catalog, start, end, realization, shown))


def forecast_fan(
    result: Forecast, catalog: Catalog, component: int | str | None = None, level: float = 0.9
) -> Any:
    """The counts of a forecast, as a fan of intervals.

    Args:
        result: What `fit.forecast` gave.
        catalog: The events.
        component: A name or an index. By default, all components together.
        level: The level of the intervals.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.forecast_fan(fit.forecast(100, n_paths=50), fit.catalog)
    """
    return to_holoviews(forecast.forecast_chart(result, catalog, component, level))


def backtest(
    result: Backtest, catalog: Catalog, component: int | str | None = None, level: float = 0.9
) -> Any:
    """For each window of a back-test, the interval that was forecast and the count that came.

    Args:
        result: What `fit.backtest` gave.
        catalog: The events.
        component: A name or an index. By default, all components together.
        level: The level of the intervals.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.backtest(fit.backtest(n_windows=5, n_paths=50), fit.catalog)
    """
    return to_holoviews(forecast.backtest_chart(result, catalog, component, level))


def declustering(result: Declustering, catalog: Catalog) -> Any:
    """The count of events over time, and that of the background events.

    Args:
        result: What `fit.decluster` gave.
        catalog: The events.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.declustering(fit.decluster(), fit.catalog)
    """
    return to_holoviews(forecast.declustering_chart(result, catalog))
