"""The figures of a fit that the report holds, and that can be saved one at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.figures import (
    bandwidth,
    correlogram,
    drivers,
    events,
    kernels,
    marks,
    matrix,
    network,
    residuals,
)
from hawkes_explorer.plots.figures.matrix import Components, Pair

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit
    from hawkes_explorer.plots.maps.scene import Scene

CAPTIONS = {
    "events": ("Events", "Those that were fitted, over time."),
    "rate": ("Rate", "Bursts suggest triggering. A drift or a daily cycle can be mistaken for it."),
    "kernels": ("Kernels Φ", "The rate that one event of the source adds to the target, by the time since."),
    "cumulative-norms": (
        "Norms up to each lag",
        "A curve rises where the source excites and falls where it inhibits. If it has not levelled off, "
        "the norm is larger still.",
    ),
    "factor": (
        "Factor",
        "How one lone event of the source multiplies the target's whole rate, besides what its kernel adds.",
    ),
    "trials": ("Trials", "The rate by the time since each trial began, and the baseline that follows it."),
    "mark-functions": ("Mark functions f", "How the mark of the source's event scales its effect."),
    "norms": ("Norms", "The events of the target that one event of the source adds, on average."),
    "links": ("Significant links", "Arrows run from source to target, and are wider for larger norms."),
    "correlogram": (
        "Correlogram",
        "The target's events around each of the source's. Network chooses the pair.",
    ),
    "conditional-laws": (
        "Conditional laws g",
        "The target's extra rate after an event of the source, through all chains of triggering.",
    ),
    "contrast": ("M*(h)", "The error on held-out time at each bandwidth h. It is least at h*."),
    "qq": ("Q-Q plots", "Held-out intervals, rescaled by the intensity. A good fit follows the diagonal."),
    "autocorrelation": ("Autocorrelation", "Of those rescaled intervals. A good fit stays in the band."),
    "residual-counts": (
        "Counts over time",
        "Events seen less events expected. A good fit stays in the band.",
    ),
}


class Figure(NamedTuple):
    title: str
    help: str
    make: Callable[[], Chart | Scene]


class Exhibit(NamedTuple):
    """A section of the report, for a result that was made from the fit. All its text is plain."""

    title: str
    sentences: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    header: Sequence[str] = ()
    """With `rows`, a table."""
    rows: Sequence[Sequence[str]] = ()


def figures_of(
    fit: Fit,
    components: Components = None,
    log: bool | None = None,
    alpha: float = 0.05,
    pair: Pair | None = None,
    **overlays: Any,
) -> dict[str, Figure]:
    """The figures that this fit has, by their file names. `overlays` are those of `kernel_chart`.

    `alpha` is the false discovery rate, and `pair` is the link whose correlogram is drawn.
    """
    view: dict[str, Any] = {"components": components, "log": log}
    makers: dict[str, Callable[[], Chart]] = {
        "kernels": partial(kernels.kernel_chart, fit, **view, **overlays)
    }
    makers["cumulative-norms"] = partial(kernels.kernel_chart, fit, curve="cumulative", **view, **overlays)
    if fit.settings.nonlinear:
        makers["factor"] = partial(drivers.factor_chart, fit, components)
    if fit.settings.baseline == "trial":
        makers["trials"] = partial(drivers.trial_chart, fit, components)
    if any(fit.mark_edges[j] is not None for j in matrix.shown_components(fit, components)):
        makers["mark-functions"] = partial(marks.mark_chart, fit, **view, **overlays)
    if fit.n_components > 1:
        makers |= {
            "norms": partial(network.norm_chart, fit, alpha),
            "links": partial(network.link_chart, fit, alpha),
        }
    makers["conditional-laws"] = partial(kernels.kernel_chart, fit, curve="law", **view)
    if not fit.settings.space:
        makers["contrast"] = partial(bandwidth.contrast_chart, fit)
    if (catalog := fit.catalog) is not None:
        makers |= {
            "events": partial(events.events_chart, catalog),
            "rate": partial(events.rate_chart, catalog),
            "qq": lambda: residuals.held_out_qq_chart(fit.goodness(), components),
            "autocorrelation": lambda: residuals.autocorrelation_chart(fit.goodness(), components),
            "residual-counts": lambda: residuals.count_chart(
                fit.goodness(), fit.time_unit, components, catalog
            ),
        }
        if pair is not None:
            makers["correlogram"] = partial(correlogram.correlogram_chart, fit, pair, alpha)
    return {name: Figure(*CAPTIONS[name], make) for name, make in makers.items()}
