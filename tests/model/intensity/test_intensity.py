"""Intensity, compensator, residuals and likelihood."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hawkes_explorer import Catalog, InputError, examples
from hawkes_explorer.errors import Cancelled
from hawkes_explorer.model import Exponential, HawkesModel, PiecewiseLinear, PowerLaw
from hawkes_explorer.model.intensity import evaluation
from tests.model import slow


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(evaluation.Evaluator, "chunk_events", 8)


@pytest.mark.parametrize("name", slow.MODELS)
@pytest.mark.parametrize("n_times", [3, 120], ids=["summed", "swept"])
def test_intensity_matches_reference(name, n_times, small_chunks):
    model, catalog = slow.MODELS[name], slow.scattered(20, 15.0)
    t = np.append(np.random.default_rng(1).uniform(-1, 18, n_times), catalog.times[:n_times])
    np.testing.assert_allclose(model.intensity(catalog, t), slow.intensity(model, catalog, t), atol=1e-8)


@pytest.mark.parametrize("name", slow.MODELS)
def test_floored_compensator_matches_reference(name, small_chunks):
    model, catalog = slow.MODELS[name], slow.scattered(14, 12.0, start=2.0)
    t = np.array([14.0, 2.0, 5.5, *catalog.times])
    assert (slow.unfloored(model, catalog, np.linspace(2, 12, 500)) < 0).mean() > 0.05
    expected = slow.compensator(model, catalog, t)
    np.testing.assert_allclose(model.compensator(catalog, t), expected, atol=1e-7)
    own = catalog.components, np.arange(len(catalog))
    np.testing.assert_allclose(model.rescale(catalog).compensators, expected[:, 3:][own], atol=1e-7)


def test_likelihood_of_a_held_out_stretch_matches_reference():
    model, catalog = examples.get("marked_2d").model, slow.scattered(20, 30.0)
    late = catalog.times >= 18
    at_events = slow.intensity(model, catalog, catalog.times)[catalog.components, np.arange(20)]
    area = np.diff(slow.compensator(model, catalog, [18.0, 30.0])).sum()
    assert model.log_likelihood(catalog, 0.6) == pytest.approx(np.log(at_events[late]).sum() - area)


def test_tied_events_do_not_excite_one_another():
    model = HawkesModel([1.0], [[PiecewiseLinear([0, 2], [0.4, 0.4])]])
    catalog = Catalog.from_arrays([[1, 1, 1, 2]], start=0, end=3)
    assert model.rescale(catalog).intensities == pytest.approx([1, 1, 1, 2.2])


@pytest.mark.parametrize("exponent", [0.2, 1.0, 1.1, 3.0, 12.0])
def test_power_laws_are_followed_over_nine_decades(exponent):
    kernel, t = PowerLaw(1.0, 0.5, exponent, cutoff=1e7), np.geomspace(1e-3, 1e6, 60)
    model, catalog = HawkesModel([0.0], [[kernel]]), Catalog.from_arrays([[0.0]], start=0, end=1e6)
    np.testing.assert_allclose(model.intensity(catalog, t)[0], kernel(t), rtol=1e-7)
    np.testing.assert_allclose(model.compensator(catalog, t)[0], kernel.integral(t), rtol=1e-7)


def test_running_sums_do_not_drift_over_nine_decades_at_epoch_times():
    model = slow.heavy_tailed()
    catalog = model.simulate(1.7e9 + 5e6, start=1.7e9, seed=1)
    assert len(catalog) > 10_000
    rescaled, late = model.rescale(catalog), np.arange(len(catalog) - 60, len(catalog))
    t = catalog.times[late]
    np.testing.assert_allclose(rescaled.intensities[late], slow.intensity(model, catalog, t)[0], rtol=1e-6)
    spent = model.kernels[0][0].integral(t[:, None] - catalog.times)
    expected = 1e-3 * np.diff(t) + np.diff(spent, axis=0) @ model.mark_function(catalog.marks)[0, 0]
    np.testing.assert_allclose(rescaled.intervals[0][-59:], expected, rtol=1e-6, atol=1e-9)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.sampled_from(list(slow.MODELS)), st.floats(0.01, 0.99), st.integers(0, 100))
def test_likelihoods_of_neighbouring_stretches_add_up(name, cut, seed):
    model = slow.MODELS[name]
    catalog = Catalog.concat([slow.scattered(12, 9.0, seed), slow.scattered(8, 7.0, seed + 1, start=3.0)])
    whole, early, late = (model.rescale(catalog, *bounds) for bounds in [(0, 1), (0, cut), (cut, 1)])
    assert late.times.tolist() == catalog.part(cut, 1).times.tolist()
    assert early.log_likelihood(0.01) + late.log_likelihood(0.01) == pytest.approx(whole.log_likelihood(0.01))


def test_an_event_where_the_intensity_is_zero_is_impossible():
    model = HawkesModel([1.0], [[Exponential(-5, 1)]])
    assert model.log_likelihood(Catalog.from_arrays([[1.0, 1.1]], start=0, end=2)) == -np.inf


def test_no_history_crosses_between_realizations():
    model, days = slow.MODELS["curved"], [slow.scattered(10, 5.0, seed) for seed in (0, 1)]
    t = np.linspace(0, 5, 20)
    np.testing.assert_allclose(model.intensity(Catalog.concat(days), t, 1), model.intensity(days[1], t))


def test_short_realizations_do_not_bias_residuals():
    model = HawkesModel([1.0], [[None]])
    rng = np.random.default_rng(0)
    days = [Catalog.from_arrays([rng.uniform(0, 2, rng.poisson(2))], start=0, end=2) for _ in range(1000)]
    assert stats.kstest(model.residuals(Catalog.concat(days))[0], "expon").pvalue > 0.01


def test_windows_that_run_from_event_to_event_add_no_empty_intervals():
    catalog = Catalog.concat([Catalog.from_arrays([[0, 1, 3]]), Catalog.from_arrays([[10, 14, 19]])])
    assert HawkesModel([1.0], [[None]]).residuals(catalog)[0].tolist() == [2, 4, 5]


@pytest.mark.parametrize("last", [1, 40, 10_000])
def test_the_last_residuals_are_the_end_of_all_of_them(last):
    model = slow.MODELS["straight"]
    catalog = Catalog.concat([model.simulate(end, seed) for seed, end in enumerate([500, 30, 1, 30])])
    for few, all_ in zip(model.residuals(catalog, last), model.residuals(catalog), strict=True):
        np.testing.assert_allclose(few, all_[-last:], atol=1e-9)


def test_the_last_residuals_read_no_old_events(monkeypatch):
    model = HawkesModel([1.0, 1e-4], [[Exponential(0.5, 1), None], [None, None]])
    catalog, read = model.simulate(50_000), []
    sources = evaluation.Evaluator.sources
    monkeypatch.setattr(evaluation.Evaluator, "sources", lambda *a: read.append(a[1].sources) or sources(*a))
    assert len(model.residuals(catalog, last=100)[0]) == 100
    assert min(events.start for events in read) > len(catalog) - 1200


def test_a_wrong_model_is_told_from_the_true_one():
    model, catalog = examples.get("inhibitory").model, examples.load("inhibitory", 20_000)
    poisson = HawkesModel(model.rates, [[None]])
    assert stats.kstest(poisson.residuals(catalog)[0], "expon").pvalue < 1e-4
    assert model.log_likelihood(catalog) > poisson.log_likelihood(catalog) + 50


def test_components_are_matched_by_name_before_position():
    model, catalog = slow.MODELS["curved"], slow.scattered(10, 5.0)
    expected = model.intensity(catalog, [4.0])
    np.testing.assert_allclose(model.intensity(catalog.select(components=["2", "1"]), [4.0]), expected)
    np.testing.assert_allclose(model.intensity(replace(catalog, names=("a", "b")), [4.0]), expected)


def test_empty_catalogs_and_no_times_are_fine():
    model, empty = slow.MODELS["straight"], Catalog.from_arrays([[], []], start=0, end=10)
    assert [len(own) for own in model.residuals(empty, last=5)] == [0, 0]
    assert model.log_likelihood(empty) == pytest.approx(-4.0)
    assert model.intensity(empty, []).shape == model.compensator(empty, []).shape == (2, 0)


def test_long_work_can_be_cancelled(small_chunks):
    def cancel(fraction, step):
        assert fraction < 0.5
        raise Cancelled

    with pytest.raises(Cancelled):
        slow.MODELS["straight"].residuals(slow.scattered(100, 200.0), progress=cancel)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m, c: m.intensity(c, [np.nan]), "finite"),
        (lambda m, c: m.intensity(c, [1.0], realization=3), "from 0 to 0"),
        (lambda m, c: m.intensity(c.times, [1.0]), "Catalog"),
        (lambda m, c: m.compensator(c, [-1.0]), "before the window"),
        (lambda m, c: m.residuals(c, last=0), "last is 0"),
        (lambda m, c: m.rescale(c, 0.5, 0.5), "empty"),
        (lambda m, c: m.residuals(slow.scattered(9, 5.0, n_components=3)), "2 components"),
        (lambda m, c: m.residuals(replace(c, marks=c.marks * 1e6)), "overflows"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call(slow.MODELS["curved"], slow.scattered(10, 5.0))
