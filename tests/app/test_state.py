import asyncio
import gc
import weakref

import numpy as np

import hawkes_explorer as hx
from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.state import State
from hawkes_explorer.estimation.counts.storage import SavedCounts, save_counts
from hawkes_explorer.readers import Upload


def test_visitors_share_an_example_but_not_their_sliders(state):
    other = State()
    other.load_example("exponential", 5000)
    first = other.fit
    assert first is state.fit
    state.set_resolution(bandwidth=5.0, n_quad=7)
    assert (state.fit.bandwidth, state.fit.n_quad) == (5.0, 7)
    assert state.fit.counts is first.counts
    assert other.fit is first


def test_a_visitors_events_are_freed_when_they_leave():
    state = State()
    state.load_example("exponential", 3000, seed=71)
    state.toggle_pin()
    state.show_em = True
    state.set_resolution(n_quad=9)
    held = [weakref.ref(each) for each in (state.catalog, state.fit.counts, state.em)]
    state.close()
    gc.collect()
    assert [each() for each in held] == [None] * 3


def test_the_last_position_of_both_sliders_wins(state, until):
    async def drag():
        for bandwidth in np.linspace(1, 3, 30):
            state.set_resolution(bandwidth=bandwidth, dragging=True)
        for n_quad in range(5, 20):
            state.set_resolution(n_quad=n_quad, dragging=True)
        assert state.dragging
        await until(lambda: not state.dragging)

    asyncio.run(drag())
    assert (state.fit.bandwidth, state.fit.n_quad) == (3.0, 19)


def test_automatic_returns_to_the_first_fit(state):
    first = state.fit
    state.set_resolution(bandwidth=9.0, n_quad=4)
    state.set_automatic()
    assert (state.fit.bandwidth, state.fit.n_quad) == (first.bandwidth, first.n_quad)
    np.testing.assert_allclose(state.fit.norms, first.norms)


def test_a_failure_keeps_the_last_good_result(state):
    fit, catalog, source = state.fit, state.catalog, state.source
    attempts = [
        lambda: state.change_settings(support="soon"),
        lambda: state.set_resolution(n_quad=10**6),
        lambda: state.set_catalog(hx.Catalog.from_arrays([[1.0]], start=0, end=2), Source("One event")),
        lambda: state.open_files(Files((Upload("broken.counts", b"not counts"),))),
    ]
    for attempt in attempts:
        state.jobs.error = ""
        attempt()
        assert state.jobs.error
        assert "unexpectedly" not in state.jobs.error
        assert (state.fit, state.catalog, state.source, state.dragging) == (fit, catalog, source, False)


def test_the_papers_settings(state):
    state.load_example("circular_3d", 5000, paper=True)
    fit = state.fit
    assert (fit.method, fit.support, fit.bandwidth, fit.n_quad) == ("nystrom", 10.0, 0.2, 50)


def test_another_solver_keeps_a_chosen_h_and_q(state):
    state.set_resolution(bandwidth=2.0, n_quad=11)
    for method in ("nystrom", "lasso", "em", "galerkin"):
        state.set_solver(method)
        assert (state.fit.method, state.fit.bandwidth, state.fit.n_quad) == (method, 2.0, 11)
        assert abs(state.fit.norms[0, 0] - 0.5) < 0.12


def test_cancelling_em_turns_its_switch_off(state):
    async def cancel():
        state.show_em = True
        assert state.jobs.running("em")
        state.jobs.cancel()

    asyncio.run(cancel())
    assert not state.show_em


def test_saved_counts_have_live_sliders_and_no_events(state, tmp_path):
    path = tmp_path / "days.counts"
    save_counts(path, SavedCounts(state.fit.counts, state.fit.settings))
    opened = State()
    opened.open_files(Files((path,)))
    assert (opened.catalog, opened.source.title) == (None, "days.counts")
    for each in (state, opened):
        each.set_resolution(bandwidth=2.0, n_quad=8)
    np.testing.assert_allclose(opened.fit.norms, state.fit.norms)
    opened.change_settings(support=10)
    assert "needs the events" in opened.jobs.error


def test_files_that_cannot_be_read_lead_to_the_data_page(tmp_path):
    state = State()
    state.open_files(Files((tmp_path / "absent.csv",)))
    assert state.page == "data"
    assert "absent.csv" in state.jobs.error
