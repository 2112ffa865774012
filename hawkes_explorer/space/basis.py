"""Choose the shapes that a kernel is mixed from: time scales, widths and functions of the mark."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree
from scipy.special import softmax

from hawkes_explorer.arrays import Floats, Ints
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError, LimitError
from hawkes_explorer.model import MarkFunction
from hawkes_explorer.model.space.geometry import EARTH_RADIUS, points
from hawkes_explorer.model.space.lags import LEAST_RATIO
from hawkes_explorer.model.space.parts import BentExponential
from hawkes_explorer.model.space.region import Region, crosses_itself

MAX_CHANNELS = 12
"""Components times functions of the mark. Time and memory grow with it, and with the components again."""
MAX_RATES, USUAL_RATES = 30, 16
CLOSEST_RATIO = 1.7
"""Automatic time scales are at least this far apart, which lets a kernel peak as a serial interval does."""
SUPPORT_SCALES = 5.0
"""The support is this many of the slowest time scale, by when 99.3% of that term is spent."""
RECORD_SUPPORTS = 2.0
"""A record must be this many supports long."""
SHORT_GAPS = 0.002
"""The fastest time scale is this quantile of the gaps between events."""
NEAR_NEIGHBOURS = 0.1
"""The narrowest width is this quantile of the distances between nearest neighbours."""
SHARED = 0.02
"""Where more than this share of events repeat an earlier one's position, places are addresses or rounded."""
WIDTH_RATIO, MAX_WIDTHS = 2.0, 12
WIDEST = 0.2
"""As a share of the region's diagonal. A wider Gaussian would put most of its mass where none is seen."""
MARK_KNOTS = 4
"""The kernel has a shape of its own at this many marks, and blends them between, so its reach may grow."""
TOP_EVENTS = 5
"""The last knot is at the mark of this rank. Larger marks share its shape."""
FIRST_GROWTH = 0.5
"""Before a rough fit measures it, f grows at this share of the rate at which large marks thin out."""
TAIL = 0.75
"""That rate is measured above this quantile of the marks, where a catalog is likely to be complete."""
ROUGH_RATES, ROUGH_WIDTHS = 6, 4


@dataclass(frozen=True, eq=False)
class Basis:
    """The fields of a `Space` that are chosen before its weights."""

    region: Region
    rates: Floats
    widths: Floats
    sources: tuple[int, ...]
    functions: tuple[MarkFunction | None, ...]
    twins: Ints
    """Each component's mirror image, or itself. The two have the same functions."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.sources), len(self.rates), len(self.widths)

    @property
    def images(self) -> Ints:
        """[channel]: its mirror image."""
        firsts = np.searchsorted(self.sources, np.arange(len(self.twins)))
        return np.asarray(np.arange(len(self.sources)) + (firsts[self.twins] - firsts)[list(self.sources)])


def region_of(catalog: Catalog) -> Region:
    """The catalog's own region, or else the box around its events."""
    positions, geographic = catalog.stored.positions, catalog.position_kind == "geographic"
    if positions is None:
        raise InputError(
            "A fit in space needs positions, and these events have none. "
            'Read them with position=("longitude", "latitude"), or fit them in time alone.'
        )
    if catalog.stored.region is not None:
        if crosses_itself(catalog.stored.region):
            raise InputError(
                "The sides of the region cross. Draw it again, or give its corners in order around it."
            )
        return Region(catalog.stored.region, geographic)
    return Region.around(positions[~np.isnan(positions[:, 0])], geographic)


def choose_basis(
    catalog: Catalog, region: Region, support: float | None, n_rates: int | None, marked: bool, twins: Ints
) -> Basis:
    """For events that all lie in the region. What is None is chosen from them."""
    if catalog.n_components > MAX_CHANNELS:
        raise LimitError(
            f"A fit in space takes at most {MAX_CHANNELS} components, not {catalog.n_components:,}. "
            "Keep the busiest, or read the events as one component."
        )
    marks, room = catalog.stored.marks if marked else None, MAX_CHANNELS // catalog.n_components
    channels = [
        (source, function)
        for source in range(catalog.n_components)
        for function in _mark_functions(
            None if marks is None else marks[of_pair(catalog, twins, source)], room
        )
    ]
    sources, functions = zip(*channels, strict=True)
    return Basis(
        region, _rates(catalog, support, n_rates), _widths(catalog, region), sources, functions, twins
    )


def of_pair(catalog: Catalog, twins: Ints, component: int) -> NDArray[np.bool_]:
    """The events of a component and of its mirror image."""
    return np.isin(catalog.stored.components, (component, twins[component]))


def _rates(catalog: Catalog, support: float | None, count: int | None) -> Floats:
    longest = float(np.diff(catalog.stored.windows).max())
    slowest = (longest / RECORD_SUPPORTS if support is None else support) / SUPPORT_SCALES
    gaps = np.diff(catalog.stored.times)
    fastest = max(np.quantile(gaps[gaps > 0], SHORT_GAPS), (catalog.resolution or 0.0) / 2, 1e-12 * longest)
    span = math.log(slowest / min(fastest, slowest / 10))
    if count is None:
        count = min(USUAL_RATES, int(span / math.log(CLOSEST_RATIO)) + 1)
    elif count > MAX_RATES:
        raise InputError(
            f"n_quad is {count}, and a fit in space has at most {MAX_RATES} time scales. Give fewer."
        )
    return np.exp(np.linspace(max(span, (count - 1) * math.log(LEAST_RATIO)), 0, count)) / slowest


def _widths(catalog: Catalog, region: Region) -> Floats:
    """Events at one address are no distance apart, and a width free to shrink would make them infinitely
    likely. So where places repeat, the narrowest width is half the usual distance between such places."""
    assert catalog.stored.positions is not None
    distinct, counts = np.unique(catalog.stored.positions, axis=0, return_counts=True)
    if len(distinct) < 3:
        raise InputError("The events lie at fewer than three places. Make the places components instead.")
    places = points(distinct, region.geographic)
    nearest = cKDTree(places).query(places, 2)[0][:, 1]
    narrowest = np.quantile(nearest, NEAR_NEIGHBOURS)
    if len(distinct) < (1 - SHARED) * len(catalog):
        narrowest = max(narrowest, np.median(nearest[counts > 1]) / 2)
    widest = min(WIDEST * region.extent, EARTH_RADIUS / 5 if region.geographic else math.inf)
    narrowest = np.clip(narrowest, 1e-6 * region.extent, widest / WIDTH_RATIO)
    count = min(math.ceil(math.log(widest / narrowest, WIDTH_RATIO) - 1e-9) + 1, MAX_WIDTHS)
    return np.geomspace(narrowest, widest, count)


def _mark_functions(marks: Floats | None, room: int) -> list[MarkFunction | None]:
    """Tents over the marks, or over their logarithms where they have a heavy tail, times an exponential."""
    known = np.empty(0) if marks is None else np.sort(marks[~np.isnan(marks)])
    if len(known) < 4 * TOP_EVENTS or known[0] == known[-TOP_EVENTS]:
        return [None]
    positive = known[known > 0]
    logarithmic = bool(known[0] >= 0 and _tail(known)[1] > 2 and positive[0] < known[-TOP_EVENTS])
    values = np.log(np.maximum(known, positive[0])) if logarithmic else known
    knots, (scale, excess) = np.linspace(values[0], values[-TOP_EVENTS], min(room, MARK_KNOTS)), _tail(values)
    alpha = FIRST_GROWTH / scale / max(excess, 1.0)
    tents = [BentExponential(knots, tent, alpha, logarithmic) for tent in np.eye(len(knots))]
    return [_normalised(tent, known) for tent in tents if tent(known).any()]


def _normalised(function: BentExponential, marks: Floats) -> BentExponential:
    return replace(function, values=function.values / function(marks[~np.isnan(marks)]).mean())


def roughened(basis: Basis) -> Basis:
    """The basis with a few time scales and widths, for a quick first fit."""
    rates, widths = (
        np.geomspace(values[0], values[-1], min(len(values), most))
        for values, most in ((basis.rates, ROUGH_RATES), (basis.widths, ROUGH_WIDTHS))
    )
    return replace(basis, rates=rates, widths=widths)


def regrown(basis: Basis, norms: Floats, catalog: Catalog) -> Basis:
    """The basis whose exponentials grow as a first fit's mark functions do, given the norm of each channel.

    Each is the exponential under which a parent has the same mean mark, which is its maximum likelihood.
    """
    functions = list(basis.functions)
    for source in range(catalog.n_components):
        tents = {
            c: f
            for c, f in enumerate(functions)
            if basis.sources[c] == source and isinstance(f, BentExponential)
        }
        if not norms[list(tents)].any():
            continue
        assert catalog.stored.marks is not None
        marks = catalog.stored.marks[of_pair(catalog, basis.twins, source) & ~np.isnan(catalog.stored.marks)]
        first = next(iter(tents.values()))
        u = first.scaled(marks)
        wanted = np.average(u, weights=sum(norms[c] * tent(marks) for c, tent in tents.items()))
        tried = first.alpha / FIRST_GROWTH * np.linspace(-0.5, 1.5, 41)
        alpha = float(np.interp(wanted, [softmax(each * u) @ u for each in tried], tried))
        for channel, tent in tents.items():
            functions[channel] = _normalised(replace(tent, alpha=alpha), marks)
    return replace(basis, functions=tuple(functions))


def _tail(values: Floats) -> tuple[float, float]:
    """The mean excess of the large values, and the greatest over what that would lead one to expect."""
    threshold = min(np.quantile(values, TAIL), values[values < values.max()].max())
    large = values[values >= threshold] - threshold
    scale = max(float(large.mean()), float(values.std()) / 2)
    return scale, float(large.max() / scale / math.log(len(large) + 2))
