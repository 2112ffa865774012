"""JSON, JSON Lines and GeoJSON."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits, vocabulary
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.formats import arrays
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import EventlessError, Skipped, Table, distinct_names, listed, short_name
from hawkes_explorer.work import Progress

_DEEPEST = 4


def _number(text: str) -> float | str:
    """An epoch with more digits than a float holds stays text."""
    return text if text.find(".") in (9, 10) and len(text) > 17 and "e" not in text.lower() else float(text)


DECODER = json.JSONDecoder(parse_float=_number, strict=False)


def parse_json(data: bytes, name: str, options: ReadOptions, progress: Progress) -> Table:
    if data.find(b"\n", 0, len(data) - 1) < 0 and data[-99:].rstrip(b" \t\n,")[-1:] not in (b"]", b"}", b""):
        raise InputError(f"{name} is not valid JSON, or is cut short. Download or save it again.")
    text = data.decode().strip()
    try:
        document, end = DECODER.raw_decode(text)
    except (ValueError, RecursionError) as error:
        if text.startswith("{") and "}\n{" in text:
            return _from_lines(data, name, options, progress)
        raise InputError(
            f"{name} is not valid JSON, or is cut short ({error}). Download or save it again."
        ) from None
    if end < len(text):
        return _from_lines(data, name, options, progress)
    return _from_document(document, name, options, _DEEPEST)


def _from_lines(data: bytes, name: str, options: ReadOptions, progress: Progress) -> Table:
    lines = data.decode().split("\n")
    limits.check_table(len(lines) - 1)
    records: list[Any] = []
    numbers, damaged = [], []
    for number, line in enumerate(lines, 1):
        if not number % 50_000:
            progress(number / len(lines), "Reading the records")
        if line := line.strip(" \t\x1e,"):
            try:
                record = DECODER.decode(line)
            except (ValueError, RecursionError):
                record = None
            if isinstance(record, dict | list) and (not records or type(record) is type(records[0])):
                records.append(record)
                numbers.append(number)
            else:
                damaged.append(number)
    if len(damaged) > len(records):
        raise InputError(
            f"{name} is neither one JSON document nor one on each line (line {damaged[0]}). Save it again."
        )
    table = _from_document(records, name, options, 0)
    skipped = (Skipped.at("not a valid JSON record", damaged, short_name(name)),) if damaged else ()
    return replace(
        table, skipped=skipped, lines=(np.array(numbers),) if len(numbers) == len(table.data) else ()
    )


def _from_document(document: Any, name: str, options: ReadOptions, depth: int) -> Table:
    if isinstance(document, list) and document:
        if any(isinstance(item, dict) for item in document[:100]):
            return from_records(document, name, options)
        if any(map(_are_records, document[:100])) or _are_sequences_of_rows(document[:100]):
            return from_records([{"events": events} for events in document], name, options)
        return arrays.from_lists(name, document, options, rows_allowed=True)
    if not isinstance(document, dict) or not depth or not _size(document, depth):
        raise EventlessError(f"{name} holds no list of events. Give a JSON list with a record for each.")
    if isinstance(document.get("columns"), list) and _are_rows(
        document.get("data"), len(document["columns"])
    ):
        names = distinct_names(map(str, document["columns"]))
        return table_of(name, dict(zip(names, map(list, zip(*document["data"], strict=True)), strict=True)))
    values = list(document.values())
    splits = {k: v for k, v in document.items() if isinstance(v, list) and v and _are_records(v[0])}
    if len(splits) > 1 and len({_fields(value[0]) for value in splits.values()}) == 1:
        records = [{"split": key, "events": events} for key, value in splits.items() for events in value]
        return from_records(records, name, options).noted(
            f"The lists under {listed(list(splits))} are all read."
        )
    if all(isinstance(value, dict) and not _size_of_lists(value) for value in values):
        return _from_keyed(document, name, options)
    fields = [found for found in map(_fields, values) if found != ()]
    if len(fields) > 1 and len(set(fields)) == 1 and fields[0]:
        records = [{"id": key} | (v if isinstance(v, dict) else {"events": v}) for key, v in document.items()]
        return from_records(records, name, options)
    if arrays.holds_sequences(document) and not any(map(_are_records, values)):
        return arrays.from_mapping(name, document, options)
    key = max(document, key=lambda key: _size(document[key], depth - 1))
    largest = document[key]
    if isinstance(largest, list) and not any(isinstance(item, dict | list) for item in largest[:100]):
        return arrays.from_mapping(name, {k: v for k, v in document.items() if isinstance(v, list)}, options)
    table = _from_document(largest, name, options, depth - 1)
    others = [
        other for other in document if other not in (key, "bbox") and _size_of_lists({0: document[other]}) > 1
    ]
    notes = [f"The events are those under {key!r}; those under {other!r} are not read." for other in others]
    return table.noted(*notes[:1])


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _are_sequences_of_rows(items: list[Any]) -> bool:
    """Lists of short rows, such as [time, type]. Realizations would all list as many components."""
    if not all(isinstance(item, list) for item in items):
        return False
    widths = {len(row) if isinstance(row, list) else 0 for item in items for row in item}
    return widths in ({2}, {3}, {4}) and (len(set(map(len, items))) > 1 or len(items[0]) > 2 * max(widths))


def _fields(value: Any) -> tuple[str, ...] | None:
    """The names in one of several sequences: a list of records, or lists by name. None for anything else."""
    if _are_records(value) or (isinstance(value, dict) and _size_of_lists(value)):
        return tuple(sorted(value[0] if isinstance(value, list) else value))
    return () if value == [] else None


def _size(value: Any, depth: int) -> int:
    """The length of the longest list or mapping inside."""
    if isinstance(value, dict) and depth:
        return max((len(value), *(_size(item, depth - 1) for item in value.values())))
    return len(value) if isinstance(value, list) else 0


def _size_of_lists(mapping: dict[Any, Any]) -> int:
    return max((len(value) for value in mapping.values() if isinstance(value, list)), default=0)


def _are_rows(rows: Any, width: int) -> bool:
    return isinstance(rows, list) and {len(row) if isinstance(row, list) else -1 for row in rows} == {width}


def _from_keyed(document: dict[str, dict[str, Any]], name: str, options: ReadOptions) -> Table:
    """Records by id, or columns by name with their cells by row, which is how pandas writes JSON."""
    inner = list(dict.fromkeys(key for value in document.values() for key in value))
    if sum(map(vocabulary.is_known, inner[:50])) > sum(map(vocabulary.is_known, list(document)[:50])):
        return from_records(list(document.values()), name, options)
    limits.check_table(len(inner), len(document))
    columns = {title: [cells.get(key) for key in inner] for title, cells in document.items()}
    return table_of(name, columns, options.decimal)


def from_records(records: list[Any], name: str, options: ReadOptions) -> Table:
    limits.check_table(len(records))
    features = isinstance(records[0], dict) and records[0].get("type") == "Feature"
    columns: dict[str, list[Any]] = {}
    for row, record in enumerate(records):
        if isinstance(record, dict):
            for key, value in _flattened(_feature(record) if features else record, _DEEPEST).items():
                if key not in columns:
                    limits.check_table(len(records), len(columns) + 1)
                    limits.check_count(
                        len(records) * (len(columns) + 1), limits.CELLS, "cells", limits.FEWER_CELLS
                    )
                    columns[key] = [None] * len(records)
                columns[key][row] = value
    table = table_of(name, columns, options.decimal)
    if features and {"time", "mag", "updated"} <= set(columns) and isinstance(columns["time"][0], int):
        return replace(table, layout="USGS GeoJSON").implying(time="time", time_unit="ms")
    return table


def _feature(feature: dict[str, Any]) -> dict[str, Any]:
    properties, geometry = feature.get("properties"), feature.get("geometry")
    point = (
        geometry.get("coordinates") if isinstance(geometry, dict) and geometry.get("type") == "Point" else []
    )
    place = dict(
        zip(("longitude", "latitude", "depth"), point if isinstance(point, list) else [], strict=False)
    )
    identity = {"id": feature["id"]} if "id" in feature else {}
    return identity | place | (properties if isinstance(properties, dict) else {})


def _flattened(record: dict[str, Any], depth: int) -> dict[str, Any]:
    if not depth or dict not in map(type, record.values()):
        return record
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": item for inner, item in _flattened(value, depth - 1).items()})
        else:
            flat[key] = value
    return flat
