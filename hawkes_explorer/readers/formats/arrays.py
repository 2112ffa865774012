"""Arrays: npy and npz files, and the lists, mappings and data frames that Python code holds."""

import re
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits, vocabulary
from hawkes_explorer.readers.columns import table_of
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.options import ReadOptions, setting
from hawkes_explorer.readers.table import Table, distinct_names, listed, sample

_LONG_ROW = 16
"""A rising row of at least this many numbers is a list of times rather than one event's cells."""
_GLANCE = 1 << 14
"""This much of a text shows that it is no list of times, before the whole is split up."""
_BLANKS = bytes.maketrans(b",;", b"  ")


def load_npy(data: bytes, name: str) -> np.ndarray:
    try:
        return np.lib.format.read_array(BytesIO(data), allow_pickle=False)
    except (ValueError, TypeError, SyntaxError, TokenError, OverflowError, MemoryError) as error:
        if "allow_pickle" in str(error):
            raise InputError(
                f"{name} holds pickled objects, which could run code when loaded. "
                "Save plain arrays instead, as np.savez(path, *arrays) does."
            ) from None
        raise InputError(f"{name} is a damaged or truncated npy file. Save it again.") from error


def parse_npz(file: File, options: ReadOptions) -> Table:
    with file.reading() as stream, zipfile.ZipFile(stream) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        limits.check_bytes(
            sum(entry.file_size for entry in entries), limits.DATA_BYTES, "The decompressed data"
        )
        found = {e.filename[:-4]: load_npy(archive.read(e), f"{file.name}/{e.filename}") for e in entries}
    if segments := [key[17:] for key in found if key.startswith("spike_indexes_seg")]:
        with suppress(KeyError, IndexError, ValueError):
            samples, units = ([found[f"spike_{a}_seg{n}"] for n in segments] for a in ("indexes", "labels"))
            owners, rate = np.repeat(segments, list(map(len, samples))), found["sampling_frequency"].item()
            return from_spike_vector(file.name, np.concatenate(samples), np.concatenate(units), owners, rate)
    if len(found) == 1 and next(iter(found.values())).ndim != 1:
        return from_array(file.name, next(iter(found.values())), options)
    return from_mapping(file.name, found, options)


def from_spike_vector(name: str, samples: Any, units: Any, segments: Any, rate: float) -> Table:
    """A sorting of SpikeInterface's. Each segment of the recording has a clock of its own."""
    table = replace(
        table_of(name, {"sample": samples, "unit": units, "segment": segments}), layout="SpikeInterface"
    )
    several = "segment" if np.any(segments != segments[:1]) else "none"
    return table.implying(time="sample", sample_rate=rate, component="unit", mark="none", realization=several)


def from_object(source: Any, options: ReadOptions) -> Table:
    """A data frame, an array, a mapping of arrays, or lists of arrays as tick takes them."""
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return from_frame(source, options)
    if hasattr(source, "__arrow_c_stream__"):
        data = pa.table(source)
        return table_of("the table", dict(zip(distinct_names(data.column_names), data.columns, strict=True)))
    if isinstance(source, Mapping):
        return from_mapping("the arrays", source, options)
    if isinstance(source, np.ndarray | pd.Index) and source.dtype != object:
        return from_array("the array", np.asarray(source), options)
    if _is_sequence(source):
        return from_lists("the arrays", list(source), options, rows_allowed=False)
    raise InputError(
        f"Events cannot be read from a {type(source).__name__}. Give a path, a DataFrame or a list of arrays."
    )


def from_frame(frame: pd.DataFrame, options: ReadOptions, name: str = "the DataFrame") -> Table:
    timed = isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex) or frame.index.dtype.kind == "f"
    if any(level is not None for level in frame.index.names) or timed:
        frame = frame.rename_axis("time") if timed and frame.index.name is None else frame
        frame = frame.reset_index(allow_duplicates=True)
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    if list(frame.columns) == list(range(len(columns))):
        return table_of(name, columns, options.decimal)
    names = distinct_names(map(str, frame.columns))
    return table_of(name, dict(zip(names, columns, strict=True)), options.decimal)


def from_array(name: str, array: np.ndarray, options: ReadOptions) -> Table:
    if array.dtype.names:
        return from_mapping(name, {field: array[field] for field in array.dtype.names}, options)
    if array.ndim not in (1, 2) or array.dtype.kind in "cV":
        raise InputError(
            f"{name} has shape {array.shape} and type {array.dtype}. "
            "Give a flat array of times, or a matrix with one event in each row."
        )
    limits.check_table(max(array.shape), min(array.shape) if array.ndim == 2 else 1)
    if array.ndim == 1 or 1 in array.shape:
        return table_of(name, [array.ravel()])
    if array.shape[1] > max(array.shape[0], 13):
        return from_lists(name, list(array), options, rows_allowed=False, columns_allowed=True)
    return table_of(name, list(array.T))


def from_mapping(name: str, mapping: Mapping[Any, Any], options: ReadOptions) -> Table:
    """Arrays by name are a table's columns if one is named as the times, and otherwise components."""
    if count := holds_sequences(mapping):
        lists = {key: list(v) for key, v in mapping.items() if _is_sequence(v) and len(v) == count}
        return table_of(name, lists, options.decimal)
    flat = {str(key): _flat(values) for key, values in mapping.items() if _is_flat(values)}
    if not flat:
        raise InputError(f"{name} holds no flat array. Give an array of times, or one for each component.")
    timed = [key for key in flat if vocabulary.TIME.match(key) or vocabulary.DATE.match(key)]
    lengths = Counter(map(len, flat.values()))
    several = len(flat) > 1 and options.layout != "table" and len(timed) in (0, len(flat))
    if several and (len(lengths) > 1 or all(map(_is_rising, flat.values()))):
        table, kept = from_components(name, list(flat.values()), list(flat)), flat
    else:
        length = max(len(flat[key]) for key in timed) if timed else lengths.most_common(1)[0][0]
        kept = {key: values for key, values in flat.items() if len(values) == length}
        unnamed = all(re.fullmatch(r"arr_\d+", key) for key in kept)
        table = table_of(name, list(kept.values()) if unnamed else kept, options.decimal)
    unused = [key for key in mapping if str(key) not in kept]
    return (
        table.noted(f"Not used, for want of one value for each event: {listed(unused)}.") if unused else table
    )


def holds_sequences(mapping: Mapping[Any, Any]) -> int:
    """How many lists of times stand under a name such as "timestamps", where no flat one does."""
    timed = [
        values for key, values in mapping.items() if vocabulary.TIME.match(str(key)) and _is_sequence(values)
    ]
    return 0 if any(map(_is_flat, timed)) else max(map(len, timed), default=0)


def from_lists(
    name: str, items: list[Any], options: ReadOptions, rows_allowed: bool, columns_allowed: bool = False
) -> Table:
    """Times; a list of times for each component; such lists for each realization; or rows of cells."""
    if not any(map(_is_sequence, items[:100])):
        return table_of(name, [items], options.decimal)
    if not all(map(_is_sequence, items)):
        raise InputError(f"{name} mixes lists and single values. Give one list of times for each component.")
    if any(len(item) and _is_sequence(next(iter(item))) and not _is_flat(item) for item in items[:100]):
        return from_realizations(name, items, [str(i + 1) for i in range(len(items[0]))])
    widths = Counter(map(len, items))
    width = max(widths)
    mixed = any(isinstance(cell, str) for cell in items[0]) if not isinstance(items[0], np.ndarray) else False
    tabular = (
        len(widths) == 1 and len(items) > width and (rows_allowed or mixed or isinstance(items[0], tuple))
    )
    if options.layout == "table" or tabular or (mixed and len(widths) == 1 and width < _LONG_ROW):
        return from_rows(name, items, options)
    if columns_allowed and not all(map(_is_rising, items)):
        return table_of(name, items)
    return from_components(name, [_flat(item) for item in items], [str(i + 1) for i in range(len(items))])


def from_rows(name: str, rows: list[Any], options: ReadOptions) -> Table:
    width = max(map(len, rows))
    limits.check_table(len(rows), width)
    titled = len(rows[0]) == width and all(
        isinstance(cell, str) and not re.search(r"\d", cell) for cell in rows[0]
    )
    columns = [[row[i] if i < len(row) else None for row in rows[titled:]] for i in range(width)]
    return table_of(
        name, dict(zip(distinct_names(rows[0]), columns, strict=True)) if titled else columns, options.decimal
    )


def from_components(name: str, arrays: Sequence[Any], names: Sequence[str]) -> Table:
    """A table with the columns "time" and "component", from the times of each component."""
    limits.check_table(sum(map(len, arrays)))
    names = distinct_names(names)
    labels = pa.array(names, pa.string()).take(np.repeat(np.arange(len(arrays)), list(map(len, arrays))))
    table = table_of(name, {"time": _joined(arrays)})
    table = replace(table, data=table.data.append_column("component", labels), components=tuple(names))
    return table.implying(time=table.columns[0], component="component")


def from_realizations(name: str, realizations: list[Any], kinds: Sequence[str]) -> Table:
    width = len(realizations[0])
    if any(len(item) != width or not all(map(_is_flat, item)) for item in realizations):
        raise InputError(
            f"Each realization in {name} must hold one flat array for each of the {width} components."
        )
    arrays = [_flat(item[component]) for component in range(width) for item in realizations]
    sizes = np.reshape(list(map(len, arrays)), (width, -1))
    by_component = [
        _joined(arrays[i : i + len(realizations)]) for i in range(0, len(arrays), len(realizations))
    ]
    table = from_components(name, by_component, kinds)
    numbers = np.repeat(np.tile(np.arange(len(realizations)), width), sizes.ravel())
    empty = np.flatnonzero(sizes.sum(axis=0) == 0)
    blanks = pa.table([pa.nulls(len(empty), column.type) for column in table.data.columns], table.columns)
    data = pa.concat_tables([table.data, blanks]).append_column(
        "realization", pa.array(np.append(numbers, empty))
    )
    return replace(table, data=data, placeholders=data.column(0).null_count == len(empty)).implying(
        realization="realization"
    )


def from_lines(data: bytes, name: str, options: ReadOptions) -> Table | None:
    """Text in which each line lists one component's times, or None for any other text."""
    if options.layout or options.separator or data.count(b"\n", 0, 1 << 22) > limits.COMPONENTS:
        return None
    rows = _rising_lines(data[:_GLANCE].rstrip(b"0123456789.eE+-")) if len(data) > _GLANCE else None
    rows = _rising_lines(data) if rows is None or rows else []
    if max(map(len, rows), default=0) < (_LONG_ROW if len(rows) > 1 else 7):
        return None
    table = from_components(name, rows, [str(i + 1) for i in range(len(rows))])
    return table.noted(
        "Each line lists the times of one component. If they are trials instead, "
        f"set {setting('realization')} to 'component' and {setting('component')} to none."
    )


def _rising_lines(data: bytes) -> list[np.ndarray]:
    if data.translate(None, b"0123456789.eE+-,; \t\n") or (b";" in data and b"," in data):
        return []
    try:
        rows = [np.array(line.translate(_BLANKS).split(), float) for line in data.strip().split(b"\n")]
    except ValueError:
        return []
    return rows if all(map(_is_rising, rows)) and any(map(len, rows)) else []


def from_columns(table: Table, asked: bool) -> Table | None:
    """A table whose columns are components: if `asked`, or if they all rise and end on different rows."""
    columns = table.data.columns
    if not asked:
        ends = {column.null_count for column in columns}
        timed = {bool(vocabulary.TIME.match(name)) for name in table.columns}
        others = any(
            vocabulary.MAGNITUDE.match(name) or vocabulary.MARK.match(name) for name in table.columns
        )
        if len(ends) < 2 or len(timed) > 1 or others:
            return None
        if not all(
            _is_rising(sample(c).to_numpy()) and c[len(c) - c.null_count :].null_count == c.null_count
            for c in columns
        ):
            return None
    stacked = from_components(
        table.name, [column.drop_null().to_numpy() for column in columns], table.columns
    )
    lines = np.concatenate([table.line_numbers()[column.is_valid().to_numpy()] for column in columns])
    defaults = replace(table.defaults, time=stacked.defaults.time, component="component", layout="columns")
    stacked = replace(stacked, lines=(lines,), skipped=table.skipped, notes=table.notes, defaults=defaults)
    return stacked.noted("Each column lists the times of one component.")


def _joined(arrays: Sequence[Any]) -> Any:
    filled = [np.asarray(array) for array in arrays if len(array)]
    if all(array.dtype.kind in "iuf" for array in filled) or len({array.dtype.kind for array in filled}) == 1:
        joined = np.concatenate(filled) if filled else np.empty(0)
        return joined.astype(filled[0].dtype) if filled and filled[0].dtype.metadata else joined  # A zone.
    return [value for array in filled for value in array.tolist()]


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range | pd.Series | pd.Index) or np.ndim(value) > 0


def _is_flat(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.ndim == 1 or values.shape[1:] == (1,)
    return _is_sequence(values) and not any(isinstance(v, list | tuple | dict | np.ndarray) for v in values)


def _flat(values: Any) -> Any:
    if not _is_flat(values):
        raise InputError("A list of times holds lists. Give one flat list of times for each component.")
    return values.ravel() if isinstance(values, np.ndarray) else values


def _is_rising(values: Any) -> bool:
    if isinstance(values, np.ndarray) and np.iscomplexobj(values):
        return False
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError, OverflowError):
        return False
    numbers = numbers[np.isfinite(numbers)]
    return not np.any(np.diff(numbers) < 0) and 2 * len(np.unique(numbers)) >= len(numbers)
