"""Two groups and rolling windows, against known truth. `benchmarks.changes` measures the tests' levels."""

import itertools
import json

import numpy as np
import pytest
from scipy.stats import gamma

import hawkes_explorer as hx
from benchmarks.changes import NETWORK, REWIRED, branching, delayed, omori, quick, subjects
from hawkes_explorer.estimation.changes.equality import _flip_pvalue


def drawn(seed, *arguments):
    return branching(np.random.default_rng(seed), *arguments)


def holds(interval, truth):
    return np.mean((interval[0] <= truth) & (truth <= interval[1]))


def in_turn(parts):
    """One record, in which each catalog follows the one before."""
    starts = np.cumsum([0] + [part.duration for part in parts])
    times = np.concatenate([part.times + start for part, start in zip(parts, starts, strict=False)])
    return hx.Catalog.from_arrays([times], start=0.0, end=starts[-1])


def test_a_different_rate_is_no_change():
    change = hx.difference(drawn(1, 3000, 0.5, 0.5, quick), drawn(2, 1000, 3, 0.5, quick))
    assert change.pvalue > 0.05
    assert holds(change.norm_interval(), 0.0) == holds(change.baseline_interval(), 2.5) == 1
    assert [change.first.radius, change.second.radius] == pytest.approx([0.5, 0.5], abs=0.07)
    assert change.summary().startswith("No change in the triggering stands out")


def test_the_link_that_changed_is_named():
    change = hx.difference(drawn(3, 3000, 0.3, NETWORK, quick), drawn(4, 2000, 0.6, REWIRED, quick))
    assert change.pvalue < 0.001
    assert np.array_equal(change.links(), REWIRED != NETWORK)
    assert holds(change.norm_interval(0.999), REWIRED - NETWORK) == 1
    assert "from “1” to “3”" in change.summary()
    assert change.to_frame().query("changed")[["source", "target"]].to_numpy().tolist() == [["1", "3"]]
    json.dumps(change.to_dict(), allow_nan=False)


def test_a_change_of_timing_is_found_and_its_band_holds_the_truth():
    change = hx.difference(drawn(5, 4000, 1, 0.5, quick), drawn(6, 3000, 1, 0.5, delayed))
    lags = np.linspace(0.2, 5, 25)
    assert change.summary().startswith("The timing of the triggering changed (p < 0.001)")
    assert holds(change.kernel_band(lags), 0.5 * (gamma(4, scale=0.5).pdf(lags) - np.exp(-lags))) > 0.8


def test_bursty_marked_groups():
    change = hx.difference(drawn(7, 3000, 0.5, 0.7, omori, 2.0), drawn(8, 2000, 1, 0.4, omori, 2.0))
    assert change.pvalue < 0.01
    assert holds(change.norm_interval(0.999), -0.3) == 1


def test_realizations_are_the_unit_of_resampling():
    """Each subject has a norm of its own, which blocks of time would take for a change between the groups."""
    rng = np.random.default_rng(9)
    change = hx.difference(subjects(rng, 4, 3000, 1), subjects(rng, 4, 3000, 1))
    assert "resample realizations" in change.notes[0]
    assert np.ptp(change.norm_interval()) > 0.2
    assert change.pvalue > 0.05


def test_windows_tell_a_changing_norm_from_a_changing_rate():
    norms, rates = np.array([0.3, 0.3, 0.3, 0.7]), np.array([3, 1, 2, 1])
    record = in_turn([drawn([10, k], 2000, rates[k], norms[k], quick) for k in range(4)])
    fit = hx.estimate(record, "galerkin")
    path = fit.rolling(2000)
    assert fit.spectral_radius > 0.55
    assert path.radius == pytest.approx(norms, abs=0.07)
    assert holds(path.baseline_interval(), rates[:, None]) == 1
    assert (np.ptp(path.baseline_interval(shared=False), axis=0).ravel() < 0.6 * rates).all()
    assert holds(path.radius_interval(), norms) == 1
    assert path.pvalue < 0.001 < 0.05 < hx.estimate(record.select(end=6000), "galerkin").rolling(2000).pvalue
    assert path.n_events.sum() == len(record)


def test_a_rare_link_that_misses_some_windows_has_not_changed():
    """It makes about 1.5 events in each, and so none in a fifth of them."""
    record = drawn(17, 4000, 1, np.array([[0.0, 0.0], [0.015, 0.0]]), lambda rng, n: rng.exponential(1e-4, n))
    fit = hx.estimate(record, shape="gamma:1e-4,1e-4", allowed=[[0, 0], [1, 0]])
    assert fit.rolling(100).pvalue > 0.05


def test_inhibition_is_followed():
    """A dead time of 0.2 in the first half, and none in the second."""
    rng = np.random.default_rng(11)
    waits = np.r_[0.2 + rng.exponential(size=3000), rng.exponential(size=4000)]
    record = hx.Catalog.from_arrays([np.cumsum(waits)]).select(end=7200)
    path = hx.estimate(record, "galerkin", support=1).rolling(3600)
    assert path.norms.ravel() == pytest.approx([-0.2, 0.0], abs=0.05)
    assert path.pvalue < 0.001


def test_a_renewal_window_matches_the_slow_reference():
    """R is the window's events over all that earlier ones would give it, those before the window included."""
    shape, record = (
        gamma(4, scale=1.5),
        drawn(12, 100, np.r_[2.0, np.zeros(9)], 1.15, lambda r, n: r.gamma(4, 1.5, n)),
    )
    path, t = hx.estimate(record, shape=shape.pdf, support=30).rolling(20), record.times
    exposures = np.diff([shape.cdf(end - t).sum() for end in (20, 40, 60, 80, 100)])
    assert path.is_renewal
    assert path.radius[1:] == pytest.approx(path.n_events[1:] / exposures, rel=0.003)


def test_the_second_group_feels_the_first_where_it_goes_on_from_it():
    record = drawn(12, 100, np.r_[2.0, np.zeros(9)], 1.15, lambda r, n: r.gamma(4, 1.5, n))
    change = hx.difference(*record.split_in_two(80).values(), shape="gamma:6,3")
    assert change.second.radius == pytest.approx(1.15, abs=0.05)
    assert change.second.baseline < 0.1


def test_the_gamma_law_follows_the_reference_of_all_sign_flips():
    pulls = np.random.default_rng(0).standard_t(4, (14, 3))
    signs = np.array(list(itertools.product((-1, 1), repeat=14)))
    totals = np.sum((signs @ pulls) ** 2, axis=1)
    for chance in (0.2, 0.05):
        assert _flip_pvalue(np.quantile(totals, 1 - chance), pulls @ pulls.T) == pytest.approx(
            chance, rel=0.15
        )


@pytest.mark.parametrize(
    "given",
    [
        {"baseline": "piecewise"},
        {"baseline": "periodic", "period": 50},
        {"baseline": "trial"},
        {"baseline": "realization"},
        {"covariates": {"time": np.arange(0, 400.0, 7), "x": np.sin(np.arange(58))}},
        {"allowed": [[1, 0], [1, 1]]},
        {"mirror": [(0, 1)]},
        {"shape": "gamma:1,1"},
    ],
    ids=lambda given: str(given)[:28],
)
def test_each_option_holds_in_a_comparison(given):
    norms = np.array([[0.4, 0.0], [0.0, 0.4]])
    trials = hx.Catalog.concat([drawn([13, k], 400, 0.5, norms, quick) for k in range(8)])
    fit = hx.estimate(trials, support=6, **given)
    halves = (trials.select(realizations=range(k, k + 4)) for k in (0, 4))
    path, change = fit.rolling(200), hx.difference(*halves, like=fit)
    for found in (*path.norms, change.first.norms, change.second.norms):
        assert found == pytest.approx(norms, abs=0.15)
        assert found[0, 1] == 0 or "allowed" not in given
        assert np.allclose(found, found[::-1, ::-1]) == ("mirror" in given)


def test_cascades_are_compared():
    def cascades(seed, norm):
        rng, each = np.random.default_rng(seed), []
        for _ in range(300):
            born = [np.zeros(1)]
            while len(born[-1]):
                parents = np.repeat(born[-1], rng.poisson(norm, len(born[-1])))
                born.append(parents + rng.exponential(1, len(parents)))
            each.append(hx.Catalog.from_arrays([np.concatenate(born)], start=0, end=100))
        return hx.Catalog.concat(each)

    change = hx.difference(cascades(0, 0.4), cascades(1, 0.7), baseline="none")
    assert change.norms.item() == pytest.approx(0.3, abs=0.1)
    assert change.pvalue < 0.01


def test_windows_with_no_events_or_no_time():
    times = drawn(14, 900, 1, 0.5, quick).times
    days = [hx.Catalog.from_arrays([times[(times < 300) | (times > 400)]], start=0, end=900)]
    days.append(hx.Catalog.from_arrays([times + 2000], start=2000, end=2900))
    path = hx.estimate(hx.Catalog.concat(days), "galerkin", support=6).rolling(100)
    assert path.starts.tolist() == [*range(0, 900, 100), *range(2000, 2900, 100)]
    assert np.flatnonzero(np.isnan(path.radius)).tolist() == [3]
    assert path.to_dict()["radius"][3] is None


def test_what_cannot_be_compared_is_refused_with_its_remedy():
    one, marked = drawn(15, 300, 1, 0.5, quick), drawn(16, 300, 1, 0.5, quick, 1.0)
    fit = hx.estimate(one, "galerkin")
    for call, words in [
        (lambda: hx.difference(one, one.changed(names=("other",))), "share no component"),
        (lambda: hx.difference(one, marked), "Only one group has marks"),
        (lambda: hx.difference(one, one.part(0, 0.001)), "too few events"),
        (lambda: hx.difference(one, one, nonlinear=True), "cannot take a nonlinear history"),
        (lambda: hx.difference(one, one, n_quad=5), "takes no n_quad"),
        (lambda: fit.rolling(250), "Give a shorter window"),
        (lambda: fit.rolling(0.01), "Give a longer window"),
        (lambda: fit.rolling(100, renewal=True), "needs a known shape"),
    ]:
        with pytest.raises(hx.InputError, match=words):
            call()


def test_many_windows_leave_the_shared_kernel_as_it_is():
    path = hx.estimate(hx.examples.load("exponential", 10_000, seed=1)).rolling(2500)
    low, high = path.radius_interval()
    assert path.radius.mean() == pytest.approx(0.5, abs=0.04)
    assert np.mean(high - low) < 0.4
