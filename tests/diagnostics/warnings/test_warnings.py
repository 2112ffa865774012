import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.warning_rates import CLEAN, FAULTS, excited, varying
from hawkes_explorer import Catalog, InputError, examples
from hawkes_explorer.diagnostics.warnings import checks
from hawkes_explorer.fit import estimate

FIXED = {"support": 8.0, "n_quad": 16, "bandwidth": 0.2}


def codes(fit):
    return [warning.code for warning in fit.warnings]


def warning_of(fit, code):
    return fit.warnings[codes(fit).index(code)]


def test_at_most_a_tenth_of_clean_simulations_are_warned():
    warned = {name: codes(estimate(make(100))) for name, make in CLEAN.items()}
    assert sum(map(bool, warned.values())) <= 0.1 * len(warned), warned


@pytest.mark.parametrize("name", list(FAULTS)[1:])
def test_a_fault_is_found_and_its_remedy_restores_the_truth(name):
    fault = FAULTS[name]
    fit = estimate(fault.make(0), **fault.settings)
    remedied = fit.remedied(warning_of(fit, fault.code))
    assert remedied.spectral_radius == pytest.approx(fault.radius, abs=0.06)
    assert not any(warning.remedy for warning in remedied.warnings)
    json.dumps([warning.to_dict() for warning in fit.warnings], allow_nan=False)


def test_poisson_stamped_to_the_second_is_warned_of_but_not_misread(without_events):
    fit = estimate(FAULTS["Poisson, 7 a second, stamped to the second"].make(0))
    assert abs(fit.norms[0, 0]) < 0.1
    assert codes(fit) == codes(without_events(fit)) == ["ties"]
    with pytest.raises(InputError, match="no automatic remedy"):  # Merging chance ties would lose events.
        fit.remedied(fit.warnings[0])


def test_merging_coarse_stamps_is_still_warned_of():
    catalog = Catalog.from_arrays([np.floor(np.random.default_rng(0).uniform(0, 9000, 4000))])
    assert (
        "merge distinct events"
        in warning_of(estimate(catalog.with_ties("merge"), support=20), "ties").message
    )


def test_fine_stamps_with_a_few_ties_are_not_warned_of():
    times = np.round(excited(0.5).simulate(10_000, 0).times, 3)
    assert (np.diff(times) == 0).any()
    assert codes(estimate(Catalog.from_arrays([times]), **FIXED)) == []


def test_nights_are_gaps_and_not_drift():
    days = [excited(0.5).simulate(2000, day).times + 6000 * day for day in range(8)]
    fit = estimate(Catalog.from_arrays([np.concatenate(days)]), **FIXED)
    assert codes(fit) == ["gap"]
    assert "7 silences" in fit.warnings[0].message
    split = fit.warnings[0].remedy.apply(fit.catalog)
    assert (split.n_realizations, len(split)) == (8, fit.n_events)


def test_a_window_past_the_last_event_is_trimmed_without_losing_events():
    catalog = Catalog.from_arrays([np.round(excited(0.5).simulate(8000, 0).times, 3)], start=0, end=12_000)
    fit = estimate(catalog, **FIXED)
    assert codes(fit) == ["gap"]
    assert len(fit.warnings[0].remedy.apply(catalog)) == len(catalog)
    assert fit.remedied(fit.warnings[0]).norms[0, 0] == pytest.approx(0.5, abs=0.06)


def test_a_cycle_in_plain_time_is_found_with_its_period():
    shape = 1 + 0.5 * np.sin(2 * np.pi * np.arange(24) / 24)
    fit = estimate(varying(shape, 0.3, 30_000, 0, period=437.0), **FIXED)
    assert warning_of(fit, "nonstationary").remedy.settings["period"] == pytest.approx(437, rel=1e-3)


def test_a_baseline_that_cannot_follow_the_rate_is_still_warned_of():
    catalog = varying(np.r_[1.0, 3.0], 0.0, 20_000, 0, period=100.0)
    for settings in ({"baseline": "piecewise"}, {"baseline": "periodic", "period": 731.0}):
        assert (
            "does not follow" in warning_of(estimate(catalog, **FIXED, **settings), "nonstationary").message
        )
    assert codes(estimate(catalog, **FIXED, baseline="periodic", period=100.0)) == []


def test_drift_in_one_component_is_named():
    steady, drifting = excited(0.0).simulate(4e4, 0), varying(np.r_[0.02, 0.06], 0.0, 4e4, 1)
    fit = estimate(Catalog.from_arrays([steady.times, drifting.times], names=["a", "b"]), **FIXED)
    assert "The rate of “b” drifts" in warning_of(fit, "nonstationary").message


def test_trials_with_a_common_time_course_get_a_trial_baseline():
    trials = Catalog.concat([varying(np.r_[1.0, 4.0, 1.0], 0.0, 300, seed) for seed in range(40)])
    fit = estimate(trials, support=3, n_quad=8)
    assert fit.norms[0, 0] > 0.3
    assert codes(fit) == ["trial_response"]
    assert abs(fit.remedied(fit.warnings[0]).norms[0, 0]) < 0.1


def test_saved_counts_are_checked_too(exponential_fit, without_events):
    assert codes(without_events(exponential_fit)) == []
    drifting = without_events(estimate(varying(np.r_[1.0, 2.0], 0.0, 2e4, 0), **FIXED))
    truncated = without_events(estimate(exponential_fit.catalog, support=5))
    assert (codes(drifting), codes(truncated)) == (["nonstationary"], ["short_support"])
    assert drifting.warnings[0].remedy is truncated.warnings[0].remedy is None


def test_few_events_and_few_supports():
    assert "few_events" in codes(estimate(excited(0.5).simulate(80, 0)))
    fit = estimate(excited(0.5).simulate(2000, 0), support=400, n_quad=10)
    assert "few_events" not in codes(fit.remedied(warning_of(fit, "few_events")))


def test_a_poor_quadrature_is_unstable_and_the_automatic_one_cures_it():
    fit = estimate(examples.load("power_law", 30_000), "nystrom", support=100, lag_scale=0.05)
    rough = fit.refit(bandwidth=fit.bandwidth_range[1], n_quad=200)
    assert rough.spectral_radius > 1
    assert rough.baseline[0] < 0
    assert codes(rough) == ["unstable", "negative_baseline"]
    assert codes(rough.remedied(rough.warnings[0])) == []


def test_a_negative_baseline_is_cured_by_likelihood():
    # The second component is made of echoes of pairs of the first, which no sum of kernels can give.
    first = np.sort(np.random.default_rng(0).uniform(0, 2e4, 10_000))
    later = first[1:][np.diff(first) < 0.5]
    echoes = np.repeat(later, 3) + np.random.default_rng(1).exponential(1.0, 3 * len(later))
    fit = estimate(Catalog.from_arrays([first, echoes]), support=6, n_quad=10)
    remedied = fit.remedied(warning_of(fit, "negative_baseline"))
    assert remedied.method == "likelihood"
    lead = remedied.held_out_score().versus(fit.held_out_score())
    assert lead.is_clear and lead.gain > 0
    assert fit.baseline[1] < -0.1 and remedied.baseline[1] == pytest.approx(0, abs=0.01)


def test_a_copied_component_is_ill_conditioned():
    times = excited(0.5).simulate(5000, 0).times
    assert "ill_conditioned" in codes(estimate(Catalog.from_arrays([times, times + 1e-3]), **FIXED))


def test_nystrom_is_warned_of_where_its_marks_fail():
    assert codes(estimate(examples.load("marked_2d", 50_000), "nystrom", 30, 0.5, 20, [0.5, 1, 2])) == []
    fit = estimate(examples.load("italy").select(min_mark=2.5), "nystrom", support="100 d")
    assert "marks_unreliable" not in codes(fit.remedied(warning_of(fit, "marks_unreliable")))


def test_em_that_stops_early_says_so(exponential_fit):
    fit = exponential_fit.refit(n_quad=12)
    fit.method, fit.solution = "em", replace(fit.solution, converged=False)
    assert codes(fit) == ["not_converged"]


def test_refits_do_not_read_the_events_again(monkeypatch):
    fit = estimate(varying(np.r_[1.0, 2.0], 0.0, 5000, 0), **FIXED)
    first = fit.warnings
    monkeypatch.setattr(checks, "check_record", lambda fit: pytest.fail("The events were read again."))
    assert fit.refit(bandwidth=0.4, n_quad=9).warnings == first != ()


@pytest.mark.parametrize("factor", [1e-3, 86_400])
def test_warnings_ignore_the_unit_and_origin_of_time(factor):
    times = varying(np.r_[1.0, 2.0], 0.3, 8000, 0).times
    times = times[(times < 1000) | (times > 1300)]
    fit = estimate(Catalog.from_arrays([(times + 500) * factor]), support=8 * factor, n_quad=12)
    assert codes(fit) == ["gap", "nonstationary"]


def test_the_remedy_for_drift_gives_up_a_support_that_leaves_too_few_pieces():
    fit = estimate(varying(np.r_[1.0, 2.0, 1.0], 0.3, 6000, 0), "galerkin", support=200)
    cured = fit.remedied(warning_of(fit, "nonstationary"))
    assert len(cured.profile.edges) > 10
    assert cured.spectral_radius == pytest.approx(0.3, abs=0.06)


def test_great_sequences_are_no_drift_unless_the_background_drifts():
    catalog = examples.load("italy").select(min_mark=2.5).part(0, 0.7)
    assert "nonstationary" in codes(estimate(catalog, "galerkin"))
    assert "nonstationary" not in codes(estimate(catalog, "likelihood"))
    end = catalog.windows.max()
    extra = np.random.default_rng(0).uniform(0.7 * end, end, 3000)
    more = Catalog.from_arrays(
        [np.append(catalog.times, extra)], [np.append(catalog.marks, catalog.marks[:3000])]
    )
    assert (
        "background drifts" in warning_of(estimate(more, "likelihood", support=1e6), "nonstationary").message
    )


def test_a_radius_that_inhibition_makes_is_not_called_explosive():
    waits = np.random.default_rng(0).gamma(8, 1 / 8, 5000)
    fit = estimate(Catalog.from_arrays([np.cumsum(waits)]), "galerkin", support=3)
    assert (fit.spectral_radius > 1, codes(fit)[-1], "unstable" in codes(fit)) == (
        True,
        "strong_inhibition",
        False,
    )
