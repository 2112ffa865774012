"""Filters on a table's columns. They are parsed as data, and never evaluated."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import ge, gt, le, lt

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary
from hawkes_explorer.readers.columns import BLANK, distinct_texts
from hawkes_explorer.readers.layouts.earthquakes import type_column
from hawkes_explorer.readers.layouts.trades import LOBSTER
from hawkes_explorer.readers.numbers import numeric_share, to_numbers
from hawkes_explorer.readers.options import ReadOptions, setting
from hawkes_explorer.readers.table import Column, find_column, is_text, listed, sample
from hawkes_explorer.readers.times import written
from hawkes_explorer.readers.times.assembly import read_times, settled

Mask = NDArray[np.bool_]
_OPERATOR = re.compile(r"!=|!~|<=|>=|==|[=<>~≤≥≠]")
_SYNONYMS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="}
_COMPARISONS: dict[str, Callable[..., Mask]] = {"<": lt, "<=": le, ">": gt, ">=": ge}
_NOT_EARTHQUAKES = re.compile(
    r"qb|ex|sn|nt|sh|bc|ls|rs|mi|th|st|.*(anthropogenic|collapse|explosion|blast|quarry|road ?cut"
    r"|nuclear|crash|other ?event|atmospheric|sonic|acoustic|thunder|avalanche|ice ?quake|slide|meteor"
    r"|eruption|not ?existing).*"
)
"""The types that are not earthquakes, as NCEDC abbreviates them and as QuakeML 1.2 spells them.

Of QuakeML's list, this leaves "earthquake", "not reported" and the induced earthquakes: "induced or
triggered event", "rock burst", "reservoir loading", "fluid injection" and "fluid extraction".
"""


@dataclass(frozen=True)
class Passed:
    rows: Mask
    description: str
    """To follow "the rows with"."""
    remark: str = ""


def presets(data: pa.Table, layout: str | None) -> dict[str, str]:
    """The values of `only` that apply to this table, each with the column that it looks at."""
    if layout == LOBSTER:
        return {"executions": data.column_names[1]}
    texts = [name for name in data.column_names if is_text(data[name])]
    graded = [name for name in texts if vocabulary.squeezed(name).endswith(("group", "quality", "label"))]
    found = {
        "good": [name for name in graded if layout == "Phy" or _has_good(data[name])],
        "earthquakes": [name] if (name := type_column(data)) else [],
    }
    return {only: names[0] for only, names in found.items() if names}


def _has_good(column: Column) -> bool:
    return "good" in map(str.casefold, distinct_texts(column)[1])


def preset(data: pa.Table, layout: str | None, only: str) -> Passed:
    name = presets(data, layout).get(only)
    if name is None:
        raise InputError(
            f"{setting('only')} is {only!r}, but no column here says which rows those are. "
            f"Leave it out, or filter with {setting('where')}."
        )
    if only != "earthquakes":
        return where(data, f"{name}={'4,5' if only == 'executions' else 'good'}", ReadOptions(), quiet=True)
    codes, texts = distinct_texts(data[name])
    unwanted = [bool(_NOT_EARTHQUAKES.fullmatch(re.sub("[-_]", " ", text.casefold()))) for text in texts]
    kinds = sorted(text for text, out in zip(texts, unwanted, strict=True) if out)
    description = f"{name} other than {listed(kinds, 12)}" if kinds else f"no blast or the like in {name!r}"
    return Passed(~np.array(unwanted, bool)[codes], description)


def where(data: pa.Table, text: str, options: ReadOptions, quiet: bool = False) -> Passed:
    """The rows that pass a filter such as "depth<30". An empty cell passes only != and !~."""
    name, operator, value = _parts(data.column_names, text)
    column, remark = data[name], ""
    if operator in _COMPARISONS:
        values, (bound,) = _ordered(data, name, [value], options)
        rows = _COMPARISONS[operator](values, bound)
    elif operator.endswith("=") and (ends := _range(value, column)):
        values, bounds = _ordered(data, name, [end for end in ends if end], options)
        rows = (values >= (bounds[0] if ends[0] else -np.inf)) & (
            values <= (bounds[-1] if ends[1] else np.inf)
        )
    else:
        rows, absent = _matching(column, _items(value), contains=operator.endswith("~"))
        remark = f" No row has {listed(absent)} there." if absent and not quiet else ""
    return Passed(~rows if operator.startswith("!") else rows, f"{name} {operator} {value}", remark)


def _parts(columns: Sequence[str], text: str) -> tuple[str, str, str]:
    """A column's own name may hold a sign such as <, so the longest name that fits comes first."""
    splits = [(text[: m.start()].strip(), m[0], text[m.end() :].strip()) for m in _OPERATOR.finditer(text)]
    if not splits or not splits[0][0] + splits[-1][2]:
        raise InputError(
            f"The filter {text!r} is not understood. Write it as 'type=4,5', 'type!=qb', 'depth<30', "
            "'lat=36..38' or 'place~Alaska'."
        )
    name, operator, value = next((split for split in splits[::-1] if split[0] in columns), splits[0])
    return find_column(columns, name), _SYNONYMS.get(operator, operator), value


def _range(value: str, column: Column) -> tuple[str, str] | None:
    low, dots, high = value.partition("..")
    return (low.strip(), high.strip()) if dots and re.search(r"\d", value) and len(column) else None


def _items(value: str) -> list[str]:
    try:
        items = next(csv.reader([value], skipinitialspace=True))
    except csv.Error:
        items = [value]
    return [item.strip().strip("'") for item in items] or [""]


def _matching(column: Column, wanted: list[str], contains: bool) -> tuple[Mask, list[str]]:
    """The rows with any of the values, in any case, and the values that no row has."""
    codes, texts = distinct_texts(column)
    keys = [text.casefold() for text in texts]
    hit, absent = np.zeros(len(keys), bool), []
    for item, tidy in zip(wanted, _tidied(wanted, column), strict=True):
        spellings = {tidy.casefold(), item.casefold(), "" if item == BLANK else tidy.casefold()}
        found = np.array([tidy.casefold() in key if contains else key in spellings for key in keys], bool)
        hit |= found
        absent += [] if found.any() else [item]
    return hit[codes], absent


def _tidied(items: list[str], column: Column) -> list[str]:
    """The items as the column's own values would be spelled, so that 4.50 finds 4.5."""
    cells = pa.chunked_array([items], pa.string())
    if pa.types.is_floating(column.type):
        cells = pa.chunked_array([to_numbers(cells, ".", "")[0]])
    codes, texts = distinct_texts(cells)
    return [texts[code] or item for code, item in zip(codes, items, strict=True)]


def _ordered(data: pa.Table, name: str, bounds: list[str], options: ReadOptions) -> tuple[Floats, Floats]:
    """A column and the bounds on it, as numbers or as instants."""
    cells = pa.chunked_array([bounds], pa.string())
    numbers = to_numbers(cells, ".", name)[0]
    if not np.isnan(numbers).any() and numeric_share(sample(data[name])) > 0:
        return to_numbers(data[name], options.decimal, name)[0], numbers
    instants = settled(written.from_text(cells, options.date_order), options)
    if instants.valid.all():
        stamps = read_times(data, (name,), options)
        if stamps.valid.any() and stamps.dated == instants.dated:
            return stamps.since(0), instants.since(0)
    raise InputError(
        f"The column {name!r} cannot be compared with {listed(bounds)}. "
        "Bound numbers with numbers, and dates "
        "with dates such as 2024-01-31; for text use =, != or ~."
    )
