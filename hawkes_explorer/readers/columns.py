"""Values from any source as the few types of column that the readers work with, and as names."""

import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.catalog.zones import fixed_offset, is_zone_name
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.numbers import decimal_mark, typed
from hawkes_explorer.readers.table import Column, Table, distinct_names, is_text, sample
from hawkes_explorer.readers.vocabulary import unit_in

BLANK = "(blank)"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_WHOLE = re.compile(r"-?\d+\.0*")
_DIGITS = re.compile(r"((?:(?<!\S)-)?\d{1,18}(?:\.\d+$)?)")
_UNCONVERTIBLE = (pa.ArrowException, TypeError, ValueError, OverflowError)


def table_of(name: str, columns: Mapping[Any, Any] | Sequence[Any], decimal: str | None = None) -> Table:
    """A table from columns of equal length: a mapping if they have names, else a list."""
    named = isinstance(columns, Mapping)
    items = columns.items() if isinstance(columns, Mapping) else [("", values) for values in columns]
    limits.check_table(max((len(values) for _, values in items), default=0), len(items))
    names, arrays = [], []
    for key, values in items:
        column, title = _arrow(values), _encodable(str(key))
        names.append(f"{title} (s)" if pa.types.is_duration(column.type) and not unit_in(title) else title)
        arrays.append(_simplified(column))
    return with_types(Table(name, pa.table(arrays, distinct_names(names)), named), decimal)


def with_types(table: Table, decimal: str | None, likely: str | None = None) -> Table:
    """Trim the text and turn numbers into numbers. `likely` is the decimal mark if no cell proves one."""
    columns = [_trimmed(column) if is_text(column) else column for column in table.data.columns]
    decimal = decimal or decimal_mark(_some_cells(c) for c in columns if is_text(c)) or likely
    columns = [typed(column, decimal) if is_text(column) else column for column in columns]
    return replace(table, data=pa.table(columns, table.columns)).implying(decimal=decimal)


def as_text(column: Column) -> Column:
    return column if is_text(column) else pc.cast(column, pa.string())


def to_frame(data: pa.Table) -> pd.DataFrame:
    """Text stays in Arrow's memory, so this copies little."""
    return data.to_pandas(types_mapper={pa.string(): pd.StringDtype("pyarrow")}.get, split_blocks=True)


def _some_cells(column: Column) -> list[str]:
    cells = sample(column).drop_null()
    return cells.filter(pc.match_substring_regex(cells, r"^[-+\d.,' eE]+$")).to_pylist()[:500]


def _trimmed(column: Column) -> Column:
    if not any(map(_may_need_trimming, column.chunks)):
        return column
    trimmed = pc.utf8_trim_whitespace(column)
    empty = pc.equal(trimmed, "")
    return pc.if_else(empty, None, trimmed) if pc.any(empty).as_py() else trimmed


def _may_need_trimming(cells: pa.StringArray) -> bool:
    """Whether a cell is empty, or starts or ends with anything but a visible ASCII character."""
    if not len(cells):
        return False
    _, offsets, characters = cells.buffers()
    edges = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    if np.any(edges[1:] == edges[:-1]):
        return True
    codes = np.frombuffer(characters, np.int8)
    return bool(min(codes.take(edges[:-1]).min(), codes.take(edges[1:] - 1).min()) <= 32)


def _arrow(values: Any) -> Column:
    if isinstance(values, pa.ChunkedArray):
        return values
    if isinstance(values, np.ndarray) and (zone := (values.dtype.metadata or {}).get("zone")):
        values = pd.DatetimeIndex(values, tz="UTC").tz_convert(zone)
    if isinstance(values, np.ndarray | pd.Series | pd.Index):  # Arrow would share the caller's memory.
        values = _native(values) if isinstance(values, np.ndarray) else values.copy(deep=True)
    try:
        array = pa.array(values, from_pandas=True)
    except _UNCONVERTIBLE:
        array = pa.array([_cell_text(value) for value in values], pa.string())
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def _native(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "Mm" and np.datetime_data(values.dtype)[0] not in ("s", "ms", "us", "ns"):
        return values.astype(f"{values.dtype.kind}8[s]")
    return values.astype(values.dtype.newbyteorder("="))


def _simplified(column: Column) -> Column:
    kind, types = column.type, pa.types
    if types.is_dictionary(kind):
        return _simplified(column.cast(kind.value_type))
    if types.is_timestamp(kind):
        known = kind.tz in (None, "UTC") or is_zone_name(kind.tz) or fixed_offset(kind.tz)
        return column if known else column.cast(pa.timestamp(kind.unit, "UTC"))
    if types.is_duration(kind):
        ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
        return pc.divide(ticks, {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit])
    try:
        if types.is_floating(kind):
            return _widened(column)
        column = column.cast(pa.int64() if types.is_integer(kind) else pa.string())
        column.validate(full=True)
    except _UNCONVERTIBLE:
        return pa.chunked_array([pa.array([_cell_text(cell) for cell in column.to_pylist()], pa.string())])
    return column


def _widened(column: Column) -> Column:
    """A float32 goes through its shortest decimal, so that a magnitude of 2.1 stays 2.1."""
    return (column.cast(pa.string()) if column.type == pa.float32() else column).cast(pa.float64())


def _cell_text(value: Any) -> str | None:
    if isinstance(value, bytes):
        if len(value) == 21 and value.startswith(b"\1\1\0\0\0"):  # A point, as GeoParquet keeps one.
            return "POINT ({} {})".format(*np.frombuffer(value, "<f8", offset=5))
        return value.decode(errors="replace")
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value, default=_listed_or_text, skipkeys=True)
    return None if value is None or pd.isna(value) is True else _encodable(str(value))


def _listed_or_text(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return (value.astype(str) if value.dtype.kind == "M" else value).tolist()
    return str(value)


def _encodable(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode(errors="replace")


@dataclass(frozen=True)
class Labels:
    codes: NDArray[np.int32]
    names: tuple[str, ...]

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Labels":
        """One name for each combination of values that occurs, in natural order."""
        labels = _single(columns[0])
        for column in columns[1:]:
            other = _single(column)
            width = len(other.names)
            pairs = pc.dictionary_encode(pa.array(labels.codes.astype(np.int64) * width + other.codes))
            names = [
                f"{labels.names[p // width]} {other.names[p % width]}" for p in pairs.dictionary.to_pylist()
            ]
            labels = _ordered(pairs.indices.to_numpy(), names)
        return labels

    def within(self, rows: NDArray[np.intp], declared: Sequence[str] = ()) -> "Labels":
        """The labels of some rows, in order. Unused names go, unless `declared` with no row at all."""
        if len(rows) == len(self.codes) and not declared:
            return self
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.names)) > 0
        position = {name: i for i, name in enumerate(self.names)}
        rest = [name for name in self.names if name not in declared] if declared else self.names
        names = [name for name in (*declared, *rest) if name not in position or used[position[name]]]
        renumbered = np.zeros(len(self.names), np.int32)
        for code, name in enumerate(names):
            if name in position:
                renumbered[position[name]] = code
        return Labels(renumbered[codes], tuple(names))


def distinct_texts(column: Column) -> tuple[NDArray[np.int32], list[str]]:
    """Each cell's index among the column's distinct values, and those as tidy text; "" for an empty cell."""
    encoded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
    values = encoded.dictionary
    if pa.types.is_floating(values.type):
        texts = ["" if v is None or v != v else f"{v + 0.0:.15g}" for v in values.to_pylist()]
    else:
        texts = [_tidy(text or "") for text in as_text(pa.chunked_array([values])).to_pylist()]
    return encoded.indices.to_numpy(), texts


def _tidy(text: str) -> str:
    text = text if text.isascii() else unicodedata.normalize("NFC", text.translate(_FULL_WIDTH))
    text = " ".join(text.split())
    text = re.sub(r"^'(?= ?[-=+@])", "", text) if text[:1] == "'" else text  # It kept a spreadsheet safe.
    return text.partition(".")[0] if _WHOLE.fullmatch(text) else text


def _single(column: Column) -> Labels:
    codes, texts = distinct_texts(column)
    return _ordered(codes, [text or BLANK for text in texts])


def _ordered(codes: NDArray[np.int32], names: list[str]) -> Labels:
    ordered = sorted(set(names), key=natural_key)
    rank = {name: position for position, name in enumerate(ordered)}
    return Labels(np.array([rank[name] for name in names], np.int32).take(codes), tuple(ordered))


def natural_key(name: str) -> tuple[list[float | str], str]:
    """Orders "unit 2" before "unit 10"."""
    parts = _DIGITS.split(name.casefold())
    return [float(part) if position % 2 else part for position, part in enumerate(parts)], name
