"""What the figures of events and forecasts hold, checked against the events themselves."""

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.plots.figures import events, forecast


def poisson(n, start=0.0, end=1000.0, seed=0, marks=None):
    times = np.random.default_rng(seed).uniform(start, end, n)
    return hx.Catalog.from_arrays([times], [marks], start=start, end=end)


def only(chart, label=""):
    return chart.cells[0].named(label)


def test_unobserved_time_is_blank_and_does_not_lower_the_rate():
    rate = only(events.rate_chart(hx.Catalog.concat([poisson(30_000), poisson(30_000, 2003, 3003)])), "rate")
    night = (rate.x > 1020) & (rate.x < 1980)
    assert np.isnan(rate.y[night]).all() and np.nanmin(rate.y) > 22
    assert np.nanmean(rate.y) == pytest.approx(30, rel=0.01)


def test_trials_over_the_same_times_are_averaged():
    trials = hx.Catalog.concat([poisson(2000, seed=seed) for seed in range(5)])
    assert only(events.rate_chart(trials), "rate").y.mean() == pytest.approx(2)


def test_many_events_are_thinned_but_the_largest_stay():
    catalog = poisson(300_000, marks=np.random.default_rng(1).exponential(1, 300_000))
    dots = only(events.events_chart(catalog))
    assert len(dots.x) < 15_000 and set(np.sort(catalog.marks)[-5:]) <= set(dots.y)


def test_a_raster_puts_each_event_in_its_own_row_and_says_what_it_leaves_out():
    catalog = hx.Catalog.from_arrays([np.arange(k + 1.0) for k in range(25)])
    chart = events.events_chart(catalog)
    assert chart.y.names == catalog.names[5:] and "20 busiest of 25" in chart.remark
    assert [(len(dots.x), *set(dots.y)) for dots in chart.cells[0].series] == [(k + 6, k) for k in range(20)]


@pytest.mark.parametrize("step", [0, 0.001])
def test_unrelated_events_have_the_waits_of_unrelated_events_even_when_rounded(step):
    times = poisson(100_000).times
    chart = events.interval_chart(hx.Catalog.from_arrays([np.round(times / step) * step if step else times]))
    observed, unrelated = only(chart, "observed").y[::2], only(chart, "if unrelated").y
    assert np.abs(observed - unrelated).max() < 0.04 * unrelated.max()
    assert chart.remark == ("5% are 0." if step else "")


@pytest.mark.parametrize(
    ("draw", "log"),
    [
        (lambda rng: rng.normal(0, 1, 5000), False),
        (lambda rng: (2 + rng.exponential(0.4, 5000)).round(1), False),
        (lambda rng: np.ceil(rng.pareto(1, 5000)), True),
        (lambda rng: rng.lognormal(0, 3, 5000), True),
    ],
)
def test_the_histogram_of_marks_counts_every_event(draw, log):
    chart = events.mark_distribution_chart(poisson(5000, marks=draw(np.random.default_rng(0))))
    assert only(chart, "events").y[::2].sum() == 5000 and chart.x.log == log


@pytest.mark.parametrize("times", [[], [1.0], [2.0] * 30])
@pytest.mark.parametrize("mark", [None, 3.0, np.nan])
def test_next_to_no_events_still_draw(times, mark):
    catalog = hx.Catalog.from_arrays([times], [None if mark is None else [mark] * len(times)], start=0, end=5)
    for make in (
        events.events_chart,
        events.rate_chart,
        events.interval_chart,
        events.mark_distribution_chart,
    ):
        chart = make(catalog)
        assert chart.frames or chart.remark


def test_a_long_stretch_shows_the_mean_intensity_which_adds_up_to_the_count():
    catalog, model = hx.examples.load("exponential", 10_000), hx.examples.get("exponential").model
    chart = forecast.intensity_chart(model, catalog, *catalog.windows[0])
    assert "Averaged" in chart.remark
    assert only(chart, "intensity λ").y.mean() * catalog.duration == pytest.approx(len(catalog), rel=0.03)


def test_the_intensity_jumps_at_each_event_by_the_kernel():
    catalog, model = hx.examples.load("exponential", 50), hx.examples.get("exponential").model
    curve = only(forecast.intensity_chart(model, catalog, *catalog.windows[0]), "intensity λ")
    rises = np.diff(curve.y)
    assert rises[rises > 1e-9] == pytest.approx([0.1] * len(catalog))


def test_a_back_test_marks_the_counts_outside_their_interval():
    catalog, model = hx.examples.load("exponential", 5000), hx.examples.get("exponential").model
    backtest = model.backtest(catalog, 200.0)
    outside = only(forecast.backtest_chart(backtest, catalog, level=0.5), "count outside it")
    assert len(outside.x) == round((1 - backtest.coverage(0.5)) * len(backtest.starts)) > 0
