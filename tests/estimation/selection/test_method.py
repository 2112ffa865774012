import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.estimation.likelihood.solver import LikelihoodSolver
from hawkes_explorer.estimation.selection.method import held_out_gain


@pytest.fixture(scope="module")
def chosen():
    return hx.estimate(hx.examples.load("productive_etas"))


def codes(fit):
    return [warning.code for warning in fit.warnings]


@pytest.mark.parametrize(
    "name", ["exponential", "marked_2d", "circular_3d", "power_law", "inhibitory", "poisson"]
)
def test_mild_records_keep_the_wiener_hopf_fit_and_pay_for_no_other(name, monkeypatch):
    monkeypatch.setattr(LikelihoodSolver, "of_catalog", None)
    catalog = hx.examples.load(name, 30_000)
    fit = hx.estimate(catalog)
    assert (fit.method, fit.rival) == ("galerkin", None)
    assert "no bursts dominate" in fit.summary()
    assert np.array_equal(fit.solution.values, hx.estimate(catalog, "galerkin").solution.values)


def test_bursts_get_the_likelihood_fit_and_keep_the_other(chosen):
    assert (chosen.method, chosen.rival.method) == ("likelihood", "galerkin")
    assert "the events come in bursts" in chosen.summary()
    assert "bursts" not in codes(chosen)
    plain = hx.estimate(chosen.catalog, "galerkin")
    assert np.array_equal(chosen.refit(method="galerkin").norms, plain.norms)
    assert np.array_equal(plain.best().norms, chosen.norms)


@pytest.mark.parametrize("given", [{"bandwidth": 100}, {"n_quad": 20}])
def test_with_h_or_q_given_it_is_wiener_hopf_with_a_warning_whose_remedy_works(chosen, given):
    fit = hx.estimate(chosen.catalog, **given)
    assert fit.method == "galerkin"
    assert codes(fit)[0] == "bursts"
    assert np.array_equal(fit.remedied(fit.warnings[0]).norms, chosen.norms)


def test_saved_counts_are_warned_of_bursts(chosen, without_events):
    fit = without_events(chosen.rival)
    assert (fit.method, codes(fit)[0]) == ("galerkin", "bursts")
    assert "Read the events" in fit.warnings[0].message


def test_a_real_catalog_is_predicted_better_than_by_least_squares_or_em():
    catalog = hx.examples.load("italy").select(min_mark=2.5)
    fit = hx.estimate(catalog.part(0, 0.7))
    gain, plain, em = (
        held_out_gain(each.model, catalog) for each in (fit, fit.rival, fit.refit(method="em"))
    )
    assert gain > max(plain + 0.1, em + 0.03)
    assert 0 < np.argmin(fit.contrast.mean) < len(fit.contrast.mean) - 1
