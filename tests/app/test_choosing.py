"""The automatic method in the app: a first estimate, the better fit, and the other one beside it."""

import asyncio
import threading
from html import escape

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.saving import recipe
from hawkes_explorer.analysis.script import script
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app import pursuit
from hawkes_explorer.app.opening import open_saved_fit
from hawkes_explorer.app.pages import build_page
from hawkes_explorer.app.shell import Shell
from hawkes_explorer.app.state import State
from hawkes_explorer.estimation.methods import CHOICES
from hawkes_explorer.readers import Upload


@pytest.fixture
def bursty():
    """The fit is kept for every visitor, so only the first test waits for it."""
    state = State()
    state.load_example("italy")
    assert (state.jobs.error, state.fit.method) == ("", "likelihood")
    return state


@pytest.fixture
def held_back(monkeypatch):
    """The automatic choice waits until this is set."""
    go, best = threading.Event(), hx.Fit.best
    monkeypatch.setattr(pursuit, "MOMENT_SECONDS", 0)
    monkeypatch.setattr(hx.Fit, "best", lambda fit, progress: go.wait(120) and best(fit, progress))
    yield go
    go.set()


def test_the_first_estimate_shows_until_the_better_fit_completes_its_step(bursty, held_back, until):
    line, expected = Shell(bursty).verdict, bursty.fit

    async def choose():
        bursty.set_catalog(bursty.catalog, Source("Mine"), settings=bursty.settings)
        await until(lambda: bursty.choosing)
        assert (bursty.fit.method, bursty.jobs.busy) == ("galerkin", True)
        assert "first estimate" in line.view.line
        held_back.set()
        await until(lambda: not bursty.jobs.busy)

    asyncio.run(choose())
    np.testing.assert_allclose(bursty.fit.norms, expected.norms)
    assert [step.results.fit for step in bursty.history.steps] == [expected, bursty.fit]
    assert not bursty.choosing


def test_a_cancelled_choice_keeps_the_first_estimate_and_offers_the_remedy(bursty, held_back, until):
    async def cancel():
        bursty.set_catalog(bursty.catalog, Source("Mine"), settings=bursty.settings)
        await until(lambda: bursty.choosing)
        bursty.jobs.cancel()

    asyncio.run(cancel())
    assert (bursty.choosing, bursty.settings["method"]) == (False, "galerkin")
    assert "Fit by likelihood" in Shell(bursty).verdict.view.more


def test_the_screen_says_which_method_and_why_and_draws_the_other(bursty):
    page, fit = build_page("explore", bursty), bursty.fit
    page.set_shown(True)
    assert escape(fit.reason) in page.headline.readout.html
    assert ("at least</i>" in page.headline.readout.html) == fit.is_lower_bound
    assert page.figures.show_rival.label == "Compare with Wiener–Hopf"
    page.figures.show_rival.value = True
    bursty.set_resolution(n_quad=12)
    other = page.figures.plots["kernels"].chart.cells[0].named("Wiener–Hopf")
    np.testing.assert_allclose(other.y, fit.rival.kernel(other.x)[0, 0], rtol=1e-6)
    assert bursty.fit.method == "likelihood"


def test_checks_score_the_two_fits_without_running_em(bursty):
    page = build_page("checks", bursty)
    page.menu.active = list(page.VIEWS).index("Other methods")
    page.set_shown(True)
    view = page.views["Other methods"]
    assert view.verdict.value == bursty.fit.compare(bursty.fit.rival)
    assert (bursty.em, view.start.visible) == (None, True)


def test_the_papers_estimator_is_warned_of_and_remedied_in_one_click(bursty):
    bursty.set_solver("nystrom")
    (warning,) = [each for each in bursty.fit.warnings if each.code == "bursts"]
    bursty.apply_remedy(warning.remedy)
    assert bursty.fit.method == "likelihood"
    assert "bursts" not in [each.code for each in bursty.fit.warnings]


def test_the_script_of_a_real_example_fits_the_events_on_screen(bursty):
    exec(script(bursty.results), names := {})
    assert len(names["catalog"]) == len(bursty.catalog) < len(hx.examples.load("italy"))
    np.testing.assert_allclose(names["fit"].norms, bursty.fit.norms)


def test_a_departure_from_the_best_bandwidth_is_explained_under_the_slider(state):
    state.load_example("circular_3d", 30_000)
    page = build_page("explore", state)
    page.set_shown(True)
    assert state.fit.bandwidth < state.fit.contrast.best
    assert page.sliders.bandwidth.help.value == state.fit.bandwidth_reason != ""
    state.set_resolution(bandwidth=state.fit.contrast.best)
    assert "on purpose" not in page.sliders.bandwidth.help.value


@pytest.mark.parametrize("method", CHOICES)
def test_every_row_of_the_table_of_methods_can_be_chosen_and_drawn(state, method):
    page = build_page("explore", state)
    page.set_shown(True)
    page.settings.solver.value = method
    assert (state.jobs.error, page.headline.readout.provisional) == ("", False)
    assert method in (state.fit.method, "auto")
    assert state.fit.norms.item() == pytest.approx(0.5, abs=0.1)


def test_a_saved_fit_that_names_no_method_comes_back_as_the_wiener_hopf_fit(bursty):
    bursty.set_solver("galerkin")
    fit = bursty.fit
    data = fit.to_json(recipe(bursty.analysis)).encode()
    assert "method" not in hx.load_fit(data).settings
    open_saved_fit(later := State(), Upload("old.json", data))
    assert "the same numbers" in later.notice
    assert later.fit.method == "galerkin"
