import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from benchmarks.designs import errors
from hawkes_explorer.plots.figures.marks import mark_chart


def descendants(rng, times, norm, scale):
    born = [times]
    while len(born[-1]):
        parents = np.repeat(born[-1], rng.poisson(norm, len(born[-1])))
        born.append(parents + rng.exponential(scale, len(parents)))
    return np.sort(np.concatenate(born))


@pytest.fixture(scope="module")
def weather():
    rng = np.random.default_rng(0)
    days = pd.DataFrame(
        {"time": np.arange(600.0), "heat": rng.normal(20, 4, 600), "wind": rng.normal(size=600)}
    )
    first = np.repeat(days.time.to_numpy(), rng.poisson(12 * np.exp(0.125 * (days.heat - 20))))
    times = descendants(rng, first + rng.random(len(first)), 0.3, 0.01)
    return hx.Catalog.from_arrays([times[times < 600]], start=0, end=600), days


@pytest.fixture(scope="module")
def two():
    return hx.examples.load("marked_2d", 8000)


def test_links_that_are_not_allowed_are_exactly_0(two):
    allowed = np.array([[True, False], [True, True]])
    fit = hx.estimate(two, allowed=allowed)
    for each in (fit, fit.refit(n_quad=8), hx.load_fit(fit.to_json().encode(), two)):
        assert not each.solution.values[0, 1].any()
        assert np.array_equal(each.links(), allowed)
    assert [edge[0, 1] for edge in fit.norm_interval()] == [0, 0]


def test_a_component_may_have_no_source(two):
    fit = hx.estimate(two, allowed=[[True, True], [False, False]])
    assert fit.links().tolist() == [[True, True], [False, False]]
    assert fit.baseline[1] == pytest.approx(two.counts[1] / two.duration, rel=0.01)


def test_a_mirror_image_with_no_events_has_no_marks_to_draw(two):
    times, marks = two.times[two.components == 1], two.marks[two.components == 1]
    fit = hx.estimate(hx.Catalog.from_arrays([times, []], [marks, []]), mirror=[(0, 1)])
    assert fit.mark_bins(1) is None
    assert [cell.title for cell in mark_chart(fit).cells] == ["1 → 1", "1 → 2"]


def test_mirrored_components_share_their_kernels():
    fit = hx.estimate(
        hx.examples.load("order_flow", 4000), mirror=[("buy", "sell"), ("price up", "price down")]
    )
    swap = [1, 0, 3, 2]
    assert np.array_equal(fit.solution.values, fit.solution.values[np.ix_(swap, swap)])
    assert np.array_equal(fit.baseline, fit.baseline[swap])
    assert np.array_equal(*fit.mark_function([50.0, 500.0])[[2, 3], [0, 1]])


def test_a_mirror_lowers_the_error_by_a_fifth():
    free, mirrored = np.mean([errors(1e4, seed) for seed in range(2)], axis=0)
    assert mirrored < 0.8 * free


def test_a_covariate_is_not_taken_for_excitation(weather):
    catalog, days = weather
    fit = hx.estimate(catalog, covariates=days)
    assert fit.norms.item() == pytest.approx(0.3, abs=0.04)
    for name, truth in (("heat", 0.125), ("wind", 0.0)):
        _, low, high = fit.covariate_effects(0.99)[name]
        assert low < truth < high < low + 0.1
    assert "β = 0.1" in fit.summary()
    assert hx.load_fit(fit.to_json().encode(), catalog).norms == pytest.approx(fit.norms)


@pytest.mark.parametrize("baseline", ["none", "constant"])
def test_the_silence_after_cascades_is_not_taken_for_inhibition(baseline):
    rng = np.random.default_rng(0)
    parts = [descendants(rng, np.append(0, rng.exponential(600, 25)), 0.6, 600.0) for _ in range(300)]
    catalog = hx.Catalog.concat([hx.Catalog.from_arrays([np.sort(t)], start=0, end=86400) for t in parts])
    fit = hx.estimate(catalog, "likelihood", baseline=baseline)
    assert fit.solution.converged
    assert 0.9 < fit.norms.item() < 1.05
    assert np.abs(fit.kernel(np.arange(1e4, 86400))).sum() < 0.05


def test_cascades_have_no_baseline_and_a_final_size():
    rng = np.random.default_rng(0)
    parts = [descendants(rng, np.zeros(1), 0.7, 5.0) for _ in range(1500)]
    catalog = hx.Catalog.concat([hx.Catalog.from_arrays([t], start=0, end=2000) for t in parts])
    fit = hx.estimate(catalog, baseline="none")
    assert not fit.baseline.any()
    assert fit.norms.item() == pytest.approx(0.7, abs=0.03)
    sizes, foretold = np.array(list(map(len, parts))), fit.final_size(age=10)
    assert foretold.mean() == pytest.approx(sizes.mean(), rel=0.1)
    assert np.corrcoef(sizes, foretold)[0, 1] > 0.5
    assert fit.final_size() == pytest.approx(sizes, abs=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"allowed": [[1]]}, "2 components"),
        ({"allowed": [[2, 0], [0, 1]]}, "true and false"),
        ({"mirror": [("1", "bid")]}, "'bid', which is no component"),
        ({"mirror": [("1", "1")]}, "twice"),
        ({"mirror": [("1", "2")], "allowed": [[1, 0], [1, 1]]}, "mirror image is not"),
        ({"mirror": [("1", "2")]}, "“2” has marks and “1” has none"),
        ({"covariates": {"time": [0, 1], "x": [0, 1]}}, "do not cover the record"),
        ({"covariates": {"time": [0, 1e6], "x": [1, 1]}}, "constant"),
        ({"covariates": {"time": [0, 1e6], "x": [1, np.nan]}}, "row 2"),
        ({"covariates": {"x": [0, 1]}}, '"time" column'),
        ({"allowed": np.ones((2, 2), bool), "method": "nystrom"}, "cannot take allowed"),
    ],
)
def test_what_cannot_work_gets_a_message_that_names_the_cause(two, given, message):
    with pytest.raises(hx.InputError, match=message):
        hx.estimate(two, **given)
