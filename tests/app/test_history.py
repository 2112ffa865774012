import asyncio

import pytest

from hawkes_explorer.app import history
from hawkes_explorer.app.undo import undo_menu
from hawkes_explorer.diagnostics.warnings.findings import Remedy


def labels(state):
    return [step.label for step in state.history.steps]


def test_every_kind_of_step_is_named_and_can_be_undone(state):
    actions = {
        "Support: 25": lambda: state.change_settings(support=25),
        "Trim the window": lambda: state.apply_remedy(Remedy("Trim the window", shaping={"end": 30_000.0})),
        "Q: 7": lambda: state.set_resolution(n_quad=7),
        "Keep a law": lambda: setattr(state, "laws", {(0, 0): state.fit.fit_law(family="exponential")}),
        "Open No triggering (Poisson)": lambda: state.load_example("poisson", 1000),
    }
    seen = []
    for act in actions.values():
        seen.append((state.fit, state.catalog, state.source, state.laws))
        act()
    assert labels(state) == ["Open Exponential kernel", *actions]
    last = state.fit
    for before in reversed(seen):
        state.history.undo()
        assert (state.fit, state.catalog, state.source, state.laws) == before
    state.history.undo()
    assert state.fit is seen[0][0]
    state.history.go_to(len(actions))
    assert state.fit is last


def test_a_new_step_replaces_those_that_were_undone(state):
    state.change_settings(support=25)
    state.history.undo()
    state.change_settings(baseline="piecewise")
    assert labels(state)[1:] == ["Baseline: piecewise"]
    assert state.fit.support == 40


def test_trying_the_sliders_is_one_step(state):
    first = state.fit
    for n_quad in (5, 9, 12):
        state.set_resolution(bandwidth=2.0, n_quad=n_quad)
    assert labels(state)[1:] == ["h: 2, Q: 12"]
    state.history.undo()
    assert state.fit is first


def test_undo_stops_the_work_that_would_overwrite_it(state):
    first = state.fit
    state.change_settings(support=25)

    async def undo_while_fitting():
        state.change_settings(support=30)
        state.history.undo()
        assert not state.jobs.busy

    asyncio.run(undo_while_fitting())
    assert state.fit is first


@pytest.mark.parametrize(("limit", "value"), [("MOST_STEPS", 3), ("MOST_EVENTS", 3500)])
def test_the_list_stays_short(state, monkeypatch, limit, value):
    monkeypatch.setattr(history, limit, value)
    for seed in range(4):
        state.load_example("poisson", 1000, seed)
    assert [step.values["source"].seed for step in state.history.steps] == [1, 2, 3]


def test_a_label_stays_text_and_a_click_on_an_old_list_does_nothing(state):
    menu = undo_menu(state.history)
    old = menu.version
    state.apply_remedy(Remedy('<b>"x"</b>', {"support": 25}))
    assert "<b>" not in menu.line + menu.more
    menu._handle_msg([old, 0])
    assert state.fit.support == 25
    menu._handle_msg([menu.version, 0])
    assert state.fit.support == 40
