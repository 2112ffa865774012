import time
from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app import keeping
from hawkes_explorer.app.keeping import COOKIE, Keeper
from hawkes_explorer.app.memory import footprint
from hawkes_explorer.app.state import State


@pytest.fixture(autouse=True)
def nothing_kept(monkeypatch):
    monkeypatch.setattr(keeping, "_works", {})
    monkeypatch.setattr(keeping, "release_memory", lambda: None)


def arrive(secret="", query=""):
    state = State()
    keeper = Keeper(state, {COOKIE: secret})
    keeper.bring_back(dict(parse_qsl(query)))
    return state, keeper


def analyst(secret="", n_events=2000):
    state, keeper = arrive(secret, "example=none")
    catalog = hx.examples.load("exponential", n_events)
    state.set_catalog(catalog, Source("mine.csv"), settings={"support": 40, "n_quad": 8})
    return state, keeper


def leave(state, keeper):
    keeper.leave()
    state.close()
    keeping.forget_old_work()


def test_work_comes_back_to_its_browser_and_to_no_other():
    state, keeper = analyst()
    first = state.fit
    state.change_settings(support=20)
    state.request("law:", {"family": "exponential"})
    state.ask(replace(state.analysis, notes="Mine."))
    state.page, laws = "checks", state.laws
    fit, query = state.fit, keeper.query
    assert keeper.secret not in query
    leave(state, keeper)
    for secret in ("", "x" * 32):
        assert arrive(secret, query)[0].fit is arrive(secret)[0].fit is None
    for address in (query, ""):
        back, again = arrive(keeper.secret, address)
        assert (back.fit, back.laws, back.analysis.notes, again.query) == (fit, laws, "Mine.", query)
    back.go_to(0)
    assert back.fit is first


def test_a_link_to_an_example_is_not_taken_for_ones_own_work():
    state, keeper = analyst()
    assert arrive(keeper.secret, "example=poisson")[0].fit is None
    state.load_example("poisson", 1000)
    back, _ = arrive(keeper.secret, keeper.query)
    back.undo()
    assert back.source.title == "mine.csv"


def test_each_tab_keeps_its_own_work_even_a_duplicated_one():
    state, keeper = analyst()
    other, other_keeper = analyst(keeper.secret, 1000)
    copy, copy_keeper = arrive(keeper.secret, keeper.query)
    state.change_settings(support=20)
    assert state.fit is not copy.fit
    for own, each in ((state, keeper), (other, other_keeper), (copy, copy_keeper)):
        assert arrive(keeper.secret, each.query)[0].fit is own.fit


def test_work_lasts_for_half_an_hour_after_its_page_closes(monkeypatch):
    state, keeper = analyst()
    leave(state, keeper)
    left = time.monotonic()
    for minutes, count in ((29.9, 1), (30.1, 0)):
        monkeypatch.setattr(keeping.time, "monotonic", lambda minutes=minutes: left + 60 * minutes)
        keeping.forget_old_work()
        assert len(keeping._works) == count


def test_over_the_budget_steps_go_first_then_the_oldest_work_and_never_an_open_page(monkeypatch):
    visitors = [analyst() for _ in range(3)]
    visitors[1][0].change_settings(support=30)
    queries = [keeper.query for _, keeper in visitors]
    one = footprint(next(iter(keeping._works.values())).steps, {})
    monkeypatch.setattr(keeping, "budget_bytes", lambda: 1.5 * one)
    for visitor in visitors[:2]:
        leave(*visitor)
    back = [arrive(keeper.secret, query)[0] for (_, keeper), query in zip(visitors, queries, strict=True)]
    assert [[step.results is None for step in state.history.steps] for state in back] == [
        [],
        [True, False],
        [False],
    ]
    assert back[1].fit.support == 30
    back[1].undo()
    assert back[1].fit.support == 40


def test_the_footprint_counts_each_buffer_once():
    import pyarrow as pa

    array = np.zeros(10**6)
    held = {
        "views": [array[:10], array[10:]],
        "made": lambda: array,
        "table": pa.table({"t": np.ones(10**6)}),
    }
    assert footprint(held, {}) == pytest.approx(16e6, rel=0.01)
