"""Calendar dates in any spelling. A file has few distinct ones, so each is looked at in Python."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hawkes_explorer.readers.options import ambiguity
from hawkes_explorer.readers.times.stamps import Floats, civil_days, full_year
from hawkes_explorer.readers.vocabulary import words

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
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for spelling in (names[:3], *words(names))
}
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
"""Where the year, the month and the day stand."""
_ZONES = {
    name: hours * 3600.0
    for hours, names in {
        0: "z utc gmt ut wet",
        1: "cet mez bst west",
        2: "cest mesz eet",
        3: "eest msk",
        9: "jst kst",
        10: "aest",
        11: "aedt",
        12: "nzst",
        13: "nzdt",
        -4: "edt",
        -5: "est cdt",
        -6: "cst mdt",
        -7: "mst pdt",
        -8: "pst akdt",
        -9: "akst",
        -10: "hst",
    }.items()
    for name in names.split()
}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+−])(\d\d?):?(\d\d)?")
_NOWHERE = (np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Days:
    days: Floats
    """Since 1970, and NaN for what is not a date."""
    order: str | None
    """Where the spelling left it open."""
    short_years: bool


def to_days(texts: Sequence[str], order: str | None) -> Days:
    """`order` is the user's word on dates such as 01/02/03. Without it, the dates must prove theirs."""
    readings = [_readings(text) for text in texts]
    unsettled = np.array([len(reading) > 1 for reading in readings], bool)
    days = {
        name: civil_days(
            *np.array([r.get(name, r.get("", _NOWHERE)) for r in readings], float).reshape(-1, 3).T
        )
        for name in _ORDERS
    }
    if not unsettled.any():
        return Days(days["ymd"], None, False)
    example = texts[int(np.argmax(unsettled))]
    order = order or _proven_order({name: values[unsettled] for name, values in days.items()}, example)
    return Days(days[order], order, not re.search(r"\d{3}", example))


def looks_like_day(text: str) -> bool:
    return any(1 <= month <= 12 and 1 <= day <= 31 for _, month, day in _readings(text).values())


def _readings(text: str) -> dict[str, tuple[float, float, float]]:
    """Year, month and day under each order that the text allows, or under "" if it allows just one."""
    parts = words(text) if len(text) < 60 and not re.search(r"[{}=<>|;]", text) else ()
    numbers = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal()]
    months = [_MONTHS[name] for name in names if name in _MONTHS]
    if len(numbers) == 2 and months and len(names) <= 4:
        return _with_month_name(numbers, months[-1])
    if sum(len(name) > 2 for name in names) > 2 or (names and names[0] == parts[0] and len(names[0]) < 2):
        return {}
    lengths, values = [len(number) for number in numbers], [int(number) for number in numbers]
    if lengths == [8] and not names:
        return {"": (values[0] // 10000, values[0] // 100 % 100, values[0] % 100)}
    if lengths == [4, 3] and re.fullmatch(r"\d+[-/ ,:]\d+", text) and 1 <= values[1] <= 366:
        date = (np.datetime64(numbers[0], "D") + values[1] - 1).item()
        return {"": (date.year, date.month, date.day)} if values[0] else {}
    if len(numbers) != 3 or lengths[1] > 2 or sorted(lengths)[1] > 2 or max(lengths) > 4:
        return {}
    if lengths[0] > 2:
        return {"": (-values[0] if text.startswith("-") else values[0], values[1], values[2])}
    return {
        name: (values[year] if lengths[year] > 2 else full_year(values[year]), values[month], values[day])
        for name, (year, month, day) in _ORDERS.items()
        if lengths[year] == max(*lengths, 2)
    } or {}


def _with_month_name(numbers: list[str], month: int) -> dict[str, tuple[float, float, float]]:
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
    if "ymd" in orders and total > 3:
        spans = {name: np.nanmax(days[name]) - np.nanmin(days[name]) for name in orders}
        sprawling = [name for name in orders if spans[name] > 20 * min(spans.values()) + 1000]
        orders = [name for name in orders if name not in sprawling]
    if any(not np.array_equal(days[name], days[orders[0]], equal_nan=True) for name in orders):
        cause = f"The dates, such as {example!r}, do not show which number is the day and which the month."
        raise ambiguity(cause, "date_order", orders)
    return orders[0]


def zone_offsets(zones: Sequence[str]) -> Floats:
    """Seconds east of UTC. An unknown zone is harmless if it is the only one, and otherwise NaN."""
    offsets = np.array([_zone_offset(zone.strip().lower()) for zone in zones], float)
    return np.nan_to_num(offsets) if sum(map(bool, zones)) == 1 else offsets


def _zone_offset(zone: str) -> float:
    if match := _OFFSET.fullmatch(zone):
        return (1 if match[1] == "+" else -1) * (3600.0 * int(match[2]) + 60 * int(match[3] or 0))
    return _ZONES.get(zone, np.nan) if zone else 0.0


def is_zone(text: str) -> bool:
    """Whether a cell of its own names a zone. A signed number could be anything, so it needs four digits."""
    return (text.lower() in _ZONES and len(text) > 2) or bool(
        re.fullmatch(r"[-+]\d\d:\d\d|[-+]0\d[03]0", text)
    )
