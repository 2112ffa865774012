"""A map as a PNG or SVG file, drawn by Matplotlib."""

import numpy as np
from matplotlib import dates
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from hawkes_explorer.durations import format_duration
from hawkes_explorer.plots.backends import matplotlib as charts
from hawkes_explorer.plots.chart import style
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.maps.scene import RATE_COLORS, TIME_COLORS, Scene, palette

WIDTH, HEIGHTS = 6.6, (2.8, 6.4)
"""In inches. The height follows the map's shape, within this range."""


def image(figure: Chart | Scene, format: str = "png") -> bytes:
    """A chart or a map on a white ground. An SVG holds a map's dots and outlines as one embedded picture."""
    if isinstance(figure, Chart):
        return charts.image(figure, format)
    return charts.saved(lambda: _drawn(figure), format, 150)


def _drawn(scene: Scene) -> Figure:
    west, east, south, north = scene.view
    height = np.clip(0.8 * WIDTH * (north - south) / (east - west) / scene.squeeze + 0.6, *HEIGHTS)
    figure = Figure((WIDTH, height), layout="compressed")
    cell, remark = figure.add_subplot(), scene.label
    cell.set_axisbelow(False)
    cell.set_rasterization_zorder(2.4)  # The axes' text, at 2.5, stays text.
    if scene.rates is not None:
        (values, low, high), x, y = scene.shaded(), scene.rates.x, scene.rates.y
        colors = {"cmap": ListedColormap(palette(RATE_COLORS)), "norm": LogNorm(low, high)}
        bar = figure.colorbar(cell.pcolormesh(x, y, values, zorder=1, **colors), aspect=35)  # type: ignore[arg-type]
        bar.minorticks_off()
        bar.ax.yaxis.set_major_formatter(
            lambda value, _: f"{value:.0e}".replace("e-0", "e-").replace("e+0", "e")
        )
    cell.plot(*scene.lines(scene.view, True), color=style.GREY, linewidth=0.4, zorder=2)
    cell.plot(*scene.lines(scene.view, False), color="#444444", linewidth=0.5, zorder=2)
    if scene.dots is not None and (time := scene.time) is not None:
        dots, count = scene.dots.within(scene.view)
        dated = time.origin is not None
        shades, remark = (
            dates.date2num(time.dated(dots.times)) if dated else dots.times,
            scene.remark(len(dots.x), count),
        )
        areas, run = (dots.sizes * charts.POINTS_PER_PIXEL) ** 2, ListedColormap(palette(TIME_COLORS))
        bar = figure.colorbar(
            cell.scatter(dots.x, dots.y, areas, shades, cmap=run, alpha=0.7, linewidths=0, zorder=2.2),
            aspect=35,
        )
        if dated:
            bar.locator = dates.AutoDateLocator()
            bar.formatter = dates.ConciseDateFormatter(bar.locator)
        elif time.reads_durations:
            bar.ax.yaxis.set_major_formatter(lambda value, _: format_duration(value))
    cell.plot(*scene.edge, color=style.GREEN, linewidth=1, linestyle="dashed", zorder=6)
    cell.set(xlim=(west, east), ylim=(south, north), aspect=1 / scene.squeeze)
    cell.locator_params(nbins=6)
    figure.suptitle(remark, fontsize=8.5)
    if scene.geographic:
        cell.xaxis.set_major_formatter(lambda value, _: _degrees((value + 180) % 360 - 180, "EW"))
        cell.yaxis.set_major_formatter(lambda value, _: _degrees(value, "NS") if abs(value) <= 90 else "")
    return figure


def _degrees(value: float, sides: str) -> str:
    return f"{round(abs(value), 4):g}°{sides[int(value < 0)] if 0 < abs(value) < 180 else ''}"
