"""Calendar dates in any spelling. A file has few distinct ones, so each is looked at in Python."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.readers.options import ambiguity
from hawkes_explorer.readers.times.stamps import LEAP_YEAR, civil_days, full_year
from hawkes_explorer.readers.vocabulary import squeezed, words

_MONTH_NAMES = (
    "january januar jänner janvier janv enero ene gennaio gen janeiro januari января янв ocak",
    "february februar février févr fév febrero febbraio fevereiro februari февраля фев şubat",
    "march märz mrz mär mars marzo março maart mrt марта мар mart",
    "april avril avr abril abr aprile апреля апр nisan",
    "may mai mayo maggio mag maio mei maj мая mayıs",
    "june juni juin junio giugno giu junho июня июн haziran",
    "july juli juillet juil julio luglio lug julho июля июл temmuz",
    "august août agosto ago augustus августа авг ağustos",
    "september sept septembre septiembre settembre set setembro сентября сен eylül",
    "october oktober okt octobre octubre ottobre ott outubro out октября окт ekim",
    "november novembre noviembre novembro ноября ноя kasım",
    "december dezember dez décembre diciembre dic dicembre dezembro декабря дек aralık",
)
_MONTHS = {word: month for month, names in enumerate(_MONTH_NAMES, 1) for word in (names[:3], *words(names))}
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
"""Where the year, the month and the day stand."""
_NOWHERE = (np.nan, np.nan, np.nan)
_NO_YEAR = np.inf
_WEEK = re.compile(r"(\d{4})-?W(\d\d)-?(\d)")
TAGGED = r"[A-Za-z]{1,12}[-/]?(?:19|20)\d\d-?\d\d-?\d\d"
"""A date that is joined to a word before it, such as a log's level or a run's name."""
_TYPICAL_GAP = 300
"""An order is implausible if it puts most neighbouring dates this many days apart, and another does not."""

Readings = dict[str, tuple[float, float, float]]


@dataclass(frozen=True)
class Days:
    days: Floats
    """Since 1970, and NaN for what is not a date."""
    order: str | None
    """Where the spelling left it open."""
    short_years: bool
    yearless: bool


def to_days(texts: Sequence[tuple[str, bool]], order: str | None) -> Days:
    """Each text comes with whether a time of day goes with it.

    `order` is the user's word on dates such as 01/02/03. Without it, the dates must prove theirs.
    """
    readings = [_readings(*text) for text in texts]
    lacking = [any(year == _NO_YEAR for year, _, _ in reading.values()) for reading in readings]
    yearless = 2 * sum(lacking) > sum(map(bool, readings))
    readings = [
        {name: (LEAP_YEAR if yearless else year, month, day) for name, (year, month, day) in reading.items()}
        if lacks == yearless
        else {}
        for reading, lacks in zip(readings, lacking, strict=True)
    ]
    unsettled = np.array([len(reading) > 1 for reading in readings], bool)
    parts = {name: [r.get(name, r.get("", _NOWHERE)) for r in readings] for name in _ORDERS}
    days = {name: civil_days(*np.array(own, float).reshape(-1, 3).T) for name, own in parts.items()}
    if not unsettled.any():
        return Days(days["ymd"], None, False, yearless)
    example = texts[int(np.argmax(unsettled))][0]
    order = order or _proven_order({name: values[unsettled] for name, values in days.items()}, example)
    return Days(days[order], order, not re.search(r"(?<!\d)\d{3,4}(?!\d)", example), yearless)


def looks_like_day(text: str, timed: bool = False) -> bool:
    return any(1 <= month <= 12 and 1 <= day <= 31 for _, month, day in _readings(text, timed).values())


def is_month(word: str) -> bool:
    return squeezed(word) in _MONTHS


@lru_cache(maxsize=1 << 12)
def _readings(text: str, timed: bool) -> Readings:
    """Year, month and day under each order that the text allows, or under "" if it allows just one."""
    parts = words(text) if len(text) < 60 and not re.search(r"[{}=<>|;]", text) else ()
    numbers = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal()]
    months = [_MONTHS[name] for name in names if name in _MONTHS]
    if len(numbers) == 2 and months and len(names) <= 4:
        return _with_month_name(numbers, months[-1])
    if week := _WEEK.fullmatch(text):
        try:
            return {"": date.fromisocalendar(*map(int, week.groups())).timetuple()[:3]}
        except ValueError:
            return {}
    if timed and re.fullmatch(TAGGED, text):
        return _readings("".join(numbers), timed)
    if timed and len(numbers) < 3 and (found := _before_a_clock(numbers, names, months)):
        return found
    if sum(len(name) > 2 for name in names) > 2 or (names and names[0] == parts[0] and len(names[0]) < 2):
        return {}
    lengths, values = [len(number) for number in numbers], [int(number) for number in numbers]
    if lengths == [8] and not names:
        return {"": (values[0] // 10000, values[0] // 100 % 100, values[0] % 100)}
    if lengths == [4, 3] and re.fullmatch(r"\d+[-/ ,:]\d+", text) and 1 <= values[1] <= 366:
        moment = (np.datetime64(numbers[0], "D") + values[1] - 1).item()
        return {"": moment.timetuple()[:3]} if isinstance(moment, date) else {}
    if len(numbers) != 3 or lengths[1] > 2 or sorted(lengths)[1] > 2 or max(lengths) > 4:
        return {}
    if lengths[0] > 2:
        return {"": (-values[0] if text.startswith("-") else values[0], values[1], values[2])}
    return {
        name: (values[year] if lengths[year] > 2 else full_year(values[year]), values[month], values[day])
        for name, (year, month, day) in _ORDERS.items()
        if lengths[year] == max(*lengths, 2)
    } or {}


def _before_a_clock(numbers: list[str], names: list[str], months: list[int]) -> Readings:
    """Spellings that could be anything, but for the time of day beside them: 240131, Jan 31 and 01-31."""
    lengths, values = [len(number) for number in numbers], [int(number) for number in numbers]
    if lengths == [6] and not names:
        return _readings("-".join(numbers[0][at : at + 2] for at in (0, 2, 4)), False)
    if lengths == [4] and names in (["i"], ["w"], ["e"], ["f"]):  # glog's level, month and day.
        return {"": (_NO_YEAR, values[0] // 100, values[0] % 100)}
    if max(lengths, default=3) > 2 or len(names) > 3:
        return {}
    if len(values) == 1:
        return {"": (_NO_YEAR, months[-1], values[0])} if months else {}
    if names[1:] or len(names[0] if names else "") > 3:
        return {}
    month_first = (_NO_YEAR, values[0], values[1])
    return {"dmy": (_NO_YEAR, values[1], values[0]), "mdy": month_first, "ymd": month_first}


def _with_month_name(numbers: list[str], month: int) -> Readings:
    first, second = map(int, numbers)
    if len(numbers[0]) > 2:
        return {"": (first, month, second)}
    if len(numbers[1]) > 2:
        return {"": (second, month, first)}
    return {"dmy": (full_year(second), month, first), "ymd": (full_year(first), month, second)}


def _proven_order(days: dict[str, Floats], example: str) -> str:
    """The order under which most dates exist. Days read as years also stretch a record out of all measure."""
    failures = {name: int(np.isnan(values).sum()) for name, values in days.items()}
    fewest, total = min(failures.values()), len(days["dmy"])
    orders = [name for name in days if failures[name] == fewest]
    if fewest == total:
        return orders[0]
    if fewest > 0.1 * total and fewest > 1:
        rivals = [name for name in days if (np.isnan(days[orders[0]]) & ~np.isnan(days[name])).sum() > 1]
        if rivals:
            cause = (
                f"The dates are not all written in one order, so some would be skipped: one is {example!r}."
            )
            raise ambiguity(cause, "date_order", [orders[0], *rivals])
    if "ymd" in orders and len(np.unique(days["ymd"])) > 1:
        spans = {name: np.nanmax(days[name]) - np.nanmin(days[name]) for name in orders}
        gaps = {name: np.nanmedian([*np.diff(np.unique(days[name])), 0, np.inf]) for name in orders}
        sprawling = [name for name in orders if spans[name] > 20 * min(spans.values()) + 1000 and total > 3]
        sprawling += [name for name in orders if gaps[name] > _TYPICAL_GAP and min(gaps.values()) == 1]
        orders = [name for name in orders if name not in sprawling] or orders
    if {"mdy", "ymd"} <= set(orders) and np.array_equal(days["mdy"], days["ymd"], equal_nan=True):
        orders.remove("ymd")
    if any(not np.array_equal(days[name], days[orders[0]], equal_nan=True) for name in orders):
        cause = f"The dates, such as {example!r}, do not show which number is the day and which the month."
        raise ambiguity(cause, "date_order", orders)
    return orders[0]
