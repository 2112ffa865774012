from urllib.parse import parse_qsl

import numpy as np
import pytest

from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app import links
from hawkes_explorer.app.keeping import Keeper
from hawkes_explorer.app.shell import arrive
from hawkes_explorer.app.state import FIRST_EXAMPLE, State


def opened(query):
    """By a visitor who has done no work."""
    state = State()
    arrive(state, Keeper(state, {}), dict(parse_qsl(query)))
    return state


def address(state):
    return links.encoded(links.link_of(state.analysis) | links.place_fields(state))


@pytest.mark.parametrize(
    "change",
    [
        lambda state: None,
        lambda state: state.set_resolution(bandwidth=1 / 3, n_quad=17),
        lambda state: state.set_penalty(False),
        lambda state: (state.toggle_pin(), state.change_settings(allowed=[[True, False], [True, True]])),
        lambda state: state.set_solver("nystrom"),
        lambda state: state.change_settings(support=None, lag_scale="log", mark_edges=[]),
        lambda state: state.change_settings(baseline="periodic", period=500.0, mark_edges=[0.5, 1.5]),
        lambda state: (state.load_example("exponential", 4000, 3, paper=True), state.set_automatic()),
    ],
)
def test_the_address_opens_the_same_fit(change):
    state = opened("example=marked_2d&events=4e3&seed=3")
    change(state)
    assert not state.jobs.error
    state.param.update(curve="both", log_axes=True, page="network", dark=True)
    again = opened(address(state))
    lags = np.linspace(0, 20, 9)
    np.testing.assert_allclose(again.fit.kernel(lags), state.fit.kernel(lags))
    assert (again.curve, again.log_axes, again.page, again.dark) == ("both", True, "network", True)
    assert again.analysis == state.analysis


def test_an_untouched_example_has_a_short_address(state):
    assert address(state) == "example=exponential&events=5000"


def test_own_events_have_no_address(state):
    state.set_fit(state.fit, Source("mine.csv"))
    assert address(state) == ""


def test_a_lessons_address_keeps_the_pin_and_h():
    state = opened("page=lessons&lesson=2.2")
    state.toggle_pin()
    state.set_resolution(bandwidth=3.0)
    again = opened(address(state))
    assert (again.analysis.lesson, again.pinned.bandwidth, again.fit.bandwidth) == ("2.2", 13.0, 3.0)


@pytest.mark.parametrize(
    "query",
    [
        *(
            "example=../events.csv",
            "h=-1",
            "h=nan",
            "q=2.5",
            "q=100000",
            "events=1e12",
            "events=inf",
            "seed=x",
        ),
        *("page=admin", "method=guess", "lesson=9.9", "requests={", 'pinned={"source":{"files":["a.csv"]}}'),
    ],
)
def test_a_bad_address_gives_the_usual_view_and_names_its_value(query):
    state = opened(query)
    assert query.partition("=")[2].replace('{"source":{"files":["', "").rstrip('"]}') in state.jobs.error
    assert "n_quad" not in state.jobs.error
    assert (state.source.example, len(state.history.steps)) == (FIRST_EXAMPLE, 1)
