"""Every choice in reading and shaping events, as plain data."""

from __future__ import annotations

import math
import re
import sys
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from hawkes_explorer.errors import AmbiguousInputError, InputError

NONE = "none"
"""Given in place of a column, it means that there is none, whatever would be inferred."""
RESTARTS = "restarts"
"""Given as the realization, it starts a new one wherever the times step back."""

CHOICES: dict[str, tuple[str, ...]] = {
    "time_unit": ("plain", "ns", "us", "ms", "s", "min", "h", "d", "y", "decimal_year", "spreadsheet"),
    "date_order": ("dmy", "mdy", "ymd"),
    "combine": ("continuous", "realizations", "components"),
    "only": ("earthquakes", "executions", "good"),
    "ties": ("jitter", "merge", "together", "keep"),
    "decimal": (".", ","),
    "layout": ("table", "columns", "lists"),
    "position_kind": ("geographic", "planar"),
    "rows": ("events", "counts", "totals", "intervals"),
}
"""The values allowed for the options that have a fixed set."""

PARSING = ("separator", "decimal", "encoding", "header", "sheet", "layout")
"""The options that change how bytes become a table. All others only reshape that table."""

_TEXTS = ("separator", "encoding")

Columns = str | tuple[str, ...]


@dataclass(frozen=True)
class ReadOptions:
    """How to read and shape events. `None` means "infer it", or "leave the events as they are".

    A column is given by its name, in any case, or by its number counting from 1.
    """

    time: Columns | None = None
    """The column of times; or several, as (date, time of day) or (year, month, day, hour, minute, second)."""
    component: Columns | None = None
    """The column that names each event's component, several to combine, or "none"."""
    mark: str | None = None
    realization: Columns | None = None
    """The column that tells independent trials apart, several to combine, "restarts" or "none"."""
    time_unit: str | None = None
    """What numeric times count. "plain" leaves them as they are; all others give seconds."""
    sample_rate: float | None = None
    """Samples a second, where times are sample indices."""
    date_order: str | None = None
    combine: str | None = None
    """What several files are: one "continuous" record, "realizations" or "components"."""

    only: str | None = None
    """A ready-made filter: "earthquakes" (no blasts), "executions" (LOBSTER) or "good" (sorted units)."""
    where: tuple[str, ...] = ()
    """Filters on columns, such as "type!=qb,ex", "depth<30", "lat=36..38" or "place~Alaska"."""
    drop_duplicates: bool = False
    min_mark: float | None = None
    max_mark: float | None = None
    start: float | str | None = None
    """When observation began: a time, a duration since time 0, or a date."""
    end: float | str | None = None
    components: tuple[str, ...] = ()
    """The names of the components to keep; empty for all."""
    busiest: int | None = None
    split: float | str | None = None
    """"day", "gaps", or the longest silence that a realization may hold, such as "2 h"."""
    ties: str | None = None

    separator: str | None = None
    """One character, "tab", "space" for any run of blanks, or "none" for a single column."""
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    layout: str | None = None
    """"table" turns off the recognition of known layouts; "columns" reads each column as a component,
    and "lists" each row as a list of events."""

    position: Columns | None = None
    """The two columns of each event's longitude and latitude, or of its x and y; or "none"."""
    position_kind: str | None = None
    region: tuple[tuple[float, float], ...] | None = None
    """The corners of the polygon whose events to keep. Text gives them as "x,y x,y x,y"."""
    timezone: str | None = None
    """The zone of stamps that name none, and of days and hours: "Europe/Paris", say, or "+05:30"."""
    windows: tuple[Any, ...] | None = None
    """When each realization was observed: two columns, or rows of (realization, start, end). Never a path."""
    rows: str | None = None
    """What the rows are: "events", "counts" in a period, running "totals", or "intervals" between events."""
    count: Columns | None = None
    """The column that counts each row's events, or several for a component each."""
    watched: float | str | None = None
    """How long each realization was observed from its first event, as a cascade is: "7 d", say."""

    def __post_init__(self) -> None:
        for name, value in self._normalized().items():
            object.__setattr__(self, name, value)
        for name in ("header", "drop_duplicates", *_TEXTS, *CHOICES):
            value = getattr(self, name)
            if getattr(value, "ndim", 0) or (name in _TEXTS and not isinstance(value, str | None)):
                raise InputError(f"{name} is {value!r}. Give one value, as docs/file-formats.md lists them.")
        for name, allowed in CHOICES.items():
            if getattr(self, name) not in (None, *allowed):
                raise InputError(
                    f"{name} is {getattr(self, name)!r}. Use one of {', '.join(map(repr, allowed))}."
                )
        if self.count and self.rows in ("events", "intervals"):
            raise InputError(f"{setting('count')} is given, but the rows are {self.rows}. Leave one out.")
        rate = self.sample_rate
        if rate is not None and not (isinstance(rate, Real) and 0 < rate < math.inf):
            raise InputError(f"sample_rate is {rate!r}. Give a positive number of samples a second.")

    def _normalized(self) -> dict[str, Any]:
        """Lists become tuples, and dates and NumPy's numbers become what JSON can hold."""
        values: dict[str, Any] = {name: _texts(getattr(self, name)) for name in ("where", "components")}
        for name in ("time", "component", "mark", "realization", "position", "count"):
            if getattr(self, name) is not None:
                columns = _texts(getattr(self, name)) or (NONE,)
                if len(columns) > 1 and name == "mark":
                    raise InputError(f"{name} is {columns!r}. Give one column.")
                values[name] = columns[0] if len(columns) == 1 else columns
        for name in ("min_mark", "max_mark", "start", "end", "busiest", "split", "sample_rate", "watched"):
            if (value := getattr(self, name)) is not None:
                plain = int if isinstance(value, Integral) else float if isinstance(value, Real) else str
                if plain is int and abs(value) > sys.float_info.max:
                    raise InputError(f"{name} is too large to be a number. Give a smaller one.")
                values[name] = plain(value)
        if self.windows is not None:
            values["windows"] = _windows(self.windows)
        if self.region is not None:
            values["region"] = _corners(self.region)
        if str(self.time_unit) in ("µs", "μs"):
            values["time_unit"] = "us"
        return values

    @classmethod
    def from_kwargs(cls, **options: Any) -> ReadOptions:
        """Like the constructor, but an unknown keyword raises InputError with the nearest known one."""
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                nearest = get_close_matches(name, known) or known
                raise InputError(f"There is no reading option {name!r}. Use one of {', '.join(nearest)}.")
        return cls(**options)

    def to_kwargs(self) -> dict[str, Any]:
        """The options that are set, as keywords of `read_catalog` that JSON can hold."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}
        return {name: _as_lists(value) for name, value in values.items()}

    def over(self, defaults: ReadOptions) -> ReadOptions:
        """These options, with those that are not set taken from `defaults`."""
        return replace(defaults, **self.to_kwargs())


def _texts(value: Any) -> tuple[str, ...]:
    if value is None:
        return ()
    several = hasattr(value, "__iter__") and not isinstance(value, str)
    return tuple(map(str, value)) if several else (str(value),)


def _as_lists(value: Any) -> Any:
    return list(map(_as_lists, value)) if isinstance(value, tuple) else value


def _corners(region: Any) -> tuple[tuple[float, float], ...]:
    try:
        if isinstance(region, str):
            numbers = re.findall(r"[^\s,;()\[\]]+", region)
            region = zip(numbers[::2], numbers[1::2], strict=True)
        return tuple((float(x), float(y)) for x, y in region)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{setting('region')} is not a list of corners. Give two numbers each, as in '0,0 4,0 4,3 0,3'."
        ) from None


def _windows(windows: Any) -> tuple[Any, ...]:
    """Names of columns, or rows of plain values under a header."""

    def plain(cell: Any) -> Any:
        if isinstance(cell, Real):
            return int(cell) if isinstance(cell, Integral) else float(cell) if math.isfinite(cell) else None
        return None if cell is None else str(cell)

    try:
        items = [name.strip() for name in windows.split(",")] if isinstance(windows, str) else list(windows)
        if len(items) == 2 and all(isinstance(item, str) for item in items):
            return tuple(items)
        rows = [tuple(map(plain, row)) for row in items if not isinstance(row, str)]
    except (TypeError, OverflowError):
        rows = []
    body = rows[1:] if rows and rows[0][-2:] == ("start", "end") else rows
    if not body or set(map(len, rows)) not in ({2}, {3}):
        raise InputError(
            f"{setting('windows')} is not understood. Give a table with the realization, 'start' and 'end', "
            "or the names of two columns of the events."
        )
    return tuple(rows) if body is not rows else (("realization", "start", "end")[-len(rows[0]) :], *rows)


def flag(option: str) -> str:
    """The command line's name for an option."""
    return "--" + option.replace("_", "-")


def setting(option: str) -> str:
    """An option as messages name it, for users of the library and the command line alike."""
    return f"{option} ({flag(option)})"


def ambiguity(cause: str, option: str, choices: list[Any] | tuple[Any, ...]) -> AmbiguousInputError:
    """The error that asks for `option`."""
    shown = [",".join(choice) if isinstance(choice, tuple) else choice for choice in choices[:12]]
    listed = ", ".join(map(repr, shown)) + (", …" if len(choices) > 12 else "")
    return AmbiguousInputError(f"{cause} Set {setting(option)} to one of {listed}.", option, choices)
