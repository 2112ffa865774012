"""The card, chances by magnitude and the export for pyCSEP."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer import seismology
from hawkes_explorer.seismology.magnitudes import Magnitudes
from tests.space_time import etas, on_the_globe

DAY = 86400.0


@pytest.fixture(scope="module")
def fit():
    catalog = on_the_globe(etas(4, 3000, alpha=1.5).catalog, 179.0, -40.0)
    return hx.estimate(catalog.replaced(origin=10**9, marks=np.floor(catalog.marks * 100) / 100), space=True)


def test_the_card_holds_the_truth_in_days(fit):
    card = seismology.card(fit)
    truth = {"completeness": 2.5, "b": 1, "p": 1.15, "alpha": 1.5, "branching_ratio": 0.7}
    assert {key: card.parameters[key].value for key in truth} == pytest.approx(truth, abs=0.08)
    assert card.parameters["c"].value == pytest.approx(300 / DAY, rel=0.4)
    assert card.parameters["background_rate"].value == pytest.approx(3000 / 6e8 * DAY, rel=0.1)
    assert all(found.low <= found.value <= found.high for found in card.parameters.values())
    assert "Omori's c (days): 0.00" in str(card)
    json.dumps(card.to_dict(), allow_nan=False)


def test_the_card_says_what_it_cannot_know():
    rng = np.random.default_rng(0)
    card = seismology.card(
        hx.estimate(hx.Catalog.from_arrays([rng.uniform(0, 1e3, 2000)], [rng.uniform(1, 4, 2000)]))
    )
    assert [value for _, value, _ in card.rows[:7]] == ["unknown"] * 7
    assert "Background rate (per time unit)" in str(card)
    with pytest.raises(hx.InputError, match="no magnitudes"):
        seismology.card(hx.estimate(hx.examples.load("exponential", n_events=2000)))


def test_without_triggering_the_chance_is_poisson():
    rng = np.random.default_rng(1)
    sizes = np.round(1.95 + rng.exponential(1 / np.log(10), 20_000), 1)
    catalog = hx.Catalog.from_arrays([rng.uniform(0, 2000 * DAY, 20_000)], [sizes], time_unit="s")
    found = seismology.chances(hx.estimate(catalog, method="galerkin", support="1 h"), 5)
    assert found.probabilities == pytest.approx(-np.expm1(-0.01 * np.array([1, 7, 30])), rel=0.15)
    assert found.probabilities == pytest.approx(found.usual, rel=0.03)
    assert not found.maps
    assert "no official warning" in str(found)


def test_where_the_law_bends_large_events_follow_their_own_b():
    """b is 0.8 up to magnitude 3, and 1.3 from there. One b for all would give five times too many."""

    def fitted(seed):
        rng = np.random.default_rng(seed)
        sizes = 1 + rng.exponential(1 / (0.8 * np.log(10)), 10_000)
        sizes = np.where(sizes > 3, 3 + (sizes - 3) * 0.8 / 1.3, sizes)
        catalog = hx.Catalog.from_arrays([rng.uniform(0, 1000 * DAY, 10_000)], [sizes], time_unit="s")
        return hx.estimate(catalog, method="galerkin", support="1 h", mark_edges=[])

    fits = [fitted(seed) for seed in range(8)]
    shares = [Magnitudes(own.catalog.marks).share_from(4.5) for own in fits]
    assert np.log10(shares).mean() == pytest.approx(-0.8 * 2 - 1.3 * 1.5, abs=0.12)
    assert "bends" in str(seismology.chances(fits[0], 4.5, horizons="1 d"))


def test_pycsep_loads_catalogs_that_agree_with_the_chances(fit, tmp_path):
    import csep

    mainshock = np.argmax(fit.catalog.marks)
    start, place = fit.catalog.times[mainshock] + DAY, fit.catalog.positions[mainshock]
    seismology.write_csep(fit, tmp_path / "forecast.csv", "7 d", start, n_catalogs=800)
    catalogs = list(csep.load_catalog_forecast(str(tmp_path / "forecast.csv")))
    found = seismology.chances(fit, 4.5, start)
    assert len(catalogs) == 800
    assert np.mean([(own.get_magnitudes() >= 4.5).any() for own in catalogs]) == pytest.approx(
        found.probabilities[1], abs=0.05
    )
    assert found.probabilities[1] > 2 * found.usual[1]
    first = datetime.fromtimestamp(10**9 + start, UTC)
    assert all(
        0 <= (time - first).total_seconds() <= 7 * DAY
        for own in catalogs[:20]
        for time in own.get_datetimes()
    )
    week = found.maps[1]
    row, column = np.unravel_index(np.nanargmax(week.values), week.values.shape)
    assert week.total == pytest.approx(found.probabilities[1], rel=0.05)
    assert (week.x[column], week.y[row]) == pytest.approx((place[0] % 360, place[1]), abs=0.15)


def test_empty_catalogs_are_kept_in_the_export(fit, tmp_path):
    import csep

    seismology.write_csep(fit, tmp_path / "hour.csv", "1 h", n_catalogs=50)
    counts = [own.event_count for own in csep.load_catalog_forecast(str(tmp_path / "hour.csv"))]
    assert len(counts) == 50
    assert sum(counts) == pd.read_csv(tmp_path / "hour.csv")["mag"].count() < 20


def test_held_out_windows_come_as_often_as_forecast(fit):
    test = seismology.backtest(fit, 3.5, "14 d", n_windows=60)
    assert test.pvalue > 0.05
    assert 10 < test.happened.sum() < 50
    assert "within chance" in str(test)


def test_what_cannot_be_forecast_is_refused(fit, tmp_path):
    for magnitude, start, message in (
        (1, None, "starts at magnitude 2.5"),
        ("x", None, "Give a"),
        (5, "1990-01-01", "outside"),
    ):
        with pytest.raises(hx.InputError, match=message):
            seismology.chances(fit, magnitude, start)
    with pytest.raises(hx.InputError, match="needs dates"):
        seismology.write_csep(
            hx.estimate(fit.catalog.replaced(origin=None), "galerkin"), tmp_path / "none.csv"
        )


def test_a_fit_in_time_is_exported_under_a_name_that_gives_pycsep_its_start(fit, tmp_path):
    import csep

    seismology.write_csep(hx.estimate(fit.catalog, "galerkin"), tmp_path, "30 d", 1000 * DAY, n_catalogs=30)
    forecast = csep.load_catalog_forecast(str(next(tmp_path.iterdir())))
    assert forecast.start_time == datetime.fromtimestamp(10**9 + 1000 * DAY, UTC)
    assert 15 < np.median([own.event_count for own in forecast]) < 60


def test_filtered_magnitudes_and_a_few_windows_get_no_verdict(fit):
    assert "too few windows" in str(seismology.backtest(fit, 3.5, "14 d", n_windows=1))
    cut = hx.estimate(fit.catalog.select(max_mark=4), "galerkin")
    with pytest.raises(hx.InputError, match="filtered out"):
        seismology.backtest(cut, 4.5)
    assert np.isnan(seismology.chances(cut, 4.5, 1000 * DAY).observed).all()


def test_chances_carry_the_verdict_and_say_whether_they_saw_what_came():
    fit = hx.estimate(hx.examples.load("new_zealand").select(min_mark=4), space=True)
    start = "2016-11-14 12:00"
    then, later = (seismology.chances(fit, 6, start, "1 d", prospective=own) for own in (True, False))
    assert "as it would have been then" in str(then) and "hindsight" in str(later)
    assert fit.verdict().doubts and fit.verdict().line in str(then)
