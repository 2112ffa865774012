"""The Data page, driven through its controls with no browser."""

import gzip
from dataclasses import fields
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.events import Files
from hawkes_explorer.app.pages.data.draft import UNASKED_COMPONENTS
from hawkes_explorer.app.pages.data.fields import OPTIONS
from hawkes_explorer.estimation.counts.storage import SavedCounts, save_counts
from hawkes_explorer.plots.figures.events import rate_chart
from hawkes_explorer.readers import ReadOptions, Upload, limits
from hawkes_explorer.readers.options import CHOICES

NAMES = ["<b>x</b>", "$$x$$", "=1+1"]


def quakes(n=600, seed=0):
    """Complete from magnitude 2, with a tenth of them blasts."""
    rng = np.random.default_rng(seed)
    times = pd.Timestamp("2021-03-01") + pd.to_timedelta(np.sort(rng.uniform(0, 60, n)), "D")
    complete = 2 + rng.exponential(1 / np.log(10), n)
    return pd.DataFrame(
        {
            "time": times.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
            "latitude": rng.uniform(35, 40, n).round(3),
            "longitude": rng.uniform(-124, -120, n).round(3),
            "depth": rng.uniform(0, 40, n).round(1),
            "mag": np.where(np.arange(n) % 5, complete, rng.uniform(1, 2, n)).round(1),
            "type": np.where(np.arange(n) % 10 == 3, "quarry blast", "earthquake"),
        }
    )


def streams(names, n=600):
    rng = np.random.default_rng(0)
    return pd.DataFrame({"time": np.sort(rng.uniform(0, 500, n)), "component": rng.choice(names, n)})


def upload(frame, name="events.csv"):
    return Upload(name, frame.to_csv(index=False).encode())


def enter(page, label, value):
    page.form.controls[label].value = value


def send(page, name, data, chunks=1):
    """What the browser's button sends."""
    page.receiver.handle({"status": "initializing"})
    size = -(-len(data) // chunks)
    for k in range(chunks if data else 0):
        part = {"chunk": k + 1, "total_chunks": chunks, "data": memoryview(data[k * size : (k + 1) * size])}
        page.receiver.handle({"status": "upload_event", "name": name, **part})
    page.receiver.handle({"status": "finished"})


@pytest.fixture
def page(show):
    return show("data")


def test_every_reading_option_has_a_control_with_all_its_choices():
    assert {field.name for field in fields(ReadOptions)} == {*OPTIONS, "where"}
    for name in CHOICES.keys() - {"only"}:
        assert set(OPTIONS[name].choices.values()) == set(CHOICES[name])


def test_an_upload_in_chunks_is_fitted_and_its_inferred_choices_are_shown(page, state):
    send(page, "quakes.csv.gz", gzip.compress(upload(quakes()).data), chunks=7)
    assert state.fit.n_events == 600 and state.source.files == ("quakes.csv.gz",)
    shown = {label: page.form.controls[label].value for label in ("Time", "Mark", "Component")}
    assert shown == {"Time": "time", "Mark": "mag", "Component": "none"}
    assert state.reading.options == ReadOptions()
    page.status.actions["See the estimate"]()
    assert state.page == "explore"


def test_daily_counts_are_expanded_and_what_a_row_is_can_be_overruled(page, state):
    counts = np.random.default_rng(0).poisson(6, (2, 90))
    days = pd.DataFrame({"date": pd.date_range("2021", periods=90), "local": counts[0], "other": counts[1]})
    send(page, "cases.csv", upload(days).data)
    page.status.actions["local + other"]()
    assert state.catalog.counts.tolist() == counts.sum(axis=1).tolist()
    assert "In bins of 2 d" in repr(rate_chart(state.catalog))
    enter(page, "Each row is", "events")
    assert len(state.reading.catalog) == 90 and not page.form.controls["Count"].visible


def test_a_name_is_never_opened_as_a_path(page, state, tmp_path):
    secret = tmp_path / "secret.csv"
    streams(["kept on the server"]).to_csv(secret, index=False)
    send(page, str(secret), upload(streams(["sent"])).data)
    assert state.catalog.names == ("sent",)
    send(page, str(secret), b"")
    assert "empty" in state.jobs.error and state.catalog.names == ("sent",)


def test_the_size_limit_holds_whatever_the_browser_allows(page, state, monkeypatch):
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 1000)
    send(page, "large.csv", upload(quakes()).data, chunks=4)
    assert "Compress" in state.jobs.error and state.upload is None
    state.jobs.error = ""
    page.receiver.handle({"status": "error", "error": 'File "x" exceeds maximum file size'})
    assert "Compress" in state.jobs.error


def test_filters_and_bounds_keep_the_rows_that_pandas_keeps(page, state):
    frame = quakes()
    page.open([upload(frame)])
    enter(page, "Rows", "earthquakes")
    enter(page, "Smallest mark", "2")
    filters = page.form.filters
    filters.column.value = "depth"
    assert f"from {frame.depth.min():g} to {frame.depth.max():g}" in filters.holds.value
    filters.test.value, filters.value.value = "<=", "30"
    filters.add()
    wanted = frame[(frame.type == "earthquake") & (frame.mag >= 2) & (frame.depth <= 30)]
    assert state.catalog.marks.tolist() == wanted.mag.tolist()
    page.reset.clicks += 1
    assert len(state.catalog) == 600 and page.form.controls["Smallest mark"].value == ""


def test_the_suggested_threshold_is_one_click(page, state):
    page.open([upload(quakes(2000))])
    threshold = float(page.figures.cut.label.split()[2])
    assert 2 <= threshold <= 2.4 and page.figures.cut.visible
    assert float(page.figures.completeness.value.split("b = ")[1].split()[0]) == pytest.approx(1, abs=0.1)
    page.figures.cut.clicks += 1
    assert state.catalog.marks.min() == threshold and not page.figures.cut.visible


def test_a_brush_sets_a_window_of_dates_which_can_be_undone(page, state):
    page.open([upload(quakes())])
    inside = np.count_nonzero((state.catalog.times > 10 * 86400) & (state.catalog.times < 40 * 86400))
    page.figures.set_window(10 * 86400.0, 40 * 86400.0)
    assert page.form.controls["From"].value == "2021-03-11 00:00:00"
    assert len(state.catalog) == inside and state.catalog.duration == 30 * 86400
    page.figures.set_window(-1e9, 35 * 86400.0)
    assert state.catalog.duration == 25 * 86400
    page.figures.whole.clicks += 1
    assert len(state.catalog) == 600


def test_an_ambiguous_date_is_asked_about_and_the_answer_is_used(page, state):
    rng = np.random.default_rng(0)
    rows = [f"{rng.integers(1, 13):02}/{rng.integers(1, 13):02}/2020 10:{k % 60:02}" for k in range(400)]
    page.open([Upload("dates.csv", "\n".join(["when", *rows]).encode())])
    assert state.fit is None and "--" not in page.status.message.value
    assert {"Day, month, year", "Month, day, year"} <= set(page.status.actions)
    assert rows[0] in page.account.rows.html
    page.status.actions["Day, month, year"]()
    assert state.reading.options.date_order == "dmy" and state.fit is not None


def test_skipped_rows_are_reported_with_their_lines(page):
    lines = upload(streams(["a"])).data.splitlines()
    lines[7] = b"soon,a"
    page.open([Upload("events.csv", b"\n".join(lines))])
    (skipped,) = page.draft.reading.skipped
    assert skipped.lines == (8,) and escape(str(skipped)) in page.account.notes.html


@pytest.mark.parametrize("data", [b"time,mag\n", b"\x00\xff\x13" * 500, b"time\n1.5\n", b"\x1f\x8b\x08cut"])
def test_a_bad_file_is_explained_and_the_last_fit_stays(page, state, data):
    state.load_example("poisson", 1000)
    fit = state.fit
    page.open([Upload("bad.csv", data)])
    assert page.status.message.value and "unexpectedly" not in page.status.message.value
    assert state.fit is fit and page.draft.catalog is None


def test_a_bound_that_keeps_nothing_can_be_taken_back(page, state):
    page.open([upload(quakes())])
    enter(page, "Smallest mark", "12")
    assert "No event has" in page.status.message.value and page.form.controls["Smallest mark"].visible
    enter(page, "Smallest mark", "")
    assert page.draft.is_fitted and len(state.catalog) == 600
    enter(page, "Smallest mark", "big")
    assert "Give a number" in state.jobs.error


def test_many_components_are_not_fitted_until_the_visitor_chooses(page, state):
    page.open([upload(streams([f"unit {k}" for k in range(UNASKED_COMPONENTS + 5)], 2000))])
    assert state.fit is None and "Fit all 25" in page.status.actions
    page.status.actions["Pool them as one"]()
    assert state.fit.n_components == 1 and state.fit.n_events == 2000


def test_several_files_can_be_joined_another_way(page, state):
    page.open([upload(streams(["x"], n)[["time"]], f"{name}.csv") for name, n in (("a", 300), ("b", 400))])
    enter(page, "The files are", "components")
    assert state.catalog.counts.tolist() == [300, 400]
    enter(page, "The files are", "realizations")
    assert (state.catalog.n_realizations, state.catalog.n_components) == (2, 1)


def test_columns_combine_into_components(page, state):
    frame = streams(["a", "b"]).assign(side=["buy", "sell"] * 300)
    page.open([upload(frame)])
    enter(page, "These components", ["a"])
    enter(page, "Combine columns", ["component", "side"])
    assert sorted(state.catalog.counts) == sorted(frame.groupby(["component", "side"]).size())
    assert "component + side" in page.form.controls["Component"].options


def test_an_example_is_shaped_with_its_settings_and_loses_its_truth_when_thinned(page, state):
    state.load_example("marked_2d", 3000)
    whole, support = state.catalog, state.fit.support
    enter(page, "To", "1000.5")
    assert len(state.catalog) == np.count_nonzero(whole.times <= 1000.5)
    assert state.fit.support == support and state.truth is not None
    enter(page, "These components", ["2"])
    assert state.fit.names == ("2",) and state.truth is None
    assert state.analysis.reading == {"end": 1000.5, "components": ("2",)}
    page.reset.clicks += 1
    assert np.array_equal(state.catalog.times, whole.times) and state.truth is not None


def test_a_remedy_shows_in_the_controls_and_can_be_undone(page, state):
    frame = streams(["a"], 1200)
    frame.loc[frame.time > 250, "time"] += 2000
    page.open([upload(frame)])
    state.apply_remedy(next(warning.remedy for warning in state.fit.warnings if warning.code == "gap"))
    assert state.catalog.n_realizations == 2 and page.form.controls["Or at silences longer than"].value
    enter(page, "Split", page.form.controls["Split"].options["Do not split"])
    assert state.catalog.n_realizations == 1


def test_files_are_still_there_after_an_example(page, state):
    page.open([upload(quakes())])
    enter(page, "Smallest mark", "2")
    kept = len(state.catalog)
    state.load_example("poisson", 1000)
    assert page.back.visible and not page.form.controls["Time"].visible
    page.back.clicks += 1
    assert len(state.catalog) == kept


@pytest.mark.parametrize("options", [None, ReadOptions(mark="no such column")])
def test_files_from_the_command_line_can_be_read_another_way(show, state, tmp_path, options):
    quakes().to_csv(tmp_path / "quakes.csv", index=False)
    state.open_files(Files((tmp_path / "quakes.csv",), options))
    enter(show("data"), "Mark", "depth")
    assert state.catalog.mark_name == "depth" and Path(state.source.files[0]).name == "quakes.csv"


def test_saved_counts_and_saved_fits_are_opened_as_such(page, state, tmp_path):
    fit = hx.estimate(hx.examples.load("exponential", 2000), support=40)
    save_counts(tmp_path / "days.counts", SavedCounts(fit.counts, fit.settings))
    page.open([Upload("days.counts", (tmp_path / "days.counts").read_bytes())])
    assert state.catalog is None and np.allclose(state.fit.norms, fit.norms)
    assert "no events" in page.size.value
    page.open([Upload("fit.json", fit.to_json().encode())])
    assert np.allclose(state.saved.norms, fit.model.norms)


def test_names_are_escaped_in_the_preview_and_the_notes(page):
    page.open([upload(streams(NAMES).rename(columns={"component": NAMES[0]}), "<i>f</i>.csv")])
    enter(page, "Component", NAMES[0])
    html = page.account.rows.html + page.account.notes.html + page.title.pane.object
    assert sorted(page.draft.catalog.names) == sorted(NAMES)
    assert escape(NAMES[0]) in html and "<b>" not in html and "<i>" not in html


def test_windows_come_from_an_upload_or_from_two_columns(page, state):
    events = streams(["a"]).assign(patient=np.arange(600) % 3, begun=-100.0, ended=700.0)
    send(page, "visits.csv", upload(events).data)
    table = upload(pd.DataFrame({"patient": range(4), "start": 0, "end": [500, 600, 700, 800]})).data
    for message in (
        {"status": "upload_event", "name": "w.csv", "chunk": 1, "total_chunks": 1, "data": table},
        {"status": "finished"},
    ):
        page.form.windows_upload.handle(message)
    assert (state.catalog.duration, page.form.controls["Windows"].value) == (2600, ["A table of 4 windows"])
    enter(page, "Windows", ["begun", "ended"])
    assert state.catalog.windows.tolist() == [[-100, 700]] * 3
    enter(page, "Windows", [])
    assert state.catalog.windows_guessed


def test_positions_can_be_chosen_and_a_region_typed(page, state):
    send(page, "quakes.csv", upload(quakes()).data)
    assert page.form.controls["Position"].value == ["longitude", "latitude"]
    enter(page, "Region", "-124,35 -122,35 -122,40 -124,40")
    assert state.catalog.positions[:, 0].max() <= -122
    enter(page, "Position", ["longitude", "latitude", "none"])
    assert (state.catalog.positions, len(state.catalog)) == (None, 600)
