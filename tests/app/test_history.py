import asyncio

import pytest

from hawkes_explorer.app import history
from hawkes_explorer.app.status import undo_menu
from hawkes_explorer.diagnostics.warnings.findings import Remedy


def labels(state):
    return [step.label for step in state.history.steps]


def test_every_kind_of_step_is_named_and_can_be_undone(state):
    actions = {
        "Support: 25": lambda: state.change_settings(support=25),
        "Trim the window": lambda: state.apply_remedy(Remedy("Trim the window", shaping={"end": 30_000.0})),
        "Q: 7": lambda: state.set_resolution(n_quad=7),
        "Law 1 → 1": lambda: state.request("law:1 → 1", {"family": "exponential"}),
        "Pin": state.toggle_pin,
        "Log axes: on": lambda: setattr(state, "log_axes", True),
        "Unpin": state.toggle_pin,
        "Open No triggering (Poisson)": lambda: state.load_example("poisson", 1000),
    }
    seen = []
    for act in actions.values():
        seen.append((state.fit, state.catalog, state.source, state.laws, state.pinned, state.log_axes))
        act()
    assert labels(state) == ["Open Exponential kernel", *actions]
    last = state.fit
    for before in reversed(seen):
        state.undo()
        assert (state.fit, state.catalog, state.source, state.laws, state.pinned, state.log_axes) == before
    state.undo()
    assert state.fit is seen[0][0]
    state.go_to(len(actions))
    assert state.fit is last


def test_a_new_step_replaces_those_that_were_undone(state):
    state.change_settings(support=25)
    state.undo()
    state.change_settings(baseline="piecewise")
    assert labels(state)[1:] == ["Baseline: piecewise"]
    assert state.fit.support == 40


def test_a_drag_is_one_step_and_each_slider_has_its_own(state):
    first = state.fit
    state.set_resolution(bandwidth=2.0, dragging=True)
    for n_quad in (5, 9, 12):
        state.set_resolution(n_quad=n_quad, dragging=True)
    assert labels(state)[1:] == ["h: 2", "Q: 12"]
    state.undo()
    assert (state.fit.bandwidth, state.fit.n_quad) == (2.0, first.n_quad)


def test_changes_made_during_a_fit_add_up_and_are_undone_one_by_one(state, until):
    async def hurry():
        state.change_settings(support=25)
        state.change_settings(baseline="piecewise")
        state.toggle_pin()
        await until(lambda: not state.jobs.busy)
        assert (state.fit.support, state.fit.settings.baseline, state.pinned.support) == (25, "piecewise", 40)
        state.undo()
        state.undo()
        await until(lambda: not state.jobs.busy)
        assert (state.fit.support, state.fit.settings.baseline, state.pinned) == (25, "constant", None)
        state.change_settings(support=30)
        state.undo()
        assert not state.jobs.busy and state.fit.support == 25

    asyncio.run(hurry())


def test_undo_after_a_refused_change_takes_back_only_that(state):
    state.change_settings(support=25)
    state.change_settings(support="soon")
    assert "'soon'" in state.jobs.error and labels(state)[1:] == ["Support: 25"]
    state.undo()
    assert (state.jobs.error, state.fit.support) == ("", 25)
    state.undo()
    assert state.fit.support == 40


@pytest.mark.parametrize(("limit", "value"), [("MOST_STEPS", 3), ("MOST_EVENTS", 3500)])
def test_the_list_stays_short(state, monkeypatch, limit, value):
    monkeypatch.setattr(history, limit, value)
    for seed in range(4):
        state.load_example("poisson", 1000, seed)
    assert [step.analysis.source.seed for step in state.history.steps] == [1, 2, 3]


def test_a_label_stays_text_and_a_click_on_an_old_list_does_nothing(state):
    menu = undo_menu(state)
    old = menu.version
    state.apply_remedy(Remedy('<b>"x"</b>', {"support": 25}))
    assert "<b>" not in menu.line + menu.more
    menu._handle_msg([old, 0])
    assert state.fit.support == 25
    menu._handle_msg([menu.version, 0])
    assert state.fit.support == 40
