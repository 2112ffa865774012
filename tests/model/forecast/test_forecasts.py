"""Forecasts against closed forms, and back-tests against their nominal coverage."""

from dataclasses import replace

import numpy as np
import pytest

from hawkes_explorer import Catalog, InputError, examples
from hawkes_explorer.model import BaselineProfile, Exponential, HawkesModel, Tabulated
from hawkes_explorer.model.forecast import continuations
from tests.model import slow

MODEL = HawkesModel([1.0], [[Exponential(0.6, 1.0)]], names=["a"], time_unit="s")
BURST = Catalog.from_arrays([np.linspace(9, 10, 30)], start=0, end=10, names=["a"], time_unit="s")


def test_the_mean_relaxes_from_the_history_as_the_closed_form_says(monkeypatch):
    monkeypatch.setattr(continuations, "BATCH_EVENTS", 30_000)
    forecast = MODEL.forecast(BURST, "8 s", n_paths=4000, n_steps=8)
    lags, now = np.arange(9), 1 + 0.6 * np.exp(BURST.times - 10).sum()
    expected = 2.5 * lags + (now - 2.5) * -np.expm1(-0.4 * lags) / 0.4
    assert forecast.times == pytest.approx(10 + lags)
    np.testing.assert_allclose(forecast.mean(), expected, rtol=0.02)


def test_an_inhibiting_history_holds_events_back():
    model = HawkesModel([5.0], [[Tabulated([0, 2], [-9.0])]])
    forecast = model.forecast(Catalog.from_arrays([[9.5]], start=0, end=10), 3.0, n_steps=6, n_paths=2000)
    np.testing.assert_allclose(
        forecast.mean(), -np.expm1(-5 * np.maximum(forecast.times - 11.5, 0)), atol=0.02
    )


def test_a_varying_baseline_runs_on_into_the_future():
    model = HawkesModel([1.0], [[None]], profile=BaselineProfile([0, 4, 8], [[20.0, 0.0]], period=8))
    assert model.forecast(BURST, 8.0, n_steps=4).mean() == pytest.approx([0, 40, 40, 40, 80], rel=0.02)


def test_events_after_the_start_are_reported_but_never_used():
    whole = MODEL.simulate(100, seed=1)
    forecast = MODEL.forecast(whole, 40, start=80, n_steps=4)
    blind = MODEL.forecast(whole.select(end=80), 40, n_steps=4)
    np.testing.assert_array_equal(forecast.counts, blind.counts)
    seen = [np.count_nonzero((whole.times > 80) & (whole.times <= end)) for end in (80, 90, 100)]
    np.testing.assert_array_equal(forecast.observed(), [*seen, np.nan, np.nan])


def test_the_start_picks_its_realization_and_may_be_a_date():
    quiet = Catalog.from_arrays([[86400.5]], start=86400, end=86410, names=["a"], time_unit="s")
    catalog = replace(Catalog.concat([BURST, quiet]), origin=0)
    early, late = MODEL.forecast(catalog, 1, start="1970-01-01T00:00:10"), MODEL.forecast(catalog, 1)
    assert (early.realization, late.realization, late.start) == (0, 1, 86410)
    assert early.mean()[-1] > 5 * late.mean()[-1]


def test_the_fan_widens_with_the_level_and_the_frame_has_each_component():
    model = slow.MODELS["curved"]
    forecast = model.forecast(model.simulate(50), 100, n_steps=5, n_paths=300)
    (low, high), (lower, higher) = forecast.interval(0.5), forecast.interval(0.95)
    assert lower[-1] < low[-1] < forecast.median()[-1] < high[-1] < higher[-1]
    assert forecast.mean() == pytest.approx(forecast.mean(0) + forecast.mean("2"))
    frame = forecast.to_frame(0.5).set_index("component")
    assert frame.index.unique().tolist() == ["1", "2", "(all)"]
    assert frame.loc["(all)", "high"].tolist() == high.tolist()


@pytest.mark.parametrize("name", ["marked_2d", "inhibitory", "etas"])
def test_ninety_percent_intervals_cover_85_to_95(name):
    model, catalog = examples.get(name).model, examples.load(name, 25_000)
    result = model.backtest(catalog, held_out=0.9, n_windows=400, n_paths=150)
    assert len(result.starts) == 400
    assert 0.85 <= result.coverage(0.9) <= 0.95
    assert result.coverage(0.9) == pytest.approx(result.expected_coverage(0.9), abs=0.045)


def test_a_backtest_exposes_a_model_that_ignores_clustering():
    catalog = examples.load("marked_2d", 20_000)
    poisson = HawkesModel(catalog.counts / catalog.duration, [[None] * 2] * 2)
    assert poisson.backtest(catalog, n_paths=200).coverage() < 0.5


def test_windows_lie_in_held_out_time_and_inside_one_realization():
    catalog = Catalog.concat(
        [MODEL.simulate(start + 100, seed, start=start) for seed, start in enumerate([0, 500, 900])]
    )
    result = MODEL.backtest(catalog, 40, held_out=0.5, n_paths=20)
    assert result.starts.tolist() == [550, 900, 940]
    assert result.realizations.tolist() == [1, 2, 2]
    assert result.to_frame()["observed"][2] == len(catalog.select(start=940, end=980))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: MODEL.forecast(BURST, 0), "horizon"),
        (lambda: MODEL.forecast(BURST, "10 y"), "Shorten the horizon"),
        (lambda: MODEL.forecast(BURST, 1, start=11), "outside the observed time"),
        (lambda: MODEL.forecast(BURST, 1, n_paths=0), "n_paths"),
        (lambda: MODEL.forecast(BURST, 1).interval(90), "between 0 and 1"),
        (lambda: MODEL.forecast(BURST, 1).mean("b"), "Choose from a"),
        (lambda: MODEL.backtest(BURST, 5), "longer than any stretch"),
        (lambda: MODEL.backtest(BURST, held_out=30), "fraction"),
        (lambda: HawkesModel([1], [[Exponential(2, 1)]]).forecast(BURST, 1), "spectral radius is 2"),
    ],
)
def test_bad_requests_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
