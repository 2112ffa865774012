"""Completeness and b against known detection curves and against seismostats, and the doubts that follow."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import hawkes_explorer as hx
from hawkes_explorer import seismology
from hawkes_explorer.catalog.magnitudes import (
    completeness_interval,
    completeness_over_time,
    gutenberg_richter,
)
from hawkes_explorer.diagnostics.warnings.blasts import blasts_in
from hawkes_explorer.diagnostics.warnings.completeness import check_magnitudes

CURVES = {
    "sharp": lambda m: norm.cdf(m, 1.8, 0.1),
    "gradual": lambda m: norm.cdf(m, 1.4, 0.3),
    "logistic": lambda m: 1 / (1 + np.exp((1.6 - m) / 0.1)),
    "ramp": lambda m: np.clip(m - 1, 0, 1),
}
"""Each detects 98% or more from magnitude 2."""


def recorded(curve, seed, b=1.0, complete=6000, decimals=1):
    rng = np.random.default_rng(seed)
    sizes = 0.4 + rng.exponential(1 / (b * np.log(10)), int(complete * 10 ** (1.6 * b)))
    return np.round(sizes[rng.random(len(sizes)) < CURVES[curve](sizes)], decimals)


def catalog_of(magnitudes, **columns):
    times = np.sort(np.random.default_rng(0).uniform(0, 1e7, len(magnitudes)))
    return hx.read_catalog(pd.DataFrame({"time": times, "mag": magnitudes, **columns}))


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("b", "decimals"), [(0.8, 1), (1.0, 2), (1.2, 1), (1.0, 9)])
def test_a_known_detection_curve_is_found(curve, b, decimals):
    law = gutenberg_richter(recorded(curve, 0, b, decimals=decimals))
    assert law.passed
    assert law.completeness == pytest.approx(2, abs=0.201)
    assert law.b_value == pytest.approx(b, abs=0.05)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("curve", CURVES)
def test_it_agrees_with_seismostats(curve):
    from seismostats.analysis import estimate_b, estimate_mc_b_stability

    samples = [recorded(curve, seed) for seed in range(5)]
    laws = [gutenberg_richter(sample) for sample in samples]
    theirs = [estimate_mc_b_stability(sample, 0.1)[0] for sample in samples]
    assert np.median([law.completeness for law in laws]) == pytest.approx(np.median(theirs), abs=0.201)
    for law, sample in zip(laws, samples, strict=True):
        b, error = estimate_b(
            sample[sample > law.completeness - 0.05], law.completeness, 0.1, return_std=True
        )
        assert (law.b_value, law.b_error) == pytest.approx((b, error), rel=1e-3)


def test_cutting_at_completeness_settles_it():
    catalog = catalog_of(recorded("gradual", 1))
    (warning,) = check_magnitudes(catalog)
    law, cut = seismology.completeness(catalog), catalog.select(**warning.remedy.shaping)
    low, high = completeness_interval(catalog.marks)
    assert warning.code == "incomplete"
    assert 1.7 <= low <= law.completeness <= high <= 2.4
    assert seismology.completeness(cut).b_value == pytest.approx(law.b_value)
    assert check_magnitudes(cut) == []


def test_complete_catalogs_are_seldom_doubted():
    rng = np.random.default_rng(0)
    laws = [gutenberg_richter(np.round(1.95 + rng.exponential(1 / 2.3, 2000), 1)) for _ in range(200)]
    assert sum(law.n_below > 0 or not law.passed for law in laws) <= 4


def test_it_says_when_no_threshold_passes_or_b_is_odd():
    rng = np.random.default_rng(0)
    flat = rng.uniform(1, 4, 3000)
    assert not gutenberg_richter(flat).passed
    assert not gutenberg_richter(recorded("gradual", 0), completeness=1.3).passed
    assert [found.code for found in check_magnitudes(catalog_of(flat))] == ["completeness_unknown"]
    assert [found.code for found in check_magnitudes(catalog_of(1 + rng.exponential(0.2, 3000)))] == [
        "odd_b_value"
    ]


def test_large_events_rounded_more_coarsely_do_not_bias_b():
    sizes = 1 + np.random.default_rng(0).exponential(1 / np.log(10), 300_000)
    law = gutenberg_richter(np.where(sizes > 2.5, sizes.round(1), sizes.round(2)), completeness=2.8)
    assert law.b_value == pytest.approx(1, abs=0.04)


def test_completeness_over_time_follows_a_better_network():
    magnitudes = np.append(recorded("sharp", 0) + 0.8, recorded("sharp", 1))
    edges, found = completeness_over_time(np.arange(float(len(magnitudes))), magnitudes)
    assert len(edges) == len(found) + 1
    assert (np.median(found[:10]), np.median(found[-10:])) == pytest.approx((2.8, 2.0), abs=0.11)


def test_blasts_are_counted_from_the_rows_that_remain():
    sizes = 2 + np.random.default_rng(0).exponential(0.43, 1000)
    catalog = catalog_of(sizes, type=np.resize(["eq", "qb", "earthquake", "quarry blast", None], 1000))
    assert blasts_in(catalog).sum() == 400
    assert (
        blasts_in(catalog.select(min_mark=3)).sum() == np.isin(np.flatnonzero(sizes >= 3) % 5, [1, 3]).sum()
    )
    assert check_magnitudes(catalog)[0].remedy.shaping == {"only": "earthquakes"}
