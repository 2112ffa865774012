"""The ETAS law with a blind time: its likelihood, its simulation, the card and the forecasts made from it."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import approx_fprime

import hawkes_explorer as hx
from hawkes_explorer.catalog.magnitudes import b_positive
from hawkes_explorer.seismology import etas, shocks
from hawkes_explorer.seismology.etas import LN10, RATES, Etas, Shocks, mixture
from hawkes_explorer.seismology.futures import follows_etas
from tests import space_time

HOUR, DAY = 3600.0, 86400.0
THETA = np.array([0.5, -4.0, 1.8, 1.1, -5.0, 11.0, -5.5, 0.8])


def recorded(times, marks, blind):
    """Whether no larger shock came within the blind time."""
    first = np.searchsorted(times, times - blind)
    return np.array([marks[k] >= marks[first[k] : k + 1].max() for k in range(len(times))])


def quakes(times, marks, end):
    return hx.Catalog.from_arrays([times], [marks], start=0.0, end=end, time_unit="s")


def test_the_likelihood_matches_a_slow_reference():
    rng = np.random.default_rng(0)
    times, excess = np.sort(rng.uniform(0, 1, 12) ** 3), rng.exponential(0.8, 12)
    (mu, k, _, _, c, _, tau, beta), alpha, p = np.exp(THETA), THETA[2], THETA[3]

    def rate(t):
        return mu + k * np.sum(np.exp(alpha * excess[times < t]) * (t - times[times < t] + c) ** -p)

    at = np.array([rate(t) for t in times])
    seen = np.log(at * beta) - beta * excess - tau * at * np.exp(-beta * excess)
    area = quad(lambda t: -np.expm1(-tau * rate(t)) / tau, 0, 2, points=times, limit=500)[0]
    assert Etas(Shocks([(0.0, 2.0, times, excess)])).evaluate(THETA)[0] == pytest.approx(
        seen.sum() - area, abs=0.01
    )


def test_the_gradient_is_that_of_the_likelihood():
    rng = np.random.default_rng(1)
    windows = [(0.0, 3.0, np.sort(rng.uniform(0, 1, 30) ** 3), rng.exponential(0.8, 30)) for _ in range(2)]
    law = Etas(Shocks(windows), leaders=np.array([3, 40]), onset=1e-3)
    theta = np.r_[THETA[:5], 0.0, THETA[6:], 1.2, -3.0, -4.0]
    numeric = approx_fprime(theta, lambda own: law.evaluate(own)[0], 1e-7)
    np.testing.assert_allclose(law.expand(theta)[1], numeric, rtol=1e-3, atol=1e-4)


def test_simulated_shocks_match_a_reference_of_rates_magnitudes_and_parents():
    """A steady rate of 2 / τ is recorded at (1 − e^−2) / τ. Then, unblinded, a shock has 0.5 children."""
    rng, nothing, beta = np.random.default_rng(2), np.zeros(len(RATES)), 2.0
    limits = (4000.0, 1.0, 9.0, np.inf, 0.0)
    rows = shocks.simulate(nothing, nothing, RATES, np.array([2.0, 0.0, 1.0, beta, 0.0]), limits, False, rng)
    assert len(rows) == pytest.approx(-4000 * np.expm1(-2), rel=0.05)
    assert np.mean(rows[:, 1] > 0.5) == pytest.approx(np.expm1(-2 * np.exp(-1)) / np.expm1(-2), abs=0.025)
    mix = np.where(RATES == 1, 0.5, 0.0)
    rows = shocks.simulate(nothing, mix, RATES, np.array([0.5, 0.0, 1e-9, beta, 0.0]), limits, True, rng)
    children = rows[rows[:, 3] >= 0]
    assert len(children) / len(rows) == pytest.approx(0.5, abs=0.04)
    assert np.mean(children[:, 0] - rows[children[:, 3].astype(int), 0]) == pytest.approx(1, abs=0.08)


def test_the_mixture_is_omoris_law():
    lags = np.geomspace(1e-5, 100, 30)
    omori = np.exp(THETA[etas.LOG_K]) * (lags + np.exp(THETA[etas.LOG_C])) ** -THETA[etas.P]
    np.testing.assert_allclose(np.exp(-np.outer(lags, RATES)) @ mixture(THETA), omori, rtol=0.005)


def test_the_card_sees_through_a_blind_network():
    whole = hx.examples.load("productive_etas")
    seen = recorded(whole.times, whole.marks, 1800)
    assert seen.mean() < 0.8
    fit = hx.estimate(quakes(whole.times[seen], whole.marks[seen], whole.duration), "galerkin")
    found = {name: own.value for name, own in hx.seismology.card(fit).parameters.items()}
    assert found["alpha"] == pytest.approx(2.0, abs=0.15)
    assert [found[name] for name in ("p", "b", "b_positive")] == pytest.approx([1.15, 1, 1], abs=0.07)
    assert 1800 / 1.6 < found["blind_time"] < 1800 * 1.6


def test_the_card_of_a_complete_catalog_has_the_law_and_no_blind_time():
    omori = hx.model.PowerLaw(1.0, 0.11 * DAY, 1.08, 2000 * DAY)
    model = hx.examples._etas(
        2.29, hx.model.PowerLaw(0.7 / omori.norm, 0.11 * DAY, 1.08, 2000 * DAY), 0.5, 6.5
    )
    found = hx.seismology.card(hx.estimate(model.simulate("6000 d", seed=1), "galerkin"), 0.99).parameters
    for name, truth in {"alpha": 2.29, "p": 1.08, "c": 0.11, "blind_time": 0.0}.items():
        assert found[name].low <= truth <= found[name].high
    assert found["alpha"].high - found["alpha"].low < 0.3 and found["c"].high < 0.25


@pytest.mark.parametrize(
    "kernel",
    [hx.model.Exponential(0.6 / DAY, 1 / DAY), hx.model.Triangular(DAY, 2 * DAY, 3 * DAY, 0.6 / DAY)],
)
def test_a_kernel_that_is_no_power_law_has_no_p_and_is_forecast_as_it_was_fitted(kernel):
    fit = hx.estimate(hx.examples._etas(1.0, kernel, 0.1, 6.5).simulate("20000 d"), "galerkin")
    card = hx.seismology.card(fit)
    assert np.isnan(card.parameters["p"].value) and "no power law" in str(card)
    assert not follows_etas(fit)


def test_b_positive_ignores_a_threshold_that_moves():
    sizes = np.round(np.random.default_rng(3).exponential(1 / LN10, 100_000) - 0.05, 1)
    kept = sizes[sizes >= np.linspace(2, 0, len(sizes))]
    assert 1 / (LN10 * (kept.mean() + 0.05)) < 0.7
    b_value, error = b_positive(kept)
    assert b_value == pytest.approx(1, abs=3 * error) and error < 0.02


def sequence(rng):
    """Eight days from a magnitude 6.5 with its own productivity and p, as a blind network records them."""
    p, c, times, marks = rng.normal(1.08, 0.1), 0.003, [np.zeros(1)], [np.full(1, 4.0)]
    k = 10 ** rng.normal(-2.5, 0.3)
    omori = hx.model.PowerLaw(1.0, c, p, 8.0)
    while len(times[-1]):
        born = np.repeat(times[-1], rng.poisson(k * omori.norm * 10 ** marks[-1]))
        times.append(born + omori.lag_at(rng.random(len(born)) * omori.norm))
        marks.append(np.minimum(rng.exponential(1 / LN10, len(born)), 3.5))
        k = 10**-2.7
    times, marks = np.concatenate(times) * DAY, np.concatenate(marks) + 2.5
    times, marks = np.sort(times), marks[np.argsort(times)]
    return times[seen := recorded(times, marks, 100)], marks[seen]


def test_a_file_that_begins_at_its_main_shock_is_forecast_from_a_stated_prior():
    rng, rows = np.random.default_rng(4), []
    for _ in range(12):
        t, m = sequence(rng)
        forecast = hx.estimate(quakes(t[t < DAY], m[t < DAY], DAY), "galerkin").forecast("7 d", n_paths=300)
        rows.append([((t > DAY) & (t < 8 * DAY)).sum(), *(end[-1] for end in forecast.interval())])
    came, low, high = np.transpose(rows)
    assert np.sum((low <= came) & (came <= high)) >= 10 and np.max(high / low) < 8
    assert "begins at its main shock" in forecast.notes[-1] and "The prior supplies" in forecast.notes[-1]


def test_a_forecast_of_earthquakes_reads_nothing_after_its_start():
    catalog = hx.examples.load("new_zealand")
    start = catalog.times[np.argmax(catalog.marks)] + 60
    whole, then = (hx.estimate(own, "galerkin") for own in (catalog, catalog.select(end=start)))
    forecast = whole.forecast("1 d", start=start, n_paths=200)
    np.testing.assert_array_equal(forecast.counts, then.forecast("1 d", n_paths=200).counts)
    low, high = forecast.interval()
    assert low[-1] < forecast.observed()[-1] < high[-1] < 10 * low[-1]


def test_the_backtest_of_earthquakes_covers_and_beats_a_constant_rate():
    fit = hx.estimate(space_time.etas(5, 2000).catalog, "galerkin")
    tried = fit.backtest("30 d", n_windows=30, n_paths=200)
    assert tried.coverage() >= 0.8
    assert list(tried.rivals) == ["Poisson", "Reasenberg–Jones"]
    largest = tried.after_largest
    assert largest.score() < largest.rivals["Poisson"].score() / 2
    assert set(np.searchsorted(fit.catalog.times, largest.starts - 30 * DAY / 168 - 1e-3)) <= set(
        np.flatnonzero(fit.catalog.marks > 4.5)
    )
