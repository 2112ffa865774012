"""The table that every format is parsed into, and the account of rows left out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import PurePosixPath
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.vocabulary import squeezed

Column: TypeAlias = pa.ChunkedArray
_SHOWN_LINES = 5
_RUNS, _RUN = 16, 128


class EventlessError(InputError):
    """The file is sound, but holds something other than events."""


@dataclass(frozen=True)
class Skipped:
    """Rows that gave no event, for one reason."""

    reason: str
    count: int
    lines: tuple[int, ...]
    """The first few, counting from 1: lines of a text file, and otherwise rows."""
    file: str = ""

    @classmethod
    def at(cls, reason: str, lines: Sequence[int] | NDArray[Any], file: str) -> Skipped:
        return cls(reason, len(lines), tuple(map(int, lines[:_SHOWN_LINES])), file)

    def __str__(self) -> str:
        lines = ", ".join(map(str, self.lines)) + (", …" if self.count > len(self.lines) else "")
        where = f"{'line' if self.count == 1 else 'lines'} {lines}" + (
            f" of {self.file}" if self.file else ""
        )
        return f"Skipped {counted(self.count, 'row')}: {self.reason} ({where})."


@dataclass(frozen=True)
class Table:
    """One file's rows. A column holds int64, float64, timestamps or text, with nulls for empty cells."""

    name: str
    data: pa.Table
    named: bool = True
    """Whether the file names its columns."""
    lines: tuple[range | NDArray[np.int64], ...] = ()
    """Each row's line in the file, in runs; empty where that is simply its position."""
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()
    layout: str | None = None
    defaults: ReadOptions = field(default_factory=ReadOptions)
    """The choices that the format or the layout implies."""
    components: tuple[str, ...] = ()
    """The values that the column "component" can take, in order, where some may have no row."""
    sheets: tuple[str, ...] = ()
    open_ended: bool = False
    """Whether the last line has no end, as when a download is cut short."""
    incidental: tuple[str, ...] = ()
    """Columns that can be asked for, but are never inferred to have a role."""
    placeholders: bool = False
    """Whether a row with no time only stands for a realization with no events."""
    observed: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    """When the file says that each component could be seen, or under "" all, as sorted (start, end) rows."""
    trials: tuple[tuple[Any, ...], ...] = ()
    """The windows of the trials that the file lists, as the option `windows` takes them."""
    book: File | None = None
    """The order book that goes with LOBSTER's messages. It is read only when it is asked for."""

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.data.column_names)

    @property
    def label(self) -> str:
        """The file's name without its folders."""
        return short_name(self.name)

    def line_numbers(self) -> NDArray[np.int64]:
        runs = self.lines or (range(1, len(self.data) + 1),)
        return np.concatenate([np.arange(r.start, r.stop) if isinstance(r, range) else r for r in runs])

    def without(self, rows: NDArray[np.bool_], reason: str) -> Table:
        """The table less some rows, which are reported as skipped."""
        if not rows.any():
            return self
        lines = self.line_numbers()
        skipped = (*self.skipped, Skipped.at(reason, lines[rows], self.label))
        return replace(self, data=self.data.filter(~rows), lines=(lines[~rows],), skipped=skipped)

    def with_columns(self, about: Mapping[str, Any], owners: Any) -> Table:
        """More columns, which have a cell for each unit or trial, given each row's index among those."""
        names = distinct_names([*self.columns, *about])
        data = pa.table([*self.data.columns, *(column.take(owners) for column in about.values())], names)
        return replace(self, data=data, incidental=(*self.incidental, *names[len(self.columns) :]))

    def implying(self, **options: Any) -> Table:
        return replace(self, defaults=replace(self.defaults, **options))

    def noted(self, *notes: str) -> Table:
        return replace(self, notes=(*self.notes, *notes))


def short_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name or name


def sample(data: Any) -> Any:
    """A few runs of rows from all over a table or a column, in order."""
    if len(data) <= _RUNS * _RUN:
        return data
    runs = [data.slice(int(start), _RUN) for start in np.linspace(0, len(data) - _RUN, _RUNS)]
    if isinstance(data, pa.Table):
        return pa.concat_tables(runs).combine_chunks()
    return pa.chunked_array([chunk for run in runs for chunk in run.chunks], data.type)


def is_text(column: Column) -> bool:
    return bool(pa.types.is_string(column.type))


def is_numeric(column: Column) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def distinct_names(names: Iterable[str]) -> list[str]:
    """Names for columns, with a number for those that are empty or repeated."""
    result: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = " ".join(given.split()) or f"column {position}"
        while name in result:
            name = f"{name} ({position})"
        result[name] = None
    return list(result)


def find_column(columns: Sequence[str], wanted: str) -> str:
    """The column with this name, in any case, or with this number."""
    for plain in (str, str.casefold, squeezed):
        matches = [name for name in columns if plain(name) == plain(wanted.strip())]
        if len(matches) == 1 and plain(wanted):
            return matches[0]
    number = wanted.strip().removeprefix("column ")
    if number.isdecimal() and len(number) < 9 and 1 <= int(number) <= len(columns):
        return columns[int(number) - 1]
    nearest = get_close_matches(wanted, columns, n=1)
    raise InputError(
        f"There is no column {wanted!r}. "
        + (f"Did you mean {nearest[0]!r}? The columns are " if nearest else "Choose from ")
        + f"{listed(columns, 30)}."
    )


def find_columns(columns: Sequence[str], wanted: str | tuple[str, ...]) -> tuple[str, ...]:
    """One column or several, which a single text may list with commas."""
    if isinstance(wanted, str):
        wanted = (wanted,) if wanted in columns else tuple(wanted.split(","))
    return tuple(find_column(columns, name) for name in wanted)


def listed(values: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(repr(str(value)[:60]) for value in values[:most])
    return shown + (", …" if len(values) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
