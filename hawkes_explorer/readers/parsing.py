"""Sources as one table, which can then be read in several ways without being parsed again."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from io import IOBase
from itertools import compress
from operator import not_
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import filters, limits
from hawkes_explorer.readers.columns import BLANK, distinct_texts, to_frame
from hawkes_explorer.readers.files import File, Upload, gather
from hawkes_explorer.readers.formats import arrays, documents, parse_file
from hawkes_explorer.readers.layouts import recognise, sorters
from hawkes_explorer.readers.numbers import numeric_share, to_numbers
from hawkes_explorer.readers.options import PARSING, ReadOptions
from hawkes_explorer.readers.stacking import stack
from hawkes_explorer.readers.table import (
    EventlessError,
    Table,
    find_column,
    is_numeric,
    listed,
    sample,
    short_name,
)
from hawkes_explorer.readers.times.parts import name_score
from hawkes_explorer.readers.vocabulary import squeezed
from hawkes_explorer.work import Progress, lazy, portion, silent

_PREVIEW_ROWS = 20
NOT_EVENTS = re.compile(
    r"readme|licen[cs]e|_orderbook_\d+\.|\.(md|rst|pdf|docx?|html?|png|jpe?g|svg|py|ipynb|r|m|sh|ya?ml|toml|checksum"
    r"|md5|sha\d*)$|^(si_folder|spikeinterface_\w+|provenance)\.(json|pkl)$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Parsed:
    """The rows of all the sources, before any is taken for an event."""

    data: pa.Table = field(repr=False)
    tables: tuple[Table, ...] = field(repr=False)
    file_column: str | None
    """With several files, the column that names each row's."""
    notes: tuple[str, ...]
    options: ReadOptions
    sources: Any = field(repr=False)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.data.column_names)

    @property
    def n_rows(self) -> int:
        return len(self.data)

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(table.name for table in self.tables)

    @property
    def layout(self) -> str | None:
        """The known layout that all the files have, if there is one."""
        layouts = {table.layout for table in self.tables}
        return layouts.pop() if len(layouts) == 1 else None

    @property
    def incidental(self) -> set[str]:
        """The columns that are never inferred to have a role."""
        return {name for table in self.tables for name in table.incidental} | {self.file_column or ""}

    @property
    def has_book(self) -> bool:
        """Whether `order_book` has files to read."""
        return all(table.book for table in self.tables)

    @property
    def sheets(self) -> tuple[str, ...]:
        return self.tables[0].sheets

    @property
    def presets(self) -> tuple[str, ...]:
        """The values of the option `only` that apply."""
        return tuple(filters.presets(self.data, self.layout))

    @property
    def preview(self) -> pd.DataFrame:
        return to_frame(self.data.slice(0, _PREVIEW_ROWS))

    @lazy
    def frame(self) -> pd.DataFrame:
        return to_frame(self.data)

    @property
    def defaults(self) -> ReadOptions:
        """The options that the formats and layouts imply, where the files do not disagree."""
        given = [table.defaults.to_kwargs() for table in self.tables]
        if (
            len({table.defaults.sample_rate for table in self.tables}) > 1
            and self.options.sample_rate is None
        ):
            raise InputError(
                "The recordings have different sampling rates. "
                "Read each alone, and join them with Catalog.concat."
            )
        return ReadOptions(**{k: v for k, v in given[0].items() if all(other.get(k) == v for other in given)})

    @property
    def file_of_rows(self) -> NDArray[np.int32]:
        return np.repeat(
            np.arange(len(self.tables), dtype=np.int32), [len(table.data) for table in self.tables]
        )

    def values(self, column: str, limit: int = 50) -> dict[str, int]:
        """A column's commonest values, as filters spell them, with the number of rows that have each."""
        codes, texts = distinct_texts(self.data[find_column(self.columns, column)])
        counts, totals = np.bincount(codes), defaultdict[str, int](int)
        for code in np.argsort(-counts, kind="stable")[:limit]:
            totals[texts[code] or BLANK] += int(counts[code])
        return dict(totals)

    def bounds(self, column: str) -> tuple[float, float] | None:
        """The smallest and largest number in a column, or None if it does not hold numbers."""
        cells = self.data[find_column(self.columns, column)]
        if numeric_share(sample(cells)) <= 0.5:
            return None
        values = to_numbers(cells, self.tables[0].defaults.decimal or ".", column)[0]
        values = values[np.isfinite(values)]
        return (float(values.min()), float(values.max())) if len(values) else None


def parse(sources: Any, options: ReadOptions | None = None, progress: Progress = silent) -> Parsed:
    """Turn paths, uploads, a data frame or arrays into rows. A Parsed is kept if its options still hold."""
    options = options or ReadOptions()
    if isinstance(sources, Parsed):
        if all(_still_holds(sources, name, getattr(options, name)) for name in PARSING):
            return sources
        sources = sources.sources
    elif isinstance(sources, Iterator) and not isinstance(sources, IOBase):
        sources = list(sources)
    format_only = ReadOptions(**{name: getattr(options, name) for name in PARSING})
    tables, notes = _tables(sources, format_only, progress)
    tables = [recognise(table, format_only) for table in tables]
    if not any(len(table.data) for table in tables):
        where = tables[0].name if len(tables) == 1 else "Each of the files"
        raise InputError(
            f"{where} has no rows of data{', only a header' * tables[0].named}. Choose a file with events."
        )
    data, file_column = stack(tables)
    return Parsed(data, tuple(tables), file_column, tuple(notes), format_only, sources)


def _still_holds(parsed: Parsed, option: str, value: Any) -> bool:
    """Whether an option is as it was given, or is now set to what was inferred."""
    if value == getattr(parsed.options, option):
        return True
    return value is not None and all(getattr(table.defaults, option) == value for table in parsed.tables)


def _tables(sources: Any, options: ReadOptions, progress: Progress) -> tuple[list[Table], list[str]]:
    items = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not items:
        raise InputError("Nothing was given to read. Give a path, a DataFrame or a list of arrays.")
    if all(isinstance(item, str | os.PathLike | Upload | IOBase) for item in items):
        on_disk = all(isinstance(item, str | os.PathLike) for item in items)
        return _from_files(gather(map(_as_source, items)), on_disk, options, progress)
    if all(isinstance(item, pd.DataFrame) for item in items) and len(items) > 1:
        frames = [arrays.from_object(item, options) for item in items]
        return [replace(table, name=f"table {i}") for i, table in enumerate(frames, 1)], []
    if items[0] is not sources and isinstance(items[0], dict):
        return [documents.from_records(items, "the records", options)], []
    table = arrays.from_object(items[0] if isinstance(items[0], pd.DataFrame) else sources, options)
    plain = table.components and is_numeric(table.data.column(0)) and table.columns[0] == "time"
    return [table.implying(time_unit="plain") if plain else table], []


def _as_source(item: Any) -> Any:
    if not isinstance(item, IOBase):
        return item
    content = item.read()
    return Upload(
        str(getattr(item, "name", "the stream")), content.encode() if isinstance(content, str) else content
    )


def _from_files(
    files: list[File], on_disk: bool, options: ReadOptions, progress: Progress
) -> tuple[list[Table], list[str]]:
    folders = defaultdict(list)
    for file in files:
        folders[file.path.parent].append(file)
    if sortings := {folder: group for folder, group in folders.items() if sorters.is_sorting(group)}:
        tables = [sorters.parse_sorting(group, files) for group in sortings.values()]
        unread = [file for file in files if not any(parent in sortings for parent in file.path.parents)]
    else:
        paired = {short_name(_book_name(file.name)) for file in files}
        beside = [len(files) > 1 and (_is_beside_the_data(f) or f.path.name in paired) for f in files]
        unread, files = list(compress(files, beside)), list(compress(files, map(not_, beside)))
        tables, damaged = _parse_each(files, options, progress)
        aside = _side_files(files, tables, damaged)
        unread += compress(files, aside)
        tables = [replace(t, book=_book_of(t, unread, on_disk)) for t in compress(tables, map(not_, aside))]
        books = {id(table.book) for table in tables}
        unread = [file for file in unread if id(file) not in books]
    names = [short_name(file.name) for file in unread]
    return tables, [f"Not read, since they do not look like files of events: {listed(names)}."] * bool(names)


def _book_name(messages: str) -> str:
    """LOBSTER's two files differ in one word of their names."""
    before, word, after = messages.rpartition("message")
    return f"{before}orderbook{after}" if word and "/" not in after else ""


def _book_of(table: Table, unread: list[File], on_disk: bool) -> File | None:
    """An upload's name is never taken for a path."""
    name = _book_name(table.name)
    given = [file for file in unread if name and file.path.name == short_name(name)]
    near = [path for path in (name, f"{name}.gz") if name and on_disk and not given and Path(path).is_file()]
    return next(iter(given or gather(near)), None)


def _parse_each(
    files: list[File], options: ReadOptions, progress: Progress
) -> tuple[list[Table], dict[int, InputError]]:
    """What cannot be read in a folder or an archive may yet prove a side file, so its error is kept."""
    if not files:
        raise InputError("The folder or archive holds no file of events. Choose the files themselves.")
    limits.check_bytes(sum(f.size for f in files if f.path.suffix != ".nwb"), limits.DATA_BYTES, "The data")
    tables, damaged, rows, size = [], {}, 0, 0
    for position, file in enumerate(files):
        step = portion(progress, position / len(files), (position + 1) / len(files))
        step(0, "Reading the files" if len(files) > 1 else "Reading the file")
        table = Table(file.name, pa.table({}), False)
        try:
            empty = len(files) > 1 and not file.head().strip()  # A neuron that never fired.
            table = table if empty else parse_file(file, options, step)
        except InputError as error:
            if not file.listed or type(error) not in (InputError, EventlessError):
                raise
            damaged[position] = error
        tables.append(table)
        rows, size = rows + len(table.data), size + table.data.nbytes
        limits.check_table(rows)
        limits.check_bytes(size, 2 * limits.DATA_BYTES, "The table in memory")
    return tables, damaged


def _side_files(files: list[File], tables: list[Table], damaged: dict[int, InputError]) -> list[bool]:
    """Which files of an export hold something else, such as its users.

    The events' column of times is the one that most rows have. A side file lacks it, and most of their other
    columns. A damaged file of the events' own type is an error.
    """
    names = [set(map(squeezed, table.columns)) for table in tables]
    votes: Counter[str] = Counter()
    for table in tables:
        votes.update({squeezed(name): len(table.data) for name in table.columns if name_score(name) >= 3})
    clocks = {name for name, count in votes.items() if count == max(votes.values())}
    events = [at for at, own in enumerate(names) if at not in damaged and (own & clocks or not clocks)]
    usual, types = set().union(*(names[at] for at in events)), {files[at].path.suffix for at in events}
    for at, error in damaged.items():
        if not events or (files[at].path.suffix in types and not isinstance(error, EventlessError)):
            raise error

    def is_aside(at: int, own: set[str]) -> bool:
        unlike = tables[at].named and len(own) > 1 and len(own & usual) <= len(own) / 2
        return bool(clocks and not own & clocks and (unlike or files[at].path.suffix not in types))

    return [at in damaged or (files[at].listed and is_aside(at, own)) for at, own in enumerate(names)]


def _is_beside_the_data(file: File) -> bool:
    return bool(NOT_EVENTS.search(file.path.name)) and (file.listed or "_orderbook_" in file.name)
