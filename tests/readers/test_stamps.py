"""No part of a stamp is dropped: in logs, chats and tables, with zones and without years."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hawkes_explorer.errors import AmbiguousInputError, InputError
from tests.readers import spellings
from tests.readers.sample import (
    EPOCHS,
    MOMENTS,
    SECONDS,
    SIDES,
    N,
    assert_is_sample,
    reading,
    said,
    skips,
    text,
)
from tests.readers.test_times import instants, spelled


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_known_times_come_back_or_are_asked_about_in_any_spelling_and_line(first):
    for seed in range(first, first + 50):
        spelling, content, known, dated = spellings.case(seed)
        assert spellings.gives(content, known, dated), (seed, spelling, content[:200])


def log(template):
    return "".join(
        template.format(t=t, side=side, i=i) + "\n"
        for i, (t, side) in enumerate(zip(MOMENTS, SIDES, strict=True))
    )


@pytest.mark.parametrize(
    "template",
    [
        "{t:%d/%m/%Y, %H:%M:%S} - {side}: no, not yet",
        "\u200e[{t:%d.%m.%y, %H:%M:%S}] {side}: see: this\nand a second line, of 1/2/2003 10:00",
        "[{t:%Y-%m-%d %H:%M:%S}] <{side}> hello",
        "{t:%Y-%m-%dT%H:%M:%S}+00:00 host {side}[{i}]: started, again",
        'ts={t:%Y-%m-%dT%H:%M:%S}Z type={side} msg="a b"',
    ],
)
def test_logs_and_chats_give_their_senders(template):
    catalog = reading(log(template)).catalog
    np.testing.assert_array_equal(catalog.times + catalog.origin, EPOCHS)
    assert [catalog.names[code] for code in catalog.components] == SIDES


def test_a_line_with_no_stamp_is_reported_and_words_keep_their_numbers():
    result = reading(log("{t:%Y-%m-%d %H:%M:%S},250 INFO {side} done") + "Traceback\n", component="4")
    assert (result.catalog.names, skips(result)) == (("buy", "sell"), {"no stamp": (1, (N + 1,))})
    np.testing.assert_array_equal(result.catalog.times, SECONDS + 0.25)


@pytest.mark.parametrize("options", [{}, {"time": "1,2,3"}, {"time": "1,2,3", "separator": "space"}])
def test_stamps_with_no_year_run_on_into_the_next(options):
    days = ["Dec 30", "Dec 31", "Jan  1", "Feb 28", "Feb 29", "Mar  1"]
    result = reading("".join(f"{day} 10:00:00 host cron[7]: job done\n" for day in days), **options)
    assert (np.diff(result.catalog.times) / 86400).tolist() == [1, 1, 58, 1, 1]
    assert result.catalog.origin is None and said(result, "no year")


SPLIT = {
    "Date,Time": "%y%m%d,%H%M%S",
    "iyear,imonth,iday,time": "%Y,%m,%d,%H%M%S",
    "date,time,zone": "%Y-%m-%d,%H:%M:%S,+0000",
    "time,ms": "%Y-%m-%d %H:%M:%S,0",
    "time,timezone": "%Y-%m-%d %H:%M:%S,Africa/Abidjan",
    "weekday,month,day,time,year": "%a,%b,%d,%H:%M:%S,%Y",
}


@pytest.mark.parametrize("header", SPLIT)
def test_pieces_of_a_stamp_in_neighbouring_columns(header):
    assert_is_sample(reading(text(spelled(SPLIT[header]), header=header + ",side,size")).catalog)


@pytest.mark.parametrize(
    ("header", "first", "rest", "unit"),
    [
        ("time,ms", spelled("%F %T"), 7, 1e-3),
        ("tv_sec,tv_usec", EPOCHS, 7, 1e-6),
        ("date,hour", spelled("%F"), 7, 3600),
    ],
)
def test_a_finer_part_beside_the_time_is_added(header, first, rest, unit):
    catalog = reading(text(first, [rest] * N, header=header + ",side,size")).catalog
    whole = SECONDS // 86400 * 86400 if unit > 1 else SECONDS
    np.testing.assert_allclose(catalog.times, whole + rest * unit, rtol=0, atol=1e-9)


@pytest.mark.parametrize("template", ["day,time\n{d},{t}", "time\n{d} days {t}", "month,day,time\n1,{d},{t}"])
def test_numbered_days_beside_times_of_day(template):
    header, row = template.split("\n")
    rows = [
        row.format(d=second // 86400 + 1, t=f"{m:%T}") for second, m in zip(SECONDS, MOMENTS, strict=True)
    ]
    np.testing.assert_array_equal(
        np.diff(reading("\n".join([header, *rows])).catalog.times), np.diff(SECONDS)
    )


def test_a_neighbour_that_may_hold_the_date_is_asked_about():
    with pytest.raises(AmbiguousInputError, match="'weekday' beside it"):
        reading(text(spelled("%a,%T"), header="weekday,time,side,size"))


def test_the_half_of_the_day_in_unknown_words_is_refused():
    halves = [stamp.replace("AM", "morgens").replace("PM", "abends") for stamp in spelled("%F %I:%M %p")]
    with pytest.raises(InputError, match="half of the day"):
        reading(text(halves))


@pytest.mark.parametrize(
    ("name", "zone"),
    [("IST", "Asia/Kolkata"), ("IST", "Asia/Jerusalem"), ("CST", "Asia/Shanghai"), ("XYT", "Asia/Tokyo")],
)
def test_an_ambiguous_zone_is_a_question(name, zone):
    content = text([f"{moment.astimezone(ZoneInfo(zone)):%F %T} {name}" for moment in MOMENTS])
    with pytest.raises(AmbiguousInputError, match="--timezone") as question:
        reading(content)
    assert name == "XYT" or zone in question.value.choices
    assert_is_sample(reading(content, timezone=zone).catalog)


@pytest.mark.parametrize("direction", [1, -1])
def test_local_stamps_follow_the_timezone_through_the_repeated_hour(direction):
    moments = [datetime(2023, 10, 28, 22, 5, tzinfo=UTC) + timedelta(minutes=13 * i) for i in range(30)]
    content = "time\n" + "\n".join(
        f"{m.astimezone(ZoneInfo('Europe/Paris')):%F %T}" for m in moments[::direction]
    )
    assert instants(content, timezone="europe/paris") == moments
    assert instants(content, timezone="Europe/Paris", start="2023-10-29 01:00")[0] == moments[5]
    assert instants(content, timezone="Europe/Paris", where="time>=2023-10-29 01:00")[0] == moments[5]


def test_zoned_stamps_keep_their_instants_and_take_the_timezone_for_their_days():
    catalog = reading(text(EPOCHS), timezone="+05:30").catalog
    assert_is_sample(catalog)
    assert catalog.timezone == "+05:30"
    assert reading(text(spelled("%FT%T+00:00[Europe/London]"))).catalog.timezone == "Europe/London"
