"""Kernels of a known shape."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma, lognorm

import hawkes_explorer as hx
from hawkes_explorer.estimation.shape import checked_shape, shape_curve

SAVED = Path(__file__).parent / "saved_shape_format_3.json"
GENERATION, LAGS = gamma(4, scale=1.5), np.arange(0.5, 15)


def outbreak(number, days=120):
    """Daily counts by the renewal equation, spread over their days."""
    rng, cases = np.random.default_rng(0), np.r_[np.full(6, 8), np.zeros(days - 6, int)]
    for day in range(6, days):
        cases[day] = rng.poisson(number(day) * cases[:day][::-1] @ GENERATION.pdf(np.arange(1, day + 1)))
    times = np.repeat(np.arange(days), cases) + rng.random(cases.sum())
    return hx.Catalog.from_arrays([times], start=0, end=days)


@pytest.mark.parametrize(
    ("shape", "truth"),
    [
        ("gamma:6,3", GENERATION),
        ({"family": "lognormal", "mean": 6, "sd": 3}, lognorm(np.log(1.25) ** 0.5, scale=6 / 1.25**0.5)),
        (GENERATION, GENERATION),
        (lambda lag: 7 * float(lag) ** 3 * np.exp(-lag / 1.5), GENERATION),
        (gamma(0.5, scale=6).pdf, gamma(0.5, scale=6)),
        (pd.DataFrame({"lag": range(1, 30), "weight": 100 * GENERATION.pdf(range(1, 30))}), GENERATION),
    ],
)
def test_each_form_draws_its_density(shape, truth):
    kept = checked_shape(shape, None)
    nodes, values = shape_curve(kept, None)
    assert np.trapezoid(values, nodes) == pytest.approx(1)
    assert np.interp(LAGS, nodes, values) == pytest.approx(truth.pdf(LAGS), abs=0.006)
    assert checked_shape(json.loads(json.dumps(dict(kept))), None) == kept


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ("weibull:1,2", "Give a density"),
        ("gamma:6", "Give a density"),
        ("gamma:-6,3", "positive mean"),
        (3, "Give a density"),
        (np.sin, "never negative"),
        ({"lag": [2, 1], "weight": [1, 1]}, "which rise"),
        ("gamma:6d,3d", "in the events' unit"),
    ],
)
def test_a_bad_shape_is_refused(shape, words):
    with pytest.raises(hx.InputError, match=words):
        hx.estimate(outbreak(lambda day: 1.0, 40), shape=shape)


def test_steady_growth_is_measured_and_is_no_fault():
    fit = hx.estimate(outbreak(lambda day: 1.2), shape="gamma:6,3")
    low, high = fit.radius_interval()
    assert 1.1 < low < 1.2 < high < 1.3
    assert [warning.code for warning in fit.warnings] == []
    assert "the reproduction number is 1." in fit.summary()


def test_an_outbreak_that_turns_is_followed():
    fit = hx.estimate(outbreak(lambda day: 1.4 if day < 60 else 0.8), shape=GENERATION.pdf)
    assert [warning.code for warning in fit.warnings] == ["changing"]
    assert fit.rolling(20).radius[1:] == pytest.approx([1.4, 1.4, 0.8, 0.8, 0.8], abs=0.1)


def test_a_saved_shape_is_numbers_and_opens_whole():
    saved, events = hx.load_fit(SAVED), hx.Catalog.from_arrays([np.sqrt(np.arange(1.0, 901)) * 4], start=0)
    assert json.loads(SAVED.read_text())["format"] == 3
    assert saved.settings["shape"] == {"family": "gamma", "mean": 6.0, "sd": 3.0}
    assert saved.restore(events).norms == pytest.approx(saved.model.norms, abs=1e-4)
    fit = hx.estimate(events, shape=GENERATION.pdf)
    assert hx.load_fit(fit.to_json().encode(), events).norms == pytest.approx(fit.norms)
