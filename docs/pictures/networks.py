"""Draw the pictures of order-book.md and spikes.md. Run `python docs/pictures/networks.py`."""

import io
from pathlib import Path

from PIL import Image

import hawkes_explorer as hx
from hawkes_explorer.plots.backends.matplotlib import image
from hawkes_explorer.plots.chart.grid import Chart
from hawkes_explorer.plots.figures.correlogram import correlogram_chart
from hawkes_explorer.plots.figures.kernels import kernel_chart
from hawkes_explorer.plots.figures.marks import mark_chart
from hawkes_explorer.plots.figures.network import norm_chart

WIDTH, COLORS = 800, 128
"""Enough to read, in well under 100 kB."""


def save(name: str, chart: Chart) -> None:
    picture = Image.open(io.BytesIO(image(chart))).convert("RGB")
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(COLORS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        Path(__file__).with_name(f"{name}.png"), optimize=True
    )


def order_book() -> None:
    truth = hx.examples.get("order_flow").model
    fit = hx.estimate(hx.examples.load("order_flow", 30_000), support="1 min")
    print(fit.summary(), fit.norms.round(2), [warning.code for warning in fit.warnings], sep="\n")
    save("order-book-norms", kernel_chart(fit, curve="cumulative", truth=truth))
    save("order-book-sizes", mark_chart(fit, pairs=[(0, 0), (2, 0)], log=False, truth=truth))


def spikes() -> None:
    fit = hx.estimate(hx.examples.load("spikes"), "galerkin", support="1 s")
    print(fit.summary(), fit.direct_links().nonzero(), [warning.code for warning in fit.warnings], sep="\n")
    save("spikes-norms", norm_chart(fit))
    save("spikes-shared", correlogram_chart(fit, (3, 1), reach=0.5))
    save("spikes-synapse", correlogram_chart(fit, (7, 12), reach=0.03))


if __name__ == "__main__":
    order_book()
    spikes()
