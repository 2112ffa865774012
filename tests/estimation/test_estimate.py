"""The estimate's interface: refits, shapes and refusals."""

from dataclasses import replace

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.errors import Cancelled, InputError, LimitError
from hawkes_explorer.estimation import Settings, fit_counts, statistics


@pytest.fixture(scope="module")
def fit():
    return hx.estimate(hx.examples.load("marked_2d", 2e4), support=30)


def test_shapes_and_identities(fit):
    assert (
        fit.kernel(1.0).shape == fit.conditional_law(1.0).shape == fit.mark_function(1.0).shape == (2, 2, 1)
    )
    assert not fit.kernel([-np.inf, -1e-9, 30.001, np.inf]).any()
    np.testing.assert_allclose(fit.baseline + fit.norms @ fit.rates, fit.rates)
    assert fit.n_events == len(fit.catalog)


def test_the_model_is_the_estimate(fit):
    lags, marks = np.linspace(-1, 31, 70), [0.0, 0.7, 3.0, 99.0]
    np.testing.assert_allclose(fit.model.kernel(lags), fit.kernel(lags), atol=1e-12)
    np.testing.assert_allclose(fit.model.mark_function(marks), fit.mark_function(marks))
    np.testing.assert_allclose(fit.model.norms, fit.norms)


def test_a_refit_never_touches_the_events_and_leaves_the_fit_alone(fit, monkeypatch):
    monkeypatch.setattr(statistics, "count_pairs", None)
    norms, other = fit.norms, fit.refit(bandwidth=0.77, n_quad=17, method="nystrom")
    assert (other.bandwidth, other.n_quad, other.method, type(other)) == (0.77, 17, "nystrom", hx.Fit)
    np.testing.assert_array_equal(fit.norms, norms)
    np.testing.assert_array_equal(fit.refit(**other.refitted).norms, other.norms)
    np.testing.assert_array_equal(other.refit(method="galerkin").automatic().norms, norms)


@pytest.mark.parametrize("bandwidth", [1.0, 0.01])
def test_a_refit_equals_a_fit_at_the_same_settings(fit, bandwidth):
    first = hx.estimate(fit.catalog, support=30, bandwidth=0.5, n_quad=10, lag_scale="linear")
    direct = hx.estimate(fit.catalog, support=30, bandwidth=bandwidth, n_quad=20, lag_scale="linear")
    # Not exactly: their fine bins differ, and each is divided by its own exposure before they are merged.
    np.testing.assert_allclose(first.refit(bandwidth, 20).solution.values, direct.solution.values, atol=1e-5)


def test_counts_alone_give_the_same_fit(fit):
    bare = fit_counts(fit.counts, Settings(), cls=hx.Fit)
    np.testing.assert_array_equal(bare.norms, fit.norms)
    np.testing.assert_allclose(bare.model.norms, fit.norms)
    with pytest.raises(InputError, match="EM needs the events"):
        bare.refit(method="em")
    with pytest.raises(InputError, match="count the files again"):
        bare.refit(bandwidth=1e-3)


def test_other_events_are_fitted_with_the_same_settings(fit):
    half = fit.on(fit.catalog.part(0, 0.5))
    assert (half.support, half.bandwidth, half.n_quad) == (fit.support, fit.bandwidth, fit.n_quad)
    assert half.duration == pytest.approx(fit.duration / 2)
    with pytest.raises(InputError, match="components"):
        fit.on(hx.examples.load("poisson", 100))


def test_events_without_a_mark_form_a_class_of_their_own(fit):
    marks = np.where(np.arange(fit.n_events) % 3, fit.catalog.marks, np.nan)
    partial = hx.estimate(replace(fit.catalog, marks=marks), support=30, n_quad=20, mark_edges=[1.0])
    assert partial.n_events == fit.n_events
    small, missing, large = partial.mark_function([0.5, np.nan, 2.0])[0, 1]
    assert small < missing < large


def test_durations_may_be_text_where_times_are_seconds(fit):
    timed = hx.estimate(replace(fit.catalog, time_unit="s"), support="0.5 min", bandwidth="500 ms", n_quad=10)
    assert (timed.support, timed.bandwidth, timed.refit("2 s").bandwidth) == (30, 0.5, 2)


def test_progress_rises_to_one_and_can_cancel(fit):
    fractions = []
    hx.estimate(fit.catalog, progress=lambda fraction, step: fractions.append(fraction))
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1

    def cancel(fraction, step):
        if fraction > 0.6:
            raise Cancelled

    with pytest.raises(Cancelled):
        hx.estimate(fit.catalog, progress=cancel)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "magic"}, "Use one of auto, likelihood, galerkin"),
        ({"support": -1}, "positive, finite"),
        ({"support": np.nan}, "support is nan"),
        ({"support": "2 h"}, "no known unit"),
        ({"support": 1e9}, "longest stretch"),
        ({"support": 10, "bandwidth": 11}, "wider than the whole lag axis"),
        ({"n_quad": 1}, "whole number"),
        ({"n_quad": 7.5}, "whole number"),
        ({"mark_edges": [2, 1]}, "rising order"),
        ({"period": 5}, "not periodic"),
    ],
)
def test_bad_settings_are_named(fit, settings, message):
    with pytest.raises(InputError, match=message):
        hx.estimate(fit.catalog, **settings)


def test_a_system_too_large_is_refused(fit):
    with pytest.raises(LimitError, match="Lower Q"):
        hx.estimate(fit.catalog, n_quad=400, mark_edges=np.arange(20) / 4)


@pytest.mark.parametrize(("size", "method"), [(1000, "galerkin"), (1025, "auto")])
def test_too_many_components_are_refused(size, method):
    with pytest.raises(LimitError, match="busiest"):
        hx.estimate(hx.Catalog.from_arrays(list(np.arange(2.0 * size).reshape(-1, 2))), method)


@pytest.mark.parametrize(("times", "message"), [([1.0], "too few"), ([1.0] * 50, "same time")])
def test_hopeless_events_are_refused(times, message):
    with pytest.raises(InputError, match=message):
        hx.estimate(hx.Catalog.from_arrays([times], start=0, end=5))


def test_arrays_are_not_a_catalog():
    with pytest.raises(InputError, match="from_arrays"):
        hx.estimate([np.arange(100.0)])
