"""Rows that each hold a list of events, as the benchmark files of neural point processes do.

Every container hands a list over as text, so one rule serves them all.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.formats.documents import DECODER, from_records
from hawkes_explorer.readers.layouts.evidence import within
from hawkes_explorer.readers.numbers import to_numbers
from hawkes_explorer.readers.options import NONE, ReadOptions, setting
from hawkes_explorer.readers.table import Column, Table, distinct_names, is_numeric, is_text, listed
from hawkes_explorer.readers.times.grammar import is_stamp

_NUMBER = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")
_JOINERS = (";", "|", ",", None)
"""What may stand between the items of a list that has no brackets. None is any blanks."""
_PIECES_OF_A_STAMP = 3
"""Cells of no more items than this may be single stamps or numbers."""
_WIDEST_ROW = 4
_DEEPEST = 3
_LOOKED_AT = 20
_EVENTS = names.Meaning("events spikes sequence sequences", "data items records messages trades actions")
_FEW_CLASSES = 200


def expanded(table: Table, options: ReadOptions) -> Table:
    """A row for each event in the lists, or the table as it is if its rows are the events."""
    for _ in range(_DEEPEST):
        bare = any(_holds_bare_times(table.data[name], name) for name in table.columns)
        samples = {name: cells for name in table.columns if (cells := _sample(table.data[name], bare))}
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
        table = _one_level(table, lead, list(samples), bare, options)
    return table


def _is_timely(name: str) -> bool:
    start = names.START.match(name) == names.EXACT or names.words(name) == ("t", "start")
    aside = start or names.SECONDARY.match(name)
    return bool(names.TIME.match(name) or names.DATE.match(name)) and not aside


def _is_wait(name: str) -> bool:
    return bool(names.INTERVAL.match(name))


def _holds_bare_times(column: Column, name: str) -> bool:
    if not _is_timely(name) or lists_in(column[:_LOOKED_AT]) is not None:
        return False
    return (lists := lists_in(column[:_LOOKED_AT], bare=True)) is not None and are_times(lists)


def _sample(column: Column, bare: bool) -> list[Any]:
    """The items of a column's first lists; none if it holds something else."""
    lists = lists_in(column[: 10 * _LOOKED_AT].drop_null()[:_LOOKED_AT], bare)
    return as_records([items for items in lists or () if items])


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


def _one_level(table: Table, lead: str, nested: list[str], bare: bool, options: ReadOptions) -> Table:
    """A row with an empty list stays, with no time, since its realization was observed."""
    lists = {name: as_records(found) for name in nested if (found := lists_in(table.data[name], bare))}
    if lead not in lists:
        raise InputError(f"Only the first rows of {table.name} hold lists in {lead!r}. Give each row one.")
    parallel = [name for name in lists if list(map(len, lists[name])) == list(map(len, lists[lead]))]
    notes = [f"Each row of {table.label} holds a list in {lead!r}, whose items are the events."]
    if _is_timely(lead) and not _is_wait(lead) and (cut := without_padding(lists[lead])) != lists[lead]:
        lists = {n: [one[: len(kept)] for one, kept in zip(lists[n], cut, strict=True)] for n in parallel}
        notes.append("The zeros or −1 that fill the lists up to one length are no events.")
    sizes = np.array(list(map(len, lists[lead])))
    limits.check_table(int(sizes.sum()))
    inner: dict[str, Column] = {}
    for name in parallel:
        items = list(chain.from_iterable(one or [None] for one in lists[name]))
        records = any(isinstance(item, dict) for item in items)
        part = (
            from_records(items, table.name, options) if records else table_of(table.name, {name: items}, ".")
        )
        inner |= dict(zip(part.columns, part.data.columns, strict=True))
    owners = np.repeat(np.arange(len(sizes)), np.maximum(sizes, 1))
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
    rows = replace(table, data=data, named=True, lines=(table.line_numbers()[owners],))
    rows = replace(rows, incidental=(*idle, titles[-1]), placeholders=True)
    return _with_roles(rows.noted(*notes), list(inner), dict(zip(about, outer.columns, strict=True)))


def _has_role(name: str) -> bool:
    return any(
        meaning.match(name) for meaning in (names.COMPONENT, names.ACTOR, names.KIND, names.REALIZATION)
    )


def _with_roles(table: Table, inner: list[str], outer: dict[str, Column]) -> Table:
    """Each list is a realization, unless its row names a neuron or the like and its items name nothing."""
    above = table.defaults.realization
    table = table.implying(realization=None, combine=None, component=None)
    classes = [name for name in inner if _has_role(name)]
    marks = [n for n in inner if names.MARK.match(n) and within(table.data[n], 0, _FEW_CLASSES, whole=True)]
    if marks and not classes:
        table, classes = (
            table.implying(component=marks[0], mark=NONE),
            marks,
        )  # These files number their types so.
    actors = [
        n for n, c in outer.items() if _has_role(n) and not names.REALIZATION.match(n) and len(c.unique()) > 1
    ]
    if actors and not classes:
        return table.implying(component=actors[0], realization=None if above == actors[0] else above)
    keys = (names.REALIZATION, names.SUBJECT, names.SEQUENCE, names.IDENTIFIER)
    unique = [name for name, column in outer.items() if len(column.unique()) == len(column)]
    identities = [
        n for n in unique if any(key.match(n) for key in keys) and not {"len", "length"} & set(names.words(n))
    ]
    own = next(iter(identities), table.columns[-1])
    spikes = all(map(names.SPIKES.match, filter(_is_timely, inner))) and not any(
        map(names.SEQUENCE.match, set(outer) - {"id"})
    )
    if (
        spikes
        and not classes
        and any(map(_is_timely, inner))
        and not any(key.match(n) for key in keys[:2] for n in outer)
    ):
        return table.implying(component=own)
    table = table.implying(realization=own, combine="realizations")
    spellings = [{("t", word), (word, "time"), (word,)} for word in ("start", "end", "stop")]
    bounds = [name for own in spellings for name in outer if names.words(name) in own]
    numeric = len(bounds) == 2 and all(
        is_numeric(outer[name]) and not outer[name].null_count for name in bounds
    )
    if not (numeric and _hold(table, inner, bounds)):
        return table
    return table.implying(windows=bounds).noted(f"The windows are from {listed(bounds)}.")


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


def lists_in(column: Column, bare: bool = False) -> list[list[Any]] | None:
    """The list in each cell, or None if the column holds something else.

    With `bare`, lists of numbers or stamps need no brackets, if they differ in length.
    """
    if not is_text(column):
        return None
    if pc.any(pc.starts_with(column, "[")).as_py():
        lists = [_bracketed(cell) if cell else [] for cell in column.to_pylist()]
        return None if lists.count(None) > len(lists) / 10 else [items or [] for items in lists]
    cells = [(cell or "").strip("{}()") for cell in column.to_pylist()] if bare else []
    for joiner in _JOINERS:
        parted = [[item.strip() for item in cell.split(joiner)] if cell else [] for cell in cells]
        sizes = set(map(len, parted)) - {0}
        if len(sizes) > 1 and max(sizes) > _PIECES_OF_A_STAMP and not is_stamp(max(cells, key=len)):
            return parted
    return None


def are_times(lists: list[list[Any]]) -> bool:
    """Whether items that came with no brackets are all stamps, or numbers that rise."""
    if all(_NUMBER.fullmatch(item) for items in lists for item in items):
        return all(_rises(map(float, items)) for items in lists)
    return all(is_stamp(item) for items in lists for item in items[:3])


def _bracketed(cell: str) -> list[Any] | None:
    """JSON, or a list as Python or NumPy prints it. MATLAB keeps a list of one as a plain number."""
    if not cell.startswith("["):
        return [float(cell)] if _NUMBER.fullmatch(cell) else None
    spaced = re.sub(r"(?<=\d)\.?\s+(?=[-\d])", ",", cell).replace(".]", "]") if "," not in cell else cell
    for text in dict.fromkeys((cell, cell.replace("'", '"'), spaced)):
        try:
            return DECODER.decode(text)
        except (json.JSONDecodeError, RecursionError, ValueError):
            continue
    return None


def as_records(lists: list[list[Any]]) -> list[list[Any]]:
    """Lists of lists as lists of records: each is one event's cells, or else one component's times."""
    inner = [item for items in lists for item in items]
    if not inner or not any(isinstance(item, list) for item in inner):
        return lists
    if (at := time_in_rows(lists)) is not None:
        names = ["time" if place == at else f"column {place + 1}" for place in range(len(inner[0]))]
        return [[dict(zip(names, row, strict=True)) for row in rows] for rows in lists]
    if len(set(map(len, lists))) == 1 and all(_rises(i if isinstance(i, list) else [i]) for i in inner):
        return [[{"component": k, "time": train} for k, train in enumerate(one, 1)] for one in lists]
    return lists


def time_in_rows(lists: list[Any]) -> int | None:
    """Where the time stands, if the items are short rows of one width with a cell that rises in each list."""
    widths = {len(row) if isinstance(row, list) else 0 for rows in lists for row in rows}
    width = max(widths, default=0)
    if len(widths) != 1 or not 1 < width <= _WIDEST_ROW or max(map(len, lists)) <= width:
        return None
    for at in range(width):
        columns = [[row[at] for row in rows] for rows in lists]
        if all(map(_rises, columns)) and any(column[0] < column[-1] for column in columns if column):
            return at
    return None


def without_padding(lists: list[list[Any]]) -> list[list[Any]]:
    """Lists of times that were filled up to one length with 0 or −1, less that filling."""
    if len(set(map(len, lists))) > 1:
        return lists
    cut = [list(items) for items in lists]
    for items in cut:
        while items and items[-1] in (0, -1) and len(items) > (items[0] == 0):
            items.pop()
    return cut if all(map(_rises, cut)) else lists


def _rises(items: Iterable[Any]) -> bool:
    values = list(items)
    return all(isinstance(value, int | float) for value in values) and values == sorted(values)
