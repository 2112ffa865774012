"""The pieces of a time are found wherever a file puts them: in headings, names, keys and other columns."""

import json
from datetime import timedelta

import numpy as np
import pytest

from hawkes_explorer.errors import AmbiguousInputError
from tests.readers.sample import EPOCHS, MOMENTS, SIDES, N, reading, said

MILLIS = np.random.default_rng(2).permutation(1000)[:N]


def lines(template, header=""):
    """`ms` is each event's milliseconds, `late` a date some days after it, and `east` its time in Tokyo."""
    rows = [
        template.format(
            t=t,
            epoch=int(t.timestamp()),
            ms=ms,
            side=side,
            i=i,
            late=t + timedelta(days=2 + i % 5, hours=i % 7),
            east=t + timedelta(hours=9),
        )
        for i, (t, ms, side) in enumerate(zip(MOMENTS, MILLIS, SIDES, strict=True))
    ]
    return "\n".join([header] * bool(header) + rows) + "\n"


def assert_instants(result, expected):
    np.testing.assert_allclose(result.catalog.times + result.catalog.origin, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("template", "header"),
    [
        ("date={t:%Y-%m-%d} time={t:%H:%M:%S} type={side} port={i}", ""),
        ("[{t:%H:%M:%S}] INFO job {i} of {t:%d/%m/%Y} done", ""),
        ("\x1b[32m{t:%Y-%m-%d %H:%M:%S}\x1b[0m | \x1b[1mINFO\x1b[0m | {side}, done", ""),
        ("[{epoch}] ALERT: host;{side};1;lost", ""),
        (": {epoch}:0;git commit -m {side}", ""),
        (
            "commit 9f{i}c\nAuthor: A\nDate:   {t:%c %z}\n\n    {side}\n\n a.py | {ms} +\n 1 file\n",
            "",
        ),
        ("{t:%Y-%m-%d %H:%M:%S} {i:03} INFO a counter is no fraction", ""),
        ("I{t:%Y%m%d %H:%M:%S} 1234 main.go:12] hello, {side}", ""),
        ("logs/{t:%Y-%m-%d}.log:{t:%H:%M:%S} INFO hello", ""),
        ("{t:%H:%M:%S} day={t:%Y%m%d} hello", ""),
        ("{i},{t:%m/%d/%Y,%H:%M:%S},{late:%m/%d/%Y},{side}", "KEY,FR_DT,FR_TM,RPT_DT,OFNS"),
        ("{t.year},{t.month},{t.day},{t:%H%M%S},{side}", "Year,Month,DayofMonth,DepTime,type"),
    ],
)
def test_whole_seconds(template, header):
    assert_instants(reading(lines(template, header)), EPOCHS)


@pytest.mark.parametrize(
    ("template", "header"),
    [
        ("type={side} msg=audit({epoch}.{ms:03}:{i}): pid={ms}", ""),
        ("{t:%Y-%m-%d %H:%M:%S} {ms:03} INFO {side} done", ""),
        ("{t:%Y%m%d %H%M%S} {ms:03}0000;4071.25;2", ""),
        ("{t:%Y%m%d},{t:%H%M%S}{ms:03},{side}", "date,time,side"),
        ("{t:%Y%m%d},{side},{t:%H:%M:%S},{ms}", "TradingDay,side,UpdateTime,UpdateMillisec"),
        ("{epoch},{ms}000000,{side}", "header.stamp.secs,header.stamp.nsecs,type"),
        ('{{"at": {{"seconds": {epoch}, "nanoseconds": {ms}000000}}}}', ""),
    ],
)
def test_fractions_of_a_second(template, header):
    content = lines(template, header).replace(": 0000000", ": 0")
    assert_instants(reading(content), EPOCHS + MILLIS / 1000)


@pytest.mark.parametrize(
    ("template", "header", "step"),
    [
        ("{t:%d.%m.%Y} klo {t.hour}.{t:%M} - {side}: hei", "", 60),
        ("{late:%m/%d/%Y},{t:%m/%d/%Y},{t:%H%M},{side}", "Date Rptd,DATE OCC,TIME OCC,type", 60),
        ("{late:%F},{t:%F},{late.hour},{t.hour}", "REPORT_DATE,OCC_DATE,REPORT_HOUR,OCC_HOUR", 3600),
        (
            "{late:%Y,%m,%d,%H},{t:%Y,%m,%d,%H}",
            ",".join(f"{a}_{b}" for a in ("report", "occ") for b in ("year", "month", "day", "hour")),
            3600,
        ),
        ("{t:%Y%m%d},{t:%Y%m},{late:%Y%m%d%H%M%S}", "SQLDATE,MonthYear,DATEADDED", 86400),
        ("2024-06-01T10:00:{i:02},{t:%F},{side}", "timestamp,date,type", 86400),
    ],
)
def test_coarser_times_beside_their_rivals(template, header, step):
    assert_instants(reading(lines(template, header)), EPOCHS // step * step)


@pytest.mark.parametrize(
    ("heading", "line"),
    [
        ("--- Day changed {t:%a %b %d %Y}", "{t:%H:%M:%S} <{side}> hi"),
        ("\n{t:%Y/%m/%d(%a)}", "{t:%H:%M:%S}\t{side}\thi"),
        ("------ {t:%A, %B %d, %Y} ------", "[{side}] [{t:%I:%M:%S %p}] hi"),
    ],
)
def test_times_of_day_take_the_date_of_the_heading_above(heading, line):
    rows = [
        f"{heading}\n{line}" if i == 0 or t.date() != MOMENTS[i - 1].date() else line
        for i, t in enumerate(MOMENTS)
    ]
    content = "".join(row.format(t=t, side=s) + "\n" for row, t, s in zip(rows, MOMENTS, SIDES, strict=True))
    assert_instants(reading(content), EPOCHS)


def test_a_record_with_several_stamps_is_one_event():
    content = lines("BEGIN:VEVENT\nDTSTART:{t:%Y%m%dT%H%M%SZ}\nDTEND:{late:%Y%m%dT%H%M%SZ}\nEND:VEVENT")
    assert_instants(result := reading(content), EPOCHS)
    assert said(result, "Other dates stand in 'DTEND'")


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("day,hour,minute,second", "{d},{h},{m},{s}"),
        ("hour,minute,second", "{h},{m},{s}"),
        ("minute,second", "{minutes},{s}"),
        ("time,size", "{h}{m:02}{s:02},5"),
        ("", "[{seconds:12.6f}] eth0: link up"),
    ],
)
def test_clocks_with_no_date(header, template):
    seconds = np.sort(
        np.random.default_rng(0).choice(86400 * (9 if "day" in header else 1), N, replace=False)
    )
    rows = [
        template.format(d=t // 86400, h=t // 3600 % 24, m=t // 60 % 60, s=t % 60, minutes=t // 60, seconds=t)
        for t in seconds
    ]
    assert reading("\n".join([header, *rows]).strip() + "\n").catalog.times.tolist() == seconds.tolist()


@pytest.mark.parametrize("header", ["Time (JST)", "Time [UTC+9]", "Time (Asia/Tokyo)"])
def test_a_zone_in_the_name_of_the_column(header):
    content = lines("{east:%F %T},{side}", f"{header},side")
    assert_instants(result := reading(content), EPOCHS)
    assert result.summary()["first"] == f"{MOMENTS[0] + timedelta(hours=9):%F %T}+09:00"
    assert_instants(reading(content, **json.loads(json.dumps(result.chosen.to_kwargs()))), EPOCHS)


def test_a_column_in_utc_stays_so_under_a_timezone_and_an_unclear_zone_is_asked_about():
    assert_instants(reading(lines("{t:%F %T},{side}", "time_utc,side"), timezone="Asia/Tokyo"), EPOCHS)
    with pytest.raises(AmbiguousInputError, match="Asia/Kolkata"):
        reading(lines("{t:%F %T},{side}", "Time (IST),side"))


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("time,dim,dim_name", "{t:%F %T},{code},{side}"),
        ("time,type_event,type_text", "{t:%F %T},{code},{side}"),
        ("date,source,attacktype1_txt", "{t:%F %T},paper {other},{side}"),
        ("START,PATIENT,ENCOUNTER,PAYER,CODE,DESCRIPTION", "{t:%F %T},p{other},e{i},x,{code},{side}"),
        ("time,person_id,visit,site,age,condition_concept", "{t:%F %T},{other},e{i},x,7,{side}"),
    ],
)
def test_the_kind_of_event_is_found_and_given_in_words(header, template):
    rows = [
        template.format(t=t, side=side, code=len(side), other=i % 5, i=i)
        for i, (t, side) in enumerate(zip(MOMENTS, SIDES, strict=True))
    ]
    assert reading("\n".join([header, *rows])).catalog.names == ("buy", "sell")
