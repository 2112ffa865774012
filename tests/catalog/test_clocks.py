"""Local clocks, and realizations whose lengths were only guessed."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hawkes_explorer import examples
from hawkes_explorer.catalog import Catalog, zones
from hawkes_explorer.catalog.instants import DAY, clock_times, format_time, to_time
from hawkes_explorer.catalog.windows import unequal_lengths
from hawkes_explorer.errors import InputError


@pytest.mark.parametrize(
    "name", ["Europe/Dublin", "Australia/Lord_Howe", "America/Sao_Paulo", "Asia/Kolkata"]
)
def test_offsets_match_the_reference_in_zoneinfo(name):
    zone = ZoneInfo(name)
    changes = zones.clock_changes(name)[0]
    seconds = np.add.outer(changes[:: max(len(changes) // 20, 1)], 900.0 * np.arange(-20, 20)).ravel()
    clocks = [datetime(1970, 1, 1) + timedelta(seconds=second) for second in seconds]
    ahead = [(zones.EPOCH + timedelta(seconds=s)).astimezone(zone).utcoffset() for s in seconds]
    assert zones.utc_offsets(name, seconds).tolist() == [offset.total_seconds() for offset in ahead]
    first = zones.clock_offsets(name, seconds)[0]
    assert first.tolist() == [zone.utcoffset(clock).total_seconds() for clock in clocks]
    shown = zones.utc_offsets(name, seconds)
    assert np.all(np.any(np.array(zones.clock_offsets(name, seconds + shown)) == shown, axis=0))


def test_days_and_hours_follow_the_timezone_across_daylight_saving():
    zone = ZoneInfo("America/New_York")
    moments = [datetime(2024, 3, day, hour, tzinfo=zone) for day in range(7, 14) for hour in range(9, 23)]
    catalog = Catalog.from_arrays([[m.timestamp() for m in moments]], time_unit="s")
    catalog = catalog.replaced(origin=0, timezone="America/New_York")
    assert (clock_times(catalog, catalog.times) % DAY / 3600).tolist() == [m.hour for m in moments]
    days = catalog.split_by_day()
    assert (clock_times(days, days.windows) % DAY / 3600).tolist() == [[9, 22]] * 7
    assert to_time(catalog, "2024-03-11 09:00", "") == days.windows[4, 0]
    assert to_time(catalog, "10:00", "") == catalog.times[1]
    assert format_time(catalog, days.windows[4, 0]) == "2024-03-11 09:00:00-04:00"


def test_an_unknown_zone_gets_the_nearest_known_one():
    with pytest.raises(InputError, match="such as Europe/Paris"):
        zones.zone_named("Pariss")


def guessed(trains, **window):
    return Catalog.concat([Catalog.from_arrays([train], **window) for train in trains])


def test_unequal_lengths_are_told_only_where_windows_were_guessed():
    rng = np.random.default_rng(0)
    ends = rng.uniform(365, 1825, 400)
    trains = [rng.uniform(0, end, rng.poisson(4e-3 * end)) for end in ends]
    given = guessed(trains, start=0, end=1825)
    assert unequal_lengths(given) is None
    assert "last eighth" in unequal_lengths(given.changed(windows_guessed=True))
    assert "differ in length" in unequal_lengths(guessed([train for train in trains if len(train) > 1]))


@pytest.mark.parametrize("events", [2, 10, 100])
def test_clustered_trials_of_one_length_are_not_called_unequal(events):
    model = examples.get("exponential").model
    for seed in range(10):
        whole = model.simulate(200 * 10 * events, seed).times
        trials = np.split(whole % (10 * events), whole.searchsorted(10 * events * np.arange(1, 200)))
        assert (
            unequal_lengths(guessed(trials, start=0, end=10 * events).changed(windows_guessed=True)) is None
        )
