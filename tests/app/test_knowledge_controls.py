"""What the analyst knows, from Explore's controls to the fit, the script, the report and the saved fit."""

from dataclasses import replace

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.script import script
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.opening import open_saved_fit
from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.pages.explore.knowledge import Knowledge
from hawkes_explorer.export import report
from hawkes_explorer.export.figures import figures_of
from hawkes_explorer.model import Exponential, TrialProfile
from hawkes_explorer.readers import Upload


@pytest.fixture
def page(state):
    page = build_page("explore", state)
    page.set_shown(True)
    return page


@pytest.fixture
def known(page):
    return Knowledge(page)


@pytest.fixture
def book(state):
    own, across = Exponential(0.8, 2.0), Exponential(0.4, 2.0)
    model = hx.HawkesModel([0.5, 0.5], [[own, across], [across, own]], names=["bid", "ask"])
    state.set_catalog(model.simulate(1500), Source("Book"), settings={"support": 4})


def assert_it_is_carried_away(state, words):
    fit = state.fit
    assert state.jobs.error == ""
    exec(script(state.results), names := {"catalog": state.catalog})
    np.testing.assert_allclose(names["fit"].norms, fit.norms)
    assert words in str(report._settings(fit))
    state.undo()
    open_saved_fit(state, Upload("fit.json", fit.to_json().encode()))
    assert state.fit.settings == replace(fit.settings, method=fit.method)
    np.testing.assert_allclose(state.fit.norms, fit.norms)


def test_a_link_is_ruled_out_and_allowed_again(state, book, known):
    known.source.value, known.target.value = 0, 1
    known.allow(False)
    assert state.fit.norms[1, 0] == 0 < state.fit.norms[0, 1]
    assert known.ruled_out.value == "Ruled out: bid → ask."
    assert_it_is_carried_away(state, "bid → ask")
    known.allow(True)
    assert state.fit.settings.allowed is None


def test_mirror_images_are_offered_for_a_book_alone(state, page, request):
    offer = page.mirror_offer.view
    assert not offer.visible
    request.getfixturevalue("book")
    assert offer.visible
    offer._handle_msg([offer.version, 0])
    np.testing.assert_allclose(state.fit.norms, state.fit.norms[::-1, ::-1], atol=1e-9)
    assert not offer.visible
    assert_it_is_carried_away(state, "bid ↔ ask")


def test_an_uploaded_covariate_is_fitted_and_one_that_falls_short_is_refused(state, page, known):
    random = np.random.default_rng(0)
    heat = random.normal(size=150)
    times = [day + random.random(random.poisson(20 * np.exp(x / 2))) for day, x in enumerate(heat)]
    catalog = hx.Catalog.from_arrays([np.concatenate(times)], start=0, end=150)
    state.set_catalog(catalog, Source("Calls"), settings={"support": 0.3, "method": "galerkin"})
    rows = [f"{day},{x}" for day, x in enumerate(heat)]

    known.drivers.open("covariates", [Upload("late.csv", "\n".join(["time,heat", *rows[50:]]).encode())])
    assert "covariates" in state.jobs.error and state.fit.norms.item() > 0.3
    known.drivers.open("covariates", [Upload("heat.csv", "\n".join(["time,heat", *rows]).encode())])
    assert state.fit.covariate_effects()["heat"][0].item() == pytest.approx(0.5, abs=0.1)
    assert "β = 0." in page.headline.readout.html
    assert_it_is_carried_away(state, "heat")


def test_cascades_get_their_final_sizes(state, known):
    random, rows = np.random.default_rng(0), ["post,time"]
    for post in range(400):
        times = [0.0]
        for parent in times:
            times += list(parent + random.exponential(1, random.poisson(0.7)))
        rows += [f"{post},{time}" for time in times if time < 40]
    catalog = hx.read_catalog(Upload("posts.csv", "\n".join(rows).encode()), realization="post", end=40)
    state.set_catalog(catalog, Source("Posts"), settings={"support": 8})
    known.cascades.value = True
    assert state.fit.norms.item() == pytest.approx(0.7, abs=0.08)
    known.age.value = "1"
    assert f">{state.fit.final_size_interval(age=1)[2].max():.0f}<" in known.sizes.html
    assert_it_is_carried_away(state, "none")


def test_trials_and_a_nonlinear_history_are_switched_on_and_drawn(state, page, known):
    profile = TrialProfile([0, 2, 2.5, 5], [[5.0, 40.0, 5.0]])
    windows = hx.Catalog.concat([hx.Catalog.from_arrays([[1.0]], start=0, end=5)] * 20)
    trials = hx.HawkesModel([8.5], [[None]], profile=profile).simulate_like(windows)
    state.set_catalog(trials, Source("Trials"), settings={"support": 0.2})
    known.drivers.trials.value = True
    assert page.trials.plot.chart.cells[0].named("baseline").y.max() == pytest.approx(40, rel=0.25)
    known.drivers.nonlinear.value = True
    assert page.figures.plots["factor"].chart.cells[0].named("estimate").y == pytest.approx(1, abs=0.3)
    assert "do not count offspring" in page.headline.readout.html
    assert {"factor", "trials"} <= set(figures_of(state.fit))
    assert_it_is_carried_away(state, "also scales it")


def test_one_click_scales_by_the_order_book(state, page, tmp_path, monkeypatch):
    random, rows, time, spread = np.random.default_rng(0), [], 34200.0, 1
    for _ in range(1500):
        time, spread = time + random.exponential(np.exp(0.3 * spread)), random.integers(1, 6)
        sizes = random.integers(1, 500, 2)
        rows.append(
            (f"{time:.9f},1,7,100,2230000,1", f"{2230000 + 100 * spread},{sizes[0]},2230000,{sizes[1]}")
        )
    uploads = [
        Upload(f"X_2012-06-21_34200000_57600000_{kind}_1.csv", "\n".join(lines).encode())
        for kind, lines in zip(("message", "orderbook"), zip(*rows, strict=True), strict=True)
    ]
    state.open_files(Files(tuple(uploads)))
    assert page.book_offer.button.visible
    page.book_offer.button.clicks += 1
    assert state.jobs.error == "" and not page.book_offer.button.visible
    assert state.fit.covariate_effects()["spread"][0].item() == pytest.approx(-0.3, abs=0.05)
    monkeypatch.chdir(tmp_path)
    for upload in uploads:
        (tmp_path / upload.name).write_bytes(upload.data)
    exec(script(state.results), names := {})
    np.testing.assert_allclose(names["fit"].solution.state_effects, state.fit.solution.state_effects)
