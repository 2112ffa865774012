"""The functions of `hx.plots` that draw maps, kernels against distance and completeness."""

from __future__ import annotations

from typing import Any

from hawkes_explorer import seismology
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.fit import Fit
from hawkes_explorer.fit.space import SpaceFit
from hawkes_explorer.plots.backends.holoviews import to_holoviews
from hawkes_explorer.plots.figures import earthquakes
from hawkes_explorer.plots.figures.matrix import Components
from hawkes_explorer.plots.maps.notebook import map_elements
from hawkes_explorer.plots.maps.scene import event_scene, rate_scene
from hawkes_explorer.space.maps import RateMap


def event_map(catalog: Catalog) -> Any:
    """The events on a map, by size and time. Where they crowd, the largest are drawn.

    Args:
        catalog: Events with positions.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.event_map(hx.examples.load("new_zealand"))
    """
    return map_elements(event_scene(catalog))


def rate_map(rates: RateMap) -> Any:
    """A rate or a chance on a map.

    Args:
        rates: What `fit.background_map()` or `fit.rate_map()` gave, or one of the `maps` of `chances`.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("new_zealand").select(min_mark=4), space=True)
    >>> figure = hx.plots.rate_map(fit.rate_map("2016-11-14"))
    """
    if not isinstance(rates, RateMap):
        raise InputError("This draws a map of rates. Give it fit.rate_map() or fit.background_map().")
    return map_elements(rate_scene(rates))


def kernel_by_distance(fit: Fit, components: Components = None) -> Any:
    """The kernels against distance, summed over all lags, with their 95% bands.

    Args:
        fit: The result of `estimate` with `space=True`.
        components: Names or indices. By default all of up to eight, or else six.

    Returns:
        A Layout with a cell for each pair, or an Overlay for one.

    >>> import hawkes_explorer as hx
    >>> fit = hx.estimate(hx.examples.load("new_zealand").select(min_mark=4), space=True)
    >>> figure = hx.plots.kernel_by_distance(fit)
    """
    if not isinstance(fit, SpaceFit):
        raise InputError("This fit is in time alone, so it knows no distances. Fit with space=True.")
    return to_holoviews(earthquakes.distance_chart(fit, components))


def completeness(catalog: Catalog) -> Any:
    """The magnitude of completeness over time, in periods with equal numbers of events.

    Args:
        catalog: Events whose marks are magnitudes.

    Returns:
        An Overlay.

    >>> import hawkes_explorer as hx
    >>> figure = hx.plots.completeness(hx.examples.load("new_zealand"))
    """
    return to_holoviews(earthquakes.completeness_chart(catalog, seismology.completeness(catalog)))
