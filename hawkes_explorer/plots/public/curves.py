"""The functions of `hx.plots` that draw a fit's curves and its network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hawkes_explorer.durations import Duration
from hawkes_explorer.estimation.settings import positive_duration
from hawkes_explorer.fit import Fit
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.plots.backends.holoviews import to_holoviews
from hawkes_explorer.plots.figures import bandwidth, drivers, kernels, marks, matrix, network
from hawkes_explorer.plots.figures.correlogram import correlogram_chart
from hawkes_explorer.plots.figures.matrix import Components


def kernel(
    fit: Fit | HawkesModel,
    components: Components = None,
    *,
    log: kernels.Log = None,
    bands: bool = True,
    truth: HawkesModel | None = None,
    other: Fit | None = None,
    em: Fit | None = None,
    pinned: Fit | None = None,
    laws: Mapping[tuple[int, int], Any] | None = None,
) -> Any:
    """The kernels Φ of a fit with their 95% bands, or those of a model.

    Args:
        fit: The result of `estimate`, or a model.
        components: Names or indices. By default all of up to eight, or else six.
        log: True for log-log axes, on which negative values are dotted and drawn by their size; "lag" for a
            logarithmic lag alone; False for neither. By default they follow the fit's lag axis.
        bands: Whether to draw 95% bands.
        truth: A model to draw over the estimate.
        other: A fit to draw over it, which is named after its method.
        em: The same as `other`.
        pinned: One more fit to draw, such as that at another h.
        laws: Results of `fit.fit_law` to draw, by (target, source).

    Returns:
        A Layout with a cell for each pair and a row for each target, or an Overlay for one component.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.kernel(fit, truth=hx.examples.get("exponential").model)
    """
    if isinstance(fit, HawkesModel):
        return to_holoviews(kernels.model_chart(fit, bool(log), components))
    overlays: dict[str, Any] = {"truth": truth, "other": other, "em": em, "pinned": pinned, "laws": laws}
    return to_holoviews(kernels.kernel_chart(fit, log=log, components=components, bands=bands, **overlays))


def cumulative_norm(
    fit: Fit,
    components: Components = None,
    *,
    log: bool | None = None,
    bands: bool = True,
    truth: HawkesModel | None = None,
    other: Fit | None = None,
) -> Any:
    """The norm against the lag: the integral of each kernel from 0, with its 95% band.

    A curve rises over the lags at which the source excites, falls where it inhibits, and ends at the norm.
    One that is still rising at the end means that the norm is at least that.

    Args:
        fit: The result of `estimate`.
        components: Names or indices. By default all of up to eight, or else six.
        log: Whether the lag axis is logarithmic. By default it follows the fit's.
        bands: Whether to draw 95% bands.
        truth: A model to draw over the estimate.
        other: A fit to draw over it, which is named after its method.

    Returns:
        A Layout with a cell for each pair and a row for each target, or an Overlay for one component.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.cumulative_norm(fit)
    """
    options: dict[str, Any] = {"components": components, "bands": bands, "truth": truth, "other": other}
    return to_holoviews(kernels.kernel_chart(fit, curve="cumulative", log=log, **options))


def factor(fit: Fit, components: Components = None, *, bands: bool = True) -> Any:
    """How one lone event scales the rate in a nonlinear fit, against the lag, with its 95% band.

    Args:
        fit: The result of `estimate` with `nonlinear=True`.
        components: Names or indices. By default all of up to eight, or else six.
        bands: Whether to draw 95% bands.

    Returns:
        A Layout with a cell for each pair and a row for each target, or an Overlay for one component.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.factor(hx.estimate(hx.examples.load("inhibitory", 3000), nonlinear=True))
    """
    return to_holoviews(drivers.factor_chart(fit, components, bands))


def trials(fit: Fit, components: Components = None) -> Any:
    """The rate by the time since each realization's start, with a trial baseline over it if the fit has one.

    Args:
        fit: The result of `estimate`.
        components: Names or indices. By default all of up to eight, or else six.

    Returns:
        A Layout with a cell for each component, or an Overlay for one.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.trials(hx.estimate(hx.examples.load("exponential", 3000), "galerkin"))
    """
    return to_holoviews(drivers.trial_chart(fit, components))


def conditional_law(fit: Fit, components: Components = None, *, log: bool | None = None) -> Any:
    """The conditional laws g, on bins of width h.

    Args:
        fit: The result of `estimate`.
        components: Names or indices. By default all of up to eight, or else six.
        log: Whether the axes are logarithmic. By default they follow the fit's lag axis.

    Returns:
        A Layout with a cell for each pair and a row for each target, or an Overlay for one component.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.conditional_law(fit)
    """
    return to_holoviews(kernels.kernel_chart(fit, curve="law", log=log, components=components))


def mark_function(
    fit: Fit,
    components: Components = None,
    *,
    log: bool | None = None,
    bands: bool = True,
    truth: HawkesModel | None = None,
    other: Fit | None = None,
    em: Fit | None = None,
    pinned: Fit | None = None,
    laws: Mapping[tuple[int, int], Any] | None = None,
) -> Any:
    """The mark functions f, as curves or as steps, with a dot for each mark bin.

    Args:
        fit: The result of `estimate`.
        components: Names or indices. By default all of up to eight, or else six.
        log: Whether f has a logarithmic axis. By default it has where the lags do.
        bands: Whether to draw 95% bands.
        truth: A model to draw over the estimate.
        other: A fit to draw over it, which is named after its method.
        em: The same as `other`.
        pinned: One more fit to draw, such as that at another h.
        laws: Results of `fit.fit_mark_law` to draw, by (target, source).

    Returns:
        A Layout with a cell for each pair whose source has marks, or an Overlay for one pair.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("marked_2d", 3000), "galerkin")
    >>> figure = hx.plots.mark_function(fit)
    """
    keyed = {(*pair, "mark"): law for pair, law in (laws or {}).items()}
    overlays: dict[str, Any] = {"truth": truth, "other": other, "em": em, "pinned": pinned, "laws": keyed}
    return to_holoviews(marks.mark_chart(fit, log=log, components=components, bands=bands, **overlays))


def mark_bin_kernels(
    fit: Fit, target: int | str = 0, source: int | str = 0, *, log: bool | None = None
) -> Any:
    """The free kernel of each of the source's mark bins, beside the product φ(t) · f(m).

    Args:
        fit: The result of `estimate`.
        target: A name or an index.
        source: Likewise.
        log: Whether the axes are logarithmic. By default they follow the fit's lag axis.

    Returns:
        A Layout with a cell for each mark bin.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("marked_2d", 3000), "galerkin")
    >>> figure = hx.plots.mark_bin_kernels(fit, target=0, source=1)
    """
    return to_holoviews(marks.mark_bin_chart(fit, fit.separability(), *_pair(fit, target, source), log))


def contrast(fit: Fit) -> Any:
    """M*(h) above its least value, with its standard error, h* and the fit's h.

    Args:
        fit: The result of `estimate`.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("exponential", 3000), "galerkin")
    >>> figure = hx.plots.contrast(fit)
    """
    return to_holoviews(bandwidth.contrast_chart(fit))


def norms(fit: Fit, alpha: float = 0.05, *, direct: bool = False) -> Any:
    """The heat map of norms, with a small tile for a pair that is not significant.

    Args:
        fit: The result of `estimate`.
        alpha: The false discovery rate of the links.
        direct: Whether to show `fit.direct_links` and their effects in place of the norms.

    Returns:
        An Overlay, with a row for each target. Above 50 components it has a dot for each link, and no tiles.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("marked_2d", 3000), "galerkin")
    >>> figure = hx.plots.norms(fit)
    """
    return to_holoviews(network.norm_chart(fit, alpha, direct=direct))


def links(fit: Fit, alpha: float = 0.05, most: int = network.MOST_ARROWS, *, direct: bool = False) -> Any:
    """The graph of the significant links.

    Args:
        fit: The result of `estimate`.
        alpha: The false discovery rate of the links.
        most: How many of the strongest links to draw.
        direct: Whether to draw `fit.direct_links` in place of `fit.links`.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("marked_2d", 3000), "galerkin")
    >>> figure = hx.plots.links(fit, most=20)
    """
    return to_holoviews(network.link_chart(fit, alpha, most, direct=direct))


def correlogram(
    fit: Fit, target: int | str, source: int | str, *, alpha: float = 0.05, reach: Duration | None = None
) -> Any:
    """How many events of the target fall at each lag before and after an event of the source.

    Args:
        fit: The result of `estimate`.
        target: A name or an index.
        source: Likewise. It comes first at positive lags.
        alpha: The false discovery rate of the direct links, which are shaded.
        reach: The longest lag shown. By default the bins are those in which direct links were tested.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("marked_2d", 3000), "galerkin")
    >>> figure = hx.plots.correlogram(fit, target=1, source=0, reach=10)
    """
    longest = None if reach is None else positive_duration(reach, fit.time_unit, "reach")
    return to_holoviews(correlogram_chart(fit, _pair(fit, target, source), alpha, longest))


def _pair(fit: Fit, target: int | str, source: int | str) -> tuple[int, int]:
    return matrix.indices(fit.names, [target])[0], matrix.indices(fit.names, [source])[0]
