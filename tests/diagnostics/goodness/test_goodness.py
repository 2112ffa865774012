import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.warning_rates import excited, varying
from hawkes_explorer import Catalog, InputError, examples
from hawkes_explorer.diagnostics import qq_points
from hawkes_explorer.diagnostics.goodness.held_out import POISSON_FLOOR, assess
from hawkes_explorer.diagnostics.goodness.residuals import autocorrelation, ks_distance, ks_pvalue
from hawkes_explorer.diagnostics.goodness.score import Score, describe_score
from hawkes_explorer.fit import estimate
from hawkes_explorer.model import HawkesModel, PiecewiseLinear

FIXED = {"support": 8.0, "n_quad": 12, "bandwidth": 0.2}


def test_the_ks_test_agrees_with_scipy():
    intervals = np.random.default_rng(0).exponential(1.1, 400)
    expected = stats.kstest(intervals, "expon")
    assert ks_distance(intervals) == pytest.approx(expected.statistic)
    assert ks_pvalue(expected.statistic, 400) == pytest.approx(expected.pvalue, abs=0.005)


def test_autocorrelation_finds_a_repeat_at_its_own_lag():
    intervals = np.tile(np.random.default_rng(0).exponential(size=(2000, 3)), 2).ravel()
    assert autocorrelation(intervals, 5) == pytest.approx([0, 0, 0.5, 0, 0], abs=0.04)


def test_the_envelope_holds_95_percent_of_true_quantiles():
    plots = [qq_points(np.random.default_rng(seed).exponential(size=500), 30) for seed in range(300)]
    assert 0.93 < np.mean([(qq.low <= qq.observed) & (qq.observed <= qq.high) for qq in plots]) < 0.97


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.floats(0, 50), max_size=60), st.integers(2, 20))
def test_qq_points_rise_and_end_at_the_largest_interval(intervals, n_points):
    qq = qq_points(intervals, n_points)
    assert len(qq.observed) <= n_points
    assert (np.diff(qq.theoretical) > 0).all()
    assert ((qq.low < qq.theoretical) & (qq.theoretical < qq.high)).all()
    assert qq.observed[-1:].tolist() == sorted(intervals)[-1:]


def test_a_right_model_is_seldom_rejected():
    results = [estimate(excited(0.5).simulate(4000, seed), **FIXED).goodness() for seed in range(40)]
    checks = [result.components[0] for result in results]
    assert sum(check.ks_pvalue < 0.05 for check in checks) <= 4
    assert 0.92 < np.mean([np.abs(check.excess) < 2 for check in checks]) < 0.98
    assert np.mean([np.abs(check.autocorrelation) < check.autocorrelation_limit for check in checks]) > 0.93
    gains, errors = np.array([(result.score.gain, result.score.error) for result in results]).T
    assert errors.mean() == pytest.approx(gains.std(), rel=0.3)


def test_a_wrong_model_is_rejected_in_words():
    result = assess(excited(0.0), excited(0.6).simulate(20_000, 0))
    assert result.components[0].ks_pvalue < 1e-6
    assert "rejects the model" in result.sentences["ks"]
    assert "misses some memory" in result.sentences["autocorrelation"]
    assert "huge sample rejects any model" in str(result)


def test_the_score_is_the_log_likelihood_of_the_held_out_part():
    model = examples.get("circular_3d").model
    catalog = Catalog.concat([model.simulate(3000, seed) for seed in range(3)])
    held_out, rates = model.rescale(catalog, 0.7), catalog.part(0, 0.7).counts / (0.7 * catalog.duration)
    mixed = (1 - POISSON_FLOOR) * held_out.intensities / rates[held_out.components] + POISSON_FLOOR
    gain = np.log(mixed).sum() - (1 - POISSON_FLOOR) * (held_out.totals - rates * held_out.duration).sum()
    score = assess(model, catalog).score
    assert score.n_events == len(held_out.times)
    assert score.gain == pytest.approx(gain / score.n_events, abs=1e-3)


def test_an_event_at_zero_intensity_leaves_the_score_finite():
    refractory = HawkesModel([1.0], [[PiecewiseLinear(np.array([0.0, 0.5]), np.array([-9.0, -9.0]))]])
    assert -5 < assess(refractory, excited(0.0).simulate(2000, 0)).score.gain < -1


def test_the_held_out_part_is_not_fitted():
    fit = estimate(varying(np.r_[np.ones(7), np.full(3, 2.0)], 0.0, 20_000, 0), **FIXED)
    result = fit.goodness()
    assert fit.norms[0, 0] > 0.4
    assert result.components[0].expected[-12:].sum() == pytest.approx(6000, rel=0.1)
    assert result.components[0].observed.sum() == fit.n_events
    assert "does not follow" in result.sentences["counts"]


def test_one_count_far_off_is_not_put_down_to_chance():
    times = np.r_[np.arange(6000.0), np.linspace(5570.1, 5590, 100)]
    sentence = assess(excited(0.0), Catalog.from_arrays([np.sort(times)])).sentences["counts"]
    assert "misses a burst" in sentence


def test_short_realizations_bias_no_test():
    rng = np.random.default_rng(0)
    catalog = Catalog.concat(
        [Catalog.from_arrays([rng.uniform(0, 4, n)], start=0, end=4) for n in rng.poisson(4, 800)]
    )
    assert assess(excited(0.0), catalog).components[0].ks_pvalue > 0.01


def test_wiener_hopf_beats_em_where_there_is_inhibition():
    fit = estimate(examples.load("inhibitory", 30_000), support=10)
    em = fit.refit(method="em")
    difference = fit.held_out_score().versus(em.held_out_score())
    assert difference.gain > 0
    assert difference.is_clear
    assert "Wiener–Hopf predicts better" in em.compare(fit)
    assert "within chance" in fit.compare(fit)


def test_one_great_burst_does_not_hide_a_steady_gain():
    bursty = Score(np.r_[np.full(14, 30.0), 9000.0], np.r_[np.full(14, 100.0), 2000.0])
    assert bursty.gain < 2 * bursty.error
    assert "15 of 15 stretches" in describe_score(bursty)
    uneven = Score(np.r_[np.tile([30.0, -30.0], 7), 9000.0], bursty.block_events)
    assert not uneven.is_clear
    assert "from a few bursts" in describe_score(uneven)


def test_scores_of_other_events_are_not_compared(exponential_fit):
    with pytest.raises(InputError, match="different events"):
        exponential_fit.compare(estimate(excited(0.5).simulate(2000, 0), **FIXED))


def test_a_component_with_no_held_out_events_gives_plain_data():
    catalog = Catalog.from_arrays([excited(0.5).simulate(3000, 0).times, [5.0, 9.0], []])
    result = estimate(catalog, **FIXED).goodness()
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [row["ks_pvalue"] is None for row in data["components"]] == [False, True, True]
    assert result.to_frame()["component"].tolist() == ["1", "2", "3"]


def test_too_few_events_or_none_get_a_message(exponential_fit, without_events):
    with pytest.raises(InputError, match="needs 20 in each"):
        estimate(excited(0.0).simulate(40, 0)).goodness()
    with pytest.raises(InputError, match="saved counts"):
        without_events(exponential_fit).goodness()
