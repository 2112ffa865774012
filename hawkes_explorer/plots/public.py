"""The functions of `hx.plots`: each describes a chart, and returns it as HoloViews elements."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hawkes_explorer.catalog import Catalog, magnitudes
from hawkes_explorer.errors import InputError
from hawkes_explorer.fit import Fit
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.plots.backends.holoviews import to_holoviews
from hawkes_explorer.plots.figures import (
    bandwidth,
    events,
    forecast,
    kernels,
    marks,
    matrix,
    network,
    residuals,
)
from hawkes_explorer.plots.figures.matrix import Components

if TYPE_CHECKING:
    from hawkes_explorer.model.forecast.results import Backtest, Forecast
    from hawkes_explorer.model.intensity.declustering import Declustering


def kernel(
    fit: Fit | HawkesModel,
    components: Components = None,
    *,
    log: kernels.Log = None,
    bands: bool = True,
    truth: HawkesModel | None = None,
    em: Fit | None = None,
    pinned: Fit | None = None,
    laws: Mapping[tuple[int, int], Any] | None = None,
) -> Any:
    """The kernels Φ of a fit with their 95% bands, or those of a model: a row for each target.

    Axes are log-log by default where the fit's lag axis is logarithmic, and negative values are then
    drawn dotted, by their size. `log="lag"` keeps φ linear. Over a fit can be drawn the `truth`, the `em`
    fit, any other `pinned` fit, and `laws` from `fit.fit_law`, keyed by (target, source).
    """
    if isinstance(fit, HawkesModel):
        return to_holoviews(kernels.model_chart(fit, bool(log), components))
    overlays: dict[str, Any] = {"truth": truth, "em": em, "pinned": pinned, "laws": laws}
    return to_holoviews(kernels.kernel_chart(fit, log=log, components=components, bands=bands, **overlays))


def conditional_law(fit: Fit, components: Components = None, *, log: bool | None = None) -> Any:
    """The conditional laws g, on bins of width h."""
    return to_holoviews(kernels.kernel_chart(fit, curve="law", log=log, components=components))


def mark_function(
    fit: Fit,
    components: Components = None,
    *,
    log: bool | None = None,
    bands: bool = True,
    truth: HawkesModel | None = None,
    em: Fit | None = None,
    pinned: Fit | None = None,
    laws: Mapping[tuple[int, int], Any] | None = None,
) -> Any:
    """The mark functions f, with the options of `kernel`. Its `laws` are from `fit.fit_mark_law`."""
    keyed = {(*pair, "mark"): law for pair, law in (laws or {}).items()}
    overlays: dict[str, Any] = {"truth": truth, "em": em, "pinned": pinned, "laws": keyed}
    return to_holoviews(marks.mark_chart(fit, log=log, components=components, bands=bands, **overlays))


def mark_bin_kernels(
    fit: Fit, target: int | str = 0, source: int | str = 0, *, log: bool | None = None
) -> Any:
    """The free kernel of each of the source's mark bins, beside the product φ(t) · f(m)."""
    (i,), (j,) = matrix.indices(fit.names, [target]), matrix.indices(fit.names, [source])
    return to_holoviews(marks.mark_bin_chart(fit, fit.separability(), i, j, log))


def contrast(fit: Fit) -> Any:
    """M*(h) above its least value, with its standard error, h* and the fit's h."""
    return to_holoviews(bandwidth.contrast_chart(fit))


def norms(fit: Fit, alpha: float = 0.05) -> Any:
    """The heat map of norms. Tiles are small for links not found at the false discovery rate `alpha`."""
    return to_holoviews(network.norm_chart(fit, alpha))


def links(fit: Fit, alpha: float = 0.05, most: int = network.MOST_ARROWS) -> Any:
    """The graph of the `most` strongest links that are significant at the false discovery rate `alpha`."""
    return to_holoviews(network.link_chart(fit, alpha, most))


def qq(fit: Fit, components: Components = None, *, held_out: bool = False) -> Any:
    """Q-Q plots of the rescaled intervals: of all events, or of those that `fit.goodness` holds out."""
    if held_out:
        return to_holoviews(residuals.held_out_qq_chart(fit.goodness(), components))
    return to_holoviews(residuals.qq_chart(fit.residuals(), fit.names, components))


def autocorrelation(fit: Fit, components: Components = None) -> Any:
    """The autocorrelation of held-out rescaled intervals."""
    return to_holoviews(residuals.autocorrelation_chart(fit.goodness(), components))


def residual_counts(fit: Fit, components: Components = None) -> Any:
    """Events observed less those expected, over time, in standard deviations."""
    return to_holoviews(residuals.count_chart(fit.goodness(), fit.time_unit, components))


def event_times(catalog: Catalog) -> Any:
    """The events over time: their marks, or a row for each component. A large catalog is thinned."""
    return to_holoviews(events.events_chart(catalog))


def event_rate(catalog: Catalog) -> Any:
    """The rate of events over time."""
    return to_holoviews(events.rate_chart(catalog))


def intervals(catalog: Catalog) -> Any:
    """The distribution of the intervals between events."""
    return to_holoviews(events.interval_chart(catalog))


def mark_distribution(catalog: Catalog) -> Any:
    """The distribution of the marks."""
    return to_holoviews(events.mark_distribution_chart(catalog))


def gutenberg_richter(catalog: Catalog) -> Any:
    """The number of events above each magnitude, with the b-value and a completeness threshold."""
    if catalog.marks is None:
        raise InputError("The catalog has no marks. Read it with its column of magnitudes as the mark.")
    return to_holoviews(events.gutenberg_richter_chart(magnitudes.gutenberg_richter(catalog.marks)))


def intensity(
    model: HawkesModel,
    catalog: Catalog,
    start: float,
    end: float,
    realization: int = 0,
    components: Components = None,
) -> Any:
    """The intensity from `start` to `end`, over the events. For a fit, give `fit.model` and `fit.catalog`."""
    shown = None if components is None else matrix.indices(model.names, components)
    return to_holoviews(forecast.intensity_chart(model, catalog, start, end, realization, shown))


def forecast_fan(
    result: Forecast, catalog: Catalog, component: int | str | None = None, level: float = 0.9
) -> Any:
    """The counts of `fit.forecast`, as a fan of intervals. Without a `component`, of all together."""
    return to_holoviews(forecast.forecast_chart(result, catalog, component, level))


def backtest(
    result: Backtest, catalog: Catalog, component: int | str | None = None, level: float = 0.9
) -> Any:
    """For each window of `fit.backtest`, the interval that was forecast and the count that came."""
    return to_holoviews(forecast.backtest_chart(result, catalog, component, level))


def declustering(result: Declustering, catalog: Catalog) -> Any:
    """The count of events over time, and that of the background events of `fit.decluster`."""
    return to_holoviews(forecast.declustering_chart(result, catalog))
