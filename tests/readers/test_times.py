"""Times in every spelling, and the choice of their column."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from hawkes_explorer.errors import AmbiguousInputError
from tests.readers.sample import (
    EPOCHS,
    ISO,
    MOMENTS,
    SECONDS,
    N,
    assert_is_sample,
    reading,
    said,
    skips,
    text,
)

PATTERNS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y-%m-%d %H:%M:%S,000",
    "%Y-%m-%d %H:%M:%S UTC",
    "%Y/%m/%d %H:%M:%S",
    "%Y.%m.%d %H:%M:%S",
    "%Y-%m-%d_%H-%M-%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%y %H:%M:%S",
    "%d.%m.%Y %H.%M.%S",
    "%d.%m.%y, %H:%M:%S",
    "%d-%b-%Y %H:%M:%S",
    "%d-%b-%y %H:%M:%S",
    "%d%b%Y:%H:%M:%S",
    "%B %d, %Y at %I:%M:%S%p",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%a %b %d %H:%M:%S +0000 %Y",
    "[%d/%b/%Y:%H:%M:%S +0000]",
    "%H:%M:%S %d/%m/%Y",
    "%Y%m%dT%H%M%SZ",
    "%Y%m%d-%H:%M:%S",
    "%Y%m%d%H%M%S",
    "%Y-%jT%H:%M:%S",
    "%Y年%m月%d日 %H時%M分%S秒",
]
SPLIT = {
    "date,time": "%Y-%m-%d,%H:%M:%S",
    "time,date": "%H:%M:%S,%d/%m/%Y",
    "Datum,Uhrzeit": "%d.%m.%Y,%H.%M.%S",
    "date,time,half": "%m/%d/%Y,%I:%M:%S,%p",
    "DATE,TIME_M": "%Y%m%d,%H:%M:%S",
    "Date,Time": "%Y%m%d,%H%M%S",
    "date,hour,minute,second": "%Y-%m-%d,%H,%M,%S",
    "year,month,day,hour,minute,second": "%Y,%m,%d,%H,%M,%S",
    "YYYY,MM,DD,hh,mm,ss": "%Y,%m,%d,%H,%M,%S",
    "Tag,Monat,Jahr,Stunde,Minute,Sekunde": "%d,%m,%Y,%H,%M,%S",
    "yr,mo,dy,time": "%y,%b,%d,%H:%M:%S",
    "year,doy,hr,min,sec": "%Y,%j,%H,%M,%S",
    "a,b,c,d,e,f": "%Y,%m,%d,%H,%M,%S",
}


def spelled(pattern):
    return [moment.strftime(pattern) for moment in MOMENTS]


def instants(content, **options):
    catalog = reading(content, **options).catalog
    return [datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=catalog.origin + t) for t in catalog.times]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_spellings_of_dates(pattern):
    assert_is_sample(reading(text(spelled(pattern), separator=";")).catalog)


@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M:%S", "%b %d, %Y %I:%M:%S %p", "%d %B %Y %H:%M:%S"])
def test_a_bare_column_of_dates(pattern):
    assert instants("\n".join(spelled(pattern))) == MOMENTS


@pytest.mark.parametrize("header", SPLIT)
def test_dates_split_over_columns(header):
    assert_is_sample(reading(text(spelled(SPLIT[header]), header=header + ",side,size")).catalog)


def test_month_names_in_other_languages():
    dates = [date.replace("Feb", "févr.").replace("Mar", "März") for date in spelled("%d %b %Y %H:%M:%S")]
    assert_is_sample(reading(text(dates)).catalog)


@pytest.mark.parametrize("pattern", ["%Y-%m-%dT%H:%M:%S%z", "%d/%m/%Y %H:%M:%S %z", "%Y-%m-%d %H:%M:%S %Z"])
def test_zones_that_change_from_row_to_row(pattern):
    zones = [timezone(timedelta(hours=-5), "EST"), timezone(timedelta(hours=-4), "EDT")]
    dates = [moment.astimezone(zones[i % 2]).strftime(pattern) for i, moment in enumerate(MOMENTS)]
    assert_is_sample(reading(text(dates)).catalog)


def test_leap_seconds_and_old_years():
    dates = ["1005-01-01 00:00:00", "1511-03-26T14:40:00.5", "1976/01/01 23:59:60.00", "2016-12-31T24:00:00"]
    expected = [(1005, 1, 1), (1511, 3, 26, 14, 40, 0, 500000), (1976, 1, 2), (2017, 1, 1)]
    assert instants("time\n" + "\n".join(dates)) == [datetime(*parts, tzinfo=UTC) for parts in expected]


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("header", ["time,side,size", ""])
def test_epochs(scale, header):
    assert_is_sample(reading(text(EPOCHS * scale, header=header)).catalog)


@pytest.mark.parametrize("spelling", ["1700000000{:09d}", "1700000000.{:09d}", "2023-11-14T22:13:20.{:09d}Z"])
@pytest.mark.parametrize("form", ["csv", "json"])
def test_nanoseconds_survive(spelling, form):
    nanoseconds = [1, 2, 5, 123_456_789, 999_999_999]
    cells = [spelling.format(n) for n in nanoseconds]
    records = ",".join(f'{{"time": "{c}"}}' if "T" in c else f'{{"time": {c}}}' for c in cells)
    catalog = reading("\n".join(["time", *cells]) if form == "csv" else f"[{records}]").catalog
    np.testing.assert_allclose((catalog.times - 80_000) * 1e9, nanoseconds, rtol=0, atol=0.02)


def test_epochs_that_change_unit_or_stand_for_no_time():
    stamps = [0 if i == 7 else epoch * (10**3 if i < 40 else 10**6) for i, epoch in enumerate(EPOCHS)]
    result = reading(text(stamps))
    np.testing.assert_array_equal(result.catalog.times, np.delete(SECONDS, 7))
    assert result.skipped[0].lines == (9,)


def test_epochs_before_1970():
    stamps = np.linspace(-2e9, 1.7e9, N).astype(np.int64)
    catalog = reading(text(stamps * 1000)).catalog
    np.testing.assert_array_equal(catalog.times + catalog.origin, stamps)


def test_a_clock_that_starts_from_zero_is_not_an_epoch():
    catalog = reading(text(SECONDS * 1000)).catalog
    assert (catalog.origin, catalog.time_unit) == (None, None)


@pytest.mark.parametrize("name", ["time", "Date"])
def test_spreadsheet_serials(name):
    assert_is_sample(reading(text(np.round(EPOCHS / 86400 + 25569, 10), header=f"{name},side,size")).catalog)


def test_a_serial_date_beside_a_fraction_of_a_day():
    content = text(EPOCHS // 86400 + 25569, EPOCHS % 86400 / 86400, header="date,time,side,size")
    assert_is_sample(reading(content).catalog)


def test_decimal_years_are_known_by_name_or_by_magnitudes_and_otherwise_asked_about():
    years = 2024 + (EPOCHS - datetime(2024, 1, 1, tzinfo=UTC).timestamp()) / (366 * 86400)
    assert_is_sample(reading(text(years, header="decimal_year,side,size")).catalog)
    assert instants("time,mag\n" + "".join(f"{year},2.5\n" for year in years)) == MOMENTS
    with pytest.raises(AmbiguousInputError, match="--time-unit"):
        reading(text(years))
    assert_is_sample(reading(text(years), time_unit="decimal_year").catalog)


@pytest.mark.parametrize(
    ("header", "options", "factor"),
    [
        ("time_ms", {}, 1e-3),
        ("Zeit [min]", {}, 60),
        ("time\nms", {}, 1e-3),
        ("days", {}, 86400),
        ("time", {"time_unit": "h"}, 3600),
        ("time", {"sample_rate": 20}, 0.05),
    ],
)
def test_units_of_plain_numbers(header, options, factor):
    catalog = reading(f"{header}\n3\n10\n25\n", **options).catalog
    np.testing.assert_allclose(catalog.times, np.array([3, 10, 25]) * factor)
    assert (catalog.time_unit, catalog.origin) == ("s", None)


def test_a_date_at_midnight_beside_hours_and_minutes():
    content = text(spelled("%m/%d/%Y 12:00:00 AM"), spelled("%H%M"), header="DATE OCC,TIME OCC,side,size")
    np.testing.assert_array_equal(reading(content).catalog.times, SECONDS // 60 * 60)


def test_rows_that_repeat_the_whole_instant_as_date_and_as_time():
    content = text(
        [ISO[0], *spelled("%m/%d/%Y")[1:]], [ISO[0], *spelled("%X")[1:]], header="Date,Time,side,size"
    )
    assert_is_sample(reading(content).catalog)


def test_intervals_are_not_taken_for_times_in_silence():
    waits = "\n".join(map(str, np.diff(SECONDS) / 7))
    assert said(reading("ISI\n" + waits), "running sum")
    assert said(reading(waits), "If they are intervals")


@pytest.mark.parametrize(
    ("stray", "flag"), [("1970-01-01T00:00:00", "--start"), ("2042-03-01T10:00:00", "--end")]
)
def test_a_time_far_from_all_others_is_pointed_out(stray, flag):
    assert said(reading(text([stray, *ISO[1:]])), flag)
    assert not said(reading(text()), "far from")


def test_times_of_day_alone():
    result = reading("time\n09:30:00.25\n12:00:00\n11:59:59 PM\n")
    assert result.catalog.times.tolist() == [34200.25, 43200, 86399]
    assert said(reading("time\n23:59:58\n23:59:59\n00:00:03\n"), "past midnight")


def test_day_and_month_are_asked_about_where_the_data_cannot_tell():
    content = "time\n01/02/2024 10:00\n02/02/2024 11:00\n03/02/2024 12:00\n"
    with pytest.raises(AmbiguousInputError, match="--date-order") as caught:
        reading(content)
    assert caught.value.choices == ("dmy", "mdy")
    assert instants(content, date_order="dmy")[0] == datetime(2024, 2, 1, 10, tzinfo=UTC)
    assert instants(content, date_order="mdy")[0] == datetime(2024, 1, 2, 10, tzinfo=UTC)


def test_dates_in_mixed_orders_are_not_half_read():
    with pytest.raises(AmbiguousInputError, match="not all written in one order"):
        reading("time\n13/01/2024\n14/01/2024\n15/01/2024\n01/16/2024\n01/17/2024\n")


def test_an_impossible_time_of_day_is_skipped_rather_than_read_as_midnight():
    dates = [*spelled("%d/%m/%Y %H:%M:%S")[:-2], "15/03/2024 25:61:00", "15/03/2024 12:"]
    assert skips(reading(text(dates)))["the time is not a finite number or a real date"] == (2, (N, N + 1))


@pytest.mark.parametrize(
    ("header", "other"),
    [
        ("id,time", np.arange(N) * 3 + 1_500_000_000),
        ("a,b", np.arange(N)),
        ("updated,when", ISO[::-1]),
        ("date,timestamp", [iso[:10] for iso in ISO]),
        ("local time,utc time", [f"{moment + timedelta(hours=2):%Y-%m-%d %H:%M:%S}" for moment in MOMENTS]),
        ("recorded on,t", ["2020-01-01 00:00:01"] * N),
    ],
)
def test_the_time_column_is_found_among_lookalikes(header, other):
    assert_is_sample(reading(text(other, EPOCHS, header=header + ",side,size")).catalog)


@pytest.mark.parametrize(
    "content",
    [
        text(ISO, [f"{m + timedelta(seconds=9 * i)}" for i, m in enumerate(MOMENTS)], header="a,b,side,size"),
        text(SECONDS / 7, SECONDS / 3, header="a,b,side,size"),
        "mag,depth\n2.5,10.5\n3.5,1.5\n2.1,7.7\n",
    ],
)
def test_an_unclear_time_column_is_asked_about(content):
    with pytest.raises(AmbiguousInputError, match="--time") as caught:
        reading(content)
    assert caught.value.option == "time"
    assert len(reading(content, time=caught.value.choices[0]).catalog) == content.count("\n") - 1
