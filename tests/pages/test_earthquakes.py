"""The map, the fit in space, the card and the chances in the app, with no browser."""

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.outputs import exhibits
from hawkes_explorer.analysis.saving import recipe
from hawkes_explorer.analysis.script import script
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.opening import open_saved_fit
from hawkes_explorer.fit.space import SpaceFit
from hawkes_explorer.readers import Upload
from tests.space_time import etas, quake_table

KAIKOURA = [[172.0, -43.2], [175.2, -43.2], [175.2, -41.2], [172.0, -41.2]]


def test_a_region_of_an_example_is_fitted_in_space_copied_and_saved(show, state):
    state.load_example("new_zealand")
    data = show("data")
    data.draft.change(min_mark=3.6)
    data.figures.set_region(KAIKOURA)
    explore = show("explore")
    assert "ignore distance" in explore.space_offer.help.value
    explore.space_offer.button.clicks += 1
    fit = state.fit
    assert isinstance(fit, SpaceFit)
    assert fit.region.corners.tolist() == KAIKOURA
    assert "time scales" in explore.sliders.n_quad.help.value
    assert "Omori&#x27;s p" in explore.card.readout.html
    assert explore.space.views["rate-map"].live.scene.rates.total > fit.baseline.item()

    exec(script(state.results), names := {})
    assert names["fit"].median_distance() == pytest.approx(fit.median_distance())
    saved = fit.to_json(recipe(state.analysis)).encode()
    explore.space_offer.button.clicks += 1
    assert state.fit.model.space is None
    open_saved_fit(state, Upload("fit.json", saved))
    assert state.fit.median_distance() == pytest.approx(fit.median_distance())
    assert not state.jobs.error


def test_an_empty_region_is_refused_and_changes_nothing(show, state):
    state.set_fit(fit := hx.estimate(hx.read_catalog(quake_table()), "galerkin"), Source("Quakes"))
    show("data").figures.set_region([[0, 0], [1, 0], [1, 1]])
    assert "No event lies in that region" in state.jobs.error
    assert state.fit is fit


def test_chances_follow_the_start_and_reach_the_report(show, state):
    state.set_fit(hx.estimate(hx.read_catalog(quake_table()), space=True), Source("Quakes"))
    page = show("forecast")
    page.menu.active = page.menu.items.index("Chance of a large earthquake")
    view = page.views["Chance of a large earthquake"]
    quiet = view.chances.probabilities[0]
    view.start.value = view.start.helper_text.rpartition("event: ")[2]
    assert view.chances.probabilities[0] > 3 * quiet
    assert not np.isnan(view.chances.observed[0])
    assert view.map.live.scene.rates is view.chances.maps[1]
    assert {"Chance of a large earthquake", "Back-test of the chances"} <= {
        exhibit.title for exhibit in exhibits(state.results)
    }
    view.magnitude.value = "big"
    assert "Give a number" in state.jobs.error


def test_events_with_no_magnitudes_get_space_but_no_card(show, state):
    cases = etas(1, 400, alpha=0.0).catalog.replaced(marks=None)
    state.set_fit(hx.estimate(cases, space=True), Source("Cases"))
    explore = show("explore")
    assert not explore.card.readout.visible
    assert explore.space.views["background-map"].remark.html == "Events per day and unit of area"
    assert "Chance of a large earthquake" not in show("forecast").menu.items
