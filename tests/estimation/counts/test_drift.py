import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.errors import InputError
from hawkes_explorer.model import BaselineProfile, Exponential, HawkesModel

DAY = 86400.0


def with_profile(edges, rates, kernel=None, period=None, **labels):
    profile = BaselineProfile(edges, [rates], period)
    return HawkesModel(profile.mean, [[kernel]], profile=profile, **labels)


@pytest.mark.parametrize("support", [None, 10.0])
@pytest.mark.parametrize("jump", [10_000.0, 8730.0])
def test_a_rate_that_doubles_is_not_taken_for_excitation(jump, support):
    catalog = with_profile([0, jump, 2e4], [5.0, 10.0]).simulate(2e4, 0)
    assert hx.estimate(catalog, support=support, n_quad=10).norms[0, 0] > 0.5
    fit = hx.estimate(catalog, support=support, baseline="piecewise")
    assert abs(fit.norms[0, 0]) < 0.1
    assert fit.profile([15_000.0]) / fit.profile([5000.0]) == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize("method", ["galerkin", "nystrom", "em"])
def test_excitation_is_recovered_under_a_drifting_baseline(method):
    model = with_profile(np.linspace(0, 4e4, 41), np.linspace(0.3, 1.2, 40), Exponential(0.5, 1.0))
    fit = hx.estimate(model.simulate(4e4, 0), method, support=8, baseline="piecewise")
    assert fit.norms[0, 0] == pytest.approx(0.5, abs=0.04)
    times = np.linspace(0, 4e4, 200)
    assert np.mean(np.abs(fit.profile(times) / model.profile(times) - 1)) < 0.12
    assert np.mean(fit.residuals()[0]) == pytest.approx(1, abs=0.02)


def test_many_pieces_do_not_absorb_the_norm():
    model = HawkesModel([1.0], [[Exponential(0.5, 1.0)]])
    catalogs, settings = (
        [model.simulate(1e4, seed) for seed in range(10)],
        {"support": 20, "bandwidth": 0.2, "n_quad": 30},
    )
    norms = [
        [hx.estimate(c, baseline=b, **settings).norms[0, 0] for c in catalogs]
        for b in ("constant", "piecewise")
    ]
    assert np.mean(norms[1]) == pytest.approx(np.mean(norms[0]), abs=0.015)


def test_a_daily_cycle_is_recovered_and_carried_into_simulation():
    hours = np.linspace(0, DAY, 25)
    rates = 0.01 * (1 + 0.8 * np.sin(2 * np.pi * hours[:-1] / DAY))
    model = with_profile(hours, rates, Exponential(0.5 / 60, 1 / 60), DAY, time_unit="s")
    fit = hx.estimate(model.simulate(40 * DAY, 0), baseline="periodic")
    assert fit.norms[0, 0] == pytest.approx(0.5, abs=0.04)
    by_hour = np.histogram(fit.model.simulate(40 * DAY, 1).times % DAY, hours)[0]
    assert np.corrcoef(by_hour, rates)[0, 1] > 0.97


def test_trials_that_share_a_clock_share_a_profile():
    model = with_profile([0, 30, 60, 100], [1.0, 4.0, 1.0], Exponential(0.8, 2.0))
    fit = hx.estimate(
        hx.Catalog.concat([model.simulate(100.0, seed) for seed in range(150)]), baseline="piecewise"
    )
    assert fit.norms[0, 0] == pytest.approx(0.4, abs=0.05)


def test_a_period_is_needed_and_must_repeat():
    catalog = hx.examples.load("poisson", 1000)
    with pytest.raises(InputError, match="needs a period"):
        hx.estimate(catalog, baseline="periodic")
    with pytest.raises(InputError, match="shorter than these times can resolve"):
        hx.estimate(catalog, baseline="periodic", period=1e-300)
    with pytest.raises(InputError, match="less than two periods"):
        hx.estimate(catalog, baseline="periodic", period=900)
