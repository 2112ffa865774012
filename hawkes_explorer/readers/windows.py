"""The windows that the user gives: as a table, a file or two columns."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import Labels, as_text, table_of
from hawkes_explorer.readers.files import Upload
from hawkes_explorer.readers.options import Columns, ReadOptions, setting
from hawkes_explorer.readers.parsing import parse
from hawkes_explorer.readers.table import Column, Table, find_columns, is_numeric, listed
from hawkes_explorer.readers.times.assembly import read_times

_FORM = "Give a table with the realization, 'start' and 'end', or the names of two columns of the events."


def as_option(source: Any, realization: Columns | None = None) -> Any:
    """The value of the option `windows` for a table or a file: plain rows, under a header.

    An option never holds a path, since options also come from saved fits, which visitors upload.
    """
    if isinstance(source, str) and "," in source and not Path(source[:4000]).is_file():
        return source
    if isinstance(source, Mapping) and not any(map(names.END.match, map(str, source))):
        return [(label, *np.ravel(pair).tolist()) for label, pair in source.items()]
    if not isinstance(source, str | os.PathLike | Upload | pd.DataFrame | Mapping | pa.Table):
        return source.tolist() if isinstance(source, np.ndarray) else source
    table = parse(
        pd.DataFrame(source) if isinstance(source, Mapping) else source, ReadOptions(layout="table")
    ).tables[0]
    *keys, start, end = _columns(table, realization)
    columns = [_cells(table.data[start]), _cells(table.data[end])]
    if keys:
        labels = Labels.of([table.data[key] for key in keys])
        columns.insert(0, [labels.names[code] for code in labels.codes])
    return [(*[",".join(keys)] * bool(keys), "start", "end"), *zip(*columns, strict=True)]


def _columns(table: Table, realization: Columns | None) -> tuple[str, ...]:
    """Those that name the realization, if any do, then the start and the end."""
    columns = table.columns
    if not table.named and len(columns) in (2, 3):
        return columns
    start, end = (max(columns, key=meaning.match) for meaning in (names.START, names.END))
    if not (names.START.match(start) and names.END.match(end)) or start == end:
        raise InputError(f"The windows have the columns {listed(columns)}. {_FORM}")
    others = [name for name in columns if name not in (start, end)]
    wanted = [realization] if isinstance(realization, str) else list(realization or ())
    wanted = [names.squeezed(name) for text in wanted for name in text.split(",")]
    keys = [name for key in wanted for name in others if names.squeezed(name) == key]
    for meaning in (names.REALIZATION, names.SUBJECT, names.SEQUENCE, names.IDENTIFIER):
        keys = keys or [name for name in others if meaning.match(name)][:1]
    if not keys and len(others) > 1:
        raise InputError(
            f"Any of {listed(others)} could name the windows' realizations. Set {setting('realization')} to "
            "the column that the events share with them."
        )
    return (*(keys or others), start, end)


def _cells(column: Column) -> list[Any]:
    return (column if is_numeric(column) else as_text(column)).to_pylist()


class Given(NamedTuple):
    """A window for each row of a table of windows, or of the events' own table."""

    labels: Labels | None
    """The realization of each, where a table names it."""
    starts: Floats
    ends: Floats
    from_columns: bool


def columns_of(options: ReadOptions, columns: Sequence[str]) -> tuple[str, ...]:
    """The two columns of the events that hold their windows, if the option names any."""
    if not options.windows or not isinstance(options.windows[0], str):
        return ()
    if len(options.windows) != 2:
        raise InputError(f"{setting('windows')} is {listed(options.windows)}. {_FORM}")
    return find_columns(columns, options.windows)


def key_of(options: ReadOptions) -> str | None:
    """The name under which a table of windows lists its realizations."""
    header = options.windows[0] if options.windows else ()
    return header[0] if isinstance(header, tuple) and len(header) == 3 else None


def given_windows(data: pa.Table, options: ReadOptions, origin: int | None) -> Given:
    """The windows of `options`, on the events' axis of time. They are read as the events' times were."""
    labels, columns = None, columns_of(options, data.column_names)
    if not (from_columns := bool(columns)):
        *keys, starts, ends = map(list, zip(*(options.windows or ())[1:], strict=True))
        labels = Labels.of([table_of("", [keys[0]]).data.column(0)]) if keys else None
        data, columns = table_of("the windows", {"start": starts, "end": ends}).data, ("start", "end")
    bounds = []
    for name in columns:
        numeric = is_numeric(data[name])
        unit = options.time_unit or ("plain" if origin is None and numeric else None)
        stamps = read_times(data, (name,), replace(options, time_unit=unit))
        if stamps.valid.any() and stamps.dated != (origin is not None):
            ours, theirs = ("dates", "none") if stamps.dated else ("no dates", "them")
            raise InputError(
                f"The windows have {ours} in {name!r}, but the events have {theirs}. "
                "Write both in the same way."
            )
        bounds.append(stamps.since(origin))
    return Given(labels, bounds[0], bounds[1], from_columns)
