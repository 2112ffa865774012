import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_explorer as hx
from benchmarks.bursts import TRUTH, measured
from benchmarks.cases import Case, unmarked
from hawkes_explorer.estimation import Settings
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import choose_classes
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.fitting import Fitter
from hawkes_explorer.estimation.likelihood.objective import Likelihood, Parameters
from hawkes_explorer.model import Exponential, HawkesModel, PowerLaw, Triangular


@pytest.fixture(scope="module")
def bursty():
    return [hx.estimate(hx.examples.load("productive_etas", seed=seed), "likelihood") for seed in range(6)]


def small_problem():
    rng = np.random.default_rng(0)
    parts = [
        hx.Catalog.from_arrays(
            [rng.uniform(0, end, 30), rng.uniform(0, end, 20)],
            [rng.exponential(1, 30), None],
            start=0,
            end=end,
        )
        for end in (4.0, 15.0)
    ]
    catalog, grid = hx.Catalog.concat(parts), Grid.of(LagAxis(3.0, 0.5), 8, 5)
    fitter = Fitter(catalog, choose_classes(catalog, [1.0]), Settings("likelihood"))
    likelihood = Likelihood(fitter.record, fitter.record.targets[1], fitter.baseline, grid)
    marks = 0.3 * rng.normal(size=likelihood.target.marks[0].size)
    return catalog, likelihood, Parameters(np.array([0.6]), rng.uniform(0, 0.1, (2, 5)), marks)


def test_the_compiled_likelihood_equals_the_reference_of_every_pair():
    catalog, likelihood, at = small_problem()
    basis, edges = likelihood.target.marks[0], likelihood.grid.edges
    heights, times, sources = at.kernels @ likelihood.grid.onto_cells.T, catalog.times, catalog.components
    weights = np.where(sources == 0, basis.factors(at.marks)[basis.levels(catalog.marks)], 1.0)
    expected = -likelihood.rate * at.baseline[0] * catalog.duration
    for n, realization in enumerate(catalog.realizations):
        seen = np.diff(np.minimum(edges, catalog.windows[realization, 1] - times[n]))
        expected -= likelihood.rate * weights[n] * heights[sources[n]] @ seen
        if sources[n] == 1:
            lags = times[n] - times
            near = (catalog.realizations == realization) & (lags > 0) & (lags <= edges[-1])
            cells = np.searchsorted(edges, lags[near]) - 1
            expected += np.log(at.baseline[0] + weights[near] @ heights[sources[near], cells])
    for detail in ("gradient", "curvature", "scores", "blocks", "cells"):
        assert likelihood.expand(at, detail).value == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("guarded", [False, True])
def test_the_gradient_equals_the_reference_of_small_steps(guarded):
    _, likelihood, at = small_problem()
    if guarded:
        likelihood.guard_floor(at)
        at = Parameters(at.baseline, at.kernels - [[0.1], [0.0]], at.marks)
    vector = np.r_[at.baseline, at.kernels.ravel(), at.marks]

    def value(moved):
        return likelihood.expand(
            Parameters(moved[:1], moved[1:11].reshape(2, 5), moved[11:]), "gradient"
        ).value

    steps = [(value(vector + step) - value(vector - step)) / 2e-3 for step in 1e-3 * np.eye(len(vector))]
    for detail in ("gradient", "curvature", "scores", "blocks"):
        np.testing.assert_allclose(likelihood.expand(at, detail).gradients.sum(axis=0), steps, 0.01, 0.01)


def test_productive_earthquakes_give_their_norm_alpha_and_p(bursty):
    values, lows, highs = np.transpose([measured(fit) for fit in bursty], (2, 0, 1))
    truth = np.array(list(TRUTH.values()))
    assert (np.abs(values.mean(axis=0) - truth) < [0.05, 0.07, 0.04]).all()
    assert np.mean((lows <= truth) & (truth <= highs)) >= 0.8


def test_the_mark_function_is_smooth_and_rises_through_the_largest_marks(bursty):
    for fit in bursty:
        marks = np.linspace(2.1, fit.catalog.marks.max() + 0.3, 40)
        slopes = np.diff(np.log(fit.mark_function(marks)[0, 0])) / np.diff(marks)
        assert np.abs(slopes - 2).max() < 0.4
        assert fit.mark_function(fit.catalog.marks).mean() == pytest.approx(1, abs=0.01)
        assert len(fit.mark_bins(0).factors[0]) > 3


def test_the_contrast_has_a_valley_that_holds_the_automatic_h(bursty):
    for fit in bursty:
        curve, (low, high) = fit.contrast, fit.bandwidth_range
        assert min(curve.mean[0], curve.mean[-1]) > curve.mean.min()
        assert low < curve.best < high
        assert 0.5 <= fit.bandwidth / curve.best <= 2


def test_a_line_narrower_than_a_cell_still_leaves_a_valley():
    line = hx.model.PiecewiseLinear([0, 0.99, 1, 1.01, 20], [0.02, 0.02, 30, 0.02, 0.02])
    curve = hx.estimate(
        HawkesModel([0.1], [[line]]).simulate(1e4), "likelihood", 20, lag_scale="linear"
    ).contrast
    assert curve.best < 20 / 180
    assert curve.mean[-1] > curve.mean.min()


def test_the_sliders_read_no_events(bursty, monkeypatch):
    fit = bursty[0]
    monkeypatch.setattr(Likelihood, "expand", None)
    lags = np.geomspace(100, 5e6, 30)
    truth = hx.examples.get("productive_etas").model.kernel(lags)

    def error(other):
        return np.abs(other.kernel(lags) / truth - 1).mean()

    low, high = fit.bandwidth_range
    assert error(fit) < 0.12
    for changes in ({"bandwidth": low}, {"bandwidth": high}, {"n_quad": 5}):
        assert error(fit.refit(**changes)) > 1.3 * error(fit)
    assert fit.quadrature_change < 0.05 < fit.refit(n_quad=5).quadrature_change
    assert np.array_equal(fit.refit(n_quad=5).automatic().norms, fit.norms)


@pytest.mark.parametrize(
    ("name", "n_events", "support", "most"),
    [("exponential", 2e4, 40, 0.07), ("circular_3d", 2e4, 10, 0.12), ("inhibitory", 3e4, 10, 0.15)],
)
def test_mild_kernels_of_any_sign_and_shape_are_found(name, n_events, support, most):
    case = Case(unmarked(name), n_events, support)
    fit = hx.estimate(case.simulate(0), "likelihood")
    assert case.error(fit.kernel) < most
    assert np.array_equal(fit.links(), case.model.norms != 0)
    low, high = fit.norm_interval(0.99)
    assert ((low <= case.model.norms) & (case.model.norms <= high)).all()


def test_kernels_of_one_time_scale_get_a_linear_axis_and_power_laws_do_not(bursty):
    assert hx.estimate(hx.examples.load("exponential", 10_000), "likelihood").axis.is_linear
    assert not any(fit.axis.is_linear for fit in bursty)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_delayed_kernel_on_a_logarithmic_axis_makes_no_other_link(seed):
    model = unmarked("circular_3d")
    fit = hx.estimate(model.simulate(2e4 / model.rates.sum(), seed), "likelihood", lag_scale=0.01)
    assert np.array_equal(fit.links(), model.norms != 0)


@pytest.mark.parametrize("lag_scale", [None, 0.01])
def test_delayed_kernels_seldom_make_other_links(lag_scale):
    model = unmarked("circular_3d")
    catalogs = [model.simulate(2e4 / model.rates.sum(), seed) for seed in range(4)]
    found = np.array([hx.estimate(each, "likelihood", lag_scale=lag_scale).links() for each in catalogs])
    assert found[:, model.norms != 0].all()
    assert found[:, model.norms == 0].sum() <= 1


def test_a_bandwidth_that_only_the_other_fit_can_hold_refits_that():
    fit = hx.estimate(hx.examples.sensible("italy"))
    narrow, wide = sorted((fit, fit.rival), key=lambda each: each.axis.length)
    refitted = narrow.explained("", rival=wide).refit(bandwidth=0.99 * wide.axis.length)
    assert refitted.method == wide.method


def test_ties_far_below_every_other_lag_rule_neither_the_axis_nor_the_contrast():
    rng = np.random.default_rng(0)
    times = HawkesModel([0.5], [[PowerLaw(0.02, 1e-3, 1.4, 100.0)]]).simulate(6000).times.round(9)
    plain = hx.estimate(hx.Catalog.from_arrays([times]), "likelihood")
    tied = hx.estimate(hx.Catalog.from_arrays([np.sort(np.r_[times, rng.choice(times, 800, False)])]))
    assert tied.resolution < 1e-8 and tied.method == "likelihood"
    assert plain.lag_scale / 3 < tied.lag_scale < 3 * plain.lag_scale
    curve = tied.contrast.mean
    assert min(curve[0], curve[-1]) > curve.min() > curve.max() - 0.5


def test_poisson_streams_have_no_links():
    models = [HawkesModel([1.0, 0.3], [[None] * 2] * 2).simulate(2000, seed) for seed in range(6)]
    fits = [hx.estimate(catalog, "likelihood") for catalog in models]
    assert sum(fit.links().any() for fit in fits) <= 1
    assert max(np.abs(fit.norms).max() for fit in fits) < 0.25


def test_inhibition_is_never_reported_as_excitation():
    model = HawkesModel([1.0, 1.0], [[None, Exponential(-0.8, 2.0)], [Triangular(0, 0.5, 1, 0.6), None]])
    fit = hx.estimate(model.simulate(8000), "likelihood", support=3)
    assert np.array_equal(np.sign(fit.norms) * fit.links(), [[0, -1], [1, 0]])
    positive = fit.refit(method="em")
    assert np.array_equal(positive.links(), [[False, False], [True, False]])
    assert "hidden_inhibition" in [warning.code for warning in positive.warnings]


def test_a_norm_that_still_grows_is_a_lower_bound():
    catalog = HawkesModel([0.2], [[PowerLaw(0.07, 0.01, 1.1, 3e4)]]).simulate(3e4)
    cut = hx.estimate(catalog, "likelihood", support=10)
    assert cut.summary().startswith("At least")
    assert not hx.estimate(hx.examples.load("exponential", 10_000), "likelihood").is_lower_bound


def test_a_share_and_its_interval_stay_within_0_and_100_percent():
    for catalog in (hx.examples.sensible("italy"), hx.examples.sensible("new_zealand")):
        found = hx.estimate(catalog, "likelihood").triggering()
        assert 0 <= found.share_interval[0] <= found.share <= found.share_interval[1] <= 1


@pytest.mark.parametrize("baseline", ["piecewise", "periodic"])
def test_a_varying_baseline_is_not_taken_for_excitation(baseline):
    length = 1000.0 if baseline == "periodic" else 5000.0
    profile = hx.model.BaselineProfile(length * np.array([0, 0.5, 1]), np.array([[0.4, 1.2]]), length)
    catalog = HawkesModel([0.8], [[Exponential(0.8, 2.0)]], profile=profile).simulate(5000)
    period = {"period": length} if baseline == "periodic" else {}
    fit = hx.estimate(catalog, "likelihood", baseline=baseline, **period)
    assert fit.norms.item() == pytest.approx(0.4, abs=0.07)
    assert fit.profile([1250.0, 3750.0])[0] == pytest.approx([0.4, 1.2], rel=0.3)


def test_short_realizations_are_fitted_without_bias():
    model = unmarked("exponential")
    days = [model.simulate(3000, seed) for seed in range(40)]
    fit = hx.estimate(hx.Catalog.concat(days), "likelihood")
    assert fit.norms.item() == pytest.approx(0.5, abs=0.04)


@settings(derandomize=True, max_examples=4, deadline=None)
@given(st.floats(-6, 6))
def test_the_unit_of_time_changes_nothing(power):
    catalog, scale = hx.examples.load("exponential", 1500), 10.0**power
    scaled = hx.Catalog.from_arrays([scale * catalog.times], start=0, end=scale * catalog.duration)
    fit, other = (hx.estimate(each, "likelihood") for each in (catalog, scaled))
    assert other.norms == pytest.approx(fit.norms, abs=1e-3)
    assert other.support == pytest.approx(scale * fit.support, rel=1e-3)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.lists(st.integers(0, 10**4), min_size=10, max_size=30, unique=True),
    st.lists(st.lists(st.integers(0, 10**4), max_size=30), max_size=2),
    st.booleans(),
)
def test_any_record_of_ten_events_or_more_gives_finite_numbers(first, others, marked):
    times = [np.array(each, float) ** 2 for each in (first, *others)]
    fit = hx.estimate(hx.Catalog.from_arrays(times, [t % 7 for t in times] if marked else None), "likelihood")
    assert np.isfinite([fit.norms, *fit.norm_interval(), fit.link_pvalues]).all()
    assert np.isfinite(fit.contrast.mean).all()
    assert (fit.baseline >= 0).all()
    assert fit.summary()


@pytest.mark.parametrize("seed", [25, 32])
def test_no_kernel_dives_unseen_after_a_few_extreme_marks(seed):
    fit = hx.estimate(hx.examples.load("order_flow", 10_000, seed=seed), "likelihood")
    assert fit.solution.converged
    assert fit.norms[3, 0] == pytest.approx(0, abs=0.1)
