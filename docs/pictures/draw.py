"""Draw the pictures of the docs: python -m docs.pictures.draw [NAME ...]"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import hawkes_explorer as hx
from hawkes_explorer.plots.figures.correlogram import correlogram_chart
from hawkes_explorer.plots.figures.drivers import factor_chart, trial_chart
from hawkes_explorer.plots.figures.earthquakes import distance_chart
from hawkes_explorer.plots.figures.kernels import kernel_chart
from hawkes_explorer.plots.figures.marks import mark_chart
from hawkes_explorer.plots.figures.network import norm_chart
from hawkes_explorer.plots.maps.files import image
from hawkes_explorer.plots.maps.scene import event_scene, rate_scene
from tests.browser.driver import App, find_chromium, running_server

WIDTH, COLORS = 800, 128
"""Enough to read, in well under 100 kB."""


def write(name, png, width=WIDTH):
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.thumbnail((width, width), Image.Resampling.LANCZOS)
    picture.quantize(COLORS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        Path(__file__).with_name(f"{name}.png"), optimize=True
    )


def save(name, figure):
    write(name, image(figure))


def app():
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder, "log")) as (url, _),
        sync_playwright() as playwright,
    ):
        visitor = App(playwright.chromium.launch(executable_path=find_chromium()), f"{url}?example=italy")
        visitor.complete().verdict()
        visitor.complete().page.wait_for_timeout(1000)
        write("app", visitor.page.screenshot(), 1440)


def earthquakes():
    region = [(171, -44), (177, -44), (177, -40), (171, -40)]
    catalog = hx.examples.load("new_zealand").select(region=region)
    fit = hx.estimate(catalog, space=True)
    chances = hx.seismology.chances(fit, 6, start="2016-11-14 12:00", prospective=True)
    print(hx.seismology.completeness(catalog), fit.summary(), hx.seismology.card(fit), sep="\n")
    print(chances, chances.usual, chances.observed, *fit.warnings, sep="\n")
    save("earthquakes-events", event_scene(catalog))
    save("earthquakes-distance", distance_chart(fit))
    save("earthquakes-chance", rate_scene(chances.maps[1]))


def order_book():
    truth = hx.examples.get("order_flow").model
    fit = hx.estimate(hx.examples.load("order_flow", 30_000), support="1 min")
    print(fit.summary(), fit.norms.round(2), [warning.code for warning in fit.warnings], sep="\n")
    save("order-book-norms", kernel_chart(fit, curve="cumulative", truth=truth))
    save("order-book-sizes", mark_chart(fit, pairs=[(0, 0), (2, 0)], log=False, truth=truth))


def spikes():
    fit = hx.estimate(hx.examples.load("spikes"), "galerkin", support="1 s")
    print(fit.summary(), fit.direct_links().nonzero(), [warning.code for warning in fit.warnings], sep="\n")
    save("spikes-norms", norm_chart(fit))
    save("spikes-shared", correlogram_chart(fit, (3, 1), reach=0.5))
    save("spikes-synapse", correlogram_chart(fit, (7, 12), reach=0.03))


def drivers():
    response = hx.model.TrialProfile([0, 2, 2.3, 5], [[8, 60, 8], [8, 60, 8]])
    neurons = hx.HawkesModel([11, 11], [[None, None], [None, None]], time_unit="s", profile=response)
    flat = hx.estimate(hx.Catalog.concat([neurons.simulate(5, seed=trial) for trial in range(30)]))
    fit = flat.remedied(flat.warnings[0])
    print(flat.warnings[0].code, flat.links(), fit.links(), sep="\n")
    save("spikes-trials", trial_chart(fit))
    pair = hx.examples.load("spikes").select(components=["ADN 1", "CA1 7"])
    save("spikes-factor", factor_chart(hx.estimate(pair, support="1 s", nonlinear=True)))


if __name__ == "__main__":
    drawings = {draw.__name__: draw for draw in (app, earthquakes, order_book, spikes, drivers)}
    for name in sys.argv[1:] or drawings:
        drawings[name]()
