"""Who triggers whom: the heat map of norms, and the graph of significant links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Axis, Cell, Chart, Dots, Line
from hawkes_explorer.plots.chart.series import Floats, Series
from hawkes_explorer.plots.chart.shapes import Arrows, Labels, Tiles
from hawkes_explorer.plots.figures.matrix import Pair, pair_title

if TYPE_CHECKING:
    from hawkes_explorer.fit import Fit

MOST_ARROWS = 60
MOST_NUMBERED = 7
"""Up to this many components, each tile shows its number."""
CROWDED = 20
"""Above this many components, names run along the radius, and short arrows arch inwards."""
SMALL_TILE = 0.4
_SIGNS = (("excites", style.BLUE, 1), ("inhibits", style.VERMILION, -1))


def norm_chart(fit: Fit, alpha: float | None = 0.05, picked: Sequence[Pair] = ()) -> Chart:
    """The norms, with a row for each target. A link that is not significant at `alpha` has a small tile.

    `picked` pairs are outlined. With `alpha=None` no link is tested.
    """
    norms, size = fit.norms, fit.n_components
    links = np.ones_like(norms, dtype=bool) if alpha is None else fit.links(alpha)
    pairs = [(i, j) for i in range(size) for j in range(size)]
    tips = [_tip(fit, pair, norms) + ("" if links[pair] else ", not significant") for pair in pairs]
    tiles = Tiles(norms, tips, _color_limit(norms, links), np.where(links, 1.0, SMALL_TILE), label="norms")
    series: list[Series] = [tiles]
    if size <= MOST_NUMBERED:
        series += _numbers(tiles)
    corners = np.array([[-1, 1, 1, -1, -1, np.nan], [-1, -1, 1, 1, -1, np.nan]]) * 0.48
    outlines = np.reshape(picked, (-1, 2))[:, ::-1, None] + corners
    series.append(Line(outlines[:, 0].ravel(), outlines[:, 1].ravel(), color=style.INK, width=1.5))
    x = Axis("Source", names=tuple(fit.names), limits=(-0.5, size - 0.5))
    largest = np.abs(norms).max()
    notes = {
        "small: not significant": not links.all(),
        f"some pass the scale, up to {largest:.2g}": largest > tiles.limit,
    }
    remark = " · ".join(note for note, holds in notes.items() if holds)
    return Chart([Cell("", series)], x, Axis("Target", names=tuple(fit.names)), remark=remark)


def link_chart(fit: Fit, alpha: float = 0.05, most: int = MOST_ARROWS, picked: Pair | None = None) -> Chart:
    """The components on a circle, with an arrow for each of the `most` strongest significant links.

    Strongly linked components stand side by side. A link of a component to itself colours its node.
    """
    norms, links, size = fit.norms, fit.links(alpha), fit.n_components
    between = links & ~np.eye(size, dtype=bool)
    places = _places(np.abs(norms) * between)
    found = sorted(((i, j) for i, j in np.argwhere(between).tolist()), key=lambda pair: abs(norms[pair]))
    drawn = found[max(0, len(found) - most) :]
    series: list[Series] = []
    for label, color, sign in _SIGNS:
        own = [pair for pair in drawn if (norms[pair] >= 0) == (sign > 0)]
        series += _arrows(fit, own, places, np.abs(norms[between]).max(initial=0.0), label, color, 0.6)
    if picked in drawn:
        series += _arrows(fit, [picked], places, np.abs(norms[between]).max(), "", style.INK, 0.9)
    series += [*_nodes(fit, links, places), *_names(fit.names, places)]
    remark = f"the {len(drawn)} strongest of {len(found):,} links" if len(drawn) < len(found) else ""
    if not found:
        remark = "no significant link between components" if size > 1 else ""
    return Chart([Cell("", series)], Axis(), Axis(), remark=remark, diagram=True)


def _numbers(tiles: Tiles) -> list[Series]:
    """Each tile's value, in white where the tile is deep enough to hide the theme's ink."""
    (x, y), values = tiles.positions, tiles.values.ravel()
    texts = np.array([_signed(value, ".2f") for value in values.round(2)], dtype=object)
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


def _tip(fit: Fit, pair: Pair, norms: Floats) -> str:
    return f"{pair_title(fit.names, pair)}: norm {_signed(norms[pair], '.3g')}"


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
    distances = squareform(closeness.max() - closeness, checks=False)
    return np.asarray(hierarchy.leaves_list(hierarchy.linkage(distances, "average", optimal_ordering=True)))


def _arrows(
    fit: Fit,
    pairs: list[Pair],
    places: NDArray[np.complex128],
    largest: float,
    label: str,
    color: str,
    alpha: float,
) -> list[Series]:
    if not pairs:
        return []
    norms, room = fit.norms, min(1.0, 4 / np.sqrt(len(places)))
    arch = 0.75 if len(places) > CROWDED else 0.1
    widths = [room * (0.003 + 0.015 * abs(norms[pair]) / (largest or 1.0)) for pair in pairs]
    paths = [_path(places[source], places[target], arch) for target, source in pairs]
    outlines = np.array(
        [_outline(path, width, 0.1 * room) for path, width in zip(paths, widths, strict=True)]
    )
    tips = [_tip(fit, pair, norms) for pair in pairs]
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


def _nodes(fit: Fit, links: NDArray[np.bool_], places: NDArray[np.complex128]) -> list[Series]:
    """Their areas follow the components' numbers of events."""
    norms, counts = fit.norms, fit.event_counts
    sizes = 7 + min(15, 280 / len(places)) * np.sqrt(counts / counts.max())
    signs = np.where(links.diagonal(), np.where(norms.diagonal() >= 0, 1, -1), 0)
    tips = [f"{_tip(fit, (k, k), norms)}; {count:,} events" for k, count in enumerate(counts)]
    kinds = [(f"{verb} itself", color, sign) for verb, color, sign in _SIGNS] + [
        ("no link to itself", style.GREY, 0)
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
        if (signs == sign).any()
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
