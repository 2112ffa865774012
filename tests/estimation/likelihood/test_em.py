from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import Cancelled, LimitError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes, choose_classes
from hawkes_explorer.estimation.inference.jackknife import jackknife_error
from hawkes_explorer.estimation.likelihood import objective, optimiser
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.em import fit_steps
from hawkes_explorer.estimation.likelihood.problem import Problem
from hawkes_explorer.estimation.likelihood.terms.baseline import Baseline
from hawkes_explorer.estimation.likelihood.terms.marks import STEP_SPREAD
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.model import (
    BaselineProfile,
    Exponential,
    ExponentialFunction,
    ExponentialMarks,
    HawkesModel,
    PiecewiseLinear,
    PowerLaw,
)
from hawkes_explorer.work import silent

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
            if own[event] == own[source] and 0 < lag <= edges[-1]:
                counts[event, labels[source], np.searchsorted(edges, lag) - 1] += 1
    rows = np.column_stack([counts.reshape(len(catalog), -1), np.ones(len(catalog))])
    return rows, np.append(exposure, catalog.duration)


def solve_em(catalog, classes, edges, profile=None, progress=silent):
    problem = Problem(catalog, classes, Settings("em"), mark_steps=True)
    problem.baseline = Baseline(problem.record.stretches, profile)
    return fit_steps(problem, Grid.of_steps(LagAxis(edges[-1]), edges), progress)


def levels(result):
    return result.solution().values[..., ::2]


def test_maximum_matches_textbook_em_reference():
    catalog, classes = tiny_catalog(), Classes.plain(2)
    rows, exposure = slow_tables(catalog, classes, EDGES)
    result = solve_em(catalog, classes, EDGES)
    for target in range(2):
        own, weights = rows[catalog.components == target], np.full(len(exposure), 0.1)
        for _ in range(5000):
            weights *= (own / (own @ weights)[:, None]).sum(axis=0) / exposure
        found = np.append(levels(result)[target], result.solution().baseline[target])
        best, reached = (np.log(own @ each).sum() - each @ exposure for each in (weights, found))
        assert reached == pytest.approx(best, abs=1e-3)
        np.testing.assert_allclose(levels(result)[target].ravel(), weights[:-1], atol=0.02)
    assert result.solution().converged


def test_marked_maximum_matches_a_general_optimiser():
    catalog = tiny_catalog()
    classes = choose_classes(catalog, [0.7])
    rows, exposure = slow_tables(catalog, classes, EDGES)
    result, own = solve_em(catalog, classes, EDGES), rows[catalog.components == 1]

    def weights(free):
        """From the two kernels' heights, the baseline, and log f on the marked source's three bins."""
        heights, factors = free[:8].reshape(2, 4), np.exp(np.append(free[9:], 0.0))
        return np.append(heights[classes.component] * factors[:, None], free[8])

    def cost(free):
        penalty = np.sum((free[9:] / STEP_SPREAD) ** 2) / 2
        return weights(free) @ exposure - np.log(own @ weights(free)).sum() + penalty

    bounds = [(1e-9, None)] * 9 + [(None, None)] * 3
    best = minimize(cost, np.full(12, 0.5), bounds=bounds, options={"ftol": 1e-14}).x
    found = levels(result)[1][classes.component] * result.solution().factors[1][:, None]
    np.testing.assert_allclose(found.ravel(), weights(best)[:-1], atol=0.03)


def test_rows_counted_anew_each_step_give_the_same_fit(monkeypatch):
    catalog = ONE_WAY.simulate(2000, seed=0)
    kept = solve_em(catalog, Classes.plain(2), EDGES)
    monkeypatch.setattr(objective, "KEPT_BYTES_AN_EVENT", 0)
    monkeypatch.setattr(objective, "KEPT_BYTES_A_SOURCE", 0)
    np.testing.assert_array_equal(levels(solve_em(catalog, Classes.plain(2), EDGES)), levels(kept))


def test_recovers_a_one_way_link_in_few_passes():
    result = solve_em(ONE_WAY.simulate(50_000, seed=1), Classes.plain(2), LagAxis(6, 0.5).nodes(21))
    np.testing.assert_allclose(result.solution().norms, ONE_WAY.norms, atol=0.03)
    np.testing.assert_allclose(result.solution().baseline, ONE_WAY.baseline, atol=0.03)
    assert result.solution().converged
    assert result.passes < 25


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
    assert np.polyfit(mean_marks, np.log(result.solution().factors[0]), 1)[0] == pytest.approx(1.2, abs=0.1)
    assert result.solution().factors[0, labels].mean() == pytest.approx(1)
    assert result.solution().norms == pytest.approx(model.norms, abs=0.05)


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
    assert result.solution().norms < 0.1 < 0.4 < solve_em(catalog, Classes.plain(1), edges).solution().norms
    np.testing.assert_allclose(result.solution().profile.rates, profile.rates, rtol=0.12)


def test_jackknife_errors_match_the_spread_between_runs():
    model, edges = HawkesModel([0.5], [[Exponential(0.5, 1.0)]]), np.linspace(0, 4, 7)
    results = [solve_em(model.simulate(4000, seed=seed), Classes.plain(1), edges) for seed in range(40)]
    errors = [jackknife_error([part.norms for part in result.replicates(range(20))]) for result in results]
    assert np.mean(errors) == pytest.approx(np.std([result.solution().norms for result in results]), rel=0.25)


def test_the_unit_of_time_changes_no_norm():
    catalog = ONE_WAY.simulate(3000, seed=5)
    scaled = replace(catalog, times=catalog.times * 86_400, windows=catalog.windows * 86_400)
    norms = solve_em(scaled, Classes.plain(2), EDGES * 86_400).solution().norms
    np.testing.assert_allclose(norms, solve_em(catalog, Classes.plain(2), EDGES).solution().norms, atol=1e-6)


def test_empty_and_one_event_components_give_finite_kernels():
    catalog = Catalog.from_arrays([np.random.default_rng(6).uniform(0, 100, 200), [], [50.0]], end=100)
    result = solve_em(catalog, Classes.plain(3), EDGES)
    assert result.solution().converged
    assert not result.solution().values[1].any()
    assert not result.solution().values[:, 1].any()
    assert all(np.isfinite(part.values).all() for part in [result.solution(), *result.replicates(range(20))])


def test_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(optimiser, "MAX_STEPS", 1)
    assert not solve_em(ONE_WAY.simulate(3000, seed=7), Classes.plain(2), EDGES).solution().converged


def test_can_be_cancelled():
    def cancel(fraction, step):
        raise Cancelled

    with pytest.raises(Cancelled):
        solve_em(tiny_catalog(), Classes.plain(2), EDGES, progress=cancel)


def test_too_many_parameters_are_refused():
    with pytest.raises(LimitError, match="fewer components or nodes"):
        solve_em(tiny_catalog(), Classes.plain(2), np.linspace(0, 1, 3000))
