"""Tables that go beside the events, on their clock: covariates, states and LOBSTER's order book."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import to_time
from hawkes_explorer.errors import AmbiguousInputError, InputError
from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.columns import to_frame
from hawkes_explorer.readers.formats import parse_file
from hawkes_explorer.readers.layouts.trades import LOBSTER
from hawkes_explorer.readers.numbers import is_number, to_numbers
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.parsing import parse
from hawkes_explorer.readers.table import is_numeric, is_text, listed
from hawkes_explorer.readers.times.assembly import read_times
from hawkes_explorer.readers.times.finding import find_time, holds_dates, holds_days
from hawkes_explorer.readers.times.parts import name_score
from hawkes_explorer.work import silent

_NO_QUOTE = 9_999_999_999
"""LOBSTER's price, with a minus for the bid, where a side of the book is empty."""


def read_side_table(source: Any, catalog: Catalog, what: str = "covariates") -> pd.DataFrame:
    """A table's rows, with its times on the catalog's axis in a first column named "time".

    Numbers may count in the events' own unit or in the catalog's seconds, and dates may have the day or
    the month first. The reading that fits the record is taken. Where two fit, the error says how to write
    the column. `what` names the table in messages.
    """
    source = pd.DataFrame(source) if isinstance(source, dict) else source
    parsed = parse(source, ReadOptions(layout="table"))
    data, own = parsed.data, dict(catalog.clock)
    columns = _time_columns(data, ReadOptions(date_order=own.get("date_order")), what)
    options = ReadOptions(decimal=parsed.defaults.decimal, timezone=catalog.timezone)
    readings = dict(_readings(data, columns, catalog, options))
    if not readings:
        raise InputError(
            f"The {what}' times in {listed(columns)} are not on the events' clock. "
            "Write them as the events' are."
        )
    times = _fitting(readings, catalog, f"The {what}' times in {listed(columns)}")
    if np.isnan(times).any():
        row = int(np.argmax(np.isnan(times))) + 1
        raise InputError(f"The {what} have no readable time in row {row:,}. Fill it in, or remove that row.")
    frame = to_frame(data.drop_columns([name for name in data.column_names if name in (*columns, "time")]))
    frame.insert(0, "time", times)
    return frame


def _time_columns(data: pa.Table, options: ReadOptions, what: str) -> tuple[str, ...]:
    """A covariate may rise like a clock, so only names and dates count."""
    named = [name for name in data.column_names if name_score(name) >= 3 or holds_dates(data[name][:200])]
    parts = [name for name in data.column_names if any(m.match(name) for m in vocabulary.CLOCK_PARTS[:3])]
    if not named and len(parts) < 3:
        raise InputError(
            f"The {what}' columns are {listed(data.column_names, 6)}. Give one named “time” or “date”, and "
            "one for each of the values."
        )
    if "time" in named and is_numeric(data["time"]) and not any(holds_days(data[n], n) for n in named):
        return ("time",)
    timely = [name for name in data.column_names if name in named or vocabulary.is_part_of_stamp(name)]
    return (timely[0],) if len(timely) == 1 else find_time(data.select(timely), options)[0]


def _readings(
    data: pa.Table, columns: tuple[str, ...], catalog: Catalog, options: ReadOptions
) -> Iterator[tuple[str, Floats]]:
    """Each way to put the times on the catalog's axis, with words for it."""
    own, first = dict(catalog.clock), data[columns[0]]
    if len(columns) == 1 and is_number(first):
        if not (vocabulary.unit_in(columns[0]) and catalog.time_unit):
            yield "seconds", to_numbers(first, options.decimal, columns[0])[0]
            unit = {name: value for name, value in own.items() if name != "date_order"}
            yield from _read("in the events' own unit", data, columns, catalog, replace(options, **unit))
        yield from _read("as their name or size says", data, columns, catalog, options)
        return
    try:
        found = list(_read("dates", data, columns, catalog, options, ask=True))
    except AmbiguousInputError as question:
        answers: Any = (
            [own[question.option]] if own.get(question.option) in question.choices else question.choices
        )
        asked = [(str(answer), replace(options, **{question.option: answer})) for answer in answers]
        found = [each for words, tried in asked for each in _read(words, data, columns, catalog, tried)]
    if not found and len(columns) == 1 and is_text(first):  # Durations, and times of the first day.
        cells = first.to_pylist()
        found = [("durations", np.array([to_time(catalog, c, "A time") if c else np.nan for c in cells]))]
    yield from found


def _read(
    words: str,
    data: pa.Table,
    columns: tuple[str, ...],
    catalog: Catalog,
    how: ReadOptions,
    ask: bool = False,
) -> Iterator[tuple[str, Floats]]:
    try:
        stamps = read_times(data, columns, how)
    except InputError as error:
        if ask and isinstance(error, AmbiguousInputError):
            raise
        return
    elapsed = not stamps.dated and is_number(data[columns[0]]) and (catalog.time_unit or not stamps.unit)
    if stamps.valid.any() and (elapsed or stamps.dated == (catalog.origin is not None)):
        yield words, stamps.since(catalog.origin if stamps.dated else None)


def _fitting(readings: dict[str, Floats], catalog: Catalog, subject: str) -> Floats:
    """The reading whose span matches the record's, by the share of the two spans that they have in common."""
    start, end = catalog.stored.windows.min(), catalog.stored.windows.max()

    def match(times: Floats) -> float:
        low, high = np.fmin.reduce(times), np.fmax.reduce(times)
        return float(ratio(max(min(high, end) - max(low, start), 0), max(high, end) - min(low, start)))

    (first, best), *others = sorted(readings.items(), key=lambda reading: -match(reading[1]))
    for second, rival in others:
        clear = match(best) >= (3 if match(best) > 0.5 else 100) * match(rival)
        if not clear and not np.allclose(best, rival, equal_nan=True):
            raise AmbiguousInputError(
                f"{subject} fit the record in two ways: {first}, and {second}. Put their unit in the "
                "column's name, as in “time (s)” or “time (min)”, or write dates as 2024-01-31."
            )
    return best


def order_book(source: Any) -> pd.DataFrame:
    """The spread, in ticks, and the imbalance of the best quotes, after each stamp of LOBSTER's messages.

    The imbalance runs from −1, all on the ask, to 1. `source` is as for `read_catalog`: the message files,
    with their order-book files given too or lying beside them. Several days get a "realization", from 0.
    """
    parsed, frames = parse(source), []
    if parsed.layout != LOBSTER or not parsed.has_book:
        raise InputError(
            "There is no order book. Give LOBSTER's message file and its orderbook file together."
        )
    for table in sorted(parsed.tables, key=lambda table: table.name):
        assert table.book is not None
        book = parse_file(table.book, ReadOptions(layout="table"), silent)
        lines = table.line_numbers() - bool(table.defaults.header) + book.named
        rows = book.line_numbers().searchsorted(lines)
        spare = len(book.data) - len(table.data)
        if (
            len(book.columns) < 4
            or rows.max() >= len(book.data)
            or spare > sum(s.count for s in table.skipped)
        ):
            raise InputError(
                f"{book.label} does not have a row for each message of {table.label}. "
                "Take both from one download."
            )
        ask, asked, bid, bidden = (to_numbers(book.data.column(at), ".", "")[0][rows] for at in range(4))
        times = to_numbers(table.data.column(0), ".", "")[0]
        keep = (np.abs(ask) < _NO_QUOTE) & (np.abs(bid) < _NO_QUOTE) & np.isfinite(times + asked + bidden)
        tick = max(np.gcd.reduce(np.append(ask[keep], bid[keep]).astype(np.int64)), 1)
        states = {"spread": (ask - bid) / tick, "imbalance": ratio(bidden - asked, bidden + asked)}
        frames.append(pd.DataFrame({"time": times} | states)[keep].drop_duplicates("time", keep="last"))
    days = [frame.assign(realization=day) for day, frame in enumerate(frames)]
    return pd.concat(days if len(days) > 1 else frames, ignore_index=True)
