from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import Cancelled, LimitError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes, choose_classes
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.likelihood.em import ascent, history, loops
from hawkes_explorer.estimation.likelihood.em.history import History
from hawkes_explorer.estimation.likelihood.em.likelihood import Layout, Likelihood
from hawkes_explorer.estimation.likelihood.em.solver import solve_em
from hawkes_explorer.model import (
    BaselineProfile,
    Exponential,
    ExponentialFunction,
    ExponentialMarks,
    HawkesModel,
    PiecewiseLinear,
    PowerLaw,
)

EDGES = np.array([0.0, 0.1, 0.35, 1.0, 2.5])
ONE_WAY = HawkesModel([0.5, 0.1], [[Exponential(0.4, 1.0), None], [Exponential(1.0, 2.0), None]])


def tiny_catalog():
    """Two realizations with clusters, ties, marks and missing marks."""
    rng = np.random.default_rng(1)
    parts = []
    for start, end in ((0.0, 30.0), (7.0, 20.0)):
        first = np.round(rng.uniform(start, end - 1, 25), 1)
        second = np.append(first[:12] + rng.uniform(0, 0.9, 12), [first[0], first[1]])
        marks = np.where(rng.random(25) < 0.2, np.nan, rng.exponential(size=25))
        parts.append(Catalog.from_arrays([first, second], [marks, None], start, end))
    return Catalog.concat(parts)


def slow_tables(catalog, classes, edges):
    """Each event's count of earlier events by (class, cell), and the exposure of those, pair by pair."""
    labels, own = classes.label(catalog), catalog.realizations
    counts = np.zeros((len(catalog), len(classes), len(edges) - 1))
    exposure = np.zeros(counts.shape[1:])
    for source, time in enumerate(catalog.times):
        exposure[labels[source]] += np.diff(np.minimum(edges, catalog.windows[own[source], 1] - time))
        for event, lag in enumerate(catalog.times - time):
            if own[event] == own[source] and 0 < lag < edges[-1]:
                counts[event, labels[source], np.searchsorted(edges, lag, "right") - 1] += 1
    rows = np.column_stack([counts.reshape(len(catalog), -1), np.ones(len(catalog))])
    return rows, np.append(exposure, catalog.duration)


def levels(result):
    return result.solution.values[..., ::2]


@pytest.mark.parametrize("sweep", [False, True])
def test_likelihood_gradient_and_information_match_reference(sweep):
    catalog = tiny_catalog()
    classes = choose_classes(catalog, [0.7])
    rows, exposure = slow_tables(catalog, classes, EDGES)
    layout = Layout(classes, len(EDGES) - 1, 1)
    for target in range(2):
        likelihood = Likelihood(History(catalog, classes, EDGES, None), layout, target)
        likelihood.chunks = [replace(chunk, is_dense=sweep) for chunk in likelihood.chunks]
        point = likelihood.at(np.append(np.random.default_rng(0).uniform(0.1, 1, layout.size - 1), 1.0))
        own, weights = rows[catalog.components == target], layout.weights(point.parameters)
        intensity = own @ weights
        assert point.log_likelihood == pytest.approx(np.log(intensity).sum() - weights @ exposure)
        np.testing.assert_allclose(point.pull.sum(axis=0), (own / intensity[:, None]).sum(axis=0))

        changes = [layout.weights(point.parameters + step) - weights for step in np.eye(layout.size)[:-1]]
        slopes = own @ np.transpose(changes) / intensity[:, None]
        information = likelihood.information(likelihood.sample(point, 100), point.parameters)
        np.testing.assert_allclose(information[:-1, :-1], slopes.T @ slopes, atol=1e-10)


def test_maximum_matches_textbook_em_reference():
    catalog, classes = tiny_catalog(), Classes.plain(2)
    rows, exposure = slow_tables(catalog, classes, EDGES)
    result, total = solve_em(catalog, classes, EDGES), 0.0
    for target in range(2):
        own, weights = rows[catalog.components == target], np.full(len(exposure), 0.1)
        for _ in range(5000):
            weights *= (own / (own @ weights)[:, None]).sum(axis=0) / exposure
        total += np.log(own @ weights).sum() - weights @ exposure
        np.testing.assert_allclose(levels(result)[target].ravel(), weights[:-1], atol=0.02)
    assert result.solution.converged
    assert result.log_likelihood == pytest.approx(total, abs=2 * ascent.TOLERANCE)


def test_marked_maximum_matches_a_general_optimiser():
    catalog = tiny_catalog()
    classes = choose_classes(catalog, [0.7])
    rows, exposure = slow_tables(catalog, classes, EDGES)
    result, layout = solve_em(catalog, classes, EDGES), Layout(classes, len(EDGES) - 1, 1)
    own = rows[catalog.components == 1]

    def cost(free):
        weights, factors = layout.weights(np.append(free, 1.0)), free[layout.factors]
        return weights @ exposure - np.log(own @ weights).sum() - np.sum(np.log(factors) - factors)

    size = layout.size - 1
    best = minimize(cost, np.full(size, 0.5), bounds=[(1e-9, None)] * size, options={"ftol": 1e-14}).x
    found = levels(result)[1][classes.component] * result.solution.factors[1][:, None]
    np.testing.assert_allclose(found.ravel(), layout.weights(np.append(best, 1.0))[:-1], atol=0.03)


def test_counts_too_large_for_one_entry_are_split():
    burst = np.append(np.linspace(0, 0.01, loops.MAX_COUNT + 500), 1.5)
    history = History(Catalog.from_arrays([burst[:-1], burst[-1:]], end=2), Classes.plain(2), EDGES, None)
    point = Likelihood(history, Layout(Classes.plain(2), 4, 1), 1).at(np.ones(10))
    assert point.pull.sum(axis=0)[3] == pytest.approx((len(burst) - 1) / len(burst))


def test_rows_counted_anew_each_step_give_the_same_fit(monkeypatch):
    catalog = ONE_WAY.simulate(2000, seed=0)
    kept = solve_em(catalog, Classes.plain(2), EDGES)
    monkeypatch.setattr(history, "KEPT_BYTES_PER_EVENT", 0)
    monkeypatch.setattr(history, "MIN_KEPT_BYTES", 0)
    np.testing.assert_array_equal(levels(solve_em(catalog, Classes.plain(2), EDGES)), levels(kept))


def test_recovers_a_one_way_link_in_few_passes():
    result = solve_em(ONE_WAY.simulate(50_000, seed=1), Classes.plain(2), LagAxis(6, 0.5).nodes(21))
    np.testing.assert_allclose(result.solution.norms, ONE_WAY.norms, atol=0.03)
    np.testing.assert_allclose(result.baseline, ONE_WAY.baseline, atol=0.03)
    assert result.solution.converged
    assert result.iterations < 25


def test_recovers_omori_and_productivity_laws():
    model = HawkesModel(
        [0.5],
        [[PowerLaw(0.03, 0.001, 1.1, cutoff=100)]],
        [ExponentialMarks(1 / np.log(10))],
        [[ExponentialFunction(1.2)]],
    )
    catalog, edges = model.simulate(15_000, seed=2), LagAxis(100, 0.001).nodes(23)
    classes = choose_classes(catalog, np.arange(0.5, 2.6, 0.5))
    result, labels = solve_em(catalog, classes, edges), classes.label(catalog)
    lags = np.sqrt(edges[1:] * edges[:-1])
    within = (lags > 0.01) & (lags < 10)
    slope = np.polyfit(np.log(lags[within]), np.log(levels(result)[0, 0, within]), 1)[0]
    mean_marks = np.bincount(labels, catalog.marks) / np.bincount(labels)
    assert -slope == pytest.approx(1.1, abs=0.1)
    assert np.polyfit(mean_marks, np.log(result.solution.factors[0]), 1)[0] == pytest.approx(1.2, abs=0.1)
    assert result.solution.factors[0, labels].mean() == pytest.approx(1)
    assert result.solution.norms == pytest.approx(model.norms, abs=0.05)


def test_misses_a_negative_lobe():
    model = HawkesModel([1.0], [[PiecewiseLinear([0, 1, 2, 3, 4], [0, 0.4, 0, -0.2, 0])]])
    kernel = levels(solve_em(model.simulate(30_000, seed=3), Classes.plain(1), np.linspace(0, 4, 17)))[0, 0]
    assert kernel.min() >= 0
    assert kernel[9:15].max() < 1e-6
    assert kernel[3:5].min() > 0.25


@pytest.mark.parametrize("period", [None, 500.0])
def test_a_varying_baseline_is_not_taken_for_excitation(period):
    length = period or 10_000.0
    profile = BaselineProfile([0, length / 2, length], [[1.0, 2.0]], period)
    catalog = HawkesModel([1.5], [[None]], profile=profile).simulate(10_000, seed=4)
    edges = np.linspace(0, 10, 6)
    result = solve_em(catalog, Classes.plain(1), edges, replace(profile, rates=[[1.0, 1.0]]))
    assert result.solution.norms < 0.1 < 0.4 < solve_em(catalog, Classes.plain(1), edges).solution.norms
    np.testing.assert_allclose(result.profile.rates, profile.rates, rtol=0.12)


def test_jackknife_errors_match_the_spread_between_runs():
    model, edges = HawkesModel([0.5], [[Exponential(0.5, 1.0)]]), np.linspace(0, 4, 7)
    results = [solve_em(model.simulate(4000, seed=seed), Classes.plain(1), edges) for seed in range(40)]
    errors = [jackknife_error([part.norms for part in result.replicates()]) for result in results]
    assert np.mean(errors) == pytest.approx(np.std([result.solution.norms for result in results]), rel=0.25)


def test_the_unit_of_time_changes_no_norm():
    catalog = ONE_WAY.simulate(3000, seed=5)
    scaled = replace(catalog, times=catalog.times * 86_400, windows=catalog.windows * 86_400)
    norms = solve_em(scaled, Classes.plain(2), EDGES * 86_400).solution.norms
    np.testing.assert_allclose(norms, solve_em(catalog, Classes.plain(2), EDGES).solution.norms, atol=1e-6)


def test_empty_and_one_event_components_give_finite_kernels():
    catalog = Catalog.from_arrays([np.random.default_rng(6).uniform(0, 100, 200), [], [50.0]], end=100)
    result = solve_em(catalog, Classes.plain(3), EDGES)
    assert result.solution.converged
    assert not result.solution.values[1].any()
    assert not result.solution.values[:, 1].any()
    assert all(np.isfinite(part.values).all() for part in [result.solution, *result.replicates()])


def test_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(ascent, "MAX_PASSES", 5)
    assert not solve_em(ONE_WAY.simulate(3000, seed=7), Classes.plain(2), EDGES).solution.converged


def test_can_be_cancelled():
    def cancel(fraction, step):
        raise Cancelled

    with pytest.raises(Cancelled):
        solve_em(tiny_catalog(), Classes.plain(2), EDGES, progress=cancel)


def test_too_many_parameters_are_refused():
    with pytest.raises(LimitError, match="fewer components or nodes"):
        solve_em(tiny_catalog(), Classes.plain(2), np.linspace(0, 1, 3000))
