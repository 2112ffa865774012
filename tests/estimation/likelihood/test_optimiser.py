import numpy as np
import pytest
from scipy.optimize import minimize

from hawkes_explorer.estimation.likelihood.optimiser import Prior, Quadratic, maximise

COLUMNS = np.random.default_rng(0).exponential(size=(200, 4)) * [1, 1, 1, 0.05]


def mixture(weights, _=True):
    rows = COLUMNS / (COLUMNS @ weights)[:, None]
    return Quadratic(np.log(COLUMNS @ weights).sum() - weights.sum(), rows.sum(axis=0) - 1, rows.T @ rows)


def test_the_maximum_within_bounds_is_that_of_a_reference_optimiser():
    prior = Prior.of([0, 0.01, 0, 0], low=0.0, high=[40, np.inf, np.inf, np.inf], largest_fall=0.95)
    found = maximise(mixture, np.full(4, 10.0), prior, 1e-4)
    bounds = [(0, 40), *[(0, None)] * 3]
    best = minimize(lambda w: prior.penalty(w) - mixture(w).value, np.full(4, 10.0), bounds=bounds).x
    assert found.converged
    assert found.vector == pytest.approx(best, abs=0.3)


def test_a_start_at_the_maximum_stays_there_with_no_tolerance():
    def count(rate, _):
        return Quadratic(float(np.log(rate[0]) - rate[0]), 1 / rate - 1, np.diag(rate**-2))

    found = maximise(count, np.ones(1), Prior.rates(1), 0.0)
    assert (found.vector.tolist(), found.converged) == ([1.0], True)
