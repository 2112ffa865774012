"""Rows that are not one event each, and tables that go beside the events."""

import gzip

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.errors import AmbiguousInputError, InputError
from hawkes_explorer.readers import Upload, order_book, read, read_side_table
from tests.readers.sample import EPOCHS, MOMENTS, reading, said, text

DAY = 86400
_random = np.random.default_rng(3)
CASES, DEATHS = np.r_[0, _random.poisson(4, 38), 0], _random.poisson(1, 40)
DATES = pd.date_range("2021-03-01", periods=40)
WAITS = np.round(_random.exponential(2, 40), 3)


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def daily(catalog):
    return np.bincount((catalog.times // DAY).astype(int), minlength=40).tolist()


@pytest.mark.parametrize(
    "content",
    [
        table(date=DATES, count=CASES),
        table(date=DATES, onset=CASES, death=DEATHS, reporting=["TRUE", "FALSE"] * 20),
        table(date=DATES[::-1].strftime("%d/%m/%Y"), value=CASES[::-1], rain=WAITS),
        table(date=DATES, cases=CASES.cumsum(), deaths=DEATHS.cumsum()),
        table(date=DATES, total_cases=CASES.cumsum(), new_cases=CASES, new_deaths=DEATHS),
        table(date=DATES, number_of_attacks=CASES),
        table(date=DATES, arrivals=CASES),
        table(date=DATES, x=CASES).partition("\n")[2],
    ],
)
def test_a_day_with_a_count_gives_that_many_events_and_days_with_none_are_observed(content):
    result = reading(content)
    catalog = result.catalog
    assert daily(catalog) == CASES.tolist() and said(result, "Each row is a period of 1 d")
    assert (catalog.windows.tolist(), catalog.resolution) == ([[0, 40 * DAY]], DAY)
    assert catalog.n_components == 1 and catalog.marks is None
    assert daily(catalog.resolve_ties()) == CASES.tolist()
    assert daily(read(result.parsed, result.chosen).catalog) == CASES.tolist()
    assert len(reading(content, rows="events").catalog) == 40


def test_counts_by_region_give_a_component_each_whether_long_or_wide():
    long = table(date=DATES.repeat(2), region=["north", "south"] * 40, n=np.c_[CASES, DEATHS].ravel())
    wide = table(date=DATES, north=CASES, south=DEATHS)
    with pytest.raises(AmbiguousInputError) as asked:
        reading(wide)
    for catalog in (reading(long).catalog, reading(wide, count=asked.value.choices[0]).catalog):
        assert catalog.names == ("north", "south")
        assert daily(catalog.select(components=["south"])) == DEATHS.tolist()


def test_weeks_and_months_are_jittered_across_their_own_length():
    weeks = reading(table(week=np.arange(1, 41), cases=CASES)).catalog
    months = reading(table(date=pd.date_range("2020-01", periods=40, freq="MS"), cases=CASES)).catalog
    assert (len(weeks), weeks.resolution, weeks.duration) == (CASES.sum(), 1, 40)
    assert (len(months), months.resolution) == (CASES.sum(), 31 * DAY)


MONDAYS, MONTHS = (
    pd.date_range("2020-09-07", periods=40, freq="7D"),
    pd.date_range("2020", periods=40, freq="MS"),
)
YEARS = pd.date_range("1950", periods=40, freq="YS")


@pytest.mark.parametrize(
    ("starts", "columns"),
    [
        (MONDAYS, {"year": "%G", "week": "%V"}),
        (MONDAYS, {"week": "%G-W%V"}),
        (MONTHS, {"year": "%Y", "month": "%m"}),
        (MONTHS, {"date": "%Y-%m"}),
        (YEARS, {"year": "%Y"}),
    ],
)
def test_periods_that_are_named_by_their_week_month_or_year(starts, columns):
    catalog = reading(
        table(**{name: starts.strftime(form) for name, form in columns.items()}, storms=CASES)
    ).catalog
    np.testing.assert_array_equal(catalog.times + catalog.origin, starts.as_unit("s").asi8.repeat(CASES))


@pytest.mark.parametrize("scale", [1e300, 1e60, 1e-300])
def test_times_of_an_absurd_size_are_refused(scale):
    with pytest.raises(InputError, match="Rescale"):
        hx.Catalog.from_arrays([WAITS * scale])
    with pytest.raises(InputError, match=r"Rescale|ordinary size"):
        reading(table(time=WAITS.cumsum() * scale, x=1e308, size=np.inf))


def test_events_that_share_days_are_not_taken_for_counts():
    days = DATES[np.sort(_random.integers(0, 40, 40))]
    for name in ("deaths", "retweet_count", "onset", "minutes", "wait_time"):
        result = reading(table(date=days, **{name: CASES}))
        assert (result.chosen.time, result.chosen.rows, len(result.catalog)) == ("date", "events", 40)


@pytest.mark.parametrize("name", ["inter_event_time", "ISI", "dt", "time_since_last", "waiting"])
def test_intervals_are_summed_before_any_filter(name):
    content = table(**{name: WAITS}, type=["a", "b"] * 20)
    np.testing.assert_allclose(reading(content).catalog.times, WAITS.cumsum())
    np.testing.assert_allclose(reading(content, where="type=b").catalog.times, WAITS.cumsum()[1::2])
    np.testing.assert_allclose(reading(content, time=name, rows="events").catalog.times, np.sort(WAITS))


@pytest.mark.parametrize("key", ["trial", "neuron"])
def test_intervals_start_again_with_each_trial_or_block(key):
    catalog = reading(table(**{key: np.repeat([1, 2], 20)}, isi=WAITS)).catalog
    np.testing.assert_allclose(
        np.sort(catalog.times), np.sort(WAITS.reshape(2, 20).cumsum(axis=1), axis=None)
    )


def test_a_clock_in_digits_is_never_added_as_seconds():
    columns = [f"{m:%Y%m%d}" for m in MOMENTS], [int(f"{m:%H%M%S}25") for m in MOMENTS]
    for options in ({}, {"time": "1,2", "time_unit": "s"}):
        catalog = reading(text(*columns, header=""), **options).catalog
        np.testing.assert_array_equal(catalog.times + catalog.origin, EPOCHS + 0.25)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%d,%H:%M", "%Y-%m-%d"])
def test_an_epoch_beats_the_local_time_beside_it(form):
    local = pd.DatetimeIndex(MOMENTS).tz_convert("America/New_York").strftime(form)
    header = f"{'date,time' if ',' in form else 'datetime'},ts,side,size"
    catalog = reading(text(local, EPOCHS, header=header)).catalog
    np.testing.assert_array_equal(catalog.times + catalog.origin, EPOCHS)


def test_cascades_are_watched_for_a_given_time():
    rows = pd.DataFrame({"trial": [1, 1, 2, 2], "time (h)": [0, 2, 5, 6]})
    assert (hx.read_catalog(rows, watched="1 d").windows / 3600).tolist() == [[0, 24], [5, 29]]
    with pytest.raises(InputError, match="has events for 2 h"):
        hx.read_catalog(rows, watched="1 h")


def test_a_side_table_counts_in_the_events_own_unit_or_in_seconds():
    catalog, days = reading(table(time=WAITS.cumsum()), time_unit="d").catalog, np.arange(0, 80.0, 4)
    for column in ({"time": days}, {"time": days * DAY}, {"time (h)": days * 24}):
        frame = read_side_table(column | {"x": days}, catalog)
        assert frame.to_dict("list") == {"time": list(days * DAY), "x": list(days)}
    minutes = reading(table(time=WAITS.cumsum()), time_unit="min", start=0).catalog
    with pytest.raises(AmbiguousInputError, match="two ways"):
        read_side_table({"time": [20, 40], "on": [1, 0]}, minutes)


def test_a_side_table_spells_its_dates_as_the_events_do():
    events, days = table(date=DATES.strftime("%d/%m/%Y"), count=CASES), DATES[:12]
    catalog = reading(events, timezone="Asia/Tokyo").catalog
    midnights = catalog.windows[0, 0] + DAY * np.arange(12)
    epochs = days.tz_localize("Asia/Tokyo").as_unit("ms").astype("int64")
    for column in (days, days.strftime("%d/%m/%Y"), epochs, midnights):
        frame = read_side_table(Upload("rain.csv", table(date=column, sky=["wet"] * 12).encode()), catalog)
        assert frame.to_dict("list") == {"time": midnights.tolist(), "sky": ["wet"] * 12}
    in_iso = reading(table(date=DATES, count=CASES)).catalog
    assert read_side_table({"date": DATES.strftime("%m/%d/%Y"), "x": CASES}, in_iso).time[39] == 39 * DAY
    with pytest.raises(AmbiguousInputError, match="dmy, and mdy"):
        read_side_table({"date": days.strftime("%d/%m/%Y"), "x": CASES[:12]}, in_iso)


def test_the_order_book_gives_the_state_after_each_stamp(tmp_path):
    messages = "34200.5,1,7,100,1000100,1\n34201.5,1,8,50,1000300,-1\n34201.5,4,8,50,1000300,-1\n"
    messages += "34202,7,0,0,-1,-1\n34203,7,0,0,1,-1\n34204.5,3,7,100,1000100,1\n"
    book = ["9999999999,0,1000100,100", "1000300,50,1000100,100", *["1000400,300,1000100,100"] * 3]
    book.append("1000400,10,1000000,30")
    path = tmp_path / "X_2012-06-21_message_1.csv"
    path.write_text(messages)
    (tmp_path / "X_2012-06-21_orderbook_1.csv.gz").write_bytes(gzip.compress("\n".join(book).encode()))
    for source in (path, tmp_path):
        assert order_book(source).to_numpy().tolist() == [[34201.5, 3, -0.5], [34204.5, 4, 0.5]]
    with pytest.raises(InputError, match="no order book"):
        order_book(Upload(str(path), messages.encode()))
