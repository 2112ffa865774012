"""A fit's forecasts against what then came: short records, drifting levels, outbreaks and cascades."""

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.estimation.inference.draws import parameter_draws
from hawkes_explorer.model.forecast.ensemble import level_ahead


def family(rng, times, norm, end, delay=1.0):
    born = [np.asarray(times, float)]
    while len(born[-1]):
        parents = np.repeat(born[-1], rng.poisson(norm, len(born[-1])))
        children = parents + rng.exponential(delay, len(parents))
        born.append(children[children < end])
    return np.sort(np.concatenate(born))


def until(times, end):
    return hx.Catalog.from_arrays([times[times < end]], start=0.0, end=end)


def holds(forecast, came):
    low, high = forecast.interval()
    return low[-1] <= came <= high[-1]


@pytest.mark.parametrize(("name", "options"), [("marked_2d", {}), ("exponential", {"method": "likelihood"})])
def test_draws_scatter_as_the_intervals_say(name, options):
    fit = hx.estimate(hx.examples.load(name, 5000), support=20, **options)
    draws = parameter_draws(fit, 300, np.random.default_rng(0))
    low, high = fit.radius_interval(0.8)
    radii = [own.spectral_radius for own in draws]
    np.testing.assert_allclose(np.mean([own.norms for own in draws], axis=0), fit.norms, atol=0.01)
    assert np.diff(np.quantile(radii, [0.1, 0.9])).item() == pytest.approx(high - low, rel=0.25)


def test_short_records_are_covered_where_chance_alone_is_not_enough():
    rng, covered = np.random.default_rng(0), []
    for _ in range(25):
        t = family(rng, rng.uniform(0, 600, rng.poisson(420)), 0.5, 600)
        fit, came = hx.estimate(until(t, 100), "galerkin", support=6), np.sum(t >= 100)
        forecasts = fit.forecast(500, n_paths=40), fit.model.forecast(fit.catalog, 500, n_paths=40)
        covered.append([holds(own, came) for own in forecasts])
    whole, bare = np.mean(covered, axis=0)
    assert whole >= 0.75 > bare


def test_the_level_is_learned_from_the_record_and_absent_under_a_true_model():
    rng, expected, logs = np.random.default_rng(1), np.full(5000, 100.0), np.zeros(5000)
    assert level_ahead(rng.poisson(expected), expected, 1) == pytest.approx((0, 0), abs=0.001)
    for k in range(1, 5000):
        logs[k] = 0.8 * logs[k - 1] + 0.12 * rng.normal()
    came = np.append(rng.poisson(expected * (1 + logs).clip(0))[1:], 150)
    mean, variance = level_ahead(came, expected, 1)
    assert (mean, variance) == pytest.approx((0.032 / 0.05 * 0.5, 0.04 - 0.032**2 / 0.05), rel=0.15)


def test_a_growing_outbreak_is_forecast_until_it_is_too_large():
    rng = np.random.default_rng(2)
    t = family(rng, rng.uniform(0, 10, 40), 1.3, 70, delay=5.0)
    fit = hx.estimate(until(t, 55), "likelihood", support=25)
    forecast = fit.forecast(15, n_paths=200)
    assert fit.spectral_radius > 1 and "growing" in forecast.notes[-1]
    assert holds(forecast, np.sum(t >= 55)) and forecast.interval()[1][-1] < 4 * forecast.interval()[0][-1]
    with pytest.raises(hx.InputError, match="Shorten the horizon"):
        fit.forecast(2000)


def test_a_prospective_forecast_is_that_of_the_earlier_events_alone():
    rng = np.random.default_rng(3)
    t = np.sort(np.append(rng.uniform(0, 1000, 1000), rng.uniform(1000, 2000, 5000)))
    fit, options = hx.estimate(until(t, 2000), "galerkin", support=2), {"n_paths": 50, "n_steps": 2}
    then, later = (fit.forecast(100, start=1000, prospective=own, **options) for own in (True, False))
    alone = hx.estimate(until(t, 1000), "galerkin", support=2).forecast(100, **options)
    np.testing.assert_array_equal(then.counts, alone.counts)
    assert "would have been then" in then.notes[0] and "hindsight" in later.notes[0]
    assert then.observed()[-1] == np.sum((t > 1000) & (t <= 1100))


def test_a_backtest_scores_and_gives_no_verdict_from_a_few_windows():
    fit = hx.estimate(hx.examples.load("exponential", 5000), support=40)
    tried = fit.backtest(n_paths=100, n_windows=20)
    assert tried.score() < tried.rivals["Poisson"].score()
    at_least, at_most = tried.number_test()
    assert (at_least + at_most >= 1).all() and np.mean(np.minimum(at_least, at_most) > 0.025) >= 0.85
    assert "within chance" in tried.summary()
    assert "too few windows" in fit.backtest(n_paths=20, n_windows=1).summary()


def test_each_cascade_is_sized_by_its_own_virality():
    rng = np.random.default_rng(4)

    def cascades(count):
        starts = (
            (np.append(0, rng.exponential(5, rng.poisson(30 * n))), n) for n in rng.uniform(0.2, 0.95, count)
        )
        return hx.Catalog.concat([until(family(rng, t, n, 300, 5.0), 300) for t, n in starts])

    fit, new = hx.estimate(cascades(100), baseline="none"), cascades(300)
    sizes, (low, middle, high) = np.bincount(new.realizations), fit.final_size_interval(new, 10)
    np.testing.assert_array_equal(middle, fit.final_size_interval(new.select(end=10), 10)[1])
    assert (low >= np.bincount(new.realizations[new.times <= 10])).all()
    assert 0.85 < np.mean((low <= sizes) & (sizes <= high)) < 0.99
    assert (
        np.abs(np.log(middle / sizes)).mean() < 0.4 < np.abs(np.log(fit.final_size(new, 10) / sizes)).mean()
    )
    with pytest.raises(hx.InputError, match="later than the age"):
        fit.final_size_interval(new, 10, horizon=5)


def test_the_default_fit_of_an_outbreak_may_have_a_radius_above_one():
    rng = np.random.default_rng(5)
    fit = hx.estimate(until(family(rng, rng.uniform(0, 10, 30), 1.25, 55, delay=5.0), 55))
    assert fit.spectral_radius > 1
