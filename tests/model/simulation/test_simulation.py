"""Simulation against closed forms, and against the model's own intensity."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from hawkes_explorer import Catalog, InputError, examples
from hawkes_explorer.errors import LimitError
from hawkes_explorer.model import (
    BaselineProfile,
    Exponential,
    HawkesModel,
    PowerLaw,
    Tabulated,
    Triangular,
)
from hawkes_explorer.model.simulation import thinning, thinning_loop
from tests.model import slow

EXPONENTIAL = HawkesModel([1.0], [[Exponential(0.7, 1.0)]])


def assert_follows(model, catalog):
    for intervals in model.residuals(catalog):
        assert len(intervals) > 1000
        assert abs(intervals.mean() - 1) < 4 / np.sqrt(len(intervals))
        assert stats.kstest(intervals, "expon").pvalue > 0.001


@pytest.mark.parametrize("name", slow.MODELS)
def test_thinning_follows_the_floored_intensity(name):
    model = slow.MODELS[name]
    catalog = model.simulate(20_000)
    assert_follows(model, catalog)
    assert model.rescale(catalog).intensities[20:].min() > 0


@pytest.mark.parametrize("method", ["thinning", "branching"])
@pytest.mark.parametrize("name", ["marked_2d", "circular_3d", "power_law", "etas"])
def test_both_methods_follow_the_intensity(name, method):
    model = examples.get(name).model
    assert_follows(model, model.simulate(30_000 / model.rates.sum(), method=method))


@pytest.mark.parametrize("name", slow.MODELS)
def test_each_verdict_of_thinning_matches_reference(name):
    """The loop stops summing once older events cannot change the verdict. Summing them all must agree."""
    model, catalog = slow.MODELS[name], slow.scattered(60, 20.0)
    factors = model._factor_table(catalog.components, catalog.marks)
    weight = np.abs(factors).max(axis=1).cumsum()
    record = thinning_loop.Record(catalog.times, catalog.components, catalog.marks, factors, weight)
    kernels, rng = thinning._kernel_table(model, 20.0), np.random.default_rng(1)
    for time, target in zip(rng.uniform(0, 20, 60), rng.integers(2, size=60), strict=True):
        parts = [
            sign * np.where(catalog.components == source, factors[:, target], 0) * term(time - catalog.times)
            for source in range(2)
            for i, term, sign in model._excitations[source]
            if i == target
        ]
        up, down = 0.3 + np.maximum(parts, 0).sum(), np.maximum(np.negative(parts), 0).sum()
        kept, decays = int(catalog.times.searchsorted(time)), thinning._decay_table(model)
        for event in range(kept):
            thinning_loop._excite(decays, 2, record, event)
        for coin in np.minimum(down / up + np.array([-1e-6, 1e-6]), 1).clip(0):
            margin = thinning_loop._known_margin(decays, 2, int(target), time, 0.3, coin)
            verdict, _ = thinning_loop._judge(kernels, record, 0, kept, int(target), time, margin, coin)
            assert verdict == (coin * up >= down)


def test_a_dead_time_matches_its_renewal_reference():
    waits = np.diff(HawkesModel([2.0], [[Tabulated([0, 0.5], [-9.0])]]).simulate(800).times)
    assert waits.min() > 0.5
    assert stats.kstest(waits, "expon", args=(0.5, 0.5)).pvalue > 0.01


@pytest.mark.parametrize("method", ["thinning", "branching"])
def test_counts_have_the_stationary_mean_and_variance_from_the_start(method):
    counts = [len(EXPONENTIAL.simulate(3.0, seed, method)) for seed in range(500)]
    rate, decay = 1 / 0.3, 0.3
    variance = rate * (3 / decay**2 + (1 - 1 / decay**2) * -np.expm1(-3 * decay) / decay)
    assert np.mean(counts) == pytest.approx(3 * rate, abs=3.5 * np.sqrt(variance / 500))
    assert np.var(counts) == pytest.approx(variance, rel=0.3)


def test_a_tail_far_longer_than_any_burn_in_still_gives_the_stationary_rate():
    model = HawkesModel([1.0], [[PowerLaw(0.07, 1.0, 1.1)]])
    assert len(model.simulate(20_000)) == pytest.approx(20_000 / 0.3, rel=0.03)


def test_a_varying_baseline_is_followed_on_the_catalogs_clock():
    profile = BaselineProfile([0, 100, 400], [[8.0, 0.0]], period=400)
    model = HawkesModel([2.0], [[Triangular(0, 0, 1, 1.0)]], profile=profile)
    days = [Catalog.from_arrays([[]], start=start, end=start + 700, time_unit="s") for start in (50, 4000)]
    template = replace(Catalog.concat(days), origin=1_700_000_000)
    catalog = model.simulate_like(template, seed=3)
    assert catalog.windows.tolist() == template.windows.tolist()
    assert (catalog.origin, catalog.time_unit) == (1_700_000_000, "s")
    assert (catalog.times % 400).max() < 110
    assert len(catalog) == pytest.approx(350 * 16, rel=0.1)


def test_marks_follow_their_law_and_only_their_component():
    catalog = examples.load("marked_2d", 10_000)
    assert np.isnan(catalog.marks[catalog.components == 0]).all()
    assert stats.kstest(catalog.marks[catalog.components == 1], "expon").pvalue > 0.01


@pytest.mark.parametrize("model", [EXPONENTIAL, slow.MODELS["straight"]])
def test_the_seed_decides_the_events(model):
    first, again, other = (model.simulate(200, seed).times.tolist() for seed in (5, 5, 6))
    assert first == again != other


def test_rounding_makes_no_ties():
    times = HawkesModel([1.0], [[Exponential(5e4, 1e5)]]).simulate(1e9 + 2000, start=1e9).times
    assert np.diff(times).min() == np.spacing(1e9)


def test_strong_inhibition_is_not_explosive():
    model = HawkesModel([1.0], [[Exponential(-3.0, 1.0)]])
    assert model.spectral_radius == 3
    assert_follows(model, model.simulate(10_000))


def test_excitation_that_outgrows_its_inhibition_is_stopped():
    model = HawkesModel([1.0], [[Tabulated([0, 1, 50, 51], [3.0, 0.0, -2.5])]])
    with pytest.raises(LimitError, match="ran away"):
        model.simulate(100)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: HawkesModel([1], [[Exponential(1.05, 1)]]).simulate(10), "spectral radius is 1.05"),
        (lambda: HawkesModel([-1], [[Exponential(0.5, 1)]]).simulate(10), "No baseline is above 0"),
        (lambda: slow.MODELS["straight"].simulate(10, method="branching"), "thinning"),
        (lambda: EXPONENTIAL.simulate(10, method="exact"), "auto, thinning, branching"),
        (lambda: EXPONENTIAL.simulate(0), "above 0"),
        (lambda: EXPONENTIAL.simulate("2 h"), "plain number"),
        (lambda: EXPONENTIAL.simulate(10, seed=-1), "seed"),
        (lambda: EXPONENTIAL.simulate(1e12), "shorter time"),
    ],
)
def test_bad_requests_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
