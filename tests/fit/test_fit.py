import numpy as np
import pytest

from benchmarks.warning_rates import varying
from hawkes_explorer import InputError
from hawkes_explorer.fit import estimate


def test_the_uses_of_a_fit_agree_with_one_another(exponential_fit):
    catalog, rate = exponential_fit.catalog, exponential_fit.rates[0]
    assert exponential_fit.intensity(np.linspace(0, catalog.duration, 20_000)).mean() == pytest.approx(
        rate, rel=0.02
    )
    assert exponential_fit.residuals()[0].mean() == pytest.approx(1, abs=0.01)
    assert len(exponential_fit.residuals(last=100)[0]) == 100
    background = exponential_fit.decluster().background.mean()
    assert background == pytest.approx(1 - exponential_fit.triggering().share, abs=0.01)
    assert exponential_fit.forecast(5000, n_paths=100).mean()[-1] == pytest.approx(5000 * rate, rel=0.05)
    assert len(exponential_fit.simulate(seed=1)) == pytest.approx(len(catalog), rel=0.04)
    assert exponential_fit.simulate(100).duration == 100


def test_a_backtest_learns_of_a_change_only_after_it():
    # The rate doubles where the held-out part begins, which a fit of the whole record would know.
    doubling = estimate(varying(np.r_[np.ones(7), np.full(3, 2.0)], 0.0, 20_000, 0), support=5, n_quad=8)
    result = doubling.backtest(100, n_windows=10, n_paths=50)
    assert result.mean()[0] == pytest.approx(100, rel=0.06) and result.mean()[-1] > 170
    assert result.observed().mean() == pytest.approx(200, rel=0.1)
    with pytest.raises(InputError, match="held_out"):
        doubling.backtest(held_out=30)


@pytest.mark.parametrize(
    "use",
    [lambda f: f.residuals(), lambda f: f.decluster(), lambda f: f.forecast(1), lambda f: f.intensity(1)],
)
def test_saved_counts_say_what_needs_events(exponential_fit, without_events, use):
    with pytest.raises(InputError, match="saved counts"):
        use(without_events(exponential_fit))
