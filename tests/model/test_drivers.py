"""Models whose rate follows a trial's clock, a realization's level, a state or its own history."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import kstest

from hawkes_explorer import Catalog, HawkesModel, InputError, load_model
from hawkes_explorer.model import (
    Exponential,
    ExponentialMarks,
    HistoryFactor,
    LinearFunction,
    Scaling,
    TrialProfile,
    Triangular,
)

WINDOWS = [(0.0, 10.0), (100.0, 110.0), (0.0, 10.0)]
EMPTY = Catalog.concat([Catalog.from_arrays([[start + 9.0]], start=start, end=end) for start, end in WINDOWS])


def test_a_trial_baseline_starts_again_with_each_realization():
    model = HawkesModel([550.0], [[None]], profile=TrialProfile([0, 5, 10], [[100.0, 1000.0]]))
    assert model.intensity(EMPTY, [102.0, 107.0], 1).tolist() == [[100, 1000]]
    assert model.compensator(EMPTY, [107.0], 1).item() == pytest.approx(2500)
    drawn = model.simulate_like(EMPTY)
    early = drawn.times - drawn.windows[drawn.realizations, 0] < 5
    assert np.bincount(drawn.realizations[early]) == pytest.approx([500] * 3, abs=80)
    ahead = model.forecast(EMPTY, 4, start=103.0, n_paths=50)
    assert ahead.mean()[-1] == pytest.approx(2200, rel=0.02)


def test_levels_scale_the_baseline_of_their_own_realization_alone(tmp_path):
    levels = Scaling([[2.0, 3.0, 0.5]], [0.0, 100.0, 104.0], [0, 1, 1])
    model = HawkesModel([100.0], [[Exponential(1.0, 100.0)]], levels=levels)
    assert model.rescale(EMPTY).intensities.tolist() == [200, 50, 100]
    assert model.rescale(EMPTY).totals.item() == pytest.approx(2000 + 1500 + 1000.03)
    assert np.diff(model.simulate_like(EMPTY).offsets) == pytest.approx([2020, 1515, 1010], rel=0.09)
    model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format"] == 3
    assert load_model(tmp_path / "model.json").levels == levels
    with pytest.raises(InputError, match="in order"):
        Scaling([[1.0, 2.0]], [1.0, 0.0])


def scaled_model(busiest=1e9):
    """Refractory, and each component raises the other by a factor as well as by a kernel."""
    factor = HistoryFactor(
        lags=[0.05, 0.2, 1.0],
        own=[[-4, -1, 0], [-2, 0.5, 0]],
        latest=[[[0, 0, 0], [1, 0.5, 0]], [[0.7, -0.5, 0], [-0.3, 0.2, 0]]],
        time_scales=[0.3, 3.0],
        rates=[1.0, 1.0],
        counts=[[[-1, 0.5], [0.5, 0]], [[0, 0.3], [0.4, -1]]],
        busiest=np.full((2, 2), busiest),
        offsets=[0.1, -0.1],
    )
    return HawkesModel(
        [0.6, 0.4],
        [[Exponential(0.4, 2.0), Triangular(0.1, 0.3, 0.9, 0.5)], [Triangular(0, 0, 0.5, 1.0), None]],
        [ExponentialMarks(1.0), None],
        [[None, None], [LinearFunction(), None]],
        states=Scaling(np.tile([[0.5, 1.5], [1.3, 0.6]], 600), 7.0 * np.arange(1200)),
        history_factor=factor,
    )


def slow_intensity(model, catalog, t):
    factor, earlier = model.history_factor, catalog.times < t
    lags, sources, marks = t - catalog.times[earlier], catalog.components[earlier], catalog.marks[earlier]
    rates = []
    for i in range(2):
        terms = model.kernel(lags)[i] * model.mark_function(marks)[i]
        log = factor.offsets[i]
        if (sources == i).any():
            log += np.interp(np.log(lags[sources == i][-1]), np.log(factor.lags), factor.own[i])
        if len(heard := np.flatnonzero(factor.latest[i].any(axis=1)[sources])):
            log += np.interp(
                np.log(lags[heard[-1]]), np.log(factor.lags), factor.latest[i, sources[heard[-1]]]
            )
        x = np.array(
            [[np.exp(-lags[sources == j] / tau).sum() for tau in factor.time_scales] for j in range(2)]
        )
        log += np.sum(factor.counts[i] * x / (1 + x + np.outer(factor.rates, factor.time_scales)))
        log = min(log, 0) if (x[i] > factor.busiest[i]).any() else log
        linear = model.baseline[i] + terms[sources, np.arange(len(lags))].sum()
        rates.append(linear * np.exp(log) * model.states.factors[i, int(t // 7)])
    return rates


@pytest.mark.parametrize("busiest", [1e9, 2.5])
def test_a_scaled_intensity_and_its_integral_match_the_reference(busiest):
    model = scaled_model(busiest)
    catalog = model.simulate(30, seed=1)
    t = np.append(catalog.times, np.random.default_rng(0).uniform(0, 30, 40))
    assert (
        pytest.approx(np.array([slow_intensity(model, catalog, x) for x in t]))
        == model.intensity(catalog, t).T
    )
    grid = np.arange(0.0005, 30, 0.001)
    summed = np.cumsum(model.intensity(catalog, grid), axis=1)[:, [9999, -1]] / 1000
    assert model.compensator(catalog, [10.0, 30.0]) == pytest.approx(summed, rel=3e-3)


def test_a_scaled_simulation_has_unit_exponential_residuals():
    model = scaled_model()
    for waits in model.residuals(model.simulate(8000, seed=2)):
        assert len(waits) > 3000
        assert kstest(waits, "expon").pvalue > 0.01


def test_a_scaled_forecast_starts_from_the_history():
    model = scaled_model()
    catalog = model.simulate(200, seed=3)
    start = catalog.times[catalog.components == 0][-5]
    known = catalog.select(end=np.nextafter(start, np.inf))
    silent = np.exp(-np.diff(model.compensator(known, [start, start + 0.3])).sum())
    counts = model.forecast(catalog, 0.3, start=start, n_paths=4000, n_steps=1).counts
    assert np.mean(counts[..., -1].sum(axis=1) == 0) == pytest.approx(silent, abs=0.025)


def test_a_factor_that_would_run_away_is_held_at_the_busiest_count():
    curves = np.zeros((1, 2)), np.zeros((1, 1, 2))
    factor = HistoryFactor([0.1, 1], *curves, [5.0], [1.0], [[[4.0]]], [[30.0]], [0.0])
    model = HawkesModel([0.5], [[Exponential(0.6, 1.0)]], history_factor=factor)
    assert 4000 < len(model.simulate(1000)) < 7000


def test_format_3_still_opens():
    saved = load_model(Path(__file__).with_name("format_3.json"))
    assert saved.history_factor == scaled_model().history_factor
    catalog = Catalog.from_arrays([[1.0, 2.0], [2.5]], [[0.5, 2.0], [np.nan]], start=0, end=10)
    assert saved.intensity(catalog, [2.7]).ravel() == pytest.approx(
        slow_intensity(scaled_model(), catalog, 2.7)
    )
    assert isinstance(saved.profile, TrialProfile)
    assert saved.levels.factors.tolist() == [[1, 2], [1, 3]]
