"""Daily cycles that keep to the local clock across daylight saving."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.diagnostics.warnings.binning import bin_events
from hawkes_explorer.diagnostics.warnings.stationarity import find_cycle
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.baseline import LocalCycle

DAY, HOUR, ZONE = 86400.0, 3600.0, "America/New_York"
MARCH = int(datetime(2024, 3, 1, tzinfo=UTC).timestamp())
HOURS = LocalCycle(HOUR * np.arange(25), [np.arange(24.0)], DAY, ZONE, MARCH)


def local_hours(times, origin=MARCH):
    return pd.to_datetime(origin + times, unit="s", utc=True).tz_convert(ZONE).hour.to_numpy()


@pytest.fixture(scope="module")
def office():
    """Independent events, twenty times as frequent from 9 to 10 local time. The clocks change midway."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 20 * DAY, 80_000))
    times = times[rng.random(len(times)) < np.where(local_hours(times) == 9, 1, 0.05)]
    frame = pd.DataFrame({"time": pd.to_datetime(MARCH + times, unit="s", utc=True)})
    return hx.read_catalog(frame, timezone=ZONE)


@pytest.mark.parametrize("zone", [ZONE, "Australia/Lord_Howe", "+05:30"])
def test_pieces_match_a_reference_that_reads_the_clock_each_quarter_hour(zone):
    cycle = replace(HOURS, timezone=zone, origin=MARCH + 1800)
    clock = ZoneInfo("Asia/Kolkata" if zone[0] == "+" else zone)
    middles = 900 * (np.arange(96 * 260) + 0.5)
    start = datetime.fromtimestamp(cycle.origin, UTC)
    hours = np.array([(start + timedelta(seconds=t)).astimezone(clock).hour for t in middles])
    assert cycle(middles)[0].tolist() == hours.tolist()
    edges, rates = cycle.between(0, 260 * DAY)
    assert np.all(np.diff(edges) > 0)
    assert rates[0, edges.searchsorted(middles) - 1].tolist() == hours.tolist()
    starts, ends = 900.0 * np.array([[5, 700, 3000], [1000, 24_000, 3001]])
    covered = ((middles > starts[:, None]) & (middles < ends[:, None])).sum(axis=0)
    assert cycle.time_in_pieces(starts, ends) == pytest.approx(900 * np.bincount(hours, covered))


@pytest.mark.parametrize("method", ["galerkin", "em", "likelihood"])
def test_a_periodic_baseline_follows_the_local_clock(office, method):
    settings = {"method": method, "baseline": "periodic", "support": HOUR}
    fit = hx.estimate(office, **settings)
    assert abs(fit.norms[0, 0]) < 0.1
    assert fit.profile.rates[0].argmax() == 9
    assert np.mean(local_hours(fit.model.simulate(20 * DAY, 1).times) == 9) == pytest.approx(
        20 / 43, abs=0.04
    )
    assert "nonstationary" not in [warning.code for warning in fit.warnings]


def test_in_utc_the_same_cycle_is_taken_for_excitation(office):
    in_utc = office.replaced(timezone=None)
    assert hx.estimate(in_utc, "galerkin", baseline="periodic", support=HOUR).norms[0, 0] > 0.4


def test_the_daily_cycle_is_described_on_the_local_clock(office):
    local, in_utc = (find_cycle(bin_events(c), "s") for c in (office, office.replaced(timezone=None)))
    assert local.period == DAY
    assert local.high == pytest.approx(10.5 * 24 / 43, rel=0.1)
    assert in_utc.high < 0.7 * local.high


def test_a_tide_ignores_the_clocks(office):
    fit = hx.estimate(office, "galerkin", baseline="periodic", period=12.42 * HOUR, support=600)
    assert not isinstance(fit.profile, LocalCycle)


def test_a_local_cycle_is_saved_in_format_2_and_opens_again(tmp_path):
    model = hx.HawkesModel(HOURS.mean, [[None]], profile=HOURS, time_unit="s")
    model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format"] == 2
    for path in (tmp_path / "model.json", Path(__file__).with_name("local_cycle_format_2.json")):
        assert hx.load_model(path).profile(DAY * np.array([0.5, 19.5])).tolist() == [[7, 8]]


@pytest.mark.parametrize("change", [{"timezone": "Mars"}, {"origin": 10**400}, {"period": None}])
def test_a_damaged_local_cycle_is_refused(change):
    with pytest.raises(InputError):
        replace(HOURS, **change)
