from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation import CountPlan, count_pairs
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments
from hawkes_explorer.estimation.wiener_hopf import lasso
from hawkes_explorer.estimation.wiener_hopf.system import system_builder
from hawkes_explorer.fit import estimate
from hawkes_explorer.model import Exponential, ExponentialMarks, HawkesModel, LinearFunction

fit_lasso = partial(estimate, method="lasso", support=4)
LAGS = np.linspace(0, 4, 200)


def network(size, seed):
    """Each component has two sources."""
    rng = np.random.default_rng(seed)
    kernels = [[None] * size for _ in range(size)]
    for row in kernels:
        for source in rng.choice(size, 2, replace=False):
            rate = rng.uniform(1, 2)
            row[source] = Exponential(rng.uniform(0.15, 0.35) * rate, rate)
    return HawkesModel(rng.uniform(0.1, 0.3, size), kernels)


def sample(model, n_events, seed=0):
    return model.simulate(n_events / model.rates.sum(), seed=seed)


def error(fit, model):
    return np.linalg.norm(fit.kernel(LAGS) - model.kernel(LAGS)) / np.linalg.norm(model.kernel(LAGS))


def test_solution_meets_the_conditions_of_the_minimum():
    catalog, axis = sample(network(4, 0), 2000), LagAxis(4)
    blocks = BlockMoments(count_pairs(catalog, CountPlan(axis, 0.1, Classes.plain(4), catalog.names)))
    build = system_builder(Classes.plain(4), axis.nodes(6), axis.edges(0.1))
    system = build(blocks.whole)
    folds = [(build(blocks.without(fold)), build(blocks.within(fold))) for fold in blocks.folds()]
    result = lasso.solve_lasso(system, folds)
    values, free = result.solution.values, system.solve()[0]
    assert 0 < values.any(axis=-1).sum() < 16

    for target, source in np.ndindex(4, 4):
        own = slice(6 * source, 6 * source + 6)
        root = np.linalg.cholesky(system.matrix[own, own])
        size = np.linalg.norm(root.T @ free[target, source])
        penalty = size * (result.weight * np.sqrt(6 * system.noise[target]) / size) ** lasso.ADAPTIVITY
        pull = np.linalg.solve(root, (system.right[target] - system.matrix @ values[target].ravel())[own])
        theta = root.T @ values[target, source]
        if theta.any():
            slack = 0.01 * np.sqrt(system.noise[target])
            np.testing.assert_allclose(pull, penalty * theta / np.linalg.norm(theta), atol=slack)
        else:
            assert np.linalg.norm(pull) <= penalty


def test_recovers_a_sparse_network():
    model = network(12, 1)
    fits = [fit_lasso(sample(model, 20_000, seed)) for seed in range(3)]
    norms, true = np.array([fit.norms for fit in fits]), model.norms > 0
    assert norms[:, true].all()
    assert np.count_nonzero(norms[:, true]) / np.count_nonzero(norms) >= 0.9
    assert np.mean(norms[:, true] - model.norms[true]) == pytest.approx(0, abs=0.02)
    assert all(fit.solution.converged for fit in fits)


@pytest.mark.parametrize("seed", range(3))
def test_beats_the_plain_solve_on_a_small_sample(seed):
    model = network(10, seed)
    fit = fit_lasso(sample(model, 3000, seed))
    assert error(fit, model) < 0.75 * error(fit.refit(method="galerkin", penalty=False), model)


def test_independent_streams_get_no_kernels():
    fit = fit_lasso(sample(HawkesModel([0.2] * 5, [[None] * 5] * 5), 3000))
    assert not fit.solution.values.any()
    np.testing.assert_array_equal(fit.baseline, fit.rates)


def test_a_marked_source_is_kept_or_dropped_whole():
    model = HawkesModel(
        [0.5, 0.2],
        [[None, None], [Exponential(1.0, 2.0), None]],
        mark_laws=[ExponentialMarks(1.0), None],
        mark_functions=[[None, None], [LinearFunction(), None]],
    )
    fits = [fit_lasso(sample(model, 20_000, seed), mark_edges=[0.5, 1, 2]) for seed in range(20)]
    kept, fit = np.array([fit.norms != 0 for fit in fits]), fits[0]
    assert kept[:, 1, 0].all()
    assert (kept == (model.norms != 0)).all(axis=(1, 2)).mean() >= 0.75
    np.testing.assert_array_equal(fit.norms[:, 0] != 0, [False, True])
    bins = fit.mark_bins(0)
    np.testing.assert_allclose(bins.factors[1], bins.mean, atol=0.15)
    np.testing.assert_array_equal(bins.factors[0], 1)


def test_the_unit_of_time_changes_no_norm():
    catalog = sample(network(5, 2), 3000)
    scaled = replace(catalog, times=catalog.times / 1000, windows=catalog.windows / 1000)
    fit = fit_lasso(scaled, support=0.004)
    np.testing.assert_allclose(fit.norms, fit_lasso(catalog).norms, atol=1e-4)


def test_an_empty_component_gets_no_kernels():
    times = sample(HawkesModel([0.5], [[Exponential(1.0, 2.0)]]), 3000).times
    fit = fit_lasso(Catalog.from_arrays([times, []]))
    np.testing.assert_allclose(fit.norms, [[0.5, 0], [0, 0]], atol=0.06)
    assert np.count_nonzero(fit.norms) == 1
