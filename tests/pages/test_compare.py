"""The Compare page with no browser, and what it leaves in the report and the script."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.changes import branching, quick
from hawkes_explorer.analysis import outputs
from hawkes_explorer.analysis.events import Files
from hawkes_explorer.analysis.script import script
from hawkes_explorer.app.pages.explore.shape import ShapeControls
from hawkes_explorer.readers import Upload


def log(name, seed, *norms):
    """Ten days at each norm, with lags of a minute."""
    rng = np.random.default_rng(seed)
    minutes = [14400 * k + branching(rng, 14400, 0.05, norm, quick).times for k, norm in enumerate(norms)]
    stamps = pd.Timestamp("2024-05-01") + pd.to_timedelta(np.concatenate(minutes), "min")
    rows = pd.DataFrame({"time": stamps, "diet": np.where(stamps.day < 11, "<b>old</b>", "new")})
    return Upload(name, rows.to_csv(index=False).encode())


@pytest.fixture
def view(show, state):
    def opened(analysis):
        state.ask(analysis.changed(reading={"component": "none", "realization": "none"}))

    state.hold(Files((log("log.csv", 0, 0.3, 0.6),)), opened)
    page = show("compare")

    def chosen(name):
        page.menu.active = list(page.VIEWS).index(name)
        return page.views[name]

    return chosen


def test_each_way_to_split_reaches_the_figures_and_can_be_undone(view, state):
    groups = view("Two groups")
    groups.fields["at"].value = "2024-05-11"
    by_date = groups.found.radius
    assert by_date == pytest.approx(0.3, abs=0.08)
    assert groups.sentence.value.startswith("The triggering changed (p < 0.001)")
    assert [each.label for each in groups.plots[0].chart.cells[0].series][-2:] == [*groups.found.labels]
    groups.way.value = "hours"
    assert groups.sentence.value.startswith("No change")
    groups.way.value, groups.fields["column"].value = "column", "diet"
    assert groups.found.radius == pytest.approx(by_date, abs=0.005)
    assert "<b>" not in groups.table.html
    groups.fields["value"].value = "none such"
    assert "Give a value that some events have" in groups.plots[0].chart.remark
    state.undo()
    assert groups.found.labels == ("diet <b>old</b>", "diet new")


def test_the_script_and_the_report_hold_what_the_page_shows(view, state, tmp_path, monkeypatch):
    groups, second = view("Two groups"), log("other.csv", 1, 0.1)
    groups.open_second([second])
    path = view("Through time")
    path.window.value, path.horizon.value = "5 d", "1 d"
    assert path.found.radius == pytest.approx([0.3, 0.3, 0.6, 0.6], abs=0.1)
    assert groups.found.second.radius == pytest.approx(0.1, abs=0.05)
    monkeypatch.chdir(tmp_path)
    for upload in (log("log.csv", 0, 0.3, 0.6), second):
        (tmp_path / upload.name).write_bytes(upload.data)
    exec(script(state.results), names := {})
    sentences = [each.sentences[0] for each in outputs.exhibits(state.results)]
    assert sentences[:2] == [names["difference"].summary(), names["rolling"].summary()]
    assert sentences == [groups.sentence.value, path.sentence.value, path.fan.sentence.value]
    assert names["outlook"].median()[-1] == pytest.approx(1440 * 0.05 / (1 - 0.6), rel=0.2)
    assert len(outputs.tables(state.results)["rolling"].make(state.fit)) == 4


def test_a_shape_is_given_as_a_family_or_as_weights(view, state):
    controls = ShapeControls(view("Through time"))
    controls.form.value, controls.mean.value, controls.sd.value = "gamma", "1 min", "1 min"
    assert dict(state.fit.settings.shape) == {"family": "gamma", "mean": 60, "sd": 60}
    controls.open_table([Upload("weights.csv", b"minutes,share\n0,5\n1,2\n2,1\n3,0.2\n")])
    assert dict(state.fit.settings.shape)["lag"] == (0, 60, 120, 180)
    assert controls.form.value == "table"
    controls.form.value = "free"
    assert state.fit.settings.shape is None
