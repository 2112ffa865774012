"""The zones that stamps name, and the step from the clock on the wall to UTC."""

import re
from dataclasses import replace

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import zones
from hawkes_explorer.readers.options import ambiguity
from hawkes_explorer.readers.times.days import is_month
from hawkes_explorer.readers.times.stamps import NO_ZONE, UTC, Stamps, Zone
from hawkes_explorer.readers.vocabulary import words

ZONED, UNZONED = "with a time zone", "with no time zone (taken as UTC)"
_OFFSETS = (
    "0 Z UTC GMT UT WET, 1 CET MET MEZ WEST WAT, 2 CEST MEST MESZ EET SAST CAT, 3 EEST MSK EAT TRT IDT, "
    "5 PKT, 5.75 NPT, 7 ICT WIB, 8 HKT SGT AWST PHT MYT WITA, 9 JST KST WIT, 9.5 ACST, 10 AEST, 10.5 ACDT, "
    "11 AEDT, 12 NZST, 13 NZDT, -2.5 NDT, -3 BRT ART, -3.5 NST, -4 EDT, -5 EST, -6 MDT, -7 MST PDT, "
    "-8 AKDT, -9 AKST, -10 HST"
)
_HOURS = {name: float(hours) for hours, *names in map(str.split, _OFFSETS.split(",")) for name in names}
_RIVALS: dict[str, dict[str, float]] = {
    "IST": {"Asia/Kolkata": 5.5, "Europe/Dublin": 1, "Asia/Jerusalem": 2},
    "CST": {"America/Chicago": -6, "Asia/Shanghai": 8, "America/Havana": -5},
    "AST": {"America/Halifax": -4, "Asia/Riyadh": 3},
    "GST": {"Asia/Dubai": 4, "Atlantic/South_Georgia": -2},
    "SST": {"Asia/Singapore": 8, "Pacific/Pago_Pago": -11},
    "AMT": {"America/Manaus": -4, "Asia/Yerevan": 4},
    "ADT": {"America/Halifax": -3},
    "BST": {"Europe/London": 1, "Asia/Dhaka": 6},
    "CDT": {"America/Chicago": -5, "America/Havana": -4},
    "PST": {"America/Los_Angeles": -8, "Asia/Manila": 8},
}
"""Abbreviations that several zones use, with the hours east of UTC that each means by it."""
_USUAL = ("ADT", "BST", "CDT", "PST")
"""Nearly all files mean the first zone by these. The notes say so, and `timezone` overrides it."""
_COMPANIONS = {"CDT": "America/Chicago", "ADT": "America/Halifax", "IDT": "Asia/Jerusalem"}
"""A summer time that shows whose winter time stands in the same file."""
_CITIES = {"ET": "New_York", "CT": "Chicago", "MT": "Denver", "PT": "Los_Angeles"}
_REGIONS = {short: f"America/{city}" for short, city in _CITIES.items()}
ABBREVIATIONS = tuple(sorted({*_HOURS, *_RIVALS, *_REGIONS}, key=lambda name: (-len(name), name)))

_DIGITS = r"[-+−](?:0?\d|1[0-4])(?::?[0-5]\d)?(?![-\d/.:])"
_OFFSET = re.compile(rf"^ ?(?:UTC|GMT)? ?{_DIGITS}|(?:UTC|GMT) ?{_DIGITS}|(?<= )(?=.\d\d){_DIGITS}|^ ?[Zz]\b")
_NAME = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,40})[)\]]")
_SPELLED_OUT = re.compile(r"(?:[A-Z][a-z]+ )+Time\b")
_ABBREVIATION = re.compile(r"(?<![^\W\d])(?:[A-Z]{1,4}T|UTC|Z|MSK|MES?Z|WIB|WITA)\b|(?i:\b(?:utc|gmt)\b)")
_REMARK = re.compile(r"\[!?[-a-z]+=[^\]]*\]|\[[-+][\d:]+\]| m=[-+][\d.]+")
"""RFC 9557's calendar and repeated offset, and Go's monotonic clock."""


def split_zone(text: str) -> tuple[Zone, str]:
    """The zone in the text that follows a time of day, and what else that text holds."""
    text = _REMARK.sub("", text)
    name = next((found for found in _NAME.findall(text) if zones.is_zone_name(found)), "")
    text = text.replace(name, "") if name else text
    offset = None
    if stated := _OFFSET.search(text):
        offset = zones.fixed_offset(stated[0]) or 0
        text = re.sub(r"\(.*\)", "", _OFFSET.sub(" ", text))
    text = _SPELLED_OUT.sub(lambda found: "".join(word[0] for word in found[0].split()), text)
    short = next(
        (found for found in _ABBREVIATION.findall(text) if not is_month(found) and found != "SAT"), ""
    )
    text = text.replace(short, " ") if short else text
    if offset is None and short != "LT":  # Local time.
        name = name or _REGIONS.get(short) or short.upper()
    return Zone(offset, name), text.strip(" []()!,:")


def with_zone_in_name(stamps: Stamps, name: str, timezone: str | None) -> Stamps:
    """The zone that a column's name states, as time_utc and "Time (JST)" do. `timezone` beats all but UTC."""
    zone = next(
        (z for z, rest in map(split_zone, _BRACKETED.findall(name)) if not rest and z != NO_ZONE), None
    )
    if zone is None or not (zone.offset is not None or zone.name in ABBREVIATIONS or "/" in zone.name):
        zone = UTC if {"utc", "gmt"} & set(words(name)) and not re.search(r"[-+−] ?\d", name) else NO_ZONE
    if zone == NO_ZONE:
        return stamps
    if (meaning := _meaning(zone, timezone, timezone, dated=True)) == 0:
        return replace(stamps, zones=(UTC,))
    if timezone:
        return stamps
    if not isinstance(meaning, str):
        meaning = f"{'-' if meaning < 0 else '+'}{abs(meaning) // 3600:02.0f}:{abs(meaning) // 60 % 60:02.0f}"
    return replace(stamps, zones=(zone,), chosen=(*stamps.chosen, ("timezone", meaning)))


def in_utc(stamps: Stamps, timezone: str | None) -> Stamps:
    """Stamps that name no zone are on the clock of `timezone`, or else on UTC."""
    if not stamps.zones:
        return stamps
    named = {zone.name for zone in stamps.zones}
    hint = timezone or next((zone for name, zone in _COMPANIONS.items() if name in named), None)
    meanings = [_meaning(zone, timezone, hint, stamps.dated) for zone in stamps.zones]
    whole, notes = stamps.whole, list(stamps.notes)
    if np.any(fixed := np.array([0.0 if isinstance(meaning, str) else meaning for meaning in meanings])):
        whole = whole - fixed[stamps.zone_codes]
    for name in {meaning for meaning in meanings if isinstance(meaning, str)}:
        rows = np.array([meaning == name for meaning in meanings])[stamps.zone_codes] & np.isfinite(whole)
        whole, (offsets, remarks) = whole.copy(), _local_offsets(whole[rows], name)
        whole[rows] -= offsets
        notes += remarks
    if timezone is None:
        taken = [
            f"{name} as {next(iter(_RIVALS[name]))}'s" for name in _USUAL if Zone(None, name) in stamps.zones
        ]
        notes += [
            f"The zone is read with {' and '.join(taken)}. For another, set timezone (--timezone)."
        ] * bool(taken)
    regions = {name for name in named if "/" in name}
    chosen = (("timezone", regions.pop()),) if len(regions) == 1 and stamps.dated else ()
    zoned = any(zone != NO_ZONE for zone in stamps.zones)
    how = ZONED if zoned else f"in {timezone}" if timezone and stamps.dated else UNZONED * stamps.dated
    spelling, found = stamps.spelling.replace(" {}", f" {how}".rstrip()), stamps.chosen + chosen
    return replace(stamps, whole=whole, zones=(), spelling=spelling, chosen=found, notes=tuple(notes))


def _meaning(zone: Zone, timezone: str | None, hint: str | None, dated: bool) -> float | str:
    """Seconds east of UTC, or the name of the zone whose clock the stamp is on."""
    if zone.offset is not None or zone.name in _HOURS:
        return 3600 * _HOURS[zone.name] if zone.offset is None else zone.offset
    if not zone.name or "/" in zone.name:
        return (zone.name or timezone or 0) if dated else 0
    rivals = _RIVALS.get(zone.name, {})
    used = zones.utc_offsets(hint, np.arange(0, 2e9, 1e7)) if hint else ()
    fitting = [hours for name, hours in rivals.items() if name == hint]
    fitting += [hours for hours in rivals.values() if 3600 * hours in used]
    if fitting or (zone.name in _USUAL and not timezone):
        return 3600 * next(iter(fitting or rivals.values()))
    if timezone or not dated:
        return timezone if timezone and dated else 0
    cause = "means different zones in different countries" if rivals else "is not known"
    raise ambiguity(f"The time zone {zone.name!r} {cause}.", "timezone", [*rivals] or ["UTC"])


def _local_offsets(clock: Floats, name: str) -> tuple[Floats, list[str]]:
    """In the hour that autumn repeats, the order of the rows shows which time round a stamp is."""
    first, last = zones.clock_offsets(name, clock)
    notes = []
    if skipped := np.count_nonzero(last > first):
        notes.append(
            f"Stamps in the hour that {name} skips in spring are read as winter time: there are {skipped:,}. "
            "Check that the file's clock changes."
        )
    steps, unsure = np.sign(np.diff(clock)), 0
    direction = 1 if steps.sum() >= 0 else -1
    repeated = np.flatnonzero(last < first)[::direction]
    for day in np.unique(clock[repeated] // zones.DAY):
        rows = repeated[clock[repeated] // zones.DAY == day]
        back = np.flatnonzero(np.diff(clock[rows]) < 0)
        if len(back) == 1 and np.ptp(rows) == len(rows) - 1:
            first[rows[back[0] + 1 :]] = last[rows[back[0] + 1 :]]
        else:
            unsure += len(rows)
    if unsure:
        notes.append(
            f"Stamps in the hour that {name} repeats in autumn are read as summer time where their order "
            f"does not show otherwise: there are {unsure:,}."
        )
    return first, notes
