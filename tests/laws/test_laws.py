import json

import numpy as np
import pytest

from benchmarks.laws import TWO_SCALES
from benchmarks.warning_rates import excited
from hawkes_explorer import Catalog, InputError, examples
from hawkes_explorer.fit import estimate


def values(law):
    return {name: parameter.value for name, parameter in law.parameters.items()}


def test_etas_returns_p_and_alpha(etas_fit):
    omori, productivity = etas_fit.fit_law(), etas_fit.fit_mark_law()
    assert values(omori)["exponent"] == pytest.approx(1.1, abs=0.1)
    assert values(omori)["offset"] == pytest.approx(60, rel=0.4)
    assert values(productivity)["alpha"] == pytest.approx(1.2, abs=0.1)
    assert omori.notes == productivity.notes == ()


def test_each_law_is_its_formula_at_its_parameters(etas_fit):
    law, t, m = etas_fit.fit_law(), np.array([10.0, 1e4]), np.array([2.5, 4.0])
    amplitude, offset, exponent = values(law).values()
    assert law(t) == pytest.approx(amplitude * (offset + t) ** -exponent)
    law = etas_fit.fit_law(family="sum_of_exponentials")
    a, b, c, d, norm = values(law).values()
    assert law(t) == pytest.approx(a * np.exp(-b * t) + c * np.exp(-d * t))
    assert norm == pytest.approx(a / b + c / d)
    law = etas_fit.fit_mark_law()
    assert law.formula == "f(m) = scale · exp(alpha · (m − 2))"
    assert law(m) == pytest.approx(values(law)["scale"] * np.exp(values(law)["alpha"] * (m - 2)))
    law = etas_fit.fit_mark_law(family="power_law")
    assert law(m) == pytest.approx(values(law)["scale"] * m ** values(law)["exponent"])


def test_intervals_cover_the_true_rate_and_are_no_wider_than_needed():
    fits = (
        estimate(excited(0.5).simulate(10_000, seed), support=8, n_quad=20, bandwidth=0.05)
        for seed in range(40)
    )
    rates = [fit.fit_law(family="exponential").parameters["rate"] for fit in fits]
    assert sum(rate.low <= 1 <= rate.high for rate in rates) >= 34
    assert np.mean([rate.high - rate.low for rate in rates]) < 5.5 * np.std([rate.value for rate in rates])


def test_two_exponentials_are_told_apart():
    fit = estimate(TWO_SCALES.simulate(100_000, 0))
    truth = {"amplitude_1": 3.0, "rate_1": 10.0, "amplitude_2": 0.15, "rate_2": 0.5, "norm": 0.6}
    assert values(fit.fit_law(family="sum_of_exponentials")) == pytest.approx(truth, rel=0.15)
    assert "departs from this law" in fit.fit_law(family="exponential").notes[0]


def test_a_power_of_the_mark_is_found_by_name():
    fit = estimate(examples.load("marked_2d", 200_000), support=30, n_quad=15)
    assert values(fit.fit_mark_law("1", "2", "power_law"))["exponent"] == pytest.approx(1, abs=0.2)
    assert values(fit.fit_mark_law("2", "2", "power_law"))["exponent"] == pytest.approx(0, abs=0.1)
    with pytest.raises(InputError, match="“1” has no mark bins"):
        fit.fit_mark_law("2", "1")


@pytest.mark.parametrize("method", ["nystrom", "em", "lasso"])
def test_every_method_gives_the_law(exponential_fit, method):
    law = exponential_fit.refit(method=method, n_quad=25).fit_law(family="exponential")
    assert values(law) == pytest.approx({"amplitude": 0.1, "rate": 0.2, "norm": 0.5}, rel=0.12)


def test_saved_counts_give_the_same_laws(etas_fit, without_events):
    fit = estimate(etas_fit.catalog, "galerkin")
    bare = without_events(fit)
    assert values(bare.fit_law()) == pytest.approx(values(fit.fit_law()))
    assert values(bare.fit_mark_law()) == pytest.approx(values(fit.fit_mark_law()), abs=0.03)


def test_the_user_sets_the_range(etas_fit):
    law = etas_fit.fit_law(low="10 min", high="10 h")
    x, _ = law.curve()
    assert (law.low, law.high) == (600, 36_000) == pytest.approx((x[0], x[-1]))
    assert "from 10 min to 10 h" in str(law)
    assert 2.5 < etas_fit.fit_mark_law(low=2.8).low < 3.3
    assert law.to_frame()["parameter"].tolist() == list(law.parameters)
    json.dumps(law.to_dict(), allow_nan=False)


def test_lags_below_the_resolution_are_never_used():
    fit = estimate(Catalog.from_arrays([np.floor(examples.load("exponential", 30_000).times)]), support=40)
    assert fit.fit_law(family="exponential").low >= 2
    forced = fit.fit_law(family="exponential", low=0)
    assert forced.low == 1
    assert "resolution" in forced.notes[0]


def test_the_default_range_starts_after_a_delay():
    law = estimate(examples.load("circular_3d", 30_000), support=10).fit_law(0, 1, "exponential")
    assert law.low == pytest.approx(1.87, abs=0.5)


def test_the_default_range_leaves_out_a_networks_blind_time():
    fit = estimate(examples.load("italy"), support="100 d")
    law = fit.fit_law()
    assert 10 < law.low < 3600
    assert (fit.kernel(np.geomspace(law.low, 86_400, 100)) > 0).all()


def test_laws_follow_the_unit_of_time(exponential_fit):
    scaled = estimate(Catalog.from_arrays([exponential_fit.catalog.times * 1e-6]), support=40e-6)
    rate, expected = (values(fit.fit_law(family="exponential"))["rate"] for fit in (scaled, exponential_fit))
    assert rate == pytest.approx(expected * 1e6, rel=0.01)


def test_a_law_that_means_little_says_so(exponential_fit):
    assert "exponential may suit" in str(exponential_fit.fit_law())
    assert "mean little" in str(estimate(examples.load("poisson", 5000), support=10).fit_law())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "gaussian"}, "Use one of exponential"),
        ({"target": 1}, "index from 0 to 0"),
        ({"source": "x"}, "name among"),
        ({"low": 30, "high": 10}, "holds no lags"),
        ({"low": -1}, "holds no lags"),
        ({"low": float("nan")}, "Give a number"),
        ({"low": 10, "high": 10.5}, "Widen the range"),
        ({"low": "2 h"}, "plain numbers"),
        ({"family": "sum_of_exponentials", "n_terms": 9}, "from 1 to 4"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_bad_arguments_name_the_remedy(exponential_fit, arguments, message):
    with pytest.raises(InputError, match=message):
        exponential_fit.fit_law(**arguments)
