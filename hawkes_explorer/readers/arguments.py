"""The command line's flags for reading and shaping. Importing this loads neither NumPy nor pandas."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import fields
from typing import Any

from hawkes_explorer.readers.options import CHOICES, ReadOptions, flag

_COLUMN = {"metavar": "COLUMN"}
_COLUMNS = {"metavar": "COLUMN[,...]"}
_NUMBER = {"type": float, "metavar": "X"}

_GROUPS: dict[str, dict[str, tuple[str, dict[str, Any]]]] = {
    "columns (by name, or by number from 1; inferred unless given)": {
        "time": ("the times; several for date,time or year,month,day,...", _COLUMNS),
        "component": ("what names each event's component; several are combined; or none", _COLUMNS),
        "mark": ("each event's magnitude or size, or none", _COLUMN),
        "realization": (
            "what tells independent trials apart; restarts, where the times step back; or none",
            _COLUMNS,
        ),
        "rows": ("what the rows are: events, counts in a period, running totals, or intervals", {}),
        "count": ("what counts each row's events; several are a component each", _COLUMNS),
        "position": (
            "each event's longitude and latitude, or x and y; or none",
            {"metavar": "COLUMN,COLUMN"},
        ),
        "position_kind": ("whether positions are in degrees or on a plane", {}),
        "windows": (
            "when each realization was observed: a file with its name, start and end, or two columns",
            {"metavar": "FILE|START,END"},
        ),
        "time_unit": ("what numeric times count: " + ", ".join(CHOICES["time_unit"]), {"metavar": "UNIT"}),
        "sample_rate": ("samples a second, where times are sample indices", {"type": float, "metavar": "HZ"}),
        "date_order": ("how to read a date such as 01/02/03", {}),
        "timezone": (
            "the zone of stamps that name none, and of days and hours, such as Europe/Paris or UTC+5:30",
            {"metavar": "ZONE"},
        ),
        "combine": ("what several files are", {}),
    },
    "shaping": {
        "only": ("earthquakes without blasts, LOBSTER's executions, or units sorted as good", {}),
        "where": (
            "keep the rows that pass, as in 'type=4,5', 'type!=qb', 'depth<30', 'lat=36..38' or "
            "'place~Alaska'; may be repeated",
            {"action": "append", "metavar": "FILTER"},
        ),
        "drop_duplicates": ("keep one of each set of identical rows", {"action": "store_true"}),
        "min_mark": ("keep events with at least this mark", _NUMBER),
        "max_mark": ("keep events with at most this mark", _NUMBER),
        "start": ("when observation began: a time, or a date such as 2024-01-31", {"metavar": "TIME"}),
        "end": ("when observation ended", {"metavar": "TIME"}),
        "watched": ("how long each realization was observed from its first event", {"metavar": "DURATION"}),
        "region": (
            "keep the events inside a polygon, as in --region='-118,33 -116,33 -116,35 -118,35'",
            {"metavar": "CORNERS"},
        ),
        "components": ("keep the components with these names", {"metavar": "NAME[,...]"}),
        "busiest": ("keep the N components with the most events", {"type": int, "metavar": "N"}),
        "split": (
            "make realizations: by day, at gaps, or at silences longer than, say, 2h",
            {"metavar": "day|gaps|DURATION"},
        ),
        "ties": ("what to do with equal stamps before fitting", {}),
    },
    "file format (inferred unless given)": {
        "separator": ("one character, tab, space or none", {"metavar": "CHAR"}),
        "decimal": ("the decimal mark, a point or a comma", {"metavar": "CHAR"}),
        "encoding": ("the text encoding, such as cp1252", {"metavar": "NAME"}),
        "header": ("whether a row names the columns", {"action": BooleanOptionalAction}),
        "sheet": ("the sheet of a workbook", {"metavar": "NAME"}),
        "layout": (
            "table: recognise no known layout; columns: each column is a component's times; "
            "lists: each row holds a list of events",
            {},
        ),
    },
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add a flag for each field of ReadOptions."""
    for title, flags in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, (text, keywords) in flags.items():
            choices: dict[str, Any] = {"choices": CHOICES[name]} if name in CHOICES and not keywords else {}
            group.add_argument(flag(name), help=text, **keywords, **choices)


def options_from(namespace: Namespace) -> ReadOptions:
    """The options that the flags of `add_arguments` set."""
    given = {field.name: getattr(namespace, field.name, None) for field in fields(ReadOptions)}
    if given["windows"] is not None:
        from hawkes_explorer.readers.windows import as_option

        given["windows"] = as_option(given["windows"], given["realization"])
    return ReadOptions(**{name: value for name, value in given.items() if value is not None})
