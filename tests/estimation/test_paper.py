"""The paper's examples and claims, at the paper's sample sizes."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import hawkes_explorer as hx
from benchmarks.cases import STANDARD, Case
from hawkes_explorer.estimation.inference.truth import true_error

EXAMPLES = ["exponential", "marked_2d", "circular_3d", "power_law", "inhibitory"]


@cache
def fitted(name, paper=False):
    example = hx.examples.get(name)
    return (
        hx.estimate(fitted(name).catalog, **example.paper_settings)
        if paper
        else hx.estimate(hx.examples.load(name))
    )


@pytest.mark.parametrize(
    ("name", "paper"),
    [(name, False) for name in EXAMPLES] + [(name, True) for name in EXAMPLES if name != "power_law"],
)
def test_kernels_and_norms_are_recovered(name, paper):
    fit, model = fitted(name, paper), hx.examples.get(name).model
    assert Case(model, 0, fit.support).error(fit.kernel) < 0.15
    np.testing.assert_allclose(fit.norms, model.norms, atol=0.05)


@pytest.mark.parametrize("name", EXAMPLES)
def test_residuals_lie_on_the_diagonal(name):
    for intervals in fitted(name).residuals():
        assert stats.kstest(intervals, "expon").statistic < 0.01


@pytest.mark.parametrize("paper", [False, True])
def test_the_mark_functions_error_is_small(paper):
    """The paper's ratio of norms has a noise of about 0.1 on these bins, so its seeds are averaged."""
    settings = hx.examples.get("marked_2d").paper_settings if paper else {}
    fits = [hx.estimate(hx.examples.load("marked_2d", seed=seed), **settings) for seed in (1, 2, 3)]
    bins = [fit.mark_bins(1) for fit in (fitted("marked_2d", paper), *fits)]
    common = min(np.count_nonzero(each.events > 5000) for each in bins)
    errors = np.array([(each.factors - [each.mean, each.mean**0])[:, :common] for each in bins])
    for error in [errors.mean(axis=0)] if paper else errors:
        assert np.sqrt(np.mean(error**2)) < 0.1


@pytest.mark.parametrize("paper", [False, True])
def test_mark_functions_are_recovered(paper):
    fit = fitted("marked_2d", paper)
    bins = fit.mark_bins(1)
    common = bins.events > 5000
    assert fit.mark_bins(0) is None
    truth, (low, high) = np.array([bins.mean, bins.mean**0]), fit.mark_band(bins.mean, level=0.999)
    assert ((low[:, 1] < truth) & (truth < high[:, 1]))[:, common].all()
    slopes = np.polyfit(bins.mean[common], bins.factors[:, common].T, 1, w=np.sqrt(bins.events[common]))[0]
    np.testing.assert_allclose(slopes, [1.0, 0.0], atol=0.1)
    np.testing.assert_allclose(bins.factors @ bins.events / bins.events.sum(), 1.0)
    np.testing.assert_array_equal(fit.mark_function(bins.mean)[:, 1], bins.factors)


def test_the_circle_has_three_links_and_no_others():
    np.testing.assert_array_equal(
        fitted("circular_3d").links(), hx.examples.get("circular_3d").model.norms > 0
    )


def test_the_negative_lobe_is_found():
    assert fitted("inhibitory").kernel_band([0.3, 0.7, 1.1])[1].max() < -0.15


def test_measured_g_matches_its_closed_form():
    lags = np.linspace(0, 30, 31)
    np.testing.assert_allclose(
        fitted("exponential").conditional_law(lags)[0, 0], 0.15 * np.exp(-0.1 * lags), atol=0.008
    )


def test_the_contrast_follows_the_true_error():
    case, contrasts, errors = STANDARD["exponential, 10⁴"], [], []
    for seed in range(20):
        fit = hx.estimate(case.simulate(seed), support=40, bandwidth=0.4, n_quad=10)
        contrasts.append(fit.contrast.mean)
        errors.append(true_error(fit, case.model))
    contrast, error = np.mean(contrasts, axis=0), np.mean(errors, axis=0)
    np.testing.assert_allclose(
        contrast - contrast.min(), error - error.min(), rtol=0.25, atol=0.3 * error.min()
    )
    assert error[np.argmin(contrast)] < 1.15 * error.min()


@pytest.mark.parametrize("settings", [{}, {"method": "nystrom", "n_quad": 30}])
def test_the_error_falls_at_least_as_the_cube_root_of_the_events(settings):
    sizes, errors = [3e3, 3e4, 3e5], []
    for size in sizes:
        case = STANDARD["exponential, 10⁴"]._replace(n_events=size)
        fits = [
            hx.estimate(case.simulate(seed), support=40, lag_scale="linear", **settings) for seed in range(5)
        ]
        errors.append(np.mean([case.error(fit.kernel) for fit in fits]))
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] <= -1 / 3


def test_the_papers_rule_for_q_is_met_where_noise_allows():
    fit = hx.estimate(hx.examples.load("exponential", 4e6), "nystrom", support=40)
    assert fit.quadrature_change < 0.01 < fit.refit(n_quad=10).quadrature_change


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::SyntaxWarning")
def test_nystrom_agrees_with_tick():
    pytest.importorskip("tick", reason="tick comes with the benchmark extra")
    from benchmarks import peer

    case, lags = STANDARD["2-D exponential"], np.linspace(0.5, 39, 200)
    catalog = case.simulate(0)
    theirs = peer.learner(40.0, delta_lag=0.25, n_quad=50).fit(peer.arrays(catalog))
    ours = hx.estimate(catalog, "nystrom", support=40, bandwidth=0.25, n_quad=50)
    apart = np.linalg.norm(peer.kernel_of(theirs, 40.0)(lags) - ours.kernel(lags))
    assert apart < np.linalg.norm(case.model.kernel(lags) - ours.kernel(lags))
    np.testing.assert_allclose(ours.norms, theirs.kernels_norms, atol=0.03)


def test_italy_is_stable_and_follows_omori_with_a_rising_mark_function():
    fit = hx.estimate(hx.examples.load("italy").select(min_mark=2.5), "galerkin", support="100 d")
    lags, bins = 86400 * np.geomspace(0.01, 10, 30), fit.mark_bins(0)
    assert 0.7 < fit.spectral_radius < 1
    assert -np.polyfit(np.log(lags), np.log(fit.kernel(lags)[0, 0]), 1)[0] == pytest.approx(1.3, abs=0.25)
    assert bins.factors[0, -1] > 10 * bins.factors[0, 0]
