import numpy as np
import pytest

import hawkes_explorer as hx
from benchmarks.cases import STANDARD, Case, sparse_network
from benchmarks.uncertainty import covered
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.inference.significance import discoveries
from hawkes_explorer.model import Exponential, HawkesModel, PiecewiseLinear


@pytest.mark.parametrize("settings", [{"lag_scale": "linear"}, {"bandwidth": 0.5, "n_quad": 30}])
def test_95_percent_intervals_cover_the_truth(settings):
    case = STANDARD["exponential, 10⁴"]
    kernels, *numbers = np.mean([covered(case, seed, **settings) for seed in range(50)], axis=0)
    assert 0.90 <= kernels <= 0.98
    assert min(numbers) >= 0.86  # Three standard errors below 95%, in 50 runs.


def test_bands_hold_the_estimate_and_narrow_with_more_events():
    lags, widths = np.linspace(0, 40, 50), []
    for size in (5e3, 8e4):
        fit = hx.estimate(hx.examples.load("marked_2d", size), support=40, bandwidth=0.5, n_quad=20)
        (low, high), (inner_low, inner_high) = fit.kernel_band(lags), fit.kernel_band(lags, level=0.5)
        assert ((low <= inner_low) & (inner_low <= fit.kernel(lags)) & (inner_high <= high)).all()
        widths.append(np.mean(high - low))
    assert 3 < widths[0] / widths[1] < 6


def test_mark_bands_cover_the_truth():
    inside = []
    for seed in range(12):
        fit = hx.estimate(hx.examples.load("marked_2d", 8e4, seed), support=40, bandwidth=0.5, n_quad=20)
        marks = fit.mark_bins(1).mean
        truth, (low, high) = np.array([marks, marks**0]), fit.mark_band(marks)
        inside.append((low[:, 1] < truth) & (truth < high[:, 1]))
    assert 0.90 <= np.mean(inside) <= 0.98


def test_poisson_streams_rarely_show_a_link():
    case = Case(HawkesModel(np.ones(3), [[None] * 3] * 3), 3e3, 5.0)
    fits = [hx.estimate(case.simulate(seed), n_quad=10) for seed in range(30)]
    assert np.mean([fit.links().any() for fit in fits]) <= 0.1


def test_a_sparse_network_is_recovered():
    case = Case(sparse_network(8), 1e5, 10.0)
    np.testing.assert_array_equal(hx.estimate(case.simulate(0), n_quad=10).links(), case.model.norms > 0)


def test_a_link_whose_lobes_cancel_is_still_a_link():
    lobes = PiecewiseLinear([0, 1, 3, 4], [0, 0.15, -0.15, 0])
    fit = hx.estimate(HawkesModel([0.5, 2.0], [[None, None], [lobes, None]]).simulate(3e4, 0))
    assert abs(fit.norms[1, 0]) < 0.1
    assert fit.links().tolist() == [[False, False], [True, False]]


def test_discoveries_step_up_and_allow_for_dependence():
    assert discoveries(np.array([0.009, 0.010, 0.03, 0.9]), 0.05).tolist() == [True, True, False, False]
    assert not discoveries(np.array([0.04, 0.9]), 0.05).any()


def test_a_product_passes_the_test_of_separability():
    test = hx.estimate(
        hx.examples.load("marked_2d", 1e5), support=40, bandwidth=0.5, n_quad=20
    ).separability()
    assert np.isnan(test.pvalues[:, 0]).all()
    assert (test.pvalues[:, 1] > 0.05).all()


def test_marks_that_change_the_shape_fail_it():
    fast, slow = Exponential(0.75, 3.0), Exponential(0.075, 0.3)
    two = HawkesModel([0.1, 0.1], [[fast, slow], [fast, slow]]).simulate(1e5, 0)
    catalog = hx.Catalog.from_arrays([two.times], [two.components.astype(float)])
    test = hx.estimate(catalog, support=15, n_quad=20, mark_edges=[0.5]).separability()
    assert test.pvalues[0, 0] < 1e-4
    assert test.kernels[0, 0, 0] > 5 * test.kernels[0, 1, 0]


@pytest.mark.parametrize("level", [0, 1.0, 95, "high"])
def test_a_level_must_be_a_probability(level):
    fit = hx.estimate(hx.examples.load("poisson", 500), support=2, bandwidth=0.5, n_quad=4)
    with pytest.raises(InputError, match="between 0 and 1"):
        fit.kernel_band([1.0], level)
    with pytest.raises(InputError, match="between 0 and 1"):
        fit.links(level)
