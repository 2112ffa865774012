"""The Forecast page's views, with no browser."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.stretch import Stretch, written_time
from hawkes_explorer.catalog.instants import to_time
from hawkes_explorer.estimation import fit_counts
from hawkes_explorer.model.forecast.results import Backtest
from hawkes_explorer.readers import Upload
from hawkes_explorer.work import silent


@pytest.fixture(scope="module")
def fit():
    """Dated events from a table whose rows are newest first, with a column of the user's own."""
    times = hx.examples.load("exponential", 4000).times
    stamps = pd.Timestamp("2022-05-01") + pd.to_timedelta(times, "min")
    frame = pd.DataFrame({"time": stamps, "=1+1": [f"=note {k}" for k in range(len(times))]})
    return hx.estimate(
        hx.read_catalog(frame[::-1].reset_index(drop=True), component="none"), support="40 min"
    )


@pytest.fixture
def view(show, state, fit):
    state.set_fit(fit, Source("Dated"))
    page = show("forecast")

    def chosen(name):
        page.menu.active = list(page.VIEWS).index(name)
        return page.views[name]

    return chosen


def downloaded(download):
    return download._prepare()[1](silent)


def test_the_fan_is_the_librarys_forecast_and_follows_the_controls(view, fit):
    counts = view("Counts ahead")
    counts.horizon.value, counts.level.value = "3 h", 0.8
    low, high = fit.forecast("3 h").interval(0.8)
    band = counts.fan.plot.chart.cells[0].named("80% interval")
    assert np.array_equal(band.low, low) and np.array_equal(band.high, high)
    assert f"{low[-1]:,.0f} to {high[-1]:,.0f} in 80%" in counts.fan.sentence.value
    assert counts.backtest.horizon == 3 * 3600 and "within chance" in counts.test.sentence.value


def test_an_earlier_start_shows_what_came(view, fit):
    counts = view("Counts ahead")
    counts.horizon.value, counts.start.value = "1 d", "2022-05-10"
    came = np.count_nonzero((fit.catalog.times > 9 * 86400) & (fit.catalog.times <= 10 * 86400))
    assert counts.fan.plot.chart.cells[0].named("what happened").y[-1] == came
    assert f"There were {came}" in counts.fan.sentence.value


def test_a_bad_horizon_takes_the_old_fan_away_and_says_why(view):
    counts = view("Counts ahead")
    counts.horizon.value = "soon"
    assert not counts.fan.plot.chart.cells and "'soon'" in counts.fan.plot.chart.remark
    assert counts.fan.sentence.value == ""


@pytest.mark.parametrize(
    ("inside", "windows", "verdict"),
    [(36, 40, "within chance"), (28, 40, "too narrow"), (40, 40, "wider"), (3, 5, "too few")],
)
def test_the_verdict_on_a_back_test(inside, windows, verdict):
    counts = np.broadcast_to(np.arange(1000)[:, None, None], (1000, 1, windows))
    came = np.where(np.arange(windows) < inside, 500.0, 2000.0)[None]
    assert verdict in Backtest(("a",), counts, came, np.arange(windows), np.zeros(windows), 1.0).summary()


def test_the_intensity_is_drawn_over_the_stretch_that_is_typed(view, fit):
    intensity = view("Intensity")
    intensity.start.value = "2022-05-10 06:00"
    intensity.end.value = "2022-05-10 09:00"
    low, high = 9.25 * 86400, 9.375 * 86400
    cell, times = intensity.intensity.plot.chart.cells[0], fit.catalog.times
    curve = cell.named("intensity λ")
    assert (curve.x[0], curve.x[-1]) == (low, high) and np.allclose(curve.y, fit.intensity(curve.x)[0])
    assert np.array_equal(cell.named("events").x, times[(times >= low) & (times <= high)])
    intensity.intensity.buttons["Zoom out"].clicks += 1
    assert intensity.start.value == "2022-05-10 03:00:00"


def test_a_stretch_stays_within_a_realization():
    days = [
        hx.Catalog.from_arrays([[start + 1, start + 2]], start=start, end=start + 10) for start in (0, 50)
    ]
    stretch = Stretch.opening(hx.Catalog.concat(days)).between(2, 6)
    later, elsewhere = stretch.shifted(5), stretch.between(45, 55)
    assert (later.start, later.end) == (6, 10) and stretch.widened(100).span == 10
    assert elsewhere.realization == 1 and 50 <= elsewhere.start < elsewhere.end <= 60


@pytest.mark.parametrize("span", [1e-2, 3.0, 5e3, 1e7])
def test_a_written_time_reads_back(fit, span):
    for catalog in (fit.catalog, hx.Catalog.from_arrays([[0, 1e6]])):
        text = written_time(catalog, 123456.7891234, span)
        assert to_time(catalog, text, "") == pytest.approx(123456.7891234, abs=span / 1000)


def test_the_declustered_file_is_joined_to_the_users_rows(view, fit):
    declustering = view("Declustering")
    rows = list(csv.DictReader(io.StringIO(downloaded(declustering.download).decode("utf-8-sig"))))
    found, by_label = fit.decluster(), {row["row"]: row for row in rows}
    notes = next(column for column in rows[0] if "=1+1" in column)
    assert not notes.startswith("=") and not any(row[notes].startswith("=") for row in rows)
    for k in (10, 500, len(rows) - 1):
        row = next(row for row in rows if row[notes].endswith(f"note {k}"))
        assert float(row["background_probability"]) == pytest.approx(found.background[k])
        parent = by_label[row["parent"]][notes].split()[-1] if row["parent"] else -1
        assert int(parent) == found.parent[k]
    assert "=note 0" in declustering.rows.html


def test_declustering_says_when_it_is_approximate(view, state):
    declustering = view("Declustering")
    state.load_example("inhibitory", 3000)
    assert "approximate" in declustering.caution.value


def test_simulated_events_can_be_saved_and_estimated_from(view, state, fit):
    simulation = view("Simulation")
    simulation.length.value, simulation.seed.value = "20 d", "3"
    expected = fit.simulate("20 d", seed=3)
    saved = hx.read_catalog(Upload("simulated.csv", downloaded(simulation.download)))
    assert saved.time_unit == "s" and np.allclose(saved.times, expected.times)
    simulation.refit.clicks += 1
    assert state.truth is fit.model and len(state.catalog) == len(expected)


def test_a_hidden_view_waits_and_then_shows_the_new_fit(view, state):
    declustering = view("Declustering")
    old = declustering.declustering
    view("Intensity")
    state.load_example("poisson", 1000)
    assert declustering.declustering is old
    assert view("Declustering").declustering.catalog is state.fit.catalog


def test_saved_counts_can_only_be_simulated(view, state, fit):
    state.set_fit(fit_counts(fit.counts, fit.settings, cls=hx.Fit), Source("Counts"))
    assert "needs the events" in view("Counts ahead").fan.plot.chart.remark
    assert len(view("Simulation").result.catalog) > 1000 and state.jobs.error == ""
