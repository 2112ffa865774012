"""Maps: what is drawn, and the regions that are drawn on them."""

import holoviews as hv
import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.catalog.places import inside, polygon
from hawkes_explorer.model.space.region import crosses_itself
from hawkes_explorer.plots.maps.files import image
from hawkes_explorer.plots.maps.live import Layers
from hawkes_explorer.plots.maps.notebook import map_elements
from hawkes_explorer.plots.maps.outlines import outlines
from hawkes_explorer.plots.maps.scene import MOST_DOTS, event_scene
from hawkes_explorer.plots.maps.selecting import MOST_CORNERS, region_drawn


def test_a_crowd_is_thinned_to_its_largest_and_zooming_shows_the_rest():
    rng = np.random.default_rng(0)
    places, marks = rng.uniform(0, 100, (200_000, 2)), rng.exponential(0.4, 200_000)
    places[:5] = np.nan
    scene = event_scene(hx.Catalog.from_arrays([np.arange(200_000.0)], [marks], positions=[places]))
    whole, near = Layers.of(scene), Layers.of(scene, (10, 20, 10, 20))
    assert MOST_DOTS / 3 < len(whole.columns["events"]["x"]) <= MOST_DOTS
    assert set(np.sort(marks[5:])[-20:]) <= set(whole.columns["events"]["marks"])
    assert "5 with no position" in whole.remark
    assert len(near.columns["events"]["x"]) == ((places >= 10) & (places <= 20)).all(axis=1).sum()


def test_new_zealand_is_in_one_piece_with_its_coasts():
    scene = event_scene(hx.examples.load("new_zealand"))
    assert 160 < scene.view[0] < 180 < scene.view[1] < 185
    x, y = outlines((165, 190, -48, -34), borders=False)
    assert np.nanmin(np.hypot(x - 183.5, y + 43.9)) < 0.2  # The Chatham Islands, at 176.5° W.
    assert np.nanmax(np.abs(np.diff(x))) < 1
    assert np.isnan(outlines(scene.view, borders=True)[0]).all()
    assert np.isfinite(outlines((6, 14, 44, 48), borders=True)[0]).sum() > 500
    assert image(scene, "png").startswith(b"\x89PNG")
    assert "°E".encode() in image(scene, "svg")
    assert hv.render(map_elements(scene)).renderers


def test_a_lasso_that_runs_past_its_start_becomes_a_plain_polygon():
    turn = np.linspace(0, 2.2 * np.pi, 600)
    radius = 1 + 0.1 * np.cos(turn / 2.2) * np.sin(9 * turn)
    corners = region_drawn(radius * np.cos(turn), radius * np.sin(turn), geographic=False)
    assert len(corners) <= MOST_CORNERS
    assert not crosses_itself(np.array(corners))
    assert inside(np.array([(0.0, 0.8), (0.0, 1.2)]), polygon(corners, None), None).tolist() == [True, False]


@pytest.mark.parametrize(("west", "east"), [(-100, 120), (150, 200), (-250, 250)])
def test_a_wide_box_keeps_its_own_side_of_the_globe(west, east):
    corners = polygon(region_drawn([west, east, east, west], [-95, -95, 50, 50], True), "geographic")
    middle = (west + east) / 2
    held = inside(np.array([(middle, 0), (middle - 179, 0)]), corners, "geographic")
    assert held.tolist() == [True, east - west > 360]


def test_a_click_selects_nothing():
    assert region_drawn([1, 1, 1, 1], [2, 2, 2, 2], True) is None
