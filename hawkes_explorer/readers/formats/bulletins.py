"""Seismic bulletins in fixed columns, where an event may take several lines."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.table import Table


class _Event(NamedTuple):
    line: int
    time: str
    latitude: str
    longitude: str
    depth: str
    magnitude: str
    scale: str = ""
    type: str = ""


_ISF_EVENT = re.compile(r"\s*(EVENT|Event) +\S")
_ISF_ORIGIN = re.compile(r"\s*(?=\d{4}/\d\d/\d\d \d\d:)")
_ISF_MAGNITUDE = re.compile(r"\s*([A-Za-z]\S{0,4})? *[<>]? *(-?\d\.\d+) .*?(\S+)\s*$")
_ISF_TYPES = {
    "e": "earthquake",
    "r": "rock burst",
    "i": "induced or triggered event",
    "m": "mining explosion",
    "h": "chemical explosion",
    "x": "experimental explosion",
    "n": "nuclear explosion",
    "s": "landslide",
    "c": "meteorite",
}
"""By the second letter of the code. The first says whether the type is known, suspected, felt or damaging."""
_SUMMARY = r"(?:19|20)\d\d(?:[ \d]\d){4}[ \d]{6}[ NS][ \d]{7}[ EW][ \d]{4}[-\d ]{4}\d"
_SCSN = r"(\d{4})" + r" +(\d\d?)" * 4 + r" +([\d.]+)"
_SCSN += r" *(-?\d+) +(\d\d?\.\d\d)" * 2 + r" [A-Z] +(-?[\d.]+) +(-?[\d.]+)"
_NORDIC_TYPES = {"E": "explosion", "P": "explosion", "I": "induced or triggered event", "L": "landslide"}


def _isf(lines: list[str]) -> Iterator[_Event]:
    """Each event's prime origin, or else its last, with the first magnitude of that origin or else of any."""
    starts = [at for at, line in enumerate(lines) if _ISF_EVENT.match(line)]
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        origin, prime, block, magnitudes = None, None, "", []
        for line in map(str.strip, lines[start + 1 : stop]):
            if not line or line.startswith(("Date ", "Magnitude ", "Sta ", "Year ", "Effects")):
                block = line[:4]
            elif line.startswith("("):
                prime = origin if line.startswith("(#PRIME") and block == "Date" else prime
            elif block == "Date" and _ISF_ORIGIN.match(line):
                origin = line
            elif block == "Magn" and (found := _ISF_MAGNITUDE.match(line)):
                magnitudes.append(found.groups(""))
        line = prime or origin or ""
        own = [magnitude for magnitude in magnitudes if magnitude[2] in line[127:].split()[:1]]
        scale, size, _ = next(iter(own or magnitudes), ("", "", ""))
        kind = _ISF_TYPES.get(line[116:117], "")
        yield _Event(start + 1, line[:22], line[36:44], line[45:54], line[71:76], size, scale, kind)


def _ndk(lines: list[str]) -> Iterator[_Event]:
    """The hypocentre's time and place, with the moment magnitude."""
    for at in (at for at, line in enumerate(lines[:-2]) if line.startswith("CENTROID:") and at >= 2):
        first = lines[at - 2]
        try:
            size = f"{2 / 3 * (math.log10(float(lines[at + 2][49:56])) + int(lines[at + 1][:2]) - 16.1):.2f}"
        except ValueError:
            size = ""
        yield _Event(at - 1, first[5:26], first[27:33], first[34:41], first[42:47], size, "Mw")


def _nordic(lines: list[str]) -> Iterator[_Event]:
    """The first line of each event, which follows a blank one."""
    for at, line in enumerate(lines):
        if line.strip() and (not at or not lines[at - 1].strip()):
            time = _stamp(line[1:5], line[6:8], line[8:10], line[11:13], line[13:15], line[16:20])
            kind = _NORDIC_TYPES.get(line[22:23], "")
            yield _Event(at + 1, time, line[23:30], line[30:38], line[38:43], line[55:59], line[59:60], kind)


def _phases(lines: list[str]) -> Iterator[_Event]:
    for at, line in enumerate(lines):
        if line.startswith("#"):
            cells = [*line[1:].split(), *[""] * 10]
            yield _Event(at + 1, _stamp(*cells[:6]), cells[6], cells[7], cells[8], cells[9])


def _hypoinverse(lines: list[str]) -> Iterator[_Event]:
    """The summary lines, whose numbers have two implied decimals. The picks below them are passed over."""
    for at, line in enumerate(lines):
        if re.match(_SUMMARY, line):
            second, north, west, depth = (
                _hundredths(line[a:b]) for a, b in ((12, 16), (19, 23), (27, 31), (31, 36))
            )
            time = _stamp(line[:4], line[4:6], line[6:8], line[8:10], line[10:12], second or "0")
            place = (
                _degrees(line[16:18], north, line[18] == "S"),
                _degrees(line[23:26], west, line[26] != "E"),
            )
            size = _hundredths(line[147:150]) or _hundredths(line[70:73]) or _hundredths(line[36:39])
            yield _Event(at + 1, time, *place, depth, size, line[146:147])


def _scsn(lines: list[str]) -> Iterator[_Event]:
    for at, line in enumerate(lines):
        if found := re.match(_SCSN, line):
            *time, north, north_minutes, west, west_minutes, size, depth = found.groups()
            place = _degrees(north, north_minutes, "-" in north), _degrees(west, west_minutes, "-" in west)
            yield _Event(at + 1, _stamp(*time), *place, depth, size)
        elif line[:4].isdecimal():
            yield _Event(at + 1, _stamp(*[*line.split(), *"00000"][:6]), "", "", "", "")


def _hundredths(digits: str) -> str:
    return str(int(digits) / 100) if re.fullmatch(r" *-?\d+", digits) else digits.strip()


def _degrees(whole: str, minutes: str, negative: bool) -> str:
    try:
        return f"{(-1) ** negative * (abs(int(whole)) + float(minutes) / 60):.5f}"
    except ValueError:
        return ""


def _stamp(*parts: str) -> str:
    return "{}-{}-{} {:0>2}:{:0>2}:{}".format(*(part.strip() for part in parts))


_BULLETINS: dict[str, tuple[bytes, Callable[[list[str]], Iterator[_Event]]]] = {
    "an ISF bulletin": (rb"(?m)^ *Date +Time +Err +RMS +Latitude +Longitude", _isf),
    "Global CMT's NDK": (rb"(?m)^CENTROID: .*\n[ \d]\d ", _ndk),
    "a Nordic bulletin": (rb"\A\n* \d{4} [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD].{57}1 *\n", _nordic),
    "hypoDD's phases": (rb"\A# *\d{4}( +\d\d?){4}( +-?[\d.]+){8} +\d+ *\n *[A-Z\d.]+ .* [PS] *\n", _phases),
    "Hypoinverse's archive": (rb"(?m)^" + _SUMMARY.encode() + rb"[-\d ]{16}", _hypoinverse),
    "SCSN's catalog": (rb"(?m)^" + _SCSN.encode(), _scsn),
}
_RECOGNISED_WITHIN = 1 << 13


def parse_bulletin(data: bytes, name: str) -> Table | None:
    """None if the text is no bulletin."""
    head = data[:_RECOGNISED_WITHIN]
    layout = next((layout for layout, (sign, _) in _BULLETINS.items() if re.search(sign, head)), None)
    if layout is None:
        return None
    events = list(_BULLETINS[layout][1](data.decode().split("\n")))
    if not events:
        raise InputError(f"{name} looks like {layout}, but holds no event. Export it as CSV or QuakeML.")
    lines, *columns = map(list, zip(*events, strict=True))
    titles = ("time", "latitude", "longitude", "depth", "magnitude", "magnitude type", "type")
    table = table_of(name, dict(zip(titles, columns, strict=True)), ".")
    return replace(table, lines=(np.array(lines),), layout=layout).implying(time="time", component="none")
