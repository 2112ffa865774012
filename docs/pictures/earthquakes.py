"""Draw the pictures of docs/earthquakes.md: python docs/pictures/earthquakes.py"""

import io
from pathlib import Path

from PIL import Image

import hawkes_explorer as hx
from hawkes_explorer.plots.figures.earthquakes import distance_chart
from hawkes_explorer.plots.maps.files import image
from hawkes_explorer.plots.maps.scene import event_scene, rate_scene

CENTRAL = [(171, -44), (177, -44), (177, -40), (171, -40)]
WIDTH, COLORS = 720, 128
"""In pixels, and in a palette, which keeps each file under 100 kB."""


def save(name, figure):
    picture = Image.open(io.BytesIO(image(figure))).convert("RGB")
    picture.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
    picture = picture.quantize(COLORS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(Path(__file__).with_name(f"earthquakes-{name}.png"), optimize=True)


if __name__ == "__main__":
    catalog = hx.examples.load("new_zealand").select(region=CENTRAL)
    fit = hx.estimate(catalog, space=True)
    save("events", event_scene(catalog))
    save("distance", distance_chart(fit))
    save("chance", rate_scene(hx.seismology.chances(fit, 6, start="2016-11-14 12:00").maps[1]))
