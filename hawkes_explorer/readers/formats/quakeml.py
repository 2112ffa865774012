"""QuakeML: each event's preferred origin and magnitude."""

from dataclasses import replace
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, iterparse

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.table import Table
from hawkes_explorer.work import Progress

_COLUMNS = ("time", "magnitude", "latitude", "longitude", "depth", "magnitude type", "type", "region", "id")


def parse_quakeml(data: bytes, name: str, progress: Progress) -> Table:
    """`data` is UTF-8, whatever its declaration says. Depths are given in kilometres."""
    limits.check_lines(data, name, b"<")
    eventless = InputError(
        f"{name} is XML, but holds no QuakeML event with an origin. Save the events as CSV."
    )
    if len(data) > limits.LINE_BYTES and b"origin" not in data:
        raise eventless
    stream, rows = BytesIO(data.lstrip()), []
    parser = DefusedXMLParser(target=TreeBuilder(), encoding="utf-8", forbid_dtd=True)
    try:
        for _, element in iterparse(stream, parser=parser):
            if element.tag.rpartition("}")[2] == "event":
                rows.append(_row(element))
                element.clear()
                if not len(rows) % 500:
                    progress(stream.tell() / len(data), "Reading the events")
    except DefusedXmlException:
        raise InputError(
            f"{name} is a web page, or XML with a DOCTYPE, whose entities are never expanded. "
            "Give plain QuakeML."
        ) from None
    except ParseError as error:
        raise InputError(f"{name} is not valid XML, or is cut short ({error}). Download it again.") from None
    if not any(row[0] for row in rows):
        raise eventless
    table = table_of(name, dict(zip(_COLUMNS, map(list, zip(*rows, strict=True)), strict=True)), ".")
    return replace(table, layout="QuakeML").implying(time="time")


def _row(event: Element) -> tuple[Any, ...]:
    origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
    time, latitude, longitude, depth = (
        origin.findtext(f"{{*}}{field}/{{*}}value") for field in ("time", "latitude", "longitude", "depth")
    )
    try:
        kilometres = float(depth or "nan") / 1000
    except ValueError:
        kilometres = None
    return (
        *(time, magnitude.findtext("{*}mag/{*}value"), latitude, longitude, kilometres),
        *(magnitude.findtext("{*}type"), event.findtext("{*}type"), event.findtext("{*}description/{*}text")),
        event.get("publicID"),
    )


def _preferred(event: Element, tag: str) -> Element:
    """The origin or magnitude that the event prefers, or else its first."""
    wanted = (event.findtext(f"{{*}}preferred{tag.title()}ID") or "").strip()
    found = event.findall(f"{{*}}{tag}")
    return next((one for one in found if one.get("publicID") == wanted), found[0] if found else Element(tag))
