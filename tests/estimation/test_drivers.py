"""Trial baselines, covariates, states and a nonlinear history, against known truth."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest

import hawkes_explorer as hx
from hawkes_explorer.diagnostics.warnings.nonlinear import check_nonlinear
from hawkes_explorer.diagnostics.warnings.trials import check_trials
from hawkes_explorer.model import Exponential, HistoryFactor, Scaling, TrialProfile

FORMAT_3 = Path(__file__).with_name("saved_fit_format_3.json")


def windows(count, length, step=0.0):
    return hx.Catalog.concat(
        [
            hx.Catalog.from_arrays([[k * step + length / 2]], start=k * step, end=k * step + length)
            for k in range(count)
        ]
    )


def holds(interval, truth):
    return bool(np.all((interval[0] <= truth) & (truth <= interval[1])))


def response(t):
    """A peak, and then a silence."""
    return 8 + 60 * np.exp(-(((t - 2) / 0.15) ** 2)) - 7.99 * (np.abs(t - 3.2) < 0.4)


def test_a_shared_response_is_warned_of_and_its_remedy_finds_the_truth():
    edges = np.linspace(0, 6, 301)
    profile = TrialProfile(edges, [response(edges[1:] - 0.01)] * 2)
    truth = hx.HawkesModel(
        [8, 8], [[None, None], [Exponential(30, 100), None]], time_unit="s", profile=profile
    )
    flat = hx.estimate(truth.simulate_like(windows(40, 6, step=6.0)))
    assert [warning.code for warning in flat.warnings[:1]] == ["trial_response"]
    assert "nonstationary" not in [warning.code for warning in flat.warnings]
    fit = flat.remedied(flat.warnings[0])
    assert fit.norms == pytest.approx(truth.norms, abs=0.05)
    assert fit.links().tolist() == [[False, False], [True, False]]
    assert fit.profile([1.0, 2.0, 5.0])[0] == pytest.approx([8, 68, 8], rel=0.2)
    assert fit.profile([3.2]).max() < 0.5
    assert fit.solution.converged


def test_trials_that_only_fill_their_history_get_no_such_warning():
    model = hx.HawkesModel([1.0], [[Exponential(0.8, 1.0)]], profile=TrialProfile([0, 1], [[1.0]]))
    assert check_trials(hx.estimate(model.simulate_like(windows(400, 15)), "galerkin", support=5)) is None


@pytest.mark.parametrize("step", [0.0, 0.01])
def test_a_covariate_that_an_event_switches_on_does_not_explain_it(step):
    t = np.sort(np.random.default_rng(0).uniform(0, 3000, 3000))
    t = np.unique(np.round(t / step) * step) if step else t
    off = (t + 0.305)[np.diff(np.append(t, 3000)) > 0.31]
    rows = {"time": np.r_[0, t, off, 3000], "on": np.r_[0, 1 + 0 * t, 0 * off, 0]}
    fit = hx.estimate(hx.Catalog.from_arrays([t], start=0, end=3000), support=2, covariates=rows)
    assert abs(fit.covariate_effects()["on"][0].item()) < 0.25


def test_a_daily_covariate_holds_for_the_events_dated_that_day():
    rng = np.random.default_rng(1)
    days, heat = pd.date_range("2020-01-01", periods=400), rng.normal(size=400)
    events = pd.DataFrame({"date": days.repeat(rng.poisson(6 * np.exp(0.5 * heat)))})
    table = pd.DataFrame({"date": days.strftime("%d/%m/%Y"), "heat": heat})
    fit = hx.estimate(hx.read_catalog(events), support="3 d", covariates=table)
    assert fit.covariate_effects()["heat"][0].item() == pytest.approx(0.5, abs=0.08)


def test_a_table_counts_time_in_the_events_own_unit():
    rng = np.random.default_rng(2)
    x = rng.normal(size=300)
    minutes = np.repeat(np.arange(300.0), rng.poisson(8 * np.exp(0.7 * x)))
    events = hx.read_catalog(pd.DataFrame({"time": minutes + rng.random(len(minutes))}), time_unit="min")
    for times in (np.arange(300.0), 60 * np.arange(300.0)):
        fit = hx.estimate(events, support=20, covariates={"time": times, "x": x})
        assert fit.covariate_effects()["x"][0].item() == pytest.approx(0.7, abs=0.08)


@pytest.fixture(scope="module")
def patients():
    """Thirty patients. A drug doubles some baselines from day 20, and one ward has 1.5 times the rate."""
    labels, dosed, ward = [f"p{k}" for k in range(30)], np.arange(30) % 3 == 0, np.arange(30) % 5 < 2
    factors = np.column_stack([1.5**ward, 1.5**ward * 2.0**dosed]).ravel()
    levels = Scaling([factors], np.tile([0.0, 20.0], 30), np.repeat(np.arange(30), 2))
    drawn = hx.HawkesModel([2.0], [[Exponential(3, 10)]], levels=levels).simulate_like(windows(30, 40))
    events = pd.DataFrame({"time": drawn.times, "patient": np.array(labels)[drawn.realizations]})
    table = pd.DataFrame({"patient": np.repeat(labels, 2), "time": np.tile([0.0, 20.0], 30)})
    table["drug"] = np.repeat(dosed, 2) * np.tile([0, 1], 30)
    table["ward"] = np.where(np.repeat(ward, 2), "north", "south")
    spans = pd.DataFrame({"patient": labels, "start": 0.0, "end": 40.0})
    return hx.read_catalog(events, realization="patient", windows=spans), table.sample(frac=1, random_state=0)


@pytest.mark.parametrize("baseline", ["constant", "trial"])
def test_covariates_differ_by_realization_and_may_be_categories(patients, baseline):
    catalog, table = patients
    fit = hx.estimate(catalog, support=1, covariates=table, baseline=baseline)
    effects = fit.covariate_effects(0.99)
    assert list(effects) == ["drug", "ward=north"]
    assert holds(effects["drug"][1:], np.log(2)) and holds(effects["ward=north"][1:], np.log(1.5))
    assert np.ptp(effects["drug"][1:]) < 0.5
    assert fit.norms.item() == pytest.approx(0.3, abs=0.05)
    assert fit.model.rescale(catalog).totals.item() == pytest.approx(len(catalog), rel=0.01)
    assert hx.load_fit(fit.to_json().encode(), catalog).norms == pytest.approx(fit.norms)


def test_a_table_may_have_one_row_for_each_realization_but_must_name_them_all(patients):
    catalog, table = patients
    wards = table.drop_duplicates("patient")[["patient", "ward"]]
    assert hx.estimate(catalog, support=1, covariates=wards).covariate_effects()["ward=north"][0] > 0.2
    with pytest.raises(hx.InputError, match="no row for patient “p7”"):
        hx.estimate(catalog, covariates=wards[wards.patient != "p7"])
    with pytest.raises(hx.InputError, match="both a covariate and a state"):
        hx.estimate(catalog, covariates=wards, states=wards)


def test_a_state_scales_the_kernels_as_well():
    x, starts = np.random.default_rng(3).uniform(-1, 1, 2000), 2.0 * np.arange(2000)
    gains = np.exp(-0.5 * x)
    truth = hx.HawkesModel([1.0], [[Exponential(1.0, 2.0)]], states=Scaling([gains], starts))
    fit = hx.estimate(truth.simulate(4000), states={"time": starts, "x": x})
    assert holds(fit.covariate_effects(0.99)["x"][1:], -0.5)
    assert fit.norms.item() == pytest.approx(0.5, abs=0.06)
    assert kstest(fit.residuals()[0], "expon").pvalue > 0.01
    assert fit.forecast(500, n_paths=100).mean()[-1] == pytest.approx(500 * fit.rates[0], rel=0.07)


@pytest.fixture(scope="module")
def neurons():
    """Both are refractory. The first halves the second's rate for a while, by the factor alone."""
    own, counts = np.array([[-5, -5, -1, 0]] * 2), np.array([[[0.0], [0.0]], [[-2.0], [0.0]]])
    factor = HistoryFactor(
        [1e-3, 5e-3, 0.012, 0.03], own, np.zeros((2, 2, 4)), [0.02], [10, 10], counts, [[99]] * 2, [0, 0]
    )
    truth = hx.HawkesModel([12.0, 14.0], [[Exponential(4, 15), None], [None, None]], history_factor=factor)
    catalog = truth.simulate(400, seed=4)
    return truth, catalog, hx.estimate(catalog, nonlinear=True)


def test_a_nonlinear_fit_finds_refractoriness_and_a_link_that_only_scales(neurons):
    truth, catalog, fit = neurons
    assert np.diag(fit.factor_band([0.004])[1][..., 0]).max() < 0.15
    assert holds(np.array(fit.factor_band([0.005], 0.99))[:, 1, 0], truth.history_factor(0.005)[1, 0])
    assert fit.links().tolist() == [[True, False], [True, True]]
    fresh = truth.simulate(400, seed=5)
    assert fit.model.log_likelihood(fresh) > truth.log_likelihood(fresh) - 0.005 * len(fresh)
    assert fit.simulate().counts == pytest.approx(catalog.counts, rel=0.05)
    assert fit.baseline + fit.norms @ fit.rates == pytest.approx(fit.rates, rel=0.02)


def test_the_probes_and_the_columns_give_the_likelihood_of_the_model(neurons):
    _, catalog, fit = neurons
    found = sum(own.gain - own.n_events for own in fit._solver.fitted().fits) + catalog.counts @ np.log(
        fit.rates
    )
    assert found == pytest.approx(fit.model.log_likelihood(catalog), abs=0.004 * len(catalog))


def test_a_nonlinear_fit_is_offered_only_where_it_predicts_better(neurons):
    offer = check_nonlinear(hx.estimate(neurons[1], "em", support=0.3))
    assert offer.remedy.settings["nonlinear"]
    linear = hx.examples.load("exponential", 5000)
    assert check_nonlinear(hx.estimate(linear)) is None
    fit = hx.estimate(linear, nonlinear=True)
    assert holds(fit.factor_band(np.geomspace(0.01, 100, 20)), 1.0)
    assert fit.norms.item() == pytest.approx(0.5, abs=0.08)


def test_a_nonlinear_fit_obeys_what_is_known(neurons):
    fit = hx.estimate(neurons[1].select(end=100), nonlinear=True, allowed=[[1, 0], [0, 1]])
    assert (fit.factor([0.002, 0.02])[[0, 1], [1, 0]] == 1).all()
    factor = hx.estimate(neurons[1].select(end=100), nonlinear=True, mirror=[(0, 1)]).factor([0.002, 0.02])
    assert factor == pytest.approx(factor[::-1, ::-1])


def format_3_events():
    rng = np.random.default_rng(0)
    trials = [np.append(rng.uniform(0, 10, 60), rng.normal(4, 0.3, 30)) for _ in range(8)]
    return hx.Catalog.concat([hx.Catalog.from_arrays([own], start=0, end=10) for own in trials])


@pytest.mark.filterwarnings("ignore:The restored norms differ")
def test_a_fit_of_format_3_still_opens():
    assert json.loads(FORMAT_3.read_text())["format"] == 3
    saved, catalog = hx.load_fit(FORMAT_3), format_3_events()
    assert all([saved.model.levels, saved.model.states, saved.model.history_factor])
    assert saved.model.rescale(catalog).totals.item() == pytest.approx(720, rel=0.02)
    fit = saved.restore(catalog)
    assert list(fit.covariate_effects()) == ["odour=rose", "wind"]
    assert fit.settings.nonlinear and isinstance(fit.profile, TrialProfile)
