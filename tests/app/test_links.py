from urllib.parse import parse_qsl

import numpy as np
import pytest

from hawkes_explorer.app import links
from hawkes_explorer.app.source import Source
from hawkes_explorer.app.state import State
from hawkes_explorer.errors import InputError


def opened(query):
    state, fields = State(), dict(parse_qsl(query))
    links.apply_view(state, fields)
    links.open_example(state, fields)
    assert not state.jobs.error
    return state


@pytest.mark.parametrize(
    "change",
    [
        lambda state: None,
        lambda state: state.set_resolution(bandwidth=1 / 3, n_quad=17),
        lambda state: state.set_penalty(False),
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
    state.param.update(curve="both", log_axes=True, page="network")
    again = opened(links.query_of(state))
    lags = np.linspace(0, 20, 9)
    np.testing.assert_allclose(again.fit.kernel(lags), state.fit.kernel(lags))
    assert (again.curve, again.log_axes, again.page) == ("both", True, "network")


def test_an_untouched_example_has_a_short_address(state):
    assert links.query_of(state) == "example=exponential&events=5000"


def test_own_events_have_no_address(state):
    state.set_fit(state.fit, Source("mine.csv"))
    assert links.query_of(state) == ""


@pytest.mark.parametrize(
    "query",
    ["example=../events.csv", "h=-1", "h=nan", "q=2.5", "events=1e12", "events=inf", "seed=x", "page=admin"],
)
def test_a_bad_address_is_refused_by_naming_its_value(query):
    with pytest.raises(InputError, match=query.partition("=")[2]):
        opened(query)
