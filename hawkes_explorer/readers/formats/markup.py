"""XML: QuakeML's preferred origins and magnitudes, and the event logs of process mining (XES)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, iterparse

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.formats.documents import from_records
from hawkes_explorer.readers.options import NONE, ReadOptions
from hawkes_explorer.readers.table import EventlessError, Table
from hawkes_explorer.work import Progress

_COLUMNS = ("time", "magnitude", "latitude", "longitude", "depth", "magnitude type", "type", "region", "id")
_XES = re.compile(rb"<(\w+:)?log[\s>]")


def parse_xml(data: bytes, name: str, progress: Progress) -> Table:
    """`data` is UTF-8, whatever its declaration says."""
    limits.check_lines(data, name, b"<")
    eventless = EventlessError(
        f"{name} is XML, but holds no QuakeML event with an origin, and no XES trace. Save the events as CSV."
    )
    if _XES.search(data[:4096]):
        traces = enumerate(_elements(data, "trace", name, progress), 1)
        records = [record for number, trace in traces for record in _trace(trace, number)]
        if not any("time:timestamp" in record for record in records):
            raise eventless
        table = replace(from_records(records, name, ReadOptions(decimal=".")), layout="XES")
        kind = "concept:name" if "concept:name" in table.columns else None
        return table.implying(time="time:timestamp", component=kind, realization="case", mark=NONE)
    if len(data) > limits.LINE_BYTES and b"origin" not in data:
        raise eventless
    rows = list(map(_earthquake, _elements(data, "event", name, progress)))
    if not any(row[0] for row in rows):
        raise eventless
    table = table_of(name, dict(zip(_COLUMNS, map(list, zip(*rows, strict=True)), strict=True)), ".")
    return replace(table, layout="QuakeML").implying(time="time")


def _elements(data: bytes, tag: str, name: str, progress: Progress) -> Iterator[Element]:
    stream, count = BytesIO(data.lstrip()), 0
    parser = DefusedXMLParser(target=TreeBuilder(), encoding="utf-8", forbid_dtd=True)
    try:
        for _, element in iterparse(stream, parser=parser):
            if element.tag.rpartition("}")[2] == tag:
                yield element
                element.clear()
                if not (count := count + 1) % 500:
                    progress(stream.tell() / len(data), "Reading the events")
    except DefusedXmlException:
        raise InputError(
            f"{name} is a web page, or XML with a DOCTYPE, whose entities are never expanded. "
            "Give plain QuakeML or XES."
        ) from None
    except ParseError as error:
        raise InputError(f"{name} is not valid XML, or is cut short ({error}). Download it again.") from None


def _trace(trace: Element, number: int) -> list[dict[str, Any]]:
    """Its events, each with the attributes of the case. A case with none still gives a row."""

    def attributes(element: Element) -> dict[str, Any]:
        return {child.get("key", ""): child.get("value") for child in element if "value" in child.attrib}

    case = {"case": number} | {f"case:{key}": value for key, value in attributes(trace).items()}
    return [case | attributes(event) for event in trace.findall("{*}event")] or [case]


def _earthquake(event: Element) -> tuple[Any, ...]:
    """Depths are given in kilometres."""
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
