"""Records in which something other than triggering joins events, and the remedy that restores the truth."""

import numpy as np
import pytest

import hawkes_explorer as hx
from benchmarks.warning_rates import excited
from hawkes_explorer.diagnostics.warnings.realizations import spread_of_rates
from hawkes_explorer.model import Exponential, HawkesModel


def patients(rates, end):
    each = (HawkesModel([rate], [[Exponential(0.3, 1.0)]]).simulate(end, k) for k, rate in enumerate(rates))
    return hx.Catalog.concat(list(each))


def test_realizations_that_differ_get_a_baseline_each():
    rates = 0.15 * np.random.default_rng(0).gamma(4, 0.25, 200)
    fit = hx.estimate(patients(rates, 100), "galerkin")
    assert (fit.norms.item() > 0.4, fit.warnings[0].code) == (True, "unequal_rates")
    cured = fit.remedied(fit.warnings[0])
    assert cured.norms.item() == pytest.approx(0.3, abs=0.04)
    own = cured.baseline * cured.model.levels.factors[0]
    assert np.std(own - rates) < 0.6 * np.std(rates)
    assert cured.verdict().level == "sound"
    assert np.array_equal(
        hx.load_fit(cured.to_json().encode()).model.levels.factors, cured.model.levels.factors
    )
    assert spread_of_rates(patients(np.full(200, 0.15), 100)) is None


def test_a_few_long_realizations_that_differ_are_fitted_by_either_method():
    catalog = patients([0.3, 0.9, 0.5], 3000)
    assert hx.estimate(catalog, "galerkin").warnings[0].code == "unequal_rates"
    for method in ("galerkin", "likelihood"):
        fit = hx.estimate(catalog, method, baseline="realization")
        assert fit.norms.item() == pytest.approx(0.3, abs=0.04)
        assert fit.baseline * fit.model.levels.factors[0] == pytest.approx([0.3, 0.9, 0.5], rel=0.12)


@pytest.fixture(scope="module")
def visits():
    """The first two kinds share visits, and only the first triggers the third."""
    rng = np.random.default_rng(0)
    days = rng.integers(0, 1_000_000, 6000).astype(float)
    first, second = (days[rng.random(len(days)) < 0.6] for _ in range(2))
    parents = np.repeat(first, rng.poisson(0.5, len(first)))
    third = np.append(parents + rng.integers(10, 40, len(parents)), rng.integers(0, 1_000_000, 2000))
    return hx.Catalog.from_arrays([first, second, third])


def test_events_of_one_visit_are_offered_as_simultaneous(visits):
    fit = hx.estimate(visits, "galerkin", support=60)
    assert fit.norms[0, 1] > 0.2
    assert fit.warnings[0].remedy.shaping == {"ties": "together"}
    cured = fit.remedied(fit.warnings[0])
    assert np.argwhere(cured.links()).tolist() == [[2, 0]]
    assert not cured.warnings


@pytest.mark.parametrize("method", ["galerkin", "nystrom", "sparse", "likelihood"])
def test_a_companion_gets_no_credit_for_what_a_simultaneous_event_triggers(visits, method):
    norms = hx.estimate(visits.with_ties("together"), method, support=60).norms
    assert norms == pytest.approx(np.array([[0, 0, 0], [0, 0, 0], [0.5, 0, 0]]), abs=0.05)


def test_short_outages_are_found_and_left_out():
    rng = np.random.default_rng(0)
    whole = hx.Catalog.from_arrays(list(rng.uniform(0, 5000, (3, 5000))), start=0, end=5000)
    starts = np.sort(rng.uniform(0, 5000, 100))
    last = np.maximum(np.searchsorted(starts, whole.times) - 1, 0)
    since = whole.times - starts[last]
    fit = hx.estimate(whole.take((since < 0) | (since > rng.exponential(5, 100)[last])), "galerkin")
    assert (fit.spectral_radius > 0.25, fit.warnings[0].code) == (True, "gap")
    cured = fit.remedied(fit.warnings[0])
    assert (cured.spectral_radius < 0.12, cured.links().any(), cured.n_events) == (True, False, fit.n_events)


def test_a_daily_covariate_does_not_hide_a_cycle_within_the_day():
    rng = np.random.default_rng(0)
    times = rng.uniform(0, 100, 12_000)
    times = times[2 * rng.random(len(times)) < 1 + 0.9 * np.sin(2 * np.pi * times)]
    days = {"time": np.arange(101.0), "heat": rng.normal(size=101)}
    fit = hx.estimate(hx.Catalog.from_arrays([times], start=0, end=100), covariates=days)
    assert fit.warnings[0].remedy.settings["period"] == pytest.approx(1, rel=0.002)
    assert abs(fit.remedied(fit.warnings[0]).norms.item()) < 0.06


def test_signed_marks_get_bins_on_both_sides_of_0():
    times = excited(0.0).simulate(10_000, 0).times
    sizes = np.random.default_rng(0).choice([-1, 1], len(times)) * np.linspace(40, 1500, len(times))
    (edges,) = hx.estimate(hx.Catalog.from_arrays([times], [sizes]), "galerkin", 5, 1, 5).mark_edges
    assert sizes[sizes > 0].min() in edges
    assert abs(np.sum(edges < 0) - np.sum(edges > 41)) <= 1
