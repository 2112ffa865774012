"""Every option of reading and shaping as the Data page offers it: its words, and when it applies."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import Parsed, ReadOptions
from hawkes_explorer.readers.options import NONE, RESTARTS

AUTOMATIC = "Automatic"


@dataclass(frozen=True)
class Facts:
    """What is known of the events being shaped. Any of it may be missing, when reading has failed."""

    given: ReadOptions
    chosen: ReadOptions
    from_files: bool
    parsed: Parsed | None
    catalog: Catalog | None
    names: tuple[str, ...]
    """The components to choose among, including those that are left out."""

    @property
    def columns(self) -> dict[str, Any]:
        return {} if self.parsed is None else {name: name for name in self.parsed.columns}

    @property
    def marked(self) -> bool:
        bounded = self.given.min_mark is not None or self.given.max_mark is not None
        return bounded or (self.catalog is not None and self.catalog.stored.marks is not None)

    @property
    def placed(self) -> bool:
        return bool(self.given.region or (self.catalog is not None and self.catalog.position_kind))


@dataclass(frozen=True)
class Option:
    """A field of ReadOptions. It is a list of `choices`, or else a line of text that `read` converts."""

    name: str
    label: str
    help: str
    choices: Mapping[str, Any] | Callable[[Facts], Mapping[str, Any]] | None = None
    read: Callable[[str], Any] = str
    applies: Callable[[Facts], object] = lambda facts: facts.from_files
    several: bool = False

    def offered(self, facts: Facts) -> dict[str, Any]:
        return dict(self.choices(facts) if callable(self.choices) else self.choices or {})

    def words_for(self, value: Any, facts: Facts) -> str:
        """How the page names a value, whether or not it is among those offered."""
        own = " + ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
        return next((label for label, each in self.offered(facts).items() if each == value), own)

    def value_of(self, text: str) -> Any:
        try:
            return self.read(text.strip().replace("−", "-")) if text.strip() else None
        except ValueError:
            raise InputError(f"{self.label} is {text!r}. Give a number, or leave it empty.") from None


def _always(facts: Facts) -> bool:
    return True


def _parsed(facts: Facts) -> bool:
    return facts.parsed is not None


def _column_or(nothing: str) -> Callable[[Facts], dict[str, Any]]:
    return lambda facts: {f"({nothing})": NONE} | facts.columns


def window_names(windows: tuple[Any, ...] | None) -> tuple[str, ...]:
    """The two columns, or one name for a table."""
    if windows and not isinstance(windows[0], str):
        return (f"A table of {len(windows) - 1:,} windows",)
    return windows or ()


def _number_or_text(text: str) -> float | str:
    """Whole numbers stay text, since the reader may take one for a year."""
    try:
        return text if text.isdecimal() else float(text)
    except ValueError:
        return text


def _many_components(facts: Facts) -> bool:
    return len(facts.names) > 1 or facts.given.busiest is not None or facts.catalog is None


_PRESETS = {
    "earthquakes": "Earthquakes, without blasts",
    "executions": "Executions (trades)",
    "good": "Units sorted as good",
}
_UNITS = {
    "Plain numbers": "plain",
    "Nanoseconds": "ns",
    "Microseconds": "us",
    "Milliseconds": "ms",
    "Seconds": "s",
    "Minutes": "min",
    "Hours": "h",
    "Days": "d",
    "Years": "y",
    "Decimal years": "decimal_year",
    "Spreadsheet days": "spreadsheet",
}
_SEPARATORS = {
    "Comma": ",",
    "Semicolon": ";",
    "Tab": "tab",
    "Spaces": "space",
    "Bar |": "|",
    "One column": "none",
}

OPTIONS = {
    option.name: option
    for option in (
        Option("time", "Time", "When each event happened.", lambda facts: facts.columns, applies=_parsed),
        Option("time_unit", "Times count", "For times that are numbers.", _UNITS, applies=_parsed),
        Option("component", "Component", "The kind of each event.", _column_or("one kind"), applies=_parsed),
        Option("mark", "Mark", "The size of each event.", _column_or("no mark"), applies=_parsed),
        Option(
            "rows",
            "Each row is",
            "Counts are expanded, and intervals summed.",
            {
                "One event": "events",
                "A period, with its count": "counts",
                "A period, with a running total": "totals",
                "The interval since the last event": "intervals",
            },
            applies=_parsed,
        ),
        Option(
            "count",
            "Count",
            "Several columns are a component each.",
            lambda facts: facts.columns,
            applies=lambda facts: facts.parsed and (facts.catalog is None or facts.chosen.count),
            several=True,
        ),
        Option(
            "position",
            "Position",
            "Longitude and latitude, or x and y.",
            lambda facts: {"(no position)": NONE} | facts.columns,
            applies=_parsed,
            several=True,
        ),
        Option(
            "position_kind",
            "Positions are",
            "Distances on the globe are in km.",
            {"Longitude and latitude": "geographic", "x and y on a plane": "planar"},
            applies=lambda facts: facts.parsed and facts.placed,
        ),
        Option(
            "region",
            "Region",
            "Its corners, as in 0,0 4,0 4,3 0,3. Empty: all.",
            applies=lambda facts: facts.placed,
        ),
        Option(
            "combine",
            "The files are",
            "No pair of events spans two realizations.",
            {
                "One continuous record": "continuous",
                "A realization each": "realizations",
                "A component each": "components",
            },
            applies=lambda facts: facts.parsed and len(facts.parsed.files) > 1,
        ),
        Option(
            "only",
            "Rows",
            "A ready-made filter for this kind of file.",
            lambda facts: (
                {"All": None}
                | {_PRESETS[name]: name for name in (facts.parsed.presets if facts.parsed else ())}
            ),
            applies=lambda facts: facts.parsed and facts.parsed.presets,
        ),
        Option(
            "min_mark",
            "Smallest mark",
            "A magnitude or size.",
            read=float,
            applies=lambda facts: facts.marked,
        ),
        Option(
            "max_mark", "Largest mark", "Empty: no bound.", read=float, applies=lambda facts: facts.marked
        ),
        Option("start", "From", "When observation began.", read=_number_or_text, applies=_always),
        Option("end", "To", "When it ended.", read=_number_or_text, applies=_always),
        Option(
            "busiest", "Busiest components", "Keep this many. Empty: all.", read=int, applies=_many_components
        ),
        Option(
            "components",
            "These components",
            "Keep only those named. Empty: all.",
            lambda facts: {name: name for name in facts.names},
            applies=lambda facts: len(facts.names) > 1,
            several=True,
        ),
        Option(
            "realization",
            "Realization",
            "A column that tells trials or sessions apart.",
            lambda facts: _column_or("one realization")(facts) | {"(where the clock restarts)": RESTARTS},
            applies=_parsed,
        ),
        Option(
            "windows",
            "Windows",
            "The columns of each realization's start and end.",
            lambda facts: facts.columns | {name: name for name in window_names(facts.chosen.windows)},
            applies=_parsed,
            several=True,
        ),
        Option(
            "watched",
            "Each watched for",
            "From its first event, as a cascade is. Such as 7 d.",
            read=_number_or_text,
            applies=_parsed,
        ),
        Option(
            "split",
            "Split",
            "So that nights and outages do not count as quiet time.",
            {"Do not split": None, "By day": "day", "At gaps that stand out": "gaps"},
            applies=_always,
        ),
        Option(
            "ties",
            "Equal stamps",
            "Left alone, rounded stamps look like triggering.",
            {
                "Spread across the tick": "jitter",
                "Merge into one event": "merge",
                "Treat as simultaneous": "together",
                "Leave as they are": "keep",
            },
            applies=_always,
        ),
        Option(
            "drop_duplicates",
            "Duplicate rows",
            "Rows that repeat another exactly.",
            {"Keep": False, "Drop": True},
        ),
        Option("sample_rate", "Samples a second", "For times that are sample numbers.", read=float),
        Option(
            "date_order",
            "Dates are",
            "For dates such as 03/04/2020.",
            {"Day, month, year": "dmy", "Month, day, year": "mdy", "Year, month, day": "ymd"},
        ),
        Option("timezone", "Time zone", "Such as Europe/Paris. For stamps with none, and for days."),
        Option("separator", "Separator", "Between columns.", _SEPARATORS),
        Option("decimal", "Decimal sign", "In numbers.", {"Point": ".", "Comma": ","}),
        Option("header", "First row", "Of the table.", {"Names": True, "An event": False}),
        Option("encoding", "Encoding", "Such as cp1252."),
        Option(
            "sheet",
            "Sheet",
            "Of the workbook, or a variable of the file.",
            lambda facts: {name: name for name in (facts.parsed.sheets if facts.parsed else ())},
            applies=lambda facts: facts.parsed and facts.parsed.sheets,
        ),
        Option(
            "layout",
            "Layout",
            "If a known layout was wrongly recognised.",
            {
                "A plain table": "table",
                "A column of times for each component": "columns",
                "A list of events in each row": "lists",
            },
        ),
    )
}

SECOND_CONTROLS = (
    Option(
        "time",
        "Time in several columns",
        "In order: date and time of day, or year, month, day…",
        lambda facts: facts.columns,
        applies=_parsed,
        several=True,
    ),
    Option(
        "component",
        "Combine columns",
        "A component for each combination, such as type × side.",
        lambda facts: facts.columns,
        applies=_parsed,
        several=True,
    ),
    Option("split", "Or at silences longer than", "Such as 2 h.", read=_number_or_text, applies=_always),
)
"""For the values of three options that one list cannot offer."""
