"""Rows that each hold a list of events, as the benchmark files of neural point processes do.

Every container hands over such a cell as JSON text, so one rule serves them all.
"""

import json
import re
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from hawkes_explorer.readers import limits
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.formats.documents import DECODER, from_records
from hawkes_explorer.readers.numbers import to_numbers
from hawkes_explorer.readers.options import NONE, ReadOptions, setting
from hawkes_explorer.readers.table import Column, Table, distinct_names, is_numeric, is_text, listed

_DEEPEST = 3
_LOOKED_AT = 20
_EVENTS = names.Meaning("events spikes sequence sequences", "data items records messages trades actions")
_WAITS = names.Meaning("last inter delta deltas diff diffs")
_FEW_CLASSES = 200


def expanded(table: Table, options: ReadOptions) -> Table:
    """A row for each event in the lists, or the table as it is if its rows are the events."""
    for _ in range(_DEEPEST):
        samples = {name: cells for name in table.columns if (cells := _sample(table.data[name]))}
        lead = max(samples, key=lambda name: _promise(name, samples[name]), default=None)
        if lead is None or not (options.layout == "lists" or _promise(lead, samples[lead]) > 0):
            break
        own = [
            name for name in table.columns if name not in (*samples, *table.incidental) and _is_timely(name)
        ]
        if (
            own
            and options.layout != "lists"
            and not (_EVENTS.match(lead) or names.TIME.match(lead) == names.EXACT)
        ):
            return table.noted(
                f"Each row also holds a list in {lead!r}. If those are the events, "
                f"set {setting('layout')} to lists."
            )
        table = _one_level(table, lead, list(samples), options)
    return table


def _is_timely(name: str) -> bool:
    aside = (
        names.SECONDARY.match(name)
        or names.START.match(name) == names.EXACT
        or names.words(name) == ("t", "start")
    )
    return bool(names.TIME.match(name) or names.DATE.match(name)) and not aside


def _is_wait(name: str) -> bool:
    return bool(names.INTERVAL.match(name) or _WAITS.match(name))


def _as_list(cell: str | None) -> list[Any] | None:
    """JSON, or a list as Python or NumPy prints it."""
    if not cell or not cell.startswith("["):
        return None
    for text in (
        cell,
        cell.replace("'", '"'),
        re.sub(r"(?<=\d)\.?\s+(?=[-\d])", ",", cell).replace(".]", "]"),
    ):
        try:
            return DECODER.decode(text)
        except (json.JSONDecodeError, RecursionError, ValueError):
            continue
    return None


def _sample(column: Column) -> list[Any]:
    """The items of a column's first lists; none if it holds something else."""
    cells = column[: 10 * _LOOKED_AT].drop_null()
    if not is_text(cells) or not len(cells) or not cells[0].as_py().startswith("["):
        return []
    lists = [_as_list(cell) for cell in cells[:_LOOKED_AT].to_pylist()]
    return [] if None in lists else [items for items in lists if items]


def _promise(name: str, lists: list[Any], depth: int = _DEEPEST) -> int:
    """How likely these lists are to hold the events; 0 if they do not."""
    items = [item for items in lists for item in items[:_LOOKED_AT]]
    if items and all(isinstance(item, dict) for item in items):
        deeper = [(key, [value]) for key, value in items[0].items() if isinstance(value, list) and depth]
        timely = any(_is_timely(key) or _is_wait(key) for item in items for key in item)
        return 4 * (timely or any(_promise(*inner, depth - 1) for inner in deeper))
    if any(isinstance(item, list | dict) for item in items):
        return 0
    if _is_wait(name):
        return 1
    if _is_timely(name):
        return 3
    numbers = all(isinstance(item, float) for item in items) and len(items) > 3 * len(lists)
    return 2 * (
        numbers and not names.is_known(name) and all(one == sorted(one) for one in lists if _all_numbers(one))
    )


def _all_numbers(items: list[Any]) -> bool:
    return all(isinstance(item, int | float) for item in items)


def _one_level(table: Table, lead: str, nested: list[str], options: ReadOptions) -> Table:
    """A row with an empty list stays, with no time, since its realization was observed."""
    lists = {name: [_as_list(cell) or [] for cell in table.data[name].to_pylist()] for name in nested}
    sizes = np.array(list(map(len, lists[lead])))
    limits.check_table(int(sizes.sum()))
    parallel = [name for name in nested if np.array_equal(list(map(len, lists[name])), sizes)]
    inner: dict[str, Column] = {}
    for name in parallel:
        items = list(chain.from_iterable(one or [None] for one in lists[name]))
        records = any(isinstance(item, dict) for item in items)
        part = (
            from_records(items, table.name, options) if records else table_of(table.name, {name: items}, ".")
        )
        inner |= dict(zip(part.columns, part.data.columns, strict=True))
    owners = np.repeat(np.arange(len(sizes)), np.maximum(sizes, 1))
    notes = [f"Each row of {table.label} holds a list in {lead!r}, whose items are the events."]
    if unused := [name for name in nested if name not in parallel]:
        notes.append(f"Not used, for want of one value for each event: {listed(unused)}.")
    waits = [name for name in inner if _is_wait(name) and is_numeric(inner[name])]
    if waits and not any(_is_timely(name) and not _is_wait(name) for name in inner):
        parts = np.split(to_numbers(inner[waits[0]], ".", "")[0], np.flatnonzero(np.diff(owners)) + 1)
        inner["time"] = pa.chunked_array(
            [pa.array(np.concatenate(list(map(np.cumsum, parts))), from_pandas=True)]
        )
        notes.append(f"The column 'time' is the running sum of {waits[0]!r}.")
    outer = table.data.drop_columns(nested)
    titles = distinct_names([*inner, *outer.column_names, "sequence"])
    data = pa.table([*inner.values(), *(column.take(owners) for column in outer.columns), owners], titles)
    dated = any(is_text(column) and _is_timely(name) for name, column in inner.items())
    about = titles[len(inner) : -1]
    idle = [n for n in about if not _has_role(n) and not (dated and names.DATE.match(n))]
    rows = replace(
        table,
        data=data,
        named=True,
        lines=(table.line_numbers()[owners],),
        incidental=(*idle, titles[-1]),
        placeholders=True,
    )
    return _with_roles(rows.noted(*notes), list(inner), dict(zip(about, outer.columns, strict=True)))


def _has_role(name: str) -> bool:
    return any(
        meaning.match(name) for meaning in (names.COMPONENT, names.ACTOR, names.KIND, names.REALIZATION)
    )


def _with_roles(table: Table, inner: list[str], outer: dict[str, Column]) -> Table:
    """Each list is a realization, unless its row names a neuron or the like and its items name nothing."""
    table = table.implying(realization=None, combine=None)
    classes = [name for name in inner if _has_role(name)]
    marks = [name for name in inner if names.MARK.match(name) and pa.types.is_integer(table.data[name].type)]
    if marks and not classes and len(table.data[marks[0]].unique()) <= _FEW_CLASSES:
        table, classes = (
            table.implying(component=marks[0], mark=NONE),
            marks,
        )  # These files number their types so.
    actors = [
        n for n, c in outer.items() if _has_role(n) and not names.REALIZATION.match(n) and len(c.unique()) > 1
    ]
    if actors and not classes:
        return table.implying(component=actors[0])
    keys = (names.REALIZATION, names.SUBJECT, names.SEQUENCE, names.IDENTIFIER)
    unique = [name for name, column in outer.items() if len(column.unique()) == len(column)]
    identities = [
        n for n in unique if any(key.match(n) for key in keys) and not {"len", "length"} & set(names.words(n))
    ]
    table = table.implying(realization=next(iter(identities), table.columns[-1]), combine="realizations")
    bounds = [
        n
        for word in ("start", "end")
        for n in outer
        if names.words(n) in (("t", word), (word, "time"), (word,))
    ]
    numeric = len(bounds) == 2 and all(
        is_numeric(outer[name]) and not outer[name].null_count for name in bounds
    )
    return (
        table.implying(windows=bounds).noted(f"The windows are from {listed(bounds)}.")
        if numeric and _hold(table, inner, bounds)
        else table
    )


def _hold(table: Table, inner: list[str], bounds: list[str]) -> bool:
    """Whether these two columns enclose the times, as they do not if they are on another clock."""
    start, end = (table.data[name].to_numpy() for name in bounds)
    timely = [
        name for name in inner if _is_timely(name) and not _is_wait(name) and is_numeric(table.data[name])
    ]
    return any(
        not np.any((times < start) | (times > end))
        for times in (table.data[n].to_numpy() for n in timely[:1])
    )
