"""Lists in the cells of a table. Every container hands one over as text, so one rule serves them all."""

import json
import re
from collections.abc import Iterable
from typing import Any

import pyarrow.compute as pc

from hawkes_explorer.readers.formats.documents import DECODER
from hawkes_explorer.readers.table import Column, is_text
from hawkes_explorer.readers.times.grammar import is_stamp

_NUMBER = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")
_JOINERS = (";", "|", ",", None)
"""What may stand between the items of a list that has no brackets. None is any blanks."""
_PIECES_OF_A_STAMP = 3
"""Cells of no more items than this may be single stamps or numbers."""
_WIDEST_ROW = 4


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
