"""With no settings given."""

from dataclasses import replace

import numpy as np
import pytest

import hawkes_explorer as hx
from benchmarks.cases import OTHERS, STANDARD, Case, unmarked

# tick's mean error at its best setting, from `python -m benchmarks.accuracy`.
TICK_AT_BEST = {
    "exponential, 10⁴": 0.053,
    "exponential, 10⁵": 0.026,
    "2-D exponential": 0.099,
    "power law": 0.033,
}


@pytest.mark.parametrize("name", TICK_AT_BEST)
def test_no_tuning_beats_tick_at_its_best(name):
    case = STANDARD[name]
    assert (
        np.mean([case.error(hx.estimate(case.simulate(seed)).kernel) for seed in range(3)])
        < TICK_AT_BEST[name]
    )


@pytest.mark.parametrize(
    "name", ["two time scales", "narrow delayed bump", "damped wave", "milliseconds, dense"]
)
def test_other_shapes_and_scales_are_found(name):
    case = OTHERS[name]
    fit = hx.estimate(case.simulate(0))
    assert case.error(fit.kernel) < 0.08
    assert fit.norms == pytest.approx(case.model.norms, abs=0.03)
    assert case.support / 3 < fit.support < 3 * case.support


def test_the_axis_is_logarithmic_only_where_the_kernel_needs_it():
    assert hx.estimate(hx.examples.load("exponential", 2e4)).axis.is_linear
    assert hx.estimate(hx.examples.load("power_law", 2e4)).lag_scale < 0.5
    assert not hx.estimate(hx.examples.load("exponential", 2e4), lag_scale="log").axis.is_linear


@pytest.mark.parametrize("name", ["exponential", "marked_2d", "circular_3d", "power_law"])
def test_rescaling_and_shifting_time_changes_only_the_units(name):
    catalog = hx.examples.load(name, 2e4)
    fit = hx.estimate(catalog)
    for factor, offset in ((1e-3, 1e4), (86400.0, 1.7e9)):
        times, windows = catalog.times * factor + offset, catalog.windows * factor + offset
        moved = hx.estimate(replace(catalog, times=times, windows=windows))
        np.testing.assert_allclose(moved.norms, fit.norms, atol=0.005)
        assert moved.support == pytest.approx(factor * fit.support, rel=0.01)


@pytest.mark.parametrize("support", [40.0, None])
def test_short_realizations_bias_nothing(support):
    model = unmarked("exponential")
    catalog = hx.Catalog.concat([model.simulate(200.0, seed) for seed in range(500)])
    assert hx.estimate(catalog, support=support).norms == pytest.approx(model.norms, abs=0.05)


@pytest.mark.parametrize("support", [1000.0, None])
def test_dense_realizations_stay_accurate_when_a_support_holds_thousands_of_events(support):
    model = hx.HawkesModel([1.0], [[hx.model.Exponential(0.5, 1.0)]])
    fit = hx.estimate(
        hx.Catalog.concat([model.simulate(5000.0, seed) for seed in range(40)]), support=support
    )
    low, high = fit.norm_interval()
    assert fit.support == support or fit.support < 30
    assert fit.norms == pytest.approx(0.5, abs=0.03)
    assert high - low < 0.4


def test_the_penalty_helps_and_the_sliders_still_show_under_and_over_smoothing():
    case = STANDARD["exponential, 10⁵"]
    fit = hx.estimate(case.simulate(0), support=40)
    worse = [
        fit.refit(penalty=False),
        *(fit.refit(bandwidth=end) for end in fit.bandwidth_range),
        fit.refit(n_quad=4),
        fit.refit(n_quad=150),
    ]
    assert min(case.error(each.kernel) for each in worse) > 1.5 * case.error(fit.kernel)


def test_poisson_events_give_no_kernel():
    fit = hx.estimate(hx.examples.load("poisson", 2e4))
    assert abs(fit.norms[0, 0]) < 0.05
    assert not fit.links().any()


def test_marks_that_do_nothing_leave_the_mark_function_flat():
    catalog = hx.examples.load("poisson", 2e4)
    fit = hx.estimate(replace(catalog, marks=np.random.default_rng(0).exponential(size=len(catalog))))
    np.testing.assert_allclose(fit.mark_function([0.1, 1.0, 6.0]), 1.0, atol=0.1)
    low, high = fit.mark_band([1.0])
    assert high - low > 2  # With no kernel, nothing is known about f.


def test_a_tall_spike_of_few_events_does_not_set_the_mark_function():
    catalog = hx.examples.load("exponential", 5e4)
    rng, times = np.random.default_rng(0), catalog.times
    marks = rng.integers(0, 2, len(times)).astype(float)
    echoes = times[(marks == 1) & (rng.random(len(times)) < 0.04)]
    echoes = echoes + rng.uniform(0, 1e-5, len(echoes))
    both = hx.Catalog.from_arrays(
        [np.append(times, echoes)], [np.append(marks, rng.integers(0, 2, len(echoes)))]
    )
    fit = hx.estimate(both)
    np.testing.assert_allclose(fit.mark_function([0.0, 1.0]), 1.0, atol=0.15)
    assert fit.norms[0, 0] == pytest.approx(0.51, abs=0.03)


@pytest.mark.parametrize("method", ["galerkin", "nystrom", "em", "lasso"])
@pytest.mark.parametrize("n_events", [12, 200])
def test_tiny_samples_and_empty_components_give_finite_numbers(method, n_events):
    rng = np.random.default_rng(n_events)
    times = [rng.uniform(0, 100, n_events), [], [50.0]]
    fit = hx.estimate(hx.Catalog.from_arrays(times, [rng.random(n_events), None, None]), method)
    assert np.isfinite([fit.kernel([0.0, 1.0]), *fit.kernel_band([0.0, 1.0])]).all()
    assert not fit.norms[:, 1].any()
    assert not fit.links().any()


def test_a_catalog_that_one_sequence_dominates_still_gets_a_logarithmic_axis():
    fit = hx.estimate(hx.examples.load("new_zealand"), support="100 d")
    assert fit.lag_scale < 3600
    assert fit.links().all()


def test_a_weak_dense_network_keeps_its_total_norm():
    model = hx.HawkesModel(np.full(8, 0.1), [[hx.model.Exponential(0.075, 1.0)] * 8] * 8)
    assert hx.estimate(Case(model, 8e3, 10.0).simulate(0)).spectral_radius == pytest.approx(0.6, abs=0.1)
