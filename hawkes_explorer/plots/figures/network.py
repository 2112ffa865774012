"""Who triggers whom: the heat map of norms, and the graph of significant links."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import squareform

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation.network.direct import direct_effects
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Axis, Cell, Chart, Dots, Line, message
from hawkes_explorer.plots.chart.mosaic import MOST_PLOTS
from hawkes_explorer.plots.chart.series import Series
from hawkes_explorer.plots.chart.shapes import Arrows, Labels, Tiles
from hawkes_explorer.plots.figures.correlogram import NEEDS_EVENTS
from hawkes_explorer.plots.figures.matrix import Pair, pair_title, subset_remark

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

MOST_ARROWS = 60
MOST_TILED, MOST_NODES, MOST_DOTS = 50, 64, 4000
"""More tiles, nodes or dots than these could not be told apart, and would be slow to send."""
CLICK_SHARE = 0.02
"""How near a dot a click must land, as a share of the matrix's side."""
MOST_NUMBERED = 7
"""Up to this many components, each tile shows its number."""
CROWDED = 20
"""Above this many components, names run along the radius, and short arrows arch inwards."""
SMALL_TILE = 0.4
_SIGNS = (("excites", style.BLUE, 1), ("inhibits", style.VERMILION, -1))


@dataclass(frozen=True, eq=False)
class _Graph:
    """What the heat map and the graph draw. Matrices are [target, source]."""

    names: Sequence[str]
    events: NDArray[np.int64]
    sizes: Floats
    links: NDArray[np.bool_]
    direct: bool

    @classmethod
    def of(cls, fit: Fit, alpha: float | None, direct: bool) -> _Graph:
        if direct and fit.catalog is not None:
            links = fit.direct_links(alpha or 0.05) != 0
            return cls(fit.names, fit.event_counts, direct_effects(fit.catalog).sizes * links, links, True)
        norms = fit.norms
        return cls(
            fit.names,
            fit.event_counts,
            norms,
            np.ones(norms.shape, bool) if alpha is None else fit.links(alpha),
            False,
        )

    @property
    def strengths(self) -> Floats:
        """Of the links between components."""
        return np.abs(self.sizes) * (self.links & ~np.eye(len(self.names), dtype=bool))

    def tip(self, pair: Pair) -> str:
        title = pair_title(self.names, pair)
        if self.direct and not self.links[pair]:
            return f"{title}: no direct link"
        size = f"{'direct effect' if self.direct else 'norm'} {_signed(self.sizes[pair], '.3g')}"
        return f"{title}: {size}{'' if self.links[pair] else ', not significant'}"


def norm_chart(
    fit: Fit, alpha: float | None = 0.05, picked: Sequence[Pair] = (), direct: bool = False
) -> Chart:
    """The norms, with a row for each target. A link that is not significant at `alpha` has a small tile.

    `picked` pairs are outlined. With `alpha=None` no link is tested. With `direct`, it shows the direct
    links and their effects. A large network has a dot for each link, and no tiles.
    """
    if direct and fit.catalog is None:
        return message(NEEDS_EVENTS)
    graph, size = _Graph.of(fit, alpha, direct), fit.n_components
    series, remark = _tiles(graph) if size <= MOST_TILED else _link_dots(graph)
    if size > MOST_TILED:
        rings = np.reshape([pair for pair in picked if graph.links[pair] or len(picked) == 1], (-1, 2))
        series.insert(
            0, Dots(rings[:, 1], rings[:, 0], color=style.INK, size=15, alpha=0.3, sets_range=False)
        )
    else:
        corners = np.array([[-1, 1, 1, -1, -1, np.nan], [-1, -1, 1, 1, -1, np.nan]]) * 0.48
        outlines = np.reshape(picked, (-1, 2))[:, ::-1, None] + corners
        color, width = (style.INK, 1.5) if len(picked) <= MOST_PLOTS else (style.GREY, 1.0)
        series.append(Line(outlines[:, 0].ravel(), outlines[:, 1].ravel(), color=color, width=width))
    x = Axis("Source", names=tuple(fit.names), limits=(-0.5, size - 0.5))
    return Chart([Cell("", series)], x, Axis("Target", names=tuple(fit.names)), remark=remark)


def link_chart(
    fit: Fit, alpha: float = 0.05, most: int = MOST_ARROWS, picked: Pair | None = None, direct: bool = False
) -> Chart:
    """The components on a circle, with an arrow for each of the `most` strongest significant links.

    Strongly linked components stand side by side. A link of a component to itself colours its node.
    A large network shows only the components that those arrows join.
    """
    if direct and fit.catalog is None:
        return message(NEEDS_EVENTS)
    graph, size = _Graph.of(fit, alpha, direct), fit.n_components
    strengths = graph.strengths
    found = [(i, j) for i, j in np.argwhere(graph.links).tolist() if i != j]
    drawn, members = _strongest(found, strengths, most, size)
    places = np.full(size, np.nan, complex)
    # Where all are drawn, they stand in the same places for both kinds of link.
    layout = _Graph.of(fit, alpha, False).strengths if direct and size <= MOST_NODES else strengths
    places[members] = _places(layout[np.ix_(members, members)])
    series: list[Series] = []
    for label, color, sign in _SIGNS:
        own = [pair for pair in drawn if (graph.sizes[pair] >= 0) == (sign > 0)]
        series += _arrows(graph, own, places, strengths.max(), label, color, 0.6)
    if picked in drawn:
        series += _arrows(graph, [picked], places, strengths.max(), "", style.INK, 0.9)
    series += [*_nodes(graph, places), *_names([fit.names[k] for k in members], places[members])]
    remarks = [f"the {len(drawn)} strongest of {len(found):,} links" * (len(drawn) < len(found))]
    if not found and size > 1:
        remarks = [f"no {'direct' if direct else 'significant'} link between components"]
    remark = " · ".join(filter(None, [*remarks, subset_remark(members, fit.names)]))
    return Chart([Cell("", series)], Axis(), Axis(), remark=remark, diagram=True)


def _strongest(links: list[Pair], strengths: Floats, most: int, size: int) -> tuple[list[Pair], list[int]]:
    """The links to draw, the weakest first, and the components to draw them among."""
    drawn: list[Pair] = []
    members = set(range(size)) if size <= MOST_NODES else set()
    for pair in sorted(links, key=lambda pair: -strengths[pair])[:most]:
        if len(members.union(pair)) > MOST_NODES:
            break
        members.update(pair)
        drawn.append(pair)
    return drawn[::-1], sorted(members) or list(range(MOST_NODES))


def _tiles(graph: _Graph) -> tuple[list[Series], str]:
    sizes, links = graph.sizes, graph.links
    tips = [graph.tip((i, j)) for i, j in np.ndindex(sizes.shape)]
    sides = np.where(links | graph.direct, 1.0, SMALL_TILE)
    tiles = Tiles(sizes, tips, _color_limit(sizes, links), sides, label="norms")
    notes = {
        "small: not significant": not links.all() and not graph.direct,
        f"some pass the scale, up to {np.abs(sizes).max():.2g}": np.abs(sizes).max() > tiles.limit,
    }
    numbers = _numbers(tiles, graph.direct) if len(sizes) <= MOST_NUMBERED else []
    return [tiles, *numbers], " · ".join(note for note, holds in notes.items() if holds)


class _LinkDots(Dots):
    """A click picks the nearest link, since no hand could hit one cell among thousands."""

    def key_at(self, x: float, y: float) -> Pair | None:
        distances = np.hypot(self.x - x, self.y - y)
        if distances.min() > max(1.0, CLICK_SHARE * max(self.x.max(), self.y.max())):
            return None
        return int(self.y[distances.argmin()]), int(self.x[distances.argmin()])


def _link_dots(graph: _Graph) -> tuple[list[Series], str]:
    pairs = np.argwhere(graph.links)
    total, pairs = len(pairs), pairs[np.argsort(-np.abs(graph.sizes[graph.links]), kind="stable")[:MOST_DOTS]]
    sizes = graph.sizes[*pairs.T]
    pixels = 2 + min(8.0, 600 / len(graph.names)) * np.sqrt(
        np.abs(sizes) / (np.abs(sizes).max(initial=0.0) or 1)
    )
    series: list[Series] = []
    for label, color, sign in _SIGNS:
        if (own := (sizes >= 0) == (sign > 0)).any():
            tips = [graph.tip((i, j)) for i, j in pairs[own].tolist()]
            series.append(
                _LinkDots(*pairs[own].T[::-1], label=label, color=color, size=pixels[own], tips=tips)
            )
    if total > len(pairs):
        return series, f"the {len(pairs):,} strongest of {total:,} links"
    return series, "a dot for each link, larger where it is stronger" if total else "no link stands out"


def _numbers(tiles: Tiles, direct: bool) -> list[Series]:
    """Each tile's value, in white where the tile is deep enough to hide the theme's ink."""
    (x, y), values = tiles.positions, tiles.values.ravel()
    written = (
        _signed(value, ".2g") * bool(value) if direct else _signed(round(value, 2), ".2f") for value in values
    )
    texts = np.array(list(written), dtype=object)
    deep = (np.abs(values) > 0.7 * tiles.limit) & (tiles.sides.ravel() == 1)
    groups = ((~deep, style.INK), (deep, "#ffffff"))
    return [Labels(x[own], y[own], texts[own].tolist(), color=color) for own, color in groups if own.any()]


def _color_limit(norms: Floats, links: NDArray[np.bool_]) -> float:
    """In a large network the links between components set the scale, or the diagonal would drown them."""
    sizes = np.abs(norms)
    if len(norms) <= MOST_NUMBERED:
        return float(max(sizes.max(), 0.1))
    between = sizes[links & ~np.eye(len(norms), dtype=bool)]
    return float(max(between.max(initial=0.0), sizes.max() / 4, 0.02))


def _signed(value: float, form: str) -> str:
    return format(value + 0.0, form).replace("-", "−")


def _places(weights: Floats) -> NDArray[np.complex128]:
    """Each component's point on the unit circle. Those with many links get more of it."""
    order, degrees = _order(weights), np.count_nonzero(weights + weights.T, axis=0)
    arcs = (1 + (1.3 if len(order) < 25 else 0.4) * (degrees / max(1, degrees.max())) ** 2)[order]
    turns = (np.cumsum(arcs) - arcs / 2 - arcs[0] / 2 * (len(order) % 2)) / arcs.sum()
    return np.asarray(np.exp(1j * np.pi * (0.5 - 2 * turns))[np.argsort(order)])


def _order(weights: Floats) -> NDArray[np.int64]:
    """The components around the circle."""
    if len(weights) <= 4 or not weights.any():
        return np.arange(len(weights))
    closeness = np.sqrt(weights + weights.T)
    from scipy.cluster import hierarchy

    distances = squareform(closeness.max() - closeness, checks=False)
    return np.asarray(hierarchy.leaves_list(hierarchy.linkage(distances, "average", optimal_ordering=True)))


def _arrows(
    graph: _Graph,
    pairs: list[Pair],
    places: NDArray[np.complex128],
    largest: float,
    label: str,
    color: str,
    alpha: float,
) -> list[Series]:
    if not pairs:
        return []
    count = np.count_nonzero(np.isfinite(places))
    norms, room = graph.sizes, min(1.0, 4 / np.sqrt(count))
    arch = 0.75 if count > CROWDED else 0.1
    widths = [room * (0.003 + 0.015 * abs(norms[pair]) / (largest or 1.0)) for pair in pairs]
    paths = [_path(places[source], places[target], arch) for target, source in pairs]
    outlines = np.array(
        [_outline(path, width, 0.1 * room) for path, width in zip(paths, widths, strict=True)]
    )
    tips = [graph.tip(pair) for pair in pairs]
    return [Arrows(outlines.real, outlines.imag, pairs, tips, label=label, color=color, alpha=alpha)]


def _path(start: complex, end: complex, arch: float) -> NDArray[np.complex128]:
    """A curve that bows towards the centre and keeps to its right, so that a link and its reverse part."""
    length, t = abs(end - start), np.linspace(0, 1, 60)
    inwards = 0.12 * length + arch * np.sqrt(length) * (1 - length / 2) ** 2
    control = (start + end) / 2 * (1 - inwards) - 1j * (end - start) / length * (0.05 + 0.05 * length)
    return np.asarray((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end)


def _outline(path: NDArray[np.complex128], half_width: float, clearance: float) -> NDArray[np.complex128]:
    """An arrow along `path`, which stops short of both ends."""
    along = np.append(0.0, np.cumsum(np.abs(np.diff(path))))
    clearance = min(clearance, along[-1] / 5)
    head = min(0.035 + 3 * half_width, along[-1] / 3)
    stops = np.append(np.linspace(clearance, along[-1] - clearance - head, 16), along[-1] - clearance)
    spine = np.interp(stops, along, path)
    normals = 1j * np.diff(spine) / np.abs(np.diff(spine))
    shaft, barb = spine[:-1], normals[-1] * (0.012 + 1.9 * half_width)
    left, right = shaft + half_width * normals, shaft - half_width * normals
    return np.concatenate([left, [shaft[-1] + barb, spine[-1], shaft[-1] - barb], right[::-1]])


class _Nodes(Dots):
    """A click on a node picks its link to itself."""

    def key_at(self, x: float, y: float) -> Pair | None:
        distances = np.hypot(self.x - x, self.y - y)
        nearest = int(np.argmin(np.nan_to_num(distances, nan=np.inf)))
        return (nearest, nearest) if distances[nearest] < 0.08 else None


def _nodes(graph: _Graph, places: NDArray[np.complex128]) -> list[Series]:
    """Their areas follow the components' numbers of events."""
    norms, counts, links, shown = graph.sizes, graph.events, graph.links, np.isfinite(places)
    sizes = 7 + min(15, 280 / shown.sum()) * np.sqrt(counts / counts.max())
    signs = np.where(links.diagonal(), np.where(norms.diagonal() >= 0, 1, -1), 0)
    tips = [
        f"{graph.names[k] if graph.direct else graph.tip((k, k))}; {count:,} events"
        for k, count in enumerate(counts)
    ]
    kinds = [(f"{verb} itself", color, sign) for verb, color, sign in _SIGNS] + [
        ("" if graph.direct else "no link to itself", style.GREY, 0)
    ]
    return [
        _Nodes(
            np.where(signs == sign, places.real, np.nan),
            places.imag,
            label=label,
            color=color,
            size=sizes,
            tips=tips,
        )
        for label, color, sign in kinds
        if (signs[shown] == sign).any()
    ]


def _names(names: Sequence[str], places: NDArray[np.complex128]) -> list[Series]:
    """Outside the circle, with room kept for the longest."""
    texts, radial = np.array([style.shorten(name, 14) for name in names], dtype=object), len(names) > CROWDED
    sides = np.where(places.real >= 0, 1, -1) * (radial | (np.abs(places.real) >= 0.25))
    at, angles = places * (1.06 if radial else 1.13), np.angle(places * sides) * radial
    reach = 1.1 + 0.04 * max(map(len, texts))
    room = Line([-reach, np.nan, reach], np.array([-1, np.nan, 1]) * (reach if radial else 1.15))
    groups = ((sides == side, align) for side, align in ((1, "left"), (0, "center"), (-1, "right")))
    labels = [
        Labels(at.real[own], at.imag[own], texts[own].tolist(), align=align, angle=angles[own])
        for own, align in groups
    ]
    return [room, *labels]
